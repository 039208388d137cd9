//! The progress and rows of a piece of work. They are saved with its result, so that a resumed run
//! can report them again.

use super::monitor::{Monitor, TimingRow};
use crate::checkpoint::saved;

/// How far a run had come when a piece of work began.
#[derive(Clone, Copy)]
pub(super) struct ProgressMark {
    work_done: f64,
    stage_end: f64,
    rows: usize,
}

/// What a piece of work reported to the monitor. Work is counted in shares of the job.
pub(super) struct SavedProgress {
    pub done: f64,
    /// If it started stages, this holds their total work, the work of the last one, and that one's
    /// phase.
    stages: Option<(f64, f64, String)>,
    rows: Vec<TimingRow>,
    has_a_series: bool,
    checked_a_product: bool,
}

saved!(SavedProgress {
    done,
    stages,
    rows,
    has_a_series,
    checked_a_product
});

impl Monitor {
    pub(super) fn mark(&self) -> ProgressMark {
        let state = self.state();
        ProgressMark {
            work_done: state.work_done,
            stage_end: state.stage_end,
            rows: state.rows.len(),
        }
    }

    pub(super) fn end_stages_since(&self, mark: ProgressMark) {
        if self.state().stage_end > mark.stage_end {
            self.advance(1.0);
        }
    }

    pub(super) fn since(&self, mark: ProgressMark) -> SavedProgress {
        let checked_a_product = self.checked_a_product();
        let state = self.state();
        let share = |work: f64| work / state.total_work;
        let phase = (state.phases.last()).filter(|_| state.stage_end > mark.stage_end);
        let started = share(state.stage_end - mark.stage_end);
        SavedProgress {
            done: share(state.work_done - mark.work_done),
            stages: phase.map(|(phase, _)| (started, share(state.stage_work), phase.clone())),
            rows: state.rows[mark.rows..].to_vec(),
            has_a_series: state.has_a_series,
            checked_a_product,
        }
    }

    /// Reports again what the work reported when it first ran.
    pub(super) fn replay(&self, saved_progress: SavedProgress) {
        if let Some((started, last, phase)) = saved_progress.stages {
            self.enter(&phase);
            let mut state = self.state();
            state.stage_end += started * state.total_work;
            state.stage_work = last * state.total_work;
        }
        self.skip(saved_progress.done);
        let mut state = self.state();
        state.rows.extend(saved_progress.rows);
        state.has_a_series |= saved_progress.has_a_series;
        state.checked_a_product |= saved_progress.checked_a_product;
    }
}
