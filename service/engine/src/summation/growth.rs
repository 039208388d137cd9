//! How many terms a series needs, and how many bits its terms lose by cancelling. These are estimates
//! in floats. No proof rests on them: a wrong one only leaves a ball wider than it should be.

use super::polynomial::Polynomial;
use super::series_terms::{SeriesKind, SeriesTerms, TailBound};
use crate::ball::Real;

/// The sizes of up to one term in this many are estimated at once, by Gauss's two-point rule.
const STEP_SHARE: u64 = 16;
const GAUSS_POINT: f64 = 0.288_675_134_594_812_9;
/// That rule may count too few terms, by less than one in this many.
const SPARE_SHARE: u64 = 1_000_000;
const SPARE_BITS: f64 = 8.0;
const MOST_TERMS: u64 = 1 << 44;

#[derive(Clone, Copy, Debug)]
pub struct Extent {
    pub terms: u64,
    /// The bits that the sum must be worked out with, beyond those that are wanted.
    pub extra_bits: u64,
    /// It is false if no term is small enough.
    pub reaches_goal: bool,
}

/// Each coefficient as log₂ of its size, and its sign.
type Logarithms = Polynomial<(f64, f64)>;

#[derive(Debug)]
pub struct Growth {
    terms: SeriesTerms<(f64, f64)>,
    tail: TailBound,
    /// Whether all terms have one sign, so that none cancels.
    has_one_sign: bool,
}

/// log₂ of |f(k)|, or of its majorant. Cancellation beyond what a float shows is not counted.
fn log2_at(f: &Logarithms, k: f64, is_majorant: bool) -> f64 {
    let log_k = k.max(f64::MIN_POSITIVE).log2();
    let terms =
        || (f.0.iter().zip(0..)).map(|(&(log, sign), i)| (log + f64::from(i) * log_k, sign));
    let top = terms().map(|(log, _)| log).fold(f64::MIN, f64::max);
    let term = |(log, sign): (f64, f64)| (log - top).exp2() * if is_majorant { 1.0 } else { sign };
    top + terms().map(term).sum::<f64>().abs().max(1e-12).log2()
}

impl Growth {
    pub fn new(terms: &SeriesTerms<Real>, tail: TailBound) -> Self {
        let terms = terms.map(|c| (c.size().log2(), if c.is_negative() { -1.0 } else { 1.0 }));
        let is_positive = |f: &Logarithms| f.0.iter().all(|&(_, sign)| sign > 0.0);
        let has_one_sign = matches!(terms.kind, SeriesKind::Convergent)
            && terms.x.1 > 0.0
            && terms.polynomials().all(is_positive);
        Self {
            terms,
            tail,
            has_one_sign,
        }
    }

    /// log₂ of |h(k + count)/h(k)|.
    fn gain(&self, k: u64, count: u64) -> f64 {
        let at = |k: f64| {
            let all =
                |factors: &[Logarithms]| factors.iter().map(|f| log2_at(f, k, false)).sum::<f64>();
            self.terms.x.0 + all(&self.terms.p) - all(&self.terms.q)
        };
        if count == 1 {
            return at(k as f64);
        }
        let (middle, count) = (k as f64 + (count - 1) as f64 / 2.0, count as f64);
        let offset = GAUSS_POINT * (count * count - 1.0).sqrt();
        count * (at(middle - offset) + at(middle + offset)) / 2.0
    }

    /// What is needed for an error of 2^-`bits`, or of that share of a small or a large sum.
    pub fn extent(&self, bits: u64) -> Extent {
        let size_of_a = |k: u64| log2_at(&self.terms.a, k as f64, true);
        let (first, is_asymptotic) = (
            size_of_a(1),
            matches!(self.terms.kind, SeriesKind::Asymptotic(_)),
        );
        let bits = bits as f64 + SPARE_BITS + (self.tail.value + self.tail.slope).log2();
        // `level` is log₂ of |h(k)|, and `rise` the most by which it has risen after any fall.
        let (mut level, mut lowest, mut rise, mut peak) = (0.0, 0f64, 0f64, first);
        let (mut k, mut longest_step) = (0, u64::MAX);
        let reaches_goal = loop {
            let step = (k / STEP_SHARE).clamp(1, longest_step);
            let next = level + self.gain(k, step);
            let size = next + size_of_a(k + step);
            let unit = if self.has_one_sign {
                peak
            } else {
                first.min(0.0)
            };
            let is_enough = k + step >= self.tail.start && size <= unit - bits;
            if is_enough && step > 1 {
                longest_step = step / 2;
                continue;
            }
            if k > MOST_TERMS || is_asymptotic && k >= self.tail.start && next >= level {
                break !is_asymptotic;
            }
            (k, level) = (k + step, next);
            (lowest, rise, peak) = (lowest.min(level), rise.max(level - lowest), peak.max(size));
            if is_enough {
                break true;
            }
        };
        let cancelling = if self.has_one_sign {
            0.0
        } else {
            rise + first.max(0.0)
        };
        Extent {
            terms: k + k / SPARE_SHARE,
            extra_bits: (cancelling + size_of_a(k) - first).min(MOST_TERMS as f64) as u64,
            reaches_goal,
        }
    }
}
