//! Products of integers: whole, high part only, and wrapped.

use rug::Integer;

use crate::check::{self, FINGERPRINT_LIMBS, Fingerprint, Residue};
use crate::context::{self, poll_cancel};
use crate::limbs::{bit_len, gmp_product, with_sign};
use crate::linear::{bit_range, shifted, shifted_sum};
use crate::sharing::{beside_pass, has_idle_threads, join_by};
use crate::transform::{Spectrum, TransformPlan};
use crate::wrapped::{centred_difference, unwrap};

/// The limbs of two equal factors from which the floating-point transform beats GMP, on Zen 3.
pub(crate) const DOUBLES_THRESHOLD: usize = 90;

/// Whether a transform beats GMP for factors of these lengths. GMP's time falls with the shorter
/// factor and a transform's does not, so a very short one always goes to GMP.
fn transform_pays(a: usize, b: usize) -> bool {
    let kernel = context::kernel();
    let (threshold, shortest) = match a + b <= kernel.most_in_doubles {
        true => (DOUBLES_THRESHOLD, DOUBLES_THRESHOLD / 2),
        false => (kernel.threshold, kernel.threshold / 4),
    };
    a.min(b) >= shortest && a.saturating_mul(b) >= threshold * threshold
}

/// A whole product may overrun its transform by up to one part in this many. As many of its lowest
/// limbs are then worked out separately.
const OVERRUN: usize = 7;

/// The cheapest plan for the whole product of factors of these lengths.
fn whole_plan(a: usize, b: usize) -> TransformPlan {
    let len = a + b;
    let full = TransformPlan::holding(len, [a, b]);
    // If the full plan already exceeds the memory limit, an overrun is no gain: it would keep
    // longer numbers beside just as much scratch memory.
    if full.bytes() as u64 > context::scratch_limit() {
        return full;
    }
    // The low product has twice the limbs of the overrun, and each is about a quarter cheaper.
    let cost = |plan: &TransformPlan| plan.limbs() + len.saturating_sub(plan.limbs()) * 3 / 2;
    let (mut best, mut least) = (full, (len - len / OVERRUN).max(a).max(b));
    while let plan = TransformPlan::holding(least, [a, b])
        && plan.limbs() < len
    {
        best = std::cmp::min_by_key(best, plan, cost);
        least = plan.limbs() + 1;
    }
    best
}

/// Computes a·b, and checks its fingerprint against `expected`. `transform` computes the product by
/// `plan`, with room for the given number of limbs.
fn whole(
    plan: TransformPlan,
    [a, b]: [&[u64]; 2],
    expected: impl FnOnce() -> Fingerprint + Send,
    transform: impl FnOnce(usize) -> Integer + Send,
) -> Integer {
    let len = a.len() + b.len();
    let excess = len.saturating_sub(plan.limbs());
    let multiply = || {
        if excess == 0 {
            return transform(len);
        }
        let (wrapped, low) = (
            || transform(len),
            || high_limbs(&a[..excess], &b[..excess], 0),
        );
        let (wrapped, low) = match has_idle_threads(64 * len as u64) {
            true => join_by([len as f64, 2.0 * excess as f64], wrapped, low),
            false => (wrapped(), low()),
        };
        unwrap(wrapped, plan.limbs(), &low, len)
    };
    let (product, expected) = beside_pass(len / FINGERPRINT_LIMBS, multiply, expected);
    check::product(Fingerprint::of(&product), expected);
    product
}

/// a·b. Passing one reference twice squares it, which is a third cheaper.
pub fn mul(a: &Integer, b: &Integer) -> Integer {
    with_sign(
        high_limbs(a.as_limbs(), b.as_limbs(), 0),
        a.is_negative() != b.is_negative(),
    )
}

/// a·b / 2^drop, too small in magnitude by less than 2.
pub fn mul_high(a: &Integer, b: &Integer, drop: u64) -> Integer {
    let limbs = limbs_below(drop);
    let high = high_limbs(a.as_limbs(), b.as_limbs(), limbs);
    let high = if drop == 0 {
        high
    } else {
        shifted(&high, (64 * limbs) as i64 - drop as i64)
    };
    with_sign(high, a.is_negative() != b.is_negative())
}

/// The whole limbs to drop for a truncation by `drop` bits. One limb fewer is dropped, to absorb
/// the errors of a product that is done in parts.
pub(crate) fn limbs_below(drop: u64) -> usize {
    (drop / 64).saturating_sub(1) as usize
}

/// a·b without its `drop` lowest limbs: exact if `drop` is 0, and else too small by less than 3
/// for each part that it is done in.
fn high_limbs(a: &[u64], b: &[u64], drop: usize) -> Integer {
    high_parts(a, b, drop, None).0
}

