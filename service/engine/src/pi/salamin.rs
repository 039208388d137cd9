//! Salamin's formula (2.5.13), from the arithmetic-geometric means of 1 with k′ and with k.
//! A star marks the second. Step n gives
//!
//! 2·a_{n+1}·a*_{n+1} / s_n,  where s_n = 1 − Σ_{j≤n} 2^(j−1)·(c_j² + c*_j²)

use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate,
};
use crate::ball::{Ball, Precision, Real};
use crate::checkpoint::saved;
use crate::means::Agm;

const COUNTS: OpCounts = OpCounts {
    start: &[Root, Root],
    step: &[Square, Product, Root, Square, Product, Root],
    finish: &[Product, Quotient],
    numbers: 11.0,
};

#[derive(Debug)]
pub struct Salamin {
    /// k′² and k².
    squares: [Real; 2],
}

impl Salamin {
    /// For 0 < k < 1.
    pub fn new(k_squared: Real) -> Self {
        let squares = [1 - k_squared.clone(), k_squared];
        Self { squares }
    }

    /// The error is the square of the larger gap, times less than 2^56.
    fn steps(&self, goal: Goal) -> u64 {
        let steps = |square| Agm::steps(square, goal.bits() / 2 + 28);
        steps(&self.squares[0]).max(steps(&self.squares[1]))
    }
}

impl Method for Salamin {
    fn cost(&self, goal: Goal) -> Cost {
        COUNTS.cost(goal, self.steps(goal))
    }

    /// The moduli k and k′ give the same two means, so they do not check each other.
    fn subcomputations(&self) -> Vec<String> {
        let exact = self.squares.iter().filter_map(Real::exact);
        exact
            .map(|square| format!("the mean for k^2 = {square}"))
            .collect()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let start = |square| Agm::new(square, attempt.goal.precision());
        iterate(attempt, self.steps(attempt.goal), || {
            SalaminState(self.squares.each_ref().map(start))
        })
    }
}

struct SalaminState([Agm; 2]);

saved!(SalaminState { 0 });

impl SalaminState {
    /// a_{n+1}, a*_{n+1} and s_n.
    fn parts(&self, precision: Precision) -> (Ball, Ball, Ball) {
        let next = |agm: &Agm| (agm.pair.a(precision) + agm.pair.b(precision)) >> 1;
        let [plain, star] = &self.0;
        let s = 1 - plain.sum.at(precision) - star.sum.at(precision);
        (next(plain), next(star), s)
    }
}

impl Iteration for SalaminState {
    fn step(&mut self, n: u64) {
        self.0.iter_mut().for_each(|agm| agm.step(n));
    }

    /// Salamin's bound: the sum is too short and the means are too large, with opposite effects.
    fn approximation(&self, n: u64) -> Approximation {
        let (a, a_star, s) = self.parts(ROW_PRECISION);
        let [gap, gap_star] = self.0.each_ref().map(|agm| agm.pair.gap().upper());
        let of_sum = (Agm::tail(n, gap) + Agm::tail(n, gap_star)) << 2;
        let of_means = gap * gap * a_star.upper() / a.lower()
            + gap_star * gap_star * a.upper() / a_star.lower();
        let error = of_sum.max(of_means >> 1) / s.lower();
        Approximation::new(((a * a_star) << 1) / s, error)
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        let (a, a_star, s) = { self }.parts(attempt.goal.precision());
        ((a * a_star) << 1) / s
    }
}
