//! Checks modulo a prime.

use std::ops::{Add, Mul, Neg};

use rug::Integer;

use crate::context::{self, StopReason};
use crate::kernel::bits::{MERSENNE, MERSENNE_BITS};
use crate::sharing::{is_shared, join};

/// The limbs that a residue, and a fingerprint, read in a nanosecond. Measured on Zen 3.
pub(crate) const RESIDUE_LIMBS: usize = 3;
pub(crate) const FINGERPRINT_LIMBS: usize = 2;
/// For a shorter number, adding up a vector's lanes would take longer than adding its limbs.
const VECTOR_LIMBS: usize = 16;

/// A number modulo [`Residue::PRIME`].
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Residue(u64);

impl Residue {
    /// The large prime factor of 2^64 + 1. A residue is thus an alternating sum of limbs.
    pub const PRIME: u64 = 67_280_421_310_721;

    #[inline]
    pub fn new(x: u128) -> Self {
        // 2^64 is −1, so the high word is subtracted, and a borrow adds 1.
        let (difference, borrow) = (x as u64).overflowing_sub((x >> 64) as u64);
        Self(difference % Self::PRIME) + Self(borrow.into())
    }

    /// The residue of the magnitude of `x`.
    pub fn of(x: &Integer) -> Self {
        Self::of_limbs(x.as_limbs())
    }

    /// The residue of `x`, with its sign.
    pub(crate) fn signed(x: &Integer) -> Self {
        Self::of_shifted(x, 0)
    }

    /// The residue of x · 2^shift, truncated toward zero. It reads only the limbs that are kept.
    pub(crate) fn of_shifted(x: &Integer, shift: i64) -> Self {
        let cut = shift.min(0).unsigned_abs();
        let kept = x.as_limbs().get((cut / 64) as usize..).unwrap_or_default();
        let low = kept.first().copied().unwrap_or(0);
        let lost = Self::new((low % (1 << (cut % 64))).into());
        let size = (Self::of_limbs(kept) + -lost).shifted(shift.max(0) - (cut % 64) as i64);
        if x.is_negative() { -size } else { size }
    }

    /// The same as [`Self::of_shifted`] by −`cut`, given that this is the residue of `x`. It reads
    /// only the bits that are dropped.
    pub(crate) fn truncated(self, x: &Integer, cut: u64) -> Self {
        let limbs = x.as_limbs();
        let (low, high) = limbs.split_at(limbs.len().min((cut / 64) as usize));
        let part = high.first().map_or(0, |limb| limb % (1 << (cut % 64)));
        let lost = Self::of_limbs(low) + Self::new(part.into()).shifted(64 * low.len() as i64);
        (self + if x.is_negative() { lost } else { -lost }).shifted(-(cut as i64))
    }

    /// Given that this is the residue of a number whose lowest limbs are `low`, the residue of its
    /// remaining limbs.
    pub(crate) fn above(self, low: &[u64]) -> Self {
        (self + -Self::of_limbs(low)).shifted(-64 * low.len() as i64)
    }

    /// Multiplies by 2^shift, using that 2^64 is −1.
    #[inline]
    pub fn shifted(self, shift: i64) -> Self {
        let shifted = Self::new(u128::from(self.0) << (shift & 63));
        if shift & 64 == 0 { shifted } else { -shifted }
    }

    pub(crate) fn of_limbs(limbs: &[u64]) -> Self {
        if is_cut(limbs.len(), RESIDUE_LIMBS) {
            let (low, high) = limbs.split_at(limbs.len() / 4 * 2);
            let (low, high) = join(|| Self::of_limbs(low), || Self::of_limbs(high));
            return low + high;
        }
        let sum = match limbs.len() {
            ..VECTOR_LIMBS => limbs.iter().rfold(0, |sum, &limb| i128::from(limb) - sum),
            _ => context::kernel().loops.alternating_sum(limbs),
        };
        let magnitude = Self::new(sum.unsigned_abs());
        if sum < 0 { -magnitude } else { magnitude }
    }

    pub fn get(self) -> u64 {
        self.0
    }
}

impl Add for Residue {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        // It tests the sign bit instead of comparing, because vector units that cannot compare 64
        // bits can still spread a sign.
        let excess = (self.0 + other.0).wrapping_sub(Self::PRIME);
        Self(excess.wrapping_add(Self::PRIME & (excess >> 63).wrapping_neg()))
    }
}

impl Neg for Residue {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(Self::PRIME - self.0) + Self(0)
    }
}

impl Mul for Residue {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(u128::from(self.0) * u128::from(other.0))
    }
}

