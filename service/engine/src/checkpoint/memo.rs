//! The results that one run has finished or restored, and that no later result supersedes.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rug::Integer;

use super::call_path::{CallId, CallPath, hash};
use super::codec::{Decoder, Encoder};
use super::part::{Checkpoint, PartContent, Unusable};
use super::record::{Record, SharedNumber};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ResultKind {
    /// The run does such pieces of work one after another.
    Sequential,
    /// One of many steps that may be short. To save time, it is recorded only when a checkpoint is
    /// requested.
    OnRequest,
    /// Another thread may already be consuming this result. A checkpoint then waits for that
    /// thread's own result.
    Parallel,
    /// An earlier run stored it, and this run has not reached it yet.
    Restored,
}

#[derive(Debug, Default)]
pub struct MemoTable {
    /// Nothing is recorded until the table is enabled, so that a short job pays nothing.
    is_enabled: AtomicBool,
    is_requested: AtomicBool,
    was_requested: AtomicBool,
    state: Mutex<MemoState>,
    #[cfg(test)]
    pub step_hook: std::sync::OnceLock<Arc<dyn StepHook>>,
}

/// A hook that is called at the end of each piece of work, before its result is recorded.
#[cfg(test)]
pub trait StepHook: std::fmt::Debug + Send + Sync {
    fn step_ended(&self, memo: &MemoTable);
}

#[derive(Debug, Default)]
struct MemoState {
    computation: String,
    /// The restored parts, which wait here until the run begins.
    restored: Vec<(String, PartContent)>,
    /// The oldest first.
    entries: Vec<MemoEntry>,
    /// Whether the entries have pinned all the numbers that the requested checkpoint needs.
    is_ready: bool,
}

struct MemoEntry {
    record: Record,
    kind: ResultKind,
    pinned: Vec<Arc<Integer>>,
}

impl std::fmt::Debug for MemoEntry {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} at {:?}", self.kind, self.record.path)
    }
}

impl MemoTable {
    pub fn enable(&self) {
        self.is_enabled.store(true, Relaxed);
    }

    fn is_enabled(&self) -> bool {
        self.is_enabled.load(Relaxed)
    }

    pub fn request(&self) {
        self.enable();
        self.was_requested.store(true, Relaxed);
        self.is_requested.store(true, Relaxed);
    }

    /// Whether a checkpoint was ever requested of this run, or of a run that it resumes.
    pub fn was_requested(&self) -> bool {
        self.was_requested.load(Relaxed)
    }

    /// Whether to record a result that has just been finished.
    pub fn should_store(&self, kind: ResultKind) -> bool {
        #[cfg(test)]
        if let Some(step_hook) = self.step_hook.get() {
            step_hook.step_ended(self);
        }
        match kind {
            ResultKind::OnRequest => self.is_requested.load(Relaxed),
            _ => self.is_enabled(),
        }
    }

    pub fn restore(&self, name: &str, bytes: Vec<u8>) -> Result<(), Unusable> {
        let content = PartContent::parse(name, bytes)?;
        self.state().restored.push((name.to_owned(), content));
        self.enable();
        self.was_requested.store(true, Relaxed);
        Ok(())
    }

    /// Goes through the restored parts, and keeps the records that belong to `computation`, have
    /// all their numbers and are not superseded.
    pub fn begin(&self, computation: String) {
        let mut state = self.state();
        let restored = std::mem::take(&mut state.restored);
        let mut numbers = HashMap::new();
        for (name, content) in &restored {
            if let PartContent::Number(value) = content {
                numbers.insert(&**name, Arc::new(SharedNumber::restored(value, name)));
            }
        }
        for (_, content) in &restored {
            if let PartContent::Record(bytes) = content
                && let Some(record) = Record::parse(bytes, &numbers)
                && record.computation == computation
                && !(state.entries.iter()).any(|entry| entry.record.path.supersedes(&record.path))
            {
                let pinned = record.numbers.iter().filter_map(|x| x.value.upgrade());
                let pinned = pinned.collect();
                state.add(record, ResultKind::Restored, pinned);
            }
        }
        state.computation = computation;
    }

    /// Drops every record and number.
    pub fn clear(&self) {
        *self.state() = MemoState::default();
    }

    /// The share of the job that is restored, and still ahead of the run.
    pub fn share_ahead(&self) -> f64 {
        let state = self.state();
        let ahead = (state.entries.iter()).filter(|entry| entry.kind == ResultKind::Restored);
        ahead.fold(0.0, |sum, entry| sum + entry.record.share)
    }

