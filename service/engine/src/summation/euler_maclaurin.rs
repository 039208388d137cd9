//! The Euler–Maclaurin formula for a power, and so for Stirling's series:
//!
//! Σ_{k≥0} (z + k)^−s = z^−s·(z/(s − 1) + 1/2 + s·T) + R,  T = Σ_{j=1}^M B_2j/(2j)! · (s + 1)_{2j−2}·z^(1−2j)
//!
//! For z ≥ 1 and s + 2M ≥ 3, both R and its derivative in s are at most
//! 4·(|s| + 1 + M)^2M·(2πz)^−2M·z^(2−s) in size.

use std::f64::consts::TAU;
use std::ops::Range;

use ludolph_arith as arith;

use super::bernoulli::{self, Descending};
use crate::attempt::Op::{Pass, Product};
use crate::attempt::{Attempt, seconds};
use crate::ball::{Ball, Mag, Precision, Real, height};

/// Rationals are added or multiplied exactly up to this length, and as balls from then on.
const EXACT_BITS: u64 = 2048;
/// Numbers of fewer bits are not worth another thread.
pub const SHARED_BITS: u64 = 4096;
/// The head of a long sum has this many groups of terms, and takes about this share of its time.
const GROUPS: u64 = 16;
const HEAD_SHARE: f64 = 0.7;
/// Each correction keeps this many bits more than its size suggests.
const SPARE_BITS: u64 = 128;

/// The number M of corrections, and the z from which they are enough.
#[derive(Clone, Copy, Debug)]
pub struct Corrections {
    pub count: u64,
    pub least_z: f64,
    /// The least s, and the greatest |s|.
    s: [f64; 2],
}

impl Corrections {
    /// For a remainder of 2^-`bits`, where z is at least 2^`log2_z` anyway. Each power of z gains about
    /// `gain` bits: more means fewer corrections, and a larger z.
    pub fn new(bits: f64, s: &Real, log2_z: f64, gain: f64) -> Self {
        let s = s.at(Precision(64));
        let size = s.upper().log2().exp2() * (1.0 + 1e-9);
        let least = s.to_f64() - s.radius().log2().exp2() - 1e-9 * (size + 1.0);
        let fewest = ((3.0 - least) / 2.0).max(0.0) + 1.0;
        let needed = |count: f64| {
            let factors = 2.0 * count * ((size + 1.0 + count) / TAU).log2();
            ((bits + 2.0 + factors) / (2.0 * count + least - 2.0)).max(0.0)
        };
        // For a negative s, the powers only start to gain after the fewest corrections.
        let mut count = (4.0 * fewest + bits / (2.0 * gain)).ceil();
        while let fewer = (count * 0.8).floor()
            && fewer >= fewest
            && needed(fewer) <= (log2_z - 0.01).max(needed(count))
        {
            count = fewer;
        }
        Self {
            count: count as u64,
            least_z: needed(count).exp2() + 0.01,
            s: [least, size],
        }
    }

    /// The whole steps from `x` to a z that is large enough.
    pub fn steps_from(self, x: &Real) -> u64 {
        let x = x.at(Precision(64));
        match x.is_negative() {
            true => (self.least_z + x.upper().log2().exp2()).ceil() as u64,
            false => (self.least_z - x.lower().log2().exp2()).ceil() as u64,
        }
    }

    /// The bound on R, where z is at least `z`.
    pub fn remainder(self, z: Mag) -> Mag {
        let (order, [least, size]) = (2.0 * self.count as f64, self.s);
        if z < Mag::ONE {
            return Mag::INFINITE;
        }
        let factors = Mag::new((size + 1.0 + self.count as f64) / TAU).pow(2 * self.count);
        // The margin covers the roundings of these floats.
        (factors * Mag::exp2((2.0 - least - order) * z.log2() * (1.0 - 1e-12))) << 3
    }

