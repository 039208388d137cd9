//! Space that the table `reserve` holds on the server's disk, for when another program has filled it.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::pool::SessionPool;
use crate::store::error::Result;

/// Each row takes a page.
const PAGES: u32 = 256;

pub struct Reserve {
    pool: Arc<SessionPool>,
    /// The epoch in which it was last made whole, or 0. A crash empties it, and a standby has none of it.
    whole_in: AtomicU64,
    /// Something was deleted while the disk was full.
    to_vacuum: AtomicBool,
}

impl Reserve {
    pub fn new(pool: Arc<SessionPool>) -> Self {
        let (whole_in, to_vacuum) = Default::default();
        Self {
            pool,
            whole_in,
            to_vacuum,
        }
    }

    /// Frees the reserve for the length of `work`, and takes back what that leaves.
    pub async fn lend<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.whole_in.store(0, Relaxed);
        self.write("TRUNCATE reserve").await?;
        let outcome = work.await;
        let _ = self.fill().await;
        outcome
    }

    pub fn note_deletion(&self) {
        self.to_vacuum
            .fetch_or(self.pool.full.load(Relaxed), Relaxed);
    }

    /// Does nothing unless the server has changed, or its disk has been full.
    pub async fn maintain(&self) -> Result<()> {
        // Autovacuum would come later, and might find no room for its own notes.
        if self.to_vacuum.swap(false, Relaxed) {
            let vacuum = "VACUUM (SKIP_LOCKED) blocks, chunks, events, labels, jobs, changes";
            self.lend(self.write(vacuum)).await?;
        }
        if self.pool.full.load(Relaxed) || self.whole_in.load(Relaxed) != *self.pool.epoch.borrow()
        {
            self.fill().await?;
        }
        Ok(())
    }

    /// If this fails for want of room, the table still keeps the pages that it got. A disk that was
    /// full must take one page at least, which shows that it no longer is.
    async fn fill(&self) -> Result<()> {
        let (epoch, least) = (
            *self.pool.epoch.borrow(),
            u8::from(self.pool.full.load(Relaxed)),
        );
        let pages = "pg_relation_size('reserve') / current_setting('block_size')::BIGINT";
        self.write(&format!(
            "INSERT INTO reserve SELECT '' FROM generate_series(1, greatest({least}, {PAGES} - {pages}))"
        ))
        .await?;
        self.whole_in.store(epoch, Relaxed);
        self.pool.full.store(false, Relaxed);
        Ok(())
    }

    async fn write(&self, statement: &str) -> Result<()> {
        self.pool.acquire(true).await?.end_with(statement).await
    }
}
