//! The workers, threads and memory that jobs share.

use std::sync::{Arc, Mutex};

use ludolph_engine::{Budget, Cores};
use tokio::sync::{oneshot, watch};

use crate::node::lock;

/// Workers that share threads and memory.
pub struct Crew {
    pub cores: Cores,
    workers: usize,
    pub memory_bytes: u64,
    load: Mutex<Load>,
    /// For the quick lane, the crew that it stands in for.
    pub relieves: Option<Arc<Crew>>,
    runnable: watch::Sender<()>,
}

#[derive(Default)]
struct Load {
    jobs: usize,
    memory_bytes: u64,
    /// The first job in the queue does not fit. None overtakes it here, or it might never run.
    starved: bool,
}

impl Crew {
    pub fn new(
        workers: usize,
        budget: Budget,
        relieves: Option<Arc<Self>>,
        runnable: watch::Sender<()>,
    ) -> Arc<Self> {
        Arc::new(Self {
            cores: Cores::new(budget.threads),
            workers,
            memory_bytes: budget.memory_bytes,
            load: Mutex::default(),
            relieves,
            runnable,
        })
    }

    /// Notes whether a job that waits for memory holds up the queue. If one does, the quick lane steps in.
    pub fn set_starved(&self, starved: bool) {
        let was_starved = std::mem::replace(&mut lock(&self.load).starved, starved);
        if starved && !was_starved {
            self.runnable.send_replace(());
        }
    }

    pub fn is_busy(&self) -> bool {
        let load = lock(&self.load);
        load.jobs >= self.workers || load.starved
    }

    /// A worker and this much memory, if that is left, with a receiver that wakes when the worker is free again.
    pub fn seat(self: &Arc<Self>, memory_bytes: u64) -> Option<(Seat, oneshot::Receiver<()>)> {
        let mut load = lock(&self.load);
        let was_starved = load.starved;
        load.starved = load.memory_bytes + memory_bytes > self.memory_bytes;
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
            Seat {
                crew: self.clone(),
                memory_bytes,
                worker: Some(vacate),
            },
            vacated,
        ))
    }
}

/// A job's hold on a worker and on memory.
pub struct Seat {
    crew: Arc<Crew>,
    memory_bytes: u64,
    /// The worker wakes when this is dropped.
    worker: Option<oneshot::Sender<()>>,
}

impl Seat {
    pub fn cores(&self) -> Cores {
        self.crew.cores.clone()
    }

    /// Lets the worker take another job. The memory stays taken.
    pub fn free_worker(&mut self) {
        if let Some(_worker) = self.worker.take() {
            lock(&self.crew.load).jobs -= 1;
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut load = lock(&self.crew.load);
        load.jobs -= usize::from(self.worker.is_some());
        load.memory_bytes -= self.memory_bytes;
        if load.starved {
            self.crew.runnable.send_replace(());
        }
    }
}
