//! The `changes` table: which jobs have changed since a reader last looked.
//!
//! Triggers keep one row for each job, with the revision that last changed it. A reader's cursor is a
//! [`Snapshot`], so it costs nothing however far behind the reader is, and it misses nothing even
//! where revisions commit out of order.

use super::query::sql;
use super::{Error, Result, Store, Tx};

const PAGE: usize = 500;

/// The revisions that were committed at some moment: all below `next`, but for those in flight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    epoch: u64,
    next: i64,
    in_flight: Vec<i64>,
}

impl Snapshot {
    /// Reads PostgreSQL's `xmin:xmax:xip,xip`.
    fn parse(text: &str, epoch: u64) -> Option<Self> {
        let mut parts = text.split(':').skip(1);
        let next = parts.next()?.parse().ok()?;
        let in_flight = parts
            .next()?
            .split_terminator(',')
            .map(|id| id.parse().ok())
            .collect::<Option<_>>()?;
        Some(Self {
            epoch,
            next,
            in_flight,
        })
    }

    /// Whether the database may have forgotten commits since. Its revisions then say nothing of what has changed.
    pub fn is_stale(&self, store: &Store) -> bool {
        self.epoch != store.epoch()
    }

    fn sees(&self, revision: i64) -> bool {
        revision < self.next && !self.in_flight.contains(&revision)
    }
}

pub struct Change {
    pub job_id: String,
    pub deleted: bool,
}

/// What a node wants to know whenever something may have changed.
pub struct PollResult {
    pub snapshot: Snapshot,
    /// Some job waits for a worker.
    pub runnable: bool,
    /// Some job waits for the cache to be read.
    pub answerable: bool,
}

/// The changes between two snapshots, page by page. A job that changes again meanwhile is left for the next round.
pub struct Changes {
    from: Snapshot,
    to: Snapshot,
    /// Where the next page starts, if there is one.
    after: Option<(i64, String)>,
}

impl Changes {
    pub fn between(from: &Snapshot, to: Snapshot) -> Self {
        let first = from
            .in_flight
            .iter()
            .copied()
            .filter(|&revision| to.sees(revision))
            .min()
            .unwrap_or(from.next);
        let after = (first < to.next).then(|| (first, String::new()));
        Self {
            from: from.clone(),
            to,
            after,
        }
    }

    pub async fn next_page(&mut self, store: &Store) -> Result<Option<Vec<Change>>> {
        let Some((revision, job_id)) = self.after.take() else {
            return Ok(None);
        };
        let query = sql("
            SELECT revision, job_id, deleted_at FROM changes
            WHERE revision >= $1 AND revision < $3 AND (revision > $1 OR job_id > $2)
            ORDER BY revision, job_id LIMIT $4");
        let rows = store
            .read()
            .rows(
                query
                    .bind(revision)
                    .bind(job_id)
                    .bind(self.to.next)
                    .bind(PAGE),
            )
            .await?;
        if let Some(last) = rows.get(PAGE - 1) {
            self.after = Some((last.get(0)?, last.get(1)?));
        }
        let mut changes = Vec::new();
        for row in rows {
            let revision = row.get(0)?;
            if self.to.sees(revision) && !self.from.sees(revision) {
                changes.push(Change {
                    job_id: row.get(1)?,
                    deleted: row.get::<Option<i64>>(2)?.is_some(),
                });
            }
        }
        Ok(Some(changes))
    }

    /// Where the next round starts.
    pub fn end(self) -> Snapshot {
        self.to
    }
}

impl Store {
    pub async fn snapshot(&self) -> Result<Snapshot> {
        Ok(self.poll().await?.snapshot)
    }

    pub async fn poll(&self) -> Result<PollResult> {
        // The epoch is read first, so that a snapshot from before a failover is never labelled as after it.
        let epoch = self.epoch();
        let query = sql("
            SELECT revisions,
                   (SELECT number FROM jobs WHERE waits_for IN ('worker', 'memory') ORDER BY client LIMIT 1),
                   (SELECT number FROM jobs WHERE waits_for = 'cache' ORDER BY digits LIMIT 1)
            FROM snapshot");
        let rows = self.read().rows(query).await?;
        let row = rows.first().ok_or(sqlx::Error::RowNotFound)?;
        let text: &str = row.get(0)?;
        Ok(PollResult {
            snapshot: Snapshot::parse(text, epoch)
                .ok_or_else(|| Error::Failed(format!("{text:?} is not a snapshot")))?,
            runnable: row.get::<Option<i64>>(1)?.is_some(),
            answerable: row.get::<Option<i64>>(2)?.is_some(),
        })
    }
}

impl Tx {
    /// Forgets up to `limit` deletions that are over a day old, and returns how many.
    /// The newest change stays, because SQLite's snapshot is read from it.
    pub async fn forget_deletions(&mut self, limit: usize) -> Result<usize> {
        let query = sql("
            DELETE FROM changes WHERE job_id IN (
                SELECT job_id FROM changes
                WHERE deleted_at < (SELECT now FROM clock) - 86400000 AND revision + 0 < (SELECT max(revision) FROM changes)
                LIMIT $1 FOR UPDATE SKIP LOCKED)
            RETURNING revision");
        Ok(self.run(query.bind(limit)).await?.len())
    }
}
