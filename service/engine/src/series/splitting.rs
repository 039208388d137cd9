//! Binary splitting of one series.
//!
//! Exact sums grow longer than the result needs. So the terms are cut into stretches whose exact
//! sums just fit the precision that is left for them, and only those are rounded. While threads
//! are idle, a stretch runs beside all later ones.

use std::ops::Range;
use std::time::Instant;

use ludolph_arith::{self as arith, bit_len};

use super::common::{Level, Reducer};
use super::progress::SeriesProgress;
use super::reporter::RowReporter;
use super::sum::{BATCH_TERMS, ExactSum, Series, SharedSum, first_half, log2};
use super::{Ratio, check};
use crate::attempt::Attempt;
use crate::ball::{Ball, Precision};
use crate::checkpoint::{CallId, CallPath, ResultKind};

/// A stretch's exact sum may be this many times as long as its precision.
const STRETCH: f64 = 0.95;
/// Later terms keep this many bits more than their scale suggests, for the growth of a(k).
const MARGIN: u64 = 64;
/// A sum that is shorter than this is not worth another thread.
const SHARED_BITS: f64 = 50_000.0;
/// A block reports its progress in about this many parts. More would make threads meet at the
/// monitor's lock.
const BLOCK_REPORTS: u64 = 8;

pub struct Splitting<'a> {
    pub attempt: &'a Attempt<'a>,
    pub series: &'a dyn Series,
    pub part: usize,
    pub reporter: &'a RowReporter<'a>,
    pub reducer: Reducer<'a>,
    /// The length of q for each term, near the middle of the series.
    pub term_bits: f64,
    /// Where [`work`] is reported.
    pub progress: SeriesProgress<'a>,
}

/// The bits that term `k` adds to q.
pub fn term_bits(series: &dyn Series, k: u64) -> f64 {
    let term = series.term(k);
    (bit_len(&term.q) + term.twos) as f64
}

/// The work of summing terms whose q has `bits` bits, in arbitrary units. Each level costs a little
/// more than the one below.
pub fn work(bits: f64) -> f64 {
    bits * (bits.log2() - 8.0).max(1.0).powf(1.5)
}

/// The work of the one merge that makes a q of `bits` bits.
fn merge_work(bits: f64) -> f64 {
    work(bits) - 2.0 * work(bits / 2.0)
}

/// The work of dividing out a rest of this `precision`, and of scaling it.
fn rest_work(precision: Precision) -> f64 {
    merge_work(2.0 * precision.0 as f64)
}

/// The precision that is left for the terms after a stretch which scales them down by `gained` bits.
fn after(precision: Precision, gained: u64) -> Precision {
    Precision(precision.0.saturating_sub(gained) + MARGIN)
}

