//! A series given by its polynomials: Σ_{k≥1} P(k)/Q(k) · Π_{j<k} R(j)/Q(j).
//!
//! Its length, time and memory follow from them. Its tail bound is the halving of its terms: past
//! those that are summed, each must be at most half the one before.

use std::ops::Range;

use ludolph_arith::{self as arith, Residue, Sealed, Term, shifted};
use rug::{Assign, Integer, Rational};

use super::gregory::peak_numbers;
use super::splitting::term_bits;
use super::sum::{ExactSum, Series, in_lanes, log2};
use super::{Partial, Ratio, TruncatedSeries};
use crate::attempt::{Approximation, Attempt};
use crate::ball::{Mag, Precision};

/// The most factors of two that a vector lane can keep as a shift, apart from q.
const LANE_TWOS: u64 = 28;

/// scale · Π (a·k + b)^n, where each a is positive, times any factors of a higher degree.
#[derive(Clone, Debug)]
pub struct Factors {
    scale: Sealed,
    linear: Vec<(Sealed, Sealed, u32)>,
    /// The coefficients of each, highest first.
    others: Vec<Vec<Sealed>>,
}

fn horner(coefficients: &[Sealed], k: u64) -> Integer {
    (coefficients.iter()).fold(Integer::new(), |sum, c| sum * k + &**c)
}

fn horner_residue(coefficients: &[Sealed], k: Residue) -> Residue {
    (coefficients.iter()).fold(Residue::new(0), |sum, c| sum * k + c.seal())
}

impl Factors {
    pub fn new(scale: impl Into<Sealed>, linear: &[(i64, i64, u32)]) -> Self {
        let linear = linear.iter().map(|&(a, b, n)| (a.into(), b.into(), n));
        Self {
            scale: scale.into(),
            linear: linear.collect(),
            others: Vec::new(),
        }
    }

    /// The product of `scale` and of polynomials, whose coefficients are given highest first.
    pub fn of(scale: Integer, polynomials: impl IntoIterator<Item = Vec<Integer>>) -> Self {
        let mut factors = Self::new(scale, &[]);
        for polynomial in polynomials {
            match <[Integer; 2]>::try_from(polynomial) {
                Ok([a, b]) => factors.linear.push((a.into(), b.into(), 1)),
                Err(other) => (factors.others).push(other.into_iter().map(Sealed::from).collect()),
            }
        }
        factors
    }

    pub fn at(&self, k: u64) -> Integer {
        let (mut product, mut factor) = (Integer::clone(&self.scale), Integer::new());
        for (a, b, n) in &self.linear {
            factor.assign(&**a * k);
            factor += &**b;
            (0..*n).for_each(|_| product *= &factor);
        }
        (self.others.iter()).fold(product, |product, other| product * horner(other, k))
    }

    fn residue(&self, k: Residue) -> Residue {
        let factor = |product, (a, b, n): &(Sealed, Sealed, u32)| {
            let line = a.seal() * k + b.seal();
            (0..*n).fold(product, |product, _| product * line)
        };
        let others = self.others.iter().map(|other| horner_residue(other, k));
        let start = others.fold(self.scale.seal(), |product, other| product * other);
        self.linear.iter().fold(start, factor)
    }

    fn degree(&self) -> u64 {
        let others = self.others.iter().map(|other| other.len() as u64 - 1);
        let linear = self.linear.iter().map(|&(.., n)| u64::from(n));
        linear.chain(others).sum()
    }

