//! The progress and rows of a piece of work, which are saved with its result and shown again.

use super::monitor::{Monitor, TimingRow};
use crate::checkpoint::saved;

/// How far a run had come when a piece of work began.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    work_done: f64,
    stage_end: f64,
    rows: usize,
}

/// What a piece of work has shown to others. Work is counted in shares of the job.
pub(super) struct Passage {
    pub done: f64,
    /// If it started stages: their work, that of the last one, and its phase.
    stages: Option<(f64, f64, String)>,
    rows: Vec<TimingRow>,
    has_a_series: bool,
    checked_a_product: bool,
}

saved!(Passage {
    done,
    stages,
    rows,
    has_a_series,
    checked_a_product
});

impl Monitor {
    pub(super) fn mark(&self) -> Mark {
        let state = self.state();
        Mark {
            work_done: state.work_done,
            stage_end: state.stage_end,
            rows: state.rows.len(),
        }
    }

    pub(super) fn end_stages_since(&self, mark: Mark) {
        if self.state().stage_end > mark.stage_end {
            self.advance(1.0);
        }
    }

    pub(super) fn since(&self, mark: Mark) -> Passage {
        let checked_a_product = self.checked_a_product();
        let state = self.state();
        let share = |work: f64| work / state.total_work;
        let phase = (state.phases.last()).filter(|_| state.stage_end > mark.stage_end);
        let started = share(state.stage_end - mark.stage_end);
        Passage {
            done: share(state.work_done - mark.work_done),
            stages: phase.map(|(phase, _)| (started, share(state.stage_work), phase.clone())),
            rows: state.rows[mark.rows..].to_vec(),
            has_a_series: state.has_a_series,
            checked_a_product,
        }
    }

    /// Shows the same as the work did when it ran.
    pub(super) fn replay(&self, passage: Passage) {
        if let Some((started, last, phase)) = passage.stages {
            self.enter(&phase);
            let mut state = self.state();
            state.stage_end += started * state.total_work;
            state.stage_work = last * state.total_work;
        }
        self.skip(passage.done);
        let mut state = self.state();
        state.rows.extend(passage.rows);
        state.has_a_series |= passage.has_a_series;
        state.checked_a_product |= passage.checked_a_product;
    }
}
