//! Khinchin's constant K = 2.685…, by the series of Shanks and Wrench:
//!
//! log K · log 2 = Σ_{n≥1} (ζ(2n) − 1)/n · (1 − 1/2 + 1/3 − … + 1/(2n − 1))
//!
//! Term n is below 3·4^−n, so the rest after m terms is below 4^−m.

use std::sync::Arc;

use crate::attempt::Op::{Pass, Product};
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag, Real};
use crate::functions::elementary::{self, exp, log};
use crate::summation::bernoulli;
use crate::summation::euler_maclaurin::fold;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static KHINCHIN: Function = Function {
    usage: "khinchin",
    samples: &["khinchin"],
    algorithms: &[(Algorithm::Series, Always, Direct(Nullary(|| Arc::new(Khinchin)), &Numerics::ONE_ROW))],
    ..Function::PLAIN
};

#[derive(Debug)]
struct Khinchin;

fn terms(goal: Goal) -> u64 {
    goal.bits() / 2 + 4
}

impl Method for Khinchin {
    fn cost(&self, goal: Goal) -> Cost {
        let ((numbers, held_bits), bits) = (bernoulli::cost(terms(goal)), goal.precision().0);
        let sum = terms(goal) as f64 * goal.seconds(&[Product, Product, Product, Pass, Pass, Pass]);
        let seconds = numbers + sum + elementary::log_seconds(bits) + elementary::exp_seconds(bits);
        Cost::of_slow_series(
            goal,
            seconds,
            0.0,
            20.0 + held_bits as f64 / bits as f64,
            bits,
        )
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (count, precision) = (terms(attempt.goal), attempt.goal.precision());
        attempt.phase("series");
        // What the weight of term n + 1 has less than that of term n.
        let fall = |n: u64| Real::from((1, 2 * n * (2 * n + 1)));
        let mut weight = 1 - fold(1..count + 1, precision, &fall, |a, b| a + b).at(precision);
        let mut sum = Ball::new(0, precision);
        for (n, zeta) in bernoulli::even_zetas(count, precision) {
            weight = weight + fall(n).at(precision);
            sum = sum + (zeta - 1) * &weight / n as i64;
            // The time of a Bernoulli number grows about as the square of its index.
            attempt.advance(3.0 * (n as f64 / count as f64).powi(2) / count as f64);
        }
        exp(&(sum.widened(Mag::ONE >> (2 * count) as i64) / log(&Ball::new(2, precision))))
    }
}
