//! The logarithm by the arithmetic-geometric mean. For a small k, K′(k) is all but log(4/k). So with
//! x > 1 and k = 4/x^(2^j):
//!
//! log x ≈ π / (2^(j+1)·agm(1, k))
//!
//! Step n puts a_n for the mean. Below 1, log x = −log(1/x); and arcosh t = log(t + √(t² − 1)).

use std::f64::consts::{LN_2, PI};
use std::sync::Arc;

use rug::Rational;

use super::{Algorithm, Offer, pi};
use crate::ball::{Ball, Precision};
use crate::driver::Method;
use crate::driver::attempt::Attempt;
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::driver::iteration::iterate;
use crate::means::{Pair, Period, Scheme};
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "agm-log",
    aliases: &[],
    description: "The logarithm from pi and the arithmetic-geometric mean of 1 and a high power of 1/x.",
    convergence: "quadratic, after as many steps to close in",
    offer: Offer::Values(|expression| match expression {
        Expression::Log(x) => Some(Arc::new(AgmLog::Log(x.clone()))),
        Expression::Arcosh(t) => Some(Arc::new(AgmLog::Arcosh(t.clone()))),
        _ => None,
    }),
};

#[derive(Debug)]
enum AgmLog {
    Log(Rational),
    Arcosh(Rational),
}

impl AgmLog {
    /// The smaller of x and 1/x.
    fn base(&self, precision: Precision) -> Ball {
        match self {
            Self::Log(x) => Ball::ratio(&x.clone().recip().min(x.clone()), precision),
            // What this loses for a large t is within the wide precision.
            Self::Arcosh(t) => {
                Ball::ratio(t, precision) - Ball::root(&(t.clone().square() - 1u32), precision)
            }
        }
    }

    /// The size of the result, roughly. It is between 10^-51 and 120.
    fn size(&self) -> f64 {
        let excess = match self {
            Self::Log(x) => (x.clone().recip().max(x.clone()) - 1u32).to_f64(),
            Self::Arcosh(t) => {
                let excess = Rational::from(t - 1u32).to_f64();
                excess + (excess * (excess + 2.0)).sqrt()
            }
        };
        excess.ln_1p()
    }

    /// j, so that k² is well within the tolerance, and the steps that the mean then takes.
    fn schedule(&self, goal: Goal) -> (u64, u64) {
        let (bits, size) = (goal.bits() as f64 + 16.0, self.size());
        let squarings = (bits / 2.0 * LN_2 / size).log2().ceil().max(0.0);
        // The gap after n steps is about exp(−2^n·π²/(2·log(4/k))).
        let steps = (bits * LN_2 * 2.0 * size / (PI * PI)).log2() + squarings;
        (squarings as u64, steps.ceil() as u64)
    }
}

impl Method for AgmLog {
    fn cost(&self, goal: Goal) -> Cost {
        let (squarings, steps) = self.schedule(goal);
        let product = product_seconds(goal.precision());
        let phases = vec![
            pi::phase(goal),
            ("power", 0.7 * (squarings + 1) as f64 * product),
            (
                "iteration",
                steps as f64 * Scheme::AGM.step_seconds(goal.precision()),
            ),
            ("division", 2.3 * product),
        ];
        Cost::new(phases, 7.5)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (squarings, steps) = self.schedule(attempt.goal);
        let precision = attempt.goal.wide_precision();
        let numerator = pi::enclose(attempt) >> (squarings as i64 + 1);
        attempt.phase("power");
        let square = |power: Ball, _| {
            attempt.advance(1.0 / (squarings + 1) as f64);
            power.square()
        };
        let k = (0..squarings).fold(self.base(precision), square) << 2;
        let negative = matches!(self, Self::Log(x) if *x < 1);
        iterate(attempt, steps, || Period {
            // The logarithm bound: for k ≤ 1/2 the formula is off by under k²/3 of the result.
            bias: Some((k.upper() * k.upper()) << 6),
            numerator: if negative { -numerator } else { numerator },
            pair: Pair::new(Scheme::AGM, Ball::new(1, precision), k),
        })
    }
}
