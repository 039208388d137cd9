//! Bernoulli numbers. The first few come from the tangent numbers, and a later one from
//!
//! |B_n| = 2·n!·ζ(n)/(2π)^n
//!
//! By the theorem of von Staudt and Clausen, B_n + Σ 1/p is whole, where p runs over the primes for
//! which p − 1 divides n. So a few bits after the point give it exactly, and the rest are a check.

use std::f64::consts::{LOG2_E, TAU};
use std::sync::LazyLock;

use ludolph_arith::{self as arith, StopReason};
use rug::integer::IsPrime;
use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{Work, seconds};
use crate::ball::{Ball, Mag, Precision};
use crate::pi;

/// B_2j is kept for j up to this.
const KEPT: u64 = 64;
static FIRST: LazyLock<Vec<Rational>> = LazyLock::new(|| exact(KEPT as usize));
/// The bits after the point to which a later one is worked out, and how many of them must be zero.
const GUARD_BITS: u64 = 80;
const CHECKED_BITS: i64 = 40;
/// The powers in ζ(n) are shortened once they have this many needless bits.
const SLACK_BITS: u64 = 256;

/// B_2, B_4 and so on up to B_2·count, by Brent and Harvey's recurrence. It takes count²/2 steps.
pub fn exact(count: usize) -> Vec<Rational> {
    let mut tangents =
        Vec::from_iter((0..count as u32).map(|k| Integer::from(Integer::factorial(k))));
    for k in 1..count {
        for j in k..count {
            tangents[j] = Integer::from(&tangents[j - 1] * (j - k)) + &tangents[j] * (j - k + 2);
        }
    }
    let number = |(tangent, j): (Integer, u32)| {
        let power = Integer::from(1) << (2 * j);
        let above = tangent * (2 * j) * if j % 2 == 1 { 1 } else { -1 };
        Rational::from((above, Integer::from(&power - 1u32) * power))
    };
    tangents.into_iter().zip(1..).map(number).collect()
}

/// The price for planning of [`exact`].
pub fn exact_work(count: u32) -> Work {
    Work::time(u64::from(count).pow(2) * (80 + u64::from(count) / 2))
}

/// log₂ of |B_2j|, or a little more.
pub fn log2_size(j: u64) -> f64 {
    let n = 2.0 * j as f64;
    n * ((n / TAU).log2() - LOG2_E) + (TAU * n).log2() / 2.0 + 2.0
}

fn working_bits(j: u64) -> u64 {
    log2_size(j) as u64 + GUARD_BITS
}

/// How many odd k ≥ 3 have a k^-2j that matters in ζ(2j).
fn odd_terms(j: u64) -> usize {
    ((working_bits(j) as f64 / (2 * j) as f64).exp2() / 2.0) as usize
}

/// The seconds for all of B_2 to B_2·count, and the bits that are in memory meanwhile.
pub fn cost(count: u64) -> (f64, u64) {
    let (later, middle) = (count.saturating_sub(KEPT), count / 2 + KEPT / 2);
    let (bits, terms) = (working_bits(middle), odd_terms(middle) as f64);
    let each = seconds(&[Product, Product, Quotient], bits) + terms * seconds(&[Pass], bits / 4);
    (
        later as f64 * each,
        (odd_terms(count.max(KEPT)) as u64 / 4 + 8) * working_bits(count.max(KEPT)),
    )
}

/// B_2j, for j from some count down to 1.
pub struct Descending {
    j: u64,
    by_zeta: Option<ByZeta>,
}

impl Descending {
    pub fn new(count: u64) -> Self {
        let by_zeta = (count > KEPT).then(|| ByZeta::new(count));
        Self { j: count, by_zeta }
    }

    pub fn next(&mut self, precision: Precision) -> Ball {
        let j = self.j;
        self.j -= 1;
        match &mut self.by_zeta {
            Some(by_zeta) if j > KEPT => by_zeta.next(j, precision),
            _ => Ball::ratio(&FIRST[j as usize - 1], precision),
        }
    }
}

/// The state for B_n, from which that for B_{n−2} follows by short products.
struct ByZeta {
    /// 2·n!/(2π)^n, and (2π)².
    factor: Ball,
    square: Ball,
    /// 2^`point`/k^n for k = 3, 5, 7 and so on, each within `error`.
    powers: Vec<Integer>,
    point: u64,
    error: Mag,
}

