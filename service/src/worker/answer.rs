//! Finishes the queued jobs whose digits are in the cache. That takes no worker, only reading and hashing.

use std::sync::Arc;

use futures::future::try_join_all;
use tokio::sync::{OnceCell, Semaphore, watch};

use super::Worker;
use crate::queue::feed::signal_or_second;
use crate::queue::lifecycle::{self, Ending};
use crate::queue::reuse::{self, CacheRead};
use crate::queue::spec;
use crate::store::{Durability, JobRow, Result, Wait};

/// How many readings go on at once, so that a long one does not hold up the short ones.
const READINGS: usize = 4;
/// How many jobs for the same digits one reading answers.
const GROUP: usize = 64;

impl Worker {
    pub(super) async fn answer_cache_hits(self: Arc<Self>, mut answerable: watch::Receiver<()>) {
        let readings = Arc::new(Semaphore::new(READINGS));
        signal_or_second(&mut answerable).await;
        while let Ok(permit) = readings.clone().acquire_owned().await {
            answerable.mark_unchanged();
            let rows = self
                .tasks
                .retry("look for cache hits", || self.reserve_hits())
                .await;
            if rows.is_empty() {
                signal_or_second(&mut answerable).await;
                continue;
            }
            let worker = self.clone();
            self.tasks.spawn(async move {
                // After a failure, the jobs are taken up again when their reservation ends.
                if let Err(error) = worker.answer(&rows).await {
                    worker.tasks.report("answer jobs from the cache", &error);
                }
                drop(permit);
            });
        }
    }

    async fn reserve_hits(&self) -> Result<Vec<JobRow>> {
        let mut tx = self.store.begin(Durability::Deferred).await?;
        let rows = tx
            .reserve_cache_hits(self.policy.owner.as_deref(), GROUP)
            .await?;
        if !rows.is_empty() {
            tx.commit().await?;
        }
        Ok(rows)
    }

    /// The jobs all want the same digits, so those are read once.
    async fn answer(&self, rows: &[JobRow]) -> Result<()> {
        let reading = OnceCell::new();
        let answer = async |row: &JobRow| {
            let ending = self.ending_of(row, &reading).await?;
            self.finish(&row.job.id, ending).await
        };
        try_join_all(rows.iter().map(answer)).await.map(drop)
    }

    /// How a job ends, or `None` if its digits have left the cache and it must run. If no worker can run it, it fails.
    async fn ending_of(
        &self,
        row: &JobRow,
        reading: &OnceCell<CacheRead>,
    ) -> Result<Option<Ending>> {
        let account = &row.job.client;
        let spec = match self.planner.parse(account, spec::of_job(row)).await? {
            Ok(spec) => spec,
            Err(refusal) => return Ok(Some(refusal.into())),
        };
        if let Some(source) = reuse::find_source(&self.store, &self.planner, account, &spec).await?
        {
            let read = || CacheRead::of(&self.store, &spec, &source);
            // Jobs for the same far digits may differ in which source answers them.
            let ending = match spec.message.start > 0 {
                true => read().await?.ending(source),
                false => reading.get_or_try_init(read).await?.ending(source),
            };
            if ending.is_some() {
                return Ok(ending);
            }
        }
        let admission = self.planner.admit(account, &spec).await?;
        Ok(admission.err().map(Into::into))
    }

    /// Ends a job that still waits for the cache, or hands it to the workers.
    async fn finish(&self, id: &str, ending: Option<Ending>) -> Result<()> {
        let mut tx = self.store.begin(Durability::Synced).await?;
        let row = tx.lock_job(id).await?;
        let Some(mut row) = row.filter(|row| row.wait == Some(Wait::Cache)) else {
            return Ok(());
        };
        let Some(ending) = ending else {
            lifecycle::wait(&mut tx, &mut row, Wait::Worker).await?;
            return tx.commit().await;
        };
        lifecycle::end(&mut tx, &mut row, Vec::new(), ending).await?;
        tx.commit().await?;
        self.metrics.ended(&row);
        Ok(())
    }
}
