//! Pi: a file for each algorithm, and pi as a part of other values.

pub mod bbp;
mod borwein_product;
mod borwein_quadratic;
mod borwein_quartic;
pub mod chudnovsky;
mod gauss_legendre;
mod gregory_leibniz;
pub mod machin;
pub mod milla;
pub mod ramanujan;
mod reciprocal;
mod salamin;

use std::sync::Arc;

pub use self::borwein_product::BorweinProduct;
pub use self::borwein_quadratic::BorweinQuadratic;
pub use self::borwein_quartic::BorweinQuartic;
pub use self::gauss_legendre::GaussLegendre;
pub use self::gregory_leibniz::GregoryLeibniz;
pub use self::salamin::Salamin;
use crate::attempt::{Attempt, Goal, Method};
use crate::ball::Ball;
use crate::means::{Compound, Means, Scheme};

/// Extra bits for pi as a part of another value, which may magnify its error and has rows of 50
/// decimals even in a one-digit job.
const SPARE_BITS: u64 = 256;

/// The entry of [`enclose`] in the caller's list of phases.
pub fn phase(goal: Goal) -> (&'static str, f64) {
    let cost = chudnovsky::SERIES.cost(goal.finer(SPARE_BITS));
    ("pi", cost.seconds())
}

pub fn enclose(attempt: &Attempt<'_>) -> Ball {
    attempt.nested("pi", &chudnovsky::SERIES, attempt.goal.finer(SPARE_BITS))
}

/// Archimedes' polygons, Peter (1.9) and (1.10), from A₀/2 = 3√3 and B₀/2 = 3√3/2.
pub fn archimedes() -> Arc<dyn Method> {
    Arc::new(Compound::new(Scheme::Archimedes(Means::HG), 2, 1).scaled((27, 4).into()))
}