    /// log₂ of the size of the product over 1 ≤ j ≤ k, as a function of k, by Stirling's formula.
    /// All factors must be linear, and positive from k = 1 on.
    fn log2_product(&self) -> impl Fn(u64) -> f64 {
        let log_gamma = |z: f64| (z - 0.5) * z.log2() - z * std::f64::consts::LOG2_E;
        let line = |(a, b, n): &(Sealed, Sealed, u32)| {
            let (a, b, n): (&Integer, &Integer, _) = (a, b, f64::from(*n));
            let offset = Rational::from((b, a)).to_f64();
            let (first, slope) = (log2(&Integer::from(a + b)), log2(a));
            move |k: f64| {
                let later = log_gamma(k + 1.0 + offset) - log_gamma(2.0 + offset);
                n * (first + (k - 1.0) * slope + later)
            }
        };
        let (scale, lines) = (
            log2(&self.scale),
            Vec::from_iter(self.linear.iter().map(line)),
        );
        move |k| k as f64 * scale + lines.iter().map(|line| line(k as f64)).sum::<f64>()
    }

    /// How many linear factors have a slope that `prime` does not divide.
    fn coprime(&self, prime: u64) -> u64 {
        let coprime = self
            .linear
            .iter()
            .filter(|(a, ..)| !a.is_divisible_u(prime as u32));
        coprime.map(|&(.., n)| u64::from(n)).sum()
    }

    /// A function that gives its magnitude times 2^`shift` as a `u128`, if that fits for every k up
    /// to `last`.
    fn in_words(&self, shift: u64, last: u64) -> Option<impl Fn(u64) -> u128 + Sync> {
        let fits = self.others.is_empty() && arith::bit_len(&self.at(last)) + shift <= 128;
        let scale = fits.then(|| shifted(&self.scale, shift as i64).abs().to_u128_wrapping())?;
        let mut lines = Vec::new();
        for (a, b, n) in &self.linear {
            Integer::from(&**a * last).to_i64()?;
            lines.extend(std::iter::repeat_n((a.to_u64()?, b.to_i64()?), *n as usize));
        }
        let line = |k: u64, &(a, b): &(u64, i64)| u128::from((a * k).wrapping_add_signed(b));
        Some(move |k| {
            lines
                .iter()
                .fold(scale, |product, factor| product * line(k, factor))
        })
    }
}

#[derive(Clone, Debug)]
pub struct Hypergeometric {
    /// P's coefficients, highest first.
    p: Vec<Sealed>,
    /// Q is this times 2^twos.
    q: Factors,
    twos: u64,
    r: Factors,
    /// After this many terms, P and each factor is positive and does not fall, and no term of an
    /// alternating series is larger than the last. If it is not 0, Q(1) counts as 1.
    irregular_terms: u64,
}

impl Hypergeometric {
    pub fn new<T: Into<Sealed>>(
        p: impl IntoIterator<Item = T>,
        mut q: Factors,
        r: Factors,
    ) -> Self {
        let twos = arith::twos(&q.scale);
        q.scale = q.scale.shifted(-(twos as i64));
        Self {
            p: p.into_iter().map(Into::into).collect(),
            q,
            twos,
            r,
            irregular_terms: 0,
        }
    }

    /// The series in which Q(1) counts as 1, and whose first `terms` terms may have any signs and
    /// sizes. The caller must then count its terms and bound its tail itself.
    pub fn with_irregular_terms(self, terms: u64) -> Self {
        Self {
            irregular_terms: terms.max(1),
            ..self
        }
    }

    fn p_at(&self, k: u64) -> Integer {
        horner(&self.p, k)
    }

    /// Enough terms to leave a rest below 2^-bits, if the first term is not that small already.
    pub fn terms(&self, bits: u64) -> u64 {
        let (q, r) = (self.q.log2_product(), self.r.log2_product());
        let is_enough = |k: u64| {
            let below = q(k + 1) + ((k + 1) * self.twos) as f64;
            log2(&self.p_at(k + 1)) + r(k) - below < -(bits as f64) - 4.0
        };
        let mut enough = (0..63)
            .map(|n| 1 << n)
            .find(|&k| is_enough(k))
            .unwrap_or(1 << 62);
        let mut few = enough / 2;
        while enough - few > 1 {
            let middle = few.midpoint(enough);
            *if is_enough(middle) {
                &mut enough
            } else {
                &mut few
            } = middle;
        }
        enough
    }

