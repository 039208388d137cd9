//! Ball arithmetic: each number is a midpoint and a radius, and contains the exact result.
//!
//! Midpoints are sealed integers with an exponent of our own, so no size of job overflows them. A result
//! has the greater precision of its operands, less whatever bits their radii make meaningless.

mod ends;
mod mag;
mod ops;
mod real;
mod text;

use std::borrow::Cow;

use ludolph_arith::{Sealed, bit_len};
use rug::Integer;

pub use self::mag::Mag;
pub use self::real::{Real, height, words};
pub use self::text::Rounding;

/// The bits that a ball's midpoint keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Precision(pub u64);

/// A midpoint keeps this many bits below its radius, so that rounding barely widens it.
const BELOW_RADIUS: i64 = 30;
/// A midpoint may be this much longer than it needs to be, which saves a pass to shorten it.
const SLACK: i64 = 64;

/// The real numbers within `radius` of `mantissa` · 2^`exponent`.
#[derive(Clone, Debug)]
pub struct Ball {
    mantissa: Sealed,
    exponent: i64,
    radius: Mag,
    precision: Precision,
}

impl Ball {
    pub fn new(x: impl Into<Sealed>, precision: Precision) -> Self {
        Self::of(x.into(), 0, Mag::ZERO, precision).rounded()
    }

    pub fn of(mantissa: Sealed, exponent: i64, radius: Mag, precision: Precision) -> Self {
        Self {
            mantissa,
            exponent,
            radius,
            precision,
        }
    }

    /// As [`Ball::new`], copying only the bits that are kept.
    pub fn from_ref(x: &Integer, precision: Precision) -> Self {
        let dropped = bit_len(x).saturating_sub(precision.0) as i64;
        let lost = if dropped > 0 { Mag::ONE } else { Mag::ZERO };
        Self::new(Sealed::from_shifted(x, -dropped), precision).widened(lost) << dropped
    }

    /// The midpoint, as a mantissa and an exponent of two.
    pub fn midpoint(&self) -> (&Integer, i64) {
        (&self.mantissa, self.exponent)
    }

    /// The mantissa, so that a checkpoint can share it. The caller must not change its value.
    pub fn mantissa_mut(&mut self) -> &mut Sealed {
        &mut self.mantissa
    }

