//! Milla's Algorithm 3, of the Borweins. From y₀ = √2 − 1 and z₀ = 6 − 4√2:
//!
//! y_n = (1 − ⁴√(1 − y⁴_{n−1})) / (1 + ⁴√(1 − y⁴_{n−1}))
//! z_n = z_{n−1}·(1 + y_n)⁴ − 2·4^n·y_n·(1 + y_n + y_n²)
//!
//! Step n gives 1/z_n, which equals Gauss–Legendre's p_2n.

use super::milla;
use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Precision};
use crate::checkpoint::saved;

const COUNTS: OpCounts = OpCounts {
    start: &[Root, Square],
    step: &[Root, Root, Quotient, Square, Square, Product, Product],
    finish: &[Quotient],
    numbers: 6.0,
};

#[derive(Debug)]
pub struct BorweinQuartic;

fn steps(goal: Goal) -> u64 {
    milla::steps(goal).div_ceil(2)
}

impl Method for BorweinQuartic {
    fn cost(&self, goal: Goal) -> Cost {
        COUNTS.cost(goal, steps(goal))
    }

    fn subcomputations(&self) -> Vec<String> {
        vec![milla::BORWEINS_START.to_owned()]
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate(attempt, steps(attempt.goal), || {
            QuarticState::new(attempt.goal.precision())
        })
    }
}

struct QuarticState {
    y_fourth: Ball,
    z: Ball,
}

saved!(QuarticState { y_fourth, z });

impl QuarticState {
    fn new(precision: Precision) -> Self {
        let y_squared = 3 - Ball::new(8, precision).sqrt();
        Self {
            y_fourth: y_squared.square(),
            z: y_squared << 1,
        }
    }
}

impl Iteration for QuarticState {
    fn step(&mut self, n: u64) {
        let root = (1 - &self.y_fourth).sqrt().sqrt();
        let y = (1 - &root) / (1 + root);
        let y_squared = y.square();
        self.y_fourth = y_squared.square();
        // y·(1 + y + y²), and (1 + y)⁴ − 1 = 4y + 6y² + 4y³ + y⁴ from the same powers.
        let cubic = &y * &y_squared + y + &y_squared;
        let growth = (((cubic.clone() << 1) + y_squared) << 1) + &self.y_fourth;
        self.z = &self.z + &self.z * growth - (cubic << (2 * n as i64 + 1));
    }

    fn approximation(&self, n: u64) -> Approximation {
        Approximation::new(1 / self.z.at(ROW_PRECISION), milla::error(2 * n))
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        1 / self.z
    }
}
