//! Runs a recurrence step by step, timing each step.

use std::ops::ControlFlow::{Break, Continue};
use std::time::{Duration, Instant};

use super::{Approximation, Attempt};
use crate::ball::Ball;
use crate::checkpoint::Saved;

/// Up to this step, each has a row of its own.
const SINGLE_STEPS: u64 = 100;
/// Later steps share at most this many rows.
const GROUPS: u64 = 900;

/// The state of a recurrence after some step n.
pub trait Iteration: Saved {
    /// Goes from step n − 1 to step `n`.
    fn step(&mut self, n: u64);
    /// Step `n`'s number at low precision, and how far it is from the limit.
    fn approximation(&self, n: u64) -> Approximation;
    /// Step `n`'s number at full precision. It may start a phase of its own.
    fn finish(self, n: u64, attempt: &Attempt<'_>) -> Ball;
    /// Step `n`'s share of the time of all steps.
    fn share(_n: u64, last_step: u64) -> f64 {
        1.0 / (last_step + 1) as f64
    }
}

/// Encloses the limit, in a phase named "iteration". `start` is step 0.
///
/// It stops at the first step whose error bound is within the goal's tolerance, and at `last_step`
/// in any case: the enclosure then carries whatever error is left.
pub fn iterate<I: Iteration>(
    attempt: &Attempt<'_>,
    last_step: u64,
    start: impl FnOnce() -> I,
) -> Ball {
    iterate_after(attempt, last_step, |_| (), |()| start())
}

/// As [`iterate`], but starts from the result of `prepare`, which may have phases of its own. A run
/// that resumes from a saved step does not call `prepare`.
pub fn iterate_after<P, I: Iteration>(
    attempt: &Attempt<'_>,
    last_step: u64,
    prepare: impl FnOnce(&Attempt<'_>) -> P,
    start: impl FnOnce(P) -> I,
) -> Ball {
    let later_steps = last_step.saturating_sub(SINGLE_STEPS);
    let group = later_steps.div_ceil(GROUPS).max(2);
    // Reports step `n`. Returns the iteration, the row that is still open, and the error bound if
    // this step is the last.
    let reported = |iteration: I, n: u64, mut row: (u64, Duration)| {
        let approximation = iteration.approximation(n);
        let done = n >= last_step || approximation.error <= attempt.goal.tolerance();
        if done || n <= SINGLE_STEPS || n + 1 - row.0 >= group {
            attempt.row(row.0..=n, row.1, &approximation);
            row = (n + 1, Duration::ZERO);
        }
        attempt.advance(I::share(n, last_step));
        (iteration, row, done.then_some(approximation.error))
    };
    let first = |inner: &Attempt<'_>| {
        let prepared = prepare(inner);
        attempt.phase("iteration");
        let clock = Instant::now();
        reported(start(prepared), 0, (0, clock.elapsed()))
    };
    attempt.short_steps(first, |(mut iteration, (first_step, time), error), n, _| {
        if let Some(error) = error {
            return Break(iteration.finish(n - 1, attempt).widened(error));
        }
        let clock = Instant::now();
        iteration.step(n);
        Continue(reported(iteration, n, (first_step, time + clock.elapsed())))
    })
}
