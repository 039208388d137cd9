//! A worker's lease on one unit of a job: its claim, heartbeat, time-out, release and retry.
//!
//! Each claim makes up a name for its holder. Every write renews the lease under that name first, and
//! does nothing if the unit no longer has it. That one rule covers a cancelled job, a frozen worker
//! that wakes, a write that is tried twice, and a failover that forgets a claim.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_engine::{Failure, Monitor, TimingRow};
use ludolph_proto::v1::{Iteration, JobState, Progress};
use parking_lot::Mutex;
use tokio::time::{sleep, timeout};
use tracing::Instrument;
use uuid::Uuid;

use super::Worker;
use super::meter::Meter;
use super::pool::Slot;
use crate::error::{self, Error, Reason};
use crate::queue::lifecycle::{self, Ending};
use crate::queue::spans;
use crate::queue::spec::Spec;
use crate::store::{self, Durability, JobRow, Result, Tx, Unit};
use crate::time::{self, duration_message};

/// How often progress and the lease are checked, and so how soon a cancelled job stops.
const TICK: Duration = Duration::from_millis(200);
/// The longest time between two renewals.
const HEARTBEAT: Duration = Duration::from_secs(1);
/// A shorter job looks for no saved work, and other nodes learn of its start together with its end.
const BRIEF: Duration = Duration::from_millis(10);
const STOPPED: &str = "job stopped: it was cancelled, or its lease ran out";

/// How one kind of job is split into units, and how a unit is run.
pub trait Runner: Send + Sync + 'static {
    /// Names what is computed. Jobs with the same name can use each other's saved parts.
    fn computation(&self) -> String;

    /// The units that a new attempt needs: at least one. This also sets the job's `saved_fraction`.
    /// Unless the job `may_have_parts`, it has no saved work.
    fn plan(
        &mut self,
        tx: &mut Tx,
        row: &mut JobRow,
        may_have_parts: bool,
    ) -> impl Future<Output = Result<Vec<Unit>>> + Send;

    /// Computes the unit and stores its result, which ends the job if it was the last. An error fails
    /// the attempt.
    fn run(&self, lease: &Lease, slot: Slot) -> impl Future<Output = error::Result<()>> + Send;

    /// The job's progress, if this unit alone knows it.
    fn progress(&self, _monitor: &Monitor) -> Option<Progress> {
        None
    }
}

pub struct Lease {
    pub worker: Arc<Worker>,
    /// The job as the claim left it.
    pub row: JobRow,
    pub spec: Spec,
    pub unit: Unit,
    pub holder: String,
    pub monitor: Monitor,
    meter: Meter,
    /// How many threads the unit may use.
    threads: usize,
    /// How much of the job's timeout was left at the claim.
    time_left: Duration,
    /// All rows of timings so far. The job's row says how many are stored, so a failed write loses and doubles none.
    iterations: Mutex<Vec<Iteration>>,
}

