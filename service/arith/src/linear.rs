//! Shifts, sums and differences in one pass, shared among threads when they are long.

use gmp_mpfr_sys::gmp;
use rug::Integer;

use crate::context::kernel;
use crate::limbs::{bit_len, copy_bits, with_limbs, with_sign};
use crate::sharing::{for_each, task_len};

/// The limbs that are copied in a nanosecond. A sum takes twice as long. Measured on Zen 3.
const COPIED_LIMBS: usize = 2;
/// Limbs are shifted and then added this many at a time, while they are in the first-level cache.
const BLOCK: usize = 1024;

/// x · 2^shift, truncated toward zero.
pub fn shifted(x: &Integer, shift: i64) -> Integer {
    let bits = bit_len(x).saturating_add_signed(shift);
    with_sign(window(x.as_limbs(), -shift, bits), x.is_negative())
}

/// The `count` bits of the magnitude of `x` from bit `low` up.
pub fn bit_range(x: &Integer, low: u64, count: u64) -> Integer {
    window(
        x.as_limbs(),
        low as i64,
        count.min(bit_len(x).saturating_sub(low)),
    )
}

/// Bits `low` to `low + count` of `limbs`, which has zeros below bit 0.
fn window(limbs: &[u64], low: i64, count: u64) -> Integer {
    if limbs.is_empty() {
        return Integer::new();
    }
    with_limbs(count.div_ceil(64) as usize, |target| {
        in_parts(target, |first, part| {
            (kernel().loops).copy_bits(limbs, low + 64 * first as i64, part);
        });
        if let Some(top) = target.last_mut() {
            *top &= u64::MAX >> (count.wrapping_neg() % 64);
        }
    })
}

/// Lets threads `fill` the parts of `target`, each with the index of its first limb. That should
/// cost about as much as a copy.
pub(crate) fn in_parts(target: &mut [u64], fill: impl Fn(usize, &mut [u64]) + Sync) {
    if target.len() <= BLOCK {
        return fill(0, target);
    }
    let nanos = target.len() / COPIED_LIMBS;
    let step = task_len(target.len(), BLOCK, nanos);
    for_each(nanos, target.chunks_mut(step).enumerate(), |(i, part)| {
        fill(i * step, part);
    });
}

/// As [`in_parts`], for a sum or a difference whose parts return their carry or borrow. Returns
/// that of the whole.
fn in_carrying_parts(
    target: &mut [u64],
    subtract: bool,
    fill: impl Fn(usize, &mut [u64]) -> bool + Sync,
) -> bool {
    if target.len() <= BLOCK {
        return !target.is_empty() && fill(0, target);
    }
    let nanos = 2 * target.len() / COPIED_LIMBS;
    let step = task_len(target.len(), BLOCK, nanos);
    let mut carries = vec![false; target.len().div_ceil(step)];
    let parts = target.chunks_mut(step).zip(&mut carries).enumerate();
    for_each(nanos, parts, |(i, (part, carry))| {
        *carry = fill(i * step, part)
    });
    let parts = target.chunks_mut(step).zip(carries);
    parts.fold(false, |carry, (part, own)| {
        (carry && ripple(part, subtract)) | own
    })
}

/// Adds `other`, which is no longer, to `target`, or subtracts it. Returns the carry or borrow.
pub(crate) fn accumulate(target: &mut [u64], other: &[u64], subtract: bool) -> bool {
    let (low, high) = target.split_at_mut(other.len());
    let carry = in_carrying_parts(low, subtract, |first, part| {
        accumulate_block(part, &other[first..], subtract)
    });
    carry && ripple(high, subtract)
}

/// As [`accumulate`] on one thread, with as many limbs of `other` as `block` has.
fn accumulate_block(block: &mut [u64], other: &[u64], subtract: bool) -> bool {
    assert!((1..=other.len()).contains(&block.len()));
    let operation = if subtract {
        gmp::mpn_sub_n
    } else {
        gmp::mpn_add_n
    };
    let limbs = block.as_mut_ptr();
    // SAFETY: both areas have this length, which is not zero, and GMP may work in place.
    unsafe { operation(limbs, limbs, other.as_ptr(), block.len() as _) != 0 }
}

/// a + b, or a − b.
pub fn sum(a: &Integer, b: &Integer, subtract: bool) -> Integer {
    if subtract {
        shifted_sum(a, 0, &b.as_neg())
    } else {
        shifted_sum(a, 0, b)
    }
}

/// a·2^shift + b.
pub fn shifted_sum(a: &Integer, shift: u64, b: &Integer) -> Integer {
    let subtract = a.is_negative() != b.is_negative();
    let len = ((bit_len(a) + shift).max(bit_len(b)) / 64 + 1) as usize;
    // If b is the larger, the difference is taken the other way round.
    let limb_of_a = |i: usize| {
        let mut limb = [0];
        copy_bits(a.as_limbs(), 64 * i as i64 - shift as i64, &mut limb);
        limb[0]
    };
    let limb_of_b = |i: usize| b.as_limbs().get(i).copied().unwrap_or(0);
    let (len, swap) = match subtract {
        true => (0..len)
            .rfind(|&i| limb_of_a(i) != limb_of_b(i))
            .map_or((0, false), |i| (i + 1, limb_of_a(i) < limb_of_b(i))),
        false => (len, false),
    };
    let mut operands = [(a.as_limbs(), shift), (b.as_limbs(), 0)];
    operands.rotate_left(swap.into());

    let magnitude = with_limbs(len, |target| {
        in_carrying_parts(target, subtract, |first, part| {
            combine(part, first, operands, subtract)
        });
    });
    with_sign(magnitude, a.is_negative() != swap)
}

/// Fills `target` with the limbs of the result from limb `first` on. Returns the carry or borrow.
fn combine(target: &mut [u64], first: usize, operands: [(&[u64], u64); 2], subtract: bool) -> bool {
    let (loops, mut carry) = (kernel().loops, false);
    let mut spare = Vec::new();
    for (i, block) in target.chunks_mut(BLOCK).enumerate() {
        let start = first + i * BLOCK;
        let [(a, a_shift), (b, b_shift)] = operands;
        loops.copy_bits(a, 64 * start as i64 - a_shift as i64, block);
        let b = match b.get(start..start + block.len()) {
            Some(limbs) if b_shift == 0 => limbs,
            _ => {
                spare.resize(block.len(), 0);
                loops.copy_bits(b, 64 * start as i64 - b_shift as i64, &mut spare);
                &spare
            }
        };
        let overflow = accumulate_block(block, b, subtract);
        carry = (carry && ripple(block, subtract)) | overflow;
    }
    carry
}

/// Adds or subtracts 1. Returns whether that ran off the end.
fn ripple(limbs: &mut [u64], subtract: bool) -> bool {
    limbs.iter_mut().all(|limb| {
        let overflow;
        (*limb, overflow) = if subtract {
            limb.overflowing_sub(1)
        } else {
            limb.overflowing_add(1)
        };
        overflow
    })
}
