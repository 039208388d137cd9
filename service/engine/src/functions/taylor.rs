//! The exponential, the sine and the logarithm of short numbers, by Taylor's series.
//!
//! A series of N terms is summed by rectangular splitting (Paterson and Stockmeyer; D. M. Smith,
//! 1989), with about 2√N whole products. Each other step only multiplies by a machine word.

use std::f64::consts::LN_2;

use ludolph_arith::{Sealed, poll_cancel};

use crate::attempt::Op::{Pass, Product};
use crate::attempt::{Goal, seconds};
use crate::ball::{Ball, Mag, Precision, Real};

/// Up to this precision Taylor's series is faster than the bit-burst method and the AGM.
pub const SHORT_BITS: u64 = 12_000;
/// These bits absorb the rounding errors of a series.
const GUARD_BITS: u64 = 32;
/// A shortcut takes arguments below 2 to this power. A larger angle should first lose its whole turns.
const MOST_ARGUMENT_BITS: i64 = 16;
/// The bits of a float's approximation that are right.
const FLOAT_BITS: u64 = 48;

/// The argument for a method's shortcut, unless it is too large or the goal is too long.
pub fn argument(x: &Real, goal: Goal) -> Option<Ball> {
    let precision = Precision(goal.bits() + MOST_ARGUMENT_BITS as u64 + GUARD_BITS);
    let x = (goal.bits() <= SHORT_BITS).then(|| x.at(precision))?;
    (x.upper() < Mag::ONE << MOST_ARGUMENT_BITS).then_some(x)
}

/// The sum of c_k·x^k over all k, where c_0 = 1 and `ratio` gives c_(k+1)/c_k as a fraction of size
/// at most 1. It is unknown unless |x| ≤ 1/2.
fn series(x: &Ball, ratio: impl Fn(u64) -> (i64, u64)) -> Ball {
    let (precision, size) = (x.precision(), x.upper());
    if size > Mag::ONE >> 1 {
        return Ball::unknown(precision);
    }
    let point = precision.0;
    let last_place = Mag::ONE >> point as i64;
    // Bounds on the terms, up to the first that is left out.
    let mut bounds = vec![Mag::ONE];
    while let [earlier @ .., bound] = &bounds[..]
        && *bound > last_place
    {
        let (above, below) = ratio(earlier.len() as u64);
        bounds.push(*bound * size * Mag::new((above.abs() as f64 / below as f64).next_up()));
    }
    let terms = bounds.len() as u64 - 1;

    // These are fixed-point numbers. Power j is off by at most 3j last places.
    let width = (terms / 2 + 1).isqrt() as usize;
    let mut powers = vec![
        Sealed::from(1).shifted(point as i64),
        (x.clone() << point as i64).truncated(),
    ];
    for j in 2..=width {
        powers.push(powers[j / 2].mul_high(&powers[j - j / 2], point));
    }
    // Horner's rule, from the last term. The sum so far is `sum`/`divisor`, and is at most 2.
    let (mut sum, mut divisor) = (Sealed::default(), 1_u64);
    for k in (0..terms).rev() {
        let ((above, below), j) = (ratio(k), k as usize % width);
        if divisor.checked_mul(below).is_none() {
            (sum, divisor) = (sum.over_word(divisor), 1);
        }
        if j == width - 1 {
            // The later steps scale this product down, so its lowest bits do not matter.
            let spare = (-bounds[k as usize - j].ceiling()).max(0);
            sum = sum
                .mul_high(&powers[width], point + spare as u64)
                .shifted(spare);
        }
        divisor *= below;
        sum.combine(above, divisor, &powers[j]);
    }
    poll_cancel();

    // No step makes an earlier error larger, and each adds at most 9·width + 3 last places. The
    // terms that are left out halve at least, and the series' slope is at most 4.
    let rounding = last_place * Mag::new((12 * width as u64 * terms) as f64);
    let radius = rounding + (bounds[terms as usize] << 1) + (x.radius() << 2);
    Ball::of(sum.over_word(divisor), -(point as i64), radius, precision)
}

/// An argument is first made smaller than 2 to minus this power. It balances those steps against
/// the terms that they save.
fn gain(bits: u64) -> i64 {
    (bits as f64).cbrt() as i64 * 2 / 3
}

/// Its error is relative to the result.
pub fn exp(x: &Ball) -> Ball {
    let bits = x.precision().0;
    let halvings = (x.upper().ceiling() + gain(bits).max(1)).max(0);
    let x = x.at(Precision(bits + halvings as u64 + GUARD_BITS)) >> halvings;
    (0..halvings).fold(series(&x, |k| (1, k + 1)), |power, _| power.square())
}

/// For an [`argument`]. It triples the angle by sin 3a = sin a·(3 − 4 sin² a).
pub fn sin(x: &Ball) -> Ball {
    let (bits, spread, x) = (x.precision().0, x.radius(), x.clone().exact_midpoint());
    let thirds =
        ((x.upper().ceiling() + gain(bits) / 3 + 1).max(0) as f64 / 3f64.log2()).ceil() as u32;
    // A tripling may make the radius 16 times as large.
    let x = x.at(Precision(bits + 4 * u64::from(thirds) + GUARD_BITS)) / 3_i64.pow(thirds);
    let sine = series(&x.square(), |k| (-1, (2 * k + 2) * (2 * k + 3))) * x;
    (0..thirds)
        .fold(sine, |sine, _| (3 - (sine.square() << 2)) * sine)
        .widened(spread)
}

/// For a positive x. With a float y near the result, log x = y + log(1 − d), where
/// d = 1 − x·e^−y is small.
pub fn log(x: &Ball) -> Ball {
    let precision = Precision(x.precision().0 + GUARD_BITS);
    let near = Ball::float(x.upper().log2() * LN_2, precision);
    let d = 1 - x * exp(&-near.clone());
    near - series(&d, |k| (k as i64 + 1, k + 2)) * d
}

fn series_seconds(terms: u64, bits: u64) -> f64 {
    terms.isqrt() as f64 * seconds(&[Product, Pass], bits)
        + terms as f64 * seconds(&[Pass], bits) / 2.0
}

pub fn exp_seconds(bits: u64) -> f64 {
    let gain = gain(bits) as u64;
    let terms = bits / (gain + u64::from((bits / 16).max(2).ilog2()));
    series_seconds(terms, bits) + (gain + 3) as f64 * seconds(&[Product], bits)
}

pub fn log_seconds(bits: u64) -> f64 {
    exp_seconds(bits) + series_seconds(bits / FLOAT_BITS + 1, bits)
}
