//! Work that a later run need not repeat: a stage with one result, or steps that each leave a state.
//!
//! A saved result must be valid by itself, because the run that restores it may have another
//! kernel, which rounds the earlier numbers differently. Anything else on which its meaning depends
//! belongs in its key.

use std::convert::Infallible;
use std::ops::ControlFlow;

use super::Attempt;
use super::saved_progress::{ProgressMark, SavedProgress};
use crate::checkpoint::{CallId, CallPath, Encoder, ResultKind, Saved};

impl Attempt<'_> {
    /// Returns the result of `work`, or the saved result of an earlier run. A phase that starts
    /// inside it ends with it.
    pub fn stage<T: Saved>(&self, name: &str, work: impl FnOnce(&Attempt<'_>) -> T) -> T {
        let Ok(result) = self.try_stage(name, |attempt| Ok::<_, Infallible>(work(attempt)));
        result
    }

    /// As [`Self::stage`], for work that can fail. A failure is not saved.
    pub fn try_stage<T: Saved, E>(
        &self,
        name: &str,
        work: impl FnOnce(&Attempt<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let (call_id, mark) = (self.call_id(name, &[]), self.monitor.mark());
        if let Some((_, result)) = self.lookup(call_id) {
            return Ok(result);
        }
        let call_path = self.call_path.inner(call_id, 0);
        let result = work(&self.at(&call_path))?;
        self.monitor.end_stages_since(mark);
        Ok(self.memoized(&call_path, ResultKind::Sequential, mark, result))
    }

    /// Takes steps 1, 2 and so on from `start` until one breaks, or goes on from an earlier run's last state.
    ///
    /// A step that has stages inside it should not free the numbers of its starting state, because
    /// a checkpoint of those stages needs that state too.
    pub fn steps<T: Saved, R>(
        &self,
        key: &[u64],
        start: impl FnOnce(&Attempt<'_>) -> T,
        step: impl FnMut(T, u64, &Attempt<'_>) -> ControlFlow<R, T>,
    ) -> R {
        self.steps_of(ResultKind::Sequential, key, start, step)
    }

    /// As [`Self::steps`], but takes exactly `count` steps and returns the last state.
    pub fn repeat<T: Saved>(
        &self,
        key: &[u64],
        count: u64,
        start: impl FnOnce(&Attempt<'_>) -> T,
        mut step: impl FnMut(T, u64, &Attempt<'_>) -> T,
    ) -> T {
        let key = [key, &[count]].concat();
        self.steps(&key, start, |state, n, attempt| match n <= count {
            true => ControlFlow::Continue(step(state, n, attempt)),
            false => ControlFlow::Break(state),
        })
    }

    /// As [`Self::steps`], for steps that may be many and short, and have no stages inside.
    pub fn short_steps<T: Saved, R>(
        &self,
        start: impl FnOnce(&Attempt<'_>) -> T,
        step: impl FnMut(T, u64, &Attempt<'_>) -> ControlFlow<R, T>,
    ) -> R {
        self.steps_of(ResultKind::OnRequest, &[], start, step)
    }

    fn steps_of<T: Saved, R>(
        &self,
        kind: ResultKind,
        key: &[u64],
        start: impl FnOnce(&Attempt<'_>) -> T,
        mut step: impl FnMut(T, u64, &Attempt<'_>) -> ControlFlow<R, T>,
    ) -> R {
        let (call_id, mark) = (self.call_id("steps", key), self.monitor.mark());
        let memoized =
            |call_path: &CallPath<'_>, state| self.memoized(call_path, kind, mark, state);
        let (mut n, mut state) = self.lookup(call_id).unwrap_or_else(|| {
            let call_path = self.call_path.inner(call_id, 0);
            (0, memoized(&call_path, start(&self.at(&call_path))))
        });
        loop {
            n += 1;
            let call_path = self.call_path.inner(call_id, n);
            match step(state, n, &self.at(&call_path)) {
                ControlFlow::Continue(next) => state = memoized(&call_path, next),
                ControlFlow::Break(result) => return result,
            }
        }
    }

    fn call_id(&self, name: &str, key: &[u64]) -> CallId {
        let key = key.iter().copied().chain([self.goal.bits()]);
        self.call_path.next(name, key)
    }

    fn at<'b>(&'b self, call_path: &'b CallPath<'b>) -> Attempt<'b> {
        Attempt {
            cost: self.cost.clone(),
            call_path,
            ..*self
        }
    }

    fn lookup<T: Saved>(&self, call_id: CallId) -> Option<(u64, T)> {
        let memo = &self.monitor.memo;
        let (step, (saved_progress, result)) =
            memo.lookup(self.call_path, call_id, <(SavedProgress, T)>::load)?;
        self.monitor.replay(saved_progress);
        Some((step, result))
    }

    fn memoized<T: Saved>(
        &self,
        call_path: &CallPath<'_>,
        kind: ResultKind,
        mark: ProgressMark,
        mut result: T,
    ) -> T {
        if self.monitor.memo.should_store(kind) {
            let (mut to, mut saved_progress) = (Encoder::default(), self.monitor.since(mark));
            saved_progress.save(&mut to);
            result.save(&mut to);
            self.monitor
                .memo
                .insert(call_path, kind, saved_progress.done, to);
            // The new result may have superseded restored parts that were never used, so the share
            // that is still ahead is counted again.
            self.monitor.skip(0.0);
        }
        result
    }
}
