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

use std::sync::{Arc, OnceLock};

pub use self::borwein_product::BorweinProduct;
pub use self::borwein_quadratic::BorweinQuadratic;
pub use self::borwein_quartic::BorweinQuartic;
pub use self::gauss_legendre::GaussLegendre;
pub use self::gregory_leibniz::GregoryLeibniz;
pub use self::salamin::Salamin;
use crate::attempt::{Attempt, Goal, Method, enclose_unseen};
use crate::ball::{Ball, Precision};
use crate::means::{Compound, Means, Scheme};

/// Extra bits for pi as a part of another value, which may magnify its error and has rows of 50
/// decimals even in a one-digit job.
const SPARE_BITS: u64 = 256;
/// This much of pi is computed once, and kept.
const KEPT_BITS: u64 = 2048;

/// The entry of [`enclose`] in the caller's list of phases.
pub fn phase(goal: Goal) -> (&'static str, f64) {
    let cost = chudnovsky::SERIES.cost(goal.finer(SPARE_BITS));
    ("pi", cost.seconds())
}

pub fn enclose(attempt: &Attempt<'_>) -> Ball {
    attempt.nested("pi", &chudnovsky::SERIES, attempt.goal.finer(SPARE_BITS))
}

/// Pi for a short or a minor part of a method's work, which shows no progress and saves nothing.
pub fn to_precision(precision: Precision) -> Ball {
    static KEPT: OnceLock<Ball> = OnceLock::new();
    let compute = |bits| {
        let goal = Goal::of_bits(bits);
        enclose_unseen(&chudnovsky::SERIES, goal, chudnovsky::SERIES.cost(goal))
    };
    if precision.0 > KEPT_BITS {
        return compute(precision.0).at(precision);
    }
    // No lock is held meanwhile, because this thread may take up another task that needs pi.
    let kept = KEPT.get().unwrap_or_else(|| {
        let pi = compute(KEPT_BITS);
        KEPT.get_or_init(|| pi)
    });
    kept.at(precision)
}

/// Archimedes' polygons, Peter (1.9) and (1.10), from A₀/2 = 3√3 and B₀/2 = 3√3/2.
pub fn archimedes() -> Arc<dyn Method> {
    Arc::new(Compound::new(Scheme::Archimedes(Means::HG), 2, 1).scaled((27, 4).into()))
}
