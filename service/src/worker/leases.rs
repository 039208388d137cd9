//! Takes jobs from workers that have died.
//!
//! No clock is trusted, and no worker is blamed for the database. A lease lapses when this process has
//! seen it go unrenewed for its whole length, while it could itself have written what the worker did not.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_proto::v1::JobState;
use tokio::time::sleep;

use super::Worker;
use crate::error::Reason;
use crate::node::{Mode, lifecycle, lock, spans};
use crate::store::{Durability, LEASE, Lease, Result};

const ROUND: Duration = Duration::from_secs(1);
/// How often a server writes, with nothing else to say. That shows whether the database takes writes.
const CHECK_IN: Duration = Duration::from_millis(2500);
/// A worker renews its lease every second, so one that is silent for this long is suspect.
const SUSPECT: Duration = Duration::from_secs(3);

/// For how long each lease has been seen unrenewed.
type Silences = HashMap<Lease, Duration>;

impl Worker {
    pub(super) async fn start_checking_in(self: &Arc<Self>) {
        // At once, so that other nodes accept this one's jobs from the moment that it serves.
        if self.config.mode == Mode::Server
            && let Err(error) = self.check_in(true).await
        {
            self.setback("write to the database", &error);
        }
        self.spawn(self.clone().watch_leases());
    }

    /// Whether other processes can count on this one to run jobs.
    pub(super) fn is_listed(&self) -> bool {
        self.config.mode == Mode::Server && self.config.workers > 0
    }

    /// Whether the database has taken this server's latest write, and the next is not long overdue.
    pub fn can_write(&self) -> bool {
        lock(&self.checked_in).is_some_and(|at| at.elapsed() < 3 * CHECK_IN)
            && !self.store.is_full()
    }

    /// Renews this process's listing. One that has none makes the same write, and undoes it.
    async fn check_in(&self, first: bool) -> Result<()> {
        let write = async {
            let mut tx = self.store.begin(Durability::Deferred).await?;
            tx.renew_worker(&self.listing).await?;
            if !self.is_listed() {
                tx.remove_worker(&self.id).await?;
            } else if first {
                tx.mark_oversized_jobs().await?;
            }
            tx.commit_quietly().await
        };
        let outcome = write.await;
        *lock(&self.checked_in) = outcome.is_ok().then(Instant::now);
        outcome
    }

    async fn watch_leases(self: Arc<Self>) {
        if self.config.mode == Mode::Local {
            // Most commands are over by then.
            sleep(ROUND).await;
        }
        let (mut silences, mut last_round) = (Silences::new(), Instant::now());
        loop {
            // A round that took longer was held up, and so may the workers have been.
            let passed = last_round.elapsed().min(2 * ROUND);
            last_round = Instant::now();
            silences = self.judge(&silences, passed).await.unwrap_or_else(|error| {
                self.setback("check the leases", &error);
                Silences::new()
            });
            sleep(ROUND).await;
        }
    }

    async fn judge(&self, before: &Silences, passed: Duration) -> Result<Silences> {
        let epoch = self.store.epoch();
        let leases = self.store.leases().await?;
        let is_due = lock(&self.checked_in).is_none_or(|at| at.elapsed() > CHECK_IN);
        let any_silent = leases.iter().any(|(lease, _)| before.contains_key(lease));
        if any_silent || (is_due && self.config.mode == Mode::Server) {
            self.check_in(false).await?;
        }
        let mut silences = Silences::new();
        for (lease, overdue) in leases {
            let earlier = before.get(&lease).filter(|_| epoch == self.store.epoch());
            let mut silence = earlier.map_or(Duration::ZERO, |earlier| *earlier + passed);
            if silence >= SUSPECT && !self.take_back(&lease, overdue || silence >= LEASE).await? {
                silence -= passed;
            }
            silences.insert(lease, silence);
        }
        Ok(silences)
    }

    /// Until the lease has `lapsed`, this is a rehearsal, which shows that the job could be written to.
    /// Returns false if someone seems to be at the job after all.
    async fn take_back(&self, lease: &Lease, lapsed: bool) -> Result<bool> {
        let mut tx = self.store.begin(Durability::Synced).await?;
        let row = match lease.holder {
            Some(_) => tx.lock_job(&lease.job_id).await?,
            None => tx.lock_unrenewed_job(lease).await?,
        };
        let Some(mut row) = row else {
            return Ok(false);
        };
        let ours = match &lease.holder {
            Some(holder) => (holder.clone(), None),
            None => (row.job.id.clone(), row.job.start_time),
        };
        if lock(&self.running).contains(&ours) {
            return Ok(false);
        }
        let before = row.clone();
        let deaths = if lease.holder.is_none() {
            lifecycle::bury(&mut tx, &mut row).await?;
            row.deaths
        } else {
            let Some(deaths) = tx.take_back_range(lease).await? else {
                return Ok(false);
            };
            match deaths {
                ..lifecycle::MAX_EXPIRED_LEASES => {
                    lifecycle::requeue_range(&mut tx, &mut row).await?
                }
                _ => lifecycle::give_up(&mut tx, &mut row).await?,
            }
            deaths
        };
        if lapsed {
            tx.commit().await?;
            let (id, attempt) = (&row.job.id, row.job.attempt);
            // A command's user knows that they killed its last run, and reads no log.
            if self.config.mode == Mode::Server {
                tracing::warn!(id, attempt, deaths, "a job's worker died or froze");
            }
            self.metrics.worker_died();
            match row.job.state() {
                JobState::Running => {}
                JobState::Queued => spans::interrupted(&before, Reason::WorkerDied),
                _ => self.ended(&row),
            }
        }
        Ok(true)
    }
}
