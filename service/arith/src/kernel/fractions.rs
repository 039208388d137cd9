//! Sums of fractions 2^e/d modulo 1, which is what a BBP-type formula is made of.
//!
//! Each term raises 2 to a power modulo its own d, and then expands the remainder over d. Every
//! step is exact, so a term is off by less than a unit of the last place that is asked for.

use rug::Integer;

use crate::simd::MAX_LANES;
use crate::simd::doubles::{Doubles, ROUND};

/// Σ 2^(exponent − i·exponent_step) / (denominator + i·denominator_step), for i below `count`.
/// Every denominator is odd and below 2^48, and `count` is below 2^32.
#[derive(Clone, Copy, Debug)]
pub struct Fractions {
    pub exponent: i64,
    pub exponent_step: u64,
    pub denominator: u64,
    pub denominator_step: u64,
    pub count: u64,
}

/// How many independent powers are worked on at once, in words and in vectors alike, to hide the
/// latency of a product.
const WAYS: usize = 8;
const VECTORS: usize = 32;
/// The vectors whose steps are interleaved in the code.
const GROUP: usize = 4;
/// The leading bits of an exponent that one shift takes care of.
const HEAD_BITS: u32 = 5;
/// From this denominator on, a head of one more bit leaves a quotient below 2^49.
const LONG_HEAD: u64 = 1 << 14;
/// Below this denominator, the square of a remainder within 9d/16 fits a double.
const EXACT_SQUARE: u64 = 5 << 25;
/// The bits that one step of a long division in doubles yields.
const PLACE_BITS: u32 = 48;

impl Fractions {
    /// The exponent and the denominator of term `i`.
    #[inline(always)]
    fn term(self, i: u64) -> (i64, u64) {
        (
            self.exponent - (i * self.exponent_step) as i64,
            self.denominator + i * self.denominator_step,
        )
    }

    /// How many terms come in whole batches of `batch`, with no negative exponent.
    fn batched(self, batch: usize) -> u64 {
        let Ok(exponent) = u64::try_from(self.exponent) else {
            return 0;
        };
        let count = exponent.checked_div(self.exponent_step);
        count.unwrap_or(u64::MAX).min(self.count) / batch as u64 * batch as u64
    }

    /// The sum in units of 2^-`bits`, given that of the first `done` terms in `places` of
    /// `place_bits` bits, lowest first. GMP takes the few terms that are left.
    fn finish(self, done: u64, places: &[i128], place_bits: u32, bits: u32) -> Integer {
        let all_bits = places.len() as u32 * place_bits;
        let places = places.iter().rev();
        let mut total = places.fold(Integer::new(), |x, &place| (x << place_bits) + place);
        for (e, d) in (done..self.count).map(|i| self.term(i)) {
            let d = Integer::from(d);
            let power = Integer::from(2).pow_mod(&e.max(0).into(), &(d.clone() << 1u32));
            let shift = (i64::from(all_bits) + e.min(0)).max(-1) as i32;
            total += (power.expect("the exponent is not negative") << shift) / d;
        }
        (total >> (all_bits - bits)).keep_bits(bits)
    }
}

/// The squarings that lead from the first `head_bits` of `exponent` to all of it.
#[inline(always)]
fn steps(exponent: u64, head_bits: u32) -> u32 {
    (u64::BITS - exponent.leading_zeros()).saturating_sub(head_bits)
}

/// A term in each lane, on the way to x ≡ 2^e modulo d. x stays within 3d/4 of zero: see
/// [`remainder`], whose quotients here are below 2^49.
#[derive(Clone, Copy)]
struct Power<V> {
    e: V,
    d: V,
    reciprocal: V,
    x: V,
}

/// Takes in the last `steps` bits of each exponent. `EXACT` promises that no square is rounded.
#[inline(always)]
fn raise<V: Doubles, const EXACT: bool>(powers: &mut [[Power<V>; GROUP]], steps: u32) {
    for bit in (0..steps).rev() {
        for group in powers.iter_mut() {
            // Each step is done for the whole group before the next, because the steps of one
            // product must wait for each other.
            let [mut high, mut excess, mut quotient] = [[V::splat(0); GROUP]; 3];
            for (i, &Power { e, x, .. }) in group.iter().enumerate() {
                // Adding 1 to the exponent field doubles x. If x is zero, its product with x is
                // still zero.
                let doubled = x.add(e.shl(52 - bit).and(V::splat(1 << 52)));
                high[i] = x.fmul(doubled).in_order();
                if !EXACT {
                    excess[i] = high[i].sub_product(x, doubled).in_order();
                }
            }
            for i in 0..GROUP {
                quotient[i] = high[i].rounded_product(group[i].reciprocal).in_order();
            }
            for (i, power) in group.iter_mut().enumerate() {
                let rest = high[i].sub_product(quotient[i], power.d);
                power.x = if EXACT { rest } else { rest.fsub(excess[i]) };
            }
        }
    }
}

