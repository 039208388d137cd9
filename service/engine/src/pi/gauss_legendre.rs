//! Milla's Algorithm 1, of Brent and Salamin. From a₀ = 1, b₀ = 1/√2 and s₀ = 1/2:
//!
//! a_n = (a_{n−1} + b_{n−1})/2,  b_n = √(a_{n−1}·b_{n−1}),  s_n = s_{n−1} − 2^n·c_n²
//!
//! where c_n = (a_{n−1} − b_{n−1})/2. Step n encloses pi between p_n = 2a²_{n+1}/s_n and 2a²_n/s_n.

use ludolph_arith::beside_if_idle;

use super::milla;
use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Precision};
use crate::checkpoint::saved;

const COUNTS: OpCounts = OpCounts {
    start: &[Root],
    step: &[Square, Root],
    finish: &[Quotient],
    numbers: 7.2,
};

#[derive(Debug)]
pub struct GaussLegendre;

impl Method for GaussLegendre {
    fn cost(&self, goal: Goal) -> Cost {
        COUNTS.cost(goal, milla::steps(goal))
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate(attempt, milla::steps(attempt.goal), || {
            GaussLegendreState::new(attempt.goal.precision())
        })
    }
}

/// Schönhage's form carries (a² + b²)/2 along, so that a step is one square and one root.
struct GaussLegendreState {
    a: Ball,
    b: Ball,
    mean_square: Ball,
    s: Ball,
}

saved!(GaussLegendreState {
    a,
    b,
    mean_square,
    s
});

impl GaussLegendreState {
    fn new(precision: Precision) -> Self {
        let whole = |x: u32| Ball::new(x, precision);
        Self {
            a: whole(1),
            b: (whole(1) >> 1).sqrt(),
            mean_square: whole(3) >> 2,
            s: whole(1) >> 1,
        }
    }
}

impl Iteration for GaussLegendreState {
    fn step(&mut self, n: u64) {
        let c = (&self.a - &self.b) >> 1;
        let bits = 2 * c.precision().0;
        let twice_c_squared = beside_if_idle(bits, || c.square() << 1, || self.a = &self.a - &c);
        drop(c);
        // With m the last mean square, a_n² = m − c² and b_n² = m − 2c².
        let b_squared = &self.mean_square - &twice_c_squared;
        let sums = || {
            let half_c_squared = twice_c_squared >> 2;
            self.mean_square = &b_squared + &half_c_squared;
            self.s = &self.s - (half_c_squared << (n as i64 + 1));
        };
        self.b = beside_if_idle(bits, || b_squared.sqrt(), sums);
    }

    fn approximation(&self, n: u64) -> Approximation {
        let [a, b, s] = [&self.a, &self.b, &self.s].map(|x| x.at(ROW_PRECISION));
        let value = ((&a + b).square() >> 1) / &s;
        Approximation {
            value,
            upper: Some((a.square() << 1) / s),
            error: milla::error(n),
        }
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        // 2a²_{n+1} = 2(m − c²_{n+1}), and c is by now too small to cost anything.
        let c = (self.a - self.b) >> 1;
        ((self.mean_square - c.square()) << 1) / self.s
    }
}
