//! Exact sums of runs of terms.

use std::borrow::Borrow;
use std::ops::Range;
use std::sync::Arc;

use ludolph_arith::{self as arith, BATCH, Factor, MAX_RUN_TERMS, Residue, Term, bit_len, shifted};
use rug::Integer;

use crate::checkpoint::saved;

/// The series Σ a(k) · p(0)…p(k−1) / (q(0)…q(k)), from k = 0.
pub trait Series: Sync {
    /// Term `k` alone: p(k), q(k), and a(k) as `t`.
    fn term(&self, k: u64) -> ExactSum;

    /// p(k), q(k) with its twos, and a(k), modulo the prime.
    fn residues(&self, k: u64) -> [Residue; 3];

    /// From k = 1 on, those three are polynomials in k of at most this degree.
    fn degree(&self) -> u64;

    /// A faster way to sum a range of at most [`BATCH_TERMS`] terms as [`BATCH`] equal runs, if there is one.
    fn batch(&self, terms: Range<u64>) -> Option<Vec<ExactSum>>;

    /// How many pairs of a linear factor of p and one of q have slopes that the odd `prime` does not
    /// divide. If that is 0 for 5, no common factors are sought.
    fn pairs(&self, prime: u64) -> u64;
}

pub const BATCH_TERMS: u64 = (BATCH * MAX_RUN_TERMS) as u64;
/// A batch has a multiple of this many terms, which it can deal out evenly.
pub const BATCH_STEP: u64 = 2 * BATCH as u64;

/// The length of the first half when `len` terms are split. It lets the halves be summed as
/// batches, or else splits where a batch would.
pub fn first_half(len: u64) -> u64 {
    match len <= BATCH_STEP || (MAX_RUN_TERMS as u64 + 1..=BATCH_TERMS).contains(&len) {
        true => len / 2,
        false => (len / 2).next_multiple_of(BATCH_STEP),
    }
}

/// log₂ of the size of `x`.
pub fn log2(x: &Integer) -> f64 {
    let dropped = bit_len(x) as i64 - i64::from(f64::MANTISSA_DIGITS);
    shifted(x, -dropped).to_f64().abs().log2() + dropped as f64
}

/// A run of terms. Its sum is t / (q·2^twos), and it scales later terms by p / (q·2^twos).
#[derive(Clone, Debug)]
pub struct ExactSum<N = Integer> {
    pub p: N,
    pub q: N,
    pub twos: u64,
    pub t: N,
}

/// A run whose numbers a checkpoint can share.
pub type SharedSum = ExactSum<Arc<Integer>>;

saved!(SharedSum { p, q, twos, t });

impl ExactSum {
    /// Moves the factors of two from `q` to a shift.
    pub fn new(p: Integer, q: Integer, t: Integer) -> Self {
        let twos = arith::twos(&q);
        let q = shifted(&q, -(twos as i64));
        Self { p, q, twos, t }
    }

    /// What this term adds to the mean length of p, q and t. The last grows as q with its twos.
    pub fn mean_bits(&self) -> f64 {
        (bit_len(&self.p) + 2 * bit_len(&self.q) + self.twos) as f64 / 3.0
    }

    pub fn shared(self) -> SharedSum {
        let ([p, q, t], twos) = ([self.p, self.q, self.t].map(Arc::new), self.twos);
        ExactSum { p, q, twos, t }
    }
}

impl<N: Borrow<Integer> + Send + Sync> ExactSum<N> {
    /// This run and then `right`: T = T₁Q₂ + P₁T₂, Q = Q₁Q₂, P = P₁P₂. Q₂ and P₁ are transformed
    /// once. Unless `need_p`, P is left out. Each number is freed after its last use.
    pub fn then(self, right: Self, need_p: bool) -> ExactSum {
        if arith::has_idle_threads(self.merge_bits(&right)) {
            return self.then_side_by_side(right, need_p);
        }
        let (p1, q1, t1) = (self.p, self.q, self.t);
        let (p2, q2, t2) = (right.p, right.q, right.t);
        let bits = |x: &N| bit_len(x.borrow());
        let (later, p) = if need_p {
            let shared = Factor::new(p1.borrow(), bits(&p1) + bits(&t2).max(bits(&p2)));
            (shared.mul({ t2 }.borrow()), shared.mul({ p2 }.borrow()))
        } else {
            (arith::mul(p1.borrow(), { t2 }.borrow()), Integer::new())
        };
        drop(p1);
        let shared = Factor::new(q2.borrow(), bits(&q2) + bits(&t1).max(bits(&q1)));
        let earlier = shared.mul({ t1 }.borrow());
        let t = arith::shifted_sum(&{ earlier }, right.twos, &{ later });
        let (q, twos) = (shared.mul(q1.borrow()), self.twos + right.twos);
        ExactSum { p, q, twos, t }
    }

