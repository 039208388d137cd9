//! One attempt at a job, and its writes to that job.
//!
//! Every write names the attempt, and does nothing unless the job is still running as that attempt.
//! That one rule covers a cancelled job, a frozen worker that wakes, and a write that is tried twice.
//! A failover may forget a claim and give its number out again, so the name includes the start time.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use ludolph_engine::{Monitor, Task, TimingRow};
use ludolph_proto::v1::{Iteration, Job, JobState, Progress};
use pbjson_types::Timestamp;
use tokio::time::sleep;

use super::meter::Meter;
use super::{RETRY, Worker};
use crate::error::Reason;
use crate::node::lifecycle::{self, Ending};
use crate::node::spec::{Spec, Work, duration_message};
use crate::node::{lock, spans};
use crate::store::{Durability, JobRow, Reader, Result, Tx};

pub const STORING: &str = "storing";
pub const STOPPED: &str = "job stopped: it was cancelled, or its lease ran out";
/// A shorter job looks for no saved work, and its start is announced together with its end.
const BRIEF: Duration = Duration::from_millis(10);

pub struct Attempt {
    pub worker: Arc<Worker>,
    pub id: String,
    pub number: u32,
    started: Option<Timestamp>,
    pub spec: Spec,
    pub task: Task,
    /// The share of the work that earlier attempts have saved, if there may be parts of theirs.
    pub saved: Option<f64>,
    pub client: String,
    pub monitor: Monitor,
    meter: Meter,
    /// All rows so far. The job's row says how many are stored, so none is lost or doubled if a write fails.
    iterations: Mutex<Vec<Iteration>>,
    pub storing: AtomicBool,
    /// Held from the first checkpoint until the result is stored.
    pub saving: OnceLock<Arc<()>>,
}

impl Attempt {
    /// Claims a locked, queued job.
    pub async fn start(
        worker: &Arc<Worker>,
        mut tx: Tx,
        mut row: JobRow,
        spec: Spec,
        task: Task,
        expected: Duration,
    ) -> Result<Self> {
        let (mut saved, id) = (None, &row.job.id);
        let took_parts =
            expected >= BRIEF && (worker.take_over_parts(&mut tx, id, &task.computation())).await?;
        if took_parts || row.job.attempt > 0 {
            saved = Some(tx.read().saved_share(id).await?);
        }
        row.job.saved_fraction = saved.unwrap_or(0.0);
        let queued = spans::queued_since(&mut tx.read(), &row).await?;
        row.worker = Some(worker.id.clone());
        lifecycle::start(&mut tx, &mut row, spec.work.algorithm(), expected).await?;
        let meter = Meter::start(worker, &mut tx, &row.job.client, expected).await?;
        lock(&worker.running).insert((row.job.id.clone(), row.job.start_time));
        let (monitor, iterations, storing, saving) = Default::default();
        let attempt = Self {
            worker: worker.clone(),
            id: row.job.id.clone(),
            number: row.job.attempt,
            started: row.job.start_time,
            spec,
            task,
            saved,
            client: row.job.client.clone(),
            monitor,
            meter,
            iterations,
            storing,
            saving,
        };
        let committed = match expected < BRIEF {
            true => tx.commit_quietly().await,
            false => tx.commit().await,
        };
        if let Err(error) = committed {
            let claimed = worker.stop.token.run_until_cancelled(attempt.is_claimed());
            if !error.is_transient() || claimed.await != Some(true) {
                return Err(error);
            }
        }
        worker.metrics.started(&row.job);
        spans::waited(&row, queued);
        Ok(attempt)
    }

    /// Whether its digits may enter the cache. If not, they must all be there already.
    pub fn is_proven(&self) -> bool {
        self.task.required_verifier().is_none()
    }

    /// Starts the job's next attempt in place of this one, whose check has failed, unless the lease is lost.
    /// The fault may be in any part, so none is used. The next attempt's digits are always proven.
    pub async fn restart(&self, threads: usize) -> Result<Option<Self>> {
        let Some((mut tx, mut row)) = self.begin(Durability::Deferred).await? else {
            return Ok(None);
        };
        let before = row.clone();
        tx.drop_parts(&self.id).await?;
        row.job.saved_fraction = 0.0;
        lifecycle::requeue(&mut tx, &mut row).await?;
        let task = match &self.spec.work {
            Work::Prefix(task) => Task::clone(task),
            Work::Far(_) => unreachable!("far digits run as ranges"),
        };
        let (spec, expected) = (self.spec.clone(), task.estimate(threads).time);
        let next = Self::start(&self.worker, tx, row, spec, task, expected).await?;
        spans::interrupted(&before, Reason::CheckFailed);
        Ok(Some(next))
    }

