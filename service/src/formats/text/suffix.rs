//! What programs print straight after a number's last digit: an exponent, a type, or a bound on its error.

use super::marks::{run_length, skip_blanks};

/// The types of literals in C, C#, Java, JavaScript and Rust. Any name after a `_` is a Fortran kind.
#[rustfmt::skip]
const TYPES: &[&str] = &[
    "f", "d", "l", "m", "q", "n", "u", "ll", "ul", "ull",
    "f32", "f64", "f128", "i32", "i64", "i128", "u32", "u64", "u128",
];
/// Fortran's kinds that are numbers.
const KINDS: [&str; 4] = ["_4", "_8", "_10", "_16"];
const TIMES_TEN_TO: [&str; 5] = ["*^", "*10^", "×10^", "x10^", "·10^"];
pub const PLUS_MINUS: [&str; 3] = ["+/-", "±", "+-"];

#[derive(Clone, Copy, Default)]
pub struct Suffix {
    pub length: usize,
    pub exponent: Option<i64>,
    pub error: Option<StatedError>,
}

#[derive(Clone, Copy)]
pub enum StatedError {
    /// The decimal logarithm of a radius, from Arb's `+/- 2.7e-21` or Mathematica's accuracy.
    Absolute(f64),
    /// Mathematica's precision, in significant digits.
    Precision(f64),
    /// Sage's `?`: the last digit may be off by one.
    LastDigit,
}

/// What the scanner knows of the number so far.
pub struct NumberContext {
    pub radix: u32,
    /// A bound on the length of the value's integer part.
    pub whole: u64,
    pub may_have_exponent: bool,
    /// Whether `text` comes straight after a digit.
    pub touches: bool,
    /// Whether `_` has parted groups of its digits.
    pub underscored: bool,
}

impl Suffix {
    /// Parses the suffix that `text` starts with, if any.
    pub fn parse(text: &[u8], number: &NumberContext) -> Option<Self> {
        let (mut suffix, mut rest) = (Self::default(), text);
        let decimal = number.radix == 10;
        if decimal && number.touches {
            (suffix.error, rest) = precision(rest);
        }
        if number.may_have_exponent
            && let Some((power, after)) = exponent(rest, number)
        {
            (suffix.exponent, rest) = (Some(power), after);
        }
        if decimal && (number.touches || suffix.exponent.is_some()) {
            rest = &rest[type_length(rest, number.underscored)..];
        }
        if decimal && let Some((radius, after)) = radius(rest) {
            (suffix.error, rest) = (Some(StatedError::Absolute(radius)), after);
        }
        suffix.length = text.len() - rest.len();
        let is_whole = !rest.first().is_some_and(u8::is_ascii_alphanumeric);
        (suffix.length > 0 && is_whole).then_some(suffix)
    }
}

fn precision(text: &[u8]) -> (Option<StatedError>, &[u8]) {
    match text {
        [b'?', rest @ ..] => (Some(StatedError::LastDigit), rest),
        [b'`', b'`', rest @ ..] if let Some((decimals, rest)) = decimal(rest) => {
            (Some(StatedError::Absolute(-decimals)), rest)
        }
        [b'`', rest @ ..] => match decimal(rest) {
            Some((digits, rest)) => (Some(StatedError::Precision(digits)), rest),
            None => (None, rest),
        },
        _ => (None, text),
    }
}

/// The power in `e1`, `E+00`, `*10^5`, Mathematica's `*^5`, Fortran's `D0` or Maxima's `b0`.
fn exponent<'a>(text: &'a [u8], number: &NumberContext) -> Option<(i64, &'a [u8])> {
    let decimal = number.radix == 10;
    if decimal && let Some(rest) = TIMES_TEN_TO.iter().find_map(|it| strip_spaced(text, it)) {
        return power(rest);
    }
    let (letter, digits) = text.split_first()?;
    let (power, rest) = power(digits)?;
    // An unsigned power must suit the value's size, or hex digits and stray letters would pass for exponents.
    let fits = !digits[0].is_ascii_digit() || power.unsigned_abs().abs_diff(number.whole) <= 3;
    let likely = match letter {
        b'e' | b'E' | b'D' => fits || (digits.len() - rest.len() <= 4 && power <= 60),
        b'b' | b'd' | b'f' | b'L' | b'q' | b'Q' => fits && decimal,
        _ => false,
    };
    likely.then_some((power, rest))
}

/// A whole number of at most five digits, which may have a sign.
fn power(text: &[u8]) -> Option<(i64, &[u8])> {
    let sign = usize::from(matches!(text, [b'+' | b'-', ..]));
    let digits = Some(run_length(&text[sign..], 10)).filter(|&digits| digits <= 5)?;
    let (power, rest) = text.split_at(sign + digits);
    Some((str::from_utf8(power).ok()?.parse().ok()?, rest))
}

/// The length of `L`, `_f64`, `_dp` and the like, or 0.
fn type_length(text: &[u8], underscored: bool) -> usize {
    let in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || **byte == b'_';
    let word = &text[..text.iter().take_while(in_word).count()];
    let is = |name: &&str| word.eq_ignore_ascii_case(name.as_bytes());
    let is_type = match word {
        // A name with more than three digits is more likely a part of the number.
        [b'_', first, name @ ..] if first.is_ascii_alphabetic() => {
            name.iter().filter(|byte| byte.is_ascii_digit()).count() <= 3
        }
        _ => TYPES.iter().any(is) || (!underscored && KINDS.iter().any(is)),
    };
    word.len() * usize::from(is_type)
}

/// The decimal logarithm of the radius in `+/- 2.7e-21`, which may be too small for a float.
fn radius(text: &[u8]) -> Option<(f64, &[u8])> {
    let rest = PLUS_MINUS.iter().find_map(|it| strip_spaced(text, it))?;
    let (mantissa, rest) = decimal(skip_blanks(rest))?;
    let [b'e' | b'E', sign @ (b'+' | b'-' | b'0'..=b'9'), ..] = rest else {
        return Some((mantissa.log10(), rest));
    };
    let digits = &rest[1 + usize::from(!sign.is_ascii_digit())..];
    let (power, rest) = decimal(digits)?;
    let power = if *sign == b'-' { -power } else { power };
    Some((mantissa.log10() + power, rest))
}

/// A short number with no sign, such as `6.` or `2.7`.
fn decimal(text: &[u8]) -> Option<(f64, &[u8])> {
    let in_number = |byte: &&u8| byte.is_ascii_digit() || **byte == b'.';
    let (number, rest) = text.split_at(text.iter().take_while(in_number).count());
    let number = str::from_utf8(number).ok().filter(|it| it.len() <= 24)?;
    Some((number.parse().ok()?, rest))
}

/// Strips `mark`, which may have blanks before and within it.
fn strip_spaced<'a>(text: &'a [u8], mark: &str) -> Option<&'a [u8]> {
    mark.bytes()
        .try_fold(text, |rest, byte| skip_blanks(rest).strip_prefix(&[byte]))
}
