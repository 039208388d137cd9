//! The method for every value that is the limit of a scheme.

use super::{Forecast, Pair, Scheme};
use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;

/// The measured peak memory.
const NUMBERS: f64 = 5.5;

/// The limit of `scheme` from α·σ and β·σ.
#[derive(Debug)]
pub struct Compound {
    scheme: Scheme,
    alpha: Real,
    beta: Real,
    /// σ·|σ|, so that σ may be negative or a square root.
    signed_square: Real,
}

impl Compound {
    pub fn new(scheme: Scheme, alpha: impl Into<Real>, beta: impl Into<Real>) -> Self {
        Self {
            scheme,
            alpha: alpha.into(),
            beta: beta.into(),
            signed_square: 1.into(),
        }
    }

    /// Multiplies both start values, and so every step, by σ. The argument is σ·|σ|.
    pub fn scaled(mut self, signed_square: Real) -> Self {
        self.signed_square = signed_square;
        self
    }

    fn is_rational(&self) -> bool {
        let numbers = [&self.alpha, &self.beta, &self.signed_square];
        numbers.iter().all(|x| x.exact().is_some())
    }

    fn forecast(&self) -> Forecast {
        let (alpha, beta) = (self.alpha.coarse(), self.beta.coarse());
        let scale = self.signed_square.size().sqrt_bounds().1;
        let [a, b] = [&alpha, &beta].map(Real::size);
        Forecast::new(
            self.scheme,
            a * scale,
            b * scale,
            (alpha - beta).size() / a.min(b),
        )
    }
}

impl Method for Compound {
    fn cost(&self, goal: Goal) -> Cost {
        let is_scaled = self.signed_square.exact().is_none_or(|x| *x != 1);
        let start = goal.seconds(if is_scaled { &[Root, Product] } else { &[Pass] });
        let steps = self.forecast().steps(goal.bits()) as f64 * self.scheme.step_seconds(goal);
        let mut cost = Cost::new([("iteration", start + steps)], NUMBERS);
        if let Scheme::Archimedes(_) = self.scheme {
            // This scheme is so slow that its numbers never get long enough to share well among
            // threads.
            (cost.parallel, cost.slow) = (0.0, true);
        }
        cost
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (forecast, precision) = (self.forecast(), attempt.goal.wide_precision());
        iterate(attempt, forecast.steps(attempt.goal.bits()), || {
            let scale = self.signed_square.clone().abs().root(precision);
            let [a, b] = [&self.alpha, &self.beta].map(|x| x.at(precision) * &scale);
            let negative = self.signed_square.is_negative();
            let limit = || forecast.limit() * if negative { -1 } else { 1 };
            CompoundState {
                pair: Pair::new(self.scheme, a, b),
                negative,
                rough_limit: self.is_rational().then(limit),
            }
        })
    }
}

struct CompoundState {
    pair: Pair,
    negative: bool,
    /// The forecast's enclosure of the limit. It exists only for rational start values, because
    /// balls are not known well enough.
    rough_limit: Option<Ball>,
}

saved!(CompoundState {
    pair,
    negative,
    rough_limit
});

impl CompoundState {
    /// The lower or the upper end, given the gap.
    fn end(&self, upper: bool, gap: &Ball, precision: Precision) -> Ball {
        let end = match upper ^ gap.is_negative() ^ self.negative {
            true => self.pair.a(precision),
            false => self.pair.b(precision),
        };
        if self.negative { -end } else { end }
    }
}

impl Iteration for CompoundState {
    fn step(&mut self, _: u64) {
        self.pair.step();
    }

    /// The gap bound. While the ends are far apart, the limit may lie much nearer to the lower one
    /// than the gap shows, and the forecast's enclosure gives the better bound.
    fn approximation(&self, _: u64) -> Approximation {
        let gap = self.pair.gap();
        let value = self.end(false, &gap, ROW_PRECISION);
        let distance = |limit: &Ball| (limit - &value).upper();
        let distance = self.rough_limit.as_ref().map_or(Mag::INFINITE, distance);
        Approximation {
            error: gap.upper().min(distance),
            upper: Some(self.end(true, &gap, ROW_PRECISION)),
            value,
        }
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        self.end(false, &self.pair.gap(), attempt.goal.wide_precision())
    }
}