impl Lease {
    /// Leases a unit of a locked job, and starts an attempt if the job is queued. `expected` is the
    /// time of the whole job.
    pub async fn claim(
        worker: &Arc<Worker>,
        mut tx: Tx,
        mut row: JobRow,
        spec: Spec,
        runner: &mut impl Runner,
        expected: Duration,
        threads: usize,
    ) -> Result<Self> {
        let mut time_left = spec.timeout.unwrap_or(Duration::MAX);
        let mut queued_since = None;
        if row.job.state() == JobState::Queued {
            queued_since = Some(spans::queued_since(&mut tx.read(), &row).await?);
            let took_parts = expected >= BRIEF
                && take_over_parts(worker, &mut tx, &row.job.id, &runner.computation()).await?;
            let may_have_parts = took_parts || row.job.attempt > 0;
            let units = runner.plan(&mut tx, &mut row, may_have_parts).await?;
            tx.add_units(row.number, &units).await?;
        } else {
            time_left = time_left.saturating_sub(time::elapsed(row.job.start_time));
        }
        let holder = Uuid::now_v7().to_string();
        let leased = tx
            .lease_unit(row.number, &holder, &worker.policy.id)
            .await?;
        let missing = || {
            store::Error::Damaged(format!(
                "job {} waits for a worker, but has no unit",
                row.job.id
            ))
        };
        let (unit, waiting) = leased.ok_or_else(missing)?;
        row.waiting_units = waiting;
        if queued_since.is_some() {
            lifecycle::start(&mut tx, &mut row, spec.work.algorithm(), expected).await?;
        } else {
            lifecycle::offer_waiting_units(&mut row);
            tx.save_job(&mut row, Vec::new()).await?;
        }
        let meter = Meter::start(
            worker,
            &mut tx,
            &row.job.client,
            expected / spec.work.units(),
        )
        .await?;
        worker.holders.lock().insert(holder.clone());
        let (worker, (monitor, iterations)) = (worker.clone(), Default::default());
        let lease = Self {
            worker,
            row,
            spec,
            unit,
            holder,
            monitor,
            meter,
            threads,
            time_left,
            iterations,
        };
        lease.commit_claim(tx, expected < BRIEF).await?;
        if let Some(since) = queued_since {
            let (job, spec) = (&lease.row.job, lease.row.spec());
            lease.worker.metrics.started(job);
            spans::waited(&lease.row, since);
            let (_span, start) = (
                lease.span().entered(),
                Some(spec.start).filter(|start| *start > 0),
            );
            tracing::info!(
                value = spec.value,
                algorithm = job.algorithm,
                digits = spec.digits,
                start,
                "job started"
            );
        }
        Ok(lease)
    }

    /// A commit that got no answer may still go through, and leave a unit leased with no worker. So this
    /// finds out whether it did: the job's lock is free only once the commit has been decided.
    async fn commit_claim(&self, tx: Tx, is_brief: bool) -> Result<()> {
        let committed = if is_brief {
            tx.commit_quietly().await
        } else {
            tx.commit().await
        };
        if committed.as_ref().is_err_and(|error| error.is_transient()) {
            let tasks = &self.worker.tasks;
            let held = tasks.retry("learn whether a claim holds", || {
                self.begin(Durability::Deferred)
            });
            if let Some(Some(_)) = tasks.shutdown.token.run_until_cancelled(held).await {
                return Ok(());
            }
        }
        committed
    }

    /// Runs the unit to its end, or releases it at the shutdown.
    pub async fn run(self, runner: impl Runner, slot: Slot) {
        let tasks = &self.worker.tasks;
        let work = async {
            if let Err(error) = runner.run(&self, slot).await {
                self.fail_or_retry(error).await;
            }
        };
        let run = async {
            tokio::select! {
                () = work => return,
                () = self.heartbeat(&runner) => {}
                () = tasks.shutdown.token.cancelled() => self.monitor.cancel(),
            }
            if !self.worker.policy.exits_after_its_jobs
                && let Err(error) = self.release(Reason::ShuttingDown).await
            {
                tracing::warn!(%error, "could not requeue the job; it will run again when its lease ends");
            }
        };
        run.instrument(self.span()).await
    }

    /// Awaits a computation that obeys the monitor, and cancels it when the job's time is up.
    pub async fn compute<T>(
        &self,
        work: impl Future<Output = Result<T, Failure>>,
    ) -> error::Result<T> {
        let (mut work, started) = (std::pin::pin!(work), Instant::now());
        let outcome = match timeout(self.time_left, &mut work).await {
            Ok(outcome) => outcome,
            Err(_) => {
                self.monitor.cancel();
                work.await
            }
        };
        if let Some(limit) = self.spec.timeout
            && started.elapsed() > self.time_left
        {
            let limit = humantime::format_duration(limit);
            let message = format!("the attempt ran past its timeout of {limit}");
            return Err(Error::new(Reason::TimedOut, message));
        }
        Ok(outcome?)
    }

