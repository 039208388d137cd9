//! Magnitudes: coarse non-negative numbers with a 64-bit exponent, for error bounds.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Shl, Shr};

use ludolph_arith::bit_len;
use rug::Integer;

/// The number `mantissa` · 2^`exponent`. The operators round up, so upper bounds give an upper
/// bound, provided that a divisor is a lower bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mag {
    /// In [1, 2), or else zero or infinite with the matching exponent.
    mantissa: f64,
    exponent: i64,
}

/// The exponent of infinity, and negated that of zero. No real exponent reaches it, and sums of it
/// do not overflow.
const FAR: i64 = 1 << 60;

impl Mag {
    pub const ZERO: Self = Self::of(0.0, -FAR);
    pub const ONE: Self = Self::of(1.0, 0);
    pub const INFINITE: Self = Self::of(f64::INFINITY, FAR);

    const fn of(mantissa: f64, exponent: i64) -> Self {
        Self { mantissa, exponent }
    }

    /// Exactly `x`, which is not negative.
    pub fn new(x: f64) -> Self {
        if x == 0.0 {
            return Self::ZERO;
        }
        if !x.is_finite() {
            return Self::INFINITE;
        }
        let bits = x.max(f64::MIN_POSITIVE).to_bits();
        let mantissa = f64::from_bits(bits % (1 << 52) + 1f64.to_bits());
        Self::of(mantissa, (bits >> 52) as i64 - 1023)
    }

    /// At least 2^`log2`, even if `log2` is off by a few roundings.
    pub fn exp2(log2: f64) -> Self {
        let log2 = log2 + log2.abs() * 1e-14 + 1e-9;
        Self::new((log2 - log2.floor()).exp2()) << log2.floor() as i64
    }

    /// A lower and an upper bound on the magnitude of `x`.
    pub fn bounds_of(x: &Integer) -> (Self, Self) {
        let dropped = bit_len(x).saturating_sub(52) as i64;
        let limbs = x.as_limbs()[dropped as usize / 64..].iter().rev();
        let top = limbs.fold(0, |high, &limb| high << 64 | u128::from(limb));
        let top = (top >> (dropped % 64)) as u64 as f64;
        let above = if dropped > 0 { top + 1.0 } else { top };
        (Self::new(top) << dropped, Self::new(above) << dropped)
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    /// The least e for which this is below 2^e. Very large in size for zero and infinity.
    pub fn ceiling(self) -> i64 {
        self.exponent + 1
    }

    /// Good to about 2^-52 of its size.
    pub fn log2(self) -> f64 {
        self.mantissa.log2() + self.exponent as f64
    }

    /// Exactly this number, as m and e of m·2^e.
    pub fn parts(self) -> (f64, i64) {
        (self.mantissa, self.exponent)
    }

    pub fn min(self, other: Self) -> Self {
        if self <= other { self } else { other }
    }

    pub fn max(self, other: Self) -> Self {
        if self >= other { self } else { other }
    }

    /// At most `self` − `other`, or zero.
    pub fn lower_difference(self, other: Self) -> Self {
        if other >= self {
            return Self::ZERO;
        }
        let difference = self.mantissa - other.scaled_to(self.exponent);
        Self::new(difference.next_down().max(0.0)) << self.exponent
    }

    /// At least its n-th power.
    pub fn pow(self, n: u64) -> Self {
        let bits = (0..u64::BITS - n.leading_zeros()).rev();
        bits.fold(Self::ONE, |power, bit| match n >> bit & 1 {
            0 => power * power,
            _ => power * power * self,
        })
    }

    /// A lower and an upper bound on the square root.
    pub fn sqrt_bounds(self) -> (Self, Self) {
        if self.is_zero() || !self.is_finite() {
            return (self, self);
        }
        let root = (self.mantissa * (1 + self.exponent.rem_euclid(2)) as f64).sqrt();
        let half = self.exponent.div_euclid(2);
        let bound = |root| Self::new(root) << half;
        (bound(root.next_down()), bound(root.next_up()))
    }

    /// An upper bound on this number over 2^`exponent`, where `exponent` is not below the number's
    /// own.
    fn scaled_to(self, exponent: i64) -> f64 {
        let halvings = (exponent - self.exponent).min(100) as u64;
        self.mantissa * f64::from_bits(1f64.to_bits() - (halvings << 52))
    }
}

impl PartialOrd for Mag {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.exponent, self.mantissa).partial_cmp(&(other.exponent, other.mantissa))
    }
}

impl Add for Mag {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (large, small) = (self.max(other), self.min(other));
        if small.is_zero() {
            return large;
        }
        Self::new((large.mantissa + small.scaled_to(large.exponent)).next_up()) << large.exponent
    }
}

impl Mul for Mag {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        Self::new((self.mantissa * other.mantissa).next_up())
            << self.exponent.saturating_add(other.exponent)
    }
}

impl Div for Mag {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if self.is_zero() && !other.is_zero() {
            return Self::ZERO;
        }
        Self::new((self.mantissa / other.mantissa).next_up())
            << self.exponent.saturating_sub(other.exponent)
    }
}

impl Shl<i64> for Mag {
    type Output = Self;

    fn shl(self, bits: i64) -> Self {
        if self.is_zero() || !self.is_finite() {
            return self;
        }
        match self.exponent.saturating_add(bits) {
            FAR.. => Self::INFINITE,
            exponent => Self::of(self.mantissa, exponent.max(1 - FAR)),
        }
    }
}

impl Shr<i64> for Mag {
    type Output = Self;

    fn shr(self, bits: i64) -> Self {
        self.shl(bits.saturating_neg())
    }
}
