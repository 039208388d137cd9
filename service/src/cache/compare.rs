//! Compares a result with the cache.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use ludolph_engine::Digits;

use super::chunk::{self, DIGITS};
use super::span::WINDOW;
use super::{Error, Result};
use crate::store::{CacheKey, Chunk, Prefix, Store};

/// A result that may enter the cache. It need not be in memory.
pub trait Candidate: Sync {
    fn count(&self) -> u64;

    fn integer_part(&self) -> &str;

    /// The packed digits from the first of these chunks on, to the end of the last at least.
    fn packed(
        &self,
        numbers: RangeInclusive<u64>,
    ) -> impl Future<Output = Result<Cow<'_, [u8]>>> + Send;
}

impl Candidate for Digits {
    fn count(&self) -> u64 {
        self.count
    }

    fn integer_part(&self) -> &str {
        &self.integer_part
    }

    async fn packed(&self, numbers: RangeInclusive<u64>) -> Result<Cow<'_, [u8]>> {
        Ok(self.packed[(numbers.start() * DIGITS / 2) as usize..].into())
    }
}

/// What a result that agrees with the cache should do to it.
pub enum CacheUpdate {
    /// Nothing: this prefix has all of it.
    Covered(Prefix),
    /// Rewrite these chunks of the prefix, in ascending order, which are damaged.
    Repair(Prefix, Vec<u64>),
    /// Take the place of this prefix, if there is one.
    Replace(Option<Prefix>),
}

/// Compares every digit that the result and the cache both have, and fails if one differs.
pub async fn compare(
    store: &Store,
    key: &CacheKey,
    digits: &impl Candidate,
) -> Result<CacheUpdate> {
    const STEP: u64 = WINDOW / DIGITS;
    let mut compared = None;
    let mut damaged = Vec::new();
    let mut first = 0;
    loop {
        let last = (first + STEP - 1).min(chunk::number_of(digits.count()));
        let Some(found) = store.read().chunks(key, first..=last).await? else {
            return Ok(CacheUpdate::Replace(None));
        };
        let (prefix, chunks) = (found.prefix, found.chunks);
        if compared
            .replace(prefix.clone())
            .is_some_and(|before| before != prefix)
        {
            (first, damaged) = (0, Vec::new());
            continue;
        }
        let shared = digits.count().min(prefix.digits);
        let packed = digits.packed(first..=last).await?;
        for number in first..=last.min(chunk::number_of(shared)) {
            let sound = chunks
                .iter()
                .find(|chunk| chunk.number == number && chunk::is_sound(&prefix, chunk));
            let ours = &packed[((number - first) * DIGITS / 2) as usize..];
            if let Some(position) =
                sound.and_then(|chunk| first_difference(digits, ours, &prefix, chunk))
            {
                return Err(Error::Mismatch {
                    place: format!("at position {position}"),
                });
            }
            if sound.is_none_or(|chunk| chunk.digits < chunk::share(number, shared)) {
                damaged.push(number);
            }
        }
        first = last + 1;
        if first > chunk::number_of(shared) {
            // The integer parts can differ here only if every chunk that would confirm the stored one is damaged.
            return Ok(
                if digits.count() > prefix.digits || digits.integer_part() != prefix.integer_part {
                    CacheUpdate::Replace(Some(prefix))
                } else if damaged.is_empty() {
                    CacheUpdate::Covered(prefix)
                } else {
                    CacheUpdate::Repair(prefix, damaged)
                },
            );
        }
    }
}

/// `ours` starts with the packed digits that the result has for this chunk.
fn first_difference(
    digits: &impl Candidate,
    ours: &[u8],
    prefix: &Prefix,
    chunk: &Chunk,
) -> Option<u64> {
    if digits.integer_part() != prefix.integer_part {
        return Some(0);
    }
    let count = chunk.digits.min(chunk::share(chunk.number, digits.count())) as usize;
    let whole_bytes_agree = ours[..count / 2] == chunk.data[..count / 2];
    let mut suspects = if whole_bytes_agree {
        count & !1..count
    } else {
        0..count
    };
    let index =
        suspects.find(|&index| chunk::nibble(ours, index) != chunk::nibble(&chunk.data, index))?;
    Some(chunk.number * DIGITS + index as u64 + 1)
}
