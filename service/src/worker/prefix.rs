//! Runs a job for all digits up to a count. It has one unit, which is saved in checkpoints.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use ludolph_engine::{Failure, Monitor, Swap, Task};
use ludolph_proto::v1::Progress;
use tokio::time::sleep;

use super::WorkerPolicy;
use super::checkpoint::Checkpoints;
use super::head_start::HeadStart;
use super::lease::{Lease, Runner};
use super::pool::Slot;
use super::publish::{Publication, Published, STORING};
use crate::cache;
use crate::error::{self, Reason};
use crate::store::{self, JobRow, QUICK, Tx, Unit};
use crate::tasks::{RETRY_PAUSE, off_thread};
use crate::time::duration_message;

pub struct PrefixRunner {
    task: Task,
    needs_swap: bool,
    /// The share of the work that earlier attempts have saved, if there may be parts of theirs.
    saved: Option<f64>,
    is_storing: AtomicBool,
}

impl PrefixRunner {
    pub fn new(task: Task, needs_swap: bool) -> Self {
        Self {
            task,
            needs_swap,
            saved: None,
            is_storing: AtomicBool::new(false),
        }
    }
}

impl Runner for PrefixRunner {
    fn computation(&self) -> String {
        self.task.computation()
    }

    async fn plan(
        &mut self,
        tx: &mut Tx,
        row: &mut JobRow,
        may_have_parts: bool,
    ) -> store::Result<Vec<Unit>> {
        if may_have_parts {
            self.saved = Some(tx.read().saved_share(&row.job.id).await?);
        }
        row.job.saved_fraction = self.saved.unwrap_or(0.0);
        Ok(vec![Unit::default()])
    }

    async fn run(&self, lease: &Lease, mut slot: Slot) -> error::Result<()> {
        let WorkerPolicy {
            budget,
            swap_folder,
            ..
        } = &lease.worker.policy;
        if let Some(folder) = swap_folder.as_ref().filter(|_| self.needs_swap) {
            let swap = Swap::new(folder, budget.page_bytes(), budget.swap_bytes);
            lease
                .monitor
                .use_swap(swap.map_err(|error| Failure::SwapFailed(error.to_string()))?);
        }
        let checkpoints = Checkpoints::new(lease, self.computation());
        let (task, cores, monitor) = (self.task.clone(), slot.cores(), lease.monitor.clone());
        let (span, started) = (tracing::Span::current(), Instant::now());
        let is_proven = self.task.required_verifier().is_none();
        let mut head_start = None;
        HeadStart::ask_for_digits(lease);
        let compute = async {
            if let Some(saved) = self.saved {
                checkpoints.restore(saved).await;
            }
            let run = move || span.in_scope(|| ludolph_engine::run(&task, &cores, &monitor));
            tokio::select! {
                outcome = off_thread(run) => outcome,
                never = checkpoints.keep_saving() => match never {},
                never = HeadStart::follow(lease, is_proven, &mut head_start) => match never {},
            }
        };
        let outcome = lease.compute(compute).await?;
        // A quick job would keep its worker waiting for the disk most of the time.
        if lease.spec.cost() < QUICK {
            slot.free_worker();
        }
        self.is_storing.store(true, Ordering::Relaxed);
        let publication =
            Publication::new(lease, outcome, head_start, started.elapsed(), is_proven).await;
        let worker = &lease.worker;
        match store(lease, publication, &checkpoints).await {
            // The command reads its digits next, and then closes the database.
            Published::Done if worker.policy.exits_after_its_jobs => {
                worker.store.prepare_to_close()
            }
            Published::Done => {}
            Published::LeaseLost => return Err(Failure::Cancelled.into()),
            Published::SwapFailed(failure) => return Err(failure.into()),
            // The next claim finds that the cache lacks the digits, and adds the verification.
            Published::Unproven => {
                let release = || lease.release(Reason::DigitsNotCached);
                worker.tasks.retry("start a job again", release).await
            }
        }
        Ok(())
    }

    fn progress(&self, monitor: &Monitor) -> Option<Progress> {
        let progress = monitor.progress();
        let is_storing = self.is_storing.load(Ordering::Relaxed);
        Some(Progress {
            phase: if is_storing {
                STORING.into()
            } else {
                progress.phase
            },
            fraction: progress.fraction.max(self.saved.unwrap_or(0.0)),
            remaining: duration_message(progress.remaining),
            swap_bytes: monitor.swap_use().disk,
        })
    }
}

/// A result outlasts an outage of the database. On a full disk the job fails, since its chunks would
/// keep the disk full. It waits for room only while not even that failure can be stored.
async fn store(
    lease: &Lease,
    mut publication: Publication<'_>,
    checkpoints: &Checkpoints<'_>,
) -> Published {
    let (tasks, mut may_make_room) = (&lease.worker.tasks, true);
    loop {
        match publication.publish().await {
            Ok(published) => return published,
            Err(cache::Error::Store(error)) if error.is_transient() => {
                tasks.report("store a result", &error)
            }
            Err(cache::Error::Store(store::Error::Full))
                if std::mem::take(&mut may_make_room) && checkpoints.make_room().await.is_ok() => {}
            Err(error) => match lease.fail(&error.into()).await {
                Ok(()) => return Published::Done,
                Err(error) => tasks.report("record a job's failure", &error),
            },
        }
        sleep(RETRY_PAUSE).await;
    }
}
