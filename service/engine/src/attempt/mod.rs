//! What every method is given: its goal, and where to report its cost, phases, progress and rows.

mod ahead;
mod cost;
mod digit_runs;
pub mod faults;
mod fuel;
mod goal;
mod iteration;
mod monitor;
mod prices;
mod saved_progress;
mod stages;

use std::fmt::Debug;
use std::ops::RangeInclusive;
use std::time::Duration;

use rug::Rational;

pub use self::cost::{Cost, Op, OpCounts, SERIES_PARALLEL, seconds};
pub use self::digit_runs::{DigitRun, MOST_WAITING_BYTES};
pub use self::fuel::{Fuel, Work};
pub use self::goal::{Goal, Radix};
pub use self::iteration::{Iteration, iterate, iterate_after};
pub use self::monitor::{Monitor, Progress, TimingRow};
pub use self::prices::{PRICES, at_fixed_prices, kernel_name};
use crate::ball::{Ball, Mag, Precision, Rounding};
use crate::checkpoint::CallPath;

/// Rows are worked out at this precision: 50 decimals, a large integer part, and room to spare.
pub const ROW_PRECISION: Precision = Precision(640);

/// The code that computes one number by one algorithm.
pub trait Method: Debug + Send + Sync {
    fn cost(&self, goal: Goal) -> Cost;
    /// The number, if it is a known rational, for which no algorithm runs.
    fn exact(&self) -> Option<&Rational> {
        None
    }
    /// For a number that may lie exactly on a digit boundary, the guard bits of its only retry,
    /// since no number of retries would decide it there. `goal` is that of the first attempt.
    fn last_guard_bits(&self, _goal: Goal) -> Option<u64> {
        None
    }
    /// The reason why no precision can decide the digits, if that is known before any attempt.
    fn why_undecidable(&self) -> Option<&str> {
        None
    }
    /// Names the long computations that another method for the number may share, each with its
    /// weight in the result. If two methods list the same one, a fault in it moves both results
    /// alike, so neither checks the other.
    fn subcomputations(&self) -> Vec<String> {
        Vec::new()
    }
    /// A ball that contains the number. Its radius should be near the goal's tolerance.
    fn enclose(&self, attempt: &Attempt<'_>) -> Ball;
    /// The same by a faster way that has no steps, if there is one for so short a goal. It is taken
    /// only where no one asked for this algorithm or sees its rows.
    fn shortcut(&self, _goal: Goal) -> Option<Ball> {
        None
    }
    /// The ball to convert in place of `ball`: a narrow one that has the number's digits and lies
    /// away from any digit boundary. Only a method whose own ball is wide, or lies on a boundary,
    /// overrides this.
    fn representative(&self, ball: Ball, _goal: Goal) -> Ball {
        ball
    }
}

/// The method for arguments that are too wide for any bound.
#[derive(Debug)]
pub struct Unbounded;

impl Method for Unbounded {
    fn cost(&self, _: Goal) -> Cost {
        Cost::new([("planning", 0.0)], 0.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        Ball::unknown(attempt.goal.precision())
    }
}

/// Runs a method outside any job's attempt, so that it shows no phases or rows and saves nothing.
pub fn enclose_unseen(method: &dyn Method, goal: Goal, cost: Cost) -> Ball {
    let monitor = Monitor::default();
    method.enclose(&Attempt {
        enclosing_phase: Some("unseen"),
        ..Attempt::new(goal, cost, &monitor)
    })
}

/// Where a method stands after some steps.
#[derive(Clone, Debug)]
pub struct Approximation {
    /// The method's current number, at about [`ROW_PRECISION`]. If there is an `upper`, this is the
    /// lower end.
    pub value: Ball,
    /// The upper end, for a method that encloses its limit.
    pub upper: Option<Ball>,
    /// A proven bound on the distance from the exact `value` to the limit.
    pub error: Mag,
}

impl Approximation {
    pub fn new(value: Ball, error: Mag) -> Self {
        Self {
            value,
            upper: None,
            error,
        }
    }
}

/// One run of a method at one precision.
pub struct Attempt<'a> {
    pub goal: Goal,
    pub cost: Cost,
    pub monitor: &'a Monitor,
    /// Set for a retry, a verification or a nested method, which shows as one phase of this name
    /// and reports no rows.
    pub enclosing_phase: Option<&'a str>,
    /// Set for a part of a step, to its share of the phase. Such a part reports no rows either.
    pub share: Option<f64>,
    pub call_path: &'a CallPath<'a>,
}

impl<'a> Attempt<'a> {
    /// The outermost attempt of the run that `monitor` watches.
    pub fn new(goal: Goal, cost: Cost, monitor: &'a Monitor) -> Self {
        Self {
            goal,
            cost,
            monitor,
            enclosing_phase: None,
            share: None,
            call_path: &monitor.root,
        }
    }

    /// Runs `method` as this attempt, or its shortcut if the run is a question's.
    pub fn enclose(&self, method: &dyn Method) -> Ball {
        let shortcut = self.monitor.is_question.then(|| method.shortcut(self.goal));
        shortcut.flatten().unwrap_or_else(|| method.enclose(self))
    }

    /// Starts one of the phases that the method's [`Cost`] lists.
    pub fn phase(&self, name: &'static str) {
        let listed = self.cost.phases.iter().find(|&&(phase, _)| phase == name);
        debug_assert!(listed.is_some(), "the cost has no phase {name}");
        self.monitor.enter(self.enclosing_phase.unwrap_or(name));
        self.monitor
            .start_stage(listed.map_or(0.0, |phase| phase.1));
        ludolph_arith::poll_cancel();
    }

    /// Counts `share` more of the current phase as done.
    pub fn advance(&self, share: f64) {
        self.monitor.advance(share * self.share.unwrap_or(1.0));
        ludolph_arith::poll_cancel();
    }

    /// What [`Self::advance`] by `share` adds to the job's progress.
    pub fn share_of_job(&self, share: f64) -> f64 {
        let state = self.monitor.state();
        share * self.share.unwrap_or(1.0) * state.stage_work / state.total_work
    }

    /// Runs another method for a number that this one needs, as the phase `name`.
    pub fn nested(&self, name: &str, method: &dyn Method, goal: Goal) -> Ball {
        let inner = Attempt {
            goal,
            cost: method.cost(goal),
            enclosing_phase: self.enclosing_phase.or(Some(name)),
            ..*self
        };
        inner.stage(name, |attempt| attempt.enclose(method))
    }

    /// An attempt for a series inside a step, which takes `share` of the current phase.
    pub fn with_share(&self, share: f64) -> Self {
        Self {
            cost: self.cost.clone(),
            share: Some(share),
            ..*self
        }
    }

    /// Reports the next timing row, which covers `steps`.
    pub fn row(&self, steps: RangeInclusive<u64>, duration: Duration, at: &Approximation) {
        if self.enclosing_phase.is_some() || self.share.is_some() {
            return;
        }
        let rounding = match at.upper {
            Some(_) => Rounding::Down,
            None => Rounding::TowardZero,
        };
        let row = TimingRow {
            first_step: *steps.start(),
            last_step: *steps.end(),
            duration,
            correct_digits: self.goal.digits_within(at.error).min(self.goal.digits),
            approximation: at.value.decimals(rounding),
            upper_bound: at.upper.as_ref().map(|upper| upper.decimals(Rounding::Up)),
        };
        self.monitor.state().rows.push(row);
    }
}
