//! Ball arithmetic: each number is a midpoint and a radius, and contains the exact result.
//!
//! Midpoints are integers with an exponent of our own, so no size of job overflows them. A result
//! has the greater precision of its operands, less whatever bits their radii make meaningless.

mod mag;
mod ops;
mod rational;
mod text;

use std::borrow::Cow;

use ludolph_arith::{self as arith, bit_len, shifted};
use rug::Integer;

pub use self::mag::Mag;
pub use self::rational::rational_root;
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
    mantissa: Integer,
    exponent: i64,
    radius: Mag,
    precision: Precision,
}

impl Ball {
    pub fn new(x: impl Into<Integer>, precision: Precision) -> Self {
        Self {
            mantissa: x.into(),
            exponent: 0,
            radius: Mag::ZERO,
            precision,
        }
        .rounded()
    }

    /// As [`Ball::new`], copying only the bits that are kept.
    pub fn from_ref(x: &Integer, precision: Precision) -> Self {
        let dropped = bit_len(x).saturating_sub(precision.0) as i64;
        let lost = if dropped > 0 { Mag::ONE } else { Mag::ZERO };
        Self::new(shifted(x, -dropped), precision).widened(lost) << dropped
    }

    /// The midpoint, as a mantissa and an exponent of two.
    pub fn midpoint(&self) -> (&Integer, i64) {
        (&self.mantissa, self.exponent)
    }

    pub fn into_midpoint(self) -> (Integer, i64) {
        (self.mantissa, self.exponent)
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

    pub fn widened(self, error: Mag) -> Self {
        Self {
            radius: self.radius + error,
            ..self
        }
    }

    /// The midpoint alone, as an exact number.
    pub fn exact_midpoint(self) -> Self {
        Self {
            radius: Mag::ZERO,
            ..self
        }
    }

    /// A copy with another precision. Lowering it costs only as much as the bits that are kept.
    pub fn at(&self, precision: Precision) -> Self {
        Self {
            precision,
            ..self.cut(self.top() - precision.0 as i64).into_owned()
        }
    }

    pub fn square(&self) -> Self {
        self.product(self)
    }

    /// The root of the numbers in the ball that are not negative.
    pub fn sqrt(&self) -> Self {
        let lower = self.lower();
        if lower.is_zero() || self.mantissa.is_negative() {
            return self.around_zero(self.upper().sqrt_bounds().1);
        }
        let exponent = self.top() / 2 - self.useful_bits(self.precision);
        let mantissa = arith::sqrt(&self.mantissa, self.exponent - 2 * exponent);
        // The slope is greatest at the lower end.
        let radius = ((self.radius / lower.sqrt_bounds().0) >> 1) + within_two(exponent);
        Self {
            mantissa,
            exponent,
            radius,
            precision: self.precision,
        }
    }

    fn sum(&self, other: &Self, subtract: bool) -> Self {
        let precision = self.precision.max(other.precision);
        let radius = self.radius + other.radius;
        let floor =
            (self.top().max(other.top()) - precision.0 as i64).max(radius.ceiling() - BELOW_RADIUS);
        let lowest = |x: &Self| {
            if x.mantissa.is_zero() {
                i64::MAX
            } else {
                x.exponent
            }
        };
        let exponent = match (
            lowest(self).min(lowest(other)),
            lowest(self).max(lowest(other)),
        ) {
            (i64::MAX, _) => 0,
            (low, _) if low >= floor - SLACK => low,
            // Leave one operand as it is, if that will do.
            (_, high) if (floor - SLACK..=floor).contains(&high) => high,
            _ => floor,
        };
        if !radius.is_finite() {
            return Self {
                precision,
                ..self.around_zero(radius)
            };
        }
        let (a, b) = (self.aligned(exponent), other.aligned(exponent));
        let mantissa = arith::sum(&a.mantissa, &b.mantissa, subtract);
        Self {
            mantissa,
            exponent,
            radius: a.radius + b.radius,
            precision,
        }
    }

    fn product(&self, other: &Self) -> Self {
        let precision = self.precision.max(other.precision);
        let bits = self
            .useful_bits(precision)
            .min(other.useful_bits(precision));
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
        Self {
            mantissa: arith::mul_high(&a.mantissa, &b.mantissa, drop as u64),
            exponent,
            radius: if drop > 0 {
                radius + within_two(exponent)
            } else {
                radius
            },
            precision,
        }
    }

    /// A divisor that contains zero gives an infinite radius.
    fn quotient(&self, divisor: &Self) -> Self {
        let precision = self.precision.max(divisor.precision);
        let least = divisor.lower();
        if least.is_zero() || self.mantissa.is_zero() {
            return Self {
                precision,
                ..self.around_zero(self.upper() / least)
            };
        }
        let bits = self
            .useful_bits(precision)
            .min(divisor.useful_bits(precision));
        let exponent = self.top() - divisor.top() - bits;
        let shift = self.exponent - divisor.exponent - exponent;
        let mantissa = arith::quotient(&self.mantissa, &divisor.mantissa, shift);
        // |x/y − a/b| ≤ (|x − a| + |a/b|·|y − b|) / |y|.
        let size = (Mag::bounds_of(&mantissa).1 << exponent) + within_two(exponent);
        let radius = (self.radius + size * divisor.radius) / least + within_two(exponent);
        Self {
            mantissa,
            exponent,
            radius,
            precision,
        }
    }

    fn around_zero(&self, radius: Mag) -> Self {
        Self::new(0, self.precision).widened(radius)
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

    /// The bits of the midpoint that are worth working with.
    fn useful_bits(&self, precision: Precision) -> i64 {
        ((self.top() - self.radius.ceiling()).max(0) + BELOW_RADIUS).min(precision.0 as i64)
    }

    fn rounded(self) -> Self {
        match self.cut(self.top() - self.precision.0 as i64) {
            Cow::Borrowed(_) => self,
            Cow::Owned(shorter) => shorter,
        }
    }

    /// Without the bits below 2^`floor`, if there are enough of them to matter.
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
        let lost = if exponent > self.exponent {
            Mag::ONE << exponent
        } else {
            Mag::ZERO
        };
        let mantissa = shifted(&self.mantissa, self.exponent - exponent);
        Cow::Owned(Self {
            mantissa,
            exponent,
            radius: self.radius + lost,
            precision: self.precision,
        })
    }
}

/// The error of `arith`'s truncated products, quotients and roots: two units in the last place.
fn within_two(exponent: i64) -> Mag {
    Mag::ONE << (exponent + 1)
}
