//! The workers, threads and memory that jobs share.

use std::sync::Arc;

use ludolph_engine::{Budget, Cores};
use parking_lot::Mutex;
use tokio::sync::{oneshot, watch};

/// Workers that share threads and memory.
pub struct Pool {
    pub cores: Cores,
    workers: usize,
    /// A job with a swap takes all of the memory, so it has all of the swap too.
    pub budget: Budget,
    load: Mutex<Load>,
    /// For the quick lane, the pool whose overflow it takes.
    pub overflow_of: Option<Arc<Pool>>,
    runnable: watch::Sender<()>,
}

#[derive(Default)]
struct Load {
    jobs: usize,
    memory_bytes: u64,
    /// The first job in the queue does not fit. No other job may overtake it in this pool, or it might never run.
    starved: bool,
}

impl Pool {
    pub fn new(
        workers: usize,
        budget: Budget,
        overflow_of: Option<Arc<Self>>,
        runnable: watch::Sender<()>,
    ) -> Arc<Self> {
        Arc::new(Self {
            cores: Cores::new(budget.threads),
            workers,
            budget,
            load: Mutex::default(),
            overflow_of,
            runnable,
        })
    }

    /// Threads and memory in a process that runs no jobs.
    pub fn without_workers(budget: Budget) -> Arc<Self> {
        Self::new(0, budget, None, watch::Sender::new(()))
    }

    /// This much memory without a worker, if it is left and no job waits for it.
    pub fn reserve(self: &Arc<Self>, memory_bytes: u64) -> Option<Slot> {
        let mut load = self.load.lock();
        (!load.starved && load.memory_bytes + memory_bytes <= self.budget.memory_bytes).then(|| {
            load.memory_bytes += memory_bytes;
            Slot {
                pool: self.clone(),
                memory_bytes,
                worker: None,
            }
        })
    }

    /// Notes whether a job that waits for memory holds up the queue. If one does, the quick lane steps in.
    pub fn set_starved(&self, starved: bool) {
        let was_starved = std::mem::replace(&mut self.load.lock().starved, starved);
        if starved && !was_starved {
            self.runnable.send_replace(());
        }
    }

    pub fn is_busy(&self) -> bool {
        let load = self.load.lock();
        load.jobs >= self.workers || load.starved
    }

    /// A worker and this much memory, if that is left, with a receiver that wakes when the worker is free again.
    pub fn slot(self: &Arc<Self>, memory_bytes: u64) -> Option<(Slot, oneshot::Receiver<()>)> {
        let mut load = self.load.lock();
        let was_starved = load.starved;
        load.starved = load.memory_bytes + memory_bytes > self.budget.memory_bytes;
        if load.starved {
            if !was_starved {
                self.runnable.send_replace(());
            }
            return None;
        }
        load.jobs += 1;
        load.memory_bytes += memory_bytes;
        if load.jobs == self.workers {
            self.runnable.send_replace(());
        }
        let (vacate, vacated) = oneshot::channel();
        Some((
            Slot {
                pool: self.clone(),
                memory_bytes,
                worker: Some(vacate),
            },
            vacated,
        ))
    }
}

/// A job's hold on a worker and on memory.
pub struct Slot {
    pool: Arc<Pool>,
    memory_bytes: u64,
    /// The worker wakes when this is dropped.
    worker: Option<oneshot::Sender<()>>,
}

impl Slot {
    pub fn cores(&self) -> Cores {
        self.pool.cores.clone()
    }

    /// Lets the worker take another job. The memory stays taken.
    pub fn free_worker(&mut self) {
        if let Some(_worker) = self.worker.take() {
            self.pool.load.lock().jobs -= 1;
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut load = self.pool.load.lock();
        load.jobs -= usize::from(self.worker.is_some());
        load.memory_bytes -= self.memory_bytes;
        if load.starved {
            self.pool.runnable.send_replace(());
        }
    }
}
