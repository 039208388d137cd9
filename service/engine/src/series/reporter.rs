//! Reports the timing rows of a series: one for each block of terms, and in order, although the
//! blocks may finish in any order.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use ludolph_arith as arith;

use super::sum::{BATCH_STEP, ExactSum};
use super::{Partial, TruncatedSeries};
use crate::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::ball::{Ball, Mag};
use crate::checkpoint::{Encoder, Saved, saved};

const BLOCKS: u64 = 32;
/// Up to this precision the blocks cost more than the sum, so a question, which shows no rows, has one.
const ONE_BLOCK_BITS: u64 = 1 << 15;

pub type Approximate<'a> = &'a (dyn Fn(&[Partial]) -> Approximation + Sync);

pub struct RowReporter<'a> {
    attempt: &'a Attempt<'a>,
    parts: &'a [TruncatedSeries<'a>],
    approximate: Approximate<'a>,
    pub block_terms: u64,
    state: Mutex<ReporterState>,
}

struct ReporterState {
    /// The finished blocks, by block and then by part.
    finished: Vec<Vec<Option<TimedBlock>>>,
    reported: usize,
    /// For each series, the sum of all the blocks that have been reported.
    so_far: Vec<CoarseSum>,
    error: Mag,
}

/// A run of terms at low precision: its sum, and the factor by which it scales later terms.
#[derive(Clone)]
pub struct CoarseSum {
    sum: Ball,
    scale: Ball,
}

saved!(CoarseSum { sum, scale });

/// A block, and the time that it took.
pub type TimedBlock = (CoarseSum, Duration);

impl CoarseSum {
    fn new(run: &ExactSum) -> Self {
        let q = Ball::from_ref(&run.q, ROW_PRECISION) << run.twos as i64;
        let over_q = |x| Ball::from_ref(x, ROW_PRECISION) / &q;
        Self {
            sum: over_q(&run.t),
            scale: over_q(&run.p),
        }
    }
}

impl<'a> RowReporter<'a> {
    pub fn new(
        attempt: &'a Attempt<'a>,
        parts: &'a [TruncatedSeries<'a>],
        approximate: Approximate<'a>,
    ) -> Self {
        let terms = parts.iter().map(|part| part.terms).max().unwrap_or(0);
        let step = if terms < 1000 { 1 } else { BATCH_STEP };
        let is_one_block = attempt.monitor.is_question && attempt.goal.bits() <= ONE_BLOCK_BITS;
        let blocks = if is_one_block { 1 } else { BLOCKS };
        let block_terms = terms.div_ceil(blocks).next_multiple_of(step);
        let nothing = CoarseSum {
            sum: Ball::new(0, ROW_PRECISION),
            scale: Ball::new(1, ROW_PRECISION),
        };
        let state = ReporterState {
            finished: vec![vec![None; parts.len()]; terms.div_ceil(block_terms) as usize],
            reported: 0,
            so_far: vec![nothing; parts.len()],
            error: Mag::INFINITE,
        };
        Self {
            attempt,
            parts,
            approximate,
            block_terms,
            state: Mutex::new(state),
        }
    }

    pub fn blocks(&self, part: usize) -> u64 {
        self.parts[part].terms.div_ceil(self.block_terms)
    }

    /// The terms of `part` in `blocks`.
    pub fn terms(&self, part: usize, blocks: Range<u64>) -> Range<u64> {
        let edge = |block: u64| (block * self.block_terms).min(self.parts[part].terms);
        edge(blocks.start)..edge(blocks.end)
    }

    /// The error bound of the last row.
    pub fn error(&self) -> Mag {
        self.state().error
    }

    pub fn record(&self, part: usize, block: u64, sum: &ExactSum, duration: Duration) {
        self.add_block(part, block, (CoarseSum::new(sum), duration));
    }

    /// Writes the entries of `blocks`, each as an `Option<TimedBlock>`.
    pub fn save(&self, part: usize, blocks: Range<u64>, to: &mut Encoder) {
        let mut state = self.state();
        blocks.for_each(|block| state.finished[block as usize][part].save(to));
    }

    pub fn add_block(&self, part: usize, block: u64, entry: TimedBlock) {
        let mut state = self.state();
        state.finished[block as usize][part] = Some(entry);
        while let Some(entries) = state.finished.get(state.reported)
            && (0..entries.len())
                .all(|i| entries[i].is_some() || state.reported as u64 >= self.blocks(i))
        {
            arith::alone(|| self.report_next(&mut state));
        }
    }

    fn report_next(&self, state: &mut ReporterState) {
        let block = state.reported as u64;
        let (mut total, mut last_term) = (Duration::ZERO, 0);
        let mut partials = Vec::new();
        for (i, so_far) in state.so_far.iter_mut().enumerate() {
            if let Some((rough, duration)) = &state.finished[state.reported][i] {
                so_far.sum = &so_far.sum + &so_far.scale * &rough.sum;
                so_far.scale = &so_far.scale * &rough.scale;
                total += *duration;
            }
            let terms = self.terms(i, 0..block + 1).end;
            let term = self.parts[i].series.term(terms);
            let q = Ball::from_ref(&term.q, ROW_PRECISION) << term.twos as i64;
            let scale = &so_far.scale / q;
            partials.push(Partial {
                terms,
                sum: so_far.sum.clone(),
                next: &scale * Ball::from_ref(&term.t, ROW_PRECISION),
                scale,
            });
            last_term = last_term.max(terms);
        }
        let approximation = (self.approximate)(&partials);
        let steps = block * self.block_terms + 1..=last_term;
        self.attempt.row(steps, total, &approximation);
        state.error = approximation.error;
        state.reported += 1;
    }

    fn state(&self) -> MutexGuard<'_, ReporterState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
