//! A ball as an interval: its ends, its sign and its whole part.

use std::cmp::Ordering;

use rug::{Integer, Rational};

use super::{Ball, Mag, Precision};

/// An end is given as a rational only below 2 to this power, and to this many bits after the point.
const RATIONAL_BITS: i64 = 1 << 17;

impl Ball {
    /// The ball of all numbers.
    pub fn unknown(precision: Precision) -> Self {
        Self::new(0, precision).widened(Mag::INFINITE)
    }

    pub fn is_finite(&self) -> bool {
        self.radius.is_finite()
    }

    /// The sign that all its numbers have, if they have the same and none is zero.
    pub fn sign(&self) -> Option<Ordering> {
        (!self.lower().is_zero()).then(|| self.mantissa.cmp0())
    }

    /// The midpoint, roughly.
    pub fn to_f64(&self) -> f64 {
        self.size().log2().exp2() * if self.is_negative() { -1.0 } else { 1.0 }
    }

    /// Narrow balls around its least and its greatest number. It must be finite.
    pub fn ends(&self) -> [Self; 2] {
        let middle = self.clone().exact_midpoint();
        if self.radius.is_zero() {
            return [middle.clone(), middle];
        }
        let (mantissa, exponent) = self.radius.parts();
        let radius = Self::float(mantissa, self.precision) << exponent;
        [&middle - &radius, middle + radius]
    }

    /// A ball that contains both, and all numbers between them.
    pub fn hull(&self, other: &Self) -> Self {
        let middle = ((self + other) >> 1).exact_midpoint();
        let radius = (self - &middle).upper().max((other - &middle).upper());
        middle.widened(radius)
    }

    /// A lower and an upper bound on its numbers, unless those are huge.
    pub fn rational_ends(&self) -> Option<[Rational; 2]> {
        (self.upper() < Mag::ONE << RATIONAL_BITS).then_some(())?;
        let ball = self.aligned(self.exponent.max(-RATIONAL_BITS));
        let scaled = |x: Rational, exponent: i64| match x.is_zero() {
            true => x,
            false => x << exponent as i32,
        };
        let middle = scaled(Rational::from(&*ball.mantissa), ball.exponent);
        let (mantissa, exponent) = ball.radius.parts();
        let radius = scaled(Rational::from_f64(mantissa)?, exponent.max(-RATIONAL_BITS));
        Some([Rational::from(&middle - &radius), middle + radius])
    }

    /// The floors of its least and its greatest number.
    pub fn floors(&self) -> Option<[Integer; 2]> {
        let floor = |end: Rational| end.floor().into_numer_denom().0;
        Some(self.rational_ends()?.map(floor))
    }
}
