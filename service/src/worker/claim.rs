//! Takes jobs from the queue as threads and memory allow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_engine::Budget;
use ludolph_proto::v1::{JobSpec, JobState};
use tokio::sync::{oneshot, watch};

use super::Worker;
use super::far::FarRunner;
use super::lease::{Lease, Runner};
use super::pool::{Pool, Slot};
use super::prefix::PrefixRunner;
use crate::queue::feed::signal_or_second;
use crate::queue::spec::{self, Spec, Workload};
use crate::queue::{lifecycle, reuse};
use crate::store::{ClaimFilter, Durability, JobRow, Lane, Result, Reuse, Tx, Wait};
use crate::tasks::RETRY_PAUSE;

/// A lost claim shows that more workers look than there are jobs, so its worker waits before the next.
const BACKOFF: Duration = Duration::from_millis(150);
/// Workers plan under an account of their own, so that they do not wait behind a client's submits.
const ACCOUNT: &str = "workers";

/// The job that a worker has planned last. It stays while that job waits for memory.
type Planned = Option<(JobSpec, crate::error::Result<Spec>)>;

enum Claim {
    /// The receiver wakes when the worker is free again.
    Started(oneshot::Receiver<()>),
    /// A job left the queue without running, or the queue changed under the claim.
    Again,
    /// Jobs wait, but other nodes have them in hand, or they are not for this one.
    Lost,
    Nothing,
}

impl Worker {
    pub(super) fn start_pools(self: &Arc<Self>, runnable: &watch::Sender<()>) {
        let start = |workers, pool: Arc<Pool>| {
            for _ in 0..workers {
                self.tasks
                    .spawn_graceful(self.clone().work(pool.clone(), self.listen(runnable)));
            }
        };
        start(self.policy.slots, self.pool.clone());
        if let Some(memory_bytes) = self.policy.quick_lane_bytes {
            let budget = Budget::in_memory(memory_bytes, 1);
            start(
                1,
                Pool::new(1, budget, Some(self.pool.clone()), runnable.clone()),
            );
        }
    }

    /// A claim is never dropped half way, or a job could be left running with no one to requeue it.
    async fn work(self: Arc<Self>, pool: Arc<Pool>, mut runnable: watch::Receiver<()>) {
        let stop = &self.tasks.shutdown.token;
        stop.run_until_cancelled(signal_or_second(&mut runnable))
            .await;
        let mut planned = None;
        while !stop.is_cancelled() {
            runnable.mark_unchanged();
            let needed = pool.overflow_of.as_ref().is_none_or(|main| main.is_busy());
            let claim = if needed {
                self.claim(&pool, &mut planned).await
            } else {
                Ok(Claim::Nothing)
            };
            let rest = async {
                match claim {
                    Ok(Claim::Started(vacated)) => drop(vacated.await),
                    Ok(Claim::Again) => {}
                    Ok(Claim::Lost) => {
                        tokio::time::sleep(BACKOFF).await;
                        signal_or_second(&mut runnable).await
                    }
                    Ok(Claim::Nothing) => signal_or_second(&mut runnable).await,
                    Err(error) => {
                        self.tasks.report("take a job from the queue", &error);
                        tokio::time::sleep(RETRY_PAUSE).await;
                    }
                }
            };
            stop.run_until_cancelled(rest).await;
        }
    }

    async fn claim(self: &Arc<Self>, pool: &Arc<Pool>, planned: &mut Planned) -> Result<Claim> {
        let lane = Lane {
            only_quick: pool.overflow_of.is_some(),
            memory_bytes: pool.budget.reach(),
            owner: self.policy.owner.as_deref(),
        };
        let clients = match lane.owner {
            Some(_) => vec![String::new()],
            None => self.store.read().waiting_clients(lane).await?,
        };
        for client in &clients {
            let filter = ClaimFilter {
                lane,
                client,
                only_running: false,
            };
            if let Some(claim) = self.claim_for(filter, pool, planned).await? {
                return Ok(claim);
            }
        }
        pool.set_starved(false);
        *planned = None;
        Ok(
            match self.store.has_concurrent_writers() && !clients.is_empty() {
                true => Claim::Lost,
                false => Claim::Nothing,
            },
        )
    }

