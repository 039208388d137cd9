//! Takes jobs from the queue as threads and memory allow.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_engine::Budget;
use ludolph_proto::v1::{JobSpec, JobState};
use tokio::sync::{oneshot, watch};

use super::attempt::Attempt;
use super::far::FarJob;
use super::pool::Pool;
use super::range::Holder;
use super::{RETRY, Worker};
use crate::node::feed::signal_or_second;
use crate::node::spec::{self, Spec, Work};
use crate::node::{Mode, lifecycle, reuse};
use crate::store::{ClaimFilter, Durability, JobRow, Lane, Result, Reuse, Tx, Wait};

/// A lost claim shows that more workers look than there are jobs, so its worker waits before the next.
const STAND_BACK: Duration = Duration::from_millis(150);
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
    pub(super) fn start_pools(self: &Arc<Self>) {
        let pool = |workers, budget, overflow_of| {
            let pool = Pool::new(workers, budget, overflow_of, self.feed.runnable.clone());
            for _ in 0..workers {
                let runnable = self.listen(&self.feed.runnable);
                self.tasks.spawn(self.clone().work(pool.clone(), runnable));
            }
            pool
        };
        let config = &self.config;
        let main = pool(config.workers, self.budget(), None);
        if config.workers > 0 && config.mode == Mode::Server {
            let memory_bytes = config.memory.quick_lane();
            pool(
                1,
                Budget {
                    memory_bytes,
                    threads: 1,
                },
                Some(main),
            );
        }
    }

    /// A claim is never dropped half way, or a job could be left running with no one to requeue it.
    async fn work(self: Arc<Self>, pool: Arc<Pool>, mut runnable: watch::Receiver<()>) {
        let stop = &self.stop.token;
        stop.run_until_cancelled(signal_or_second(&mut runnable))
            .await;
        let (mut was_idle, mut planned) = (true, None);
        while !stop.is_cancelled() {
            runnable.mark_unchanged();
            let needed = pool.overflow_of.as_ref().is_none_or(|main| main.is_busy());
            let claim = if needed {
                self.claim(&pool, &mut planned).await
            } else {
                Ok(Claim::Nothing)
            };
            if was_idle && matches!(claim, Ok(Claim::Started(_))) {
                self.store.keep_listening();
            }
            was_idle = matches!(claim, Ok(Claim::Nothing | Claim::Lost));
            let rest = async {
                match claim {
                    Ok(Claim::Started(vacated)) => drop(vacated.await),
                    Ok(Claim::Again) => {}
                    Ok(Claim::Lost) => {
                        tokio::time::sleep(STAND_BACK).await;
                        signal_or_second(&mut runnable).await
                    }
                    Ok(Claim::Nothing) => signal_or_second(&mut runnable).await,
                    Err(error) => {
                        self.setback("take a job from the queue", &error);
                        tokio::time::sleep(RETRY).await;
                    }
                }
            };
            stop.run_until_cancelled(rest).await;
        }
    }

    async fn claim(self: &Arc<Self>, pool: &Arc<Pool>, planned: &mut Planned) -> Result<Claim> {
        let lane = Lane {
            only_quick: pool.overflow_of.is_some(),
            memory_bytes: pool.memory_bytes,
            owner: self.owner(),
        };
        let clients = match lane.owner {
            Some(_) => vec![String::new()],
            None => self.store.read().waiting_clients(lane).await?,
        };
        for client in &clients {
            let filter = ClaimFilter {
                lane,
                client,
                only_ranges: false,
            };
            if let Some(claim) = self.claim_for(filter, pool, planned).await? {
                return Ok(claim);
            }
        }
        pool.set_starved(false);
        *planned = None;
        Ok(match self.store.is_postgres() && !clients.is_empty() {
            true => Claim::Lost,
            false => Claim::Nothing,
        })
    }

    /// None if the turn passes to the next client.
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
            // Asked with the job locked, since it may be one that this process has just given back.
            if self.stop.token.is_cancelled() {
                return Ok(Some(Claim::Nothing));
            }
            if row.held_back {
                if std::mem::replace(&mut filter.only_ranges, true) {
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
                // The job that was just planned has gone. Its client pays for that, and may lose its turn.
                (_, Some(time)) => {
                    tx.charge(filter.client, &self.id, time).await?;
                    return tx.commit_quietly().await.map(|()| Some(Claim::Again));
                }
                // No write may wait for planning, so the job is let go meanwhile.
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
                    self.ended(&row);
                    return Ok(Some(Claim::Again));
                }
            };
            if spec.work.estimate(pool.cores.threads()).memory_bytes <= pool.memory_bytes {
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
        // A job that is running is here for another of its ranges.
        let is_queued = row.job.state() == JobState::Queued;
        if is_over_quota(&mut tx, &row).await?
            || (is_queued && !must_run(&mut tx, &mut row, &spec).await?)
        {
            return tx.commit().await.map(|()| Claim::Again);
        }
        let estimate = spec.work.estimate(pool.cores.threads());
        let Some((slot, vacated)) = pool.slot(estimate.memory_bytes) else {
            if is_queued && row.wait != Some(Wait::Memory) {
                lifecycle::wait(&mut tx, &mut row, Wait::Memory).await?;
                tx.commit().await?;
            }
            return Ok(Claim::Nothing);
        };
        match spec.work.clone() {
            Work::Prefix(task) => {
                let task = match spec.unproven.clone() {
                    Some(alone) if reuse::is_cached(&mut tx.read(), &spec).await? => alone,
                    _ => task,
                };
                let expected = task.estimate(pool.cores.threads()).time;
                let attempt = Attempt::start(self, tx, row, spec, *task, expected).await?;
                self.tasks.spawn(attempt.run(slot));
            }
            Work::Far(far) => {
                let job = FarJob::new(self, spec, far);
                if let Some(range) = Holder::claim(job, tx, row, estimate.time).await? {
                    self.tasks.spawn(range.run(slot));
                }
            }
        }
        Ok(Claim::Started(vacated))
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
    Ok(now.is_some_and(|row| row.held_back))
}

/// False if the job has been left to the cache, or to a running job.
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
