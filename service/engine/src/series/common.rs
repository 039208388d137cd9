//! Factors that the P of a run of terms has in common with the Q of the next, known in closed form.
//!
//! A merge needs P₁ and Q₂ only as a ratio, so a factor that is divided out of both also drops out
//! of P, Q and T. Take a linear factor of p or of q, whose slope a prime r does not divide. Of L
//! consecutive values, at least ⌊L/r^m⌋ are multiples of r^m. So both P₁ and Q₂ have r to the power
//! Σ ⌊L/r^m⌋ for each such pair of factors, less what the merges inside each run have taken out.

use std::collections::BTreeSet;

use ludolph_arith::{self as arith, Divider, OddDivisor, bit_len};
use rug::Integer;

use super::sum::{ExactSum, Series, first_half, log2};

/// Shorter runs are summed in vector lanes.
const LEAST_TERMS: u64 = arith::MAX_RUN_TERMS as u64 / 2;
/// A common factor is divided out only once it has this share of the bits of P₁ and Q₂ together.
/// The two divisions cost a third of a merge, and this share minimises the transforms of a whole
/// series.
const LEAST_SHARE: f64 = 0.075;
/// The number of terms that are sampled to estimate the lengths of P and Q.
const SAMPLE: u64 = 64;
/// The product of fewer powers takes under 0.1 ms, and is not worth another thread.
const SHARED_POWERS: usize = 256;

/// What the merges inside the blocks of one series take out.
pub struct CommonFactors {
    /// The least length of a block whose factors are divided out. A last block that is shorter has
    /// fewer in common, and keeps them.
    least_block: u64,
    /// The bits that each term of a block loses.
    pub term_bits: f64,
    /// For each depth, from a block's own merge down: the factor, for P₁ and for Q₂.
    levels: Vec<Option<[OddDivisor; 2]>>,
}

impl CommonFactors {
    pub fn new(series: &dyn Series, terms: u64, block_terms: u64) -> Self {
        let last = Some(terms % block_terms).filter(|last| 64 * last > 63 * block_terms);
        let least_block = last.unwrap_or(block_terms);
        let mut runs = run_lengths([least_block, block_terms].into());
        if terms < block_terms || series.pairs(5) == 0 {
            runs.clear();
        }
        let (factors, half_bits) = plan(series, terms, &runs);
        let levels = for_levels(factors, |factor| factor.map(LevelFactor::divisors));
        Self {
            least_block,
            term_bits: 2.0 * half_bits / block_terms as f64,
            levels,
        }
    }

    pub fn prepare(&self) -> Reducer<'_> {
        let levels = self.levels.iter().map(Option::as_ref).collect();
        Reducer {
            least_block: self.least_block,
            levels: for_levels(levels, |level| {
                let [p, q] = level?;
                Some(arith::join(|| p.prepare(), || q.prepare()).into())
            }),
        }
    }
}

/// Does `work` for all depths at once. Each depth's numbers are half as long as the last one's.
fn for_levels<T: Send, R: Send>(levels: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let weights = (0..).map(|depth| 0.5f64.powi(depth));
    arith::map_by(weights.zip(levels).collect(), &work)
}

/// The factor that the merges at one depth take out.
#[derive(Clone)]
struct LevelFactor {
    /// Primes, with their exponents.
    powers: Vec<(u64, u64)>,
    /// The bits of P₁ and of Q₂ before it.
    lengths: [f64; 2],
}

impl LevelFactor {
    fn divisors(self) -> [OddDivisor; 2] {
        let factor = product(&self.powers);
        let divisor = |i: usize| OddDivisor::new(&factor, self.lengths[i] as u64 + 256);
        arith::join_by(self.lengths, || divisor(0), || divisor(1)).into()
    }
}

/// The factor to divide out at each depth of `runs`, where that pays, and the bits that half a
/// block loses to them all. A block's own top merge is left alone, because its divisors would take
/// the most memory and gain the least.
fn plan(series: &dyn Series, terms: u64, runs: &[[u64; 2]]) -> (Vec<Option<LevelFactor>>, f64) {
    let mut factors = vec![None; runs.len()];
    let Some(&[top_terms, _]) = runs.get(1) else {
        return (factors, 0.0);
    };
    let (primes, bits) = (odd_primes(top_terms), bits_per_term(series, terms));
    let mut taken = vec![0; primes.len()];
    for (factor, &[least, most]) in factors.iter_mut().zip(runs).skip(1).rev() {
        let taken_bits = log2_product(&primes, &taken);
        let lengths = bits.map(|bits| most as f64 * bits - taken_bits);
        // One term fewer is counted, because term 0 need not follow the polynomials.
        let left = |(&r, taken)| series.pairs(r) * in_factorial(r, least - 1) - taken;
        let left: Vec<u64> = primes.iter().zip(&taken).map(left).collect();
        let pays = log2_product(&primes, &left) >= LEAST_SHARE * (lengths[0] + lengths[1]);
        for (taken, left) in taken.iter_mut().zip(&left) {
            *taken = 2 * *taken + if pays { *left } else { 0 };
        }
        *factor = pays.then(|| LevelFactor {
            powers: powers(&primes, &left),
            lengths,
        });
    }
    (factors, log2_product(&primes, &taken))
}

