//! Newton's method for y = 1/√m, which needs no division. For x = u/v and m = u·v:
//!
//! e_n = 1 − m·y_n²,  y_{n+1} = y_n + y_n·e_n/2
//!
//! Step n gives u·y_n, and works at twice the precision of the step before.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::{Algorithm, Offer};
use crate::ball::{Ball, Mag, Precision};
use crate::driver::Method;
use crate::driver::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::driver::iteration::{Iteration, iterate};
use crate::request::value::Expression;

pub static ALGORITHM: Algorithm = Algorithm {
    name: "newton",
    aliases: &[],
    description: "Newton's method for the square root, without divisions. Each step doubles its precision.",
    convergence: "quadratic",
    offer: Offer::Values(|expression| match expression {
        Expression::Sqrt(x) => Some(Arc::new(Newton(x.clone()))),
        _ => None,
    }),
};

/// The most bits that the start value takes from a float.
const SEED_BITS: u64 = 44;
/// A step's rounding stays this far below its own error, so that its bound is tight.
const SPARE_BITS: u64 = 96;

#[derive(Debug)]
struct Newton(Rational);

impl Newton {
    /// The steps, and the bits of y₀ that they double to just enough.
    fn schedule(&self, goal: Goal) -> (u64, u64) {
        let bits = goal.bits() + self.0.to_f64().sqrt().log2().max(0.0) as u64 + 2;
        let steps = bits.div_ceil(SEED_BITS).next_power_of_two().ilog2();
        (steps.into(), bits.div_ceil(1 << steps).max(8) + 2)
    }
}

impl Method for Newton {
    fn cost(&self, goal: Goal) -> Cost {
        let seconds = 1.8 * product_seconds(goal.precision());
        Cost {
            numbers: 10.0,
            scratch: 4.5,
            ..Cost::new(vec![("iteration", seconds)], 0.0)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (steps, seed_bits) = self.schedule(attempt.goal);
        iterate(attempt, steps, || {
            State::new(&self.0, seed_bits, attempt.goal.wide_precision())
        })
    }
}

struct State {
    u: Integer,
    m: Integer,
    /// Exact, and within `error` of 1/√m.
    y: Ball,
    error: Mag,
    full: Precision,
}

impl State {
    fn new(x: &Rational, seed_bits: u64, full: Precision) -> Self {
        let m = Integer::from(x.numer() * x.denom());
        let seed = m.to_f64().sqrt().recip().to_bits() & u64::MAX << (52 - seed_bits);
        let y = Ball::float(f64::from_bits(seed), full);
        let mut state = Self {
            u: x.numer().clone(),
            m,
            y,
            error: Mag::ZERO,
            full,
        };
        state.error = state.y.upper() * state.residual(ROW_PRECISION).upper();
        state
    }

    fn residual(&self, precision: Precision) -> Ball {
        1 - self.y.at(precision).square() * Ball::from_ref(&self.m, precision)
    }

    fn value(&self, precision: Precision) -> Ball {
        self.y.at(precision) * Ball::from_ref(&self.u, precision)
    }
}

impl Iteration for State {
    fn step(&mut self, _: u64) {
        let right_bits = (self.y.upper().ceiling() - self.error.ceiling()) as u64;
        let precision = Precision(2 * right_bits + SPARE_BITS).min(self.full);
        let (y, e) = (self.y.at(precision), self.residual(precision));
        // Newton's bound: 1/√m = y/√(1 − e) is within y·e²/2 of the next y, for |e| ≤ 1/4.
        let neglected = (y.upper() * e.upper() * e.upper()) >> 1;
        let next = &y + ((&y * e) >> 1);
        self.error = neglected + next.radius();
        self.y = next.exact_midpoint();
    }

    fn approximation(&self, _: u64) -> Approximation {
        Approximation {
            value: self.value(ROW_PRECISION),
            upper: None,
            error: self.error * Mag::bounds_of(&self.u).1,
        }
    }

    fn finish(self, _: u64, _: &Attempt<'_>) -> Ball {
        self.value(self.full)
    }

    fn share(n: u64, last_step: u64) -> f64 {
        (n as f64 - last_step as f64 - 1.0).exp2()
    }
}