    /// The seconds that one thread takes to sum `terms` terms.
    pub fn seconds(&self, terms: u64) -> f64 {
        super::seconds(terms, self.term(terms / 2).mean_bits())
    }

    /// The peak memory of that sum, in numbers of `precision`.
    pub fn numbers(&self, terms: u64, precision: Precision) -> f64 {
        peak_numbers(terms as f64 * term_bits(self, terms / 2) / precision.0 as f64)
    }

    /// The sum of `terms` terms, and a bound on the rest. `attempt` is one that has no rows.
    pub fn partial_sum(
        &self,
        attempt: &Attempt<'_>,
        terms: u64,
        precision: Precision,
    ) -> (Ratio, Mag) {
        let approximate =
            |partials: &[Partial]| Approximation::new(partials[0].sum.clone(), rest(&partials[0]));
        let parts = [TruncatedSeries {
            series: self,
            terms,
        }];
        let (mut sums, rest) = super::sum(attempt, &parts, precision, &approximate);
        (sums.remove(0), rest)
    }

    /// The whole sum, from `terms` terms.
    pub fn sum(&self, attempt: &Attempt<'_>, terms: u64, precision: Precision) -> Ratio {
        let (Ratio { t, q }, rest) = self.partial_sum(attempt, terms, precision);
        Ratio {
            t: t.widened(rest * q.upper()),
            q,
        }
    }
}

/// The halving bound: the rest is at most twice its first term.
pub(super) fn rest(partial: &Partial) -> Mag {
    partial.next.upper() << 1
}

impl Series for Hypergeometric {
    fn term(&self, k: u64) -> ExactSum {
        if k == 0 && self.irregular_terms > 0 {
            return ExactSum::new(self.r.at(1), 1.into(), self.p_at(1));
        }
        let mut term = ExactSum::new(self.r.at(k + 1), self.q.at(k + 1), self.p_at(k + 1));
        term.twos += self.twos;
        term
    }

    fn residues(&self, k: u64) -> [Residue; 3] {
        let is_first = k == 0 && self.irregular_terms > 0;
        let k = Residue::new((k + 1).into());
        let q = match is_first {
            true => Residue::new(1),
            false => self.q.residue(k).shifted(self.twos as i64),
        };
        [self.r.residue(k), q, horner_residue(&self.p, k)]
    }

    fn degree(&self) -> u64 {
        (self.p.len() as u64 - 1)
            .max(self.q.degree())
            .max(self.r.degree())
    }

    fn batch(&self, terms: Range<u64>) -> Option<Vec<ExactSum>> {
        (terms.start >= self.irregular_terms).then_some(())?;
        let (last, twos) = (terms.end, self.twos.min(LANE_TWOS));
        let (q, r) = (
            self.q.in_words(self.twos - twos, last)?,
            self.r.in_words(0, last)?,
        );
        self.p_at(last).to_u128()?;
        // Horner's rule may wrap on the way, but its result is right modulo 2^128 and is known to
        // fit.
        let p: Vec<u128> = self.p.iter().map(|c| c.to_u128_wrapping()).collect();
        let p = |k: u64| {
            p.iter()
                .fold(0u128, |sum, c| sum.wrapping_mul(k.into()).wrapping_add(*c))
        };
        let alternating = self.r.scale.is_negative();
        let shrinks = |k| {
            r(k) as f64 * p(k + 1) as f64
                <= 0.9 * p(k) as f64 * q(k + 1) as f64 * (twos as f64).exp2()
        };
        // Testing both ends is enough, because the ratios of these series' terms have no peak in
        // between.
        if alternating && !(shrinks(terms.start + 1) && shrinks(last - 1)) {
            return None;
        }
        let term = |k| Term {
            a: p(k + 1),
            p: r(k + 1),
            q: q(k + 1),
            twos: twos as u32,
        };
        in_lanes(terms, alternating, term)
    }

    fn pairs(&self, prime: u64) -> u64 {
        self.q.coprime(prime).min(self.r.coprime(prime))
    }
}
