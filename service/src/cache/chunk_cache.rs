//! Short reads, from checked chunks that stay in memory.
//!
//! A chunk is kept with the prefix that it was read from, digest and all, and serves a call only if
//! the database has that same prefix during the call. So nothing has to tell a node of a deletion,
//! a longer result, or a failover that gives an id out again.

use std::ops::RangeInclusive;
use std::sync::Arc;

use prometheus_client::metrics::counter::Counter;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

use super::chunk::{self, Counts, DIGITS};
use super::lookup::Lookups;
use super::span::{WINDOW, checked};
use super::{Error, Result};
use crate::store::{CacheKey, Chunk, Prefix, Store};

const SHARDS: usize = 8;

struct CachedChunk {
    prefix: Arc<Prefix>,
    chunk: Chunk,
}

#[derive(Clone)]
struct ChunkWeight;

impl Weighter<(Arc<CacheKey>, u64), Arc<CachedChunk>> for ChunkWeight {
    fn weight(&self, (key, _): &(Arc<CacheKey>, u64), cached: &Arc<CachedChunk>) -> u64 {
        let text = 2 * key.value.len() + cached.prefix.integer_part.len();
        (cached.chunk.data.len() + text + 1000) as u64
    }
}

/// The positions of one range that lie in one chunk.
struct RangePiece {
    number: u64,
    range: usize,
    first: u64,
    last: u64,
}

pub struct ChunkCache {
    store: Store,
    chunks: Cache<(Arc<CacheKey>, u64), Arc<CachedChunk>, ChunkWeight>,
    lookups: Lookups,
    pub hits: Counter,
    pub misses: Counter,
}

impl ChunkCache {
    pub fn new(store: Store, bytes: u64) -> Self {
        let options = OptionsBuilder::new()
            .shards(SHARDS)
            .weight_capacity(bytes)
            .estimated_items_capacity((bytes / (DIGITS / 2)) as usize)
            .build()
            .expect("both capacities are set");
        let (hasher, lifecycle) = (DefaultHashBuilder::default(), DefaultLifecycle::default());
        Self {
            store,
            chunks: Cache::with_options(options, ChunkWeight, hasher, lifecycle),
            lookups: Lookups::default(),
            hits: Counter::default(),
            misses: Counter::default(),
        }
    }

    pub async fn prefix(&self, key: &Arc<CacheKey>) -> Result<Option<Arc<Prefix>>> {
        Ok(self.lookups.prefix(&self.store, key).await?)
    }

    /// The digits of one or more ranges, and the one prefix that they are from.
    pub async fn read(
        &self,
        key: &Arc<CacheKey>,
        ranges: &[RangeInclusive<u64>],
    ) -> Result<(Arc<Prefix>, Vec<String>)> {
        let blank =
            |range: &RangeInclusive<u64>| vec![0; (range.end() - range.start()) as usize + 1];
        let mut texts: Vec<_> = ranges.iter().map(blank).collect();
        let copy = |piece: &RangePiece, cached: &CachedChunk| {
            let start = *ranges[piece.range].start();
            let (from, to) = (piece.first - start, piece.last - start);
            let mut text = &mut texts[piece.range][from as usize..=to as usize];
            if piece.first == 0 {
                text[0] = cached.prefix.integer_part.bytes().last().unwrap_or(b'0');
                text = &mut text[1..];
            }
            let skipped = chunk::share(piece.number, piece.first.saturating_sub(1));
            chunk::unpack_into(&cached.chunk.data, skipped as usize, text);
        };
        let prefix = self.visit(key, ranges, copy).await?;
        let string = |text| String::from_utf8(text).expect("digits are ASCII");
        Ok((prefix, texts.into_iter().map(string).collect()))
    }

