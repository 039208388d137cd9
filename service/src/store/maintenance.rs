//! Chores that any process does for all: deleting what is no longer needed, and giving its space back.

use std::time::Duration;

use super::{Backend, Durability, Result, Store, Tx};

/// How many jobs or chunks one write deletes, so that other writes get their turn.
const BATCH: usize = 128;
/// With less free space than this, none is held back for checkpoints.
const AMPLE_ROOM: u64 = 4 << 30;

/// What the process knows, and one round of maintenance depends on.
pub struct Maintenance {
    /// No job has changed since the last round.
    pub is_idle: bool,
    /// A job is saving checkpoints, and will soon fill the pages that its last one freed.
    pub is_checkpointing: bool,
    /// How long a finished job is kept, if not for ever.
    pub keep_jobs: Option<Duration>,
}

impl Store {
    pub async fn maintain(&self, round: Maintenance) -> Result<()> {
        // The log goes first, because on a full disk that makes the room for the rest.
        let trimmed = self.trim_wal(round.is_idle).await;
        if self.is_full() {
            self.drop_kept_parts().await?;
        }
        self.collect_garbage().await?;
        let delete = |tx| delete_old_rows(tx, round.keep_jobs);
        while self
            .write_with_reserve(Durability::Deferred, delete)
            .await?
        {}
        if !round.is_checkpointing || self.check_room(AMPLE_ROOM).is_err() {
            self.shrink().await?;
        }
        trimmed
    }

    /// Gives the space of deleted digits and parts back to the file system now.
    pub async fn free_space(&self) -> Result<()> {
        self.collect_garbage().await?;
        self.shrink().await
    }

    /// Frees what it can for a result that does not fit. With `has_spare_parts`, that includes the
    /// saved work of interrupted jobs.
    pub async fn make_room(&self, has_spare_parts: bool) -> Result<()> {
        if has_spare_parts {
            self.drop_kept_parts().await?;
            self.free_space().await?;
        }
        self.trim_wal(true).await
    }

    /// Starts on what closing would have to do, so that a process that is about to end closes sooner.
    pub fn prepare_to_close(&self) {
        if let Backend::Sqlite(sqlite) = &*self.backend {
            sqlite.start_wal_flush();
        }
    }

    /// Deletes the chunks of results that were replaced, deleted or never published, and parts that are of no more use.
    pub async fn collect_garbage(&self) -> Result<()> {
        let batch = |mut tx: Tx| async {
            tx.lock_garbage().await?;
            // The list is read again here, since after a failover a result may be a prefix once more.
            let mut allowance = BATCH;
            for result in tx.read().garbage().await? {
                allowance -= tx.delete_garbage(result, allowance).await?;
                if allowance == 0 {
                    break;
                }
            }
            tx.commit().await
        };
        while !self.read().garbage().await?.is_empty() {
            self.write_with_reserve(Durability::Deferred, batch).await?;
        }
        let batch = |mut tx: Tx| async {
            for part in tx.read().dead_parts().await? {
                if tx.delete_dead_part(part).await? {
                    break;
                }
            }
            tx.commit_quietly().await
        };
        while !self.read().dead_parts().await?.is_empty() {
            self.write_with_reserve(Durability::Deferred, batch).await?;
        }
        Ok(())
    }

    async fn drop_kept_parts(&self) -> Result<()> {
        let write = |mut tx: Tx| async {
            tx.drop_kept_parts().await?;
            tx.commit_quietly().await
        };
        self.write_with_reserve(Durability::Deferred, write).await
    }

    /// Gives unused space back to the file system, in small writes, and refills the reserve.
    async fn shrink(&self) -> Result<()> {
        match &*self.backend {
            Backend::Sqlite(sqlite) => sqlite.shrink().await,
            Backend::Postgres(postgres) => postgres.reserve.maintain().await,
        }
    }

    async fn trim_wal(&self, is_idle: bool) -> Result<()> {
        match &*self.backend {
            Backend::Sqlite(sqlite) => sqlite.trim_wal(is_idle).await,
            Backend::Postgres(_) => Ok(()),
        }
    }
}

/// Deletes some old jobs and old records of deletions, and returns whether there may be more.
async fn delete_old_rows(mut tx: Tx, keep_jobs: Option<Duration>) -> Result<bool> {
    let mut deleted = tx.forget_deletions(BATCH).await?;
    if let Some(age) = keep_jobs {
        deleted += tx.delete_old_jobs(age, BATCH).await?;
    }
    if deleted > 0 {
        tx.commit().await?;
    }
    Ok(deleted >= BATCH)
}