impl ByZeta {
    fn new(j: u64) -> Self {
        let (n, point) = (2 * j as u32, working_bits(j));
        let precision = Precision(point + GUARD_BITS);
        let square = (pi::to_precision(precision) << 1).square();
        let factorial = Ball::new(Integer::from(Integer::factorial(n)), precision);
        let power = |k: u32| {
            arith::poll_cancel();
            (Integer::from(1) << point as usize) / Integer::from(k).pow(n)
        };
        Self {
            factor: (factorial << 1) / square.pow(j),
            square,
            powers: (3..).step_by(2).take(odd_terms(j)).map(power).collect(),
            point,
            error: Mag::ONE,
        }
    }

    fn next(&mut self, j: u64, precision: Precision) -> Ball {
        let (n, working) = (2 * j, Precision(working_bits(j) + GUARD_BITS));
        let (count, omitted) = (
            self.powers.len() as f64,
            3.0 + 2.0 * self.powers.len() as f64,
        );
        // The omitted odd terms add up to less than twice the first of them, which has a k below n.
        let error = ((self.error * Mag::new(count)) >> self.point as i64)
            + Mag::exp2(1.0 - n as f64 * omitted.log2());
        let odd =
            Ball::new(self.powers.iter().rev().sum::<Integer>(), working) >> self.point as i64;
        let factor = self.factor.at(working);
        let size =
            (&factor * odd.widened(error) + &factor) / (1 - (Ball::new(1, working) >> n as i64));

        let fraction = staudt_clausen(n);
        let signed = if j % 2 == 1 { size } else { -size };
        let sum = signed + Ball::ratio(&fraction, Precision(2 * GUARD_BITS));
        let half = Ball::new(if sum.is_negative() { -1 } else { 1 }, working) >> 1;
        let whole = Ball::new((&sum + half).truncated(), working);
        if (sum - &whole).upper() > Mag::ONE >> CHECKED_BITS {
            arith::stop(StopReason::CheckFailed("a Bernoulli number"));
        }
        self.factor = factor * self.square.at(working) / (n * (n - 1)) as i64;
        self.step_powers(j - 1);
        let below = Ball::new(fraction.denom(), precision);
        (whole.at(precision) * &below - Ball::new(fraction.numer(), precision)) / below
    }

    fn step_powers(&mut self, j: u64) {
        self.powers.truncate(odd_terms(j));
        let excess = Some(self.point - working_bits(j)).filter(|&bits| bits >= SLACK_BITS);
        for (power, k) in self.powers.iter_mut().zip((3u64..).step_by(2)) {
            *power *= k * k;
            *power >>= excess.unwrap_or(0) as usize;
        }
        let largest = Mag::new(1.0 + 2.0 * self.powers.len() as f64);
        self.error = ((self.error * largest * largest) >> excess.unwrap_or(0) as i64) + Mag::ONE;
        self.point -= excess.unwrap_or(0);
    }
}

/// Σ 1/p over the primes p for which p − 1 divides n.
fn staudt_clausen(n: u64) -> Rational {
    let small = (1..=n.isqrt()).filter(|&d| n.is_multiple_of(d));
    let divisors = small.flat_map(|d| [Some(d), (d * d < n).then_some(n / d)]);
    let primes = divisors.flatten().map(|d| Integer::from(d + 1));
    let primes = primes.filter(|p| p.is_probably_prime(1) != IsPrime::No);
    primes.map(|p| Rational::from(p).recip()).sum()
}

/// ζ(2j), with its j, for j from `count` down to 1.
pub fn even_zetas(count: u64, precision: Precision) -> impl Iterator<Item = (u64, Ball)> {
    let square = (pi::to_precision(precision) << 1).square();
    let factorial = Ball::new(
        Integer::from(Integer::factorial(2 * count as u32)),
        precision,
    );
    let (mut factor, mut numbers) = ((square.pow(count) / factorial) >> 1, Descending::new(count));
    let inverse = 1 / square;
    (1..=count).rev().map(move |j| {
        let zeta = numbers.next(precision) * &factor;
        factor = &factor * &inverse * (2 * j * (2 * j - 1)) as i64;
        (j, if j % 2 == 1 { zeta } else { -zeta })
    })
}
