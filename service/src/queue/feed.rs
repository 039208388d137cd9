//! Follows the changes that any process makes to jobs, and wakes those here who care.
//!
//! A watched job's new events are read once, however many watch it. Nothing here waits for a
//! watcher, or grows with one: a watcher that falls behind the shared tail reads from the store.
//! A node that has no watchers reads no changes, and only asks whether there is work.

use std::collections::HashMap;
use std::sync::{Arc, Weak};
use std::time::Duration;

use futures::{StreamExt, TryStreamExt, stream};
use ludolph_proto::v1::Event;
use ludolph_proto::v1::event::Kind;
use parking_lot::Mutex;
use tokio::sync::watch;

use crate::error::Error;
use crate::store::{self, Change, Changes, PollResult, Result, Snapshot, Store, is_final};
use crate::tasks::Tasks;

/// How soon a change is seen that came with no notification.
const POLL: Duration = Duration::from_millis(200);
const TAIL: usize = 256;
/// How many tails are read at once, so that the feed gets its share of busy connections.
const READS: usize = 16;

type Topics = Mutex<HashMap<String, watch::Sender<Tail>>>;

pub struct Feed {
    store: Store,
    /// Some job may have changed.
    changed: watch::Sender<()>,
    /// A worker may find something to run.
    pub runnable: watch::Sender<()>,
    /// A job waits for the cache to be read.
    pub answerable: watch::Sender<()>,
    topics: Arc<Topics>,
}

/// A job's latest events, with no gaps.
#[derive(Default)]
pub struct Tail {
    events: Vec<Event>,
    /// Why no more will come: the job was deleted, or one of its events is damaged.
    pub broken: Option<Error>,
    /// Grows with each failover, when the database may have forgotten events and the tail starts over.
    pub epoch: u64,
}

impl Tail {
    pub fn last_sequence(&self) -> u64 {
        self.events.last().map_or(0, |event| event.sequence)
    }

    pub fn is_finished(&self) -> bool {
        self.events.last().is_some_and(ends_job)
    }

    /// Up to `limit` events that directly follow `sequence`, or none if the tail does not have them.
    pub fn after(&self, sequence: u64, limit: usize) -> Vec<Event> {
        let start = self
            .events
            .binary_search_by_key(&(sequence + 1), |event| event.sequence);
        start.map_or(Vec::new(), |start| {
            self.events[start..].iter().take(limit).cloned().collect()
        })
    }

    fn extend(&mut self, events: Vec<Event>) {
        if events
            .first()
            .is_some_and(|first| first.sequence != self.last_sequence() + 1)
        {
            self.events.clear();
        }
        self.events.extend(events);
        self.events.drain(..self.events.len().saturating_sub(TAIL));
    }
}

pub fn ends_job(event: &Event) -> bool {
    matches!(&event.kind, Some(Kind::Job(job)) if is_final(job.state()))
}

/// Hears of every change to one job that is committed after it was made.
pub struct Subscription {
    pub tail: watch::Receiver<Tail>,
    id: String,
    topics: Weak<Topics>,
}

impl Feed {
    pub async fn start(store: Store, tasks: &Tasks) -> Result<Arc<Self>> {
        let seen = store.snapshot().await?;
        let (changed, runnable, answerable, topics) = Default::default();
        let feed = Arc::new(Self {
            store,
            changed,
            runnable,
            answerable,
            topics,
        });
        tasks.spawn(feed.clone().follow_changes(seen, tasks.clone()));
        Ok(feed)
    }

    pub fn subscribe(&self, id: String) -> Subscription {
        let tail = self
            .topics
            .lock()
            .entry(id.clone())
            .or_default()
            .subscribe();
        Subscription {
            tail,
            id,
            topics: Arc::downgrade(&self.topics),
        }
    }

    /// Wakes when any job may have changed.
    pub fn subscribe_to_all(&self) -> watch::Receiver<()> {
        self.changed.subscribe()
    }
}

impl Drop for Subscription {
    fn drop(&mut self) {
        let Some(topics) = self.topics.upgrade() else {
            return;
        };
        let mut topics = topics.lock();
        // The receiver is dropped under the lock. So if two watchers leave together, one finds that it was the last.
        self.tail = watch::channel(Tail::default()).1;
        if topics.get(&self.id).is_some_and(watch::Sender::is_closed) {
            topics.remove(&self.id);
        }
    }
}

impl Feed {
    async fn follow_changes(self: Arc<Self>, mut seen: Snapshot, tasks: Tasks) {
        loop {
            let _ = tokio::time::timeout(POLL, self.store.notified()).await;
            match self.pass_on_changes(&seen).await {
                Ok(snapshot) => seen = snapshot,
                Err(error) => tasks.report("look for changes", &error),
            }
        }
    }

    async fn pass_on_changes(&self, seen: &Snapshot) -> Result<Snapshot> {
        if seen.is_stale(&self.store) {
            // The snapshot comes first. The watchers then read the store again, and miss no later change.
            let snapshot = self.store.snapshot().await?;
            for topic in self.topics.lock().values() {
                topic.send_modify(|tail| {
                    *tail = Tail {
                        epoch: tail.epoch + 1,
                        ..Tail::default()
                    }
                });
            }
            self.changed.send_replace(());
            return Ok(snapshot);
        }
        let PollResult {
            snapshot,
            runnable,
            answerable,
        } = self.store.poll().await?;
        // A watcher that subscribes after this line reads all that the snapshot has from the store.
        let has_topics = !self.topics.lock().is_empty();
        for (signal, raised) in [
            (&self.runnable, runnable),
            (&self.answerable, answerable),
            (&self.changed, true),
        ] {
            if raised && snapshot != *seen {
                signal.send_replace(());
            }
        }
        let mut changes = Changes::between(seen, snapshot);
        while has_topics && let Some(page) = changes.next_page(&self.store).await? {
            let updates = stream::iter(page).map(Ok);
            updates
                .try_for_each_concurrent(READS, |change| self.update_tail(change))
                .await?;
        }
        // If the epoch changed during this round, the old snapshot stays, so that the next round starts over.
        Ok(if seen.is_stale(&self.store) {
            seen.clone()
        } else {
            changes.end()
        })
    }

    async fn update_tail(&self, change: Change) -> Result<()> {
        let Some(topic) = self.topics.lock().get(&change.job_id).cloned() else {
            return Ok(());
        };
        if change.deleted {
            topic.send_modify(|tail| tail.broken = Some(Error::no_such_job(&change.job_id)));
            return Ok(());
        }
        let last = topic.borrow().last_sequence();
        match self
            .store
            .read()
            .latest_events(&change.job_id, last, TAIL)
            .await
        {
            Ok(events) if events.is_empty() => {}
            Ok(events) => topic.send_modify(|tail| tail.extend(events)),
            // Trying again would not help, and would hold up the watchers of every other job.
            Err(error @ store::Error::Damaged(_)) => {
                topic.send_modify(|tail| tail.broken = Some(error.into()))
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// Waits for a signal of the feed, but no longer than a second, since a reservation that expires gives no signal.
pub async fn signal_or_second(signal: &mut watch::Receiver<()>) {
    let _ = tokio::time::timeout(Duration::from_secs(1), signal.changed()).await;
}
