//! The exponential, the logarithm and powers from a ball of any width to a ball of its precision, as
//! parts of other methods. Short numbers go by Taylor's series, and long ones by the usual methods.

use std::f64::consts::LOG2_E;

use rug::Integer;
use rug::ops::Pow;

use super::exp::Exp;
use super::taylor::{self, SHORT_BITS};
use super::{log, power};
use crate::attempt::Op::{Pass, Product, Root};
use crate::attempt::{Goal, Method, enclose_unseen, seconds};
use crate::ball::{Ball, Mag, Precision, Real, height};

/// A larger argument of the exponential would overflow the exponent.
const MOST_BITS: i64 = 48;
/// A power with a larger denominator goes by the logarithm.
const MOST_INDEX: u32 = 10_000;
/// A whole power of a rational stays exact up to this length.
const EXACT_BITS: u64 = 2048;

fn unseen(method: &dyn Method, bits: u64) -> Ball {
    let goal = Goal::of_bits(bits);
    enclose_unseen(method, goal, method.cost(goal))
}

/// Its error is relative to the result.
pub fn exp(x: &Ball) -> Ball {
    let (precision, middle) = (x.precision(), x.clone().exact_midpoint());
    if x.is_negative() && x.lower() >= Mag::ONE << (MOST_BITS - 1) {
        return Ball::new(0, precision).widened(Mag::ONE >> (1 << (MOST_BITS - 1)));
    } else if x.upper() >= Mag::ONE << MOST_BITS {
        return Ball::unknown(precision);
    }
    let value = match precision.0 > SHORT_BITS && !middle.upper().is_zero() {
        true => unseen(&Exp(Real::Ball(middle)), precision.0),
        false => taylor::exp(&middle),
    };
    // e^r − 1 is below r + r² for r ≤ 1, and below e^r always.
    let spread = match x.radius() {
        r if r <= Mag::ONE => r + r * r,
        r => Mag::exp2(r.log2().exp2() * LOG2_E * 1.001),
    };
    let error = value.upper() * spread;
    value.at(precision).widened(error)
}

/// A ball that is not positive gives an unknown result.
pub fn log(x: &Ball) -> Ball {
    let (precision, middle) = (x.precision(), x.clone().exact_midpoint());
    if x.is_negative() || x.lower().is_zero() {
        return Ball::unknown(precision);
    }
    let value = match precision.0 > SHORT_BITS {
        true => unseen(&*log::log(Real::Ball(middle)), precision.0),
        false => taylor::log(&middle),
    };
    value.at(precision).widened(x.relative_radius())
}

/// The whole part of a rational exponent, and the numerator and the denominator of the rest, if
/// roots are the faster way to that power.
fn by_roots(exponent: &Real) -> Option<(i32, u32, u32)> {
    let (rest, whole) = exponent.exact()?.clone().fract_floor(Integer::new());
    let index = rest.denom().to_u32().filter(|&index| index <= MOST_INDEX)?;
    Some((whole.to_i32()?, rest.numer().to_u32()?, index))
}

/// The base must be positive unless the exponent is whole.
pub fn power(base: &Real, exponent: &Real, precision: Precision) -> Real {
    let Some((whole, times, index)) = by_roots(exponent) else {
        return Real::Ball(exp(&log(&base.at(precision)).times(exponent)));
    };
    let size = u64::from(whole.unsigned_abs());
    let power = match base {
        Real::Exact(x) if height(x) * size <= EXACT_BITS => x.clone().pow(whole).into(),
        _ if whole < 0 => Real::Ball(1 / base.at(precision).pow(size)),
        _ => Real::Ball(base.at(precision).pow(size)),
    };
    match (index, base.at(precision)) {
        (1, _) => power,
        (_, base) if base.lower().is_zero() => Real::Ball(Ball::unknown(precision)),
        (_, base) => Real::Ball(power::root(&base, index).pow(times.into()).times(&power)),
    }
}

pub fn exp_seconds(bits: u64) -> f64 {
    match bits > SHORT_BITS {
        true => Exp(sample()).cost(Goal::of_bits(bits)).seconds(),
        false => taylor::exp_seconds(bits),
    }
}

pub fn log_seconds(bits: u64) -> f64 {
    match bits > SHORT_BITS {
        true => log::log(sample()).cost(Goal::of_bits(bits)).seconds(),
        false => taylor::log_seconds(bits),
    }
}

/// The seconds for a power of a base that is a short rational, or else a ball.
pub fn power_seconds(is_short: bool, exponent: &Real, bits: u64) -> f64 {
    let Some((whole, times, index)) = by_roots(exponent) else {
        return log_seconds(bits) + exp_seconds(bits);
    };
    let (goal, size) = (Goal::of_bits(bits), whole.unsigned_abs().max(1));
    let whole = match is_short && u64::from(size) * 16 <= EXACT_BITS {
        true => (1.0 + f64::from(size) / 4.0) * goal.seconds(&[Pass]) + seconds(&[Pass; 4], 64),
        false => power::seconds(size, goal) + goal.seconds(&[Product; 3]),
    };
    match index {
        1 => whole,
        2 => whole + goal.seconds(&[Root]),
        _ => whole + power::root_seconds(index, goal) + power::seconds(times, goal),
    }
}

fn sample() -> Real {
    Real::Ball(Ball::new(7, Precision(64)))
}
