//! Hashes and stores a result's leading digits while the engine is still converting the rest.
//!
//! These digits are provisional. No reader sees their chunks, and all work on them is thrown away unless
//! they turn out to be the first digits of the checked result. So a head start can only save time.

use std::collections::VecDeque;
use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use ludolph_engine::Digits;
use parking_lot::Mutex;
use tokio::sync::mpsc;
use tokio::time::sleep;

use super::lease::Lease;
use crate::cache::{CHUNK_DIGITS, Chunker, SummaryBuilder, unpack};
use crate::store::{CacheKey, Chunk, Result};
use crate::tasks::off_thread;

/// Chunks in one write. They are few, because their copies add to the conversion's memory.
const BATCH: usize = 16;
/// A shorter result is stored in milliseconds.
const LEAST_DIGITS: u64 = 4_000_000;
const CHUNK_BYTES: usize = CHUNK_DIGITS as usize / 2;
/// How often the engine is asked for more digits.
const POLL: Duration = Duration::from_millis(10);

/// Lets a command in this process get the provisional text of its job, to start writing its file.
#[derive(Clone, Default)]
pub struct Preview(Arc<Mutex<Option<mpsc::Sender<Vec<u8>>>>>);

impl Preview {
    /// The next job sends its integer part, the point and leading digits, in pieces. It may send none.
    pub fn subscribe(&self) -> mpsc::Receiver<Vec<u8>> {
        let (sender, receiver) = mpsc::channel(1);
        *self.0.lock() = Some(sender);
        receiver
    }
}

/// The work done on some whole chunks from the start of a result.
#[derive(Clone)]
pub struct HeadStart {
    pub summary: SummaryBuilder,
    /// It stands after the last chunk that was stored.
    pub chunker: Chunker,
    integer_part: String,
    /// The length and the checksum of the packed digits.
    bytes: usize,
    crc: crc32fast::Hasher,
}

impl HeadStart {
    fn new(key: CacheKey, integer_part: String) -> Self {
        let chunker = Chunker::new(key, integer_part.clone());
        let (summary, bytes, crc) = Default::default();
        Self {
            summary,
            chunker,
            integer_part,
            bytes,
            crc,
        }
    }

    /// Keeps `done` up to date with the digits that the engine hands out, for as long as it is polled.
    /// It may be dropped at any point.
    pub async fn follow(lease: &Lease, may_store: bool, done: &mut Option<Self>) -> Infallible {
        if lease.spec.message.digits >= LEAST_DIGITS
            && let Err(error) = follow(lease, may_store, done).await
        {
            tracing::debug!(%error, "could not store digits early");
        }
        std::future::pending().await
    }

    /// Call this before the engine starts.
    pub fn ask_for_digits(lease: &Lease) {
        if lease.spec.message.digits >= LEAST_DIGITS {
            lease.monitor.want_digits();
        }
    }

    /// What was done, if it was done on this result's digits. Otherwise nothing counts as done.
    pub fn confirmed(done: Option<Self>, key: CacheKey, result: &Digits) -> Self {
        let agrees = |done: &Self| {
            let packed = result.packed.get(..done.bytes);
            done.integer_part == result.integer_part
                && packed.map(crc32fast::hash) == Some(done.crc.clone().finalize())
        };
        done.filter(agrees)
            .unwrap_or_else(|| Self::new(key, result.integer_part.clone()))
    }

    /// Takes in whole chunks of packed digits. Returns their text, and the chunks if they are to be stored.
    fn add(&mut self, packed: &[u8], stores: bool) -> (Vec<u8>, Vec<Chunk>) {
        let mut text = Vec::with_capacity(2 * packed.len());
        if self.bytes == 0 {
            text.extend(self.integer_part.bytes().chain([b'.']));
        }
        let lead = text.len();
        unpack(packed, 0, 2 * packed.len(), &mut text);
        self.summary.add(&self.integer_part, &text[lead..]);
        self.crc.update(packed);
        self.bytes += packed.len();
        let chunks = packed.chunks(CHUNK_BYTES).filter(|_| stores);
        (
            text,
            chunks
                .map(|data| self.chunker.cut(data, CHUNK_DIGITS))
                .collect(),
        )
    }
}

/// Returns when the conversion starts over, since a retry or a verification gives the same digits again.
async fn follow(lease: &Lease, may_store: bool, done: &mut Option<HeadStart>) -> Result<()> {
    let (store, key, wanted) = (
        &lease.worker.store,
        lease.spec.key(),
        lease.spec.message.digits,
    );
    let cached = store.read().prefix(&key).await?;
    let stores = may_store && cached.is_none_or(|prefix| prefix.digits < wanted);
    let preview = lease.worker.policy.preview.0.lock().take();
    let (mut conversion, mut runs, mut packed) = (None, VecDeque::new(), Vec::new());
    loop {
        if runs.is_empty() {
            runs.extend(lease.monitor.take_digits());
        }
        while packed.len() < BATCH * CHUNK_BYTES
            && let Some(run) = runs.pop_front()
        {
            if *conversion.get_or_insert(run.conversion) != run.conversion {
                return Ok(());
            }
            done.get_or_insert_with(|| HeadStart::new(key.clone(), run.integer_part));
            packed.extend(run.packed);
        }
        let bytes = (packed.len() / CHUNK_BYTES).min(BATCH) * CHUNK_BYTES;
        let Some(mut next) = done.clone().filter(|_| bytes > 0) else {
            sleep(POLL).await;
            continue;
        };
        let batch: Vec<u8> = packed.drain(..bytes).collect();
        let ((text, chunks), next) = off_thread(move || (next.add(&batch, stores), next)).await;
        if let Some(preview) = &preview {
            // The command may have no use for more.
            let _ = preview.send(text).await;
        }
        if stores && !stage(lease, chunks).await? {
            return Ok(());
        }
        *done = Some(next);
    }
}

/// Writes one or more chunks of the attempt's result, which no reader sees yet. Returns false if the
/// lease is lost. The result's id is asked for each time, since a failover may give it to another job.
pub async fn stage(lease: &Lease, chunks: Vec<Chunk>) -> Result<bool> {
    let digits_left = lease.spec.message.digits - chunks[0].number * CHUNK_DIGITS;
    lease.worker.store.check_room(digits_left / 2)?;
    let Some(mut tx) = lease.begin_bulk().await? else {
        return Ok(false);
    };
    let job = &lease.row.job;
    let result = tx.result_of(&job.id, job.attempt).await?;
    tx.put_chunks(result, chunks).await?;
    tx.commit_quietly().await.map(|()| true)
}
