//! Exact division of many numbers by one odd divisor, as a product with its inverse modulo 2^n.

use rug::Integer;

use crate::check::Residue;
use crate::context::{self, StopReason};
use crate::limbs::{bit_len, with_sign};
use crate::linear::{bit_range, shifted_sum};
use crate::product::{Factor, mul};

/// An odd number, with its inverse modulo 2^bits.
pub struct OddDivisor {
    len: u64,
    residue: Residue,
    inverse: Integer,
    bits: u64,
}

impl OddDivisor {
    /// For dividends of up to `dividend_bits` bits.
    pub fn new(divisor: &Integer, dividend_bits: u64) -> Self {
        assert!(divisor.is_odd() && divisor.is_positive());
        let bits = (dividend_bits + 1).saturating_sub(bit_len(divisor)).max(1);
        Self {
            len: bit_len(divisor),
            residue: Residue::of(divisor),
            inverse: inverse(divisor, bits),
            bits,
        }
    }

    /// Transforms the inverse, once for all dividends.
    pub fn prepare(&self) -> Divider<'_> {
        Divider {
            divisor: self,
            inverse: Factor::new(&self.inverse, 2 * self.bits + 64),
        }
    }
}

/// 1/d modulo 2^bits. If d·r = 1 + e·2^h, then r − r·e·2^h is right to 2h bits.
fn inverse(d: &Integer, bits: u64) -> Integer {
    if bits == 1 {
        return Integer::from(1);
    }
    let h = bits.div_ceil(2);
    let r = inverse(d, h);
    let e = bit_range(&mul(&bit_range(d, 0, bits), &r), h, bits - h);
    let negated = shifted_sum(
        Integer::ONE,
        bits - h,
        &-bit_range(&mul(&r, &e), 0, bits - h),
    );
    shifted_sum(&bit_range(&negated, 0, bits - h), h, &r)
}

pub struct Divider<'a> {
    divisor: &'a OddDivisor,
    inverse: Factor<'a>,
}

impl Divider<'_> {
    /// Whether `x` is within the `dividend_bits` for which the divisor was made.
    pub fn takes(&self, x: &Integer) -> bool {
        bit_len(x) < self.divisor.len + self.divisor.bits
    }

    /// The quotient of `x`, a multiple of the divisor. A check modulo a prime confirms that it was.
    pub fn divide(&self, x: &Integer) -> Integer {
        let bits = (bit_len(x) + 1).saturating_sub(self.divisor.len);
        let quotient = bit_range(&self.inverse.mul(&bit_range(x, 0, bits)), 0, bits);
        if Residue::of(&quotient) * self.divisor.residue != Residue::of(x) {
            context::stop(StopReason::CheckFailed("an exact division"));
        }
        with_sign(quotient, x.is_negative())
    }
}
