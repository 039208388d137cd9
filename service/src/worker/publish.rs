//! Takes a computed result to the cache, and ends its job.
//!
//! Chunks are written in batches that no reader sees, so that other writes get their turn. One small
//! transaction then makes them the prefix and ends the job. It takes nothing on trust from the steps
//! before it, because a failover may have undone any of them: it checks the chunks, and looks whether
//! the prefix is still the one that they were compared with.

use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use ludolph_engine::{Digits, Failure, Outcome};
use ludolph_proto::v1::{JobResult, PhaseTime};

use super::head_start::{HeadStart, stage};
use super::lease::Lease;
use crate::cache::{self, CHUNK_DIGITS, CacheUpdate, Chunker, Promotion, Result, Summary};
use crate::queue::lifecycle::Ending;
use crate::store::{CacheKey, Chunk, Durability, Prefix, Tx};
use crate::tasks::off_thread;
use crate::time::duration_message;

pub const STORING: &str = "storing";
/// Chunks in one write: two megabytes.
const BATCH: usize = 64;

pub struct Publication<'a> {
    lease: &'a Lease,
    /// If not, the digits must all be in the cache already, since they may not enter it.
    is_proven: bool,
    key: CacheKey,
    digits: Arc<Digits>,
    summary: Shared<BoxFuture<'static, Summary>>,
    checks: Vec<String>,
    phases: Vec<(String, Duration)>,
    compute_time: Duration,
    started: Instant,
    /// It stands after the last chunk that has been written, as far as we know.
    staged: Chunker,
}

pub enum Published {
    /// The job has ended.
    Done,
    LeaseLost,
    /// The digits are an unproven algorithm's, and the cache no longer has all of them to compare with.
    Unproven,
    /// The digits were in a swap, which has lost some of them.
    SwapFailed(Failure),
}

/// Why a round did not end the job.
enum Obstacle {
    LeaseLost,
    Unproven,
    /// The database or the swap is not as it was when the round began.
    Changed,
}

impl<'a> Publication<'a> {
    pub async fn new(
        lease: &'a Lease,
        outcome: Outcome,
        head_start: Option<HeadStart>,
        compute_time: Duration,
        is_proven: bool,
    ) -> Self {
        let Outcome {
            digits,
            checks,
            phases,
        } = outcome;
        let digits = Arc::new(digits);
        let (key, started) = (lease.spec.key(), Instant::now());
        let (hashed, of_key) = (digits.clone(), key.clone());
        let confirm = move || (HeadStart::confirmed(head_start, of_key, &hashed), hashed);
        let (done, hashed) = off_thread(confirm).await;
        let summary = off_thread(move || done.summary.finish_with(&hashed))
            .boxed()
            .shared();
        Self {
            lease,
            is_proven,
            key,
            digits,
            summary,
            checks,
            phases,
            compute_time,
            started,
            staged: done.chunker,
        }
    }

    /// After an error it may be called again.
    pub async fn publish(&mut self) -> Result<Published> {
        // The first poll sets the hashing off, on a thread of its own.
        self.summary.clone().now_or_never();
        loop {
            let round = self.round().await;
            // Lost digits may also be the cause of an error, such as a mismatch with the cache.
            return Ok(match (round, self.lease.swap_failure()) {
                (Ok(None), _) => Published::Done,
                (_, Some(failure)) => Published::SwapFailed(failure),
                (Err(error), _) => return Err(error),
                (Ok(Some(Obstacle::Changed)), _) => continue,
                (Ok(Some(Obstacle::Unproven)), _) => Published::Unproven,
                (Ok(Some(Obstacle::LeaseLost)), _) => Published::LeaseLost,
            });
        }
    }

    async fn round(&mut self) -> Result<Option<Obstacle>> {
        let store = &self.lease.worker.store;
        let epoch = store.epoch();
        let update = cache::compare(store, &self.key, &*self.digits).await?;
        let obstacle = match &update {
            CacheUpdate::Repair(..) | CacheUpdate::Replace(_) if !self.is_proven => {
                Some(Obstacle::Unproven)
            }
            CacheUpdate::Repair(prefix, damaged) => self.repair(prefix, damaged).await?,
            CacheUpdate::Replace(_) if !self.is_short() => self.stage().await?,
            _ => None,
        };
        if obstacle.is_some() {
            return Ok(obstacle);
        }

        let summary = self.summary.clone().await;
        if self.lease.swap_failure().is_some() {
            return Ok(Some(Obstacle::Changed));
        }
        let Some((mut tx, row)) = self.lease.begin(Durability::Synced).await? else {
            return Ok(Some(Obstacle::LeaseLost));
        };
        let holds = match update {
            CacheUpdate::Covered(compared) => tx.read().prefix(&self.key).await? == Some(compared),
            CacheUpdate::Repair(..) => store.epoch() == epoch,
            CacheUpdate::Replace(compared) => self.replace(&mut tx, compared, &summary).await?,
        };
        if !holds {
            return Ok(Some(Obstacle::Changed));
        }
        self.lease
            .end(tx, row, Ending::Computed(self.result(summary)))
            .await?;
        Ok(None)
    }

