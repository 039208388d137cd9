//! The lowest levels of binary splitting, with one run of terms in each lane.
//!
//! Numbers are vectors of 52-bit digits, multiplied by the schoolbook method. Lanes never mix, so
//! there is no shuffling and no conversion until the end.

use rug::Integer;

use super::bits::{append, scatter};
use crate::limbs::from_limbs;
use crate::simd::{DIGIT_BITS, DIGIT_MASK, MAX_LANES, Multiplier};

/// The most terms in a run. A column then sums fewer than 2^11 half-products, which fit a word.
pub const MAX_RUN_TERMS: usize = 256;

/// One term of the series Σ a(k) · p(0)…p(k−1) / (q(0)…q(k)), where q includes a power of two.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub a: u128,
    pub p: u128,
    pub q: u128,
    /// The power of two that multiplies `q`. At most 28.
    pub twos: u32,
}

/// The products of p and of q over a run of terms, and the run's sum times the latter.
#[derive(Clone, Debug, PartialEq)]
pub struct RunSum {
    pub p: Integer,
    pub q: Integer,
    pub t: Integer,
}

/// Operands, lowest digit first.
type LaneNumber<V> = Vec<V>;

struct LaneSum<V> {
    p: LaneNumber<V>,
    q: LaneNumber<V>,
    t: LaneNumber<V>,
    terms: usize,
}

/// Sums each run of `len` terms. There are as many runs as a multiple of the lanes.
#[inline(always)]
pub fn sum_runs<V: Multiplier>(terms: &[Term], len: usize, alternating: bool) -> Vec<RunSum> {
    let mut runs = Vec::with_capacity(terms.len() / len);
    let mut stack: Vec<LaneSum<V>> = Vec::new();
    stack.resize_with(MAX_RUN_TERMS.ilog2() as usize + 2, || LaneSum {
        p: Vec::new(),
        q: Vec::new(),
        t: Vec::new(),
        terms: 0,
    });
    let mut sum = Vec::new();
    for terms in terms.chunks_exact(V::LANES * len) {
        let mut depth = 0;
        for k in 0..len {
            set_term(&mut stack[depth], &terms[k..], len);
            depth += 1;
            while let [.., left, right] = &mut stack[..depth]
                && (left.terms == right.terms || k + 1 == len)
            {
                merge(left, right, alternating && left.terms == 1, &mut sum);
                depth -= 1;
            }
        }
        let LaneSum { p, q, t, .. } = &stack[0];
        for ((p, q), t) in integers(p).into_iter().zip(integers(q)).zip(integers(t)) {
            runs.push(RunSum { p, q, t });
        }
    }
    runs
}

#[inline(always)]
fn set_term<V: Multiplier>(node: &mut LaneSum<V>, terms: &[Term], stride: usize) {
    let mut digits = [[[0; MAX_LANES]; 3]; 3];
    for lane in 0..V::LANES {
        let Term { a, p, q, twos } = terms[lane * stride];
        for (digits, (value, twos)) in digits.iter_mut().zip([(a, 0), (p, 0), (q, twos)]) {
            let above = value >> (DIGIT_BITS - twos);
            digits[0][lane] = (value as u64) << twos & DIGIT_MASK;
            digits[1][lane] = above as u64 & DIGIT_MASK;
            digits[2][lane] = (above >> DIGIT_BITS) as u64;
        }
    }
    for (number, digits) in [&mut node.t, &mut node.p, &mut node.q]
        .into_iter()
        .zip(&digits)
    {
        number.clear();
        for digit in digits {
            number.push(V::load(digit).operand());
        }
        trim(number);
    }
    node.terms = 1;
}

