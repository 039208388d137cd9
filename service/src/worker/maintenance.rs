//! Chores that any process does for all: clearing what is no longer needed.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::sleep;

use super::Worker;
use crate::store::{Durability, Result, Tx};

const ROUND: Duration = Duration::from_secs(1);
/// How many jobs or chunks one write deletes, so that other writes get their turn.
const BATCH: usize = 128;
/// With less free space, none is held back for checkpoints.
const AMPLE_ROOM: u64 = 4 << 30;

impl Worker {
    /// A server signs off, and a process that runs only its own jobs cancels those that are left.
    pub async fn leave(&self) -> Result<()> {
        if let Some(owner) = self.owner() {
            for id in self.store.read().unfinished_jobs_of(owner).await? {
                self.cancel(&id).await?;
            }
            // There may never be a server to do it.
            self.sweep().await?;
        } else if self.is_listed() {
            let sign_off = |mut tx: Tx| async {
                tx.remove_worker(&self.id).await?;
                tx.commit().await
            };
            self.store
                .write_with_reserve(Durability::Deferred, sign_off)
                .await?;
        }
        Ok(())
    }

    pub(super) async fn keep_tidy(self: Arc<Self>) {
        let mut changed = self.feed.written.subscribe();
        loop {
            changed.mark_unchanged();
            sleep(ROUND).await;
            let at_rest = matches!(changed.has_changed(), Ok(false));
            if let Err(error) = self.tidy(at_rest).await {
                self.setback("tidy the database", &error);
            }
        }
    }

    async fn tidy(&self, at_rest: bool) -> Result<()> {
        // The log first: on a full disk, that makes the room for the rest.
        let trimmed = self.store.trim_wal(at_rest).await;
        if self.store.is_full() {
            self.drop_kept_parts().await?;
        }
        self.sweep().await?;
        while self
            .store
            .write_with_reserve(Durability::Deferred, |tx| self.forget(tx))
            .await?
        {}
        // The next checkpoint, or the result, will fill the pages that the last has freed.
        if Arc::strong_count(&self.saving) == 1 || self.store.check_room(AMPLE_ROOM).is_err() {
            self.store.shrink().await?;
        }
        trimmed
    }

    /// Gives up the saved work of interrupted jobs, to make room on a full disk.
    pub(super) async fn drop_kept_parts(&self) -> Result<()> {
        let write = |mut tx: Tx| async {
            tx.drop_kept_parts().await?;
            tx.commit_quietly().await
        };
        self.store
            .write_with_reserve(Durability::Deferred, write)
            .await
    }

    /// Deletes the chunks of results that were replaced, deleted or never published, and parts that are of no more use.
    pub async fn sweep(&self) -> Result<()> {
        let batch = |mut tx: Tx| async {
            // Read again: after a failover, what was garbage may be the prefix once more.
            let mut allowance = BATCH;
            for result in tx.read().garbage().await? {
                allowance -= tx.delete_garbage(result, allowance).await?;
                if allowance == 0 {
                    break;
                }
            }
            tx.commit().await
        };
        while !self.store.read().garbage().await?.is_empty() {
            self.store
                .write_with_reserve(Durability::Deferred, batch)
                .await?;
        }
        let batch = |mut tx: Tx| async {
            for part in tx.read().dead_parts().await? {
                if tx.delete_dead_part(part).await? {
                    break;
                }
            }
            tx.commit_quietly().await
        };
        while !self.store.read().dead_parts().await?.is_empty() {
            self.store
                .write_with_reserve(Durability::Deferred, batch)
                .await?;
        }
        Ok(())
    }

    /// Deletes some old jobs and notes of deletions, and returns whether there may be more.
    async fn forget(&self, mut tx: Tx) -> Result<bool> {
        let mut deleted = tx.forget_deletions(BATCH).await?;
        if let Some(age) = self.config.keep_jobs {
            deleted += tx.delete_old_jobs(age, BATCH).await?;
        }
        if deleted > 0 {
            tx.commit().await?;
        }
        Ok(deleted >= BATCH)
    }
}
