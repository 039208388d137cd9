//! Differences that may lie in how we read the file. Such a file is refused, and not called wrong.

use super::comparison::{Comparison, FirstDifference};
use crate::cli::terminal::grouped;
use crate::formats::Layout;

/// If a mistake that was found could be our own misreading, returns the reason.
pub fn find(layout: &Layout, comparison: &Comparison) -> Option<String> {
    let difference = comparison.difference.as_ref();
    let position = difference.map_or(0, |found| found.position.max(0) as u64);
    if let Some(ambiguity) = layout
        .ambiguity
        .as_ref()
        .filter(|it| position <= it.through)
    {
        return Some(ambiguity.cause.clone());
    }
    let difference = difference.filter(|_| !comparison.wrong_sign)?;
    let (line, position) = (difference.line?, grouped(position));
    if let Some(radius) = layout.radius
        && least_distance(difference) <= radius
    {
        return Some(format!(
            "line {line}: the digits differ from position {position} on, but the error that the file states \
             allows for that; keep only the digits that it vouches for"
        ));
    }
    let counter = counter(&comparison.before, difference)?;
    Some(format!(
        "line {line}: either position {position} is wrong, or the {counter} there is a line counter; \
         if it is one, set it off from the digits with a colon"
    ))
}

/// The decimal logarithm of a lower bound on how far apart two decimal numbers are.
fn least_distance(difference: &FirstDifference) -> f64 {
    let width = difference.ours.len().min(30);
    let number = |digits: &[u8]| {
        let padded = digits.iter().chain(std::iter::repeat(&b'0')).take(width);
        padded.fold(0, |sum, digit| 10 * sum + i128::from(digit - b'0'))
    };
    let (theirs, ours) = (number(&difference.theirs), number(&difference.ours));
    // Either number may have more digits than these, which can bring them one unit closer.
    let goes_on = theirs > ours || difference.theirs.len() > super::comparison::CONTEXT;
    let units = (theirs - ours).abs() - i128::from(goes_on);
    (units.max(0) as f64).log10() - (difference.position + width as i128 - 1) as f64
}

/// Finds a line counter that was read as digits, because no mark set it off: a group that spells its own position.
fn counter(before: &[u8], difference: &FirstDifference) -> Option<String> {
    let start = Some(difference.group_start).filter(|&start| start > 10)?;
    // The counter's first digits may have matched ours by chance.
    let agreed = (difference.position - start) as usize;
    let text = [
        &before[before.len().checked_sub(agreed)?..],
        &difference.theirs,
    ]
    .concat();
    let mut counters = [start - 1, start].map(|it| it.to_string()).into_iter();
    counters.find(|counter| counter.len() > agreed && text.starts_with(counter.as_bytes()))
}
