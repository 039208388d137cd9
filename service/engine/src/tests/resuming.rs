//! Stands in for the service: it asks a run for checkpoints, stores them, and gives them to the next.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::*;
use crate::Checkpoint;
use crate::checkpoint::{MemoTable, StepHook};

pub type Parts = BTreeMap<String, Vec<u8>>;

/// What a caller has stored after a checkpoint.
#[derive(Clone, Debug, Default)]
pub struct Stored {
    pub parts: Parts,
    pub fraction: f64,
    /// The pieces of work that the run had finished.
    pub steps: u64,
}

/// Counts a run's steps, asks for a checkpoint at the first and then at every so many, and stores them.
#[derive(Debug)]
struct Checkpointer {
    every: u64,
    log: Mutex<Log>,
}

#[derive(Debug, Default)]
pub struct Log {
    pub steps: u64,
    pub stored: Stored,
    pub history: Vec<Stored>,
}

impl StepHook for Checkpointer {
    fn step_ended(&self, memo: &MemoTable) {
        let mut log = self.log.lock().unwrap();
        if let Some(checkpoint) = memo.take() {
            log.store(checkpoint);
        }
        if log.steps.is_multiple_of(self.every) {
            memo.request();
        }
        log.steps += 1;
    }
}

impl Log {
    fn store(&mut self, checkpoint: Checkpoint) {
        let mut parts = Parts::new();
        for part in checkpoint.parts {
            assert!(part.name().len() <= 40 && part.name().is_ascii());
            let bytes = self.stored.parts.remove(part.name()).unwrap_or_else(|| {
                assert!(!part.is_empty(), "{} was never handed out", part.name());
                let mut bytes = vec![0; part.len() as usize];
                // In blocks that begin and end inside of limbs.
                for (block, offset) in bytes.chunks_mut(101).zip((0..).step_by(101)) {
                    part.read(offset, block);
                }
                bytes
            });
            assert!(parts.insert(part.name().to_owned(), bytes).is_none());
        }
        self.stored = Stored {
            parts,
            fraction: checkpoint.fraction,
            steps: self.steps,
        };
        self.history.push(self.stored.clone());
    }
}

pub struct FinishedRun {
    pub outcome: Outcome,
    pub rows: Vec<TimingRow>,
    pub log: Log,
}

/// Runs `task` from those of `parts` that are not refused.
pub fn resume(task: &Task, threads: usize, every: u64, parts: &Parts) -> FinishedRun {
    let (monitor, mut log) = (Monitor::default(), Log::default());
    log.stored.parts = parts.clone();
    (log.stored.parts).retain(|name, bytes| monitor.restore(name, bytes.clone()).is_ok());
    let log = log.into();
    let checkpointer = Arc::new(Checkpointer { every, log });
    monitor.memo.step_hook.set(checkpointer.clone()).unwrap();
    let outcome = run(task, &Cores::new(threads), &monitor).unwrap();
    let mut log = std::mem::take(&mut *checkpointer.log.lock().unwrap());
    log.history.retain(|stored| !stored.parts.is_empty());
    let rows = monitor.take_rows();
    FinishedRun { outcome, rows, log }
}

pub fn fresh(task: &Task, threads: usize, every: u64) -> FinishedRun {
    resume(task, threads, every, &Parts::new())
}

impl FinishedRun {
    pub fn assert_same_as(&self, whole: &Self, task: &Task) {
        let untimed = |rows: &[TimingRow]| {
            let duration = Default::default();
            Vec::from_iter(
                rows.iter()
                    .cloned()
                    .map(|row| TimingRow { duration, ..row }),
            )
        };
        let name = task.computation();
        assert!(self.outcome.digits == whole.outcome.digits, "{name}");
        assert_eq!(self.outcome.checks, whole.outcome.checks, "{name}");
        assert_eq!(untimed(&self.rows), untimed(&whole.rows), "{name}");
    }
}
