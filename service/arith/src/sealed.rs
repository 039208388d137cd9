//! Integers that carry their residue, so that neither a wrong operation nor damaged memory goes unseen.
//!
//! That residue is the integer's *seal*. Invariant: the seal of a result is worked out from the
//! operands' seals, never from the result, and every number is checked against its seal when it is
//! dropped. So anything that changes a number between its making and its last use stops the job.

use std::borrow::Cow;
use std::ops::{Deref, Neg};
use std::sync::Arc;

use rug::Integer;

use crate::check::{RESIDUE_LIMBS, Residue};
use crate::context::{StopReason, stop};
use crate::limbs::{bit_len, with_limbs};
use crate::sharing::{beside_pass, is_shared, join};
use crate::{linear, product, short_division};

/// An integer with its residue.
#[derive(Clone, Debug, Default)]
pub struct Sealed {
    value: Storage,
    seal: Residue,
}

#[derive(Debug)]
enum Storage {
    Own(Integer),
    Shared(Arc<Integer>),
}

impl Clone for Storage {
    fn clone(&self) -> Self {
        match self {
            // A shift shares a long copy among threads.
            Self::Own(value) => Self::Own(linear::shifted(value, 0)),
            Self::Shared(value) => Self::Shared(value.clone()),
        }
    }
}

impl Default for Storage {
    fn default() -> Self {
        Self::Own(Integer::new())
    }
}

impl Drop for Sealed {
    fn drop(&mut self) {
        if !std::thread::panicking() && Residue::signed(self) != self.seal {
            stop(StopReason::CheckFailed("a number"));
        }
    }
}

impl Deref for Sealed {
    type Target = Integer;

    fn deref(&self) -> &Integer {
        match &self.value {
            Storage::Own(value) => value,
            Storage::Shared(value) => value,
        }
    }
}

/// Seals the number as it is now. A fault before this point must be caught by another check.
impl<T: Into<Integer>> From<T> for Sealed {
    fn from(value: T) -> Self {
        let value = value.into();
        let seal = Residue::signed(&value);
        Self::of(value, seal)
    }
}

impl Neg for Sealed {
    type Output = Self;

    fn neg(mut self) -> Self {
        (self.value, self.seal) = (Storage::Own(-self.take()), -self.seal);
        self
    }
}

impl Sealed {
    fn of(value: Integer, seal: Residue) -> Self {
        let value = Storage::Own(value);
        Self { value, seal }
    }

    /// A number that others may read too, and the seal that it must have.
    pub fn shared(value: Arc<Integer>, seal: Residue) -> Self {
        let value = Storage::Shared(value);
        Self { value, seal }
    }

    /// Seals a shared number as it is now. A fault before this point must be caught by another
    /// check.
    pub fn sharing(value: Arc<Integer>) -> Self {
        let seal = Residue::signed(&value);
        Self::shared(value, seal)
    }

    /// Shares the number without copying it. From now on, `clone` does not copy it either.
    pub fn share(&mut self) -> Arc<Integer> {
        let value = match std::mem::take(&mut self.value) {
            Storage::Own(value) => Arc::new(value),
            Storage::Shared(value) => value,
        };
        self.value = Storage::Shared(value.clone());
        value
    }

    /// The integer that has these limbs, each with its lowest byte first. Any thread may call it.
    pub fn integer_of(limbs: &[[u8; 8]]) -> Integer {
        crate::memory::prepare();
        with_limbs(limbs.len(), |target| {
            for (limb, bytes) in target.iter_mut().zip(limbs) {
                *limb = u64::from_le_bytes(*bytes);
            }
        })
    }

    /// As [`shifted`](crate::shifted), of a number that is checked elsewhere.
    pub fn from_shifted(x: &Integer, shift: i64) -> Self {
        let (value, seal) = (linear::shifted(x, shift), Residue::of_shifted(x, shift));
        Self::of(value, seal)
    }

    pub fn seal(&self) -> Residue {
        self.seal
    }

    pub fn negated_if(self, negate: bool) -> Self {
        if negate { -self } else { self }
    }

