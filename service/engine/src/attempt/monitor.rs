//! What others can see of a running job. They poll it, so the computation never waits for them.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use ludolph_arith::{Swap, SwapUse};

use super::digit_runs::{DigitRun, DigitRuns};
use crate::checkpoint::{CallPath, Checkpoint, MemoTable, Unusable, saved};

/// One run's progress, rows and checkpoints, and the switch that cancels it.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    pub(crate) cancelled: Arc<AtomicBool>,
    /// No one sees the rows of a question, or has chosen its algorithm.
    pub(crate) is_question: bool,
    state: Arc<Mutex<MonitorState>>,
    digit_runs: Arc<Mutex<DigitRuns>>,
    swap: Arc<OnceLock<Swap>>,
    pub(crate) memo: Arc<MemoTable>,
    pub(crate) root: Arc<CallPath<'static>>,
}

#[derive(Clone, Debug)]
pub struct Progress {
    /// A word, or the sub-expression that is being computed.
    pub phase: String,
    /// The share of the expected time that has passed. It never falls, and stays below 1 until the
    /// digits are stored.
    pub fraction: f64,
    pub remaining: Duration,
}

/// One step of an iteration, or a run of steps or terms.
#[derive(Clone, Debug, PartialEq)]
pub struct TimingRow {
    pub first_step: u64,
    pub last_step: u64,
    pub duration: Duration,
    /// With d here, `approximation` is proven to be within radix^-d of the value. Zero claims
    /// nothing.
    pub correct_digits: u64,
    pub approximation: String,
    pub upper_bound: Option<String>,
}

saved!(TimingRow {
    first_step,
    last_step,
    duration,
    correct_digits,
    approximation,
    upper_bound
});

/// Work is counted in expected seconds on one thread.
#[derive(Debug, Default)]
pub(crate) struct MonitorState {
    /// Each phase so far, with its start.
    pub phases: Vec<(String, Instant)>,
    pub rows: Vec<TimingRow>,
    rows_taken: usize,
    pub has_a_series: bool,
    /// Whether a product was checked in the work that was restored.
    pub checked_a_product: bool,
    pub total_work: f64,
    pub work_done: f64,
    /// The restored work that the run has skipped so far, and the share of the job that is restored
    /// but not yet reached.
    work_skipped: f64,
    share_ahead: f64,
    /// The work of the stage under way, and the work that will be done at its end.
    pub stage_work: f64,
    pub stage_end: f64,
    /// The work that the job's threads are expected to do in a second.
    pub speedup: f64,
    /// When `work_done` was last set.
    reported: Option<Instant>,
    highest_fraction: f64,
}

impl Monitor {
    /// Makes the run end soon, as cancelled.
    pub fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// Puts the run's long numbers and its digits in `swap`. Call it before any part is restored.
    pub fn use_swap(&self, swap: Swap) {
        self.swap.get_or_init(|| swap);
    }

    pub fn swap(&self) -> Option<&Swap> {
        self.swap.get()
    }

    /// All zeros for a run in memory.
    pub fn swap_use(&self) -> SwapUse {
        self.swap().map(Swap::usage).unwrap_or_default()
    }

    /// Runs `work`, whose long numbers and buffers then lie where the run's do.
    pub fn allocating<T>(&self, work: impl FnOnce() -> T) -> T {
        match self.swap() {
            Some(swap) => swap.enter(work),
            None => work(),
        }
    }

    /// A monitor for the run of a question, which is cancelled together with this one.
    pub(crate) fn for_question(&self) -> Self {
        Self {
            is_question: true,
            cancelled: self.cancelled.clone(),
            ..Self::default()
        }
    }

    pub fn progress(&self) -> Progress {
        let mut state = self.state();
        let (Some(&(_, start)), Some((phase, _))) =
            (state.phases.first(), state.phases.last().cloned())
        else {
            return Progress {
                phase: "starting".into(),
                fraction: state.share_ahead.min(0.999),
                remaining: Duration::ZERO,
            };
        };
        let reported = state.reported.unwrap_or(start);
        // The pace is a weighted mean of the measured and the expected one. The latter weighs as
        // much as a twentieth of the job.
        let prior = state.total_work / 20.0;
        let worked = (state.work_done - state.work_skipped).max(0.0);
        let pace = ((reported - start).as_secs_f64() + prior / state.speedup) / (worked + prior);
        // A long product reports only when it ends, so until then the work is assumed to go on at
        // that pace.
        let unreported = (reported.elapsed().as_secs_f64() / pace).min(state.total_work / 10.0);
        let done = (state.work_done + unreported).min(state.stage_end);
        let done = done + state.share_ahead * state.total_work;
        let fraction = state.highest_fraction.max(done / state.total_work);
        state.highest_fraction = fraction.min(0.999);
        let remaining = Duration::try_from_secs_f64((state.total_work - done) * pace);
        Progress {
            phase,
            fraction: state.highest_fraction,
            remaining: remaining.unwrap_or_default(),
        }
    }

