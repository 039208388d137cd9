//! A client's own formula π/4 = Σ c·arctan(1/x), written as `machin-like(c:x, c:x, …)`.

use std::sync::Arc;

use rug::Integer;

use super::{Algorithm, Configured, Offer};
use crate::arctan::{ArctanSum, is_quarter_pi};
use crate::request::call::Call;
use crate::request::number;
use crate::{Refusal, quote};

pub static ALGORITHM: Algorithm = Algorithm {
    name: "machin-like",
    aliases: &[],
    description: "Your own π/4 = Σ c·arctan(1/x), as up to 16 terms c:x. The formula is first checked exactly.",
    convergence: "2·log10(x) digits a term, for the least x",
    offer: Offer::PiWith {
        example: "machin-like(12:18,8:57,-5:239)",
        configure,
    },
};

const USAGE: &str = "machin-like(c:x,c:x,...)";
const MAX_TERMS: usize = 16;
const MAX_FACTOR: u32 = 10_000;

fn configure(call: &Call<'_>) -> Result<Configured, Refusal> {
    if !(1..=MAX_TERMS).contains(&call.arguments.len()) {
        return Err(call.miscounted(USAGE, &format!("1 to {MAX_TERMS} arguments")));
    }
    let formula = call.arguments.iter().copied().map(term);
    let formula = formula.collect::<Result<Vec<_>, _>>()?;
    let spellings: Vec<String> = formula.iter().map(|(c, x)| format!("{c}:{x}")).collect();
    if !is_quarter_pi(&formula) {
        let message = format!(
            "the formula {} is false: the sum of c*arctan(1/x) is not pi/4",
            quote(&spellings.join(","))
        );
        return Err(Refusal::new("FALSE_FORMULA", message));
    }
    Ok((spellings, Arc::new(ArctanSum::pi(formula))))
}

fn term(text: &str) -> Result<(i64, Integer), Refusal> {
    let Some((c, x)) = text.split_once(':') else {
        let message = format!(
            "the argument {} is not a term c:x, such as 4:5",
            quote(text)
        );
        return Err(Refusal::new("INVALID_SYNTAX", message));
    };
    let domain = format!("a whole c with 1 <= |c| <= {MAX_FACTOR}");
    let c = number::within(c, USAGE, &domain, |c| {
        c.is_integer() && !c.is_zero() && *c.as_abs() <= MAX_FACTOR
    })?;
    let x = number::within(x, USAGE, "a whole x >= 2", |x| x.is_integer() && *x >= 2)?;
    Ok((c.numer().to_i64_wrapping(), x.into_numer_denom().0))
}
