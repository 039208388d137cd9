//! Stores an attempt's finished parts, and gives the engine those of earlier attempts.
//!
//! Nothing here can fail a job. A part that cannot be stored is gone without, and one that cannot be
//! used is computed again.

use std::collections::HashSet;
use std::convert::Infallible;
use std::future::ready;
use std::time::Duration;

use futures::{StreamExt, stream};
use ludolph_engine::{Checkpoint, Part};
use tokio::time::{Instant, sleep, sleep_until};

use super::RETRY;
use super::attempt::Attempt;
use crate::cache::off_thread;
use crate::store::{BLOCK_BYTES, Durability, Error, PartName, Result, Tx};

/// How often to look for a checkpoint that has been asked for.
const TICK: Duration = Duration::from_millis(20);
/// How many parts are read at once, while the job's threads have nothing to do.
const RESTORES: usize = 3;

impl Attempt {
    /// Waits out an outage of the database, since the parts may be hours of work.
    pub async fn restore(&self) {
        if self.saved.is_none() {
            return;
        }
        let store = &self.worker.store;
        let parts = self.insist(|| async { store.read().whole_parts(&self.id).await });
        let parts = stream::iter(parts.await.unwrap_or_default());
        let used = parts.map(|part| self.restore_part(part));
        let used = used.buffer_unordered(RESTORES).filter(|&used| ready(used));
        let restored = used.count().await;
        if restored > 0 {
            tracing::info!(
                parts = restored,
                saved = self.saved,
                "going on from saved work"
            );
        }
    }

    async fn restore_part(&self, part: PartName) -> bool {
        let used = match self.insist(|| self.read_part(&part)).await {
            Some(Ok(bytes)) => {
                let (monitor, name) = (self.monitor.clone(), part.name.clone());
                let restore = off_thread(move || monitor.restore(&name, bytes));
                restore.await.map_err(|cause| cause.to_string())
            }
            Some(Err(cause)) => Err(cause.into()),
            None => Err("the database cannot read it".into()),
        };
        if let Err(cause) = &used {
            self.worker.part_is_unusable(&part, cause);
            self.discard(Some(&part)).await;
        } else {
            self.worker.metrics.part("restored");
        }
        used.is_ok()
    }

    async fn insist<T, F: Future<Output = Result<T>>>(&self, read: impl Fn() -> F) -> Option<T> {
        loop {
            match read().await {
                Err(error) if error.is_transient() => {
                    self.worker.setback("read saved work", &error)
                }
                outcome => return outcome.ok(),
            }
            sleep(RETRY).await;
        }
    }

