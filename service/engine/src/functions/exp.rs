//! The exponential by the bit-burst method: a Taylor series for each piece of the argument, their
//! product, and a squaring for each halving. Its error is relative to the result.

use std::sync::Arc;

use ludolph_arith::{Sealed, bit_len, side_by_side};

use super::pieces::{ArgumentSplit, whole};
use super::taylor;
use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::series::{Factors, Hypergeometric, Ratio};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static EXP: Function = Function {
    usage: "exp(x)",
    samples: &["exp(1/3)"],
    signs: &[StaysAbove(0), RisesThrough(0, 1)],
    exact: &[ClosedForm(|x, _, fuel| x[0].exp(fuel))],
    slope: Derivatives(Shape::Monotone, &["exp(x)"]),
    algorithms: &[(Algorithm::BitBurst, Always, Direct(Unary(|x| Arc::new(Exp(x))), &NUMERICS))],
    ..Function::PLAIN
};

const NUMERICS: Numerics = Numerics {
    rows: Rows::One,
    error_scale: |size, _| size,
    size_limit: Some(SizeLimit {
        fits: |lower, _| lower < UNDERFLOW_BITS as f64,
        cause: "is too far from 1",
    }),
    needs_absolute_accuracy: true,
    underflows: Exp::underflows,
};

/// The measured peak memory.
const NUMBERS: f64 = 11.0;

/// For x ≤ −2^UNDERFLOW_BITS the result is only bounded, because its exponent might overflow.
const UNDERFLOW_BITS: i64 = 49;

/// The method for exp x, where x is not 0 and is below 2^50.
#[derive(Debug)]
pub struct Exp(pub Real);

fn piece_seconds(split: &ArgumentSplit, span: (u64, u64), goal: Goal) -> f64 {
    split.series_seconds(span, 1.0) + goal.seconds(&[Product, Square])
}

impl Method for Exp {
    fn cost(&self, goal: Goal) -> Cost {
        if Self::underflows(&self.0) {
            return Cost::new([("power", goal.seconds(&[Pass]))], 0.0);
        }
        let split = ArgumentSplit::new(&self.0, goal);
        let series = split
            .spans
            .iter()
            .map(|&span| piece_seconds(&split, span, goal))
            .sum();
        let power = goal.seconds(&[Quotient]) + split.halvings as f64 * goal.seconds(&[Square]);
        Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new([("series", series), ("power", power)], NUMBERS)
        }
    }

    fn shortcut(&self, goal: Goal) -> Option<Ball> {
        Some(taylor::exp(&taylor::argument(&self.0, goal)?))
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        if Self::underflows(&self.0) {
            attempt.phase("power");
            let bound = Mag::ONE >> (1 << UNDERFLOW_BITS);
            return Ball::new(0, attempt.goal.precision()).widened(bound);
        }
        let split = ArgumentSplit::new(&self.0, attempt.goal);
        let root = |attempt: &Attempt<'_>| self.root(&split, attempt);
        attempt.repeat(
            &split.key(&self.0),
            split.halvings as u64,
            root,
            |power, _, _| {
                attempt.advance(1.0 / (split.halvings + 2) as f64);
                power.square()
            },
        )
    }
}

impl Exp {
    fn underflows(x: &Real) -> bool {
        let x = x.at(Precision(64));
        x.is_negative() && x.lower() >= Mag::ONE << UNDERFLOW_BITS
    }

    /// The exponential of the halved argument.
    fn root(&self, split: &ArgumentSplit, attempt: &Attempt<'_>) -> Ball {
        let precision = split.precision();
        attempt.phase("series");
        let one = [1, 1].map(|one| Ball::new(one, precision));
        let value = |u: Sealed, v: Sealed, attempt: &Attempt<'_>| {
            // exp(u/v) = v·Σ k/(v·k) · Π u/(v·j).
            let series = Hypergeometric::new(
                [1, 0],
                Factors::new(v.clone(), &[(1, 0, 1)]),
                Factors::new(u, &[]),
            );
            let Ratio { t, q } =
                series.sum(attempt, series.terms(split.bits + bit_len(&v)), precision);
            [t * whole(&v, precision), q]
        };
        let times = |[above, below]: [Ball; 2], [t, q]: [Ball; 2]| {
            side_by_side(2 * precision.0, || t * above, || q * below).into()
        };
        let seconds = |span| piece_seconds(split, span, attempt.goal);
        let ([above, below], rest) = split.fold(attempt, &self.0, one, seconds, value, times);
        attempt.phase("power");
        let neglected = match rest.upper() {
            size if size <= Mag::ONE => size * size,
            _ => Mag::INFINITE,
        };
        let above = &above * rest.widened(neglected) + above;
        if self.0.is_negative() {
            below / above
        } else {
            above / below
        }
    }
}
