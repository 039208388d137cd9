//! The method for every value that is the limit of a scheme.

use rug::Rational;

use super::{Forecast, Pair, Scheme};
use crate::ball::{Ball, Precision};
use crate::driver::Method;
use crate::driver::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::driver::iteration::{Iteration, iterate};

/// What a step costs beside its arithmetic, in seconds. Measured on Zen 5.
const STEP_OVERHEAD: f64 = 2e-6;
/// How much dearer a step is, in products, at scheme (A)'s sizes. Measured at 50,000 digits.
const SHORT_SLOWNESS: f64 = 1.4;

/// The limit of `scheme` from α·σ and β·σ.
#[derive(Debug)]
pub struct Compound {
    scheme: Scheme,
    alpha: Rational,
    beta: Rational,
    /// σ·|σ|, so that σ may be negative or a square root.
    signed_square: Rational,
}

impl Compound {
    pub fn new(scheme: Scheme, alpha: impl Into<Rational>, beta: impl Into<Rational>) -> Self {
        Self {
            scheme,
            alpha: alpha.into(),
            beta: beta.into(),
            signed_square: 1.into(),
        }
    }

    /// With both start values, and so every step, multiplied by σ, where σ·|σ| is given.
    pub fn scaled(self, signed_square: Rational) -> Self {
        Self {
            signed_square,
            ..self
        }
    }

    fn forecast(&self) -> Forecast {
        let (alpha, beta) = (&self.alpha, &self.beta);
        let scale = self.signed_square.to_f64().abs().sqrt();
        let gap = (Rational::from(alpha - beta) / alpha.min(beta)).to_f64();
        let [a, b] = [alpha, beta].map(|x| x.to_f64() * scale);
        Forecast::new(self.scheme, a, b, gap.abs())
    }
}

impl Method for Compound {
    fn cost(&self, goal: Goal) -> Cost {
        let precision = goal.wide_precision();
        let step = self.scheme.step_seconds(precision);
        let start = if self.signed_square == 1 { 0.2 } else { 4.0 };
        let steps = self.forecast().steps(goal.bits()) as f64;
        let cost = |step: f64| {
            let seconds = steps * (step + STEP_OVERHEAD) + start * product_seconds(precision);
            Cost::new(vec![("iteration", seconds)], 5.5)
        };
        match self.scheme {
            Scheme::Gauss(_) => cost(step),
            // It never reaches numbers that are long enough to share well among threads.
            Scheme::Archimedes(_) => Cost {
                parallel: 0.0,
                slow: true,
                ..cost(step * SHORT_SLOWNESS)
            },
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (forecast, precision) = (self.forecast(), attempt.goal.wide_precision());
        iterate(attempt, forecast.steps(attempt.goal.bits()), || {
            let scale = Ball::root(&self.signed_square.as_abs(), precision);
            let [a, b] = [&self.alpha, &self.beta].map(|x| Ball::ratio(x, precision) * &scale);
            let negative = self.signed_square.is_negative();
            State {
                pair: Pair::new(self.scheme, a, b),
                negative,
                rough_limit: if negative {
                    -forecast.limit()
                } else {
                    forecast.limit()
                },
            }
        })
    }
}

struct State {
    pair: Pair,
    negative: bool,
    rough_limit: Ball,
}

impl State {
    /// The lower or the upper end, given the gap.
    fn end(&self, upper: bool, gap: &Ball, precision: Precision) -> Ball {
        let end = match upper ^ gap.is_negative() ^ self.negative {
            true => self.pair.a(precision),
            false => self.pair.b(precision),
        };
        if self.negative { -end } else { end }
    }
}

impl Iteration for State {
    fn step(&mut self, _: u64) {
        self.pair.step();
    }

    /// The gap bound. While the ends are far apart, the limit may lie much nearer to the lower one
    /// than the gap shows, and the forecast's enclosure gives the better bound.
    fn approximation(&self, _: u64) -> Approximation {
        let gap = self.pair.gap();
        let value = self.end(false, &gap, ROW_PRECISION);
        Approximation {
            error: gap.upper().min((&self.rough_limit - &value).upper()),
            upper: Some(self.end(true, &gap, ROW_PRECISION)),
            value,
        }
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        self.end(false, &self.pair.gap(), attempt.goal.wide_precision())
    }
}
