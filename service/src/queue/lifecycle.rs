//! Every change of a job's state. Each takes a locked row, and stores the change with its event.
//!
//! ```text
//! queued ──start──▶ running ──end──▶ succeeded, failed or cancelled
//!   │  ◀──requeue──                   ▲
//!   └──────────────end────────────────┘
//! ```

use std::time::Duration;

use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{Iteration, Job, JobResult, JobState, Progress};

use super::metrics::JobMetrics;
use crate::error::{Error, Reason};
use crate::store::{Durability, JobRow, Result, Store, Tx, Wait, is_final};
use crate::time::{duration_message, now};

#[derive(Clone, Debug)]
pub enum Ending {
    Computed(JobResult),
    /// The result's `source_job_id` names the job that did the work, if that is still stored.
    Cached(JobResult),
    Failed(Error),
    Cancelled,
}

impl Ending {
    /// Whether the job was only cut short, so that nothing speaks against the work that it has saved.
    fn is_interruption(&self) -> bool {
        match self {
            Self::Cancelled => true,
            Self::Failed(error) => matches!(
                error.reason,
                Reason::TimedOut | Reason::WorkerDied | Reason::SwapFailed
            ),
            Self::Computed(_) | Self::Cached(_) => false,
        }
    }

    /// Applies the ending to a row, without storing it.
    pub fn apply(self, row: &mut JobRow) {
        let state = match self {
            Self::Computed(result) => {
                let phase = row
                    .job
                    .progress
                    .take()
                    .map(|progress| progress.phase)
                    .unwrap_or_default();
                let phase = result
                    .phases
                    .last()
                    .map_or(phase, |last| last.phase.clone());
                row.job.progress = Some(Progress {
                    phase,
                    fraction: 1.0,
                    remaining: duration_message(Duration::ZERO),
                    swap_bytes: 0,
                });
                row.job.result = Some(result);
                JobState::Succeeded
            }
            Self::Cached(result) => {
                let remaining = duration_message(Duration::ZERO);
                row.job.progress = Some(Progress {
                    phase: "cached".into(),
                    fraction: 1.0,
                    remaining,
                    swap_bytes: 0,
                });
                row.source = Some(result.source_job_id.clone());
                row.job.result = Some(result);
                JobState::Succeeded
            }
            Self::Failed(error) => {
                row.job.error = Some(error.into());
                JobState::Failed
            }
            Self::Cancelled => JobState::Cancelled,
        };
        if let (Some(progress), false) = (&mut row.job.progress, state == JobState::Succeeded) {
            progress.remaining = None;
        }
        row.job.set_state(state);
        row.job.end_time = Some(now());
        (row.job.saved_fraction, row.waiting_units) = (0.0, 0);
        row.set_wait(None);
    }
}

impl From<Error> for Ending {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// Begins a new attempt, at the share that is saved. The worker has leased the first unit already.
pub async fn start(
    tx: &mut Tx,
    row: &mut JobRow,
    algorithm: String,
    expected: Duration,
) -> Result<()> {
    let progress = Progress {
        phase: "starting".into(),
        fraction: row.job.saved_fraction,
        remaining: duration_message(expected.mul_f64((1.0 - row.job.saved_fraction).max(0.0))),
        swap_bytes: 0,
    };
    row.job.set_state(JobState::Running);
    offer_waiting_units(row);
    row.job.attempt += 1;
    row.job.algorithm = algorithm;
    row.job.start_time = Some(now());
    row.job.progress = Some(progress.clone());
    let events = vec![Kind::Job(row.job.clone()), Kind::Progress(progress)];
    (row.attempt_event, row.iterations) = (row.last_event, 0);
    tx.save_job(row, events).await
}

/// Stores a running job's new rows of timings and its progress.
pub async fn advance(
    tx: &mut Tx,
    row: &mut JobRow,
    iterations: Vec<Iteration>,
    progress: Progress,
) -> Result<()> {
    row.iterations += iterations.len();
    row.job.progress = Some(progress.clone());
    let events = iterations
        .into_iter()
        .map(Kind::Iteration)
        .chain([Kind::Progress(progress)]);
    tx.save_job(row, events.collect()).await
}

/// Lets workers claim a running job for as long as it has waiting units. This does not store the row.
pub fn offer_waiting_units(row: &mut JobRow) {
    row.set_wait((row.waiting_units > 0).then_some(Wait::Worker));
}

/// Changes what a queued job waits for. That is no change of state, and makes no event.
pub async fn wait(tx: &mut Tx, row: &mut JobRow, wait: Wait) -> Result<()> {
    row.set_wait(Some(wait));
    tx.save_job(row, Vec::new()).await
}

/// Ends a queued or running job, after the last rows of its timings.
pub async fn end(
    tx: &mut Tx,
    row: &mut JobRow,
    iterations: Vec<Iteration>,
    ending: Ending,
) -> Result<()> {
    let (was_running, computed) = (
        row.job.state() == JobState::Running,
        matches!(ending, Ending::Computed(_)),
    );
    let keeps_parts = ending.is_interruption();
    ending.apply(row);
    row.iterations += iterations.len();
    let events = iterations
        .into_iter()
        .map(Kind::Iteration)
        .chain([Kind::Job(row.job.clone())])
        .collect();
    tx.save_job(row, events).await?;
    if row.job.attempt > 0 {
        if keeps_parts {
            tx.keep_parts(&row.job.id).await?;
        }
        tx.drop_parts(&row.job.id).await?;
        tx.delete_units(row.number).await?;
    }
    if computed && row.spec().start == 0 {
        tx.answer_queued_jobs(row).await?;
    }
    if was_running {
        tx.release_followers(&row.job.id).await?;
    }
    Ok(())
}

/// Puts a running job back in the queue, in the place that it had.
pub async fn requeue(tx: &mut Tx, row: &mut JobRow) -> Result<()> {
    row.job.set_state(JobState::Queued);
    row.set_wait(Some(Wait::Worker));
    row.job.algorithm.clear();
    (row.job.start_time, row.job.progress) = (None, None);
    let events = vec![Kind::Job(row.job.clone())];
    tx.save_job(row, events).await?;
    tx.release_followers(&row.job.id).await
}

/// Stores a running job after one of its units has gone back to waiting. If no other unit is leased,
/// the job itself goes back to the queue.
pub async fn requeue_unit(tx: &mut Tx, row: &mut JobRow) -> Result<()> {
    let leased;
    (row.waiting_units, leased) = tx.count_units(row.number).await?;
    match leased {
        0 => requeue(tx, row).await,
        _ => wait(tx, row, Wait::Worker).await,
    }
}

/// Ends a job here and now, unless it has finished. Its workers, in whatever process, find that they have lost their leases.
pub async fn cancel(store: &Store, metrics: &JobMetrics, id: &str) -> Result<Option<Job>> {
    let cancel = |mut tx: Tx| async move {
        let Some(mut row) = tx.lock_job(id).await? else {
            return Ok(None);
        };
        let ends = !is_final(row.job.state());
        if ends {
            end(&mut tx, &mut row, Vec::new(), Ending::Cancelled).await?;
        }
        // Commit even with no change. On SQLite, the state that we read may be in this group of writes, and not yet on disk.
        tx.commit().await?;
        if ends {
            metrics.ended(&row);
        }
        Ok(Some(row.job))
    };
    store.write_with_reserve(Durability::Synced, cancel).await
}
