//! How close an attempt must come.

use crate::ball::{Mag, Precision};

/// Extra bits that absorb rounding errors. They also give a small job's rows their 50 decimals.
const ROUNDING_BITS: u64 = 256;
/// Further bits for numbers that come from arguments, which may be as large as 10^100 or cancel to
/// 10^-100.
const ARGUMENT_BITS: u64 = 512;

/// From 2 to 16.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Radix(pub(crate) u32);

impl Radix {
    pub(crate) const DECIMAL: Self = Self(10);
    pub(crate) const HEX: Self = Self(16);

    pub fn get(self) -> u32 {
        self.0
    }

    /// A result has at most 4 · 10^10 bits. Products are twice as long, GMP's integers end at 2^37
    /// bits, and the terms of Chudnovsky's series outgrow their words at 4.7 · 10^10.
    pub(crate) fn max_digits(self) -> u64 {
        match self.0 {
            ..=10 => 12_000_000_000,
            _ => 10_000_000_000,
        }
    }

    pub(crate) fn bits_per_digit(self) -> f64 {
        f64::from(self.get()).log2()
    }
}

/// The digits wanted, and the guard bits that should decide the last of them.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub radix: Radix,
    pub digits: u64,
    pub guard_bits: u64,
}

impl Goal {
    /// With this many guard bits, about one job in 2^28 needs a retry.
    pub const FIRST_GUARD_BITS: u64 = 32;
    pub const MAX_GUARD_BITS: u64 = 65_536;

    pub fn new(radix: Radix, digits: u64) -> Self {
        Self {
            radix,
            digits,
            guard_bits: Self::FIRST_GUARD_BITS,
        }
    }

    /// The goal for a number that is only a part of a result.
    pub fn of_bits(bits: u64) -> Self {
        Self {
            guard_bits: bits,
            ..Self::new(Radix::DECIMAL, 0)
        }
    }

    /// The bits after the point that must be right.
    pub fn bits(self) -> u64 {
        (self.digits as f64 * self.radix.bits_per_digit()).ceil() as u64 + self.guard_bits
    }

    /// The error that a method may leave by stopping.
    pub fn tolerance(self) -> Mag {
        Mag::ONE >> self.bits() as i64
    }

    /// The precision to work at, for numbers of moderate size.
    pub fn precision(self) -> Precision {
        Precision(self.bits() + ROUNDING_BITS)
    }

    /// The precision to work at, for numbers that a client's arguments make large or close.
    pub fn wide_precision(self) -> Precision {
        Precision(self.precision().0 + ARGUMENT_BITS)
    }

    /// The memory of a number at [`Self::precision`].
    pub fn number_bytes(self) -> f64 {
        self.precision().0 as f64 / 8.0
    }

    /// The same goal with a tolerance that is `bits` bits smaller.
    pub fn finer(mut self, bits: u64) -> Self {
        self.guard_bits += bits;
        self
    }

    /// The largest d for which `error` is safely below radix^-d, or 0.
    pub fn digits_within(self, error: Mag) -> u64 {
        // The margin is far above the logarithm's own error, which is below 10^-4 at any size.
        (-error.log2() / self.radix.bits_per_digit() - 1e-3) as u64
    }
}
