//! Quotients and square roots by Newton's method, at doubling precision.
//!
//! Every result is less than 2 from the truth. In each step one truncation costs less than 1, and
//! the guard bits keep all other errors together below 1/4. `docs/proofs/arithmetic.md` has the proofs.

use rug::Integer;

use crate::limbs::bit_len;
use crate::sealed::{Sealed, SealedFactor};
use crate::sharing::side_by_side;

const GUARD: i64 = 16;
/// GMP finds results of up to this many bits.
pub(crate) const BASE_BITS: i64 = 64 * 300;
/// GMP divides by numbers of up to this many bits, in time linear in the quotient's length.
pub(crate) const SHORT_DIVISOR_BITS: i64 = 64 * 24;

/// Dividing by a radicand of up to this many bits is cheaper than a step towards a reciprocal.
const SHORT_RADICAND_BITS: i64 = 64 * 4;

fn len(x: &Sealed) -> i64 {
    bit_len(x) as i64
}

/// `x` scaled to exactly `bits` bits.
fn top(x: &Sealed, bits: i64) -> Sealed {
    x.shifted(bits - len(x))
}

fn power(bits: i64) -> Sealed {
    Sealed::from_shifted(Integer::ONE, bits)
}

/// The precision from which one step reaches `bits`.
fn half(bits: i64) -> i64 {
    bits / 2 + GUARD
}

/// `rough`·2^gap + `correction`/2^drop.
fn corrected(rough: &Sealed, gap: i64, correction: Sealed, drop: i64) -> Sealed {
    let shifted = correction.shifted(-drop);
    correction.drop_beside(|| rough.shifted_sum(gap as u64, &shifted))
}

/// [`Sealed::quotient`], for plain integers.
pub fn quotient(a: &Integer, d: &Integer, shift: i64) -> Integer {
    Integer::clone(&Sealed::from(a).quotient(&d.into(), shift))
}

/// [`Sealed::sqrt`], for a plain integer.
pub fn sqrt(x: &Integer, shift: i64) -> Integer {
    Integer::clone(&Sealed::from(x).sqrt(shift))
}

impl Sealed {
    /// self·2^shift / d, to within 2.
    pub fn quotient(&self, d: &Self, shift: i64) -> Self {
        assert!(!d.is_zero(), "division by zero");
        let magnitude = unsigned_quotient(&self.magnitude(), &d.magnitude(), shift);
        magnitude.negated_if(self.is_negative() != d.is_negative())
    }

    /// √(self·2^shift), to within 2. It is not negative.
    pub fn sqrt(&self, shift: i64) -> Self {
        root(self, shift)
    }
}

fn unsigned_quotient(a: &Sealed, d: &Sealed, shift: i64) -> Sealed {
    // The quotient is below 2^p, so later bits of d change it by less than 2^(1 − GUARD).
    let p = len(a) + shift - len(d) + 1;
    if p <= 0 || a.is_zero() {
        return Sealed::default();
    }
    let kept = len(d).min(p + GUARD);
    if p <= BASE_BITS || kept <= SHORT_DIVISOR_BITS {
        return a
            .shifted(shift + kept - len(d))
            .short_quotient(&top(d, kept));
    }

    // Karp and Markstein: a reciprocal of half the length gives each half of the quotient in turn.
    let h = half(p);
    let low = p - h + 4;
    let r = reciprocal(d, h);
    let r = SealedFactor::new(&r, 2 * (h + GUARD) as u64);
    let rough = r
        .mul(&top(a, h + GUARD))
        .shifted(p - 1 - low - 2 * h - GUARD);

    let width = kept.max(low + GUARD);
    let scaled;
    let (divisor, width) = if (width..width + 256).contains(&len(d)) {
        (d, len(d))
    } else {
        scaled = top(d, width);
        (&scaled, width)
    };
    let rest = SealedFactor::once(&rough).residual(
        divisor,
        a,
        shift + width - len(d) - low,
        width as u64 + 2,
    );
    let rest = { rest }.shifted(low + GUARD - width);
    corrected(&rough, low, r.mul(&rest), h + GUARD)
}

/// 2^p / δ to within 2, where δ is `d` scaled into [1/2, 1).
fn reciprocal(d: &Sealed, p: i64) -> Sealed {
    if p <= BASE_BITS {
        return power(2 * p + GUARD).short_quotient(&top(d, p + GUARD));
    }
    let h = half(p);
    let r = reciprocal(d, h);
    refine_reciprocal(
        &r,
        &SealedFactor::wrapping(&r, (p + 2 * GUARD) as u64),
        top(d, p + GUARD),
        h,
        p,
    )
}

/// From r within 15 of 2^h/δ to 2^p/δ, by r + r(1 − δr). `d` is δ·2^(p + GUARD).
fn refine_reciprocal(r: &Sealed, factor: &SealedFactor<'_>, d: Sealed, h: i64, p: i64) -> Sealed {
    let error = factor.residual(&{ d }, &1.into(), p + GUARD + h, (p + GUARD + 5) as u64);
    let error = { error }.shifted(-h);
    corrected(r, p - h, factor.mul(&error), h + GUARD)
}

fn root(x: &Sealed, shift: i64) -> Sealed {
    // The root is σ·2^bits, with σ in [1/2, 1).
    let bits = (len(x) + shift + 1).div_euclid(2);
    if bits <= BASE_BITS || x.is_zero() {
        return x.shifted(shift).short_root();
    }
    let mut targets = vec![bits];
    let mut h = half(bits);
    while h > BASE_BITS {
        targets.push(h);
        h = half(h);
    }

    // s is within 2 of σ·2^h, and r within 11 of 2^h/σ. Each improves the other.
    let mut s = x.shifted(shift + 2 * (h - bits)).short_root();
    let mut r = power(2 * h).short_quotient(&s);
    let rest_of = |s: &Sealed, h: i64| {
        SealedFactor::once(s).residual(s, x, shift + 2 * (h - bits), h as u64 + 3)
    };
    let mut rest = rest_of(&s, h);
    while let Some(p) = targets.pop() {
        let refine = !targets.is_empty() && len(x) > SHORT_RADICAND_BITS;
        let factor = match refine {
            true => SealedFactor::wrapping(&r, (2 * h + GUARD) as u64),
            false => SealedFactor::once(&r),
        };
        s = corrected(&s, p - h, factor.mul(&{ rest }), 3 * h + 1 - p);
        if targets.is_empty() {
            break;
        }
        let refined = || match refine {
            true => refine_reciprocal(&r, &{ factor }, s.shifted(GUARD), h, p),
            // 1/σ = σ/σ², and σ² is at least 1/4, so this is within 4 · 2 + 1.
            false => s.shifted(2 * bits - shift).short_quotient(x),
        };
        (r, rest) = side_by_side(2 * p as u64, refined, || rest_of(&s, p));
        h = p;
    }
    s
}
