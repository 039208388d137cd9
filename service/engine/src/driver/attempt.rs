//! What a method sees of the driver: its goal, and where to report phases, progress and rows.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::Method;
use super::cost::Cost;
use super::goal::Goal;
use super::monitor::{Monitor, Row};
use crate::ball::{Ball, Mag, Precision, Rounding};

/// Rows are worked out at this precision: 50 decimals, a large integer part, and room to spare.
pub const ROW_PRECISION: Precision = Precision(640);

/// Where a method stands after some steps.
#[derive(Clone, Debug)]
pub struct Approximation {
    /// The method's current number, at about [`ROW_PRECISION`]. The lower end, if there is an upper.
    pub value: Ball,
    /// The upper end, for a method that encloses its limit.
    pub upper: Option<Ball>,
    /// A proven bound on the distance from the exact `value` to the limit.
    pub error: Mag,
}

/// One run of a method at one precision.
pub struct Attempt<'a> {
    pub goal: Goal,
    pub(super) cost: Cost,
    pub(super) monitor: &'a Monitor,
    /// A retry, a verification or a nested method is one phase, with this name, and has no rows.
    pub(super) within: Option<&'static str>,
    /// For a part of a step, its share of the phase. It has no rows either.
    pub(super) share: Option<f64>,
}

impl Attempt<'_> {
    /// Starts one of the phases that the method's [`Cost`] lists.
    pub fn phase(&self, name: &'static str) {
        let listed = self.cost.phases.iter().find(|&&(phase, _)| phase == name);
        debug_assert!(listed.is_some(), "the cost has no phase {name}");
        self.monitor.enter(self.within.unwrap_or(name));
        self.monitor
            .start_stage(listed.map_or(0.0, |&(_, seconds)| seconds));
        ludolph_arith::checkpoint();
    }

    /// Counts `share` more of the current phase as done.
    pub fn advance(&self, share: f64) {
        self.monitor.advance(share * self.share.unwrap_or(1.0));
        ludolph_arith::checkpoint();
    }

    /// Runs another method for a number that this one needs, as the phase `name`.
    pub fn nested(&self, name: &'static str, method: &dyn Method, goal: Goal) -> Ball {
        method.enclose(&Self {
            goal,
            cost: method.cost(goal),
            within: self.within.or(Some(name)),
            ..*self
        })
    }

    /// For a series inside a step, which is `share` of the current phase.
    pub fn part(&self, share: f64) -> Self {
        Self {
            cost: self.cost.clone(),
            share: Some(share),
            ..*self
        }
    }

    /// Reports the row after the last one.
    pub fn row(
        &self,
        steps: RangeInclusive<u64>,
        duration: Duration,
        approximation: &Approximation,
    ) {
        if self.within.is_some() || self.share.is_some() {
            return;
        }
        let Approximation {
            value,
            upper,
            error,
        } = approximation;
        let row = Row {
            first_step: *steps.start(),
            last_step: *steps.end(),
            duration,
            correct_digits: self.goal.digits_within(*error).min(self.goal.digits),
            approximation: value.decimals(if upper.is_some() {
                Rounding::Down
            } else {
                Rounding::Nearest
            }),
            upper_bound: upper.as_ref().map(|upper| upper.decimals(Rounding::Up)),
        };
        self.monitor.state().rows.push(row);
    }
}