impl Mul for &Residue {
    type Output = Residue;

    #[inline]
    fn mul(self, other: Self) -> Residue {
        *self * *other
    }
}

/// A number modulo the prime 2^61 − 1.
///
/// A fault in half of the floating-point transform changes the product by a multiple of
/// 2^(W/2) − 1, which no [`Residue`] shows. This prime divides no such number, as 61 divides no W.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fingerprint(u64);

impl Fingerprint {
    #[inline]
    pub fn new(x: u128) -> Self {
        // 2^61 is 1.
        let (low, high) = (x as u64 & MERSENNE, x >> MERSENNE_BITS);
        let sum = low + (high as u64 & MERSENNE) + (high >> MERSENNE_BITS) as u64;
        let sum = (sum & MERSENNE) + (sum >> MERSENNE_BITS);
        Self(sum.min(sum.wrapping_sub(MERSENNE)))
    }

    /// The fingerprint of `x`, with its sign.
    pub fn of(x: &Integer) -> Self {
        let magnitude = Self::of_limbs(x.as_limbs());
        if x.is_negative() {
            -magnitude
        } else {
            magnitude
        }
    }

    /// The fingerprint of the magnitude of `x` times 2^shift, truncated. It reads only the limbs
    /// that are kept.
    pub fn of_shifted(x: &Integer, shift: i64) -> Self {
        let cut = shift.min(0).unsigned_abs();
        let kept = x.as_limbs().get((cut / 64) as usize..).unwrap_or_default();
        let lost = Self::below(kept, cut % 64);
        (Self::of_limbs(kept) + -lost).shifted(shift.max(0) - (cut % 64) as i64)
    }

    /// The fingerprint of the lowest `bits` bits.
    pub(crate) fn below(limbs: &[u64], bits: u64) -> Self {
        let (low, high) = limbs.split_at(limbs.len().min((bits / 64) as usize));
        let part = high.first().map_or(0, |limb| limb % (1 << (bits % 64)));
        Self::of_limbs(low) + Self::new(part.into()).shifted(64 * low.len() as i64)
    }

    pub(crate) fn of_limbs(limbs: &[u64]) -> Self {
        if is_cut(limbs.len(), FINGERPRINT_LIMBS) {
            let (low, high) = limbs.split_at(limbs.len() / 2);
            let shift = 64 * low.len() as i64;
            let (low, high) = join(|| Self::of_limbs(low), || Self::of_limbs(high));
            return low + high.shifted(shift);
        }
        Self::new(context::kernel().loops.mersenne_sum(limbs))
    }

    /// The fingerprint that a·b must have. For a square, the factor is read only once.
    pub(crate) fn of_product(a: &[u64], b: &[u64]) -> Self {
        let first = Self::of_limbs(a);
        first
            * if std::ptr::eq(a, b) {
                first
            } else {
                Self::of_limbs(b)
            }
    }

    /// Times 2^shift.
    pub fn shifted(self, shift: i64) -> Self {
        Self::new(u128::from(self.0) << shift.rem_euclid(MERSENNE_BITS.into()))
    }

    pub fn pow(self, exponent: u64) -> Self {
        let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
        bits.fold(Self(1), |x, bit| match exponent >> bit & 1 {
            1 => x * x * self,
            _ => x * x,
        })
    }

    /// The multiplicative inverse, by Fermat's little theorem.
    pub(crate) fn inverse(self) -> Self {
        self.pow(MERSENNE - 2)
    }

    /// Below 2^61.
    pub fn get(self) -> u64 {
        self.0
    }
}

impl Add for Fingerprint {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        Self(sum.min(sum.wrapping_sub(MERSENNE)))
    }
}

impl Neg for Fingerprint {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(MERSENNE - self.0) + Self(0)
    }
}

impl Mul for Fingerprint {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(u128::from(self.0) * u128::from(other.0))
    }
}

/// Whether a pass over so many `limbs` is cut in two. That is for threads to share it, and so that
/// a job stops soon even if the limbs come from a disk.
fn is_cut(limbs: usize, limbs_per_nanosecond: usize) -> bool {
    const POLLED_LIMBS: usize = 1 << 22;
    if limbs > POLLED_LIMBS {
        context::poll_cancel();
    }
    limbs > POLLED_LIMBS || is_shared(limbs / limbs_per_nanosecond)
}

pub(crate) fn product(found: Fingerprint, expected: Fingerprint) {
    if found != expected {
        context::stop(StopReason::CheckFailed("a transform product"));
    }
    context::note_checked_product();
}
