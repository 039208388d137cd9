//! Pi as an ingredient of other values, in a phase of its own.

use std::sync::Arc;

use super::{ALL, Offer};
use crate::ball::Ball;
use crate::driver::Method;
use crate::driver::attempt::Attempt;
use crate::driver::goal::Goal;

const PHASE: &str = "pi";
/// Pi's error may be magnified, and even a one-digit job has rows of 50 decimals.
const SPARE_BITS: u64 = 256;

fn method() -> Arc<dyn Method> {
    match ALL[0].offer {
        Offer::Pi(method) => method(),
        _ => unreachable!("the first algorithm is pi's default"),
    }
}

/// The entry for the caller's list of phases.
pub fn phase(goal: Goal) -> (&'static str, f64) {
    let phases = method().cost(goal.finer(SPARE_BITS)).phases;
    (PHASE, phases.iter().map(|(_, seconds)| seconds).sum())
}

pub fn enclose(attempt: &Attempt<'_>) -> Ball {
    attempt.nested(PHASE, &*method(), attempt.goal.finer(SPARE_BITS))
}
