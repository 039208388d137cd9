//! WatchJobs.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use async_stream::try_stream;
use ludolph_proto::v1::watch_jobs_response::Change;
use ludolph_proto::v1::{Job, JobState, ListJobsRequest, WatchJobsRequest, WatchJobsResponse};

use super::{Queue, filter};
use crate::calls::{Caller, Stream};
use crate::error::{Error, Result};
use crate::store::{self, Changes, Filter, JobRow, Snapshot, is_final};

/// How many jobs a stream holds at a time.
const BATCH: usize = 64;
/// A stream looks no more often than this, and so sends one job no more often.
const POLL: Duration = Duration::from_millis(50);
/// While the database is out of reach, the stream stays open and looks this often.
const OUTAGE_POLL: Duration = Duration::from_secs(1);

/// The jobs that one stream sends.
struct Selection {
    queue: Arc<Queue>,
    account: String,
    filter: Filter,
    /// The unfinished jobs that were sent as matching. Without a filter there is no need to know.
    shown: Option<HashSet<i64>>,
}

impl Selection {
    /// A page of the unfinished jobs that match.
    async fn unfinished(&mut self, before: i64) -> store::Result<Vec<JobRow>> {
        let mut filter = self.filter.clone();
        let all = filter.states.is_empty();
        filter.states = [JobState::Queued, JobState::Running].into();
        (filter.states).retain(|state| all || self.filter.states.contains(state));
        if filter.states.is_empty() {
            return Ok(Vec::new());
        }
        let rows = (self.queue.listing(&self.account, filter, before, BATCH)).await?;
        if let Some(shown) = &mut self.shown {
            shown.extend(rows.iter().map(|row| row.number));
        }
        Ok(rows)
    }

    /// What has changed since `seen`. `seen` advances only once all is sent, and only within its epoch.
    fn changes(
        &mut self,
        seen: &mut Snapshot,
    ) -> impl futures::Stream<Item = store::Result<Change>> {
        try_stream! {
            let store = self.queue.store.clone();
            let mut changes = Changes::between(seen, store.snapshot().await?);
            while let Some(page) = changes.next_page(&store).await? {
                for change in page {
                    if change.deleted {
                        yield Change::DeletedId(change.job_id);
                    } else if let Some(job) = self.changed(change.job_id).await? {
                        yield Change::Job(job);
                    }
                }
            }
            if !seen.is_stale(&store) {
                *seen = changes.end();
            }
        }
    }

    /// A job that has changed, if it is to be sent. It is read only now, so a slow reader gets its newest state.
    async fn changed(&mut self, id: String) -> store::Result<Option<Job>> {
        let mut reader = self.queue.store.read();
        let Some(shown) = &mut self.shown else {
            return Ok(reader.job(&id).await?.map(|row| row.job));
        };
        if self.filter.id.as_ref().is_some_and(|only| *only != id) {
            return Ok(None);
        }
        let this = Filter {
            id: Some(id.clone()),
            ..self.filter.clone()
        };
        Ok(match reader.list_jobs(&this, i64::MAX, 1).await?.pop() {
            Some(row) => {
                match is_final(row.job.state()) {
                    true => shown.remove(&row.number),
                    false => shown.insert(row.number),
                };
                Some(row.job)
            }
            None if shown.is_empty() => None,
            None => (reader.job(&id).await?)
                .filter(|row| shown.remove(&row.number))
                .map(|row| row.job),
        })
    }
}

impl Queue {
    pub async fn watch_jobs(
        self: &Arc<Self>,
        caller: &Caller,
        request: WatchJobsRequest,
    ) -> Result<Stream<WatchJobsResponse>> {
        let filter = filter::parse(caller, as_listing(request))?;
        let store = self.store.clone();
        let mut selection = Selection {
            queue: self.clone(),
            account: caller.account.clone(),
            shown: (filter != Filter::default()).then(HashSet::new),
            filter,
        };
        let mut changed = self.feed.subscribe_to_all();
        let mut seen = store.snapshot().await?;
        let message = |change| WatchJobsResponse {
            change: Some(change),
        };
        Ok(self.shutdown.guard_stream(try_stream! {
            let mut before = Some(i64::MAX);
            while let Some(number) = before {
                let rows = selection.unfinished(number).await?;
                before = rows.get(BATCH - 1).map(|row| row.number);
                for row in rows {
                    yield message(Change::Job(row.job));
                }
            }
            yield message(Change::CaughtUp(true));

            loop {
                changed.changed().await.map_err(|_| Error::shutting_down())?;
                let mut pause = POLL;
                for await change in selection.changes(&mut seen) {
                    match change {
                        Err(error) if error.is_transient() => {
                            changed.mark_changed();
                            pause = OUTAGE_POLL;
                        }
                        change => yield message(change?),
                    }
                }
                if seen.is_stale(&store) {
                    Err(Error::history_lost("may have lost changes that this stream has sent"))?;
                }
                tokio::time::sleep(pause).await;
            }
        }))
    }
}

fn as_listing(request: WatchJobsRequest) -> ListJobsRequest {
    ListJobsRequest {
        states: request.states,
        algorithm: request.algorithm,
        value: request.value,
        labels: request.labels,
        id: request.id,
        request_id: request.request_id,
        client: request.client,
        hide_cached: request.hide_cached,
        ..Default::default()
    }
}
