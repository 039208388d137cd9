//! Square roots. Newton's method finds y = 1/√m, which needs no division. For x = u/v and m = u·v:
//!
//! e_n = 1 − m·y_n²,  y_{n+1} = y_n + y_n·e_n/2
//!
//! Step n gives u·y_n, and works at twice the precision of the step before.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::taylor::SHORT_BITS;
use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, ROW_PRECISION, iterate, seconds,
};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;
use crate::means::{Compound, Means, Scheme};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static SQRT: Function = Function {
    usage: "sqrt(x)",
    samples: &["sqrt(2)"],
    domain: Domain(&[AtLeast(0)], "x >= 0"),
    exact: &[ClosedForm(|x, _, fuel| x[0].power(&(1, 2).into(), fuel))],
    slope: Derivatives(Shape::Monotone, &["1/(2*sqrt(x))"]),
    algorithms: &[
        (Algorithm::Newton, Always, Direct(NEWTON.0, NEWTON.1)),
        (Algorithm::Heron, Always, Direct(Unary(heron), &Numerics::MEAN)),
    ],
    ..Function::PLAIN
};

/// The planner also uses it for `root(x,2)` and `x^(1/2)`. A ball goes to the arithmetic's own root,
/// which reports no steps and has a relative error.
pub const NEWTON: Primitive = Primitive(Unary(newton), &NUMERICS);
const NUMERICS: Numerics = Numerics {
    rows: Rows::StepsIfRational,
    error_scale: |size, is_rational| if is_rational { size + Mag::ONE } else { size },
    ..Numerics::STEPWISE
};

/// The most bits that the start value takes from a float.
const SEED_BITS: u64 = 44;
/// A step's rounding stays this far below its own error, so that its bound is tight.
const SPARE_BITS: u64 = 96;
/// The measured peak memory.
const NUMBERS: f64 = 5.5;

pub fn newton(x: Real) -> Arc<dyn Method> {
    Arc::new(Newton(x))
}

/// Peter (6.2): the arithmetic and harmonic means of x and 1 close in on √x.
pub fn heron(x: Real) -> Arc<dyn Method> {
    Arc::new(Compound::new(Scheme::Gauss(Means::AH), x, 1))
}

#[derive(Debug)]
struct Newton(Real);

impl Newton {
    /// The number of steps, and the bits of y₀ that they double to just past what the goal needs.
    fn schedule(&self, goal: Goal) -> (u64, u64) {
        let bits = goal.bits() + (self.0.size().log2() / 2.0).max(0.0) as u64 + 2;
        let steps = bits.div_ceil(SEED_BITS).next_power_of_two().ilog2();
        (steps.into(), bits.div_ceil(1 << steps).max(8) + 2)
    }
}

impl Method for Newton {
    fn cost(&self, goal: Goal) -> Cost {
        // The last step multiplies halves, and all the steps before take as long again.
        let seconds = match self.0 {
            Real::Exact(_) => 2.0 * seconds(&[Square, Product], goal.precision().0 / 2),
            Real::Ball(_) => goal.seconds(&[Root]),
        };
        Cost::new([("iteration", seconds)], NUMBERS).with_half_scratch()
    }

    fn shortcut(&self, goal: Goal) -> Option<Ball> {
        (goal.bits() <= SHORT_BITS).then(|| self.0.root(goal.wide_precision()))
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let precision = attempt.goal.wide_precision();
        let Some(x) = self.0.exact() else {
            // With a long m, the arithmetic's own Newton iteration is the faster one.
            attempt.phase("iteration");
            return self.0.root(precision);
        };
        let (steps, seed_bits) = self.schedule(attempt.goal);
        iterate(attempt, steps, || NewtonState::new(x, seed_bits, precision))
    }
}

struct NewtonState {
    u: Integer,
    m: Integer,
    /// Exact, and within `error` of 1/√m.
    y: Ball,
    error: Mag,
    full: Precision,
}

saved!(NewtonState {
    u,
    m,
    y,
    error,
    full
});

impl NewtonState {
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

impl Iteration for NewtonState {
    fn step(&mut self, _: u64) {
        let right_bits = (self.y.upper().ceiling() - self.error.ceiling()) as u64;
        let precision = Precision(2 * right_bits + SPARE_BITS).min(self.full);
        let next = self.y.at(precision).newton_step(self.residual(precision));
        self.error = next.radius();
        self.y = next.exact_midpoint();
    }

    fn approximation(&self, _: u64) -> Approximation {
        let error = self.error * Mag::bounds_of(&self.u).1;
        Approximation::new(self.value(ROW_PRECISION), error)
    }

    fn finish(self, _: u64, _: &Attempt<'_>) -> Ball {
        self.value(self.full)
    }

    fn share(n: u64, last_step: u64) -> f64 {
        (n as f64 - last_step as f64 - 1.0).exp2()
    }
}
