//! One worker's hold on one range of a job for far digits, from its claim to its sum.

use std::time::{Duration, Instant, SystemTime};

use ludolph_engine::far::Sum;
use ludolph_engine::{Failure, Monitor};
use ludolph_proto::v1::JobState;
use tokio::time::{sleep, timeout};
use tracing::Instrument;
use uuid::Uuid;

use super::RETRY;
use super::far::FarJob;
use super::meter::Meter;
use super::pool::Slot;
use crate::cache::off_thread;
use crate::error::Reason;
use crate::node::{lifecycle, lock, spans};
use crate::store::{Durability, JobRow, Range, Result, Tx, is_final};
use crate::traces::{self, KeyValue};

/// How often the lease is renewed, and so how soon a cancelled job's ranges stop.
const HEARTBEAT: Duration = Duration::from_millis(500);

pub struct Holder {
    job: FarJob,
    /// As the claim left it.
    row: JobRow,
    name: String,
    range: Range,
    monitor: Monitor,
    meter: Meter,
}

impl Holder {
    /// Claims a range of a locked job, which starts if it is queued. None if the job needs no worker after all.
    /// If the commit goes through without an answer, the range's lease runs out.
    pub async fn claim(
        job: FarJob,
        mut tx: Tx,
        mut row: JobRow,
        expected: Duration,
    ) -> Result<Option<Self>> {
        let worker = job.worker.clone();
        let mut queued = None;
        if row.job.state() == JobState::Queued {
            queued = Some(spans::queued_since(&mut tx.read(), &row).await?);
            job.start(&mut tx, &mut row, expected).await?;
        }
        let (name, mut held) = (Uuid::now_v7().to_string(), None);
        if row.job.state() == JobState::Running {
            let range = tx.hold_range(row.number, &name, &worker.id).await?;
            job.count(&mut tx, &mut row).await?;
            tx.save_job(&mut row, Vec::new()).await?;
            let expected = expected / job.far.ranges();
            held = range.zip(Some(
                Meter::start(&worker, &mut tx, &row.job.client, expected).await?,
            ));
        }
        tx.commit().await?;
        let _span = span(&row).entered();
        if let Some(since) = queued {
            worker.metrics.started(&row.job);
            spans::waited(&row, since);
            let (start, digits) = (row.spec().start, row.spec().digits);
            tracing::info!(start, digits, ranges = job.far.ranges(), "job started");
        }
        if is_final(row.job.state()) {
            worker.finished(&row);
        }
        Ok(held.map(|(range, meter)| {
            lock(&worker.running).insert((name.clone(), None));
            Self {
                job,
                row,
                name,
                range,
                monitor: Monitor::default(),
                meter,
            }
        }))
    }

    pub async fn run(self, slot: Slot) {
        let run = async {
            tokio::select! {
                () = self.work(&slot) => return,
                () = self.keep_lease() => {}
                () = self.job.worker.stop.token.cancelled() => {}
            }
            self.monitor.cancel();
            if let Err(error) = self.give_back().await {
                tracing::warn!(%error, "could not requeue a range; it will run again when its lease ends");
            }
        };
        run.instrument(span(&self.row)).await
    }

    async fn work(&self, slot: &Slot) {
        let (far, cores, monitor) = (self.job.far.clone(), slot.cores(), self.monitor.clone());
        let (Range { round, number }, began, started) =
            (self.range, SystemTime::now(), Instant::now());
        let sum = off_thread(move || far.sum(round, number, &cores, &monitor));
        let sum = timeout(self.job.time_left(&self.row), sum).await.ok();
        self.monitor.cancel();
        if let Some(Err(Failure::Cancelled)) = sum {
            return;
        }
        let time = started.elapsed();
        let attributes = [KeyValue::new("ludolph.range", i64::from(number))];
        traces::record(&self.row.trace, "range", began, began + time, attributes);
        while let Err(error) = self.finish(sum.as_ref(), time).await {
            self.job.worker.setback("store the sum of a range", &error);
            sleep(RETRY).await;
        }
    }

    /// Without a sum, the job's time is up.
    async fn finish(&self, sum: Option<&Result<Sum, Failure>>, time: Duration) -> Result<()> {
        let (job, worker) = (&self.job, &self.job.worker);
        let mut tx = worker.store.begin(Durability::Synced).await?;
        let Some(mut row) = tx.lock_job(&self.row.job.id).await? else {
            return Ok(());
        };
        if !tx.finish_range(&self.name).await? {
            return Ok(());
        }
        let before = row.clone();
        match sum {
            Some(Ok(sum)) => job.add(&mut tx, &mut row, self.range, sum, time).await?,
            Some(Err(failure)) => job.end(&mut tx, &mut row, Err(failure.clone())).await?,
            None => job.time_out(&mut tx, &mut row).await?,
        }
        self.meter.charge(worker, &mut tx).await?;
        tx.commit().await?;
        match row.job.state() {
            JobState::Running => {}
            JobState::Queued => spans::interrupted(&before, Reason::CheckFailed),
            _ => worker.finished(&row),
        }
        Ok(())
    }

    /// Stops the sum once the lease is lost. Never returns.
    async fn keep_lease(&self) {
        let worker = &self.job.worker;
        let renew = || async {
            let mut tx = worker.store.begin(Durability::Deferred).await?;
            let holds = tx.renew_range(&self.name).await?;
            self.meter.charge(worker, &mut tx).await?;
            tx.commit_quietly().await.map(|()| holds)
        };
        loop {
            sleep(HEARTBEAT).await;
            match renew().await {
                Ok(true) => {}
                Ok(false) => break,
                Err(error) => worker.setback("renew the lease of a range", &error),
            }
        }
        self.monitor.cancel();
        std::future::pending().await
    }

    async fn give_back(&self) -> Result<()> {
        // A process that runs only its own jobs cancels them as it leaves.
        if self.job.worker.owner().is_some() {
            return Ok(());
        }
        let release = |mut tx: Tx| async {
            if let Some(mut row) = tx.lock_job(&self.row.job.id).await?
                && tx.release_range(&self.name).await?
            {
                let before = row.clone();
                lifecycle::requeue_range(&mut tx, &mut row).await?;
                tx.commit().await?;
                if row.job.state() == JobState::Queued {
                    spans::interrupted(&before, Reason::ShuttingDown);
                }
            }
            Ok(())
        };
        self.job
            .worker
            .store
            .write_with_reserve(Durability::Synced, release)
            .await
    }
}

/// However the hold ends, even by a panic, its sum stops and its lease may lapse.
impl Drop for Holder {
    fn drop(&mut self) {
        self.monitor.cancel();
        lock(&self.job.worker.running).remove(&(std::mem::take(&mut self.name), None));
    }
}

fn span(row: &JobRow) -> tracing::Span {
    super::span(&row.job.id, row.job.attempt, &row.job.client)
}
