//! The arguments of functions, and conversions between balls and other numbers.

use std::ops::{Add, Div, Mul, Sub};

use ludolph_arith::{Sealed, bit_len, twos};
use rug::{Integer, Rational};

use super::{Ball, Mag, Precision};

/// A ball or a rational. A rational stays exact through arithmetic, and lets a function take its
/// fast path.
#[derive(Clone, Debug)]
pub enum Real {
    Exact(Rational),
    Ball(Ball),
}

impl<T: Into<Rational>> From<T> for Real {
    fn from(x: T) -> Self {
        Self::Exact(x.into())
    }
}

/// The bits of the longer of its numerator and its denominator.
pub fn height(x: &Rational) -> u64 {
    bit_len(x.numer()).max(bit_len(x.denom()))
}

/// The machine words of its numerator and its denominator.
pub fn words(x: &Rational) -> u64 {
    (x.numer().as_limbs().len() + x.denom().as_limbs().len()) as u64
}

impl Real {
    /// Whether functions take `x` as a rational and not as a ball. They do if its numerator and
    /// denominator have at most 50 digits.
    pub fn is_moderate(x: &Rational) -> bool {
        let most = || Integer::from(Integer::u_pow_u(10, 50));
        height(x) < 167 || (*x.numer().as_abs() < most() && *x.denom() < most())
    }

    /// At least its magnitude, and for a rational within a few roundings of it.
    pub fn size(&self) -> Mag {
        self.at(Precision(128)).upper()
    }

    pub fn exact(&self) -> Option<&Rational> {
        match self {
            Self::Exact(x) => Some(x),
            Self::Ball(_) => None,
        }
    }

    pub fn at(&self, precision: Precision) -> Ball {
        match self {
            Self::Exact(x) => Ball::ratio(x, precision),
            Self::Ball(x) => x.at(precision),
        }
    }

    /// A copy at low precision, for planning. It is still precise enough to show a distance of
    /// 10^-100 from 1.
    pub fn coarse(&self) -> Self {
        self.rounded(Precision(512))
    }

    /// A copy in which a ball has another precision, and a rational stays as it is.
    pub fn rounded(&self, precision: Precision) -> Self {
        match self {
            Self::Exact(_) => self.clone(),
            Self::Ball(x) => Self::Ball(x.at(precision)),
        }
    }

    /// Its magnitude as a float. For a ball, that of the midpoint.
    pub fn magnitude(&self) -> f64 {
        match self {
            Self::Exact(x) => x.to_f64().abs(),
            Self::Ball(x) => x.size().log2().exp2(),
        }
    }

    /// Whether it is negative. For a ball, whether the midpoint is.
    pub fn is_negative(&self) -> bool {
        self.at(Precision(64)).is_negative()
    }

    pub fn abs(self) -> Self {
        if self.is_negative() { 0 - self } else { self }
    }

    pub fn square(&self) -> Self {
        match self {
            Self::Exact(x) => x.clone().square().into(),
            Self::Ball(x) => Self::Ball(x.square()),
        }
    }

    /// √x, for x ≥ 0.
    pub fn root(&self, precision: Precision) -> Ball {
        match self.exact().and_then(rational_root) {
            Some(root) => Ball::ratio(&root, precision),
            None => self.at(precision).sqrt(),
        }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident),*) => {$(
        impl<T: Into<Real>> $trait<T> for Real {
            type Output = Real;
            fn $method(self, other: T) -> Real {
                match (self, other.into()) {
                    (Real::Exact(a), Real::Exact(b)) => Real::Exact(a.$method(b)),
                    (Real::Ball(a), b) => Real::Ball((&a).$method(b.at(a.precision))),
                    (a, Real::Ball(b)) => Real::Ball(a.at(b.precision).$method(b)),
                }
            }
        }
        impl $trait<Real> for i32 {
            type Output = Real;
            fn $method(self, other: Real) -> Real {
                Real::from(self).$method(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

/// √x, if it is rational.
fn rational_root(x: &Rational) -> Option<Rational> {
    let root = |n: &Integer| n.is_perfect_square().then(|| n.clone().sqrt());
    Some(Rational::from((root(x.numer())?, root(x.denom())?)))
}

impl Ball {
    /// Encloses `x`. The ball is exact and short if the denominator is a power of two.
    pub fn ratio(x: &Rational, precision: Precision) -> Self {
        let numerator = Self::from_ref(x.numer(), precision);
        if x.denom().is_power_of_two() {
            return numerator >> twos(x.denom()) as i64;
        }
        numerator / Self::from_ref(x.denom(), precision)
    }

    /// Exactly `x`, which is finite.
    pub fn float(x: f64, precision: Precision) -> Self {
        Self::ratio(&Rational::from_f64(x).expect("a finite number"), precision)
    }

    /// Its product with `x`. A short rational costs only two passes.
    pub fn times(&self, x: &Real) -> Self {
        match x {
            Real::Exact(x) => self.scaled(x.numer(), x.denom()),
            Real::Ball(x) => self * x.at(self.precision),
        }
    }

    /// Its quotient by `x`, likewise.
    pub fn over(&self, x: &Real) -> Self {
        match x {
            Real::Exact(x) => self.scaled(x.denom(), x.numer()),
            Real::Ball(x) => self / x.at(self.precision),
        }
    }

    fn scaled(&self, above: &Integer, below: &Integer) -> Self {
        let whole = |x| Self::from_ref(x, self.precision);
        match (*above == 1, *below == 1) {
            (true, true) => self.clone(),
            (true, false) => self / whole(below),
            (false, true) => self * whole(above),
            (false, false) => self * whole(above) / whole(below),
        }
    }

    /// The midpoint, truncated toward zero.
    pub fn truncated(&self) -> Sealed {
        self.mantissa.shifted(self.exponent)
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
