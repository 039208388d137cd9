//! Exact integers whose factors of two are kept apart, so that no product has to carry them.

use std::ops::{Add, Mul};

use ludolph_arith::{self as arith, shifted, shifted_sum};
use rug::Integer;

/// `rest` · 2^`twos`.
pub struct Dyadic {
    pub rest: Integer,
    pub twos: u64,
}

impl From<Integer> for Dyadic {
    fn from(x: Integer) -> Self {
        let twos = if x.is_zero() { 0 } else { arith::twos(&x) };
        let rest = shifted(&x, -(twos as i64));
        Self { rest, twos }
    }
}

impl Mul for &Dyadic {
    type Output = Dyadic;

    #[expect(clippy::suspicious_arithmetic_impl, reason = "exponents add")]
    fn mul(self, other: Self) -> Dyadic {
        let (rest, twos) = (arith::mul(&self.rest, &other.rest), self.twos + other.twos);
        Dyadic { rest, twos }
    }
}

impl Add for Dyadic {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        if self.twos < other.twos {
            return other + self;
        }
        let rest = shifted_sum(&self.rest, self.twos - other.twos, &other.rest);
        Self { rest, ..other }
    }
}
