//! Reads ranges of cached digits, each in one short query.

use std::ops::RangeInclusive;

use super::chunk::{self, DIGITS};
use super::tracker::unmark;
use super::{Error, Result};
use crate::store::{CacheKey, Chunk, Prefix, Store};

/// How many digits a long read takes at a time.
pub const WINDOW: u64 = 16 * DIGITS;

/// A range of positions, with the checked chunks that hold it.
pub struct DigitSpan {
    pub prefix: Prefix,
    pub positions: RangeInclusive<u64>,
    chunks: Vec<Chunk>,
    marked: bool,
}

impl DigitSpan {
    /// Reads a span, and keeps the value from being evicted, since the reader will go on. This may write, so
    /// it must not be called inside a transaction.
    pub async fn load(
        store: &Store,
        key: &CacheKey,
        positions: RangeInclusive<u64>,
    ) -> Result<Self> {
        let span = Self::fetch(store, key, positions).await?;
        if !span.marked {
            return Ok(span);
        }
        unmark(store, key).await;
        // The value may have been evicted just before that.
        Self::fetch(store, key, span.positions).await
    }

    /// Reads a span, and writes nothing.
    pub async fn fetch(
        store: &Store,
        key: &CacheKey,
        positions: RangeInclusive<u64>,
    ) -> Result<Self> {
        let last = *positions.end();
        let numbers = chunk::number_of(*positions.start())..=chunk::number_of(last);
        let mut found = match store.read().chunks(key, numbers.clone()).await? {
            Some(found) if last <= found.prefix.digits => found,
            short => return Err(Error::past(key, last, short.map(|it| it.prefix).as_ref())),
        };
        let chunks = numbers.map(|number| checked(&found.prefix, &mut found.chunks, number, last));
        Ok(Self {
            chunks: chunks.collect::<Result<_>>()?,
            prefix: found.prefix,
            positions,
            marked: found.marked,
        })
    }

    /// Splits a range of any length into ranges of at most a window, cut at the edges of chunks.
    pub fn windows(positions: RangeInclusive<u64>) -> impl Iterator<Item = RangeInclusive<u64>> {
        let (first, last) = positions.into_inner();
        let window = move |start: u64| {
            let end = (chunk::number_of(start) * DIGITS).saturating_add(WINDOW);
            (start <= last).then(|| start..=end.min(last).min(start.saturating_add(WINDOW - 1)))
        };
        std::iter::successors(window(first), move |before| {
            window(before.end().checked_add(1)?)
        })
    }

    /// The digits, in ASCII.
    pub fn text(&self) -> Vec<u8> {
        let (first, last) = (*self.positions.start(), *self.positions.end());
        let mut text = Vec::with_capacity((last - first + 1) as usize);
        if first == 0 {
            text.extend(self.prefix.integer_part.bytes().last());
        }
        for chunk in &self.chunks {
            let (start, end) = (
                chunk::share(chunk.number, first.saturating_sub(1)),
                chunk::share(chunk.number, last),
            );
            chunk::unpack(&chunk.data, start as usize, end as usize, &mut text);
        }
        text
    }

    /// The digits as they are stored, of a span that starts where a chunk does.
    pub fn packed(&self) -> Vec<u8> {
        let count = self.positions.end() + 1 - self.positions.start();
        let pieces: Vec<_> = self.chunks.iter().map(|chunk| &*chunk.data).collect();
        let mut packed = pieces.concat();
        packed.truncate(count.div_ceil(2) as usize);
        // A last lone digit is followed by a zero, also where the prefix goes on.
        if let Some(last) = packed.last_mut().filter(|_| count % 2 == 1) {
            *last &= 0xf0;
        }
        packed
    }

    pub fn string(&self) -> String {
        String::from_utf8(self.text()).expect("digits are ASCII")
    }
}

/// Takes a chunk out of `chunks`, if it is sound and has its share of the positions up to `last`.
pub fn checked(prefix: &Prefix, chunks: &mut Vec<Chunk>, number: u64, last: u64) -> Result<Chunk> {
    let index = chunks.iter().position(|chunk| chunk.number == number);
    let chunk = index.map(|index| chunks.swap_remove(index));
    // A chunk that a short job has repaired holds only that job's digits.
    let serves = |chunk: &Chunk| {
        chunk.digits >= chunk::share(number, last) && chunk::is_sound(prefix, chunk)
    };
    chunk.filter(serves).ok_or_else(|| {
        let (key, first) = (prefix.key.clone(), number * DIGITS + 1);
        let last = number * DIGITS + chunk::share(number, prefix.digits);
        let (value, radix) = (&key.value, key.radix);
        tracing::error!(value, radix, first, last, "stored digits are damaged");
        Error::Damaged { key, first, last }
    })
}

/// A few digits, at least one.
pub async fn read_range(store: &Store, key: &CacheKey, start: u64, count: u64) -> Result<String> {
    let positions = start..=start.saturating_add(count.saturating_sub(1));
    Ok(DigitSpan::fetch(store, key, positions).await?.string())
}

/// Checks every chunk of a prefix.
pub async fn verify(store: &Store, prefix: &Prefix) -> Result<()> {
    for window in DigitSpan::windows(1..=prefix.digits) {
        DigitSpan::load(store, &prefix.key, window).await?;
    }
    Ok(())
}
