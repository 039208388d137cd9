//! Stores an attempt's finished parts, and gives the engine those of earlier attempts.
//!
//! Nothing here can fail a job. A part that cannot be stored is skipped, and one that cannot be
//! used is computed again.

use std::collections::HashSet;
use std::convert::Infallible;
use std::future::ready;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use futures::{StreamExt, stream};
use ludolph_engine::{Checkpoint, Part};
use tokio::time::{Instant, sleep, sleep_until};

use super::lease::Lease;
use crate::store::{BLOCK_BYTES, Durability, Error, PartName, Result, Tx};
use crate::tasks::off_thread;

/// How often to look for a checkpoint that has been asked for.
const TICK: Duration = Duration::from_millis(20);
/// How many parts are read at once, while the job's threads have nothing to do.
const RESTORES: usize = 3;

pub struct Checkpoints<'a> {
    lease: &'a Lease,
    computation: String,
    /// Set from the first checkpoint on. It tells maintenance to keep freed pages for the next.
    checkpointing: OnceLock<Arc<()>>,
}

impl<'a> Checkpoints<'a> {
    pub fn new(lease: &'a Lease, computation: String) -> Self {
        Self {
            lease,
            computation,
            checkpointing: OnceLock::new(),
        }
    }

    /// Gives the engine the stored parts, which hold the share `saved` of the work.
    pub async fn restore(&self, saved: f64) {
        let store = &self.lease.worker.store;
        let parts = self.read_through_outage(|| async {
            store.read().whole_parts(&self.lease.row.job.id).await
        });
        let parts = stream::iter(parts.await.unwrap_or_default());
        let used = parts.map(|part| self.restore_part(part));
        let used = used.buffer_unordered(RESTORES).filter(|&used| ready(used));
        let restored = used.count().await;
        if restored > 0 {
            tracing::info!(parts = restored, saved, "going on from saved work");
        }
    }

    async fn restore_part(&self, part: PartName) -> bool {
        let used = match self.read_through_outage(|| self.read_part(&part)).await {
            Some(Ok(bytes)) => {
                let (monitor, name) = (self.lease.monitor.clone(), part.name.clone());
                let restore = off_thread(move || monitor.restore(&name, bytes));
                restore.await.map_err(|cause| cause.to_string())
            }
            Some(Err(cause)) => Err(cause.into()),
            None => Err("the database cannot read it".into()),
        };
        // A part that the swap has lost is still whole in the database.
        if self.lease.swap_failure().is_some() {
            return false;
        }
        if let Err(cause) = &used {
            self.lease.worker.report_unusable(&part, cause);
            self.discard(Some(&part)).await;
        } else {
            self.lease.worker.metrics.part("restored");
        }
        used.is_ok()
    }

    /// Waits out an outage of the database, since the parts may be hours of work. Other errors give `None`.
    async fn read_through_outage<T, F: Future<Output = Result<T>>>(
        &self,
        read: impl Fn() -> F + Sync,
    ) -> Option<T> {
        let attempt = || async {
            match read().await {
                Err(error) if error.is_transient() => Err(error),
                outcome => Ok(outcome.ok()),
            }
        };
        self.lease
            .worker
            .tasks
            .retry("read saved work", attempt)
            .await
    }

