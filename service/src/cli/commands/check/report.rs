//! The report that `check` prints.

use super::comparison::{Comparison, FirstDifference};
use crate::cli::terminal::{digit_count, grouped, printable};
use crate::formats::Layout;
use crate::text::brief;

pub fn describe(comparison: &Comparison, layout: &Layout, value: &str, radix: u32) -> String {
    let value = printable(&brief(value));
    let digits = |count: u64| match (radix, count) {
        (_, 0) if layout.unwritten == 0 => format!("the integer part of {value}"),
        (_, 0) => {
            let written = layout.integer_part.as_deref().unwrap_or_default();
            let written = written.trim_start_matches(['-', '0']).len() as u64;
            format!("the first {} of {value}", digit_count(written, radix))
        }
        (10, 1) => format!("1 decimal of {value}"),
        (10, _) => format!("{} decimals of {value}", grouped(count)),
        _ => format!("{} of {value}", digit_count(count, radix)),
    };
    let from = match layout.first {
        1 => String::new(),
        first => format!(", from position {}", grouped(first)),
    };
    if comparison.wrong_sign {
        return format!("wrong at position 0: {value} has the other sign");
    }
    let Some(difference) = &comparison.difference else {
        return format!("right: {}{from}", digits(layout.count));
    };

    let position = u64::try_from(difference.position).unwrap_or(0);
    let right = position.saturating_sub(layout.first);
    let verdict = if comparison.is_wrong() {
        let line = difference.line.map(|line| format!(", on line {line}"));
        let before = match position {
            0 => "the integer part differs".into(),
            _ => format!(
                "{right} of {} are right",
                digits(layout.count),
                right = grouped(right)
            ),
        };
        format!(
            "wrong at position {}{}: {before}{from}",
            grouped(position),
            line.unwrap_or_default()
        )
    } else {
        let carry = match layout.count - right {
            0 | 1 => String::new(),
            _ => format!(", which carries back to position {}", grouped(position)),
        };
        format!(
            "right: {}{from}; the last digit is rounded up{carry}",
            digits(layout.count)
        )
    };
    format!("{verdict}\n{}", texts(comparison, difference))
}

/// Both texts, with a mark under the first digit that differs.
fn texts(comparison: &Comparison, difference: &FirstDifference) -> String {
    let before = &comparison.before;
    let first = difference.position - before.len() as i128;
    let is_cut = first > comparison.first.min(1);
    let text = |after: &[u8]| {
        let mut text = String::from(if is_cut { "..." } else { "" });
        for (&digit, position) in before.iter().chain(after).zip(first..) {
            if position == 1 {
                text.push('.');
            }
            text.push(digit.into());
        }
        text
    };
    let column = text(b"^").len();
    let (theirs, ours) = (text(&difference.theirs), text(&difference.ours));
    format!(
        "  file:     {theirs}\n  expected: {ours}\n            {:>column$}",
        "^"
    )
}
