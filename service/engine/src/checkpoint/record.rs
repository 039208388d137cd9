//! The result of one piece of work, and its bytes as a part.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock, Weak};

use ludolph_arith::Residue;
use rug::Integer;

use super::call_path::StoredPath;
use super::codec::{Decoder, Encoder};
use super::part::{self, Part, PartContent};

/// A long number, which several records may name.
#[derive(Debug)]
pub struct SharedNumber {
    pub value: Weak<Integer>,
    origin: u64,
    seal: Option<Residue>,
    name: OnceLock<String>,
    /// Whether it was in a checkpoint that the caller took, or was restored.
    is_exported: AtomicBool,
}

impl SharedNumber {
    pub fn new(value: &Arc<Integer>, origin: u64, seal: Option<Residue>) -> Self {
        Self {
            value: Arc::downgrade(value),
            origin,
            seal,
            name: OnceLock::new(),
            is_exported: AtomicBool::new(false),
        }
    }

    pub fn restored(value: &Arc<Integer>, name: &str) -> Self {
        Self {
            name: name.to_owned().into(),
            is_exported: true.into(),
            ..Self::new(value, 0, None)
        }
    }

    pub fn is_exported(&self) -> bool {
        self.is_exported.load(Relaxed)
    }

    /// Takes a strong reference to the number and works out its name. `None` if it has been freed.
    fn pin(&self) -> Option<Arc<Integer>> {
        let value = self.value.upgrade()?;
        let residue = || self.seal.unwrap_or_else(|| part::residue(&value));
        self.name
            .get_or_init(|| part::number_name(self.origin, &value, residue()));
        Some(value)
    }

    fn name(&self) -> String {
        self.name.get().cloned().unwrap_or_default()
    }

    pub fn export(&self) -> Part {
        self.is_exported.store(true, Relaxed);
        Part {
            name: self.name(),
            content: self
                .value
                .upgrade()
                .map_or(PartContent::Freed, PartContent::Number),
        }
    }
}

#[derive(Debug)]
pub struct Record {
    pub computation: String,
    pub path: StoredPath,
    /// The share of the job that it saves.
    pub share: f64,
    pub body: Vec<u8>,
    pub numbers: Vec<Arc<SharedNumber>>,
}

impl Record {
    /// Takes strong references to those of its numbers that are not yet exported. `None` if one of
    /// them has been freed.
    pub fn pin(&self) -> Option<Vec<Arc<Integer>>> {
        let new = self.numbers.iter().filter(|number| !number.is_exported());
        new.map(|number| number.pin()).collect()
    }

    pub fn part(&self) -> Part {
        let names: Vec<String> = self.numbers.iter().map(|number| number.name()).collect();
        let mut to = Encoder::default();
        to.put((self.computation.clone(), self.path.0.clone(), self.share));
        to.put(names);
        to.bytes.extend(&self.body);
        Part {
            name: part::record_name(&to.bytes),
            content: PartContent::Record(to.bytes),
        }
    }

    /// The record in `bytes`, if all the numbers that it names are among `numbers`.
    pub fn parse(bytes: &[u8], numbers: &HashMap<&str, Arc<SharedNumber>>) -> Option<Self> {
        let mut from = Decoder {
            bytes,
            numbers: &[],
        };
        let (computation, path, share) = from.get()?;
        let names: Vec<String> = from.get()?;
        let named = names.iter().map(|name| numbers.get(&**name).cloned());
        Some(Self {
            computation,
            path: StoredPath(path),
            share,
            numbers: named.collect::<Option<_>>()?,
            body: from.bytes.to_vec(),
        })
    }
}
