//! Γ, its logarithm and its logarithmic derivative ψ, by Stirling's series at z = x + n:
//!
//! log Γ(z) = (z − 1/2)·log z − z + log(2π)/2 + T(0),  ψ(z) = log z − (1/2 + T(1))/z
//!
//! T(s) is the sum of the [Euler–Maclaurin corrections](crate::summation::euler_maclaurin). The way
//! back to x is Γ(z) = Γ(x)·x·(x + 1)…(x + n − 1).

use std::sync::Arc;

use rug::Integer;

use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{self, Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Precision, Real};
use crate::functions::elementary::{self, exp, log};
use crate::pi;
use crate::summation::euler_maclaurin::{Corrections, head, head_and_tail, in_groups};
use crate::symbolic::prelude::*;

pub const GAMMA: Primitive = Primitive(
    Unary(|x| Arc::new(Stirling(Wanted::Gamma, x))),
    &Numerics {
        error_scale: |size, _| size,
        size_limit: Some(SizeLimit {
            fits: |_, upper| upper < 40.0,
            cause: "has too large an argument",
        }),
        ..Numerics::ONE_ROW
    },
);
pub const LOG_GAMMA: Primitive = Primitive(
    Unary(|x| Arc::new(Stirling(Wanted::Log, x))),
    &Numerics::ONE_ROW,
);
pub const DIGAMMA: Primitive = Primitive(
    Unary(|x| Arc::new(Stirling(Wanted::Digamma, x))),
    &Numerics::ONE_ROW,
);

/// The bits that each power of z gains. A factor of the product is cheaper than a term of ψ's sum.
const PRODUCT_GAIN: f64 = 5.5;
const SUM_GAIN: f64 = 4.0;
/// The product has blocks of one factor for this many bits of precision, and of this many at most.
const BITS_PER_FACTOR: u64 = 2048;
const MOST_FACTORS: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Wanted {
    Gamma,
    Log,
    Digamma,
}

/// x is no pole, and is positive for the logarithm.
#[derive(Debug)]
struct Stirling(Wanted, Real);

impl Stirling {
    fn s(&self) -> Real {
        i32::from(self.0 == Wanted::Digamma).into()
    }

    /// The corrections, and n.
    fn plan(&self, goal: Goal) -> (Corrections, u64) {
        let gain = if self.0 == Wanted::Digamma {
            SUM_GAIN
        } else {
            PRODUCT_GAIN
        };
        let x = self.1.at(Precision(64));
        let log2_x = if x.is_negative() {
            0.0
        } else {
            x.lower().log2()
        };
        let corrections = Corrections::new(goal.bits() as f64 + 8.0, &self.s(), log2_x, gain);
        (corrections, corrections.steps_from(&self.1))
    }

    /// The factors in a block. Those of a negative x would cancel once they are multiplied out.
    fn width(&self, precision: Precision) -> u64 {
        match self.1.exact().is_some() || self.1.is_negative() {
            true => 1,
            false => (precision.0 / BITS_PER_FACTOR).clamp(1, MOST_FACTORS),
        }
    }

    /// x·(x + 1)…, with `count` factors. Each block is a polynomial with short coefficients, and so
    /// needs only one long product beside a table of powers.
    fn rising(&self, attempt: &Attempt<'_>, count: u64, precision: Precision) -> Ball {
        let (x, width) = (self.1.rounded(precision), self.width(precision));
        let powers =
            std::iter::successors(Some(Ball::new(1, precision)), |power| Some(power.times(&x)));
        let powers = Vec::from_iter(powers.take(if width > 1 { width as usize + 1 } else { 0 }));
        let block = |block: u64| {
            if width == 1 {
                return x.clone() + block;
            }
            let mut coefficients = vec![Integer::from(1)];
            for k in block * width..count.min((block + 1) * width) {
                coefficients.insert(0, Integer::new());
                for i in 1..coefficients.len() {
                    let (lower, higher) = coefficients.split_at_mut(i);
                    lower[i - 1] += &higher[0] * k;
                }
            }
            let terms = coefficients.into_iter().zip(&powers);
            let terms = terms.map(|(c, power)| power * Ball::new(c, precision));
            Real::Ball(terms.fold(Ball::new(0, precision), |sum, term| sum + term))
        };
        let start = (Ball::new(1, precision), count.div_ceil(width));
        in_groups(attempt, start, &block, |a, b| a * b)
    }
}

impl Method for Stirling {
    fn cost(&self, goal: Goal) -> Cost {
        let ((corrections, count), bits) = (self.plan(goal), goal.precision().0);
        let (is_exact, width) = (
            self.1.exact().is_some(),
            self.width(goal.precision()) as f64,
        );
        let step = match self.0 {
            _ if is_exact => attempt::seconds(&[Pass; 4], 64) + goal.seconds(&[Pass]) / 2.0,
            Wanted::Digamma => goal.seconds(&[Quotient, Pass, Pass]),
            _ => goal.seconds(&[Pass; 3]) * (1.0 + width / 16.0) + goal.seconds(&[Product]) / width,
        };
        let (tail, numbers) = corrections.cost(bits, if is_exact { 0.0 } else { 1.0 });
        let ends = 3.0 * elementary::log_seconds(bits) + elementary::exp_seconds(bits);
        let seconds = count as f64 * step + tail + ends;
        Cost::of_slow_series(goal, seconds, 0.8, numbers + width + 30.0, bits)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let ((corrections, count), precision) = (self.plan(attempt.goal), attempt.goal.precision());
        attempt.phase("series");
        let x = self.1.rounded(precision);
        let z = x.clone() + count;
        let ball = z.at(precision);
        let remainder = corrections.remainder(ball.lower());
        let series = || {
            let [sum, _] = corrections.sum(&self.s(), &z, precision, false);
            sum
        };
        let half = Ball::new(1, precision) >> 1;
        if self.0 == Wanted::Digamma {
            let reciprocals =
                || log(&ball) - head(attempt, count, precision, &|k| 1 / (x.clone() + k));
            let (start, series) = head_and_tail(precision, reciprocals, series);
            return (start - (series + half).over(&z)).widened(remainder);
        }
        let start = || {
            let root = log(&(pi::to_precision(precision) << 1)) >> 1;
            let leading = (&ball - half) * (log(&ball) - 1) + root - (Ball::new(1, precision) >> 1);
            (leading, self.rising(attempt, count, precision))
        };
        let ((leading, rising), series) = head_and_tail(precision, start, series);
        let logarithm = (leading + series).widened(remainder);
        match self.0 {
            Wanted::Gamma => exp(&logarithm) / rising,
            _ => logarithm - log(&rising),
        }
    }
}