    async fn read_part(&self, part: &PartName) -> Result<Result<Vec<u8>, &'static str>> {
        if part.computation != self.task.computation() {
            return Ok(Err("it is of another computation"));
        }
        // The first block's checksum vouches for the length.
        let (mut bytes, mut reader) = (Vec::new(), self.worker.store.read());
        for number in 0..part.blocks().max(1) {
            if !reader.read_block(part, number, &mut bytes).await? {
                return Ok(Err("a block is damaged or missing"));
            }
            bytes.reserve_exact((part.bytes as usize).saturating_sub(bytes.len()));
        }
        Ok(Ok(bytes))
    }

    /// Stores checkpoints, for as long as it is polled. Each after the first is asked for early by the
    /// time that the last one took, so that it is whole before the stored work is an interval old.
    pub async fn keep_saving(&self) -> Infallible {
        let interval = self.worker.config.checkpoint_every.unwrap_or(Duration::MAX);
        let mut due = Instant::now().checked_add(interval);
        while let Some(asked) = due {
            sleep_until(asked).await;
            self.saving.get_or_init(|| self.worker.saving.clone());
            self.monitor.ask_for_checkpoint();
            let checkpoint = loop {
                match self.monitor.take_checkpoint() {
                    Some(checkpoint) => break checkpoint,
                    None => sleep(TICK).await,
                }
            };
            let taken = Instant::now();
            if let Err(error) = self.save(checkpoint).await {
                self.worker.metrics.part("skipped");
                tracing::warn!(%error, "could not save the job's work; it goes on without");
            }
            due = taken.checked_add(interval - asked.elapsed().min(interval / 2));
        }
        std::future::pending().await
    }

    /// Older parts go only once all of the checkpoint is stored.
    async fn save(&self, Checkpoint { parts, fraction }: Checkpoint) -> Result<()> {
        let stored = self.worker.store.read().whole_parts(&self.id).await?;
        let listed: HashSet<String> = parts.iter().map(|part| part.name().into()).collect();
        let is_new = |part: &Part| stored.iter().all(|old| old.name != part.name());
        // Collected, so that the engine gets back at once the numbers that need no writing.
        let parts: Vec<Part> = parts.into_iter().filter(is_new).collect();
        let mut is_whole = true;
        for part in parts {
            is_whole &= !part.is_empty() && self.save_part(part).await?;
        }
        if !is_whole {
            self.worker.metrics.part("skipped");
            return Ok(());
        }
        let Some((mut tx, mut row)) = self.begin(Durability::Synced).await? else {
            return Ok(());
        };
        for old in stored.iter().filter(|old| !listed.contains(&old.name)) {
            tx.drop_part(old).await?;
        }
        row.job.saved_fraction = tx.set_saved_share(&self.id, fraction).await?;
        tx.save_job(&mut row, Vec::new()).await?;
        tx.commit().await
    }

    /// Returns false if the lease is lost, or the database has forgotten a block.
    async fn save_part(&self, part: Part) -> Result<bool> {
        let name = PartName {
            job_id: self.id.clone(),
            computation: self.task.computation(),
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
        let store = &self.worker.store;
        for number in 0..name.blocks() {
            let offset = number * BLOCK_BYTES;
            // The job's digits come first.
            store.check_room(name.bytes - offset + self.spec.message.digits / 2)?;
            let mut data = vec![0; (name.bytes - offset).min(BLOCK_BYTES) as usize];
            part.read(offset, &mut data);
            let Some(mut tx) = self.begin_bulk().await? else {
                return Ok(false);
            };
            tx.put_block(name, self.number, number, data).await?;
            tx.commit_quietly().await?;
        }
        drop(part);
        let Some((mut tx, mut row)) = self.begin(Durability::Deferred).await? else {
            return Ok(false);
        };
        if !tx.finish_part(name, self.number).await? {
            return Ok(false);
        }
        if row.deaths > 0 {
            row.deaths = 0;
            tx.save_job(&mut row, Vec::new()).await?;
        }
        tx.commit_quietly().await?;
        self.worker.metrics.part("stored");
        Ok(true)
    }

    /// Drops one part or all, if the database lets it.
    async fn discard(&self, part: Option<&PartName>) {
        let discard = |tx: Tx| async {
            let Some((mut tx, mut row)) = self.lock_job(tx).await? else {
                return Ok(());
            };
            match part {
                Some(part) => tx.drop_part(part).await?,
                None => {
                    tx.drop_parts(&self.id).await?;
                    row.job.saved_fraction = 0.0;
                    tx.save_job(&mut row, Vec::new()).await?;
                }
            }
            tx.commit().await
        };
        if let Err(error) = self
            .worker
            .store
            .write_with_reserve(Durability::Deferred, discard)
            .await
        {
            tracing::warn!(%error, "could not drop saved work");
        }
    }

    /// Gives the space of the job's parts, of kept parts and of SQLite's log to its result.
    pub async fn make_room(&self) -> Result<()> {
        let store = &self.worker.store;
        if store.read().has_spare_parts(&self.id).await? {
            self.discard(None).await;
            self.worker.drop_kept_parts().await?;
            self.worker.sweep().await?;
            store.shrink().await?;
        }
        store.trim_wal(true).await
    }
}