    /// Stores progress as it comes and renews the lease. Once that is lost, it cancels the computation.
    /// It never returns, so that the slot stays taken until the computation has freed its memory.
    async fn heartbeat(&self, runner: &impl Runner) {
        let (mut renewed, mut reported, mut rows) = (Instant::now(), Progress::default(), 0);
        loop {
            sleep(TICK).await;
            let (progress, new_rows) = (
                runner.progress(&self.monitor),
                self.iterations_after(rows).len(),
            );
            let has_moved = |now: &Progress| {
                now.phase != reported.phase || now.fraction >= reported.fraction + 0.01
            };
            let is_due = new_rows > 0
                || progress.as_ref().is_some_and(has_moved)
                || renewed.elapsed() + TICK > HEARTBEAT;
            // A read may go to a standby that has not seen the claim, so only a write can show that the lease is lost.
            let mut reader = self.worker.store.read();
            if !is_due && reader.has_lease(&self.holder).await.is_ok_and(|has| has) {
                continue;
            }
            (renewed, reported, rows) = (
                Instant::now(),
                progress.clone().unwrap_or_default(),
                rows + new_rows,
            );
            match self.renew(progress).await {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => self.worker.tasks.report("store a job's progress", &error),
            }
        }
        self.monitor.cancel();
        std::future::pending().await
    }

    /// Returns false if the lease is lost.
    async fn renew(&self, progress: Option<Progress>) -> Result<bool> {
        let Some(progress) = progress else {
            let mut tx = self.worker.store.begin(Durability::Deferred).await?;
            let holds = tx.renew_lease(&self.holder).await?;
            self.meter.charge(&self.worker, &mut tx).await?;
            return tx.commit_quietly().await.map(|()| holds);
        };
        match self.begin(self.worker.policy.progress_durability).await? {
            Some((tx, row)) => self.advance(tx, row, progress).await.map(|()| true),
            None => Ok(false),
        }
    }

    /// Why nothing that has been read of the unit's numbers or digits can be trusted, if that is so.
    pub fn swap_failure(&self) -> Option<Failure> {
        self.monitor.swap()?.failure().map(Failure::from)
    }

    /// Starts a write with the job locked, unless the lease is lost.
    pub async fn begin(&self, durability: Durability) -> Result<Option<(Tx, JobRow)>> {
        self.lock_job(self.worker.store.begin(durability).await?)
            .await
    }

    /// Does the same in a write that has begun.
    pub async fn lock_job(&self, mut tx: Tx) -> Result<Option<(Tx, JobRow)>> {
        Ok(match tx.lock_job(&self.row.job.id).await? {
            Some(row) if tx.renew_lease(&self.holder).await? => Some((tx, row)),
            _ => None,
        })
    }

    /// Starts a long write, unless the lease is lost. It locks nothing, so a worker that freezes while it
    /// sends the data holds no one up. No one reads the data until a later write has locked the job.
    pub async fn begin_bulk(&self) -> Result<Option<Tx>> {
        let mut tx = self.worker.store.begin(Durability::Deferred).await?;
        Ok(tx.read().has_lease(&self.holder).await?.then_some(tx))
    }

    /// Commits the job's progress, with its new rows of timings.
    pub async fn advance(&self, mut tx: Tx, mut row: JobRow, progress: Progress) -> Result<()> {
        let iterations = self.iterations_after(row.iterations);
        lifecycle::advance(&mut tx, &mut row, iterations, progress).await?;
        self.meter.charge(&self.worker, &mut tx).await?;
        tx.commit().await
    }

    /// Commits the job's end.
    pub async fn end(&self, mut tx: Tx, mut row: JobRow, mut ending: Ending) -> Result<()> {
        if let Ending::Computed(result) = &mut ending {
            result.version = env!("CARGO_PKG_VERSION").into();
            result.kernel = ludolph_engine::kernel_name().into();
            result.threads = self.threads as u32;
            let swap = self.monitor.swap_use();
            (result.swap_bytes, result.swap_written_bytes) = (swap.disk, swap.written);
        }
        let iterations = self.iterations_after(row.iterations);
        lifecycle::end(&mut tx, &mut row, iterations, ending).await?;
        self.meter.charge(&self.worker, &mut tx).await?;
        tx.commit().await?;
        self.worker.metrics.ended(&row);
        match &row.job.error {
            None => tracing::info!("job succeeded"),
            Some(error) if self.worker.policy.logs_failures => {
                tracing::warn!(reason = error.reason, cause = error.message, "job failed")
            }
            Some(_) => {}
        }
        Ok(())
    }