    /// How often each digit of the radix occurs in a range.
    pub async fn count(
        &self,
        key: &Arc<CacheKey>,
        positions: RangeInclusive<u64>,
    ) -> Result<Vec<u64>> {
        let (first, last) = positions.into_inner();
        let mut through = [Counts::default(); 2];
        let tally = |piece: &RangePiece, cached: &CachedChunk| {
            let position = [first.saturating_sub(1), last][piece.range];
            through[piece.range] = chunk::counts_through(&cached.chunk, position);
        };
        let prefix = self
            .visit(key, &[first..=first, last..=last], tally)
            .await?;
        let [before, mut counts] = through;
        if first == 0 {
            let units = prefix.integer_part.chars().last();
            counts[units.and_then(|units| units.to_digit(16)).unwrap_or(0) as usize] += 1;
        }
        let digits = 0..key.radix as usize;
        Ok(digits.map(|digit| counts[digit] - before[digit]).collect())
    }

    /// Calls `show` with each piece of the ranges and its chunk, in no order. It starts over if the prefix has changed.
    async fn visit(
        &self,
        key: &Arc<CacheKey>,
        ranges: &[RangeInclusive<u64>],
        mut show: impl FnMut(&RangePiece, &CachedChunk),
    ) -> Result<Arc<Prefix>> {
        let pieces = pieces(ranges);
        let end = ranges.iter().map(|range| *range.end()).max().unwrap_or(0);
        let covering = |prefix: Option<Arc<Prefix>>| match prefix {
            Some(prefix) if end <= prefix.digits => Ok(prefix),
            short => Err(Error::past(key, end, short.as_deref())),
        };
        // What has been shown so far is from this prefix.
        let mut assumed: Option<Arc<Prefix>> = None;
        'over: loop {
            let (mut hits, mut missing) = (0, Vec::new());
            for group in pieces.chunk_by(|a, b| a.number == b.number) {
                let number = group[0].number;
                let cached = self.chunks.get(&(key.clone(), number)).filter(|cached| {
                    cached.chunk.digits >= chunk::share(number, reach(group))
                        && *assumed.get_or_insert_with(|| cached.prefix.clone()) == cached.prefix
                });
                match cached {
                    Some(cached) => {
                        hits += 1;
                        group.iter().for_each(|piece| show(piece, &cached));
                    }
                    None => missing.push(group),
                }
            }
            self.hits.inc_by(hits);

            let mut confirmed = None;
            for groups in missing.chunks((WINDOW / DIGITS) as usize) {
                let numbers: Vec<_> = groups.iter().map(|group| group[0].number).collect();
                self.misses.inc_by(numbers.len() as u64);
                let found = self.store.read().scattered_chunks(key, &numbers).await?;
                let (prefix, mut chunks) = found.map_or((None, Vec::new()), |found| {
                    (Some(Arc::new(found.prefix)), found.chunks)
                });
                let prefix = covering(prefix)?;
                if assumed
                    .replace(prefix.clone())
                    .is_some_and(|old| old != prefix)
                {
                    continue 'over;
                }
                for (group, number) in groups.iter().zip(numbers) {
                    let chunk = checked(&prefix, &mut chunks, number, reach(group))?;
                    let prefix = prefix.clone();
                    let cached = Arc::new(CachedChunk { prefix, chunk });
                    group.iter().for_each(|piece| show(piece, &cached));
                    self.chunks.insert((key.clone(), number), cached);
                }
                confirmed = Some(prefix);
            }
            let prefix = match confirmed {
                Some(prefix) => prefix,
                None => covering(self.prefix(key).await?)?,
            };
            if assumed
                .replace(prefix.clone())
                .is_none_or(|old| old == prefix)
            {
                return Ok(prefix);
            }
        }
    }
}

/// In the order of their chunks.
fn pieces(ranges: &[RangeInclusive<u64>]) -> Vec<RangePiece> {
    let mut pieces = Vec::with_capacity(ranges.len() + 1);
    for (range, positions) in ranges.iter().enumerate() {
        let (mut first, end) = (*positions.start(), *positions.end());
        for number in chunk::number_of(first)..=chunk::number_of(end) {
            let last = end.min((number * DIGITS).saturating_add(DIGITS));
            pieces.push(RangePiece {
                number,
                range,
                first,
                last,
            });
            first = last.saturating_add(1);
        }
    }
    pieces.sort_unstable_by_key(|piece| piece.number);
    pieces
}

/// The last position that any of them has.
fn reach(pieces: &[RangePiece]) -> u64 {
    pieces.iter().map(|piece| piece.last).max().unwrap_or(0)
}
