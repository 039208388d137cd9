//! What runs jobs, and does the chores that any process may do for all.
//!
//! A `pool` has the threads and the memory. A `claim` takes a job from the queue and starts an `attempt`,
//! which will `run` it and `publish` its digits, unless the cache can `answer` it. A `checkpoint` saves its
//! work meanwhile. A job for `far` digits is taken one `range` at a time. `leases` finds workers that died,
//! and `maintenance` clears up.

mod answer;
mod attempt;
mod checkpoint;
mod claim;
mod far;
mod leases;
mod maintenance;
mod meter;
mod pool;
mod publish;
mod range;
mod run;

use std::collections::HashSet;
use std::ops::Deref;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ludolph_engine::Failure;
use ludolph_proto::v1;
use pbjson_types::Timestamp;

use crate::node::Node;
use crate::store::{JobRow, PartName, now};

/// The pause before the database is tried again.
const RETRY: Duration = Duration::from_millis(500);

pub struct Worker {
    node: Arc<Node>,
    /// What `ListWorkers` says of this process.
    listing: v1::Worker,
    /// The jobs that this process is running, with the start of each attempt, and the holders of its ranges.
    running: Mutex<HashSet<(String, Option<Timestamp>)>>,
    /// Each attempt that is storing parts has a clone.
    saving: Arc<()>,
    /// When this process last checked in, unless it has failed to since.
    checked_in: Mutex<Option<Instant>>,
}

impl Deref for Worker {
    type Target = Node;

    fn deref(&self) -> &Node {
        &self.node
    }
}

impl Worker {
    pub async fn start(node: Arc<Node>) -> Arc<Self> {
        let worker = Arc::new(Self {
            listing: listing(&node),
            node,
            running: Mutex::default(),
            saving: Arc::default(),
            checked_in: Mutex::default(),
        });
        if worker.does_work() {
            worker.start_checking_in().await;
            worker.spawn(worker.clone().keep_tidy());
            let answerable = worker.listen(&worker.feed.answerable);
            worker.spawn(worker.clone().answer_cache_hits(answerable));
            worker.start_pools();
        }
        worker
    }

    /// Reports a failure if it is that of a check, and says whether it is.
    fn failed_a_check(&self, failure: &Failure, will_retry: bool) -> bool {
        let is_check = matches!(failure, Failure::CheckFailed(_) | Failure::Mismatch(_));
        if is_check {
            self.metrics.check_failed();
            tracing::error!(%failure, will_retry, "a check failed");
        }
        is_check
    }

    fn part_is_unusable(&self, part: &PartName, cause: &str) {
        self.metrics.part("unusable");
        tracing::warn!(
            part = part.name,
            cause,
            "dropped a saved part; it is computed again"
        );
    }

    /// Reports a job that this process has run to its end.
    fn finished(&self, row: &JobRow) {
        self.ended(row);
        match &row.job.error {
            // A command says so itself.
            Some(_) if self.owner().is_some() => {}
            Some(error) => {
                tracing::warn!(reason = error.reason, cause = error.message, "job failed")
            }
            None => tracing::info!("job succeeded"),
        }
    }
}

/// For all that is logged of a job.
fn span(id: &str, attempt: u32, client: &str) -> tracing::Span {
    let client = Some(client).filter(|name| !name.is_empty());
    tracing::info_span!("job", id, attempt, client)
}

fn listing(node: &Node) -> v1::Worker {
    let config = &node.config;
    v1::Worker {
        id: node.id.clone(),
        host: whoami::hostname().unwrap_or_default(),
        version: env!("CARGO_PKG_VERSION").into(),
        kernel: ludolph_engine::kernel_name().into(),
        slots: config.workers as u32,
        threads: config.threads as u32,
        memory_bytes: config.memory.jobs,
        start_time: Some(now()),
        job_ids: Vec::new(),
    }
}