    /// T, and its derivative in s if that is wanted. By Horner's rule, each correction has only the
    /// bits that it needs.
    pub fn sum(self, s: &Real, z: &Real, precision: Precision, with_slope: bool) -> [Ball; 2] {
        let (inverse_square, log2_z) = (1 / z.square(), z.size().log2());
        // log₂ of the factor by which the correction j + 1 is smaller than j, without their B.
        let gain = |j: u64| {
            let n = 2.0 * j as f64;
            2.0 * (log2_z - ((self.s[1] + n + 1.0) / (n + 1.0)).log2())
        };
        let mut level = -(1..self.count).map(gain).sum::<f64>();
        let mut numbers = Descending::new(self.count);
        let [mut sum, mut slope] = [0, 0].map(|zero| Ball::new(zero, precision));
        for j in (1..=self.count).rev() {
            let needless = -(level + bernoulli::log2_size(j)) as u64;
            let own = Precision(precision.0.saturating_sub(needless) + SPARE_BITS);
            let (s, w) = (s.rounded(own), inverse_square.rounded(own));
            let below = Real::from((2 * j + 1) * (2 * j + 2));
            let ratio = (s.clone() + (2 * j - 1)) * (s.clone() + 2 * j) / below.clone();
            sum = sum.at(own).times(&w);
            if with_slope {
                let ratio_slope = (s * 2 + (4 * j - 1)) / below;
                slope = slope.at(own).times(&w).times(&ratio) + sum.times(&ratio_slope);
            }
            sum = sum.times(&ratio) + numbers.next(own);
            level += gain(j.max(2) - 1);
        }
        [sum, slope].map(|sum| sum.over(z) >> 1)
    }

    /// The seconds of [`Self::sum`] with this many long `products` in each correction, and its peak
    /// memory in numbers.
    pub fn cost(self, bits: u64, products: f64) -> (f64, f64) {
        let (numbers, held_bits) = bernoulli::cost(self.count);
        let each = seconds(&[Pass; 12], bits / 2) + products * seconds(&[Product], bits / 2);
        (
            numbers + self.count as f64 * each,
            10.0 + held_bits as f64 / bits as f64,
        )
    }
}

/// Combines the `term`s in a balanced tree, which threads share. There must be one at least.
pub fn fold(
    terms: Range<u64>,
    precision: Precision,
    term: &(dyn Fn(u64) -> Real + Sync),
    combine: fn(Real, Real) -> Real,
) -> Real {
    let (count, middle) = (terms.end - terms.start, terms.start.midpoint(terms.end));
    if count == 1 {
        arith::poll_cancel();
        return term(terms.start);
    }
    let half = |terms| move || fold(terms, precision, term, combine);
    let (left, right) = (half(terms.start..middle), half(middle..terms.end));
    let (left, right) = match count >= 16 && precision.0 >= SHARED_BITS {
        true => arith::join(left, right),
        false => (left(), right()),
    };
    match combine(left, right) {
        Real::Exact(x) if height(&x) > EXACT_BITS => Real::Ball(Ball::ratio(&x, precision)),
        result => result,
    }
}

/// Combines `start` and `count` terms, from term 0 on, in groups that a later run need not repeat.
/// That counts as most of the attempt's phase.
pub fn in_groups(
    attempt: &Attempt<'_>,
    (start, count): (Ball, u64),
    term: &(dyn Fn(u64) -> Real + Sync),
    combine: fn(Real, Real) -> Real,
) -> Ball {
    let precision = start.precision();
    let groups = count.min(if precision.0 >= EXACT_BITS { GROUPS } else { 1 });
    let add_group = |all: Ball, n: u64, _: &Attempt<'_>| {
        let group = fold(
            (n - 1) * count / groups..n * count / groups,
            precision,
            term,
            combine,
        );
        attempt.advance(HEAD_SHARE / groups as f64);
        combine(Real::Ball(all), group).at(precision)
    };
    attempt.repeat(&[count], groups, |_| start, add_group)
}

/// The sum of `count` terms, likewise.
pub fn head(
    attempt: &Attempt<'_>,
    count: u64,
    precision: Precision,
    term: &(dyn Fn(u64) -> Real + Sync),
) -> Ball {
    in_groups(attempt, (Ball::new(0, precision), count), term, |a, b| {
        a + b
    })
}

/// Runs a sum's head and its tail side by side, if their numbers are long.
pub fn head_and_tail<H: Send, T: Send>(
    precision: Precision,
    head: impl FnOnce() -> H + Send,
    tail: impl FnOnce() -> T + Send,
) -> (H, T) {
    match precision.0 >= SHARED_BITS {
        true => {
            let (tail, head) = arith::join(tail, head);
            (head, tail)
        }
        false => (head(), tail()),
    }
}