    /// The rows since the last call, in order.
    pub fn take_rows(&self) -> Vec<TimingRow> {
        let state = &mut *self.state();
        let first = std::mem::replace(&mut state.rows_taken, state.rows.len());
        state.rows[first..].to_vec()
    }

    /// Asks every conversion that starts from now on for [`Self::take_digits`].
    pub fn want_digits(&self) {
        self.digit_runs().is_wanted = true;
    }

    /// The runs since the last call. Those of one conversion follow each other without a gap, from
    /// its first digit on. They pause while they are not taken, and may end anywhere before the
    /// last wanted digit. A short or hexadecimal job has none.
    pub fn take_digits(&self) -> Vec<DigitRun> {
        std::mem::take(&mut self.digit_runs().waiting)
    }

    /// Drops the runs of the last conversion. Returns the next one's number, if its runs are wanted.
    pub(crate) fn begin_digit_runs(&self) -> Option<u64> {
        let mut runs = self.digit_runs();
        runs.waiting.clear();
        runs.conversion += 1;
        runs.is_wanted.then_some(runs.conversion)
    }

    pub(crate) fn waiting_digit_bytes(&self) -> usize {
        let runs = self.digit_runs();
        runs.waiting.iter().map(|run| run.packed.len()).sum()
    }

    pub(crate) fn add_digit_run(&self, run: DigitRun) {
        self.digit_runs().waiting.push(run);
    }

    fn digit_runs(&self) -> MutexGuard<'_, DigitRuns> {
        let runs = self.digit_runs.lock();
        runs.unwrap_or_else(PoisonError::into_inner)
    }

    /// Asks the run to assemble a checkpoint when its current step ends.
    pub fn ask_for_checkpoint(&self) {
        self.memo.request();
    }

    /// The checkpoint that was asked for, once there is one. Until it is taken, and its parts are
    /// dropped, the run cannot free their numbers.
    pub fn take_checkpoint(&self) -> Option<Checkpoint> {
        self.memo.take()
    }

    /// Gives the run, before it starts, a part that an earlier run stored. The run uses only the
    /// parts of its own computation.
    pub fn restore(&self, name: &str, bytes: Vec<u8>) -> Result<(), Unusable> {
        self.allocating(|| self.memo.restore(name, bytes))
    }

    /// Takes up the restored parts of `computation`, and starts the progress at the share that they
    /// save.
    pub(crate) fn begin(&self, computation: String) {
        self.memo.begin(computation);
        self.skip(0.0);
    }

    /// Counts `share` of the job as done by an earlier run.
    pub(crate) fn skip(&self, share: f64) {
        let ahead = self.memo.share_ahead();
        let mut state = self.state();
        let work_done = (state.work_done + share * state.total_work).min(state.stage_end);
        state.work_skipped += work_done - state.work_done;
        (state.work_done, state.share_ahead) = (work_done, ahead);
    }

    /// Whether any product has passed its check, in this run or in the work that was restored.
    pub(crate) fn checked_a_product(&self) -> bool {
        self.state().checked_a_product || ludolph_arith::checked_a_product()
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, MonitorState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts `phase`, unless it is under way.
    pub(crate) fn enter(&self, phase: &str) {
        let phases = &mut self.state().phases;
        if phases.last().is_none_or(|(current, _)| current != phase) {
            phases.push((phase.into(), Instant::now()));
        }
    }

    /// Counts the last stage as done, and starts one of `work` seconds.
    pub(crate) fn start_stage(&self, work: f64) {
        let mut state = self.state();
        state.work_done = state.stage_end;
        state.reported = Some(Instant::now());
        state.stage_work = work;
        state.stage_end += work;
    }

    /// Counts `share` of the stage under way as done.
    pub(crate) fn advance(&self, share: f64) {
        let mut state = self.state();
        state.work_done = (state.work_done + share * state.stage_work).min(state.stage_end);
        state.reported = Some(Instant::now());
    }

    /// Ends the last phase, and says how long each took.
    pub(crate) fn finish(&self) -> Vec<(String, Duration)> {
        self.start_stage(0.0);
        let phases = &self.state().phases;
        let starts = phases.iter().map(|&(_, start)| start);
        let ends = starts.skip(1).chain([Instant::now()]);
        let timed = |((phase, start), end)| (phase, end - start);
        phases.iter().cloned().zip(ends).map(timed).collect()
    }
}
