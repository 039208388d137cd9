//! The `Range` header, by RFC 9110, 14.1.2. The `headers` crate drops a suffix that is longer than
//! the text, which the RFC says selects all of it.

use std::ops::Range;

pub enum RangeSelection {
    Whole,
    Bytes(Range<u64>),
    Unsatisfiable,
}

/// A server may ignore the header. We do if it is malformed, has another unit, or has several ranges.
pub fn select(header: &str, length: u64) -> RangeSelection {
    single(header, length).unwrap_or(RangeSelection::Whole)
}

fn single(header: &str, length: u64) -> Option<RangeSelection> {
    let (unit, list) = header.split_once('=')?;
    let mut ranges = list.split(',').map(str::trim).filter(|it| !it.is_empty());
    let (first, last) = ranges.next()?.split_once('-')?;
    if !unit.eq_ignore_ascii_case("bytes") || ranges.next().is_some() {
        return None;
    }
    let bytes = match (first, last) {
        ("", suffix) => match number(suffix)? {
            // It is satisfiable, but no `Content-Range` can say so.
            1.. if length == 0 => return None,
            suffix => length.saturating_sub(suffix)..length,
        },
        (first, "") => number(first)?..length,
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..length.min(last.saturating_add(1)))?
        }
    };
    Some(match bytes.is_empty() {
        true => RangeSelection::Unsatisfiable,
        false => RangeSelection::Bytes(bytes),
    })
}

/// It may have any number of digits.
fn number(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}
