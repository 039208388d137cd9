//! An attempt from start to end: the computation, the reports of its progress, and storing what comes of it.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use ludolph_engine::Failure;
use ludolph_proto::v1::Progress;
use tokio::time::{sleep, timeout};
use tracing::Instrument;

use super::RETRY;
use super::attempt::{Attempt, STOPPED};
use super::pool::Slot;
use super::publish::{Publication, Published};
use crate::cache::{self, off_thread};
use crate::error::Error;
use crate::node::lifecycle::Ending;
use crate::store::{self, QUICK};

/// How often progress is looked at, and the lease too, so how soon a cancelled job stops.
const TICK: Duration = Duration::from_millis(200);
/// The longest that progress goes unreported, and so the lease unrenewed.
const HEARTBEAT: Duration = Duration::from_secs(1);

impl Attempt {
    /// A check fails mostly by a passing fault of the machine, so the job gets a second attempt.
    /// So does one whose digits were to be compared with a cache that has lost them meanwhile.
    pub async fn run(self, slot: Slot) {
        if let Some((second, slot)) = self.run_once(slot, true).await {
            second.run_once(slot, false).await;
        }
    }

    async fn run_once(self, slot: Slot, may_retry: bool) -> Option<(Self, Slot)> {
        let span = super::span(&self.id, self.number, &self.client);
        let attempt = async {
            let (task, spec, stop) = (&self.task, &self.spec.message, &self.worker.stop.token);
            tracing::info!(
                value = spec.value,
                algorithm = task.algorithm(),
                digits = spec.digits,
                "job started"
            );
            let retry = tokio::select! {
                retry = self.work(slot, may_retry) => Some(retry?),
                () = self.report() => None,
                () = stop.cancelled() => None,
            };
            while let Some(slot) = retry.as_ref().filter(|_| !stop.is_cancelled()) {
                match self.restart(slot.cores().threads()).await {
                    Ok(next) => return next.zip(retry),
                    Err(error) => self.worker.setback("start a job again", &error),
                }
                sleep(RETRY).await;
            }
            self.monitor.cancel();
            if let Err(error) = self.give_back().await {
                tracing::warn!(%error, "could not requeue the job; it will run again when its lease ends");
            }
            None
        };
        attempt.instrument(span).await
    }

    /// Ends the job, unless the lease is lost first. To have it tried again, gives the slot back instead.
    async fn work(&self, mut slot: Slot, may_retry: bool) -> Option<Slot> {
        let (task, cores, monitor) = (self.task.clone(), slot.cores(), self.monitor.clone());
        let (span, started) = (tracing::Span::current(), Instant::now());
        let compute = async {
            self.restore().await;
            let run = move || span.in_scope(|| ludolph_engine::run(&task, &cores, &monitor));
            tokio::select! {
                outcome = off_thread(run) => outcome,
                never = self.keep_saving() => match never {},
            }
        };
        let mut compute = std::pin::pin!(compute);
        let limit = self.spec.timeout.unwrap_or(Duration::MAX);
        let outcome = match timeout(limit, &mut compute).await {
            Ok(outcome) => outcome,
            Err(_) => {
                self.monitor.cancel();
                compute.await
            }
        };
        let compute_time = started.elapsed();
        if let Err(failure) = &outcome
            && self.worker.failed_a_check(failure, may_retry)
            && may_retry
        {
            return Some(slot);
        }

        // A quick job would keep its worker waiting for the disk most of the time.
        if outcome.is_err() || (self.spec.cost() < QUICK && self.is_proven()) {
            slot.free_worker();
        }
        let ending = match outcome {
            _ if compute_time > limit => Ending::timed_out(limit),
            Ok(outcome) => {
                self.storing.store(true, Ordering::Relaxed);
                let publication = Publication::new(self, outcome, compute_time);
                return (self.store(publication).await == Published::Unproven).then_some(slot);
            }
            Err(Failure::Cancelled) => {
                tracing::info!("{STOPPED}");
                return None;
            }
            Err(failure) => Ending::Failed(failure.into()),
        };
        while !self.fail(ending.clone()).await {
            sleep(RETRY).await;
        }
        None
    }

    /// A result outlasts an outage of the database. It waits for room on a full disk only if not even
    /// the failure can be stored, because its chunks would keep that disk full.
    async fn store(&self, mut publication: Publication<'_>) -> Published {
        let mut may_make_room = true;
        loop {
            match publication.publish().await {
                Ok(published) => {
                    // A command is about to close the database, and reads its digits meanwhile.
                    if self.worker.owner().is_some() {
                        self.worker.store.start_wal_flush();
                    }
                    return published;
                }
                Err(cache::Error::Store(error)) if error.is_transient() => {
                    self.worker.setback("store a result", &error);
                }
                Err(cache::Error::Store(store::Error::Full))
                    if std::mem::take(&mut may_make_room) && self.make_room().await.is_ok() => {}
                Err(error) => {
                    if self.fail(Error::from(error).into()).await {
                        return Published::Done;
                    }
                }
            }
            sleep(RETRY).await;
        }
    }

    /// Stores progress as it comes, and stops the computation once the lease is lost. Never returns.
    async fn report(&self) {
        let mut reported = (Instant::now(), Progress::default(), 0);
        loop {
            sleep(TICK).await;
            let (progress, rows) = (self.progress(), self.iterations_after(reported.2).len());
            let is_news = rows > 0
                || progress.phase != reported.1.phase
                || progress.fraction >= reported.1.fraction + 0.01
                || reported.0.elapsed() + TICK > HEARTBEAT;
            // Only a write is believed when it says no. A read may go to a standby that has not seen the claim.
            let reader = self.worker.store.read();
            if !is_news && self.has_job(reader).await.is_ok_and(|has| has) {
                continue;
            }
            reported = (Instant::now(), progress.clone(), reported.2 + rows);
            match self.advance(progress).await {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => self.worker.setback("store a job's progress", &error),
            }
        }
        self.monitor.cancel();
        std::future::pending().await
    }
}
