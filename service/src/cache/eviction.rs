//! Keeps the cache within a size, by evicting the values that were read least recently.
//!
//! Every node reports its reads and open streams once a round, so the database learns of a stream
//! late. A value is therefore marked first, and evicted only some rounds later. A stream that was open
//! before the mark is reported in that time, and a newer one sees the mark. Either removes the mark.

use std::sync::Arc;
use std::time::Duration;

use bytesize::ByteSize;
use tokio::time::sleep;

use super::Cache;
use crate::store::{CacheKey, Durability, Result, Tx};
use crate::text::brief;

const ROUND: Duration = Duration::from_secs(2);
/// How long a value is marked before it is evicted, and how long a report of an open stream counts.
const WARNING_PERIOD: Duration = Duration::from_secs(6);
/// How many values one round marks or drops.
const MOST: usize = 4096;
const RADICES: usize = 15;

#[derive(Clone, Debug, Default)]
pub struct EvictionPolicy {
    /// In bytes. Without one, this node drops nothing.
    pub limit: Option<u64>,
    /// Canonical spellings of the values that stay, in every radix.
    pub keep: Vec<String>,
    /// How long a value stays after a job for it has succeeded.
    pub grace: Duration,
}

impl Cache {
    pub(super) async fn run_eviction(self: Arc<Self>) {
        let policy = &self.policy.eviction;
        let reporting = every_round("report reads", || self.report(policy));
        let evicting = every_round("keep the cache within its limit", || self.evict(policy));
        tokio::join!(reporting, evicting);
    }

    /// A node without a limit reports too, if another node has one.
    async fn report(&self, policy: &EvictionPolicy) -> Result<()> {
        let mut reader = self.store.read();
        let by_jobs = match policy.limit {
            Some(_) => reader.read_by_jobs(WARNING_PERIOD).await?,
            None if !self.tracker.is_empty() && reader.is_cache_limited().await? => Vec::new(),
            None => {
                self.tracker.forget_reads();
                return Ok(());
            }
        };
        self.tracker.report(&self.store, by_jobs).await
    }

    async fn evict(&self, policy: &EvictionPolicy) -> Result<()> {
        let Some(limit) = policy.limit else {
            return Ok(());
        };
        if self.store.read().cached_bytes().await? <= limit {
            return Ok(());
        }
        let write = |tx| mark_and_drop(tx, policy, limit);
        for (key, bytes) in self
            .store
            .write_with_reserve(Durability::Deferred, write)
            .await?
        {
            let (value, size) = (brief(&key.value), ByteSize(bytes));
            tracing::info!(value, radix = key.radix, %size, "dropped a value from the full cache");
            self.dropped.inc();
        }
        Ok(())
    }
}

/// Chooses anew each round, so a marked value that has been read since may be passed over. Returns what it dropped.
async fn mark_and_drop(
    mut tx: Tx,
    policy: &EvictionPolicy,
    limit: u64,
) -> Result<Vec<(CacheKey, u64)>> {
    tx.lock_uses().await?;
    let mut excess = tx.read().cached_bytes().await?.saturating_sub(limit);
    let in_use = tx.read().used_by_jobs(policy.grace).await?;
    let wanted = MOST + in_use.len() + RADICES * policy.keep.len();
    let mut candidates = tx
        .read()
        .least_read(policy.grace, WARNING_PERIOD, wanted)
        .await?;
    candidates.retain(|it| !in_use.contains(&it.key) && !policy.keep.contains(&it.key.value));

    let (mut unmarked, mut due, mut dropped) = (Vec::new(), Vec::new(), Vec::new());
    for candidate in candidates.into_iter().take(MOST) {
        if excess == 0 {
            break;
        }
        excess = excess.saturating_sub(candidate.bytes);
        match candidate.marked {
            None => unmarked.push(candidate.result),
            Some(ago) if ago >= WARNING_PERIOD => {
                due.push(candidate.result);
                dropped.push((candidate.key, candidate.bytes));
            }
            Some(_) => {}
        }
    }
    if !unmarked.is_empty() || !due.is_empty() {
        tx.mark_prefixes(&unmarked).await?;
        tx.drop_prefixes(&due).await?;
        tx.commit().await?;
    }
    Ok(dropped)
}

async fn every_round<F: Future<Output = Result<()>>>(task: &str, step: impl Fn() -> F) {
    let mut failing = false;
    loop {
        sleep(ROUND).await;
        let outcome = step().await;
        if let (Err(error), false) = (&outcome, failing) {
            tracing::warn!(%error, "could not {task}; will try again");
        }
        failing = outcome.is_err();
    }
}