    /// Makes our chunks the prefix, if they are all there and the prefix is still `compared`.
    async fn replace(
        &mut self,
        tx: &mut Tx,
        compared: Option<Prefix>,
        summary: &Summary,
    ) -> Result<bool> {
        let result = tx
            .result_of(&self.lease.row.job.id, self.lease.row.job.attempt)
            .await?;
        if self.is_short() {
            self.staged = self.chunker();
            tx.put_chunks(result, Vec::from_iter(self.staged.next(&self.digits)))
                .await?;
        }
        let new = self.prefix(result, summary);
        let promotion = cache::promote(tx, &new, &self.staged, compared).await?;
        if promotion == Promotion::ChunksLost {
            tracing::warn!("the database has lost some of this job's digits: storing them again");
            self.staged = self.chunker();
        }
        Ok(promotion == Promotion::Done)
    }

    /// Writes the chunks that are not staged yet.
    async fn stage(&mut self) -> Result<Option<Obstacle>> {
        let mut batches = Batches::start(self.staged.clone(), self.digits.clone()).await;
        while !batches.ready.is_empty() {
            let after = batches.rest.clone();
            let (chunks, next) = batches.advance();
            let written;
            (written, batches) = tokio::join!(stage(self.lease, chunks), next);
            if !written? {
                return Ok(Some(Obstacle::LeaseLost));
            }
            self.staged = after;
        }
        Ok(None)
    }

    /// Rewrites damaged chunks in place. If our result ends inside the last one, that chunk gets only our digits.
    async fn repair(&self, prefix: &Prefix, damaged: &[u64]) -> Result<Option<Obstacle>> {
        if prefix.digits == self.digits.count && prefix.sha256 != self.summary.clone().await.sha256
        {
            return Err(cache::Error::digests_differ());
        }
        let mut batches = Batches::start(self.chunker(), self.digits.clone()).await;
        while !batches.ready.is_empty() {
            let (mut chunks, next) = batches.advance();
            chunks.retain(|chunk| damaged.binary_search(&chunk.number).is_ok());
            if self.lease.swap_failure().is_some() {
                return Ok(Some(Obstacle::Changed));
            }
            if !chunks.is_empty() {
                let Some(mut tx) = self.lease.begin_bulk().await? else {
                    return Ok(Some(Obstacle::LeaseLost));
                };
                let current = tx.lock_prefix(&self.key).await?;
                let Some(Prefix { mut checks, .. }) = current.filter(|current| {
                    (current.result, &current.sha256) == (prefix.result, &prefix.sha256)
                }) else {
                    return Ok(Some(Obstacle::Changed));
                };
                // No digest shows that these digits equal the damaged ones. So only checks that both runs passed still count.
                if prefix.digits != self.digits.count {
                    checks.retain(|check| self.checks.contains(check));
                    tx.set_checks(prefix.result, &checks).await?;
                }
                tx.put_chunks(prefix.result, chunks).await?;
                tx.commit().await?;
            }
            batches = next.await;
        }
        tracing::warn!(chunks = damaged.len(), "mended damaged digits");
        Ok(None)
    }

    /// A lone chunk holds no one up, and so is written in the last transaction.
    fn is_short(&self) -> bool {
        self.digits.count <= CHUNK_DIGITS
    }

    fn chunker(&self) -> Chunker {
        Chunker::new(self.key.clone(), self.digits.integer_part.clone())
    }

    fn prefix(&self, result: i64, summary: &Summary) -> Prefix {
        Prefix {
            key: self.key.clone(),
            result,
            digits: self.digits.count,
            integer_part: self.digits.integer_part.clone(),
            sha256: summary.sha256.clone(),
            job_id: self.lease.row.job.id.clone(),
            checks: self.checks.clone(),
        }
    }

    fn result(&self, Summary { head, tail, sha256 }: Summary) -> JobResult {
        let phases = self
            .phases
            .iter()
            .cloned()
            .chain([(STORING.into(), self.started.elapsed())]);
        let phases = phases.map(|(phase, time)| PhaseTime {
            phase,
            duration: duration_message(time),
        });
        JobResult {
            head,
            tail,
            sha256,
            compute_time: duration_message(self.compute_time),
            checks: self.checks.clone(),
            phases: phases.collect(),
            ..Default::default()
        }
    }
}

/// Chunks, a batch at a time, so that the next batch can be cut while this one is written.
struct Batches {
    /// Empty at the end.
    ready: Vec<Chunk>,
    rest: Chunker,
    digits: Arc<Digits>,
}

impl Batches {
    async fn start(mut rest: Chunker, digits: Arc<Digits>) -> Self {
        off_thread(move || {
            let ready = std::iter::from_fn(|| rest.next(&digits))
                .take(BATCH)
                .collect();
            Self {
                ready,
                rest,
                digits,
            }
        })
        .await
    }

    fn advance(self) -> (Vec<Chunk>, impl Future<Output = Self>) {
        (self.ready, Self::start(self.rest, self.digits))
    }
}
