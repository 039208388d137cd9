//! The arguments that some of pi's algorithms take.

use std::sync::Arc;

use rug::Rational;

use super::call::AlgorithmCall;
use crate::algorithm_table::Family;
use crate::attempt::Method;
use crate::ball::Real;
use crate::expression::{self, Expression};
use crate::pi::{BorweinProduct, Salamin, machin};
use crate::refusal::{Refusal, RefusalReason, quote};

/// The canonical spelling of each argument, and what they select.
pub type ParsedArguments = Result<(Vec<String>, PiMethod), Refusal>;

pub enum PiMethod {
    Ready(Arc<dyn Method>),
    /// Salamin's formula, for a modulus that is still to be planned.
    Salamin(Expression),
}

const USAGE: &str = "machin-like(c:x,c:x,...)";
const MAX_TERMS: usize = 16;
const MAX_FACTOR: u64 = 1_000_000_000_000;
/// The longest canonical modulus, in bytes. It lets a job's algorithm and verifier both fit an
/// index entry of PostgreSQL.
const MAX_MODULUS: usize = 1200;

pub fn read(family: Family, call: &AlgorithmCall<'_>) -> ParsedArguments {
    match family {
        Family::BorweinProduct => borwein_product(call),
        Family::Salamin => salamin(call),
        Family::MachinLike => machin_like(call),
    }
}

/// Parses a rational for which `allowed` holds. `usage` and `needs` word the refusal of any other.
fn supported_rational(
    text: &str,
    usage: &str,
    needs: &str,
    allowed: impl Fn(&Rational) -> bool,
) -> Result<Rational, Refusal> {
    let refusal =
        |reason, cause| Refusal::new(reason, format!("the argument {} {cause}", quote(text)));
    match expression::parse(text, MAX_MODULUS)? {
        Expression::Number(x) if !Real::is_moderate(&x) => Err(refusal(
            RefusalReason::NumberTooLong,
            "has more than 50 digits above or below the line",
        )
        .with_limit(50)),
        Expression::Number(x) if allowed(&x) => Ok(x),
        Expression::Number(_) => Err(Refusal::unsupported(text, usage, needs)),
        _ => Err(refusal(
            RefusalReason::InvalidNumber,
            "is not a number such as 2, -0.25, 1e-3 or 22/7",
        )),
    }
}

fn borwein_product(call: &AlgorithmCall<'_>) -> ParsedArguments {
    let usage = "borwein-product(r)";
    let parse = |r| supported_rational(r, usage, "r = 1, 2, 3 or 4", |r| (1..=4).any(|n| *r == n));
    let r = call.optional_argument(usage)?.map(parse).transpose()?;
    let r = r.map(|r| r.numer().to_u32_wrapping());
    let spelling = r.iter().map(u32::to_string).collect();
    Ok((spelling, PiMethod::Ready(Arc::new(BorweinProduct { r }))))
}

fn salamin(call: &AlgorithmCall<'_>) -> ParsedArguments {
    let k = expression::parse(
        call.optional_argument("salamin(k)")?.unwrap_or("3/5"),
        MAX_MODULUS,
    )?;
    let spelling = k.to_string();
    Refusal::check_length("modulus's canonical spelling", &spelling, MAX_MODULUS)?;
    let method = match k {
        Expression::Number(x) if Real::is_moderate(&x) && x > 0 && x < 1 => {
            PiMethod::Ready(Arc::new(Salamin::new(x.square().into())))
        }
        Expression::Number(x) if x <= 0 || x >= 1 => {
            let label = format!("salamin({spelling})");
            return Err(Refusal::outside_domain(&label, "salamin(k)", "0 < k < 1"));
        }
        k => PiMethod::Salamin(k),
    };
    Ok((vec![spelling], method))
}

/// A client's own formula π/4 = Σ c·arctan(1/x).
fn machin_like(call: &AlgorithmCall<'_>) -> ParsedArguments {
    if !(1..=MAX_TERMS).contains(&call.arguments.len()) {
        return Err(Refusal::wrong_argument_count(
            USAGE,
            &format!("1 to {MAX_TERMS} arguments"),
            call.arguments.len(),
        ));
    }
    let formula = call.arguments.iter().copied().map(term);
    let formula = formula.collect::<Result<Vec<_>, _>>()?;
    let spellings: Vec<String> = formula.iter().map(|(c, x)| format!("{c}:{x}")).collect();
    if !machin::is_quarter_pi(&formula) {
        let message = format!(
            "the formula {} is false: the sum of c*arctan(1/x) is not pi/4",
            quote(&spellings.join(","))
        );
        return Err(Refusal::new(RefusalReason::FalseFormula, message));
    }
    Ok((spellings, PiMethod::Ready(machin::like(formula))))
}

fn term(text: &str) -> Result<(i64, Rational), Refusal> {
    let Some((c, x)) = text.split_once(':') else {
        let text = quote(text);
        let message = format!("the argument {text} is not a term c:x, such as 4:5");
        return Err(Refusal::new(RefusalReason::InvalidSyntax, message));
    };
    let domain = format!("a whole c with 1 <= |c| <= {MAX_FACTOR}");
    let c = supported_rational(c, USAGE, &domain, |c| {
        c.is_integer() && !c.is_zero() && *c.as_abs() <= MAX_FACTOR
    })?;
    let x = supported_rational(x, USAGE, "x >= 2", |x| *x >= 2)?;
    Ok((c.numer().to_i64_wrapping(), x))
}
