//! Text that other programs or books read in another way than our grammar does. It is refused with
//! both readings.

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::names::{self, is_dash};
use super::number::digits;
use crate::refusal::{Refusal, RefusalReason, quote};

const DOTS: [char; 2] = ['·', '⋅'];

/// Names that other programs give to the elliptic integrals, each with ours. SymPy, mpmath, SciPy,
/// Sage and Mathematica mean the parameter m = k² by them, and Maple the modulus k.
const ELLIPTIC: [(&str, &str); 8] = [
    ("elliptic-k", "elliptic-k"),
    ("elliptic-kc", "elliptic-k"),
    ("elliptick", "elliptic-k"),
    ("ellipk", "elliptic-k"),
    ("elliptic-e", "elliptic-e"),
    ("elliptic-ec", "elliptic-e"),
    ("elliptice", "elliptic-e"),
    ("ellipe", "elliptic-e"),
];

pub fn refusal(text: &str, readings: [String; 2]) -> Refusal {
    let [first, second] = readings.map(|reading| quote(&reading));
    let message = format!("{} is ambiguous: write {first} or {second}", quote(text));
    Refusal::new(RefusalReason::InvalidSyntax, message)
}

/// Refuses the number `literal` if the text `after` it could be read as a part of it.
pub fn check_number(before: &str, literal: &str, after: &str) -> Result<(), Refusal> {
    if literal.contains(['e', 'E']) {
        return Ok(());
    }
    let found = spaced_exponent(literal, after)
        .or_else(|| repeating_decimal(literal, after))
        .or_else(|| raised_point(before, literal, after));
    found.map_or(Ok(()), |(rest, readings)| {
        let read = &after[..after.len() - rest.len()];
        Err(refusal(&format!("{literal}{read}"), readings))
    })
}

/// The text after an ambiguous part, and that part's readings.
type Ambiguity<'a> = Option<(&'a str, [String; 2])>;

/// PARI prints 0.0025 as `2.5 E-3`. With a space on each side of the sign, `e` is the constant.
fn spaced_exponent<'a>(literal: &str, after: &'a str) -> Ambiguity<'a> {
    let after_e = after.trim_start().strip_prefix(['e', 'E'])?;
    let (sign, unsigned) = match after_e.trim_start() {
        rest if rest.starts_with('+') => ("+", &rest[1..]),
        rest if rest.starts_with(is_dash) => ("-", rest.strip_prefix(is_dash)?),
        _ => ("", after_e),
    };
    let (size, rest) = digits(unsigned.trim_start());
    let is_spaced = |text: &str| text.starts_with(char::is_whitespace);
    if size.is_empty() || (is_spaced(after_e) && is_spaced(unsigned)) {
        return None;
    }
    let operator = if sign.is_empty() { "*" } else { sign };
    let readings = [
        format!("{literal}e{sign}{size}"),
        format!("{literal}*e{operator}{size}"),
    ];
    Some((rest, readings))
}

/// `0.1(6)` is 1/6 in many schoolbooks.
fn repeating_decimal<'a>(literal: &str, after: &'a str) -> Ambiguity<'a> {
    let (whole, places) = literal.split_once('.')?;
    let (period, rest) = digits(after.trim_start().strip_prefix('(')?.trim_start());
    let rest = rest.trim_start().strip_prefix(')')?;
    let power = |digits: &str| Integer::from(10).pow(digits.len() as u32);
    let repeated = Rational::from((period.parse::<Integer>().ok()?, power(period) - 1u32));
    let start: Integer = [whole, places].concat().parse().ok()?;
    let fraction = (repeated + start) / power(places);
    let factor = literal.trim_end_matches('.');
    Some((rest, [fraction.to_string(), format!("{factor}*{period}")]))
}

/// British print has `3·14159` for pi. A dot beside a power, as in `2·10^6` or `2^2·3`, is a product,
/// and so are those of `2·3·5`.
fn raised_point<'a>(before: &str, literal: &str, after: &'a str) -> Ambiguity<'a> {
    let factor = |text: &'a str| {
        let (factor, rest) = digits(text.strip_prefix(DOTS)?);
        let is_base = ["^", "**"].map(|sign| rest.trim_start().starts_with(sign)) != [false; 2];
        (!factor.is_empty() && !is_base && !rest.starts_with('.')).then_some((factor, rest))
    };
    let (places, rest) = factor(after)?;
    let follows_a_factor = (before.strip_suffix(DOTS))
        .is_some_and(|text| text.ends_with(|c: char| c.is_ascii_digit()));
    let is_exponent = before.ends_with('^') || before.ends_with("**");
    if literal.contains('.') || follows_a_factor || is_exponent || factor(rest).is_some() {
        return None;
    }
    let readings = [format!("{literal}.{places}"), format!("{literal}*{places}")];
    Some((rest, readings))
}

/// If `text` starts with another program's name for an elliptic integral, returns our name and the
/// text after theirs.
fn foreign_elliptic(text: &str) -> Option<(&'static str, &str)> {
    ELLIPTIC.iter().find_map(|&(theirs, ours)| {
        let rest = names::strip(text, theirs)?;
        let typed = &text[..text.len() - rest.len()];
        (theirs != ours || typed.contains('_')).then_some((ours, rest))
    })
}

/// Refuses a text that starts with a name to which other programs give two meanings.
pub fn check_name(text: &str) -> Result<(), Refusal> {
    // Maple's Li is li, but that of SymPy and of many books starts at 2.
    if let Some(rest) = names::strip(text, "li").filter(|_| text.starts_with('L')) {
        let (x, rest) = bracketed(rest).unwrap_or(("x", rest));
        let readings = [format!("li({x})"), format!("li({x})-li(2)")];
        return Err(refusal(&text[..text.len() - rest.len()], readings));
    }
    let Some((ours, rest)) = foreign_elliptic(text) else {
        return Ok(());
    };
    let (x, rest) = bracketed(rest).unwrap_or(("x", rest));
    let message = format!(
        "{} is ambiguous: write {} for the modulus k, or {} for the parameter m = k^2",
        quote(&text[..text.len() - rest.len()]),
        quote(&format!("{ours}({x})")),
        quote(&format!("{ours}(sqrt({x}))")),
    );
    Err(Refusal::new(RefusalReason::UnknownValue, message))
}

/// What is in the round or square brackets at the start of `text`, and what follows them.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    let mut depth = 1;
    let is_last = |c: char| {
        depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
        depth == 0
    };
    let inside = text.trim_start().strip_prefix(['(', '['])?;
    inside.split_once(is_last)
}
