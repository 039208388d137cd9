//! Balls from rationals and floats, and whole numbers from balls.

use ludolph_arith::{shifted, twos};
use rug::{Integer, Rational};

use super::{Ball, Mag, Precision};

/// √x, if it is rational.
pub fn rational_root(x: &Rational) -> Option<Rational> {
    let root = |n: &Integer| n.is_perfect_square().then(|| n.clone().sqrt());
    Some(Rational::from((root(x.numer())?, root(x.denom())?)))
}

impl Ball {
    /// It is exact, and short, if the denominator is a power of two.
    pub fn ratio(x: &Rational, precision: Precision) -> Self {
        let numerator = Self::from_ref(x.numer(), precision);
        if x.denom().is_power_of_two() {
            return numerator >> twos(x.denom()) as i64;
        }
        numerator / Self::from_ref(x.denom(), precision)
    }

    /// √x, for x ≥ 0.
    pub fn root(x: &Rational, precision: Precision) -> Self {
        match rational_root(x) {
            Some(root) => Self::ratio(&root, precision),
            None => Self::ratio(x, precision).sqrt(),
        }
    }

    /// Exactly `x`, which is finite.
    pub fn float(x: f64, precision: Precision) -> Self {
        Self::ratio(&Rational::from_f64(x).expect("a finite number"), precision)
    }

    /// The midpoint, truncated toward zero.
    pub fn truncated(&self) -> Integer {
        shifted(&self.mantissa, self.exponent)
    }

    /// Whether the midpoint is negative.
    pub fn is_negative(&self) -> bool {
        self.mantissa.is_negative()
    }

    /// At least the radius over the magnitude of the midpoint.
    pub fn relative_radius(&self) -> Mag {
        self.radius / self.lower()
    }
}