    /// Fails the job, unless the lease is lost.
    pub async fn fail(&self, error: &Error) -> Result<()> {
        match self.begin(Durability::Synced).await? {
            Some((tx, row)) => self.end(tx, row, error.clone().into()).await,
            None => Ok(()),
        }
    }

    /// A check fails mostly by a transient fault of a machine, so the job then gets one more attempt.
    async fn fail_or_retry(&self, error: Error) {
        let tasks = &self.worker.tasks;
        match error.reason {
            Reason::Cancelled => return tracing::info!("{STOPPED}"),
            Reason::CheckFailed | Reason::VerificationFailed => {
                let will_retry = self.row.failed_checks == 0;
                self.worker.metrics.check_failed();
                tracing::error!(failure = %error, will_retry, "a check failed");
                if will_retry {
                    return tasks.retry("start a job again", || self.restart()).await;
                }
            }
            _ => {}
        }
        tasks
            .retry("record a job's failure", || self.fail(&error))
            .await
    }

    /// Requeues the job after a failed check. The fault may be in any saved part, so all are dropped.
    async fn restart(&self) -> Result<()> {
        let Some((mut tx, mut row)) = self.begin(Durability::Synced).await? else {
            return Ok(());
        };
        tx.drop_parts(&row.job.id).await?;
        tx.delete_units(row.number).await?;
        row.failed_checks += 1;
        (row.waiting_units, row.job.saved_fraction) = (self.spec.work.units(), 0.0);
        lifecycle::requeue(&mut tx, &mut row).await?;
        tx.commit().await?;
        spans::interrupted(&self.row, Reason::CheckFailed);
        Ok(())
    }

    /// Lets the unit wait for a worker again.
    pub async fn release(&self, cause: Reason) -> Result<()> {
        let release = |tx| async move {
            if let Some((mut tx, mut row)) = self.lock_job(tx).await? {
                tx.release_unit(&self.holder).await?;
                lifecycle::requeue_unit(&mut tx, &mut row).await?;
                tx.commit().await?;
                if row.job.state() == JobState::Queued {
                    spans::interrupted(&self.row, cause);
                    tracing::info!("job requeued");
                }
            }
            Ok(())
        };
        self.worker
            .store
            .write_with_reserve(Durability::Synced, release)
            .await
    }

    fn iterations_after(&self, count: usize) -> Vec<Iteration> {
        let mut iterations = self.iterations.lock();
        iterations.extend(self.monitor.take_rows().into_iter().map(iteration));
        iterations.get(count..).unwrap_or_default().to_vec()
    }

    /// The context of all that is logged for the job.
    fn span(&self) -> tracing::Span {
        let job = &self.row.job;
        let client = Some(&job.client).filter(|name| !name.is_empty());
        tracing::info_span!("job", id = job.id, attempt = job.attempt, client)
    }
}

/// However the work ends, even by a panic, its computation stops and the reaper may take its lease.
impl Drop for Lease {
    fn drop(&mut self) {
        self.monitor.cancel();
        self.worker.holders.lock().remove(&self.holder);
    }
}

/// Gives a job that is about to start the parts that other jobs have saved of its computation, and
/// returns whether there were any. A command also takes those of other commands that seem to be running.
async fn take_over_parts(
    worker: &Worker,
    tx: &mut Tx,
    id: &str,
    computation: &str,
) -> Result<bool> {
    let from_commands = worker.policy.owner.is_some();
    let givers = tx
        .idle_jobs_with_parts(id, computation, from_commands)
        .await?;
    for giver in &givers {
        // Another worker may have locked the giver to claim it, and be waiting for this claim.
        if let Some(mut row) = tx.try_lock_job(giver).await?
            && row.job.saved_fraction > 0.0
        {
            row.job.saved_fraction = 0.0;
            tx.save_job(&mut row, Vec::new()).await?;
        }
        tx.move_parts(giver, id).await?;
    }
    Ok(!givers.is_empty())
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
