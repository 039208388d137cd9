//! Gregory's series, Peter (2.2), after reducing x: arctan x = k·π/4 + arctan r. The same series
//! gives π/4, by Machin's formula.

use std::sync::Arc;

use rug::Rational;

use super::{Algorithm, Offer, machin};
use crate::arctan::{ArctanSum, reduce};
use crate::driver::Method;
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "gregory",
    aliases: &[],
    description: "Gregory's series for the arctangent, by binary splitting, after x is reduced below √2 − 1. Long arguments make it slow.",
    convergence: "at least 0.76 digits a term",
    offer: Offer::Values(method),
};

fn method(expression: &Expression) -> Option<Arc<dyn Method>> {
    let Expression::Arctan(x) = expression else {
        return None;
    };
    let (quarters, rest) = reduce(x);
    let turn = machin::FORMULA.map(|(c, x)| (quarters * c, Rational::from((1, x))));
    Some(Arc::new(ArctanSum::new(
        turn.into_iter().chain([(1, rest)]),
    )))
}
