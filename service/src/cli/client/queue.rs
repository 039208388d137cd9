//! Describes what a queued job waits for.

use ludolph_proto::v1::{GetJobRequest, GetQueueRequest, JobState, ListWorkersRequest};

use super::Client;
use crate::cli::terminal::grouped;

impl Client {
    /// Describes what a job waits for. Returns `None` unless the job is known to be queued.
    pub async fn wait(&self, id: &str) -> Option<String> {
        let reply = self.jobs().get_job(GetJobRequest { id: id.into() }).await;
        let job = reply.ok()?.into_inner().job?;
        if job.state() != JobState::Queued {
            return None;
        }
        let queue = self.jobs().get_queue(GetQueueRequest {}).await;
        let queue = queue.map(|reply| reply.into_inner().jobs);
        let Some(queued) = queue.into_iter().flatten().find(|it| it.id == id) else {
            return Some(job.wait_reason);
        };
        let reason = queued.wait_reason;
        let among = match &*job.client {
            "" => "in the queue".into(),
            client => format!("of {client}'s jobs"),
        };
        Some(match queued.place {
            0 => reason,
            _ if self.has_no_workers().await => {
                format!("{reason}, and there is none: `ludolph serve` starts some")
            }
            1 => format!("{reason}, as the next {among}"),
            place => format!("{reason}, as number {} {among}", grouped(place)),
        })
    }

    async fn has_no_workers(&self) -> bool {
        let request = ListWorkersRequest {
            page_size: 1,
            ..Default::default()
        };
        let reply = self.jobs().list_workers(request).await;
        reply.is_ok_and(|reply| reply.get_ref().workers.is_empty())
    }
}
