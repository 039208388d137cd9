//! The `Range` header, by RFC 9110, 14.1.2. The `headers` crate drops a suffix that is longer than
//! the text, which the RFC says selects all of it.

use std::ops::Range;

/// Returns the bytes that the header selects, which are none if it cannot be satisfied. Returns `None`
/// for a header that we ignore, as a server may: a malformed one, or one with another unit or several ranges.
pub fn select(header: &str, length: u64) -> Option<Range<u64>> {
    let (unit, list) = header.split_once('=')?;
    let mut ranges = list.split(',').map(str::trim).filter(|it| !it.is_empty());
    let (first, last) = ranges.next()?.split_once('-')?;
    if !unit.eq_ignore_ascii_case("bytes") || ranges.next().is_some() {
        return None;
    }
    Some(match (first, last) {
        ("", suffix) => match number(suffix)? {
            // A suffix of an empty text is satisfiable, but no `Content-Range` can express it, so the
            // header is ignored.
            1.. if length == 0 => return None,
            suffix => length.saturating_sub(suffix)..length,
        },
        (first, "") => number(first)?..length,
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..length.min(last.saturating_add(1)))?
        }
    })
}

/// Parses a number of any length. One that is too large becomes `u64::MAX`.
fn number(text: &str) -> Option<u64> {
    let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| text.parse().unwrap_or(u64::MAX))
}
