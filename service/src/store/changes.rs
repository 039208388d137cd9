//! The `changes` table: which jobs have changed since a reader last looked.
//!
//! Triggers keep one row for each job, with the revision that last changed it. A reader's place is a
//! [`Snapshot`], so it costs nothing however far behind the reader is, and it misses nothing even
//! where revisions commit out of order.

use super::query::sql;
use super::{Error, Reader, Result, Store, Tx, Wait};

const PAGE: usize = 500;

/// The revisions that were committed at some moment: all below `next`, but for those in flight.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Snapshot {
    next: i64,
    in_flight: Vec<i64>,
}

impl Snapshot {
    /// Reads PostgreSQL's `xmin:xmax:xip,xip`.
    fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split(':').skip(1);
        let next = parts.next()?.parse().ok()?;
        let in_flight = parts
            .next()?
            .split_terminator(',')
            .map(|id| id.parse().ok())
            .collect::<Option<_>>()?;
        Some(Self { next, in_flight })
    }

    fn sees(&self, revision: i64) -> bool {
        revision < self.next && !self.in_flight.contains(&revision)
    }
}

pub struct Change {
    pub job_id: String,
    /// The job's number, or none if it has been deleted.
    pub number: Option<i64>,
    pub wait: Option<Wait>,
}

/// The changes between two snapshots, page by page. A job that changes again meanwhile is left for the next round.
pub struct Changes {
    from: Snapshot,
    to: Snapshot,
    /// Where the next page starts, if there is one.
    after: Option<(i64, String)>,
}

impl Changes {
    pub async fn since(store: &Store, from: &Snapshot) -> Result<Self> {
        let to = store.read().snapshot().await?;
        let first = from
            .in_flight
            .iter()
            .copied()
            .filter(|&revision| to.sees(revision))
            .min()
            .unwrap_or(from.next);
        let after = (first < to.next).then(|| (first, String::new()));
        Ok(Self {
            from: from.clone(),
            to,
            after,
        })
    }

    pub async fn next_page(&mut self, store: &Store) -> Result<Option<Vec<Change>>> {
        let Some((revision, job_id)) = self.after.take() else {
            return Ok(None);
        };
        let query = sql("
            SELECT revision, job_id,
                   (SELECT number FROM jobs WHERE id = job_id), (SELECT waits_for FROM jobs WHERE id = job_id)
            FROM changes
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
                    number: row.get(2)?,
                    wait: Wait::decode(row.get(3)?, None),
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

impl Reader<'_> {
    pub async fn snapshot(&mut self) -> Result<Snapshot> {
        let text: Option<String> = self
            .first(sql("SELECT revisions FROM snapshot"), |row| row.get(0))
            .await?;
        text.as_deref()
            .and_then(Snapshot::parse)
            .ok_or_else(|| Error::Failed(format!("{text:?} is not a snapshot")))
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
