//! Evaluate: answers values within the call, without a job or the database.
//!
//! First all values are planned, and the quick ones answered, in short slices for which callers
//! take turns. Then each slow value runs on all threads, in memory that it takes from the jobs'.
//! Slow values have turns of their own, so that no quick one waits for them.

mod batch;
mod limits;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use futures::future::try_join_all;
use ludolph_engine::{Budget, Monitor, Style, StyleRequest};
use ludolph_proto::v1::{EvaluateRequest, EvaluateResponse};
use parking_lot::Mutex;
use tokio::time::{sleep, timeout};

use self::batch::{Batch, Progress};
pub use self::limits::Limits;
use self::limits::RESULT_BYTES;
use crate::calls::{Caller, FairLimit, FairPermit};
use crate::error::Result;
use crate::store::{self, Durability, Store};
use crate::tasks::{Tasks, off_thread};
use crate::worker::{Pool, Slot};

/// A reply of up to this size needs no permit, so that long ones do not hold it up.
const SHORT_REPLY_BYTES: u64 = 1 << 16;
/// How many slow values one client, and all clients, may run at once.
const SLOW_TURNS: (usize, usize) = (2, 3);
/// A slow value looks for memory this often, and so many times.
const MEMORY_TRIES: (Duration, u32) = (Duration::from_millis(50), 100);
const CHARGE_PAUSE: Duration = Duration::from_millis(500);

pub struct Evaluator {
    pool: Arc<Pool>,
    limits: Limits,
    /// How many threads one client's quick values may use.
    quick_threads: usize,
    quick_turns: FairLimit,
    slow_turns: FairLimit,
    /// The bytes of long replies, from the start of their call until they are sent.
    replies: Option<FairLimit>,
    /// The time that each client has used, and has not yet been charged for.
    unpaid: Arc<Mutex<HashMap<String, Duration>>>,
}

/// Stops a call's threads when its caller leaves.
struct CancelOnDrop(Monitor);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Evaluator {
    pub fn new(pool: Arc<Pool>, quick_threads: usize, limits: Limits) -> Self {
        let reply_bytes = u32::try_from(limits.reply_bytes).ok();
        Self {
            pool,
            limits,
            quick_threads,
            quick_turns: FairLimit::new(quick_threads, quick_threads + 1),
            slow_turns: FairLimit::new(SLOW_TURNS.0, SLOW_TURNS.1),
            replies: reply_bytes
                .map(|bytes| FairLimit::new(bytes as usize, bytes as usize * 3 / 2)),
            unpaid: Arc::default(),
        }
    }

    /// From now on, the time that calls take counts against their clients' turns in the queue.
    pub fn charge_clients(&self, store: Store, tasks: &Tasks, node: String) {
        let unpaid = self.unpaid.clone();
        tasks.every(CHARGE_PAUSE, "charge for evaluations", move || {
            let (due, store, node) = (
                std::mem::take(&mut *unpaid.lock()),
                store.clone(),
                node.clone(),
            );
            async move {
                for (client, time) in due {
                    let mut tx = store.begin(Durability::Deferred).await?;
                    tx.charge(&client, &node, time).await?;
                    tx.commit_quietly().await?;
                }
                Ok(())
            }
        });
    }

    /// A long reply comes with a permit, which must be kept until the reply's memory is freed.
    pub async fn evaluate(
        &self,
        caller: &Caller,
        request: EvaluateRequest,
    ) -> Result<(EvaluateResponse, Option<FairPermit>)> {
        let style = Style::new(&StyleRequest {
            digits: request.digits,
            radix: request.radix,
            round: request.round,
            significant: request.significant,
            format: &request.format,
        })?;
        limits::check_count(request.values.len())?;
        caller.check_digits("the call", style.count())?;
        let results = vec![Default::default(); request.values.len()];
        let batch = Arc::new(Batch {
            values: request.values,
            style,
            limits: self.limits,
            cores: self.pool.cores.clone(),
            budget: Budget {
                swap_bytes: 0,
                ..self.pool.budget
            },
            monitor: Monitor::default(),
            next: Default::default(),
            progress: Mutex::new(Progress {
                results,
                ..Default::default()
            }),
        });
        let _cancel = CancelOnDrop(batch.monitor.clone());
        let work = timeout(
            self.limits.wait,
            caller.until_revoked(self.run(caller, &batch)),
        );
        let permit = work.await.map_err(|_| self.limits.waited_too_long())??;
        let results = std::mem::take(&mut batch.progress.lock().results);
        Ok((EvaluateResponse { results }, permit))
    }

    async fn run(&self, caller: &Caller, batch: &Arc<Batch>) -> Result<Option<FairPermit>> {
        let expected_bytes = batch.values.len() as u64 * (batch.style.text_bytes() + RESULT_BYTES);
        let (mut permit, mut permitted_bytes) = (None, SHORT_REPLY_BYTES);
        loop {
            let (time, reply_bytes) = {
                let progress = batch.progress.lock();
                (progress.time, progress.reply_bytes.max(expected_bytes))
            };
            self.limits.check_call(time, reply_bytes)?;
            if let Some(replies) = self
                .replies
                .as_ref()
                .filter(|_| reply_bytes > permitted_bytes)
            {
                permitted_bytes = (reply_bytes + reply_bytes / 4).min(self.limits.reply_bytes);
                drop(permit);
                permit = Some(
                    replies
                        .take(&caller.account, permitted_bytes as u32)
                        .await?,
                );
            }
            if let threads @ 1.. = batch.untaken().min(self.quick_threads) {
                try_join_all((0..threads).map(|_| self.run_slice(caller, batch.clone()))).await?;
            } else if !self.run_slow(caller, batch.clone()).await? {
                return Ok(permit);
            }
        }
    }

    async fn run_slice(&self, caller: &Caller, batch: Arc<Batch>) -> Result<()> {
        let turn = self.quick_turns.take(&caller.account, 1).await?;
        self.charged(caller, turn, move || batch.run_slice()).await
    }

    /// Answers a slow value, or returns false if none is left.
    async fn run_slow(&self, caller: &Caller, batch: Arc<Batch>) -> Result<bool> {
        let Some(value) = batch.progress.lock().slow.pop() else {
            return Ok(false);
        };
        let turn = self.slow_turns.take(&caller.account, 1).await?;
        let memory = self.reserve(value.memory_bytes).await?;
        let work = move || batch.run_slow(&value).map(|()| true);
        self.charged(caller, (turn, memory), work).await
    }

    async fn reserve(&self, memory_bytes: u64) -> Result<Slot> {
        for _ in 0..MEMORY_TRIES.1 {
            match self.pool.reserve(memory_bytes) {
                Some(slot) => return Ok(slot),
                None => sleep(MEMORY_TRIES.0).await,
            }
        }
        Err(store::Error::Overloaded.into())
    }

    /// Runs `work` at the caller's expense. It keeps what is `held` until it ends, even if the caller has left.
    async fn charged<T: Send + 'static>(
        &self,
        caller: &Caller,
        held: impl Send + 'static,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> T {
        let (client, unpaid) = (caller.client.clone(), self.unpaid.clone());
        off_thread(move || {
            let (_held, start) = (held, Instant::now());
            let output = work();
            *unpaid.lock().entry(client).or_default() += start.elapsed();
            output
        })
        .await
    }
}
