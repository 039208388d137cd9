//! From a product modulo 2^W − 1 to the whole product, or to its difference from a number near it.

use rug::Integer;

use crate::check::Fingerprint;
use crate::limbs::{add_wrapped, extended, with_limbs, with_sign};
use crate::linear::{accumulate, in_parts, shifted};

/// The number of `len` limbs that is `wrapped` modulo 2^W − 1, where W has `width` limbs, and whose
/// lowest `len` − `width` limbs are those of `low`.
///
/// It is `wrapped` + k(2^W − 1), for a k that must fit those limbs, so k is `wrapped` − `low` there.
pub(crate) fn unwrap(wrapped: Integer, width: usize, low: &Integer, len: usize) -> Integer {
    let (known, excess) = (wrapped.as_limbs().len(), len - width);
    assert!(known <= width && (1..=width).contains(&excess));
    let low = &low.as_limbs()[..excess.min(low.as_limbs().len())];
    extended(wrapped, len, |limbs| {
        let (below, k) = limbs.split_at_mut(width);
        below[known..].fill(0);
        in_parts(k, |first, part| {
            part.copy_from_slice(&below[first..][..part.len()])
        });
        accumulate(k, low, true);
        if accumulate(below, k, true) {
            accumulate(k, &[1], true);
        }
    })
}

/// `near`·2^shift − `product` modulo 2^(64·limbs) − 1, taken nearest to zero, and the fingerprint of
/// its first term.
pub(crate) fn centred_difference(
    product: Integer,
    near: &Integer,
    shift: i64,
    limbs: usize,
) -> (Integer, Fingerprint) {
    let (mut negative, mut fingerprint) = (false, Fingerprint::default());
    let magnitude = with_limbs(limbs, |sum| {
        // The modulus is all ones, so a complement negates.
        let known = product.as_limbs();
        let (low, high) = sum.split_at_mut(known.len());
        in_parts(low, |first, part| {
            let pairs = part.iter_mut().zip(&known[first..]);
            pairs.for_each(|(limb, other)| *limb = !other);
        });
        high.fill(u64::MAX);
        drop(product);
        // Whole limbs of the shift only rotate the sum.
        let rotation = shift.max(0) / 64;
        let near = shifted(near, shift - 64 * rotation);
        fingerprint = Fingerprint::of(&near).shifted(64 * rotation);
        let (mut at, mut rest) = (rotation as usize % limbs, near.as_limbs());
        while let Some(part) = rest.split_off(..rest.len().min(limbs - at))
            && !part.is_empty()
        {
            let carry = accumulate(&mut sum[at..], part, false);
            add_wrapped(sum, &[carry.into()]);
            at = 0;
        }
        negative = sum[limbs - 1] >> 63 == 1;
        if negative {
            in_parts(sum, |_, part| {
                part.iter_mut().for_each(|limb| *limb = !*limb)
            });
        }
    });
    (with_sign(magnitude, negative), fingerprint)
}