/// T = T₁Q₂ ± P₁T₂, Q = Q₁Q₂ and P = P₁P₂, into `left`.
#[inline(always)]
fn merge<V: Multiplier>(
    left: &mut LaneSum<V>,
    right: &LaneSum<V>,
    subtract: bool,
    sum: &mut Vec<V>,
) {
    let longest = (left.t.len() + right.q.len()).max(left.p.len() + right.t.len());
    sum.resize(longest + 1, V::splat(0));
    add_product(sum, &left.p, &right.t);
    if subtract {
        for digit in sum.iter_mut() {
            *digit = V::splat(0).sub(*digit);
        }
    }
    add_product(sum, &left.t, &right.q);
    settle(sum, &mut left.t);
    for (left, right) in [(&mut left.q, &right.q), (&mut left.p, &right.p)] {
        sum.resize(left.len() + right.len(), V::splat(0));
        add_product(sum, left, right);
        settle(sum, left);
    }
    left.terms += right.terms;
}

/// Adds a·b to `sum`, without carrying.
#[inline(always)]
fn add_product<V: Multiplier>(sum: &mut [V], a: &[V], b: &[V]) {
    // The factors of two in q leave zeros at its low end.
    let (skip_a, skip_b) = (low_zeros(a), low_zeros(b));
    let (sum, a, b) = (&mut sum[skip_a + skip_b..], &a[skip_a..], &b[skip_b..]);
    let (fours, rest) = a.as_chunks::<4>();
    for (i, digits) in fours.iter().enumerate() {
        add_rows(&mut sum[4 * i..], digits, b);
    }
    let sum = &mut sum[4 * fours.len()..];
    match *rest {
        [x] => add_rows(sum, &[x], b),
        [x, y] => add_rows(sum, &[x, y], b),
        [x, y, z] => add_rows(sum, &[x, y, z], b),
        _ => {}
    }
}

#[inline(always)]
fn low_zeros<V: Multiplier>(number: &[V]) -> usize {
    let mut count = 0;
    while count < number.len() && number[count].is_zero() {
        count += 1;
    }
    count
}

/// [`add_product`] for `R` digits of a, which stay in registers beside a sliding window of b.
#[inline(always)]
fn add_rows<V: Multiplier, const R: usize>(sum: &mut [V], a: &[V; R], b: &[V]) {
    let zero = V::splat(0);
    let (body, tail) = sum[..b.len() + R].split_at_mut(b.len());
    let (mut window, mut carried) = ([zero; R], zero);
    for (column, &digit) in body.iter_mut().zip(b) {
        for r in (1..R).rev() {
            window[r] = window[r - 1];
        }
        window[0] = digit;
        let (mut low, mut high) = (column.add(carried), zero);
        for r in 0..R {
            (low, high) = a[r].mul_wide(window[r], low, high);
        }
        (*column, carried) = (low, high);
    }
    for (i, column) in tail.iter_mut().enumerate() {
        let (mut low, mut high) = (column.add(carried), zero);
        for r in i + 1..R {
            (low, high) = a[r].mul_wide(window[r - i - 1], low, high);
        }
        (*column, carried) = (low, high);
    }
}

/// Carries through `sum`, and moves it to `number`.
#[inline(always)]
fn settle<V: Multiplier>(sum: &mut Vec<V>, number: &mut LaneNumber<V>) {
    let mut carry = V::splat(0);
    for digit in sum.iter_mut() {
        let total = digit.add(carry);
        (*digit, carry) = (total.and(V::splat(DIGIT_MASK)).operand(), total.carry());
    }
    assert!(
        carry.is_zero(),
        "the terms of an alternating series must not grow"
    );
    trim(sum);
    std::mem::swap(sum, number);
    sum.clear();
}

#[inline(always)]
fn trim<V: Multiplier>(number: &mut LaneNumber<V>) {
    while let [.., top] = number[..]
        && top.is_zero()
    {
        number.pop();
    }
}

/// The number in each lane.
#[inline(always)]
fn integers<V: Multiplier>(number: &LaneNumber<V>) -> Vec<Integer> {
    let len = number.len() * DIGIT_BITS as usize / 64 + 8;
    let mut limbs = vec![V::splat(0); len];
    for (i, digit) in number.iter().enumerate() {
        append(&mut limbs, i * DIGIT_BITS as usize, digit.word());
    }
    let mut lanes = vec![0; V::LANES * len];
    scatter(&limbs, &mut lanes, len);
    lanes.chunks_exact(len).map(from_limbs).collect()
}
