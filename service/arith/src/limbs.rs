//! Integers as limbs, and bit counts that do not stop at 2^32 as rug's do.

use gmp_mpfr_sys::gmp;
use rug::Integer;

/// The bits in the magnitude of `x`.
#[inline]
pub fn bit_len(x: &Integer) -> u64 {
    let limbs = x.as_limbs();
    limbs.last().map_or(0, |top| {
        64 * limbs.len() as u64 - u64::from(top.leading_zeros())
    })
}

/// The power of two that divides `x`, and 0 for zero.
pub fn twos(x: &Integer) -> u64 {
    let limbs = x.as_limbs();
    let lowest = limbs.iter().position(|&limb| limb != 0);
    lowest.map_or(0, |i| 64 * i as u64 + u64::from(limbs[i].trailing_zeros()))
}

/// Fills `target` with the bits of `limbs` from bit `low` up. Bits outside `limbs` are zeros.
#[inline(always)]
pub(crate) fn copy_bits(limbs: &[u64], low: i64, target: &mut [u64]) {
    let (first, shift) = (low.div_euclid(64), low.rem_euclid(64) as u32);
    let funnel = |low: u64, high: u64| low >> shift | high << 1 << (63 - shift);
    // In this range both source limbs exist, and the loop vectorises.
    let start = (-first).clamp(0, target.len() as i64) as usize;
    let end = (limbs.len() as i64 - 1 - first).clamp(start as i64, target.len() as i64) as usize;
    if start < end {
        let source = &limbs[(first + start as i64) as usize..];
        for ((limb, &low), &high) in target[start..end].iter_mut().zip(source).zip(&source[1..]) {
            *limb = funnel(low, high);
        }
    }
    target[..start].fill(0);
    target[end..].fill(0);
    let limb = |i: i64| limbs.get(i as usize).copied().unwrap_or(0);
    for i in [start.wrapping_sub(1), end] {
        if let Some(edge) = target.get_mut(i) {
            *edge = funnel(limb(first + i as i64), limb(first + i as i64 + 1));
        }
    }
}

pub(crate) fn with_sign(magnitude: Integer, negative: bool) -> Integer {
    if negative { -magnitude } else { magnitude }
}

/// The integer whose `len` limbs `fill` writes. It must write all of them before it reads any.
pub(crate) fn with_limbs(len: usize, fill: impl FnOnce(&mut [u64])) -> Integer {
    with_limbs_and_room(len, len, fill)
}

/// As [`with_limbs`], with room to grow to `room` limbs in place.
pub(crate) fn with_limbs_and_room(
    len: usize,
    room: usize,
    fill: impl FnOnce(&mut [u64]),
) -> Integer {
    let mut x = Integer::new();
    // SAFETY: GMP allocates at least `len` limbs, which stay valid until `mpz_limbs_finish`, and
    // `x` is a valid zero if `fill` unwinds. The spare limb lets GMP add to `x` in place.
    unsafe {
        let start = gmp::mpz_limbs_write(x.as_raw_mut(), size(len.max(room) + 1));
        fill(std::slice::from_raw_parts_mut(start, len));
        gmp::mpz_limbs_finish(x.as_raw_mut(), size(len));
    }
    x
}

fn size(limbs: usize) -> gmp::size_t {
    let limbs = i32::try_from(limbs);
    limbs
        .expect("a GMP integer has fewer than 2^31 limbs")
        .into()
}

/// Lets `change` work on `x`, which is not negative, as `len` limbs. It must write those past the
/// ones that `x` has before it reads them.
pub(crate) fn extended(mut x: Integer, len: usize, change: impl FnOnce(&mut [u64])) -> Integer {
    // SAFETY: GMP makes room for `len` limbs and keeps those that `x` has. They stay valid until
    // `mpz_limbs_finish`, and `x` is only dropped if `change` unwinds.
    unsafe {
        let start = gmp::mpz_limbs_modify(x.as_raw_mut(), size(len));
        change(std::slice::from_raw_parts_mut(start, len));
        gmp::mpz_limbs_finish(x.as_raw_mut(), size(len));
    }
    x
}

pub(crate) fn from_limbs(limbs: &[u64]) -> Integer {
    with_limbs(limbs.len(), |target| target.copy_from_slice(limbs))
}

/// The product by GMP's own methods.
pub(crate) fn gmp_product(a: &[u64], b: &[u64]) -> Integer {
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    if short.is_empty() {
        return Integer::new();
    }
    with_limbs(a.len() + b.len(), |product| {
        // SAFETY: the longer factor comes first, neither is empty, and `product` is a new area of
        // their total length.
        unsafe {
            let (product, len) = (product.as_mut_ptr(), long.len() as _);
            if std::ptr::eq(a, b) {
                gmp::mpn_sqr(product, long.as_ptr(), len);
            } else {
                gmp::mpn_mul(
                    product,
                    long.as_ptr(),
                    len,
                    short.as_ptr(),
                    short.len() as _,
                );
            }
        }
    })
}

/// Adds `addend`, which is no longer, to `sum`. Returns the carry out.
pub(crate) fn add_in_place(sum: &mut [u64], addend: &[u64]) -> bool {
    let (low, high) = sum.split_at_mut(addend.len());
    let mut carry = false;
    for (limb, &other) in low.iter_mut().zip(addend) {
        (*limb, carry) = limb.carrying_add(other, carry);
    }
    for limb in high {
        if !carry {
            break;
        }
        (*limb, carry) = limb.overflowing_add(1);
    }
    carry
}

/// Adds modulo 2^(64·`sum.len()`) − 1.
pub(crate) fn add_wrapped(sum: &mut [u64], addend: &[u64]) {
    for part in addend.chunks(sum.len()) {
        if add_in_place(sum, part) {
            add_in_place(sum, &[1]);
        }
    }
}
