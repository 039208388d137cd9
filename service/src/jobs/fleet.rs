//! GetQueue and ListWorkers.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use ludolph_proto::v1::{
    GetQueueResponse, JobState, ListWorkersRequest, ListWorkersResponse, QueuedJob,
};

use super::Service;
use crate::calls::page;
use crate::error::Result;
use crate::store::Wait;

/// Counting finished jobs takes longer the more there are, so a count serves this long for each of them.
const SERVES: Duration = Duration::from_micros(10);

/// The numbers of jobs that succeeded, failed and were cancelled, and until when they serve.
pub type FinishedCounts = Option<([u64; 3], Instant)>;

impl Service {
    pub async fn get_queue(&self) -> Result<GetQueueResponse> {
        let [succeeded, failed, cancelled] = self.count_finished().await?;
        let mut reader = self.store.read();
        let mut places: HashMap<String, u64> = HashMap::new();
        let mut jobs = Vec::new();
        for row in reader.head_of_queue(page::MAX_SIZE).await? {
            let mut place = 0;
            if matches!(row.wait, Some(Wait::Worker | Wait::Memory)) {
                let last = places.entry(row.job.client).or_default();
                *last += 1;
                place = *last;
            }
            jobs.push(QueuedJob {
                id: row.job.id,
                place,
                wait_reason: row.job.wait_reason,
            });
        }
        Ok(GetQueueResponse {
            queued: reader.queue_length().await?,
            running: reader.count_jobs(JobState::Running).await?,
            succeeded,
            failed,
            cancelled,
            jobs,
        })
    }

    async fn count_finished(&self) -> Result<[u64; 3]> {
        let mut known = self.finished_counts.lock().await;
        if let Some((counts, _)) = known.filter(|(_, until)| Instant::now() < *until) {
            return Ok(counts);
        }
        let (mut reader, started) = (self.store.read(), Instant::now());
        let counts = [
            reader.count_jobs(JobState::Succeeded).await?,
            reader.count_jobs(JobState::Failed).await?,
            reader.count_jobs(JobState::Cancelled).await?,
        ];
        let jobs = counts.iter().sum::<u64>().min(1_000_000) as u32;
        *known = Some((counts, started + SERVES * jobs));
        Ok(counts)
    }

    pub async fn list_workers(&self, request: ListWorkersRequest) -> Result<ListWorkersResponse> {
        let size = page::size(request.page_size, 100)?;
        let after = page::cursor("workers", &request.page_token, |id| Some(id.to_owned()))?;
        let mut reader = self.store.read();
        let mut workers = (reader.workers_after(&after.unwrap_or_default(), size + 1)).await?;
        let last = page::cut(&mut workers, size, |worker| worker);
        let next_page_token = last.map(|worker| page::token("workers", &worker.id));
        Ok(ListWorkersResponse {
            workers,
            next_page_token: next_page_token.unwrap_or_default(),
        })
    }
}
