//! The complete elliptic integrals of the modulus k, for `gauss`:
//!
//! K = π / (2·agm(1, k′)),  E = K·(1 − Σ 2^(n−1)·c_n²)
//!
//! Step n puts a_n for the mean, and ends the sum at n.

use rug::Rational;

use super::pi;
use crate::ball::{Ball, Precision};
use crate::driver::Method;
use crate::driver::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::driver::iteration::{Iteration, iterate};
use crate::means::{Agm, Period, Scheme};

/// K, of k².
#[derive(Debug)]
pub struct FirstKind(pub Rational);

/// E, of k².
#[derive(Debug)]
pub struct SecondKind(pub Rational);

/// The mean is above 1/40, so the error is below 2^12 gaps.
fn steps(k_squared: &Rational, goal: Goal) -> u64 {
    Agm::steps(k_squared, goal.bits() + 12)
}

/// `more` is the products that each step, and the end, take beyond K's.
fn cost(k_squared: &Rational, goal: Goal, more: f64, numbers: f64) -> Cost {
    let product = product_seconds(goal.precision());
    let step = Scheme::AGM.step_seconds(goal.precision()) + more * product;
    let phases = vec![
        pi::phase(goal),
        (
            "iteration",
            steps(k_squared, goal) as f64 * step + 2.2 * product,
        ),
        ("division", (2.3 + more) * product),
    ];
    Cost::new(phases, numbers)
}

impl Method for FirstKind {
    fn cost(&self, goal: Goal) -> Cost {
        cost(&self.0, goal, 0.0, 7.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let numerator = pi::enclose(attempt) >> 1;
        iterate(attempt, steps(&self.0, attempt.goal), || Period {
            pair: Agm::start(&self.0, attempt.goal.wide_precision()),
            numerator,
            bias: None,
        })
    }
}

impl Method for SecondKind {
    fn cost(&self, goal: Goal) -> Cost {
        cost(&self.0, goal, 0.7, 11.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let half_pi = pi::enclose(attempt) >> 1;
        iterate(attempt, steps(&self.0, attempt.goal), || State {
            agm: Agm::new(&self.0, attempt.goal.wide_precision()),
            half_pi,
        })
    }
}

struct State {
    agm: Agm,
    half_pi: Ball,
}

impl State {
    fn value(&self, precision: Precision) -> Ball {
        let numerator = self.half_pi.at(precision) * (1 - self.agm.sum.at(precision));
        numerator / self.agm.pair.a(precision)
    }
}

impl Iteration for State {
    fn step(&mut self, n: u64) {
        self.agm.step(n);
    }

    /// The mean is too large and the sum too short. The two errors have opposite signs, so the
    /// greater of the gap bound and the halving bound holds.
    fn approximation(&self, n: u64) -> Approximation {
        let value = self.value(ROW_PRECISION);
        let (gap, b) = (self.agm.pair.gap().upper(), self.agm.pair.b(ROW_PRECISION));
        let error = (value.upper() * gap).max(self.half_pi.upper() * Agm::tail(n, gap));
        Approximation {
            value,
            upper: None,
            error: error / b.lower(),
        }
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        self.value(attempt.goal.wide_precision())
    }
}
