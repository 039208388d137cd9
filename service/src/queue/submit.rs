//! SubmitJob.

use ludolph_engine::quote;
use ludolph_proto::v1::{Estimate, Job, JobState, SubmitJobRequest, SubmitJobResponse};
use uuid::Uuid;

use super::lifecycle::Ending;
use super::reuse::{self, CacheRead};
use super::spec::Spec;
use super::{Queue, labels, quota};
use crate::calls::Caller;
use crate::error::{Error, Reason, Result};
use crate::store::{JobRow, NewJob, Reader, Wait};
use crate::time::{duration_message, now};

/// How many submits write to the database at once. The rest wait here, so that a lease's renewal
/// never waits behind more than these. SQLite commits this many together.
pub const AT_ONCE: usize = 128;

impl Queue {
    pub async fn submit_job(
        &self,
        caller: &Caller,
        request: SubmitJobRequest,
    ) -> Result<SubmitJobResponse> {
        let tried = request.spec.clone().filter(|_| request.validate_only);
        match (self.submit(caller, request).await, tried) {
            (Err(refusal), Some(spec)) => Err(self.add_needs(refusal, &caller.account, spec).await),
            (outcome, _) => outcome,
        }
    }

    async fn submit(
        &self,
        caller: &Caller,
        request: SubmitJobRequest,
    ) -> Result<SubmitJobResponse> {
        if let Some(cause) = self.shutdown.cause() {
            return Err(cause);
        }
        let SubmitJobRequest {
            spec,
            request_id,
            labels,
            validate_only,
        } = request;
        let account = &caller.account;
        let spec = (self.planner.parse(account, spec.unwrap_or_default())).await??;
        labels::check_request_id(&request_id)?;
        labels::check_labels(&labels)?;
        let draft = Job {
            spec: Some(spec.message.clone()),
            labels,
            check_caveat: spec.work.check_caveat().unwrap_or_default(),
            request_id,
            client: caller.client.clone(),
            ..Default::default()
        };

        // A repeated request and a cache hit will not run, so they skip the check of memory.
        let earlier = earlier_job(&mut self.store.read(), &draft).await?;
        if earlier.is_none() {
            quota::check_digits(caller, &spec.message)?;
        }
        let source = reuse::find_source(&self.store, &self.planner, account, &spec).await?;
        let cached = source.is_some();
        let budget = if earlier.is_some() || cached {
            self.planner.own_budget()
        } else {
            self.planner.admit(account, &spec).await??
        };

        let job = match earlier {
            _ if validate_only => draft,
            Some(job) => job,
            None => {
                let ending = match source {
                    Some(source) if spec.message.digits <= self.policy.inline_hit_digits => {
                        CacheRead::of(&self.store, &spec, &source)
                            .await?
                            .ending(source)
                    }
                    _ => None,
                };
                let (mut ending, mut admitted) = (ending, !cached);
                loop {
                    match self
                        .insert(caller, &draft, &spec, ending.take(), admitted)
                        .await?
                    {
                        Some(job) => break job,
                        None => {
                            admitted = self.planner.admit(account, &spec).await?.map(|_| true)?
                        }
                    }
                }
            }
        };
        let estimate = spec.work.estimate_within(budget);
        let estimate = Estimate {
            time: duration_message(estimate.time),
            memory_bytes: estimate.memory_bytes,
            swap_bytes: estimate.swap_bytes,
        };
        Ok(SubmitJobResponse {
            job: Some(job),
            estimate: Some(estimate),
            cached,
        })
    }

    /// Stores a job, queued or already at its end. Returns `None` if it must be admitted first, because
    /// the digits that would have answered it have been deleted meanwhile.
    async fn insert(
        &self,
        caller: &Caller,
        draft: &Job,
        spec: &Spec,
        ending: Option<Ending>,
        admitted: bool,
    ) -> Result<Option<Job>> {
        let job = Job {
            id: Uuid::now_v7().to_string(),
            state: JobState::Queued.into(),
            create_time: Some(now()),
            ..draft.clone()
        };
        let mut row = JobRow {
            job,
            waiting_units: spec.work.units(),
            trace: caller.trace.clone(),
            max_running: caller.quota.max_running,
            verify_with: spec.verify_with(),
            ..Default::default()
        };
        let smallest = spec.work.estimate(1);
        let new = NewJob {
            reuse: spec.reuse(),
            cost: smallest.time,
            memory_bytes: smallest.memory_bytes,
            owner: self.policy.owner.as_deref(),
        };

        let _permit = self.submits.acquire(1).await?;
        let mut tx = self.store.begin(self.policy.durability).await?;
        self.submits.note_progress();
        if !row.job.request_id.is_empty() {
            let lock = format!("ludolph request {}", row.job.request_id);
            tx.lock(lock).await?;
        }
        if let Some(job) = earlier_job(&mut tx.read(), &row.job).await? {
            // On SQLite, the earlier job may be in the same group of writes, and not on disk yet.
            tx.commit().await?;
            return Ok(Some(job));
        }
        match ending {
            Some(ending) => ending.apply(&mut row),
            None => {
                quota::check_queue(&mut tx, caller, self.policy.max_queued).await?;
                let wait = reuse::triage(&mut tx, spec).await?;
                if !admitted && wait != Wait::Cache {
                    return Ok(None);
                }
                row.set_wait(Some(wait));
            }
        }
        tx.insert_job(&mut row, &new).await?;
        let finished = row.wait.is_none();
        tx.commit().await?;

        self.metrics.submitted(&row.job);
        if finished {
            self.metrics.count_end(&row.job);
        }
        Ok(Some(row.job))
    }
}

/// The job that was made by an earlier request of this client with this id.
async fn earlier_job(reader: &mut Reader<'_>, draft: &Job) -> Result<Option<Job>> {
    let id = &draft.request_id;
    if id.is_empty() {
        return Ok(None);
    }
    match reader.job_for_request(&draft.client, id).await? {
        Some(row) if row.job.spec != draft.spec => {
            let message = format!(
                "the request id {} was used for job {}, which has another spec",
                quote(id),
                row.job.id
            );
            Err(Error::new(Reason::RequestIdReused, message))
        }
        row => Ok(row.map(|row| row.job)),
    }
}