    async fn read_part(&self, part: &PartName) -> Result<Result<Vec<u8>, &'static str>> {
        if part.computation != self.computation {
            return Ok(Err("it is of another computation"));
        }
        // The buffer is sized only after the first block, whose checksum covers the part's length.
        let (mut bytes, mut reader) = (Vec::new(), self.lease.worker.store.read());
        for number in 0..part.blocks().max(1) {
            if !reader.read_block(part, number, &mut bytes).await? {
                return Ok(Err("a block is damaged or missing"));
            }
            let rest = (part.bytes as usize).saturating_sub(bytes.len());
            self.lease.monitor.allocating(|| bytes.reserve_exact(rest));
        }
        Ok(Ok(bytes))
    }

    /// Stores checkpoints, for as long as it is polled. Each after the first is asked for early by the
    /// time that the last one took, so that it is whole before the stored work is an interval old.
    pub async fn keep_saving(&self) -> Infallible {
        let interval = self
            .lease
            .worker
            .policy
            .checkpoint_every
            .unwrap_or(Duration::MAX);
        let mut due = Instant::now().checked_add(interval);
        while let Some(asked) = due {
            sleep_until(asked).await;
            self.checkpointing
                .get_or_init(|| self.lease.worker.checkpointing.clone());
            self.lease.monitor.ask_for_checkpoint();
            let checkpoint = loop {
                match self.lease.monitor.take_checkpoint() {
                    Some(checkpoint) => break checkpoint,
                    None => sleep(TICK).await,
                }
            };
            let taken = Instant::now();
            if let Err(error) = self.save(checkpoint).await {
                self.lease.worker.metrics.part("skipped");
                tracing::warn!(%error, "could not save the job's work; it goes on without");
            }
            due = taken.checked_add(interval - asked.elapsed().min(interval / 2));
        }
        std::future::pending().await
    }

    /// Older parts go only once all of the checkpoint is stored.
    async fn save(&self, Checkpoint { parts, fraction }: Checkpoint) -> Result<()> {
        let stored = self
            .lease
            .worker
            .store
            .read()
            .whole_parts(&self.lease.row.job.id)
            .await?;
        let listed: HashSet<String> = parts.iter().map(|part| part.name().into()).collect();
        let is_new = |part: &Part| stored.iter().all(|old| old.name != part.name());
        // The parts that are stored already are dropped here, so that the engine can free their numbers at once.
        let parts: Vec<Part> = parts.into_iter().filter(is_new).collect();
        let mut is_whole = true;
        for part in parts {
            is_whole &= !part.is_empty() && self.save_part(part).await?;
        }
        if !is_whole {
            self.lease.worker.metrics.part("skipped");
            return Ok(());
        }
        let Some((mut tx, mut row)) = self.lease.begin(Durability::Synced).await? else {
            return Ok(());
        };
        for old in stored.iter().filter(|old| !listed.contains(&old.name)) {
            tx.drop_part(old).await?;
        }
        row.job.saved_fraction = tx.set_saved_share(&self.lease.row.job.id, fraction).await?;
        tx.save_job(&mut row, Vec::new()).await?;
        tx.commit().await
    }

    /// Returns false if the lease is lost, the swap has failed, or the database has forgotten a block.
    async fn save_part(&self, part: Part) -> Result<bool> {
        let name = PartName {
            job_id: self.lease.row.job.id.clone(),
            computation: self.computation.clone(),
            name: part.name().into(),
            bytes: part.len(),
        };
        let outcome = self.write_part(&name, part).await;
        if let Err(Error::Full) = outcome {
            self.discard(Some(&name)).await;
        }
        outcome
    }

    async fn write_part(&self, name: &PartName, part: Part) -> Result<bool> {
        let store = &self.lease.worker.store;
        for number in 0..name.blocks() {
            let offset = number * BLOCK_BYTES;
            // The part must leave room for the job's digits.
            store.check_room(name.bytes - offset + self.lease.spec.message.digits / 2)?;
            let mut data = vec![0; (name.bytes - offset).min(BLOCK_BYTES) as usize];
            part.read(offset, &mut data);
            let Some(mut tx) = self.lease.begin_bulk().await? else {
                return Ok(false);
            };
            tx.put_block(name, self.lease.row.job.attempt, number, data)
                .await?;
            tx.commit_quietly().await?;
        }
        drop(part);
        if self.lease.swap_failure().is_some() {
            return Ok(false);
        }
        let Some((mut tx, _)) = self.lease.begin(Durability::Deferred).await? else {
            return Ok(false);
        };
        if !tx.finish_part(name, self.lease.row.job.attempt).await? {
            return Ok(false);
        }
        // The job is getting further, so the workers that died on it no longer count against it.
        tx.reset_expired_leases(&self.lease.holder).await?;
        tx.commit_quietly().await?;
        self.lease.worker.metrics.part("stored");
        Ok(true)
    }

    /// Drops one part or all, if the database lets it.
    async fn discard(&self, part: Option<&PartName>) {
        let discard = |tx: Tx| async {
            let Some((mut tx, mut row)) = self.lease.lock_job(tx).await? else {
                return Ok(());
            };
            match part {
                Some(part) => tx.drop_part(part).await?,
                None => {
                    tx.drop_parts(&self.lease.row.job.id).await?;
                    row.job.saved_fraction = 0.0;
                    tx.save_job(&mut row, Vec::new()).await?;
                }
            }
            tx.commit().await
        };
        if let Err(error) = self
            .lease
            .worker
            .store
            .write_with_reserve(Durability::Deferred, discard)
            .await
        {
            tracing::warn!(%error, "could not drop saved work");
        }
    }

    /// Gives up saved work, this job's and that of interrupted jobs, to make room for the result.
    pub async fn make_room(&self) -> Result<()> {
        let store = &self.lease.worker.store;
        let has_spare_parts = store.read().has_spare_parts(&self.lease.row.job.id).await?;
        if has_spare_parts {
            self.discard(None).await;
        }
        store.make_room(has_spare_parts).await
    }
}