    pub fn into_midpoint(self) -> (Sealed, i64) {
        (self.mantissa, self.exponent)
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    pub fn radius(&self) -> Mag {
        self.radius
    }

    /// At least the magnitude of every number in the ball.
    pub fn upper(&self) -> Mag {
        self.size() + self.radius
    }

    /// At most the magnitude of every number in the ball.
    pub fn lower(&self) -> Mag {
        (Mag::bounds_of(&self.mantissa).0 << self.exponent).lower_difference(self.radius)
    }

    pub fn widened(mut self, error: Mag) -> Self {
        self.radius = self.radius + error;
        self
    }

    /// The midpoint alone, as an exact number.
    pub fn exact_midpoint(mut self) -> Self {
        self.radius = Mag::ZERO;
        self
    }

    /// A copy with another precision. Lowering it costs only as much as the bits that are kept.
    pub fn at(&self, precision: Precision) -> Self {
        let cut = self.cut(self.top() - precision.0 as i64).into_owned();
        Self { precision, ..cut }
    }

    pub fn square(&self) -> Self {
        self.product(self)
    }

    pub fn pow(&self, n: u64) -> Self {
        let Some(top) = n.checked_ilog2() else {
            return Self::new(1, self.precision);
        };
        (0..top)
            .rev()
            .fold(self.clone(), |y, bit| match n >> bit & 1 {
                0 => y.square(),
                _ => y.square() * self,
            })
    }

    /// Encloses y/√(1 − e), where y is this ball. By Newton's bound that is within y·e²/2 of y·(1 +
    /// e/2), for |e| ≤ 1/4.
    pub fn newton_step(self, e: Self) -> Self {
        let neglected = match e.upper() {
            e if e <= Mag::ONE >> 2 => (self.upper() * e * e) >> 1,
            _ => Mag::INFINITE,
        };
        let correction = (&self * e) >> 1;
        (self + correction).widened(neglected)
    }

    /// The root of the numbers in the ball that are not negative.
    pub fn sqrt(&self) -> Self {
        let lower = self.lower();
        if lower.is_zero() || self.mantissa.is_negative() {
            return Self::new(0, self.precision).widened(self.upper().sqrt_bounds().1);
        }
        let exponent = self.top() / 2 - self.useful_bits(self.precision.0 as i64);
        let mantissa = self.mantissa.sqrt(self.exponent - 2 * exponent);
        // The slope is greatest at the lower end.
        let radius = ((self.radius / lower.sqrt_bounds().0) >> 1) + within_two(exponent);
        Self::of(mantissa, exponent, radius, self.precision)
    }

    fn sum(&self, other: &Self, subtract: bool) -> Self {
        let precision = self.precision.max(other.precision);
        let radius = self.radius + other.radius;
        let floor =
            (self.top().max(other.top()) - precision.0 as i64).max(radius.ceiling() - BELOW_RADIUS);
        let lowest = |x: &Self| match x.mantissa.is_zero() {
            true => i64::MAX,
            false => x.exponent,
        };
        let (ours, theirs) = (lowest(self), lowest(other));
        let exponent = match (ours.min(theirs), ours.max(theirs)) {
            (i64::MAX, _) => 0,
            (low, _) if low >= floor - SLACK => low,
            // If one operand's exponent is near enough to the floor, use it, which saves shifting
            // that operand.
            (_, high) if (floor - SLACK..=floor).contains(&high) => high,
            _ => floor,
        };
        if !radius.is_finite() {
            return Self::new(0, precision).widened(radius);
        }
        let (a, b) = (self.aligned(exponent), other.aligned(exponent));
        let mantissa = a.mantissa.sum(&b.mantissa, subtract);
        Self::of(mantissa, exponent, a.radius + b.radius, precision)
    }

    fn product(&self, other: &Self) -> Self {
        let precision = self.precision.max(other.precision);
        let bits = self.useful_bits(other.useful_bits(precision.0 as i64));
        let a = self.cut(self.top() - bits);
        let b = if std::ptr::eq(self, other) {
            Cow::Borrowed(&*a)
        } else {
            other.cut(other.top() - bits)
        };
        let radius = a.size() * b.radius + b.size() * a.radius + a.radius * b.radius;
        let excess = (bit_len(&a.mantissa) + bit_len(&b.mantissa)) as i64 - bits;
        let drop = if excess > SLACK { excess } else { 0 };
        let exponent = a.exponent + b.exponent + drop;
        let mantissa = a.mantissa.mul_high(&b.mantissa, drop as u64);
        let lost = (drop > 0).then(|| within_two(exponent));
        Self::of(mantissa, exponent, radius, precision).widened(lost.unwrap_or(Mag::ZERO))
    }

    /// A divisor that contains zero gives an infinite radius.
    fn quotient(&self, divisor: &Self) -> Self {
        let precision = self.precision.max(divisor.precision);
        let least = divisor.lower();
        if least.is_zero() || self.mantissa.is_zero() {
            return Self::new(0, precision).widened(self.upper() / least);
        }
        let bits = self.useful_bits(divisor.useful_bits(precision.0 as i64));
        let exponent = self.top() - divisor.top() - bits;
        let shift = self.exponent - divisor.exponent - exponent;
        let mantissa = self.mantissa.quotient(&divisor.mantissa, shift);
        // |x/y − a/b| ≤ (|x − a| + |a/b|·|y − b|) / |y|.
        let size = (Mag::bounds_of(&mantissa).1 << exponent) + within_two(exponent);
        let radius = (self.radius + size * divisor.radius) / least + within_two(exponent);
        Self::of(mantissa, exponent, radius, precision)
    }

    /// At least the magnitude of the midpoint.
    fn size(&self) -> Mag {
        Mag::bounds_of(&self.mantissa).1 << self.exponent
    }

    /// The midpoint is below 2 to this power.
    fn top(&self) -> i64 {
        match bit_len(&self.mantissa) {
            0 => Mag::ZERO.ceiling(),
            bits => bits as i64 + self.exponent,
        }
    }

    /// The bits of the midpoint that are worth working with, up to `most`.
    fn useful_bits(&self, most: i64) -> i64 {
        ((self.top() - self.radius.ceiling()).max(0) + BELOW_RADIUS).min(most)
    }

    fn rounded(self) -> Self {
        match self.cut(self.top() - self.precision.0 as i64) {
            Cow::Borrowed(_) => self,
            Cow::Owned(shorter) => shorter,
        }
    }

    /// Drops the bits below 2^`floor`, unless they are too few to be worth a pass.
    fn cut(&self, floor: i64) -> Cow<'_, Self> {
        if self.exponent < floor - SLACK {
            self.aligned(floor)
        } else {
            Cow::Borrowed(self)
        }
    }

    fn aligned(&self, exponent: i64) -> Cow<'_, Self> {
        if exponent == self.exponent || self.mantissa.is_zero() {
            return Cow::Borrowed(self);
        }
        let is_cut = exponent > self.exponent;
        let radius = self.radius + (if is_cut { Mag::ONE } else { Mag::ZERO } << exponent);
        let mantissa = self.mantissa.shifted(self.exponent - exponent);
        Cow::Owned(Self::of(mantissa, exponent, radius, self.precision))
    }
}

/// The error of `arith`'s truncated products, quotients and roots: two units in the last place.
fn within_two(exponent: i64) -> Mag {
    Mag::ONE << (exponent + 1)
}
