//! GetQueue and ListWorkers.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use ludolph_engine::Budget;
use ludolph_proto::v1::{
    GetQueueResponse, JobState, ListWorkersRequest, ListWorkersResponse, QueuedJob, Worker,
};

use super::Queue;
use crate::calls::page;
use crate::error::Result;
use crate::store::Wait;

/// Counting finished jobs takes longer the more there are, so a count is reused for this long for each job in it.
const REUSE_PER_JOB: Duration = Duration::from_micros(10);

/// The numbers of jobs that succeeded, failed and were cancelled, and until when they are reused.
pub type FinishedCounts = Option<([u64; 3], Instant)>;

/// What `ListWorkers` says of this process, apart from its jobs.
pub fn worker_message(id: String, slots: usize, budget: Budget) -> Worker {
    Worker {
        id,
        host: whoami::hostname().unwrap_or_default(),
        version: env!("CARGO_PKG_VERSION").into(),
        kernel: ludolph_engine::kernel_name().into(),
        slots: slots as u32,
        threads: budget.threads as u32,
        memory_bytes: budget.memory_bytes,
        start_time: Some(crate::time::now()),
        job_ids: Vec::new(),
        swap_bytes: budget.swap_bytes,
        swap_used_bytes: 0,
    }
}

impl Queue {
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
        *known = Some((counts, started + REUSE_PER_JOB * jobs));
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
