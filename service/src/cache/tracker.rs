//! What this process has read, and is reading, for a bounded cache to know.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::store::{CacheKey, Durability, Result, Store, Tx};

#[derive(Clone, Default)]
pub struct ReadTracker(Arc<Mutex<Uses>>);

#[derive(Default)]
struct Uses {
    /// Since the last report.
    reads: HashMap<CacheKey, Instant>,
    holds: HashMap<CacheKey, usize>,
}

/// Keeps a value in the cache while it lives.
pub struct Hold(ReadTracker, CacheKey);

impl ReadTracker {
    /// Call this only for a value that is cached, so that the list stays bounded.
    pub fn read(&self, key: &CacheKey) {
        let (reads, now) = (&mut self.0.lock().reads, Instant::now());
        match reads.get_mut(key) {
            Some(time) => *time = now,
            None => drop(reads.insert(key.clone(), now)),
        }
    }

    pub fn hold(&self, key: &CacheKey) -> Hold {
        *self.0.lock().holds.entry(key.clone()).or_default() += 1;
        Hold(self.clone(), key.clone())
    }

    pub fn is_empty(&self) -> bool {
        let uses = self.0.lock();
        uses.reads.is_empty() && uses.holds.is_empty()
    }

    pub fn forget_reads(&self) {
        self.0.lock().reads.clear();
    }

    /// Tells the database of all that, and of these further reads, in one write.
    pub async fn report(&self, store: &Store, reads: Vec<(CacheKey, Duration)>) -> Result<()> {
        let (own, held): (_, Vec<_>) = {
            let uses = &mut *self.0.lock();
            let held = uses.holds.keys().cloned().collect();
            (std::mem::take(&mut uses.reads), held)
        };
        if own.is_empty() && held.is_empty() && reads.is_empty() {
            return Ok(());
        }
        let own: Vec<_> = own
            .into_iter()
            .map(|(key, time)| (key, time.elapsed()))
            .collect();
        let (own, reads, held) = (&own, &reads, &held);
        let write = |mut tx: Tx| async move {
            tx.lock_uses().await?;
            tx.note_reads(reads).await?;
            tx.note_reads(own).await?;
            tx.note_holds(held).await?;
            tx.commit().await
        };
        store.write_with_reserve(Durability::Deferred, write).await
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let Self(tracker, key) = self;
        tracker.read(key);
        let holds = &mut tracker.0.lock().holds;
        match holds.get_mut(key) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(holds.remove(key)),
        }
    }
}

/// Takes back a value's mark now, since it may be dropped before the next report.
///
/// The write is a task of its own, because a stream whose client stalls is not polled. If it fails, the
/// value can still be read.
pub async fn unmark(store: &Store, key: &CacheKey) {
    let (store, held) = (store.clone(), [key.clone()]);
    let task = tokio::spawn(async move {
        let write = |mut tx: Tx| async {
            tx.lock_uses().await?;
            tx.note_holds(&held).await?;
            tx.commit().await
        };
        if let Err(error) = store.write_with_reserve(Durability::Deferred, write).await {
            tracing::debug!(%error, "could not take back the mark on a value");
        }
    });
    let _ = task.await;
}
