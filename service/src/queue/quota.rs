//! Whether the queue, and the caller's quota, have room for a job.

use ludolph_engine::quote;
use ludolph_proto::v1::{JobSpec, JobState};

use super::reuse;
use crate::calls::Caller;
use crate::error::{Error, Reason, Result};
use crate::store::Tx;

/// Each submit needs a connection, and PostgreSQL has fewer than this by default.
const MAX_CONCURRENT_SUBMITS: u64 = 256;

/// Far digits count up to their last position, on which their cost depends.
pub fn check_digits(caller: &Caller, spec: &JobSpec) -> Result<()> {
    caller.check_digits("the job", reuse::reach(spec))
}

pub async fn check_queue(tx: &mut Tx, caller: &Caller, limit: u64) -> Result<()> {
    if let Some(limit) = caller.quota.max_queued {
        let client = &caller.client;
        tx.lock(format!("ludolph queued {client}")).await?;
        if tx.read().jobs_of_client(client, JobState::Queued).await? >= limit {
            let message = format!(
                "the client {} has reached its max-queued={limit}: try again when some of its jobs have run",
                quote(client)
            );
            return Err(exhausted(Reason::QueueQuota, message, limit));
        }
    }
    let mut queued = tx.read().queue_length().await?;
    // Submits take turns only near the limit, which keeps it exact.
    if queued < limit && queued + MAX_CONCURRENT_SUBMITS >= limit {
        tx.lock("ludolph queue".into()).await?;
        queued = tx.read().queue_length().await?;
    }
    if queued >= limit {
        let message = format!(
            "the queue is full, at its limit of {limit} jobs: try again when some have run"
        );
        return Err(exhausted(Reason::QueueFull, message, limit));
    }
    Ok(())
}

fn exhausted(reason: Reason, message: String, limit: u64) -> Error {
    Error::new(reason, message).with("limit", limit)
}