    /// The bits of T and Q after a merge with `right`, roughly.
    fn merge_bits(&self, right: &Self) -> u64 {
        2 * (bit_len(self.t.borrow()) + bit_len(right.q.borrow()))
    }

    /// As [`Self::then`], with all products at once.
    fn then_side_by_side(self, right: Self, need_p: bool) -> ExactSum {
        let [p1, q1, t1, p2, q2, t2] =
            [&self.p, &self.q, &self.t, &right.p, &right.q, &right.t].map(N::borrow);
        let times_both = |factor: &Integer, x: &Integer, y: &Integer| {
            let [len, x_len, y_len] = [factor, x, y].map(bit_len);
            let shared = Factor::new(factor, len + x_len.max(y_len));
            let weights = [len + x_len, len + y_len].map(|bits| bits as f64);
            arith::join_by(weights, || shared.mul(x), || shared.mul(y))
        };
        let by_p1 = || match need_p {
            true => times_both(p1, t2, p2),
            false => (arith::mul(p1, t2), Integer::new()),
        };
        let bits = |numbers: &[&Integer]| numbers.iter().map(|x| bit_len(x) as f64).sum();
        let weights = [
            bits(&[q2, t1, q2, q1]),
            bits(&[p1, t2, p1, p2][..if need_p { 4 } else { 2 }]),
        ];
        let ((earlier, q), (later, p)) = arith::join_by(weights, || times_both(q2, t1, q1), by_p1);
        let (t, twos) = (
            arith::shifted_sum(&earlier, right.twos, &later),
            self.twos + right.twos,
        );
        ExactSum { p, q, twos, t }
    }
}

/// A series whose factors fit machine words, so that its lowest levels run in vector lanes.
#[derive(Debug)]
pub struct WordSeries {
    /// Whether every p counts as negative. If so, the terms must not grow in size.
    pub alternating: bool,
    pub degree: u64,
    pub pairs: fn(u64) -> u64,
    pub term: fn(u64) -> Term,
}

impl Series for WordSeries {
    fn term(&self, k: u64) -> ExactSum {
        let Term { a, p, q, twos } = (self.term)(k);
        let p = Integer::from(p) * if self.alternating { -1 } else { 1 };
        ExactSum::new(p, Integer::from(q) << twos, a.into())
    }

    fn residues(&self, k: u64) -> [Residue; 3] {
        let term = (self.term)(k);
        let [p, q, a] = [term.p, term.q, term.a].map(Residue::new);
        let p = if self.alternating { -p } else { p };
        [p, q.shifted(term.twos.into()), a]
    }

    fn degree(&self) -> u64 {
        self.degree
    }

    fn batch(&self, terms: Range<u64>) -> Option<Vec<ExactSum>> {
        in_lanes(terms, self.alternating, self.term)
    }

    fn pairs(&self, prime: u64) -> u64 {
        (self.pairs)(prime)
    }
}

/// Sums a batch of terms in vector lanes. They must meet the conditions of a [`WordSeries`].
pub fn in_lanes(
    terms: Range<u64>,
    alternating: bool,
    term: impl Fn(u64) -> Term,
) -> Option<Vec<ExactSum>> {
    if !(terms.end - terms.start).is_multiple_of(BATCH_STEP) {
        return None;
    }
    let terms: Vec<Term> = terms.map(term).collect();
    let runs = arith::sum_runs(&terms, alternating).into_iter();
    Some(runs.map(|run| ExactSum::new(run.p, run.q, run.t)).collect())
}
