//! GetJob, ListJobs, CancelJob, DeleteJob and ListIterations.

use ludolph_engine::quote;
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{
    CancelJobRequest, CancelJobResponse, DeleteJobRequest, DeleteJobResponse, GetJobRequest,
    GetJobResponse, JobState, ListIterationsRequest, ListIterationsResponse, ListJobsRequest,
    ListJobsResponse,
};
use tokio::task::JoinError;

use super::{Queue, filter, lifecycle, spec};
use crate::calls::{Caller, page};
use crate::error::{Error, Reason, Result};
use crate::store::{self, Durability, Filter, JobRow, Tx, is_final};

impl Queue {
    pub async fn get_job(&self, request: GetJobRequest) -> Result<GetJobResponse> {
        Ok(GetJobResponse {
            job: Some(self.job(&request.id).await?.job),
        })
    }

    pub async fn list_jobs(
        &self,
        caller: &Caller,
        request: ListJobsRequest,
    ) -> Result<ListJobsResponse> {
        let size = page::size(request.page_size, 100)?;
        let scope = if request.by_end {
            "jobs by end"
        } else {
            "jobs"
        };
        let cursor = page::cursor(scope, &request.page_token, |cursor| {
            let (number, end) = cursor.split_once(' ').unzip();
            Some((
                number.unwrap_or(cursor).parse().ok()?,
                end.map(str::parse).transpose().ok()?,
            ))
        })?;
        let (before, ended_by) = cursor.unwrap_or((i64::MAX, None));
        let (by_end, mut filter) = (request.by_end, filter::parse(caller, request)?);
        filter.ended_by = ended_by.or(filter.ended_by);
        let mut rows = (self.listing(&caller.account, filter, before, size + 1)).await?;
        let cursor = |row: &JobRow| match row.ended_at.filter(|_| by_end) {
            Some(end) => format!("{} {end}", row.number),
            None => row.number.to_string(),
        };
        let last = page::cut(&mut rows, size, |row| &row.job);
        let next_page_token = last
            .map(|row| page::token(scope, &cursor(row)))
            .unwrap_or_default();
        Ok(ListJobsResponse {
            jobs: rows.into_iter().map(|row| row.job).collect(),
            next_page_token,
        })
    }

    pub async fn cancel_job(
        &self,
        caller: &Caller,
        request: CancelJobRequest,
    ) -> Result<CancelJobResponse> {
        self.check_owner(caller, &request.id, "cancel").await?;
        let job =
            lifecycle::cancel(&self.store, &self.metrics, &spec::job_id(&request.id)?).await?;
        let job = job.ok_or_else(|| Error::no_such_job(&request.id))?;
        let outcome = match job.state() {
            JobState::Failed => "failed",
            JobState::Succeeded => "succeeded",
            _ => return Ok(CancelJobResponse { job: Some(job) }),
        };
        let message = format!(
            "job {} has {outcome} already, so it cannot be cancelled",
            job.id
        );
        Err(Error::new(Reason::JobFinished, message))
    }

    pub async fn delete_job(
        &self,
        caller: &Caller,
        request: DeleteJobRequest,
    ) -> Result<DeleteJobResponse> {
        self.check_owner(caller, &request.id, "delete").await?;
        let id = &spec::job_id(&request.id)?;
        let delete = |mut tx: Tx| async move {
            let row = tx.lock_job(id).await?;
            if let Some(row) = row.as_ref().filter(|row| is_final(row.job.state())) {
                tx.delete_job(row.number).await?;
                tx.commit().await?;
            }
            Ok(row)
        };
        let row = self
            .store
            .write_with_reserve(Durability::Synced, delete)
            .await?;
        if is_final(
            row.ok_or_else(|| Error::no_such_job(&request.id))?
                .job
                .state(),
        ) {
            return Ok(DeleteJobResponse {});
        }
        let message = format!("job {id} has not finished: cancel it before deleting it");
        Err(Error::new(Reason::JobNotFinished, message))
    }

    pub async fn list_iterations(
        &self,
        request: ListIterationsRequest,
    ) -> Result<ListIterationsResponse> {
        let size = page::size(request.page_size, page::MAX_SIZE)?;
        let row = self.job(&request.id).await?;
        let after = page::cursor(&row.job.id, &request.page_token, |sequence| {
            sequence.parse().ok()
        })?;
        let after = row.attempt_event.max(after.unwrap_or(0));
        let mut events = self
            .store
            .read()
            .iteration_events(&row.job.id, after, size + 1)
            .await?;
        let last = page::cut(&mut events, size, |event| event);
        let next_page_token = last
            .map(|event| page::token(&row.job.id, &event.sequence.to_string()))
            .unwrap_or_default();
        let iterations = events.into_iter().filter_map(|event| match event.kind {
            Some(Kind::Iteration(iteration)) => Some(iteration),
            _ => None,
        });
        Ok(ListIterationsResponse {
            iterations: iterations.collect(),
            next_page_token,
        })
    }

    /// The newest `limit` jobs with a number below `before` that match. A filter can make this walk
    /// through all jobs, so it waits for the account's turn, which lasts until the database is done.
    pub(super) async fn listing(
        &self,
        account: &str,
        filter: Filter,
        before: i64,
        limit: usize,
    ) -> store::Result<Vec<JobRow>> {
        let (permit, store) = (self.listings.take(account, 1).await?, self.store.clone());
        let query = tokio::spawn(async move {
            let _permit = permit;
            store.read().list_jobs(&filter, before, limit).await
        });
        let stopped = |error: JoinError| store::Error::Unavailable(error.to_string());
        query.await.map_err(stopped)?
    }

    /// A job's client never changes, so this needs no lock.
    async fn check_owner(&self, caller: &Caller, id: &str, action: &str) -> Result<()> {
        if caller.is_admin || self.job(id).await?.job.client == caller.client {
            return Ok(());
        }
        let message = format!(
            "the client {} may {action} only its own jobs, and job {} is not one",
            quote(&caller.client),
            spec::job_id(id)?
        );
        Err(Error::new(Reason::NotOwner, message))
    }

    pub(super) async fn job(&self, id: &str) -> Result<JobRow> {
        self.store
            .read()
            .job(&spec::job_id(id)?)
            .await?
            .ok_or_else(|| Error::no_such_job(id))
    }
}
