//! From residues of coefficients back to limbs: the Chinese remainder theorem, and the carries.
//!
//! With M the product of the primes and y_i ≡ x·(M/p_i)^-1 modulo p_i, a coefficient is
//! x = Σ y_i·M/p_i − q·M, where q = ⌊Σ y_i/p_i⌋. The plan keeps x/M below 0.51, and each p_i is
//! within 2^-8 of 2^49, so q = ⌊Σ y_i/2^49 + 1/4⌋. Lanes take runs, as in [`super::split`].

use super::field::{Basis, Field, PRIME_BITS, Tables};
use super::{MAX_COEFFICIENT_BITS, MAX_PRIMES, RUN};
use crate::kernel::bits::{append, scatter};
use crate::limbs::add_in_place;
use crate::simd::{DIGIT_BITS, DIGIT_MASK, MAX_LANES, Residues, prefetch};

/// What a run of coefficients adds to the limbs after its own.
pub type Carry = [u64; 4];

/// A transform of `len` coefficients, each of `bits` bits.
pub struct JoinParameters<'a> {
    pub tables: &'a Tables,
    pub len: usize,
    pub bits: usize,
}

/// Fills `limbs`, a whole number of tiles, from inverse-transformed `rows`, one for each prime.
#[inline(always)]
pub fn join<V: Residues>(recipe: JoinParameters<'_>, rows: &[&[u64]], limbs: &mut [u64]) -> Carry {
    match rows.len() {
        3 => join_primes::<V, 3>(recipe, rows, limbs),
        4 => join_primes::<V, 4>(recipe, rows, limbs),
        5 => join_primes::<V, 5>(recipe, rows, limbs),
        6 => join_primes::<V, 6>(recipe, rows, limbs),
        _ => join_primes::<V, 7>(recipe, rows, limbs),
    }
}

#[inline(always)]
fn join_primes<V: Residues, const K: usize>(
    JoinParameters { tables, len, bits }: JoinParameters<'_>,
    rows: &[&[u64]],
    limbs: &mut [u64],
) -> Carry {
    let (fields, basis, zero) = (&tables.fields, &tables.bases[K - 1], V::splat(0));
    let mut runs = [zero; MAX_COEFFICIENT_BITS + 8];
    let mut y = [[zero; K]; RUN];
    let (mut q, mut sums) = ([zero; RUN], [[zero; RUN]; MAX_PRIMES + 1]);
    let mut carry = Carry::default();
    for (index, target) in limbs.chunks_exact_mut(V::LANES * bits).enumerate() {
        for i in 0..K {
            let source = &rows[i][index * V::LANES * RUN..][..V::LANES * RUN];
            scale(&fields[i], basis.scale(len, i), source, &mut y, i);
        }
        quotients(&y, &mut q);
        sums[0] = [zero; RUN];
        for d in 0..K {
            add_digit(basis, &y, &q, d, &mut sums[d..]);
        }
        runs[0] = zero;
        let mut pending = [zero; K];
        for i in 0..RUN {
            // Prefetches the next tile, a little at a time.
            for row in &rows[..K] {
                prefetch(row, V::LANES * ((index + 1) * RUN + i), V::LANES);
            }
            prefetch(
                target,
                V::LANES * (bits + i * bits / RUN),
                V::LANES * MAX_COEFFICIENT_BITS / RUN + 1,
            );
            let mut carry = zero;
            for d in 0..K {
                let sum = sums[d][i].add(pending[d]).add(carry);
                (pending[d], carry) = (sum.and(V::splat(DIGIT_MASK)), sum.carry());
            }
            pending = emit(pending, &mut runs, i * bits, bits);
        }
        for (i, &digit) in pending.iter().enumerate() {
            append(&mut runs, RUN * bits + i * DIGIT_BITS as usize, digit);
        }
        scatter(&runs[..bits], target, bits);

        let mut carries = [0; 8 * MAX_LANES];
        scatter(&runs[bits..bits + 8], &mut carries, 8);
        for (run, next) in target
            .chunks_exact_mut(bits)
            .zip(carries.as_chunks::<8>().0)
        {
            let overflow = add_in_place(run, &carry);
            carry = [next[0], next[1], next[2], 0];
            add_in_place(&mut carry, &[overflow.into()]);
        }
    }
    carry
}

/// Sets column `i` of `y` to `source` times `factor`, in [0, 2p].
#[inline(always)]
fn scale<V: Residues, const K: usize>(
    field: &Field,
    factor: u64,
    source: &[u64],
    y: &mut [[V; K]; RUN],
    i: usize,
) {
    let m = field.modulus::<V>();
    let (factor, p) = (V::splat(factor).twiddle(m), V::splat(field.p).operand());
    for (group, y) in y.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        for (y, x) in y.iter_mut().zip(V::load_columns(&source[8 * group..], RUN)) {
            y[i] = x.lift(m).mul_add(factor, p, m);
        }
    }
}

/// The q of each coefficient.
#[inline(always)]
fn quotients<V: Residues, const K: usize>(y: &[[V; K]; RUN], q: &mut [V; RUN]) {
    for (y, q) in y.iter().zip(q) {
        let mut total = V::splat(1 << (PRIME_BITS - 2));
        for y in y {
            total = total.add(y.word());
        }
        *q = total.shr(PRIME_BITS).operand();
    }
}

/// Adds digit `d` of each coefficient, without carrying, to the first of `sums`, and starts the next.
#[inline(always)]
fn add_digit<V: Residues, const K: usize>(
    basis: &Basis,
    y: &[[V; K]; RUN],
    q: &[V; RUN],
    d: usize,
    sums: &mut [[V; RUN]],
) {
    let zero = V::splat(0);
    let (mut cofactors, negated) = ([zero; K], V::splat(basis.negated_product[d]));
    for i in 0..K {
        cofactors[i] = V::splat(basis.cofactors[i][d]);
    }
    for j in 0..RUN {
        let (mut low, mut high) = q[j].mul_wide(negated, sums[0][j], zero);
        if d + 1 < K {
            for i in 0..K {
                (low, high) = y[j][i].mul_wide(cofactors[i], low, high);
            }
        }
        (sums[0][j], sums[1][j]) = (low, high);
    }
}

/// Appends the low `bits` bits of `digits` to `runs`, and returns the rest.
#[inline(always)]
fn emit<V: Residues, const K: usize>(
    digits: [V; K],
    runs: &mut [V],
    position: usize,
    bits: usize,
) -> [V; K] {
    // This holds for every plan, which a test in `ntt/plan.rs` checks.
    let whole = (K - 1) / 2;
    let part = bits as u32 - whole as u32 * DIGIT_BITS;
    for (d, &digit) in digits.iter().enumerate().take(whole + 1) {
        let digit = if d < whole {
            digit
        } else {
            digit.and(V::splat((1 << part) - 1))
        };
        append(runs, position + d * DIGIT_BITS as usize, digit);
    }
    let mut rest = [V::splat(0); K];
    for d in whole..K {
        rest[d - whole] = digits[d].shr(part);
        if d + 1 < K {
            let above = digits[d + 1]
                .shl(DIGIT_BITS - part)
                .and(V::splat(DIGIT_MASK));
            rest[d - whole] = rest[d - whole].or(above);
        }
    }
    rest
}