/// As [`high_limbs`]. Given the residues of a and b, it also returns the residue that the result
/// must have.
pub(crate) fn high_parts(
    a: &[u64],
    b: &[u64],
    drop: usize,
    seals: Option<[Residue; 2]>,
) -> (Integer, Residue) {
    poll_cancel();
    if a.len() + b.len() <= drop {
        return Default::default();
    }
    // The lowest limbs of a factor are skipped if they add less than a unit to the result, whatever
    // the other factor is.
    let (skip_a, skip_b) = (drop.saturating_sub(b.len()), drop.saturating_sub(a.len()));
    let seals = seals.map(|[x, y]| [x.above(&a[..skip_a]), y.above(&b[..skip_b])]);
    let (a, b) = (&a[skip_a..], &b[skip_b..]);
    let drop = drop as i64 - (skip_a + skip_b) as i64;
    let scaled = |product: Integer| {
        let seal = seals.map(|[x, y]| (x * y).truncated(&product, 64 * drop as u64));
        match drop {
            0 => (product, seal.unwrap_or_default()),
            _ => (shifted(&product, -64 * drop), seal.unwrap_or_default()),
        }
    };
    if !transform_pays(a.len(), b.len()) {
        return scaled(gmp_product(a, b));
    }
    let plan = whole_plan(a.len(), b.len());
    if plan.bytes() as u64 <= context::scratch_limit() {
        let expected = || Fingerprint::of_product(a, b);
        return scaled(whole(plan, [a, b], expected, |room| {
            plan.product(a, b, room)
        }));
    }

    let (long, short, seals) = match a.len() >= b.len() {
        true => (a, b, seals),
        false => (b, a, seals.map(|[x, y]| [y, x])),
    };
    let (low, high) = long.split_at(long.len() / 2);
    let drop = drop as usize;
    let low_seals = seals.map(|[_, y]| [Residue::of_limbs(low), y]);
    let (low_part, low_seal) = high_parts(low, short, drop, low_seals);
    let high_seals = seals.map(|[x, y]| [x.above(low), y]);
    let (high_part, high_seal) =
        high_parts(high, short, drop.saturating_sub(low.len()), high_seals);
    let shift = 64 * low.len().saturating_sub(drop) as u64;
    let seal = high_seal.shifted(shift as i64) + low_seal;
    (shifted_sum(&high_part, shift, &low_part), seal)
}

/// base^exponent.
pub fn pow(base: &Integer, exponent: u64) -> Integer {
    (0..u64::BITS - exponent.leading_zeros())
        .rev()
        .fold(Integer::from(1), |x, bit| {
            let square = mul(&x, &x);
            drop(x);
            if exponent >> bit & 1 == 1 {
                mul(&square, base)
            } else {
                square
            }
        })
}

/// A factor of several products. It is transformed once, if memory allows keeping the transform.
pub struct Factor<'a> {
    value: &'a Integer,
    spectrum: Option<Spectrum>,
    /// The fingerprint of the magnitude. It is set only if there is a spectrum.
    fingerprint: Fingerprint,
}

/// What [`Factor::middle_and_above`] finds.
pub struct Middle {
    pub bits: Integer,
    pub fingerprint: Fingerprint,
    /// The fingerprint of the number that the product's bits above `bits` make.
    pub above: Fingerprint,
}

impl<'a> Factor<'a> {
    /// A factor whose whole products have up to `bits` bits.
    pub fn new(value: &'a Integer, bits: u64) -> Self {
        Self::with_spectrum(value, bits, |len, limbs| whole_plan(len, limbs - len))
    }

    /// A factor whose wrapped products have moduli of up to `bits` bits, as do its whole ones.
    pub fn wrapping(value: &'a Integer, bits: u64) -> Self {
        Self::with_spectrum(value, bits, |len, limbs| {
            TransformPlan::holding(limbs, [len, limbs])
        })
    }

    fn with_spectrum(
        value: &'a Integer,
        bits: u64,
        plan: fn(usize, usize) -> TransformPlan,
    ) -> Self {
        let (len, limbs) = (value.as_limbs().len(), bits.div_ceil(64) as usize + 1);
        let pays = len < limbs && transform_pays(len, (limbs - len).max(len));
        let plan = pays
            .then(|| plan(len, limbs))
            .filter(|plan| plan.has_room_to_keep());
        Self {
            value,
            fingerprint: plan.map_or_else(Default::default, |_| {
                Fingerprint::of_limbs(value.as_limbs())
            }),
            spectrum: plan.map(|plan| plan.spectrum(value.as_limbs())),
        }
    }

    /// A factor of one product.
    pub fn once(value: &'a Integer) -> Self {
        Self {
            value,
            spectrum: None,
            fingerprint: Fingerprint::default(),
        }
    }

    /// The kept transform, if it holds `limbs` limbs and can take `x`.
    fn spectrum(&self, x: &[u64], limbs: usize) -> Option<&Spectrum> {
        self.spectrum.as_ref().filter(|spectrum| {
            let plan = spectrum.plan();
            plan.limbs() >= limbs && plan.takes([self.value.as_limbs().len(), x.len()])
        })
    }