pub struct Reducer<'a> {
    least_block: u64,
    levels: Vec<Option<[Divider<'a>; 2]>>,
}

impl Reducer<'_> {
    /// The top level of a block of `len` terms, whose ranges must be cut by [`first_half`].
    pub fn block(&self, len: u64) -> Level<'_> {
        match len >= self.least_block {
            true => Level(&self.levels),
            false => Level::default(),
        }
    }
}

/// The merges at one depth of a block.
#[derive(Clone, Copy, Default)]
pub struct Level<'a>(&'a [Option<[Divider<'a>; 2]>]);

impl Level<'_> {
    pub fn below(self) -> Self {
        Self(self.0.get(1..).unwrap_or_default())
    }

    /// Merges two runs. If one is longer than the sample predicted, the divisors cannot take it,
    /// and the common factor stays in.
    pub fn merge(self, mut left: ExactSum, mut right: ExactSum) -> ExactSum {
        if let Some(Some([p, q])) = self.0.first()
            && p.takes(&left.p)
            && q.takes(&right.q)
        {
            let bits = 2 * (bit_len(&left.p) + bit_len(&right.q));
            (left.p, right.q) =
                arith::side_by_side(bits, || p.divide(&left.p), || q.divide(&right.q));
        }
        left.then(right, true)
    }

    /// Merges equally long `runs`, as many as a power of two.
    pub fn merge_all(self, mut runs: Vec<ExactSum>) -> ExactSum {
        if runs.len() == 1 {
            return runs.remove(0);
        }
        let right = runs.split_off(runs.len() / 2);
        self.merge(self.below().merge_all(runs), self.below().merge_all(right))
    }
}

/// For each depth in blocks of these lengths, the least and the most terms in a run that is merged.
fn run_lengths(mut lengths: BTreeSet<u64>) -> Vec<[u64; 2]> {
    let halves = |&len: &u64| [first_half(len), len - first_half(len)];
    let mut runs = Vec::new();
    loop {
        lengths = lengths.iter().flat_map(halves).collect();
        match (lengths.first(), lengths.last()) {
            (Some(&least), Some(&most)) if least > LEAST_TERMS => runs.push([least, most]),
            _ => return runs,
        }
    }
}

/// The bits that a term adds to P, and to Q without its twos, at the end of the series. A term with many
/// twos would mislead, so the larger of two samples counts.
fn bits_per_term(series: &dyn Series, terms: u64) -> [f64; 2] {
    let [first, second] = [terms, terms + SAMPLE].map(|start| {
        let terms = (start..start + SAMPLE).map(|k| series.term(k));
        terms.fold([0.0; 2], |[p, q], term| {
            [p + log2(&term.p), q + log2(&term.q)]
        })
    });
    [0, 1].map(|i| first[i].max(second[i]) / SAMPLE as f64)
}

/// The power of the prime `r` in `n`!.
fn in_factorial(r: u64, n: u64) -> u64 {
    (1..=n.ilog(r)).map(|m| n / r.pow(m)).sum()
}

fn odd_primes(below: u64) -> Vec<u64> {
    let mut is_prime = vec![true; below as usize];
    for r in (3..=below.isqrt() as usize).step_by(2) {
        (is_prime.iter_mut().skip(r * r).step_by(r)).for_each(|is_prime| *is_prime = false);
    }
    let odd = (3..below).step_by(2);
    odd.filter(|&r| is_prime[r as usize]).collect()
}

fn log2_product(primes: &[u64], exponents: &[u64]) -> f64 {
    let bits = |(&r, &exponent): (&u64, &u64)| exponent as f64 * (r as f64).log2();
    primes.iter().zip(exponents).map(bits).sum()
}

fn powers(primes: &[u64], exponents: &[u64]) -> Vec<(u64, u64)> {
    let powers = primes.iter().copied().zip(exponents.iter().copied());
    powers.filter(|&(_, exponent)| exponent > 0).collect()
}

fn product(powers: &[(u64, u64)]) -> Integer {
    match *powers {
        [] => Integer::from(1),
        [(r, exponent)] => arith::pow(&r.into(), exponent),
        _ => {
            let (left, right) = powers.split_at(powers.len() / 2);
            let (left, right) = match powers.len() >= SHARED_POWERS {
                true => arith::join(|| product(left), || product(right)),
                false => (product(left), product(right)),
            };
            arith::mul(&left, &right)
        }
    }
}
