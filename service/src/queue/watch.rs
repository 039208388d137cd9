//! WatchJob and ListEvents.

use std::time::Duration;

use async_stream::try_stream;
use ludolph_proto::v1::{
    Event, ListEventsRequest, ListEventsResponse, WatchJobRequest, WatchJobResponse,
};

use super::feed::{Subscription, ends_job};
use super::{Queue, spec};
use crate::calls::{Stream, page};
use crate::error::{Error, Reason, Result};
use crate::store::{self, Store, is_final};
use crate::time;

/// How many events a stream holds at a time.
const BATCH: usize = 64;
const MAX_WAIT: Duration = Duration::from_secs(60);

/// A cursor in one job's events.
struct Watcher {
    store: Store,
    subscription: Subscription,
    id: String,
    /// The last sequence that was taken, and the last that is known to be stored.
    taken: u64,
    stored: u64,
    finished: bool,
    /// The last event that was taken, and the tail's epoch when it was last known to be stored.
    anchor: Option<Event>,
    epoch: u64,
}

impl Watcher {
    async fn new(queue: &Queue, id: &str, after: u64) -> Result<Self> {
        // The subscription comes before the read, so that no change falls between the two.
        let subscription = queue.feed.subscribe(spec::job_id(id)?);
        let epoch = subscription.tail.borrow().epoch;
        let row = queue.job(id).await?;
        Ok(Self {
            store: queue.store.clone(),
            subscription,
            finished: is_final(row.job.state()),
            id: row.job.id,
            taken: after,
            stored: row.last_event,
            anchor: None,
            epoch,
        })
    }

    /// Reads the job again. Fails if the database has lost the job or an event that was taken.
    async fn resync(&mut self) -> Result<()> {
        let epoch = self.subscription.tail.borrow().epoch;
        let row = self.store.read().job(&self.id).await?;
        let row = row.ok_or_else(|| Error::no_such_job(&self.id))?;
        if let Some(anchor) = &self.anchor {
            let stored = self
                .store
                .read()
                .events(&self.id, self.taken - 1, 1)
                .await?;
            if stored.first() != Some(anchor) {
                return Err(Error::history_lost(
                    "has lost events that this stream has sent",
                ));
            }
        }
        (self.stored, self.finished, self.epoch) =
            (row.last_event, is_final(row.job.state()), epoch);
        Ok(())
    }

    fn has_new_epoch(&self) -> bool {
        self.subscription.tail.borrow().epoch != self.epoch
    }

    /// Waits until there is an event to take, or there will be no more.
    async fn wait(&mut self) -> Result<()> {
        while self.taken >= self.stored && !self.finished {
            if let Some(error) = &self.subscription.tail.borrow().broken {
                return Err(error.clone());
            }
            self.subscription
                .tail
                .changed()
                .await
                .map_err(|_| Error::shutting_down())?;
            if self.has_new_epoch() {
                self.resync().await?;
            }
            let tail = self.subscription.tail.borrow();
            self.stored = self.stored.max(tail.last_sequence());
            self.finished |= tail.is_finished();
        }
        Ok(())
    }

    /// Takes up to `limit` of the events that are there now.
    async fn take(&mut self, limit: usize) -> Result<Vec<Event>> {
        if self.has_new_epoch() {
            self.resync().await?;
        }
        if self.taken >= self.stored {
            return Ok(Vec::new());
        }
        let mut events = self.subscription.tail.borrow().after(self.taken, limit);
        if events.is_empty() {
            events = self
                .store
                .read()
                .events(&self.id, self.taken, limit)
                .await?;
        }
        page::cut(&mut events, limit, |event| event);
        let Some(last) = events.last() else {
            self.resync().await?;
            if self.taken < self.stored {
                return Err(
                    store::Error::Damaged("some of the job's events are missing".into()).into(),
                );
            }
            return Ok(events);
        };
        (self.taken, self.anchor) = (last.sequence, Some(last.clone()));
        if ends_job(last) {
            (self.stored, self.finished) = (last.sequence, true);
        }
        Ok(events)
    }

    fn is_done(&self) -> bool {
        self.finished && self.taken >= self.stored
    }
}

impl Queue {
    pub async fn watch_job(&self, request: WatchJobRequest) -> Result<Stream<WatchJobResponse>> {
        let mut watcher = Watcher::new(self, &request.id, request.after_sequence).await?;
        Ok(self.shutdown.guard_stream(try_stream! {
            while !watcher.is_done() {
                watcher.wait().await?;
                for event in watcher.take(BATCH).await? {
                    yield WatchJobResponse { event: Some(event) };
                }
            }
        }))
    }

    pub async fn list_events(&self, request: ListEventsRequest) -> Result<ListEventsResponse> {
        let size = page::size(request.page_size, page::MAX_SIZE)?;
        let wait = time::duration(request.wait.unwrap_or_default());
        let wait = wait.ok_or_else(|| {
            Error::new(
                Reason::InvalidWait,
                "wait must be a duration of zero or more",
            )
        })?;
        let mut watcher = Watcher::new(self, &request.id, request.after_sequence).await?;
        if !wait.is_zero() {
            let wait =
                tokio::time::timeout(wait.min(MAX_WAIT), self.shutdown.guard(watcher.wait()));
            wait.await.unwrap_or(Ok(()))?;
        }
        Ok(ListEventsResponse {
            events: watcher.take(size).await?,
            done: watcher.is_done(),
        })
    }
}
