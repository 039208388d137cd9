//! Numbers, written as `2`, `0.25` or `1e-3`.

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::names::is_dash;

/// A larger exponent always makes a number too long, because no text has room for the digits that
/// would cancel it.
const MAX_EXPONENT: u32 = 20_000;

/// Reads the number at the start of `text`, if there is one. Returns its value, or `None` in its
/// place if it is far too long, and the text after it.
pub fn read(text: &str) -> Option<(Option<Rational>, &str)> {
    let (before, rest) = digits(text);
    let (after, rest) = rest.strip_prefix('.').map_or(("", rest), digits);
    let mantissa: Integer = [before, after].concat().parse().ok()?;
    // Without digits after it, `e` is the constant.
    let (sign, exponent, rest) = exponent(rest).unwrap_or((1, Integer::new(), rest));
    let number = match exponent.to_u32().filter(|&size| size <= MAX_EXPONENT) {
        _ if mantissa.is_zero() => Some(Rational::new()),
        size => size
            .map(|size| Rational::from(10).pow(sign * size as i32 - after.len() as i32) * mantissa),
    };
    Some((number, rest))
}

fn exponent(text: &str) -> Option<(i32, Integer, &str)> {
    let text = text.strip_prefix(['e', 'E'])?;
    let (sign, text) = match text.strip_prefix(is_dash) {
        Some(rest) => (-1, rest),
        None => (1, text.strip_prefix('+').unwrap_or(text)),
    };
    let (size, rest) = digits(text);
    Some((sign, size.parse().ok()?, rest))
}

/// The digits at the start of `text`, and what follows them.
pub fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}
