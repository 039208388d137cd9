//! The golden ratio φ = 1.618…, as the ratio of Fibonacci numbers. With Lucas's L_n, and n even:
//!
//! F_2n = F_n·L_n,  L_2n = L_n² − 2,  0 < F_{n+1}/F_n − φ < 1/F_n²,  F_{n+1} = (F_n + L_n)/2

use std::sync::Arc;

use rug::Integer;

use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, ROW_PRECISION, iterate, seconds,
};
use crate::ball::{Ball, Mag, Precision};
use crate::checkpoint::saved;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static PHI: Function = Function {
    usage: "phi",
    aliases: &["φ", "ϕ", "golden-ratio"],
    samples: &["phi"],
    algorithms: &[
        (Algorithm::Newton, Always, Definition("(1+sqrt(5))/2")),
        (Algorithm::Fibonacci, Always, Constant(|| Arc::new(Fibonacci))),
    ],
    ..Function::PLAIN
};

/// Just below log₂ φ.
const BITS_PER_INDEX: f64 = 0.694;
/// The measured peak memory.
const NUMBERS: f64 = 5.5;

#[derive(Debug)]
struct Fibonacci;

/// The number of steps, and the starting index that they double to just past what the goal needs.
fn schedule(goal: Goal) -> (u64, u32) {
    let last = ((goal.bits() / 2 + 3) as f64 / BITS_PER_INDEX) as u64 + 1;
    let steps = last.ilog2().saturating_sub(5);
    (
        steps.into(),
        last.div_ceil(1 << steps).next_multiple_of(2) as u32,
    )
}

impl Method for Fibonacci {
    fn cost(&self, goal: Goal) -> Cost {
        // The last step multiplies quarters, and all the steps before take as long again.
        let steps = 2.0 * seconds(&[Product, Square], goal.precision().0 / 4);
        Cost::new(
            [
                ("iteration", steps),
                ("division", goal.seconds(&[Quotient])),
            ],
            NUMBERS,
        )
        .with_half_scratch()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let ((steps, n), precision) = (schedule(attempt.goal), attempt.goal.precision());
        iterate(attempt, steps, || FibonacciState {
            f: Ball::new(Integer::fibonacci(n), precision),
            l: Ball::new(Integer::lucas(n), precision),
        })
    }
}

struct FibonacciState {
    f: Ball,
    l: Ball,
}

saved!(FibonacciState { f, l });

impl FibonacciState {
    fn ratio(&self, precision: Precision) -> Ball {
        (self.l.at(precision) / self.f.at(precision) + 1) >> 1
    }
}

impl Iteration for FibonacciState {
    fn step(&mut self, _: u64) {
        self.f = &self.f * &self.l;
        self.l = self.l.square() - 2;
    }

    fn approximation(&self, _: u64) -> Approximation {
        let least = self.f.lower();
        Approximation::new(self.ratio(ROW_PRECISION), Mag::ONE / least / least)
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        self.ratio(attempt.goal.precision())
    }

    fn share(n: u64, last_step: u64) -> f64 {
        (n as f64 - last_step as f64 - 1.0).exp2()
    }
}
