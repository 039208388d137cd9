//! Milla's Algorithm 2, of the Borweins. From k₀ = 3 − 2√2 and e₀ = 6 − 4√2:
//!
//! k_n = (1 − √(1 − k²_{n−1})) / (1 + √(1 − k²_{n−1})),  e_n = e_{n−1}·(1 + k_n)² − 2^(n+1)·k_n
//!
//! Step n gives 1/e_n, which equals Gauss–Legendre's p_n.

use super::milla;
use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Precision};
use crate::checkpoint::saved;

const COUNTS: OpCounts = OpCounts {
    start: &[Root, Square],
    step: &[Root, Quotient, Square, Product],
    finish: &[Quotient],
    numbers: 6.0,
};

#[derive(Debug)]
pub struct BorweinQuadratic;

impl Method for BorweinQuadratic {
    fn cost(&self, goal: Goal) -> Cost {
        COUNTS.cost(goal, milla::steps(goal))
    }

    fn subcomputations(&self) -> Vec<String> {
        vec![milla::BORWEINS_START.to_owned()]
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate(attempt, milla::steps(attempt.goal), || {
            QuadraticState::new(attempt.goal.precision())
        })
    }
}

struct QuadraticState {
    k_squared: Ball,
    e: Ball,
}

saved!(QuadraticState { k_squared, e });

impl QuadraticState {
    fn new(precision: Precision) -> Self {
        let k = 3 - Ball::new(8, precision).sqrt();
        Self {
            k_squared: k.square(),
            e: k << 1,
        }
    }
}

impl Iteration for QuadraticState {
    fn step(&mut self, n: u64) {
        let root = (1 - &self.k_squared).sqrt();
        let k = (1 - &root) / (1 + root);
        self.k_squared = k.square();
        let twice_k = k << 1;
        // (1 + k)² − 1 is small, so its product needs fewer bits.
        self.e = &self.e + &self.e * (&twice_k + &self.k_squared) - (twice_k << n as i64);
    }

    fn approximation(&self, n: u64) -> Approximation {
        Approximation::new(1 / self.e.at(ROW_PRECISION), milla::error(n))
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        1 / self.e
    }
}
