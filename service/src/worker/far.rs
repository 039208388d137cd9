//! A job for far digits: which of its ranges are left, and its end.
//!
//! The job stays one row of the queue, and can be claimed for as long as one of its ranges waits. A summed
//! range becomes a part. Whoever finds none left adds up the parts, which alone say what is done.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use ludolph_engine::Failure;
use ludolph_engine::far::{Far, FarDigits, Sum};
use ludolph_proto::v1::{JobResult, PhaseTime, Progress};

use super::Worker;
use crate::cache;
use crate::node::lifecycle::{self, Ending};
use crate::node::spec::{Spec, duration_message};
use crate::node::{reuse, spans};
use crate::store::{FarResult, JobRow, PartName, Range, Result, Tx, Wait};

const PHASE: &str = "series";

/// Its methods take the job's locked row, and store it.
pub struct FarJob {
    pub worker: Arc<Worker>,
    pub far: Far,
    spec: Spec,
}

impl FarJob {
    pub fn new(worker: &Arc<Worker>, spec: Spec, far: Far) -> Self {
        let worker = worker.clone();
        Self { worker, far, spec }
    }

    /// The sums do not depend on how many digits are asked for.
    fn computation(&self) -> String {
        let spec = &self.spec.message;
        let sums = 1 + usize::from(self.far.verify_with().is_some());
        format!(
            "hex digits of pi from position {}, in {sums} sums",
            spec.start
        )
    }

    pub async fn start(&self, tx: &mut Tx, row: &mut JobRow, expected: Duration) -> Result<()> {
        let (id, computation) = (&row.job.id, self.computation());
        self.worker.take_over_parts(tx, id, &computation).await?;
        let outcome = self.add_up(tx, row).await?;
        self.count(tx, row).await?;
        lifecycle::start(tx, row, self.far.algorithm(), expected).await?;
        match outcome {
            Some(outcome) => self.end(tx, row, outcome).await,
            None => Ok(()),
        }
    }

    /// Stores the sum of a range that took `time`.
    pub async fn add(
        &self,
        tx: &mut Tx,
        row: &mut JobRow,
        range: Range,
        sum: &Sum,
        time: Duration,
    ) -> Result<()> {
        let data = sum.to_bytes();
        let part = PartName {
            job_id: row.job.id.clone(),
            computation: self.computation(),
            name: part_name(range),
            bytes: data.len() as u64,
        };
        tx.put_block(&part, row.job.attempt, 0, data).await?;
        tx.finish_part(&part, row.job.attempt).await?;
        if tx.count_ranges(row.number).await? == (0, 0)
            && let Some(outcome) = self.add_up(tx, row).await?
        {
            return self.end(tx, row, outcome).await;
        }
        let held = self.count(tx, row).await?;
        let so_far = row.job.progress.as_ref().map_or(0.0, |it| it.fraction);
        let progress = Progress {
            phase: PHASE.into(),
            fraction: row.job.saved_fraction.max(so_far),
            remaining: duration_message(time * (row.ranges + held).div_ceil(held + 1)),
        };
        lifecycle::advance(tx, row, Vec::new(), progress).await
    }

    /// Brings the row up to date with its ranges, without storing it, and returns how many are held.
    pub async fn count(&self, tx: &mut Tx, row: &mut JobRow) -> Result<u32> {
        let held;
        (row.ranges, held) = tx.count_ranges(row.number).await?;
        let left = f64::from(row.ranges + held) / f64::from(self.far.ranges());
        row.job.saved_fraction = (1.0 - left).clamp(0.0, 0.999);
        row.set_wait((row.ranges > 0).then_some(Wait::Worker));
        Ok(held)
    }

