//! Heron's method, Peter (6.2): the arithmetic and harmonic means of x and 1 close in on √x.

use std::sync::Arc;

use super::{Algorithm, Offer};
use crate::means::{Compound, Means, Scheme};
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "heron",
    aliases: &[],
    description: "Heron's square root: arithmetic and harmonic means from x and 1, at full precision. It encloses the root from both sides.",
    convergence: "quadratic",
    offer: Offer::Values(|expression| match expression {
        Expression::Sqrt(x) => Some(Arc::new(Compound::new(Scheme::Gauss(Means::AH), x, 1))),
        _ => None,
    }),
};
