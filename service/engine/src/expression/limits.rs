//! The limits on an expression's depth, its numbers and the length of its spelling.

use rug::{Integer, Rational};

use super::tree::Expression::{self, Number, Product};
use crate::ball::height;
use crate::refusal::{Refusal, RefusalReason};

/// In lowest terms, a number's numerator and denominator are at most ten to this power.
pub const MAX_DIGITS: u32 = 1000;
/// The limit, in bits, on an intermediate number that a later operation may still shorten.
const MAX_FOLDING_BITS: u64 = 20_000;
pub const MAX_DEPTH: usize = 50;
/// The most sums and products within each other, and likewise the most equations.
pub const MAX_BOUND: usize = 6;

/// Refuses an expression that is too deep, has too long a number, or is sure to spell to more than `most_bytes`.
pub fn check(expression: &Expression, most_bytes: usize) -> Result<(), Refusal> {
    let most = Integer::u_pow_u(10, MAX_DIGITS).into();
    check_spelling(least_bytes(expression, &most, 0)?, most_bytes)
}

/// A lower bound on the length of the expression's spelling. Refuses a number above `most`, and too
/// deep an expression.
fn least_bytes(expression: &Expression, most: &Integer, depth: usize) -> Result<usize, Refusal> {
    let own = match expression {
        _ if depth > MAX_DEPTH => return Err(too_deep()),
        Expression::Variable(variable) if variable.level >= MAX_BOUND => {
            return Err(too_many_bound());
        }
        Number(x) | Product(x, ..) if *x.numer().as_abs() > *most || x.denom() > most => {
            return Err(too_long());
        }
        // The shortest spelling of a long number is like 1e100.
        Number(x) | Product(x, ..) if height(x) > 400 => 5,
        _ => usize::from(expression.parts().next().is_none()),
    };
    // An operator, a comma or a bracket stands between two parts.
    let mut bytes = own + expression.parts().count().saturating_sub(1);
    for part in expression.parts() {
        bytes += least_bytes(part, most, depth + 1)?;
    }
    Ok(bytes)
}

pub fn check_spelling(least_bytes: usize, most: usize) -> Result<(), Refusal> {
    if least_bytes <= most {
        return Ok(());
    }
    let message = format!("the canonical spelling is too long: the limit is {most} bytes");
    Err(Refusal::new(RefusalReason::TextTooLong, message).with_limit(most as u64))
}

pub fn too_long() -> Refusal {
    let message = format!("a number has more than {MAX_DIGITS} digits above or below the line");
    Refusal::new(RefusalReason::NumberTooLong, message).with_limit(MAX_DIGITS as u64)
}

pub fn too_deep() -> Refusal {
    let message = format!("the expression is nested too deeply: the limit is {MAX_DEPTH} levels");
    Refusal::new(RefusalReason::InvalidSyntax, message).with_limit(MAX_DEPTH as u64)
}

pub fn too_many_bound() -> Refusal {
    let message = format!(
        "sums, products or equations are nested too deeply: the limit is {MAX_BOUND} levels"
    );
    Refusal::new(RefusalReason::ValueTooLarge, message).with_limit(MAX_BOUND as u64)
}

pub fn check_short(number: Option<&Rational>) -> Result<(), Refusal> {
    match number {
        Some(x) if height(x) > MAX_FOLDING_BITS => Err(too_long()),
        _ => Ok(()),
    }
}
