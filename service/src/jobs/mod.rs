//! What clients ask of jobs, with a method for each RPC. The gRPC and HTTP layers only translate.

mod algorithms;
mod filter;
mod fleet;
mod gauges;
mod manage;
mod peers;
mod room;
mod submit;
mod tags;
mod transfer;
mod watch;
mod watch_all;

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;

use self::fleet::FinishedCounts;
pub use self::peers::Peers;
pub use self::transfer::{backup, copy};
use crate::cache::Cache;
use crate::calls::FairLimit;
use crate::error::{Error, Result};
use crate::node::{Config, Mode, Node};
use crate::store::{Semaphore, Store};
use crate::worker::Worker;

/// A handle to the running service. Every call is safe to drop at any point.
#[derive(Clone)]
pub struct Service {
    pub digits: Arc<Cache>,
    worker: Arc<Worker>,
    submits: Arc<Semaphore>,
    listings: Arc<FairLimit>,
    finished_counts: Arc<Mutex<FinishedCounts>>,
}

impl Deref for Service {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.worker
    }
}

impl Service {
    pub async fn start(store: Store, config: Config) -> Result<Self> {
        let node = Node::start(store, config).await?;
        let digits = Cache::new(node.store.clone(), node.stop.clone(), node.config.memory);
        let digits = Arc::new(digits);
        node.spawn(digits.clone().keep_within(node.config.cache.clone()));
        Ok(Self {
            digits,
            worker: Worker::start(node).await,
            submits: Arc::new(Semaphore::for_database(submit::AT_ONCE)),
            // Two at once leave one of the connections to the database to other reads.
            listings: Arc::new(FairLimit::new(1, 2)),
            finished_counts: Arc::default(),
        })
    }

    /// Succeeds if calls can be answered now.
    pub async fn ready(&self) -> Result<()> {
        self.stop.or(async { Ok(self.store.ping().await?) }).await
    }

    /// Gives the space of deleted digits back to the file system, unless this is a server, which does so in the background.
    pub async fn reclaim_space(&self) {
        let reclaim = async {
            self.worker.sweep().await?;
            self.store.shrink().await
        };
        if self.config.mode == Mode::Local
            && let Err(error) = reclaim.await
        {
            tracing::warn!(%error, "could not free the space of deleted digits");
        }
    }

    /// Ends all streams, gives up the running jobs and closes the database, in three seconds at most.
    /// Computations are told to stop, but not waited for.
    pub async fn shutdown(&self) {
        self.stop.with(Error::shutting_down());
        self.tasks.close();
        let leave = async {
            self.tasks.wait().await;
            self.worker.leave().await?;
            match self.config.mode {
                Mode::Server => self.leave_peers().await,
                Mode::Local => Ok(()),
            }
        };
        match tokio::time::timeout(Duration::from_secs(2), leave).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => tracing::warn!(%error, "could not sign off"),
            Err(_) => tracing::warn!(
                "the database is slow: what is left of this process's work goes to others"
            ),
        }
        let _ = tokio::time::timeout(Duration::from_secs(1), self.store.close()).await;
    }
}
