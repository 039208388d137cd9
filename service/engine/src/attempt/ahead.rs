//! Later work that idle threads do ahead of its turn.
//!
//! Such work reports and saves nothing. Its result waits until its turn comes, and only then counts
//! as done. So phases, rows and checkpoints keep their order on any number of threads. Threads are
//! idle only beside short numbers, so a run that is interrupted loses little by it.

use ludolph_arith as arith;

use super::{Attempt, Monitor};

/// A job of fewer bits takes milliseconds, and does everything in turn.
const LEAST_GOAL_BITS: u64 = 1 << 16;

impl Attempt<'_> {
    /// Whether pieces of work whose numbers have `bits` bits in all should run side by side.
    pub fn has_idle_threads(&self, bits: u64) -> bool {
        self.goal.bits() >= LEAST_GOAL_BITS && arith::has_idle_threads(bits)
    }

    /// Runs the work that is due `now`, and beside it `work` on each of the `later` items. Each has
    /// a weight, in proportion to its time.
    pub fn with_work_ahead<T: Send, I: Send, R: Send>(
        &self,
        (weight, now): (f64, impl FnOnce() -> T + Send),
        later: Vec<(f64, I)>,
        work: impl Fn(I, &Attempt<'_>) -> R + Sync,
    ) -> (T, Vec<R>) {
        if later.is_empty() {
            return (now(), Vec::new());
        }
        let unseen = |item| {
            let monitor = Monitor::default();
            let result = work(item, &Attempt::new(self.goal, self.cost.clone(), &monitor));
            self.monitor.state().has_a_series |= monitor.state().has_a_series;
            result
        };
        let weights = [weight, later.iter().map(|(weight, _)| weight).sum()];
        arith::join_by(weights, now, || arith::map_by(later, &unseen))
    }

    /// Counts a [nested](Self::nested) method of `seconds` seconds, which ran ahead, as done.
    pub fn count_nested(&self, name: &str, seconds: f64) {
        self.monitor.enter(self.enclosing_phase.unwrap_or(name));
        self.monitor.start_stage(seconds);
        self.monitor.advance(1.0);
    }
}
