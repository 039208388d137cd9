//! The cache of digits: the longest known prefix of each value, in checksummed chunks.
//!
//! Position 0 is the units digit, and position 1 the first after the point. No digit leaves this
//! module unless its chunk has passed its checksum.

mod chunk;
mod chunk_cache;
mod compare;
mod digest;
mod error;
mod eviction;
pub mod far;
mod import;
mod lookup;
mod promote;
mod reads;
mod result;
mod search;
mod span;
mod summary;
mod tracker;
mod values;

use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::registry::Registry;
use quick_cache::sync::Cache as Lru;

pub use self::chunk::{Chunker, DIGITS as CHUNK_DIGITS, unpack};
use self::chunk_cache::ChunkCache;
pub use self::compare::{CacheUpdate, compare};
pub use self::error::{Error, Result};
pub use self::eviction::EvictionPolicy;
pub use self::import::{Import, Imported};
pub use self::promote::{Promotion, promote};
use self::reads::LARGEST_REPLY;
pub use self::result::ResultText;
pub use self::span::{read_range, verify};
pub use self::summary::{Summary, SummaryBuilder};
use self::tracker::ReadTracker;
use crate::calls::{FairLimit, MemoryPlan};
use crate::store::{CacheKey, Store};
use crate::tasks::{Shutdown, Tasks};

/// How many spellings of values, and digests of parts of prefixes, are remembered.
const REMEMBERED: usize = 256;

pub struct CachePolicy {
    pub eviction: EvictionPolicy,
    /// Deleting a value frees its space before the reply, since no maintenance may follow.
    pub frees_space_at_once: bool,
}

pub struct Cache {
    policy: CachePolicy,
    store: Store,
    shutdown: Shutdown,
    tracker: ReadTracker,
    dropped: Counter,
    /// The SHA-256 of a prefix's first digits, by the prefix's own and their count.
    digests: Lru<(String, u64), String>,
    /// Parsing an expression takes longer than the rest of a short read.
    keys: Lru<(String, u32), Arc<CacheKey>>,
    chunks: ChunkCache,
    /// The digits in long replies, from their reading until they are sent.
    replies: FairLimit,
    /// The windows that searches are scanning.
    scans: FairLimit,
}

impl Cache {
    pub fn start(
        store: Store,
        tasks: &Tasks,
        memory: MemoryPlan,
        policy: CachePolicy,
    ) -> Arc<Self> {
        let reply_digits = memory.reply_digits();
        let cache = Arc::new(Self {
            policy,
            chunks: ChunkCache::new(store.clone(), memory.chunk_cache()),
            store,
            shutdown: tasks.shutdown.clone(),
            tracker: ReadTracker::default(),
            dropped: Counter::default(),
            digests: Lru::new(REMEMBERED),
            keys: Lru::new(REMEMBERED),
            replies: FairLimit::new(reply_digits, reply_digits + LARGEST_REPLY),
            scans: FairLimit::new(2, 4),
        });
        tasks.spawn(cache.clone().run_eviction());
        cache
    }

    pub fn register_metrics(&self, registry: &mut Registry) {
        let help = "Chunks that short reads found in memory";
        registry.register("chunk_hits", help, self.chunks.hits.clone());
        let help = "Chunks that short reads fetched";
        registry.register("chunk_misses", help, self.chunks.misses.clone());
        let help = "Values dropped for --cache-limit";
        registry.register("dropped_values", help, self.dropped.clone());
    }
}