    pub(crate) fn magnitude(&self) -> Cow<'_, Self> {
        match self.is_negative() {
            true => Cow::Owned(-self.clone()),
            false => Cow::Borrowed(self),
        }
    }

    pub fn shifted(&self, shift: i64) -> Self {
        let seal = || match shift {
            0.. => self.seal.shifted(shift),
            _ if 2 * shift.unsigned_abs() < bit_len(self) => {
                self.seal.truncated(self, -shift as u64)
            }
            _ => Residue::of_shifted(self, shift),
        };
        let value = || linear::shifted(self, shift);
        // The seal reads the shorter of the dropped and the kept bits, and the shift takes longer still.
        let read = shift
            .min(0)
            .unsigned_abs()
            .min(bit_len(self).saturating_add_signed(shift))
            / 64;
        let (seal, value) = match is_shared(4 * read as usize / RESIDUE_LIMBS) {
            true => join(seal, value),
            false => (seal(), value()),
        };
        Self::of(value, seal)
    }

    /// The bits from `point` up, and those below it, of a number that is not negative.
    pub fn split(self, point: u64) -> (Self, Self) {
        let high = self.shifted(-(point as i64));
        let seal = self.seal + -high.seal.shifted(point as i64);
        let value = linear::bit_range(&self, 0, point);
        (high, Self::of(value, seal))
    }

    /// self·2^shift + other.
    pub fn shifted_sum(&self, shift: u64, other: &Self) -> Self {
        let value = linear::shifted_sum(self, shift, other);
        let seal = self.seal.shifted(shift as i64) + other.seal;
        Self::of(value, seal)
    }

    /// As [`sum`](crate::sum).
    pub fn sum(&self, other: &Self, subtract: bool) -> Self {
        let value = linear::sum(self, other, subtract);
        let seal = self.seal + if subtract { -other.seal } else { other.seal };
        Self::of(value, seal)
    }

    /// Makes a short number `times`·self + `weight`·`other`, in place.
    pub fn combine(&mut self, times: i64, weight: u64, other: &Self) {
        let factor = Residue::new(times.unsigned_abs().into());
        let kept = self.seal * if times < 0 { -factor } else { factor };
        let mut value = self.take();
        match times {
            1 => {}
            -1 => value = -value,
            _ => value *= times,
        }
        value += &**other * weight;
        self.value = Storage::Own(value);
        self.seal = kept + Residue::new(weight.into()) * other.seal;
    }

    /// The truncated quotient of a short number by a word.
    pub fn over_word(&self, divisor: u64) -> Self {
        self.short_quotient(&divisor.into())
    }

    /// Takes the number out, and leaves the seal for the caller to mend.
    fn take(&mut self) -> Integer {
        match std::mem::take(&mut self.value) {
            Storage::Own(value) => value,
            Storage::Shared(value) => Arc::unwrap_or_clone(value),
        }
    }

    /// As [`mul_high`](crate::mul_high).
    pub fn mul_high(&self, other: &Self, drop: u64) -> Self {
        let limbs = product::limbs_below(drop);
        let seals = [self, other].map(|x| if x.is_negative() { -x.seal } else { x.seal });
        let (mut value, mut seal) =
            product::high_parts(self.as_limbs(), other.as_limbs(), limbs, Some(seals));
        if let cut @ 1.. = drop - 64 * limbs as u64 {
            (seal, value) = (
                seal.truncated(&value, cut),
                linear::shifted(&value, -(cut as i64)),
            );
        }
        Self::of(value, seal).negated_if(self.is_negative() != other.is_negative())
    }

    /// Drops this number, which checks it, beside `work`.
    pub(crate) fn drop_beside<T: Send>(self, work: impl FnOnce() -> T + Send) -> T {
        let nanos = self.as_limbs().len() / RESIDUE_LIMBS;
        beside_pass(nanos, work, || drop(self)).0
    }

    /// The truncated quotient, by GMP.
    pub(crate) fn short_quotient(&self, divisor: &Self) -> Self {
        let (quotient, rest) = short_division::div_rem(self, divisor);
        self.inverse_of(quotient, rest, |quotient| quotient * divisor.seal)
    }

    /// The truncated root, by GMP.
    pub(crate) fn short_root(&self) -> Self {
        let (root, rest) = self.sqrt_rem_ref().into();
        self.inverse_of(root, rest, |root| root * root)
    }

    /// Seals `result`, and then checks that `undo(result)` plus `rest` is this number, modulo the
    /// prime.
    fn inverse_of(
        &self,
        result: Integer,
        rest: Integer,
        undo: impl Fn(Residue) -> Residue,
    ) -> Self {
        let result = Self::from(result);
        if undo(result.seal) + Residue::signed(&rest) != self.seal {
            stop(StopReason::CheckFailed("a short quotient or root"));
        }
        result
    }
}

/// A [`product::Factor`] with its seal.
pub(crate) struct SealedFactor<'a>(product::Factor<'a>, Residue);

impl<'a> SealedFactor<'a> {
    pub fn new(value: &'a Sealed, bits: u64) -> Self {
        Self(product::Factor::new(value, bits), value.seal)
    }

    pub fn wrapping(value: &'a Sealed, bits: u64) -> Self {
        Self(product::Factor::wrapping(value, bits), value.seal)
    }

    pub fn once(value: &'a Sealed) -> Self {
        Self(product::Factor::once(value), value.seal)
    }

    pub fn mul(&self, x: &Sealed) -> Sealed {
        let (value, seal) = (self.0.mul(x), self.1 * x.seal);
        Sealed::of(value, seal)
    }

    pub fn residual(&self, x: &Sealed, near: &Sealed, shift: i64, bound: u64) -> Sealed {
        let nanos =
            (bit_len(near).saturating_add_signed(shift.min(0)) / 64) as usize / RESIDUE_LIMBS;
        let value = || self.0.residual(x, near, shift, bound);
        let (value, seal) = beside_pass(nanos, value, || Residue::of_shifted(near, shift));
        let seal = seal + -(self.1 * x.seal);
        Sealed::of(value, seal)
    }
}
