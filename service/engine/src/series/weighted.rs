//! A series together with its terms weighted by a running sum:
//!
//! Σ t_k  and  Σ t_k·H_k,  where t_k = Π_{j≤k} p(j)/q(j) and H_k = Σ_{j≤k} c(j)/d(j), from k = 1
//!
//! Runs of terms are exact until they outgrow the precision. They are checked then, and go on as balls.

use std::ops::{Add, Mul, Range};
use std::time::{Duration, Instant};

use ludolph_arith::{self as arith, Residue, Sealed, StopReason};
use rug::Integer;
use rug::ops::Pow;

use super::dyadic::Dyadic;
use crate::attempt::Op::Product;
use crate::attempt::{self, Attempt, Cost, Goal, ROW_PRECISION, SERIES_PARALLEL};
use crate::ball::{Ball, Precision};
use crate::checkpoint::saved;

/// A run of up to this many terms is summed one term at a time.
const LEAF_TERMS: u64 = 24;
/// The run of all terms is halved this often to give the blocks that are reported.
const BLOCK_LEVELS: u32 = 5;
/// A run that is shorter than this is not worth another thread.
const SHARED_BITS: u64 = 20_000;
/// The residues of this many terms take about 0.3 ms, and are one task.
const RESIDUE_TERMS: u64 = 4096;
/// The measured peak memory: that of a merge, and that of the finished half which is kept at each
/// level above a block.
const MERGE_NUMBERS: f64 = 12.0;
const LEVEL_NUMBERS: f64 = 5.0;

pub struct WeightedTerm {
    pub p: u128,
    pub q: u128,
    /// Whether c is 1, or else −1.
    pub is_added: bool,
    /// A base and its exponent.
    pub d: (u64, u32),
}

/// A run of terms. It scales later terms by p/q, and adds c/d to their weights. Its plain sum is
/// t/q, and its weighted sum v/(q·d).
pub struct WeightedSum<N = Ball> {
    pub p: N,
    pub q: N,
    pub t: N,
    pub c: N,
    pub d: N,
    pub v: N,
}

saved!(WeightedSum { p, q, t, c, d, v });

impl<N: Add<Output = N>> WeightedSum<N>
where
    for<'a> &'a N: Mul<Output = N>,
{
    /// This run and then `right`. Unless `more` follow, p and c are left out.
    fn then(self, right: Self, more: bool) -> Self {
        // It frees its second factor.
        let times = |a: &N, b: N| a * &b;
        let later = times(&self.p, right.t);
        let inner = times(&right.q, self.v) + &self.c * &later;
        let v = times(&right.d, inner) + times(&{ right.v }, &self.p * &self.d);
        let (p, c) = match more {
            true => (
                times(&{ self.p }, right.p),
                times(&right.d, self.c) + times(&self.d, right.c),
            ),
            false => (self.p, self.c),
        };
        let t = times(&right.q, self.t) + later;
        let q = times(&{ right.q }, self.q);
        let d = times(&right.d, self.d);
        Self { p, q, t, c, d, v }
    }
}

impl WeightedSum {
    fn rough(&self) -> Self {
        let [p, q, t, c, d, v] =
            [&self.p, &self.q, &self.t, &self.c, &self.d, &self.v].map(|x| x.at(ROW_PRECISION));
        Self { p, q, t, c, d, v }
    }
}

/// A callback for each finished block. It gets the block's terms, its time, and the sum of all
/// terms so far at low precision.
pub type Report<'a> = &'a (dyn Fn(Range<u64>, Duration, &WeightedSum) + Sync);

pub struct Weighted<F> {
    pub terms: u64,
    pub term: F,
}

impl<F: Fn(u64) -> WeightedTerm + Sync> Weighted<F> {
    /// What a term adds to v, the longest of a run's numbers.
    fn term_bits(&self) -> u64 {
        let WeightedTerm { q, d, .. } = (self.term)(self.terms / 2 + 1);
        u64::from(q.ilog2()) + u64::from((d.0.ilog2() + 1) * d.1)
    }

