//! The position of a piece of work in its computation, which is the same in every run.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Fowler, Noll and Vo's hash, FNV-1a. Unlike the standard library's, it is the same in every build.
pub fn hash(bytes: impl IntoIterator<Item = u8>) -> u64 {
    let mix = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    bytes.into_iter().fold(0xcbf2_9ce4_8422_2325, mix)
}

/// Tells a piece of work from the others that have the same caller.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct CallId(pub(super) u64);

impl CallId {
    pub fn new(name: &str, key: impl IntoIterator<Item = u64>) -> Self {
        let key = key.into_iter().flat_map(u64::to_le_bytes);
        Self(hash(name.bytes().chain(key)))
    }
}

/// One step of a piece of work, linked to the step of the larger piece that called it.
#[derive(Debug, Default)]
pub struct CallPath<'a> {
    outer: Option<&'a CallPath<'a>>,
    call_id: CallId,
    step: u64,
    begun: AtomicU64,
}

impl CallPath<'_> {
    /// The id for the next piece of work that this step calls. Calls are numbered in order.
    pub fn next(&self, name: &str, key: impl IntoIterator<Item = u64>) -> CallId {
        let count = self.begun.fetch_add(1, Relaxed);
        CallId::new(name, key.into_iter().chain([count]))
    }

    pub fn inner(&self, call_id: CallId, step: u64) -> CallPath<'_> {
        CallPath {
            outer: Some(self),
            call_id,
            step,
            begun: AtomicU64::new(0),
        }
    }

    pub(super) fn stored(&self) -> StoredPath {
        let Some(outer) = self.outer else {
            return StoredPath(Vec::new());
        };
        let mut path = outer.stored();
        path.0.push((self.call_id.0, self.step));
        path
    }
}

/// A call path as its ids and steps, the outermost first.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredPath(pub Vec<(u64, u64)>);

impl StoredPath {
    pub fn step(&self) -> u64 {
        self.0.last().map_or(0, |&(_, step)| step)
    }

    /// If `other` is a step of this piece of work, or lies within one, the number of that step.
    fn step_of(&self, other: &Self) -> Option<u64> {
        let ((call_id, _), outer) = self.0.split_last()?;
        let (theirs, step) = other.0.strip_prefix(outer)?.first()?;
        (theirs == call_id).then_some(*step)
    }

    /// Whether both are steps of the same piece of work.
    pub fn is_sibling(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.step_of(other).is_some()
    }

    /// Whether the result here makes the one at `other` needless.
    pub fn supersedes(&self, other: &Self) -> bool {
        self.step_of(other).is_some_and(|step| step <= self.step())
    }
}
