//! What the caller stores: named runs of bytes.

use std::sync::Arc;

use ludolph_arith::{Residue, Sealed};
use rug::Integer;

use super::call_path::hash;

/// Every part's name begins with this. It must change whenever the bytes saved at some call path
/// come to mean something else.
const FORMAT: &str = "2";

/// All that a run has finished and still needs.
#[derive(Debug)]
pub struct Checkpoint {
    /// They are best written in this order, because the run is waiting to free the earlier ones.
    pub parts: Vec<Part>,
    /// The share of the job that they save.
    pub fraction: f64,
}

/// A record or a long number. A number is shared with the run, so its part should be dropped as
/// soon as it is written.
#[derive(Debug)]
pub struct Part {
    pub(super) name: String,
    pub(super) content: PartContent,
}

pub(super) enum PartContent {
    Record(Vec<u8>),
    /// A number, stored as its limbs with the lowest byte first.
    Number(Arc<Integer>),
    /// A number that the run has freed since it was exported or restored.
    Freed,
}

impl std::fmt::Debug for PartContent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("..")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Unusable {
    #[error("the part is of an unknown format")]
    Unknown,
    #[error("the part is damaged or incomplete")]
    Damaged,
}

impl Part {
    /// Up to 40 ASCII characters. Within a computation, equal names mean equal content.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn len(&self) -> u64 {
        match &self.content {
            PartContent::Record(bytes) => bytes.len() as u64,
            PartContent::Number(number) => 8 * number.as_limbs().len() as u64,
            PartContent::Freed => 0,
        }
    }

    /// Whether the run has freed the content, which happens only to a part that was restored or was
    /// in an earlier checkpoint. The caller should keep such a part if it has stored it, but can no
    /// longer store it otherwise.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Fills `into` with the bytes from `offset` on. It panics if the part is too short.
    pub fn read(&self, offset: u64, into: &mut [u8]) {
        let offset = offset as usize;
        let limbs = match &self.content {
            PartContent::Record(bytes) => {
                return into.copy_from_slice(&bytes[offset..][..into.len()]);
            }
            PartContent::Number(number) => number.as_limbs(),
            PartContent::Freed => &[],
        };
        let byte = |at: usize| limbs[at / 8].to_le_bytes()[at % 8];
        let (head, rest) = into.split_at_mut((offset.wrapping_neg() % 8).min(into.len()));
        let (words, tail) = rest.as_chunks_mut::<8>();
        let (first, end) = (offset.div_ceil(8), offset.div_ceil(8) + words.len());
        for (word, limb) in words.iter_mut().zip(&limbs[first..end]) {
            *word = limb.to_le_bytes();
        }
        for (at, target) in (offset..).zip(head).chain((8 * end..).zip(tail)) {
            *target = byte(at);
        }
    }
}

impl PartContent {
    /// Checks stored bytes against the checksum in their name.
    pub fn parse(name: &str, bytes: Vec<u8>) -> Result<Self, Unusable> {
        let (content, is_whole) = match name.split('-').collect::<Vec<_>>()[..] {
            [FORMAT, "record", _] => {
                let is_whole = name == record_name(&bytes);
                (Self::Record(bytes), is_whole)
            }
            [FORMAT, sign @ ("p" | "n"), origin, _] => {
                let origin = u64::from_str_radix(origin, 16).map_err(|_| Unusable::Unknown)?;
                let (words, rest) = bytes.as_chunks();
                let number = Sealed::integer_of(words);
                let number = if sign == "n" { -number } else { number };
                let is_whole = rest.is_empty()
                    && !number.is_zero()
                    && number.as_limbs().len() == words.len()
                    && name == number_name(origin, &number, residue(&number));
                (Self::Number(Arc::new(number)), is_whole)
            }
            _ => return Err(Unusable::Unknown),
        };
        is_whole.then_some(content).ok_or(Unusable::Damaged)
    }
}

pub(super) fn record_name(bytes: &[u8]) -> String {
    format!("{FORMAT}-record-{:016x}", hash(bytes.iter().copied()))
}

/// `origin` is a hash of the computation and of the call path at which the number was first saved.
pub(super) fn number_name(origin: u64, number: &Integer, residue: Residue) -> String {
    let sign = if number.is_negative() { 'n' } else { 'p' };
    format!("{FORMAT}-{sign}-{origin:016x}-{:012x}", residue.get())
}

/// The residue of `number`. It uses no thread pool, because the calling thread may hold a lock or
/// belong to no job.
pub(super) fn residue(number: &Integer) -> Residue {
    let (pairs, last) = number.as_limbs().as_chunks();
    let add =
        |(even, odd), &[low, high]: &[u64; 2]| (even + u128::from(low), odd + u128::from(high));
    let (even, odd) = (pairs.iter()).fold((last.first().map_or(0, |&x| x.into()), 0), add);
    let size = Residue::new(even) + -Residue::new(odd);
    if number.is_negative() { -size } else { size }
}
