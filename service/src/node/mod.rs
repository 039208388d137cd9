//! What a process's requests and workers share: its settings, its view of the database, and the rules of a job.
//!
//! The database is the queue, and holds all state, so any number of processes may share one. Each follows
//! the others' changes through `feed`. Every change of a job's state is in `lifecycle`.

mod budgets;
pub mod feed;
pub mod lifecycle;
pub mod metrics;
mod planner;
pub mod reuse;
pub mod spans;
pub mod spec;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::watch::{Receiver, Sender};
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use self::feed::Feed;
use self::metrics::Metrics;
use self::planner::Planner;
use self::spec::Spec;
use crate::cache::EvictionPolicy;
use crate::calls::{MemoryPlan, Stop};
use crate::store::{self, Durability, JobRow, Store};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// Runs whatever is queued.
    Server,
    /// Runs only the jobs that it submits, and cancels them when it shuts down.
    Local,
}

#[derive(Clone, Debug)]
pub struct Config {
    pub mode: Mode,
    /// How many jobs run at once. With none, jobs are accepted and left to other processes.
    pub workers: usize,
    /// The compute threads that those jobs share.
    pub threads: usize,
    pub memory: MemoryPlan,
    pub max_queued: u64,
    /// How long a finished job is kept, if not for ever.
    pub keep_jobs: Option<Duration>,
    /// How often a running job's finished parts are stored, if at all.
    pub checkpoint_every: Option<Duration>,
    pub cache: EvictionPolicy,
}

pub struct Node {
    pub id: String,
    pub config: Config,
    pub store: Store,
    pub feed: Feed,
    pub planner: Planner,
    pub metrics: Metrics,
    pub tasks: TaskTracker,
    pub stop: Stop,
    last_warning: Mutex<Option<Instant>>,
}

impl Node {
    pub async fn start(store: Store, config: Config) -> store::Result<Arc<Self>> {
        let snapshot = store.snapshot().await?;
        let node = Arc::new(Self {
            id: Uuid::now_v7().to_string(),
            planner: Planner::new(config.memory.planners(config.threads)),
            config,
            store,
            feed: Feed::default(),
            metrics: Metrics::default(),
            tasks: TaskTracker::new(),
            stop: Stop::default(),
            last_warning: Mutex::default(),
        });
        node.spawn(node.clone().follow_changes(snapshot));
        Ok(node)
    }

    /// Runs a task until the service stops.
    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        let stop = self.stop.token.clone();
        self.tasks.spawn(stop.run_until_cancelled_owned(task));
    }

    /// A command that only looks, or only submits, does nothing once its call has been answered.
    pub fn does_work(&self) -> bool {
        self.config.mode == Mode::Server || self.config.workers > 0
    }

    /// The mark on this process's jobs, if it runs those and no others.
    pub fn owner(&self) -> Option<&str> {
        (self.config.mode == Mode::Local && self.config.workers > 0).then_some(&self.id)
    }

    /// For a write that a client is told of. A process that is its own client dies with it, so only its results need a sync.
    pub fn promise(&self) -> Durability {
        if self.owner().is_some() {
            Durability::Deferred
        } else {
            Durability::Synced
        }
    }

    /// Listens for work. A server looks at once; a process that runs only its own jobs has none yet.
    pub fn listen(&self, signal: &Sender<()>) -> Receiver<()> {
        let mut signal = signal.subscribe();
        if self.owner().is_none() {
            signal.mark_changed();
        }
        signal
    }

    /// Counts and traces the end of a job, once that is committed.
    pub fn ended(&self, row: &JobRow) {
        self.metrics.ended(&row.job);
        spans::ended(row);
    }

    /// Reports a failure of background work, which will be tried again.
    pub fn setback(&self, task: &str, error: &store::Error) {
        // A server waits for room or repair, but someone at a terminal wants to be told.
        if self.config.mode == Mode::Local && !error.is_transient() {
            self.stop.with(error.clone().into());
        }
        let mut last = lock(&self.last_warning);
        if last.is_none_or(|time| time.elapsed() > Duration::from_secs(10)) {
            *last = Some(Instant::now());
            tracing::warn!(%error, "could not {task}; will try again");
        }
    }
}

/// Our mutexes guard data that is whole at every step, so a panic elsewhere does not spoil it.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