    /// Returns `None` if the turn passes to the next client.
    async fn claim_for(
        self: &Arc<Self>,
        mut filter: ClaimFilter<'_>,
        pool: &Arc<Pool>,
        planned: &mut Planned,
    ) -> Result<Option<Claim>> {
        // If a power failure takes the claim, it takes the attempt too, and the job is queued as before.
        let mut tx = self.store.begin(Durability::Deferred).await?;
        let (mut passed, mut planning) = (None, None::<Duration>);
        while let Some(mut row) = tx.next_to_run(filter, passed.as_ref()).await? {
            // This is checked with the job locked, since it may be one that this process has just released.
            if self.tasks.shutdown.token.is_cancelled() {
                return Ok(Some(Claim::Nothing));
            }
            if row.at_quota {
                if std::mem::replace(&mut filter.only_running, true) {
                    passed = Some(row);
                }
                continue;
            }
            if tx
                .skipped_a_starved_job(filter, passed.as_ref(), &row)
                .await?
            {
                pool.set_starved(true);
                return Ok(Some(Claim::Nothing));
            }
            let wanted = spec::of_job(&row);
            let spec = match (&*planned, planning.take()) {
                (Some((known, spec)), _) if *known == wanted => spec.clone(),
                _ if spec::is_plain(&wanted) => Spec::parse(&wanted),
                // The job that was just planned is no longer first. Its client is charged for the planning, and may lose its turn.
                (_, Some(time)) => {
                    tx.charge(filter.client, &self.policy.id, time).await?;
                    return tx.commit_quietly().await.map(|()| Some(Claim::Again));
                }
                // No write may wait for planning, so the transaction is dropped meanwhile.
                (_, None) => {
                    drop(tx);
                    let began = Instant::now();
                    let spec = self.planner.parse(ACCOUNT, wanted.clone()).await?;
                    (*planned, planning) = (Some((wanted, spec)), Some(began.elapsed()));
                    tx = self.store.begin(Durability::Deferred).await?;
                    continue;
                }
            };
            let spec = match spec {
                Ok(spec) => spec,
                Err(refusal) => {
                    lifecycle::end(&mut tx, &mut row, Vec::new(), refusal.into()).await?;
                    tx.commit().await?;
                    self.metrics.ended(&row);
                    return Ok(Some(Claim::Again));
                }
            };
            if spec.work.estimate_within(pool.budget).memory_bytes <= pool.budget.memory_bytes {
                return self.start_or_defer(tx, row, spec, pool).await.map(Some);
            }
            passed = Some(row);
        }
        Ok(None)
    }

    async fn start_or_defer(
        self: &Arc<Self>,
        mut tx: Tx,
        mut row: JobRow,
        spec: Spec,
        pool: &Arc<Pool>,
    ) -> Result<Claim> {
        // A job that is running is here for another of its units.
        let is_queued = row.job.state() == JobState::Queued;
        if is_over_quota(&mut tx, &row).await?
            || (is_queued && !must_run(&mut tx, &mut row, &spec).await?)
        {
            return tx.commit().await.map(|()| Claim::Again);
        }
        let estimate = spec.work.estimate_within(pool.budget);
        let Some((slot, vacated)) = pool.slot(estimate.memory_bytes) else {
            if is_queued && row.wait != Some(Wait::Memory) {
                lifecycle::wait(&mut tx, &mut row, Wait::Memory).await?;
                tx.commit().await?;
            }
            return Ok(Claim::Nothing);
        };
        match spec.work.clone() {
            Workload::Prefix(task) => {
                let task = match spec.unproven.clone() {
                    Some(unverified) if reuse::is_cached(&mut tx.read(), &spec).await? => {
                        unverified
                    }
                    _ => task,
                };
                let estimate = task.estimate_within(pool.budget);
                let runner = PrefixRunner::new(*task, estimate.swap_bytes > 0);
                self.start_unit(tx, row, spec, runner, estimate.time, slot)
                    .await?
            }
            Workload::Far(far) => {
                let (worker, start) = (self.clone(), spec.message.start);
                let runner = FarRunner { worker, far, start };
                self.start_unit(tx, row, spec, runner, estimate.time, slot)
                    .await?
            }
        }
        Ok(Claim::Started(vacated))
    }

    async fn start_unit(
        self: &Arc<Self>,
        tx: Tx,
        row: JobRow,
        spec: Spec,
        mut runner: impl Runner,
        expected: Duration,
        slot: Slot,
    ) -> Result<()> {
        let threads = slot.cores().threads();
        let lease = Lease::claim(self, tx, row, spec, &mut runner, expected, threads).await?;
        self.tasks.spawn_graceful(lease.run(runner, slot));
        Ok(())
    }
}

/// Whether another node has just given the job's client the last worker that it may have.
async fn is_over_quota(tx: &mut Tx, row: &JobRow) -> Result<bool> {
    if row.max_running.is_none() {
        return Ok(false);
    }
    tx.lock(format!("ludolph running {}", row.job.client))
        .await?;
    let now = tx.read().job(&row.job.id).await?;
    Ok(now.is_some_and(|row| row.at_quota))
}

/// Returns false if the job has been left to the cache, or to a running job.
async fn must_run(tx: &mut Tx, row: &mut JobRow, spec: &Spec) -> Result<bool> {
    if spec.reuse() != Reuse::Never {
        // Of equal jobs that two nodes take at the same moment, the second must see the first.
        let spec = &spec.message;
        tx.lock(format!(
            "ludolph start {} {} {}",
            spec.digits, spec.radix, spec.value
        ))
        .await?;
    }
    match reuse::triage(tx, spec).await? {
        Wait::Worker => Ok(true),
        wait => lifecycle::wait(tx, row, wait).await.map(|()| false),
    }
}
