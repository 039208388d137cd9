//! The stored form of digits. It is frozen: docs/storage.md has the same description.
//!
//! Chunk n holds positions `n * DIGITS + 1` onward, two digits a byte, the first in the high nibble.
//! It also holds how often each digit occurs before it, so that any range is counted from two chunks.

use ludolph_engine::Digits;

use crate::store::{CacheKey, Chunk, Prefix};

/// Small enough that a read of a few digits, which fetches and checks a whole chunk, takes microseconds.
pub const DIGITS: u64 = 1 << 16;

/// How often each nibble occurs.
pub type Counts = [u64; 16];

/// The chunk that holds a position. The units digit is checked with chunk 0.
pub fn number_of(position: u64) -> u64 {
    position.saturating_sub(1) / DIGITS
}

/// How many of the first `total` digits lie in a chunk.
pub fn share(number: u64, total: u64) -> u64 {
    total.saturating_sub(number * DIGITS).min(DIGITS)
}

/// Covers what the chunk is of and where it belongs, so that a sound chunk in the wrong place fails too.
fn checksum(key: &CacheKey, integer_part: &str, chunk: &Chunk) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(
        format!(
            "{} {} {integer_part} {} {}\n",
            key.value, key.radix, chunk.number, chunk.digits
        )
        .as_bytes(),
    );
    crc.update(&chunk.counts);
    crc.update(&chunk.data);
    crc.finalize()
}

pub fn is_sound(prefix: &Prefix, chunk: &Chunk) -> bool {
    chunk.data.len() as u64 == chunk.digits.div_ceil(2)
        && chunk.counts.len() == size_of::<Counts>()
        && chunk.checksum == checksum(&prefix.key, &prefix.integer_part, chunk)
}

pub fn nibble(packed: &[u8], index: usize) -> u8 {
    (packed[index / 2] >> (4 * (1 - index % 2))) & 15
}

/// Appends the digits `start..end` of `packed` as text.
pub fn unpack(packed: &[u8], start: usize, end: usize, text: &mut Vec<u8>) {
    let length = text.len();
    text.resize(length + end.saturating_sub(start), 0);
    unpack_into(packed, start, &mut text[length..]);
}

/// Fills `text` with the digits of `packed` from `start` on.
pub fn unpack_into(packed: &[u8], start: usize, mut text: &mut [u8]) {
    let character = |nibble: u8| nibble + if nibble < 10 { b'0' } else { b'a' - 10 };
    let end = start + text.len();
    if text.is_empty() {
        return;
    }
    if start % 2 == 1 {
        text[0] = character(nibble(packed, start));
        text = &mut text[1..];
    }
    let (pairs, odd) = text.as_chunks_mut();
    // The compiler makes vector code of this loop.
    for (pair, byte) in pairs.iter_mut().zip(&packed[start.div_ceil(2)..end / 2]) {
        *pair = [character(byte >> 4), character(byte & 15)];
    }
    if let [last] = odd {
        *last = character(nibble(packed, end - 1));
    }
}

/// Adds the first `digits` digits of `packed` to `counts`.
fn tally(packed: &[u8], digits: usize, counts: &mut Counts) {
    let mut pairs = [0u32; 256];
    for &byte in &packed[..digits / 2] {
        pairs[usize::from(byte)] += 1;
    }
    for (byte, times) in pairs.into_iter().enumerate() {
        counts[byte >> 4] += u64::from(times);
        counts[byte & 15] += u64::from(times);
    }
    if digits % 2 == 1 {
        counts[usize::from(nibble(packed, digits - 1))] += 1;
    }
}

/// The counts of positions 1 to `position`, which must lie in this sound chunk.
pub fn counts_through(chunk: &Chunk, position: u64) -> Counts {
    let stored = chunk.counts.as_chunks().0;
    let mut counts = std::array::from_fn(|digit| u64::from_le_bytes(stored[digit]));
    tally(
        &chunk.data,
        share(chunk.number, position) as usize,
        &mut counts,
    );
    counts
}

/// Cuts digits into chunks, in order.
#[derive(Clone)]
pub struct Chunker {
    key: CacheKey,
    integer_part: String,
    counts: Counts,
    /// How many chunks it has made.
    pub chunks: u64,
    /// The sum of their checksums, by which stored chunks are known to be these.
    pub checksums: u64,
}

impl Chunker {
    pub fn new(key: CacheKey, integer_part: String) -> Self {
        Self {
            key,
            integer_part,
            counts: Counts::default(),
            chunks: 0,
            checksums: 0,
        }
    }

    /// The next chunk of a result, unless it is at the end.
    pub fn next(&mut self, result: &Digits) -> Option<Chunk> {
        let digits = share(self.chunks, result.count);
        let start = (self.chunks * DIGITS / 2) as usize;
        (digits > 0).then(|| self.cut(&result.packed[start..], digits))
    }

    /// Makes the next chunk from the first `digits` digits of `packed`.
    pub fn cut(&mut self, packed: &[u8], digits: u64) -> Chunk {
        let counts = self.counts.iter().flat_map(|count| count.to_le_bytes());
        let mut chunk = Chunk {
            number: self.chunks,
            digits,
            checksum: 0,
            counts: counts.collect(),
            data: packed[..digits.div_ceil(2) as usize].to_vec(),
        };
        chunk.checksum = checksum(&self.key, &self.integer_part, &chunk);
        tally(&chunk.data, digits as usize, &mut self.counts);
        self.chunks += 1;
        self.checksums += u64::from(chunk.checksum);
        chunk
    }
}
