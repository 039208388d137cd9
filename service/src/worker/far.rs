//! Runs a job for far digits. Each unit sums one range of terms, and stores the sum as a part.
//!
//! The worker that finishes the last unit adds up the parts, which alone say what is done.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use ludolph_engine::Failure;
use ludolph_engine::far::{Far, FarDigits, Sum};
use ludolph_proto::v1::{JobResult, PhaseTime, Progress};

use super::Worker;
use super::lease::{Lease, Runner};
use super::pool::Slot;
use crate::queue::lifecycle::{self, Ending};
use crate::store::{Durability, FarResult, JobRow, PartName, Result, Tx, Unit};
use crate::tasks::off_thread;
use crate::time::{self, duration_message};
use crate::traces::{self, KeyValue};
use crate::{cache, error};

const PHASE: &str = "series";

pub struct FarRunner {
    pub worker: Arc<Worker>,
    pub far: Far,
    pub start: u64,
}

/// What a job's stored sums come to.
enum Total {
    Lacks(Vec<Unit>),
    Complete(Result<FarDigits, Failure>),
}

impl Runner for FarRunner {
    /// The sums do not depend on how many digits are asked for.
    fn computation(&self) -> String {
        let (start, sums) = (
            self.start,
            1 + usize::from(self.far.verify_with().is_some()),
        );
        format!("hex digits of pi from position {start}, in {sums} sums")
    }

    async fn plan(&mut self, tx: &mut Tx, row: &mut JobRow, _: bool) -> Result<Vec<Unit>> {
        let units = match self.add_up(tx, row).await? {
            Total::Lacks(units) => units,
            // The sums are those of a job that needed a further round. One is repeated, and its unit ends the job.
            Total::Complete(_) => vec![Unit::default()],
        };
        row.job.saved_fraction = self.saved_fraction(units.len() as u32);
        Ok(units)
    }

    async fn run(&self, lease: &Lease, slot: Slot) -> error::Result<()> {
        let (far, cores, monitor) = (self.far.clone(), slot.cores(), lease.monitor.clone());
        let (Unit { round, number }, began, started) =
            (lease.unit, SystemTime::now(), Instant::now());
        let sum = off_thread(move || far.sum(round, number, &cores, &monitor));
        let (sum, time) = (lease.compute(sum).await?, started.elapsed());
        let attributes = [KeyValue::new("ludolph.range", i64::from(number))];
        traces::record(&lease.row.trace, "range", began, began + time, attributes);
        let store = || self.store(lease, &sum, time);
        self.worker
            .tasks
            .retry("store the sum of a range", store)
            .await
    }
}

impl FarRunner {
    fn saved_fraction(&self, units_left: u32) -> f64 {
        (1.0 - f64::from(units_left) / f64::from(self.far.ranges())).clamp(0.0, 0.999)
    }

    /// Stores the sum of a unit that took `time`. The inner error fails the attempt.
    async fn store(&self, lease: &Lease, sum: &Sum, time: Duration) -> Result<error::Result<()>> {
        let Some((mut tx, mut row)) = lease.begin(Durability::Synced).await? else {
            return Ok(Ok(()));
        };
        let data = sum.to_bytes();
        let part = PartName {
            job_id: row.job.id.clone(),
            computation: self.computation(),
            name: part_name(lease.unit),
            bytes: data.len() as u64,
        };
        tx.put_block(&part, row.job.attempt, 0, data).await?;
        tx.finish_part(&part, row.job.attempt).await?;
        tx.delete_unit(&lease.holder).await?;
        let (mut waiting, leased) = tx.count_units(row.number).await?;
        if waiting + leased == 0 {
            match self.add_up(&mut tx, &row).await? {
                Total::Complete(Ok(digits)) => return self.finish(lease, tx, row, digits).await,
                Total::Complete(Err(failure)) => return Ok(Err(failure.into())),
                Total::Lacks(units) => {
                    tx.add_units(row.number, &units).await?;
                    waiting = units.len() as u32;
                }
            }
        }
        (row.waiting_units, row.job.saved_fraction) =
            (waiting, self.saved_fraction(waiting + leased));
        lifecycle::offer_waiting_units(&mut row);
        let so_far = row.job.progress.as_ref().map_or(0.0, |it| it.fraction);
        let progress = Progress {
            phase: PHASE.into(),
            fraction: row.job.saved_fraction.max(so_far),
            remaining: duration_message(time * (waiting + leased).div_ceil(leased + 1)),
            swap_bytes: 0,
        };
        lease.advance(tx, row, progress).await.map(Ok)
    }

    async fn add_up(&self, tx: &mut Tx, row: &JobRow) -> Result<Total> {
        let mut sums = HashMap::new();
        for (part, data) in tx.read().small_parts(&row.job.id).await? {
            let ours = data.filter(|_| part.computation == self.computation());
            if let Some(sum) = ours.and_then(|data| Sum::from_bytes(&data)) {
                sums.insert(part.name, sum);
            } else {
                self.worker
                    .report_unusable(&part, "it is damaged, or of an unknown format");
                tx.drop_part(&part).await?;
            }
        }
        let mut round = 0;
        loop {
            let (mut found, mut lacking) = (Vec::new(), Vec::new());
            for unit in (0..self.far.ranges()).map(|number| Unit { round, number }) {
                match sums.remove(&part_name(unit)) {
                    Some(sum) => found.push(sum),
                    None => lacking.push(unit),
                }
            }
            if !lacking.is_empty() {
                return Ok(Total::Lacks(lacking));
            }
            match self.far.finish(round, &found).transpose() {
                Some(outcome) => return Ok(Total::Complete(outcome)),
                None => round += 1,
            }
        }
    }

    /// Caches the digits, and ends the job.
    async fn finish(
        &self,
        lease: &Lease,
        mut tx: Tx,
        row: JobRow,
        FarDigits { digits, checks, .. }: FarDigits,
    ) -> Result<error::Result<()>> {
        let stored = FarResult {
            job_id: row.job.id.clone(),
            digits: digits.clone(),
            checks: checks.clone(),
        };
        let (store, key) = (&self.worker.store, lease.spec.key());
        match cache::far::publish(store, &mut tx, &key, row.spec(), stored).await {
            Ok(()) => {}
            Err(cache::Error::Store(error)) => return Err(error),
            Err(error) => return Ok(Err(error.into())),
        }
        let duration = duration_message(time::elapsed(row.job.start_time));
        let result = JobResult {
            compute_time: duration,
            checks,
            phases: vec![PhaseTime {
                phase: PHASE.into(),
                duration,
            }],
            ..cache::far::job_result(digits)
        };
        lease.end(tx, row, Ending::Computed(result)).await.map(Ok)
    }
}

fn part_name(Unit { round, number }: Unit) -> String {
    format!("sum {round} {number}")
}
