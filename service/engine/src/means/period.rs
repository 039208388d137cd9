//! A number over an arithmetic-geometric mean, as in K = (π/2)/agm(1, k′).

use super::Pair;
use crate::attempt::{Approximation, Attempt, Iteration, ROW_PRECISION};
use crate::ball::{Ball, Mag};
use crate::checkpoint::saved;

/// Step n gives `numerator`/a_n, where a₀ ≥ b₀.
pub struct Period {
    pub pair: Pair,
    pub numerator: Ball,
    /// A bound on the distance from the wanted value to the limit of the quotients. It is `None` if
    /// the value is that limit and is positive, in which case `numerator`/b_n is an upper bound.
    pub bias: Option<Mag>,
}

saved!(Period {
    pair,
    numerator,
    bias
});

impl Iteration for Period {
    fn step(&mut self, _: u64) {
        self.pair.step();
    }

    /// The gap bound, for 1/b − 1/a = (a − b)/(a·b).
    fn approximation(&self, _: u64) -> Approximation {
        let (numerator, b) = (self.numerator.at(ROW_PRECISION), self.pair.b(ROW_PRECISION));
        let value = &numerator / self.pair.a(ROW_PRECISION);
        let error = value.upper() * self.pair.gap().upper() / b.lower();
        Approximation {
            value,
            upper: self.bias.is_none().then(|| numerator / b),
            error: error + self.bias.unwrap_or(Mag::ZERO),
        }
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        let a = { self.pair }.a(attempt.goal.wide_precision());
        self.numerator / a
    }
}