    pub fn mul(&self, x: &Integer) -> Integer {
        poll_cancel();
        let (a, b) = (self.value.as_limbs(), x.as_limbs());
        let len = a.len() + b.len();
        match self.spectrum(b, len - len / OVERRUN) {
            // A kept transform saves a quarter of the work, so it must not be much too long.
            Some(spectrum) if 2 * spectrum.plan().limbs() <= 3 * len => {
                let expected = || self.fingerprint * Fingerprint::of_limbs(b);
                let product = whole(spectrum.plan(), [a, b], expected, |room| {
                    spectrum.product(b, room)
                });
                with_sign(product, self.value.is_negative() != x.is_negative())
            }
            _ => mul(self.value, x),
        }
    }

    /// The product of the magnitudes modulo 2^(64·limbs) − 1, with `limbs`, for a modulus of at
    /// least `bits` bits. It is not yet checked. `None` if the factors are too short for that to pay.
    fn wrapped(&self, x: &Integer, bits: u64) -> Option<(Integer, usize)> {
        poll_cancel();
        let (a, b) = (self.value.as_limbs(), x.as_limbs());
        let limbs = (bits.div_ceil(64) as usize).max(a.len()).max(b.len());
        if let Some(spectrum) = self.spectrum(b, limbs) {
            return Some((spectrum.product(b, 0), spectrum.plan().limbs()));
        }
        let plan = transform_pays(a.len(), b.len())
            .then(|| TransformPlan::holding(limbs, [a.len(), b.len()]))?;
        Some((plan.product(a, b, 0), plan.limbs()))
    }

    /// Bits `low` to `low + count` of the product of the magnitudes, or that plus 1 modulo
    /// 2^count. The product's top wraps around onto bits below `low`, where it does no more harm.
    ///
    /// It has no check: the caller must check what it makes of the bits.
    pub fn middle(&self, x: &Integer, low: u64, count: u64) -> Integer {
        bit_range(&self.product_with_middle(x, low, count).0, low, count)
    }

    /// [`Self::middle`], with the fingerprint of the bits above it, though those are never worked
    /// out. Where the middle is 1 too large and so wraps to zero, they are 1 too large as well.
    ///
    /// `product` is the fingerprint that the whole product must have. The result follows from that and
    /// from every bit that was computed, so any fault on the way makes it wrong.
    pub fn middle_and_above(
        &self,
        x: &Integer,
        product: Fingerprint,
        low: u64,
        count: u64,
    ) -> Middle {
        let (found, limbs) = self.product_with_middle(x, low, count);
        let (bits, point) = (bit_range(&found, low, count), (low + count) as i64);
        let fingerprint = Fingerprint::of(&bits);
        let below = Fingerprint::below(found.as_limbs(), low) + fingerprint.shifted(low as i64);
        // The product is found + k(2^W − 1), so found + k·2^W is k more, and k is below 2^low.
        let k = limbs.map_or_else(Fingerprint::default, |limbs| {
            let found = below + Fingerprint::of_shifted(&found, -point).shifted(point);
            let one = Fingerprint::new(1);
            (product + -found) * (one.shifted(64 * limbs as i64) + -one).inverse()
        });
        let above = (product + k + -below).shifted(-point);
        Middle {
            bits,
            fingerprint,
            above,
        }
    }

    /// A product that has the bits of [`Self::middle`], and the limbs of its modulus if it wraps.
    fn product_with_middle(&self, x: &Integer, low: u64, count: u64) -> (Integer, Option<usize>) {
        let total = bit_len(self.value) + bit_len(x);
        // One spare bit keeps the top, with the carry that may wrap after it, below 2^low.
        let bits = (low + count).max((total + 1).saturating_sub(low));
        match self.wrapped(x, bits) {
            None => (mul(self.value, x), None),
            Some((product, limbs)) => (product, Some(limbs)),
        }
    }

    /// `near`·2^shift, truncated, less the product with `x`, where none of them is negative and the
    /// difference is known to be below 2^bound in size. Only that many bits are worked out.
    pub(crate) fn residual(&self, x: &Integer, near: &Integer, shift: i64, bound: u64) -> Integer {
        let (a, b) = (self.value.as_limbs(), x.as_limbs());
        let expected = || Fingerprint::of_product(a, b);
        let nanos = (a.len() + b.len()) / FINGERPRINT_LIMBS;
        let (wrapped, product) = beside_pass(nanos, || self.wrapped(x, bound + 2), expected);
        let residual = match wrapped {
            None => shifted(near, shift) - mul(self.value, x),
            Some((wrapped, limbs)) => {
                let (difference, expected) = centred_difference(wrapped, near, shift, limbs);
                check::product(Fingerprint::of(&difference) + product, expected);
                difference
            }
        };
        if bit_len(&residual) > bound {
            context::stop(context::StopReason::CheckFailed(
                "a step of Newton's method",
            ));
        }
        residual
    }
}
