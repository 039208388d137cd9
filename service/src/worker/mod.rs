//! Runs jobs.
//!
//! A job is run as units of work: one for a `prefix`, and many for `far` digits. A `pool` has the threads
//! and the memory. Its workers `claim` a unit and hold a `lease` on it, which the `reaper` of any process
//! takes back if they fall silent. A prefix is saved in `checkpoint`s as it is computed, and then
//! `publish`ed, with a `head_start` during its conversion. A job whose digits are cached needs no unit, only an `answer`.

mod answer;
mod checkpoint;
mod claim;
mod far;
mod head_start;
mod lease;
mod meter;
mod pool;
mod prefix;
mod publish;
mod reaper;
mod registration;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ludolph_engine::Budget;
use parking_lot::Mutex;
use tokio::sync::watch::{Receiver, Sender};

pub use self::head_start::Preview;
pub use self::pool::{Pool, Slot};
pub use self::registration::Registration;
use crate::queue::{Feed, JobMetrics, Planner, lifecycle};
use crate::store::{Durability, Maintenance, PartName, Result, Store};
use crate::tasks::Tasks;

const MAINTENANCE_PAUSE: Duration = Duration::from_secs(1);

pub struct WorkerPolicy {
    /// This process, as `ListWorkers` names it.
    pub id: String,
    /// If set, it runs only the jobs with this owner.
    pub owner: Option<String>,
    /// How many units run at once, and what they share.
    pub slots: usize,
    pub budget: Budget,
    /// It is set if the budget has swap.
    pub swap_folder: Option<PathBuf>,
    /// The memory of one more slot, which takes quick jobs while the others are busy.
    pub quick_lane_bytes: Option<u64>,
    pub checkpoint_every: Option<Duration>,
    pub keep_jobs: Option<Duration>,
    pub preview: Preview,
    pub progress_durability: Durability,
    /// The time of its workers counts against the clients' turns.
    pub charges_clients: bool,
    /// Failed jobs and expired leases are logged. Otherwise the user learns of them from the job.
    pub logs_failures: bool,
    /// The process ends with its jobs. So it cancels those that are left, rather than requeue them.
    pub exits_after_its_jobs: bool,
}

pub struct Worker {
    store: Store,
    tasks: Tasks,
    planner: Arc<Planner>,
    metrics: Arc<JobMetrics>,
    policy: WorkerPolicy,
    pub pool: Arc<Pool>,
    /// The holders of this process's leases, which its own reaper leaves alone.
    holders: Mutex<HashSet<String>>,
    /// Each job that is saving checkpoints has a clone.
    checkpointing: Arc<()>,
}

impl Worker {
    pub fn start(
        store: Store,
        tasks: Tasks,
        feed: &Feed,
        planner: Arc<Planner>,
        metrics: Arc<JobMetrics>,
        registration: Arc<Registration>,
        policy: WorkerPolicy,
    ) -> Arc<Self> {
        let (holders, checkpointing) = Default::default();
        let worker = Arc::new(Self {
            store,
            tasks,
            planner,
            metrics,
            pool: Pool::new(policy.slots, policy.budget, None, feed.runnable.clone()),
            policy,
            holders,
            checkpointing,
        });
        let answerable = worker.listen(&feed.answerable);
        worker
            .tasks
            .spawn(worker.clone().answer_cache_hits(answerable));
        worker.tasks.spawn(worker.clone().reap_leases(registration));
        worker.start_maintenance(feed.subscribe_to_all());
        worker.start_pools(&feed.runnable);
        worker
    }

    /// Cancels the jobs that no one else would run after this process has ended.
    pub async fn cancel_own_jobs(&self) -> Result<()> {
        let Some(owner) = &self.policy.owner else {
            return Ok(());
        };
        for id in self.store.read().unfinished_jobs_of(owner).await? {
            lifecycle::cancel(&self.store, &self.metrics, &id).await?;
        }
        // There may never be a server to do this.
        self.store.collect_garbage().await
    }

    /// Subscribes to a signal of work. The receiver wakes at once, unless the worker runs only its own
    /// jobs, of which there are none yet.
    fn listen(&self, signal: &Sender<()>) -> Receiver<()> {
        let mut signal = signal.subscribe();
        if self.policy.owner.is_none() {
            signal.mark_changed();
        }
        signal
    }

    fn start_maintenance(self: &Arc<Self>, mut changed: Receiver<()>) {
        let worker = self.clone();
        self.tasks
            .every(MAINTENANCE_PAUSE, "tidy the database", move || {
                let round = Maintenance {
                    is_idle: !changed.borrow_and_update().has_changed(),
                    is_checkpointing: Arc::strong_count(&worker.checkpointing) > 1,
                    keep_jobs: worker.policy.keep_jobs,
                };
                let store = worker.store.clone();
                async move { store.maintain(round).await }
            });
    }

    fn report_unusable(&self, part: &PartName, cause: &str) {
        self.metrics.part("unusable");
        tracing::warn!(
            part = part.name,
            cause,
            "dropped a saved part; it is computed again"
        );
    }
}
