//! Operators for balls, owned or borrowed, and for small whole numbers beside them.

use std::ops::{Add, Div, Mul, Neg, Shl, Shr, Sub};

use super::Ball;

impl Ball {
    fn constant(&self, whole: i64) -> Self {
        Self::new(whole, self.precision)
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $apply:expr) => {
        impl $trait<&Ball> for &Ball {
            type Output = Ball;
            fn $method(self, other: &Ball) -> Ball {
                $apply(self, other)
            }
        }
        operator!($trait, $method, Ball, Ball, |a, b| (&a, &b));
        operator!($trait, $method, Ball, &Ball, |a, b| (&a, b));
        operator!($trait, $method, &Ball, Ball, |a, b| (a, &b));
        operator!($trait, $method, Ball, i64, |a, b| (&a, &a.constant(b)));
        operator!($trait, $method, &Ball, i64, |a, b| (a, &a.constant(b)));
        operator!($trait, $method, i64, Ball, |a, b| (&b.constant(a), &b));
        operator!($trait, $method, i64, &Ball, |a, b| (&b.constant(a), b));
    };
    ($trait:ident, $method:ident, $left:ty, $right:ty, |$a:ident, $b:ident| ($x:expr, $y:expr)) => {
        impl $trait<$right> for $left {
            type Output = Ball;
            fn $method(self, $b: $right) -> Ball {
                let $a = self;
                <&Ball as $trait<&Ball>>::$method($x, $y)
            }
        }
    };
}

operator!(Add, add, |a, b| Ball::sum(a, b, false));
operator!(Sub, sub, |a, b| Ball::sum(a, b, true));
operator!(Mul, mul, Ball::product);
operator!(Div, div, Ball::quotient);

impl Neg for Ball {
    type Output = Ball;

    fn neg(self) -> Ball {
        Ball::of(-self.mantissa, self.exponent, self.radius, self.precision)
    }
}

/// Multiplies by a power of two, exactly and at no cost.
impl Shl<i64> for Ball {
    type Output = Ball;

    fn shl(self, bits: i64) -> Ball {
        let (exponent, radius) = (self.exponent + bits, self.radius << bits);
        Ball::of(self.mantissa, exponent, radius, self.precision)
    }
}

impl Shr<i64> for Ball {
    type Output = Ball;

    fn shr(self, bits: i64) -> Ball {
        self.shl(bits.saturating_neg())
    }
}
