//! Adds the digits of another database's prefix to a cache that may be in use.
//!
//! They go the way of a job's result: they are compared, staged where no reader sees them, and promoted.
//! Only one window of them is in memory at a time.

use std::borrow::Cow;
use std::ops::RangeInclusive;

use uuid::Uuid;

use super::chunk::{self, Chunker, DIGITS};
use super::compare::{CacheUpdate, Candidate, compare};
use super::promote::{Promotion, promote};
use super::span::DigitSpan;
use super::summary::SummaryBuilder;
use super::{Error, Result};
use crate::store::{self, Durability, Prefix, Store, Tx};
use crate::tasks::off_thread;

/// A copy starts over if the prefix changes under it or its lease runs out, but not for ever.
const ROUNDS: usize = 10;

pub enum Imported {
    /// The digits have taken the place of a prefix with this many.
    Added { before: u64 },
    /// The target has this many digits, which include ours.
    Covered { available: u64 },
    /// The target has more digits, but some of those that we have too are damaged there.
    TargetDamaged { available: u64 },
}

/// A prefix that is read from its database. That may be in use too, since a longer prefix starts with the same digits.
pub struct Import<'a> {
    source: &'a Store,
    prefix: &'a Prefix,
    target: &'a Store,
    /// It stands in for a job's id in the target's table of results.
    id: String,
}

impl Candidate for Import<'_> {
    fn count(&self) -> u64 {
        self.prefix.digits
    }

    fn integer_part(&self) -> &str {
        &self.prefix.integer_part
    }

    async fn packed(&self, numbers: RangeInclusive<u64>) -> Result<Cow<'_, [u8]>> {
        let last = self.count().min((numbers.end() + 1) * DIGITS);
        let positions = numbers.start() * DIGITS + 1..=last;
        let span = DigitSpan::fetch(self.source, &self.prefix.key, positions).await?;
        Ok(span.packed().into())
    }
}

impl<'a> Import<'a> {
    pub fn new(source: &'a Store, prefix: &'a Prefix, target: &'a Store) -> Self {
        let id = Uuid::now_v7().to_string();
        Self {
            source,
            prefix,
            target,
            id,
        }
    }

    pub async fn run(self) -> Result<Imported> {
        let imported = self.publish().await;
        // There may never be a server to delete what is now garbage.
        if let Err(error) = self.tidy().await {
            tracing::warn!(%error, "could not free the space of unused digits");
        }
        imported
    }

    async fn publish(&self) -> Result<Imported> {
        let mut staged = None;
        for _ in 0..ROUNDS {
            let compared = match compare(self.target, &self.prefix.key, self).await? {
                CacheUpdate::Replace(compared) => compared,
                CacheUpdate::Covered(Prefix { digits, .. }) => {
                    return Ok(Imported::Covered { available: digits });
                }
                CacheUpdate::Repair(Prefix { digits, .. }, _) if digits > self.count() => {
                    return Ok(Imported::TargetDamaged { available: digits });
                }
                CacheUpdate::Repair(old, _) if old.sha256 == self.prefix.sha256 => Some(old),
                CacheUpdate::Repair(..) => return Err(Error::digests_differ()),
            };
            let before = compared.as_ref().map_or(0, |old| old.digits);
            let chunker = match staged.take() {
                Some(chunker) => chunker,
                None => self.stage().await?,
            };
            let mut tx = self.target.begin(Durability::Synced).await?;
            // If the lease has run out, a collection that has begun must end before the chunks are counted.
            tx.lock_garbage().await?;
            let new = Prefix {
                result: self.result(&mut tx).await?,
                ..self.prefix.clone()
            };
            match promote(&mut tx, &new, &chunker, compared).await? {
                Promotion::Done => {
                    tx.commit().await?;
                    return Ok(Imported::Added { before });
                }
                Promotion::PrefixChanged => staged = Some(chunker),
                Promotion::ChunksLost => {}
            }
        }
        let cause = format!("it changed under the copy {ROUNDS} times, or answers too slowly");
        Err(store::Error::Unavailable(cause).into())
    }

    /// Writes all chunks, and holds their digits against the digest that the source has for them.
    async fn stage(&self) -> Result<Chunker> {
        let Prefix {
            key,
            digits,
            integer_part,
            ..
        } = self.prefix;
        let mut chunker = Chunker::new(key.clone(), integer_part.clone());
        let mut summary = SummaryBuilder::default();
        for window in DigitSpan::windows(1..=*digits) {
            self.target.check_room((digits - window.start()) / 2)?;
            let span = DigitSpan::fetch(self.source, key, window).await?;
            let cut = move || {
                summary.add(&span.prefix.integer_part, &span.text());
                let (packed, last) = (span.packed(), *span.positions.end());
                let pieces = packed.chunks(DIGITS as usize / 2);
                let cut = pieces.map(|data| chunker.cut(data, chunk::share(chunker.chunks, last)));
                (cut.collect(), chunker, summary)
            };
            let chunks;
            (chunks, chunker, summary) = off_thread(cut).await;
            let mut tx = self.target.begin(Durability::Deferred).await?;
            let result = self.result(&mut tx).await?;
            tx.put_chunks(result, chunks).await?;
            tx.commit_quietly().await?;
        }
        if summary.finish().sha256 != self.prefix.sha256 {
            let (key, first, last) = (key.clone(), 1, *digits);
            return Err(Error::Damaged { key, first, last });
        }
        Ok(chunker)
    }

    /// Our result, with its lease renewed. Its id is asked for each time, since a failover may give it to another.
    async fn result(&self, tx: &mut Tx) -> store::Result<i64> {
        let result = tx.result_of(&self.id, 0).await?;
        tx.lease_result(result).await.map(|()| result)
    }

    async fn tidy(&self) -> store::Result<()> {
        let release = |mut tx: Tx| async {
            tx.release_results(&self.id).await?;
            tx.commit_quietly().await
        };
        let target = self.target;
        (target.write_with_reserve(Durability::Deferred, release)).await?;
        target.free_space().await
    }
}
