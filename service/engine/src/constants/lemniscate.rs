//! The length of the lemniscate, L = 5.244…

use std::sync::Arc;

use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method, OpCounts, iterate_after};
use crate::ball::{Ball, Real};
use crate::means::{Agm, Pair, Period, Scheme};
use crate::pi;
use crate::series::{Factors, Formula, Hypergeometric};
use crate::symbolic::prelude::*;

pub static LEMNISCATE: Function = Function {
    usage: "lemniscate",
    samples: &["lemniscate"],
    algorithms: &[
        (Algorithm::Gauss, Always, Constant(|| Arc::new(Gauss))),
        (Algorithm::Zuniga, Unproven, Constant(|| Arc::new(zuniga()))),
    ],
    ..Function::PLAIN
};

/// Zuniga, 2023: L = 6440^(1/4) / (10304·S). The terms' ratio tends to 1/25921.
pub fn zuniga() -> Formula {
    let q = Factors::new(1_658_944, &[(1, 0, 2)]);
    let r = Factors::new(1, &[(8, -3, 1), (8, -7, 1)]);
    let numerator = |precision| Ball::new(6440, precision).sqrt().sqrt() / 10_304;
    Formula::over(numerator, Hypergeometric::new([8640, -8365, 0, 0], q, r))
}

const COUNTS: OpCounts = OpCounts {
    start: &[Root],
    step: &[Product, Root],
    finish: &[Quotient],
    numbers: 7.0,
};

/// L = 2π/agm(√2, 1).
#[derive(Debug)]
struct Gauss;

/// The mean is √2 times that for k² = 1/2, and the error is below eight times the gap between its
/// two numbers.
fn steps(goal: Goal) -> u64 {
    Agm::steps(&Real::from((1, 2)), goal.bits() + 4)
}

impl Method for Gauss {
    fn cost(&self, goal: Goal) -> Cost {
        COUNTS
            .cost(goal, steps(goal))
            .preceded_by([pi::phase(goal)])
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let whole = |x| Ball::new(x, attempt.goal.precision());
        iterate_after(attempt, steps(attempt.goal), pi::enclose, |pi| Period {
            pair: Pair::new(Scheme::AGM, whole(2).sqrt(), whole(1)),
            numerator: pi << 1,
            bias: None,
        })
    }
}