    /// Finds the last restored step of the work `call_id` within `call_path`. Returns the step's
    /// number, and its result as `load` reads it.
    pub fn lookup<T>(
        &self,
        call_path: &CallPath<'_>,
        call_id: CallId,
        load: impl FnOnce(&mut Decoder<'_>) -> Option<T>,
    ) -> Option<(u64, T)> {
        if !self.is_enabled() {
            return None;
        }
        let path = call_path.inner(call_id, 0).stored();
        let is_it = |entry: &&mut MemoEntry| {
            entry.kind == ResultKind::Restored && entry.record.path.is_sibling(&path)
        };
        let (step, body, numbers) = {
            let mut state = self.state();
            let entry = state.entries.iter_mut().find(is_it)?;
            entry.kind = ResultKind::Sequential;
            let pinned = std::mem::take(&mut entry.pinned);
            (entry.record.path.step(), entry.record.body.clone(), pinned)
        };
        // Dropping a sealed number may run other threads' tasks, so the lock is not held.
        let mut from = Decoder {
            bytes: &body,
            numbers: &numbers,
        };
        let value = load(&mut from).filter(|_| from.bytes.is_empty())?;
        Some((step, value))
    }

    /// Records the result at `call_path`, which saves `share` of the job, and drops the results
    /// that it supersedes.
    pub fn insert(&self, call_path: &CallPath<'_>, kind: ResultKind, share: f64, result: Encoder) {
        let path = call_path.stored();
        let mut state = self.state();
        let words = path.0.iter().flat_map(|&(call_id, step)| [call_id, step]);
        let origin = hash((state.computation.bytes()).chain(words.flat_map(u64::to_le_bytes)));
        let number = |(origin, (value, seal)): (u64, &(Arc<Integer>, _))| {
            let mut known = (state.entries.iter()).flat_map(|entry| &entry.record.numbers);
            let same = known.find(|number| number.value.as_ptr() == Arc::as_ptr(value));
            (same.cloned()).unwrap_or_else(|| Arc::new(SharedNumber::new(value, origin, *seal)))
        };
        let origins = (0..).map(|index| origin.wrapping_add(index));
        let record = Record {
            computation: state.computation.clone(),
            numbers: origins.zip(&result.numbers).map(number).collect(),
            path,
            share,
            body: result.bytes,
        };
        state.add(record, kind, Vec::new());
        if self.is_requested.load(Relaxed) {
            state.pin();
        }
    }

    /// Takes the requested checkpoint, if it is ready. It returns `None` rather than wait for a
    /// thread of the run that holds the lock.
    pub fn take(&self) -> Option<Checkpoint> {
        let mut state = self.state.try_lock().ok()?;
        if !std::mem::take(&mut state.is_ready) {
            return None;
        }
        self.is_requested.store(false, Relaxed);
        let records = || state.entries.iter().rev().map(|entry| &entry.record);
        // Exported numbers come first, because the caller drops them at once. The newest follow,
        // because the run will want to free those soonest.
        let mut numbers: Vec<_> = records().flat_map(|record| &record.numbers).collect();
        numbers.sort_by_key(|number| !number.is_exported());
        let numbers = numbers.into_iter().map(|number| number.export());
        let mut parts: Vec<_> = numbers.chain(records().map(Record::part)).collect();
        let mut names = HashSet::new();
        parts.retain(|part| names.insert(part.name.clone()));
        let fraction = records().map(|record| record.share).sum::<f64>().min(1.0);
        for entry in &mut state.entries {
            if entry.kind != ResultKind::Restored {
                entry.pinned.clear();
            }
        }
        Some(Checkpoint { parts, fraction })
    }

    fn state(&self) -> MutexGuard<'_, MemoState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl MemoState {
    fn add(&mut self, record: Record, kind: ResultKind, pinned: Vec<Arc<Integer>>) {
        (self.entries).retain(|entry| !record.path.supersedes(&entry.record.path));
        self.entries.push(MemoEntry {
            record,
            kind,
            pinned,
        });
    }

    /// Pins the numbers that the next checkpoint needs.
    fn pin(&mut self) {
        self.is_ready = true;
        self.entries.retain_mut(|entry| {
            match (entry.kind, entry.record.pin()) {
                (ResultKind::Restored, _) => {}
                (_, Some(pinned)) => entry.pinned = pinned,
                (ResultKind::Parallel, None) => self.is_ready = false,
                (ResultKind::Sequential | ResultKind::OnRequest, None) => return false,
            }
            true
        });
    }
}