    /// The eleven products of a merge have, in the mean, factors half as long as a half's v.
    pub fn cost(&self, goal: Goal) -> Cost {
        let (bits, most) = (self.terms * self.term_bits(), goal.precision().0);
        let level = |level: u32| {
            (1u64 << level) as f64
                * attempt::seconds(&[Product; 11], (bits >> (level + 2)).min(most))
        };
        let seconds: f64 = (0..self.terms.ilog2()).map(level).sum();
        let levels = (bits as f64 / most as f64).max(1.0).log2();
        Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new(
                [("series", seconds)],
                MERGE_NUMBERS + LEVEL_NUMBERS * levels,
            )
        }
    }

    /// All terms, without p and c, within the attempt's current phase.
    pub fn sum(
        &self,
        attempt: &Attempt<'_>,
        precision: Precision,
        report: Report<'_>,
    ) -> WeightedSum {
        attempt.monitor.state().has_a_series = true;
        let blocks = Blocks {
            series: self,
            precision,
            report,
        };
        blocks
            .in_turn(attempt, 1..self.terms + 1, BLOCK_LEVELS, false, None)
            .0
    }

    fn run(&self, terms: Range<u64>, precision: Precision) -> WeightedSum {
        let (len, middle) = (terms.end - terms.start, terms.start.midpoint(terms.end));
        if len <= LEAF_TERMS || len * self.term_bits() <= precision.0 {
            return self.checked(terms, precision);
        }
        let left = || self.run(terms.start..middle, precision);
        let right = || self.run(middle..terms.end, precision);
        // Halves that outgrow the precision run one after the other if the threads can share each
        // product instead, which takes less memory.
        let bits = len * self.term_bits();
        let (left, right) = match (SHARED_BITS..2 * precision.0).contains(&bits) {
            true => arith::join(left, right),
            false => arith::side_by_side(bits, left, right),
        };
        left.then(right, true)
    }

    /// Sums a run exactly, and checks it against its residues.
    fn checked(&self, terms: Range<u64>, precision: Precision) -> WeightedSum {
        let (WeightedSum { p, q, t, c, d, v }, residues) = arith::beside(
            || self.exact(terms.clone()),
            || self.residues(terms.clone()),
        );
        let mut residues = [
            residues.p, residues.q, residues.t, residues.c, residues.d, residues.v,
        ]
        .into_iter();
        let [p, q, t, c, d, v] = [p, q, t, c, d, v].map(|Dyadic { rest, twos }| {
            let sealed = Sealed::from(rest);
            if Some(sealed.seal().shifted(twos as i64)) != residues.next() {
                arith::stop(StopReason::CheckFailed("a series"));
            }
            Ball::new(sealed, precision) << twos as i64
        });
        WeightedSum { p, q, t, c, d, v }
    }

    fn exact(&self, terms: Range<u64>) -> WeightedSum<Dyadic> {
        let (len, middle) = (terms.end - terms.start, terms.start.midpoint(terms.end));
        if len <= LEAF_TERMS {
            return self.leaf(terms);
        }
        let left = || self.exact(terms.start..middle);
        let right = || self.exact(middle..terms.end);
        let (left, right) = match len * self.term_bits() >= SHARED_BITS {
            true => arith::join(left, right),
            false => (left(), right()),
        };
        left.then(right, true)
    }

    fn leaf(&self, terms: Range<u64>) -> WeightedSum<Dyadic> {
        let [mut p, mut q, mut d, mut t, mut c, mut v] = [1, 1, 1, 0, 0, 0].map(Integer::from);
        for term in terms.map(&self.term) {
            let below = Integer::from(term.d.0).pow(term.d.1);
            p *= term.p;
            q *= term.q;
            c *= &below;
            c += &d * if term.is_added { 1 } else { -1 };
            d *= &below;
            t *= term.q;
            t += &p;
            v *= below * term.q;
            v += &p * &c;
        }
        let [p, q, t, c, d, v] = [p, q, t, c, d, v].map(Dyadic::from);
        WeightedSum { p, q, t, c, d, v }
    }

    /// A run's numbers a second time, modulo the prime.
    fn residues(&self, terms: Range<u64>) -> WeightedSum<Residue> {
        if terms.end - terms.start > RESIDUE_TERMS {
            let middle = terms.start.midpoint(terms.end);
            let (left, right) = arith::join(
                || self.residues(terms.start..middle),
                || self.residues(middle..terms.end),
            );
            return left.then(right, true);
        }
        let next = |[p, q, t, c, d, v]: [Residue; 6], term: WeightedTerm| {
            let [term_p, term_q, base] = [term.p, term.q, term.d.0.into()].map(Residue::new);
            let below = (1..term.d.1).fold(base, |power, _| power * base);
            let (p, c) = (p * term_p, c * below + if term.is_added { d } else { -d });
            [
                p,
                q * term_q,
                t * term_q + p,
                c,
                d * below,
                v * below * term_q + p * c,
            ]
        };
        let [p, q, t, c, d, v] = terms
            .map(&self.term)
            .fold([1, 1, 0, 0, 1, 0].map(Residue::new), next);
        WeightedSum { p, q, t, c, d, v }
    }
}

