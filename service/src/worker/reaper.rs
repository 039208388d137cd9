//! Takes units back from workers that have died.
//!
//! It trusts no clock, and blames no worker for an outage of the database. A lease expires when this
//! process has seen it go unrenewed for its whole length, while its own writes went through.
//! Every node reads every lease in each round, which took 0.7 ms for 1,000 leases on PostgreSQL.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_proto::v1::JobState;
use tokio::time::sleep;

use super::Worker;
use super::registration::Registration;
use crate::error::{Error, Reason};
use crate::queue::{lifecycle, spans};
use crate::store::{Durability, LEASE, LeaseRow, Result};

const ROUND: Duration = Duration::from_secs(1);
/// A worker renews its lease every second, so one that is silent for this long is suspect.
const SUSPECT: Duration = Duration::from_secs(3);
/// A unit that has lost this many workers in a row probably killed them.
const MAX_EXPIRED_LEASES: u32 = 3;

/// For how long each lease has been seen unrenewed.
type Silences = HashMap<LeaseRow, Duration>;

impl Worker {
    pub(super) async fn reap_leases(self: Arc<Self>, registration: Arc<Registration>) {
        let (mut silences, mut last_round) = (Silences::new(), Instant::now());
        loop {
            // A round counts for little more than its pause. If this process was held up, the workers may have been too.
            let passed = last_round.elapsed().min(2 * ROUND);
            last_round = Instant::now();
            let round = self.check_leases(&registration, &silences, passed).await;
            silences = round.unwrap_or_else(|error| {
                self.tasks.report("check the leases", &error);
                Silences::new()
            });
            sleep(ROUND).await;
        }
    }

    async fn check_leases(
        &self,
        registration: &Arc<Registration>,
        before: &Silences,
        passed: Duration,
    ) -> Result<Silences> {
        let epoch = self.store.epoch();
        let leases = self.store.leases().await?;
        if leases.iter().any(|(lease, _)| before.contains_key(lease)) {
            // Silence counts only if the database takes writes.
            registration.clone().renew().await?;
        }
        let mut silences = Silences::new();
        for (lease, is_overdue) in leases {
            let earlier = before.get(&lease).filter(|_| epoch == self.store.epoch());
            let mut silence = earlier.map_or(Duration::ZERO, |earlier| *earlier + passed);
            if silence >= SUSPECT && !self.reap(&lease, is_overdue || silence >= LEASE).await? {
                silence -= passed;
            }
            silences.insert(lease, silence);
        }
        Ok(silences)
    }

    /// Takes the unit back. Until its lease `has_expired`, the write is rolled back, and only shows that
    /// the worker could have written to the job. Returns false if someone is working on the job after all.
    async fn reap(&self, lease: &LeaseRow, has_expired: bool) -> Result<bool> {
        if self.holders.lock().contains(&lease.holder) {
            return Ok(false);
        }
        let mut tx = self.store.begin(Durability::Synced).await?;
        let Some(mut row) = tx.try_lock_job(&lease.job_id).await? else {
            return Ok(false);
        };
        let Some(deaths) = tx.reap_unit(lease).await? else {
            return Ok(false);
        };
        let before = row.clone();
        if deaths < MAX_EXPIRED_LEASES {
            lifecycle::requeue_unit(&mut tx, &mut row).await?;
        } else {
            let message = format!(
                "{deaths} workers died or froze while running this job; they may be short of memory"
            );
            let ending = Error::new(Reason::WorkerDied, message).into();
            lifecycle::end(&mut tx, &mut row, Vec::new(), ending).await?;
        }
        if has_expired {
            tx.commit().await?;
            if self.policy.logs_failures {
                let (id, attempt) = (&row.job.id, row.job.attempt);
                tracing::warn!(id, attempt, deaths, "a job's worker died or froze");
            }
            self.metrics.worker_died();
            match row.job.state() {
                JobState::Running => {}
                JobState::Queued => spans::interrupted(&before, Reason::WorkerDied),
                _ => self.metrics.ended(&row),
            }
        }
        Ok(true)
    }
}
