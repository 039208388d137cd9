//! Newton's method on balls, with a precision that doubles up to the goal's.

use std::ops::ControlFlow::{Break, Continue};
use std::time::Instant;

use crate::attempt::{Approximation, Attempt, Goal, ROW_PRECISION};
use crate::ball::{Ball, Precision};

/// The last step gives this many bits more than the goal needs.
const SPARE_BITS: u64 = 8;

/// The bits by which a ball's radius is below its size, or below 1 if that is more.
pub fn right_bits(x: &Ball) -> i64 {
    x.upper()
        .ceiling()
        .max(0)
        .saturating_sub(x.radius().ceiling())
}

/// The bits that each step should give, the last step first. A step loses `loss` bits.
pub fn schedule(goal: Goal, loss: u64) -> impl Iterator<Item = u64> {
    let earlier = move |&bits: &u64| (bits > 2 * loss + 64).then_some((bits + loss) / 2 + 1);
    std::iter::successors(Some(goal.bits() + SPARE_BITS), earlier)
}

/// Narrows `start`, which contains a root, and reports each step as a row. `step` gets such a ball
/// and the bits to work with, and returns another ball that contains the root.
///
/// It stops at the goal, or when the arguments' own radii leave nothing more to gain.
pub fn refine(
    attempt: &Attempt<'_>,
    start: Ball,
    loss: u64,
    step: impl Fn(&Ball, u64, &Attempt<'_>) -> Ball,
) -> Ball {
    let reported = |x: Ball, n, clock: Instant| {
        let precision = Precision(x.upper().ceiling().clamp(0, 1 << 17) as u64 + ROW_PRECISION.0);
        let approximation = Approximation::new(x.at(precision), x.radius());
        attempt.row(n..=n, clock.elapsed(), &approximation);
        x
    };
    let first = |_: &Attempt<'_>| reported(start, 0, Instant::now());
    let last = attempt.goal.bits() + SPARE_BITS;
    attempt.steps(&[], first, |x, n, attempt| {
        let (right, clock) = (right_bits(&x), Instant::now());
        if right >= last as i64 || !x.is_finite() {
            return Break(x);
        }
        let within_reach = |&bits: &u64| bits as i64 <= 2 * right - loss as i64;
        let planned = schedule(attempt.goal, loss).find(within_reach);
        let bits = planned
            .or(schedule(attempt.goal, loss).last())
            .unwrap_or(last);
        let next = step(&x, bits + loss, attempt);
        match next.radius() < x.radius() >> 2 {
            false => Break(x),
            true if planned == Some(last) => Break(reported(next, n, clock)),
            true => Continue(reported(next, n, clock)),
        }
    })
}
