//! Jobs: what clients ask of them, with a method for each RPC, and the rules that workers follow too.
//!
//! The database is the queue and holds all state, so any number of processes may share one. Each follows
//! the others' changes through its [`Feed`]. Every change of a job's state is in [`lifecycle`].

mod algorithms;
pub mod feed;
mod filter;
mod fleet;
mod labels;
pub mod lifecycle;
mod manage;
mod metrics;
mod needs;
mod planner;
mod quota;
pub mod reuse;
pub mod spans;
pub mod spec;
mod submit;
mod transfer;
mod watch;
mod watch_all;

use std::sync::Arc;

use tokio::sync::Mutex;

pub use self::feed::Feed;
use self::fleet::FinishedCounts;
pub use self::fleet::worker_message;
pub use self::metrics::JobMetrics;
pub use self::planner::{Capacity, Planner};
pub use self::transfer::{copy, copy_value};
use crate::calls::FairLimit;
use crate::store::{Durability, Semaphore, Store};
use crate::tasks::Shutdown;

pub struct QueuePolicy {
    /// The mark on this process's jobs, if it runs them itself.
    pub owner: Option<String>,
    /// Of a submit.
    pub durability: Durability,
    pub max_queued: u64,
    /// A cache hit of up to this many digits is finished before the reply. A longer one is left to a worker.
    pub inline_hit_digits: u64,
}

/// Every call is safe to drop at any point.
pub struct Queue {
    store: Store,
    shutdown: Shutdown,
    feed: Arc<Feed>,
    planner: Arc<Planner>,
    pub metrics: Arc<JobMetrics>,
    policy: QueuePolicy,
    submits: Semaphore,
    listings: FairLimit,
    finished_counts: Mutex<FinishedCounts>,
}

impl Queue {
    pub fn new(
        store: Store,
        shutdown: Shutdown,
        feed: Arc<Feed>,
        planner: Arc<Planner>,
        metrics: Arc<JobMetrics>,
        policy: QueuePolicy,
    ) -> Arc<Self> {
        Arc::new(Self {
            store,
            shutdown,
            feed,
            planner,
            metrics,
            policy,
            submits: Semaphore::for_database(submit::AT_ONCE),
            // Two at once leave one of the connections to the database to other reads.
            listings: FairLimit::new(1, 2),
            finished_counts: Mutex::default(),
        })
    }
}