    /// Whether a claim holds whose commit had no answer. It may go through at any later time, and would
    /// then leave the job running with no worker. The job's lock is free only once that is settled.
    async fn is_claimed(&self) -> bool {
        loop {
            match self.begin(Durability::Deferred).await {
                Ok(held) => return held.is_some(),
                Err(error) => self.worker.setback("learn whether a claim holds", &error),
            }
            sleep(RETRY).await;
        }
    }

    /// Returns false if the database would not take it.
    pub async fn fail(&self, ending: Ending) -> bool {
        let write = async {
            match self.begin(Durability::Synced).await? {
                Some((tx, row)) => self.end(tx, row, ending).await,
                None => Ok(()),
            }
        };
        write
            .await
            .inspect_err(|error| self.worker.setback("record a job's failure", error))
            .is_ok()
    }

    /// Starts a write, with the job locked, unless the lease is lost.
    pub async fn begin(&self, durability: Durability) -> Result<Option<(Tx, JobRow)>> {
        self.lock_job(self.worker.store.begin(durability).await?)
            .await
    }

    /// Starts a long write, unless the lease is lost. It does not lock the job, so that a worker that freezes
    /// while it sends the data holds no one up. No one reads the data until a later write has locked the job.
    pub async fn begin_bulk(&self) -> Result<Option<Tx>> {
        let mut tx = self.worker.store.begin(Durability::Deferred).await?;
        Ok(self.has_job(tx.read()).await?.then_some(tx))
    }

    pub async fn lock_job(&self, mut tx: Tx) -> Result<Option<(Tx, JobRow)>> {
        let row = tx.lock_job(&self.id).await?;
        Ok(row.filter(|row| self.runs(&row.job)).map(|row| (tx, row)))
    }

    pub async fn has_job(&self, mut reader: Reader<'_>) -> Result<bool> {
        let row = reader.job(&self.id).await?;
        Ok(row.is_some_and(|row| self.runs(&row.job)))
    }

    fn runs(&self, job: &Job) -> bool {
        (job.state(), job.attempt, job.start_time) == (JobState::Running, self.number, self.started)
    }

    pub async fn end(&self, mut tx: Tx, mut row: JobRow, ending: Ending) -> Result<()> {
        let iterations = self.iterations_after(row.iterations);
        lifecycle::end(&mut tx, &mut row, iterations, ending).await?;
        self.meter.charge(&self.worker, &mut tx).await?;
        tx.commit().await?;
        self.worker.finished(&row);
        Ok(())
    }

    pub async fn advance(&self, progress: Progress) -> Result<bool> {
        let Some((mut tx, mut row)) = self.begin(self.worker.promise()).await? else {
            return Ok(false);
        };
        let iterations = self.iterations_after(row.iterations);
        lifecycle::advance(&mut tx, &mut row, iterations, progress).await?;
        self.meter.charge(&self.worker, &mut tx).await?;
        tx.commit().await.map(|()| true)
    }

    pub async fn give_back(&self) -> Result<()> {
        // A process that runs only its own jobs cancels them as it leaves.
        if self.worker.owner().is_some() {
            return Ok(());
        }
        let requeue = |tx| async {
            if let Some((mut tx, mut row)) = self.lock_job(tx).await? {
                let before = row.clone();
                lifecycle::requeue(&mut tx, &mut row).await?;
                tx.commit().await?;
                spans::interrupted(&before, Reason::ShuttingDown);
                tracing::info!("job requeued");
            }
            Ok(())
        };
        self.worker
            .store
            .write_with_reserve(Durability::Synced, requeue)
            .await
    }

    pub fn progress(&self) -> Progress {
        let progress = self.monitor.progress();
        let phase = if self.storing.load(Ordering::Relaxed) {
            STORING.into()
        } else {
            progress.phase
        };
        Progress {
            phase,
            fraction: progress.fraction.max(self.saved.unwrap_or(0.0)),
            remaining: duration_message(progress.remaining),
        }
    }

    pub fn iterations_after(&self, count: usize) -> Vec<Iteration> {
        let mut iterations = lock(&self.iterations);
        iterations.extend(self.monitor.take_rows().into_iter().map(iteration));
        iterations.get(count..).unwrap_or_default().to_vec()
    }
}

/// However the attempt ends, even by a panic, its computation stops and its lease may lapse.
impl Drop for Attempt {
    fn drop(&mut self) {
        self.monitor.cancel();
        lock(&self.worker.running).remove(&(std::mem::take(&mut self.id), self.started));
    }
}

fn iteration(row: TimingRow) -> Iteration {
    Iteration {
        first_step: row.first_step,
        last_step: row.last_step,
        duration: duration_message(row.duration),
        correct_digits: row.correct_digits,
        approximation: row.approximation,
        upper_bound: row.upper_bound.unwrap_or_default(),
    }
}
