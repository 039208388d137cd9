//! Reports the progress of one series, and saves its partial results for a later run.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::reporter::{RowReporter, TimedBlock};
use crate::attempt::Attempt;
use crate::checkpoint::{CallId, CallPath, Decoder, Encoder, ResultKind, Saved};

pub struct SeriesProgress<'a> {
    attempt: &'a Attempt<'a>,
    reporter: &'a RowReporter<'a>,
    part: usize,
    /// The share of the phase for each unit of work.
    pub share: f64,
    /// The work of each finished block, and of the merges that begin with it.
    done: Mutex<Vec<f64>>,
}

impl<'a> SeriesProgress<'a> {
    pub fn new(
        attempt: &'a Attempt<'a>,
        reporter: &'a RowReporter<'a>,
        part: usize,
        share: f64,
    ) -> Self {
        let done = vec![0.0; reporter.blocks(part) as usize].into();
        Self {
            attempt,
            reporter,
            part,
            share,
            done,
        }
    }

    /// Returns the result of `sum` for `blocks`, or the saved result of an earlier run. The blocks'
    /// rows are saved and restored with it.
    pub fn memoized<T: Saved>(
        &self,
        outer: &CallPath<'_>,
        call_id: CallId,
        kind: ResultKind,
        blocks: Range<u64>,
        sum: impl FnOnce(&CallPath<'_>) -> T,
    ) -> T {
        let monitor = self.attempt.monitor;
        let load = |from: &mut Decoder<'_>| {
            let entries = blocks.clone().map(|_| from.get::<Option<TimedBlock>>()?);
            let entries: Vec<TimedBlock> = entries.collect::<Option<_>>()?;
            Some((entries, from.get::<(f64, bool, T)>()?))
        };
        if let Some((_, (entries, saved))) = monitor.memo.lookup(outer, call_id, load) {
            let (work, checked_a_product, result) = saved;
            self.count(blocks.start, work);
            monitor.state().checked_a_product |= checked_a_product;
            monitor.skip(self.share_of_job(work));
            for (block, entry) in blocks.zip(entries) {
                self.reporter.add_block(self.part, block, entry);
            }
            return result;
        }
        let call_path = outer.inner(call_id, 0);
        let mut result = sum(&call_path);
        if monitor.memo.should_store(kind) {
            let work = self.done()[blocks.start as usize..blocks.end as usize]
                .iter()
                .sum();
            let mut to = Encoder::default();
            self.reporter.save(self.part, blocks, &mut to);
            to.put((work, monitor.checked_a_product()));
            result.save(&mut to);
            (monitor.memo).insert(&call_path, kind, self.share_of_job(work), to);
        }
        result
    }

    /// Reports the `work` of a merge that begins with `block`.
    pub fn merged(&self, block: u64, work: f64) {
        self.count(block, work);
        self.advance(work);
    }

    /// Reports `work` inside a block.
    pub fn advance(&self, work: f64) {
        self.attempt.advance(self.share * work);
    }

    /// Attributes `work`, which is already reported, to `block`.
    pub fn count(&self, block: u64, work: f64) {
        self.done()[block as usize] += work;
    }

    fn share_of_job(&self, work: f64) -> f64 {
        self.attempt.share_of_job(self.share * work)
    }

    fn done(&self) -> MutexGuard<'_, Vec<f64>> {
        self.done.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
