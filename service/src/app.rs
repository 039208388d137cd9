//! Puts the program together: the store, the queue, the cache and the worker.
//!
//! Only this file knows whether the process is a server or a command that runs without one. It turns
//! that role into the policies by which the parts act.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ludolph_engine::Budget;
use tokio::time::timeout;
use uuid::Uuid;

use crate::api::{Api, Probe, StreamLimits};
use crate::cache::{Cache, CachePolicy, EvictionPolicy};
use crate::calls::MemoryPlan;
use crate::error::Result;
use crate::evaluator::{Evaluator, Limits};
use crate::queue::{self, Capacity, Feed, JobMetrics, Planner, Queue, QueuePolicy};
use crate::server::Peers;
use crate::store::{Durability, ServerRow, Store};
use crate::tasks::{OnLastingError, Tasks};
use crate::worker::{Pool, Preview, Registration, Worker, WorkerPolicy};

/// A cache hit of up to this many digits takes a few milliseconds to read.
const INLINE_HIT_DIGITS: u64 = 2_000_000;

/// What the process may use to run jobs.
pub struct Compute {
    /// How many jobs run at once. With none, jobs are accepted and left to other processes.
    pub workers: usize,
    /// The threads that those jobs share.
    pub threads: usize,
    pub memory: MemoryPlan,
    /// Where a job that does not fit the memory keeps its numbers, and how much disk it may take.
    pub swap_folder: Option<PathBuf>,
    pub swap_bytes: u64,
    pub checkpoint_every: Option<Duration>,
}

impl Compute {
    /// For a command that only evaluates, and so needs no database.
    pub fn evaluator(self) -> Evaluator {
        let Self {
            threads, memory, ..
        } = self;
        let pool = Pool::without_workers(Budget::in_memory(memory.jobs, threads));
        Evaluator::new(pool, threads, Limits::NONE)
    }
}

pub enum Role {
    /// Serves many clients, and runs whatever is queued.
    Server(ServerSettings),
    /// Serves its own user. If it has a worker, that runs only the jobs that the command submits.
    Command,
}

pub struct ServerSettings {
    pub max_queued: u64,
    pub max_streams: usize,
    /// How long a finished job is kept, if not for ever.
    pub keep_jobs: Option<Duration>,
    pub eviction: EvictionPolicy,
    /// Whether it asks for tokens or client certificates.
    pub authenticates: bool,
}

pub struct App {
    pub api: Api,
    pub preview: Preview,
    store: Store,
    tasks: Tasks,
    registration: Arc<Registration>,
    worker: Option<Arc<Worker>>,
}

impl App {
    pub async fn start(store: Store, role: Role, compute: Compute) -> Result<Self> {
        Self::start_as(Uuid::now_v7().to_string(), store, role, compute).await
    }