/// A finished block: its terms, its time, and its sum at low precision.
type Block = (Range<u64>, Duration, WeightedSum);

/// Cuts a series into blocks, and reports them in order.
struct Blocks<'a, F> {
    series: &'a Weighted<F>,
    precision: Precision,
    report: Report<'a>,
}

impl<F: Fn(u64) -> WeightedTerm + Sync> Blocks<'_, F> {
    /// Halves `terms` `levels` times, and merges the blocks. `earlier` is the sum of the terms
    /// before them at low precision. Returns the run, and that sum up to its end.
    fn in_turn(
        &self,
        attempt: &Attempt<'_>,
        terms: Range<u64>,
        levels: u32,
        more: bool,
        earlier: Option<WeightedSum>,
    ) -> (WeightedSum, WeightedSum) {
        attempt.stage("blocks", |attempt| {
            let Some([first, second]) = halves(&terms, levels) else {
                let (run, block) = self.block(terms);
                return (run, self.reported(attempt, earlier, block));
            };
            let left = || self.in_turn(attempt, first, levels - 1, true, earlier);
            let bits = (terms.end - terms.start) * self.series.term_bits();
            if attempt.has_idle_threads(bits) {
                let ((left, so_far), (right, blocks)) =
                    arith::join(left, || self.ahead(second, levels - 1, more));
                let report = |so_far, block| self.reported(attempt, Some(so_far), block);
                let so_far = blocks.into_iter().fold(so_far, report);
                return (left.then(right, more), so_far);
            }
            let (left, so_far) = left();
            let (right, so_far) = self.in_turn(attempt, second, levels - 1, more, Some(so_far));
            (left.then(right, more), so_far)
        })
    }

    /// The same run ahead of its turn, with its blocks, which are still to be reported.
    fn ahead(&self, terms: Range<u64>, levels: u32, more: bool) -> (WeightedSum, Vec<Block>) {
        let Some([first, second]) = halves(&terms, levels) else {
            let (run, block) = self.block(terms);
            return (run, vec![block]);
        };
        let ((left, mut blocks), (right, later)) = arith::join(
            || self.ahead(first, levels - 1, true),
            || self.ahead(second, levels - 1, more),
        );
        blocks.extend(later);
        (left.then(right, more), blocks)
    }

    fn block(&self, terms: Range<u64>) -> (WeightedSum, Block) {
        let clock = Instant::now();
        let run = self.series.run(terms.clone(), self.precision);
        let block = (terms, clock.elapsed(), run.rough());
        (run, block)
    }

    /// Reports a block, and returns the sum of all terms up to its end at low precision.
    fn reported(
        &self,
        attempt: &Attempt<'_>,
        earlier: Option<WeightedSum>,
        (terms, duration, rough): Block,
    ) -> WeightedSum {
        let so_far = match earlier {
            Some(earlier) => earlier.then(rough, true),
            None => rough,
        };
        attempt.advance((terms.end - terms.start) as f64 / self.series.terms as f64);
        (self.report)(terms, duration, &so_far);
        so_far
    }
}

/// `None` if `terms` are one block.
fn halves(terms: &Range<u64>, levels: u32) -> Option<[Range<u64>; 2]> {
    let middle = terms.start.midpoint(terms.end);
    (levels > 0 && middle > terms.start).then_some([terms.start..middle, middle..terms.end])
}