    /// What the stored sums come to. If any are lacking, queues their ranges instead.
    async fn add_up(
        &self,
        tx: &mut Tx,
        row: &JobRow,
    ) -> Result<Option<Result<FarDigits, Failure>>> {
        let mut sums = HashMap::new();
        for (part, data) in tx.read().small_parts(&row.job.id).await? {
            let ours = data.filter(|_| part.computation == self.computation());
            if let Some(sum) = ours.and_then(|data| Sum::from_bytes(&data)) {
                sums.insert(part.name, sum);
            } else {
                self.worker
                    .part_is_unusable(&part, "it is damaged, or of an unknown format");
                tx.drop_part(&part).await?;
            }
        }
        let mut round = 0;
        loop {
            let (mut found, mut lacking) = (Vec::new(), Vec::new());
            for number in 0..self.far.ranges() {
                match sums.remove(&part_name(Range { round, number })) {
                    Some(sum) => found.push(sum),
                    None => lacking.push(number),
                }
            }
            if !lacking.is_empty() {
                return tx
                    .add_ranges(row.number, round, &lacking)
                    .await
                    .map(|()| None);
            }
            match self.far.finish(round, &found).transpose() {
                None => round += 1,
                outcome => return Ok(outcome),
            }
        }
    }

    /// A check fails mostly by a passing fault of a machine, so the job gets a second attempt, without its sums.
    pub async fn end(
        &self,
        tx: &mut Tx,
        row: &mut JobRow,
        outcome: Result<FarDigits, Failure>,
    ) -> Result<()> {
        let ending = match outcome {
            Ok(found) if !self.cache(tx, row, &found).await? => {
                let place = format!("from position {}", self.spec.message.start);
                crate::error::Error::from(cache::Error::Mismatch { place }).into()
            }
            Ok(FarDigits { digits, checks, .. }) => {
                let time = duration_message(age(row));
                Ending::Computed(JobResult {
                    compute_time: time,
                    checks,
                    phases: vec![PhaseTime {
                        phase: PHASE.into(),
                        duration: time,
                    }],
                    ..reuse::far_result(digits)
                })
            }
            Err(failure) => {
                if self.worker.failed_a_check(&failure, row.deaths == 0) && row.deaths == 0 {
                    tx.drop_parts(&row.job.id).await?;
                    tx.delete_ranges(row.number).await?;
                    (row.deaths, row.ranges, row.job.saved_fraction) = (1, self.far.ranges(), 0.0);
                    return lifecycle::requeue(tx, row).await;
                }
                Ending::Failed(failure.into())
            }
        };
        lifecycle::end(tx, row, Vec::new(), ending).await
    }

    /// Stores the digits, unless they differ from checked ones that the cache has. Returns whether they agree.
    async fn cache(&self, tx: &mut Tx, row: &JobRow, found: &FarDigits) -> Result<bool> {
        if self.differs_from_prefix(&found.digits).await {
            return Ok(false);
        }
        let spec = &self.spec.message;
        tx.lock(format!("ludolph far {}", spec.start)).await?;
        let stored = tx.read().far_result(spec).await?;
        if let Some(verified) = stored.filter(|stored| !stored.checks.is_empty()) {
            return Ok(verified.digits == found.digits);
        }
        let result = FarResult {
            job_id: row.job.id.clone(),
            digits: found.digits.clone(),
            checks: found.checks.clone(),
        };
        tx.put_far_result(spec, result).await.map(|()| true)
    }

    /// A prefix that cannot be read says nothing against the digits.
    async fn differs_from_prefix(&self, digits: &str) -> bool {
        let (key, start) = (self.spec.key(), self.spec.message.start);
        let cached = cache::read_range(&self.worker.store, &key, start, digits.len() as u64);
        cached.await.is_ok_and(|cached| cached != digits)
    }

    /// How much longer a running job may take.
    pub fn time_left(&self, row: &JobRow) -> Duration {
        (self.spec.timeout).map_or(Duration::MAX, |limit| limit.saturating_sub(age(row)))
    }

    pub async fn time_out(&self, tx: &mut Tx, row: &mut JobRow) -> Result<()> {
        let ending = Ending::timed_out(self.spec.timeout.unwrap_or_default());
        lifecycle::end(tx, row, Vec::new(), ending).await
    }
}

fn part_name(Range { round, number }: Range) -> String {
    format!("sum {round} {number}")
}

fn age(row: &JobRow) -> Duration {
    spans::time(row.job.start_time)
        .elapsed()
        .unwrap_or_default()
}