    /// A command runs the jobs that were submitted under its `id`, also by an earlier process.
    pub async fn start_as(id: String, store: Store, role: Role, compute: Compute) -> Result<Self> {
        let Compute {
            workers,
            threads,
            memory,
            swap_folder,
            swap_bytes,
            checkpoint_every,
        } = compute;
        let (is_server, settings) = match role {
            Role::Server(settings) => (true, settings),
            // The limits protect a server from its clients. This user has the database itself.
            Role::Command => (
                false,
                ServerSettings {
                    max_queued: u32::MAX.into(),
                    max_streams: u16::MAX.into(),
                    keep_jobs: None,
                    eviction: EvictionPolicy::default(),
                    authenticates: false,
                },
            ),
        };
        let budget = Budget {
            memory_bytes: memory.jobs,
            threads,
            swap_bytes,
        };
        let owner = (!is_server && workers > 0).then(|| id.clone());
        // A command that only reads or only submits does nothing once its call is answered.
        let has_worker = is_server || workers > 0;
        // A power failure ends a command together with its only client, so only its results need a sync.
        let durability = owner
            .as_ref()
            .map_or(Durability::Synced, |_| Durability::Deferred);

        // A server can wait for space or repair, but a user at a terminal wants to be told.
        let tasks = Tasks::new(if is_server {
            OnLastingError::Retry
        } else {
            OnLastingError::Stop
        });
        let feed = Feed::start(store.clone(), &tasks).await?;
        let metrics = Arc::new(JobMetrics::default());
        let capacity = Capacity {
            own: budget,
            has_workers: workers > 0,
            counts_other_nodes: owner.is_none(),
        };
        let planner = Arc::new(Planner::new(
            store.clone(),
            capacity,
            memory.planners(threads),
        ));

        let server = ServerRow {
            authenticates: settings.authenticates,
            limits_cache: settings.eviction.limit.is_some(),
            worker: queue::worker_message(id.clone(), workers, budget),
        };
        let registration = Arc::new(Registration::new(store.clone(), server, is_server));
        registration.start(&tasks).await;

        let policy = CachePolicy {
            eviction: settings.eviction,
            frees_space_at_once: !is_server,
        };
        let cache = Cache::start(store.clone(), &tasks, memory, policy);

        let policy = QueuePolicy {
            owner: owner.clone(),
            durability,
            max_queued: settings.max_queued,
            inline_hit_digits: if has_worker {
                INLINE_HIT_DIGITS
            } else {
                u64::MAX
            },
        };
        let shutdown = tasks.shutdown.clone();
        let queue = Queue::new(
            store.clone(),
            shutdown.clone(),
            feed.clone(),
            planner.clone(),
            metrics.clone(),
            policy,
        );

        let preview = Preview::default();
        let policy = WorkerPolicy {
            preview: preview.clone(),
            id: id.clone(),
            owner,
            slots: workers,
            budget,
            swap_folder,
            quick_lane_bytes: (is_server && workers > 0).then(|| memory.quick_lane()),
            checkpoint_every,
            keep_jobs: settings.keep_jobs,
            progress_durability: durability,
            charges_clients: is_server,
            logs_failures: is_server,
            exits_after_its_jobs: !is_server,
        };
        let worker = has_worker.then(|| {
            Worker::start(
                store.clone(),
                tasks.clone(),
                &feed,
                planner,
                metrics,
                registration.clone(),
                policy,
            )
        });

        let pool = match worker.as_ref().filter(|_| workers > 0) {
            Some(worker) => worker.pool.clone(),
            // Here `--memory` only says which jobs to accept, and may be more than the machine has.
            None => Pool::without_workers(Budget::in_memory(
                memory.jobs.min(memory.spare / 4),
                threads,
            )),
        };
        let evaluator = match is_server {
            true => Evaluator::new(pool, memory.planners(threads), Limits::of_server(memory)),
            false => Evaluator::new(pool, threads, Limits::NONE),
        };
        if is_server {
            evaluator.charge_clients(store.clone(), &tasks, id);
        }

        let probe = Probe {
            store: store.clone(),
            tasks: tasks.clone(),
            registration: registration.clone(),
        };
        let limits = StreamLimits {
            all: settings.max_streams,
            of_digits: memory.digit_streams(),
        };
        Ok(Self {
            api: Api::new(queue, cache, evaluator, probe, limits),
            preview,
            store,
            tasks,
            registration,
            worker,
        })
    }

    /// A server must not serve before this returns.
    pub async fn join_peers(&self, authenticates: bool) -> Result<Peers> {
        Peers::join(self.store.clone(), &self.tasks, authenticates).await
    }

    /// Ends all streams, gives up the running jobs and closes the database, in three seconds at most.
    /// Computations are told to stop, but not waited for.
    pub async fn shutdown(&self) {
        let leave = async {
            self.tasks.stop().await;
            if let Some(worker) = &self.worker {
                worker.cancel_own_jobs().await?;
            }
            self.registration.remove().await
        };
        match timeout(Duration::from_secs(2), leave).await {
            Ok(Ok(())) => {}
            Ok(Err(error)) => tracing::warn!(%error, "could not sign off"),
            Err(_) => tracing::warn!(
                "the database is slow: what is left of this process's work goes to others"
            ),
        }
        let _ = timeout(Duration::from_secs(1), self.store.close()).await;
    }
}
