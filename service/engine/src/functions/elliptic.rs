//! The complete elliptic integrals of the modulus k:
//!
//! K = π / (2·agm(1, k′)),  E = K·(1 − Σ 2^(n−1)·c_n²)
//!
//! Step n uses a_n in place of the mean, and ends the sum at n.

use std::sync::Arc;

use crate::attempt::Op::*;
use crate::attempt::{
    Approximation, Attempt, Cost, Goal, Iteration, Method, OpCounts, ROW_PRECISION, iterate_after,
};
use crate::ball::{Ball, Precision, Real};
use crate::checkpoint::saved;
use crate::means::{Agm, Period};
use crate::pi;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ELLIPTIC_K: Function = Function {
    usage: "elliptic-k(k)",
    samples: &["elliptic-k(1/2)"],
    domain: Domain(&[Above(-1), Below(1)], "-1 < k < 1"),
    exact: &[HALF_PI_AT_ZERO],
    slope: Derivatives(Shape::EvenMonotone, &["(elliptic-e(x)/(1-x^2)-elliptic-k(x))/x"]),
    algorithms: &[(Algorithm::Gauss, Always, Direct(Unary(first_kind), &Numerics::STEPWISE))],
    ..Function::PLAIN
};

/// E is 1 at k = ±1, but its sign is asked for only after the survey has shown that k is not ±1.
#[rustfmt::skip]
pub static ELLIPTIC_E: Function = Function {
    usage: "elliptic-e(k)",
    samples: &["elliptic-e(1/2)"],
    domain: Domain(&[AtLeast(-1), AtMost(1)], "-1 <= k <= 1"),
    signs: &[StaysAbove(1)],
    exact: &[ONE_AT_THE_ENDS, HALF_PI_AT_ZERO],
    slope: Derivatives(Shape::EvenMonotone, &["(elliptic-e(x)-elliptic-k(x))/x"]),
    algorithms: &[(Algorithm::Gauss, Always, Direct(Unary(second_kind), &Numerics::STEPWISE))],
    ..Function::PLAIN
};

const HALF_PI_AT_ZERO: ExactRule =
    ClosedForm(|k, _, _| k[0].has_size(0).then(|| Form::twelfths(6)));
const ONE_AT_THE_ENDS: ExactRule = ClosedForm(|k, _, _| k[0].has_size(1).then(|| Form::number(1)));

const FIRST: OpCounts = OpCounts {
    start: &[Root],
    step: &[Product, Root],
    finish: &[Quotient],
    numbers: 7.0,
};

const SECOND: OpCounts = OpCounts {
    start: &[Root],
    step: &[Square, Product, Root],
    finish: &[Product, Quotient],
    numbers: 11.0,
};

pub fn first_kind(k: Real) -> Arc<dyn Method> {
    Arc::new(FirstKind(k.square()))
}

pub fn second_kind(k: Real) -> Arc<dyn Method> {
    Arc::new(SecondKind(k.square()))
}

/// The method for K, which holds k².
#[derive(Debug)]
struct FirstKind(Real);

/// The method for E, which holds k².
#[derive(Debug)]
struct SecondKind(Real);

/// The mean is about π/(2·log(4/k′)), so the error is below 2^36 times the gap between its two
/// numbers.
fn steps(k_squared: &Real, goal: Goal) -> u64 {
    Agm::steps(k_squared, goal.bits() + 36)
}

impl Method for FirstKind {
    fn cost(&self, goal: Goal) -> Cost {
        let steps = steps(&self.0, goal);
        FIRST.cost(goal, steps).preceded_by([pi::phase(goal)])
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate_after(attempt, steps(&self.0, attempt.goal), pi::enclose, |pi| {
            Period {
                pair: Agm::start(&self.0, attempt.goal.wide_precision()),
                numerator: pi >> 1,
                bias: None,
            }
        })
    }
}

impl Method for SecondKind {
    fn cost(&self, goal: Goal) -> Cost {
        let steps = steps(&self.0, goal);
        SECOND.cost(goal, steps).preceded_by([pi::phase(goal)])
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        iterate_after(attempt, steps(&self.0, attempt.goal), pi::enclose, |pi| {
            SecondKindState {
                agm: Agm::new(&self.0, attempt.goal.wide_precision()),
                half_pi: pi >> 1,
            }
        })
    }
}

struct SecondKindState {
    agm: Agm,
    half_pi: Ball,
}

saved!(SecondKindState { agm, half_pi });

impl SecondKindState {
    fn value(&self, precision: Precision) -> Ball {
        let numerator = self.half_pi.at(precision) * (1 - self.agm.sum.at(precision));
        numerator / self.agm.pair.a(precision)
    }
}

impl Iteration for SecondKindState {
    fn step(&mut self, n: u64) {
        self.agm.step(n);
    }

    /// The mean is too large and the sum too short. The two errors have opposite signs, so the
    /// greater of the gap bound and the halving bound holds.
    fn approximation(&self, n: u64) -> Approximation {
        let value = self.value(ROW_PRECISION);
        let (gap, b) = (self.agm.pair.gap().upper(), self.agm.pair.b(ROW_PRECISION));
        let error = (value.upper() * gap).max(self.half_pi.upper() * Agm::tail(n, gap));
        Approximation::new(value, error / b.lower())
    }

    fn finish(self, _: u64, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        self.value(attempt.goal.wide_precision())
    }
}