/// The sum in units of 2^-`bits`, with a term in each lane.
#[inline(always)]
pub fn sum_in_doubles<V: Doubles>(fractions: Fractions, bits: u32) -> Integer {
    let (zero, one, round) = (V::splat(0), V::of(1.0), V::of(ROUND));
    let mut places = vec![0; bits.div_ceil(PLACE_BITS) as usize];
    // A shift to the left must bring each bit of an exponent to a double's exponent field.
    let batched = fractions.batched(V::LANES * GROUP) * u64::from(fractions.exponent < 1 << 52);
    let (fall, rise) = (fractions.exponent_step, fractions.denominator_step);
    let lanes = V::LANES as u64;
    let falls = V::load(&std::array::from_fn::<_, MAX_LANES, _>(|i| i as u64 * fall));
    let rises = V::load(&std::array::from_fn::<_, MAX_LANES, _>(|i| i as u64 * rise));
    let [e, d, reciprocal, x] = [zero; 4];
    let mut powers = [Power {
        e,
        d,
        reciprocal,
        x,
    }; VECTORS];
    for first in (0..batched).step_by(V::LANES * VECTORS) {
        let end = batched.min(first + lanes * VECTORS as u64);
        let powers = &mut powers[..(end - first) as usize / V::LANES];
        let (greatest_exponent, least_denominator) = fractions.term(first);
        let head_bits = HEAD_BITS + u32::from(least_denominator > LONG_HEAD);
        let steps = steps(greatest_exponent as u64, head_bits);
        let mut e = V::splat(greatest_exponent as u64).sub(falls);
        let mut denominators = round.add(V::splat(least_denominator).add(rises));
        for power in powers.iter_mut() {
            let d = denominators.fsub(round);
            let reciprocal = one.fdiv(d);
            let x = remainder(one.add(e.shr(steps).shl(52)), d, reciprocal).1;
            *power = Power {
                e,
                d,
                reciprocal,
                x,
            };
            e = e.sub(V::splat(lanes * fall));
            denominators = denominators.add(V::splat(lanes * rise));
        }
        match fractions.term(end - 1).1 < EXACT_SQUARE {
            true => raise::<V, true>(powers.as_chunks_mut().0, steps),
            false => raise::<V, false>(powers.as_chunks_mut().0, steps),
        }
        for place in places.iter_mut().rev() {
            let mut total = zero;
            for power in powers.iter_mut() {
                let (digit, scaled);
                scaled = power.x.fmul(V::of((1u64 << PLACE_BITS) as f64));
                (digit, power.x) = remainder(scaled, power.d, power.reciprocal);
                total = total.add(digit.sub(round));
            }
            let mut totals = [0; MAX_LANES];
            total.store(&mut totals);
            *place += i128::from(totals.into_iter().fold(0, u64::wrapping_add) as i64);
        }
    }
    fractions.finish(batched, &places, PLACE_BITS, bits)
}

/// [`ROUND`] + q, and x − q·d, for a whole x with x/d below 2^49 in size.
///
/// The reciprocal is good to 2^-53, so q is within 1/2 + 1/16 of x/d. The remainder is then whole
/// and below 2^48, hence exact. If x is a rounded product, its excess adds at most d/16 more.
#[inline(always)]
fn remainder<V: Doubles>(x: V, d: V, reciprocal: V) -> (V, V) {
    let quotient = V::of(ROUND).add_product(x, reciprocal);
    (quotient, x.sub_product(quotient.fsub(V::of(ROUND)), d))
}

/// The same in plain integers, by Montgomery's method. No division follows the power: if r is
/// 2^(e+n) modulo d, then ⌊2^n · frac(2^e/d)⌋ is −r/d modulo 2^n, as that division is exact.
pub fn sum_in_words(fractions: Fractions, bits: u32) -> Integer {
    let mut places = vec![0; bits.div_ceil(64) as usize];
    let batched = fractions.batched(WAYS);
    // A residue x stands for x/2^64.
    let extra = 64 * (places.len() as u64 - 1);
    for first in (0..batched).step_by(WAYS) {
        let steps = steps(fractions.term(first).0 as u64 + extra, HEAD_BITS);
        let mut ways: [_; WAYS] = std::array::from_fn(|way| {
            let (e, d) = fractions.term(first + way as u64);
            let e = e as u64 + extra;
            // An odd d is its own inverse modulo 8, and each step doubles the bits.
            let inverse = (0..5).fold(d, |x, _| {
                x.wrapping_mul(2u64.wrapping_sub(x.wrapping_mul(d)))
            });
            (
                e,
                d,
                inverse,
                ((1 << (64 + (e >> steps))) % u128::from(d)) as u64,
            )
        });
        for bit in (0..steps).rev() {
            for (e, d, inverse, x) in &mut ways {
                let (low, high) = x.carrying_mul(*x << (*e >> bit & 1), 0);
                // In (0, 2d), as x < 2d and 8d² < 2^64 · d.
                *x = high + *d - low.wrapping_mul(*inverse).carrying_mul(*d, 0).1;
            }
        }
        for (_, d, inverse, x) in ways {
            let mut rest = if x >= d { x - d } else { x };
            for place in &mut places {
                let digit = rest.wrapping_neg().wrapping_mul(inverse);
                rest = digit.carrying_mul(d, rest).1;
                *place += i128::from(digit);
            }
        }
    }
    fractions.finish(batched, &places, 64, bits)
}