impl Splitting<'_> {
    /// The sum of the terms from block `first` on, as if the series began there.
    pub fn tail(
        &self,
        outer: &CallPath<'_>,
        call_id: CallId,
        first: u64,
        precision: Precision,
    ) -> Ratio {
        let blocks = self.reporter.blocks(self.part);
        self.progress.memoized(
            outer,
            call_id,
            ResultKind::Sequential,
            first..blocks,
            |call_path| {
                let end = self.stretch_end(first, precision);
                let stretch = || self.stretch(call_path, first..end, precision);
                // A quotient at the rest's precision is cheaper than two products with its q at ours.
                let rest = |precision: Precision| {
                    let call_id = CallId::new("tail", [end, precision.0]);
                    let Ratio { t, q } = self.tail(call_path, call_id, end, precision);
                    t / q
                };
                let [own, later] = [first..end, end..blocks]
                    .map(|blocks| self.bits(&self.reporter.terms(self.part, blocks)));
                let (early, (Ratio { t, q }, p)) =
                    if end < blocks && self.attempt.has_idle_threads((own + later) as u64) {
                        let enough = after(precision, self.least_gain(first..end));
                        // The rest starts first, because it ends in a chain of quotients.
                        arith::join_by([later, own], || Some((enough, rest(enough))), stretch)
                    } else {
                        (None, stretch())
                    };
                let Some(p) = p else {
                    return Ratio { t, q };
                };
                let rest_precision = p.precision();
                let early = early.filter(|&(precision, _)| precision >= rest_precision);
                let t = t + p * early.map_or_else(|| rest(rest_precision), |(_, rest)| rest);
                self.progress.merged(first, rest_work(rest_precision));
                Ratio { t, q }
            },
        )
    }

    /// The checked sum of `blocks`. Unless they end the series, it also returns p, at the precision
    /// that the later terms need.
    fn stretch(
        &self,
        outer: &CallPath<'_>,
        blocks: Range<u64>,
        precision: Precision,
    ) -> (Ratio, Option<Ball>) {
        let need_p = blocks.end < self.reporter.blocks(self.part);
        let call_id = CallId::new("stretch", [blocks.end]);
        self.progress.memoized(
            outer,
            call_id,
            ResultKind::Sequential,
            blocks.clone(),
            |call_path| {
                let terms = self.reporter.terms(self.part, blocks.clone());
                let is_long = self.bits(&terms) >= SHARED_BITS;
                let sum = || self.blocks(call_path, blocks, need_p);
                let residues = || check::residues(self.series, terms);
                let (sum, residues) = match is_long {
                    true => arith::beside(sum, residues),
                    false => (sum(), residues()),
                };
                let twos = sum.twos;
                let [p, q, t] = check::seal(sum, residues);
                let gained = (bit_len(&q) + twos).saturating_sub(bit_len(&p));
                let t = Ball::new(t, precision);
                let q = Ball::new(q, precision) << twos as i64;
                let p = need_p.then(|| Ball::new(p, after(precision, gained)));
                (Ratio { t, q }, p)
            },
        )
    }

    /// The bits by which `blocks` scale later terms down, judged by the terms at their edges. It is
    /// a little too small wherever the terms' gain only rises or only falls within a block.
    fn least_gain(&self, blocks: Range<u64>) -> u64 {
        let Range { start, end } = self.reporter.terms(self.part, blocks);
        // Term 0 need not follow the polynomials, so the first term counts by itself.
        let edges = (start + 1..end)
            .step_by(self.reporter.block_terms as usize)
            .chain([end]);
        let edges = Vec::from_iter(edges.map(|k| (k, self.gain(k))));
        let least = |pair: &[(u64, f64)]| (pair[1].0 - pair[0].0) as f64 * pair[0].1.min(pair[1].1);
        // The lengths of p and q are whole numbers, which may hide a bit.
        (self.gain(start) + edges.windows(2).map(least).sum::<f64>() - 2.0) as u64
    }

    /// The bits by which term `k` scales later terms down.
    fn gain(&self, k: u64) -> f64 {
        let term = self.series.term(k);
        log2(&term.q) + term.twos as f64 - log2(&term.p)
    }

    /// The work that [`Self::tail`] will report for the whole series.
    pub fn planned_work(&self, mut precision: Precision) -> f64 {
        let blocks = self.reporter.blocks(self.part);
        let terms = self.reporter.terms(self.part, 0..blocks);
        let gain = self.gain(terms.end / 2);
        let (mut first, mut total) = (0, 0.0);
        loop {
            let end = self.stretch_end(first, precision);
            let terms = self.reporter.terms(self.part, first..end);
            total += work(self.bits(&terms));
            if end == blocks {
                return total;
            }
            let rest = after(precision, ((terms.end - terms.start) as f64 * gain) as u64);
            total += rest_work(rest);
            (first, precision) = (end, rest);
        }
    }

    /// The block after the longest stretch from `first` that fits `precision`.
    fn stretch_end(&self, first: u64, precision: Precision) -> u64 {
        let fits = |&end: &u64| {
            self.bits(&self.reporter.terms(self.part, first..end)) <= STRETCH * precision.0 as f64
        };
        let ends = first + 2..=self.reporter.blocks(self.part);
        ends.take_while(fits).last().unwrap_or(first + 1)
    }

    fn blocks(&self, call_path: &CallPath<'_>, blocks: Range<u64>, need_p: bool) -> SharedSum {
        let terms = self.reporter.terms(self.part, blocks.clone());
        let bits = self.bits(&terms);
        if blocks.end - blocks.start == 1 {
            let clock = Instant::now();
            let level = self.reducer.block(terms.end - terms.start);
            let sum = self.terms(terms, level, true);
            self.reporter
                .record(self.part, blocks.start, &sum, clock.elapsed());
            self.progress.count(blocks.start, work(bits));
            return sum.shared();
        }
        let half = |blocks: Range<u64>, need_p| {
            let call_id = CallId::new("blocks", [blocks.start, blocks.end]);
            let sum = |call_path: &CallPath<'_>| self.blocks(call_path, blocks.clone(), need_p);
            self.progress.memoized(
                call_path,
                call_id,
                ResultKind::Parallel,
                blocks.clone(),
                sum,
            )
        };
        let middle = blocks.start.midpoint(blocks.end);
        let (left, right) = arith::join_by(
            [middle - blocks.start, blocks.end - middle].map(|count| count as f64),
            || half(blocks.start..middle, true),
            || half(middle..blocks.end, need_p),
        );
        let sum = left.then(right, need_p);
        self.progress.merged(blocks.start, merge_work(bits));
        sum.shared()
    }

    /// Sums `terms` exactly. `report` is set if no enclosing range will report this work as
    /// progress.
    fn terms(&self, terms: Range<u64>, level: Level<'_>, report: bool) -> ExactSum {
        let (Range { start, end }, len) = (terms.clone(), terms.end - terms.start);
        let whole = match len {
            1 => Some(self.series.term(start)),
            ..=BATCH_TERMS => self
                .series
                .batch(terms.clone())
                .map(|runs| level.merge_all(runs)),
            _ => None,
        };
        let shared = whole.is_none() && self.bits(&terms) >= SHARED_BITS;
        let in_parts = shared && len * BLOCK_REPORTS > self.reporter.block_terms;
        let sum = whole.unwrap_or_else(|| {
            let middle = start + first_half(len);
            let left = || self.terms(start..middle, level.below(), in_parts);
            let right = || self.terms(middle..end, level.below(), in_parts);
            if !shared {
                return level.merge(left(), right());
            }
            let (left, right) = arith::join(left, right);
            let sum = level.merge(left, right);
            if in_parts {
                self.progress.advance(merge_work(self.bits(&terms)));
            }
            sum
        });
        if report && !in_parts {
            self.progress.advance(work(self.bits(&terms)));
        }
        sum
    }

    fn bits(&self, terms: &Range<u64>) -> f64 {
        (terms.end - terms.start) as f64 * self.term_bits
    }
}
