//! The division of a long number by a short one, shared among threads.
//!
//! Each part of the dividend is divided by itself, with the remainder of all higher parts before it.
//! Those remainders come first, and cost little: a remainder alone is several times faster.

use rug::Integer;

use crate::context::share;
use crate::limbs::{from_limbs, with_limbs, with_sign};
use crate::sharing::{for_each, is_shared, task_len};

/// The most limbs of a short divisor.
const DIVISOR_LIMBS: usize = 4;
/// The nanoseconds for a limb of the remainder's pass, and of the quotient's. Measured on Zen 3.
const REMAINDER_NANOS: usize = 1;
const QUOTIENT_NANOS: usize = 4;
/// The parts take half as much work again as one division, which fewer threads do not repay.
const LEAST_SHARE: f64 = 3.0;

/// The quotient, truncated toward zero, and the remainder.
pub fn div_rem(a: &Integer, d: &Integer) -> (Integer, Integer) {
    let (limbs, size) = (a.as_limbs(), &*d.as_abs());
    let nanos = QUOTIENT_NANOS * limbs.len();
    if d.as_limbs().len() > DIVISOR_LIMBS || share() < LEAST_SHARE || !is_shared(nanos / 4) {
        return a.div_rem_ref(d).into();
    }
    let step = task_len(limbs.len(), 1, nanos);
    let mut rests = vec![Integer::new(); limbs.len().div_ceil(step)];
    let parts = limbs.chunks(step).zip(&mut rests);
    for_each(REMAINDER_NANOS * limbs.len(), parts, |(part, rest)| {
        *rest = from_limbs(part) % size;
    });

    // From the top down, each part's own remainder gives way to that of the parts above it.
    let weight = Integer::from(2).pow_mod(&(64 * step).into(), size);
    let weight = weight.expect("the exponent is not negative");
    let mut rest = Integer::new();
    for own in rests.iter_mut().rev() {
        let next = (Integer::from(&rest * &weight) + &*own) % size;
        *own = std::mem::replace(&mut rest, next);
    }

    let quotient = with_limbs(limbs.len(), |quotient| {
        let parts = limbs
            .chunks(step)
            .zip(&rests)
            .zip(quotient.chunks_mut(step));
        for_each(nanos, parts, |((part, above), target)| {
            let found = from_limbs(&[part, above.as_limbs()].concat()) / size;
            let (low, high) = target.split_at_mut(found.as_limbs().len());
            low.copy_from_slice(found.as_limbs());
            high.fill(0);
        });
    });
    let quotient = with_sign(quotient, a.is_negative() != d.is_negative());
    (quotient, with_sign(rest, a.is_negative()))
}
