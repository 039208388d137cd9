//! Sums hypergeometric series by binary splitting, with a row for each block of terms.

mod arctangents;
mod check;
mod common;
mod dyadic;
mod formula;
mod gregory;
mod hypergeometric;
mod progress;
mod reporter;
mod splitting;
mod sum;
#[cfg(test)]
mod tests;
mod weighted;

use ludolph_arith::{self as arith, Residue};

pub use self::arctangents::ArctanSum;
use self::common::CommonFactors;
pub use self::formula::Formula;
pub use self::gregory::{Gregory, GregoryShape};
pub use self::hypergeometric::{Factors, Hypergeometric};
use self::progress::SeriesProgress;
use self::reporter::{Approximate, RowReporter};
use self::splitting::{Splitting, term_bits, work};
pub use self::sum::{Series, WordSeries};
pub use self::weighted::{Weighted, WeightedSum, WeightedTerm};
use crate::attempt::Op::{Product, Square};
use crate::attempt::{self, Attempt};
use crate::ball::{Ball, Mag, Precision};
use crate::checkpoint::{CallId, saved};

/// Shorter sums are merged in vector lanes, and are priced per limb as if they had this length.
const LANE_BITS: u64 = 512;
/// Common factors, and rounding at the top, take about a quarter off the length of the sums.
const SHORTENED: f64 = 0.75;

/// The first `terms` terms of a series, at least one.
pub struct TruncatedSeries<'a> {
    pub series: &'a dyn Series,
    pub terms: u64,
}

/// A series after some terms, at low precision.
pub struct Partial {
    pub terms: u64,
    pub sum: Ball,
    /// The first term that is not in the sum.
    pub next: Ball,
    /// That term without its factor a(k).
    pub scale: Ball,
}

/// The sum t/q, not yet divided.
pub struct Ratio {
    pub t: Ball,
    pub q: Ball,
}

saved!(Ratio { t, q });

/// Sums each of the series in `parts` to a relative `precision`, within the attempt's current
/// phase.
///
/// Row n covers n terms of every part that has so many; `approximate` says what they amount to.
/// Rows may appear only as the last part runs, so that should be the longest. Also returns the last row's
/// error bound.
pub fn sum(
    attempt: &Attempt<'_>,
    parts: &[TruncatedSeries<'_>],
    precision: Precision,
    approximate: Approximate<'_>,
) -> (Vec<Ratio>, Mag) {
    attempt.monitor.state().has_a_series = true;
    let reporter = RowReporter::new(attempt, parts, approximate);
    let typical_bits = |part: &TruncatedSeries<'_>| term_bits(part.series, part.terms / 2);
    let work_of = |part: &TruncatedSeries<'_>| work(part.terms as f64 * typical_bits(part));
    let total: f64 = parts.iter().map(work_of).sum();
    let exact_bits = |part: &TruncatedSeries<'_>| part.terms as f64 * typical_bits(part);
    let sum_part = |(i, call_id): (usize, CallId)| {
        let part = &parts[i];
        let common = CommonFactors::new(part.series, part.terms, reporter.block_terms);
        let mut splitting = Splitting {
            attempt,
            series: part.series,
            part: i,
            reporter: &reporter,
            reducer: common.prepare(),
            term_bits: typical_bits(part) - common.term_bits,
            progress: SeriesProgress::new(attempt, &reporter, i, work_of(part) / total),
        };
        splitting.progress.share /= splitting.planned_work(precision);
        splitting.tail(attempt.call_path, call_id, 0, precision)
    };
    let calls = parts.iter().enumerate().map(|(i, part)| {
        // A series may be built from the bits of a ball, which differ between kernels, so its first
        // terms are a part of its key.
        let terms = (0..3).flat_map(|k| part.series.residues(k).map(Residue::get));
        let key = terms.chain([part.terms, reporter.block_terms, precision.0]);
        (work_of(part), (i, attempt.call_path.next("series", key)))
    });
    let ratios = match attempt.has_idle_threads(parts.iter().map(exact_bits).sum::<f64>() as u64) {
        true => arith::map_by(calls.collect(), &sum_part),
        false => calls.map(|(_, call)| sum_part(call)).collect(),
    };
    (ratios, reporter.error())
}

/// The seconds that one thread takes to sum `terms` terms, each of which adds `term_bits` bits to
/// p, q and t in the mean. A merge has four products, and two of them reuse a transform.
pub fn seconds(terms: u64, term_bits: f64) -> f64 {
    let bits = terms as f64 * term_bits * SHORTENED;
    let level = |level: u32| {
        let half = (bits as u64 >> (level + 1)).max(LANE_BITS);
        bits / (2 * half) as f64 * attempt::seconds(&[Product, Square, Product, Square], half)
    };
    (0..(terms + terms / 2).ilog2()).map(level).sum()
}
