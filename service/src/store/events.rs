//! The `events` table, which holds the timings too.

use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{Event, Job};

use super::query::{Param, sql};
use super::{Error, Reader, Result, Tx, record};
use crate::time::now;

/// By the job's id: after a failover, its number may be another job's.
const SELECT: &str = "SELECT record FROM events WHERE job = (SELECT number FROM jobs WHERE id = $1) AND sequence > $2 ";

impl Reader<'_> {
    /// A job's first `limit` events after the sequence `after`.
    pub async fn events(&mut self, job: &str, after: u64, limit: usize) -> Result<Vec<Event>> {
        let query = sql(SELECT).push("ORDER BY sequence LIMIT $3");
        self.all(query.bind(job).bind(after).bind(limit), |row| {
            row.message(0)
        })
        .await
    }

    /// A job's last `limit` events after the sequence `after`, in order.
    pub async fn latest_events(
        &mut self,
        job: &str,
        after: u64,
        limit: usize,
    ) -> Result<Vec<Event>> {
        let query = sql(SELECT).push("ORDER BY sequence DESC LIMIT $3");
        let mut events = self
            .all(query.bind(job).bind(after).bind(limit), |row| {
                row.message(0)
            })
            .await?;
        events.reverse();
        Ok(events)
    }

    /// The job as of its last change of state, up to the sequence `last`.
    pub(super) async fn job_from_events(&mut self, job: i64, last: u64) -> Result<Job> {
        let query = sql("
            SELECT record FROM events WHERE job = $1 AND sequence <= $2 AND kind = 'job'
            ORDER BY sequence DESC LIMIT 1");
        let event: Option<Event> = self
            .first(query.bind(job).bind(last), |row| row.message(0))
            .await?;
        match event.and_then(|event| event.kind) {
            Some(Kind::Job(job)) => Ok(job),
            _ => Err(Error::Damaged(format!("job number {job} has no events"))),
        }
    }

    /// As `events`, but only those that are rows of timings.
    pub async fn iteration_events(
        &mut self,
        job: &str,
        after: u64,
        limit: usize,
    ) -> Result<Vec<Event>> {
        let query = sql(SELECT).push("AND kind = 'iteration' ORDER BY sequence LIMIT $3");
        self.all(query.bind(job).bind(after).bind(limit), |row| {
            row.message(0)
        })
        .await
    }
}

impl Tx {
    pub(super) async fn insert_events(
        &mut self,
        job: i64,
        first_sequence: u64,
        events: Vec<Kind>,
    ) -> Result<()> {
        let time = Some(now());
        let mut left = events.len();
        let mut rows = (first_sequence..)
            .zip(events)
            .map(|(sequence, kind)| -> [Param; 4] {
                let name = match kind {
                    Kind::Job(_) => "job",
                    Kind::Progress(_) => "progress",
                    Kind::Iteration(_) => "iteration",
                };
                let event = Event {
                    sequence,
                    time,
                    kind: Some(kind),
                };
                [
                    job.into(),
                    sequence.into(),
                    name.into(),
                    record::seal(&event).into(),
                ]
            });
        while left > 0 {
            // Powers of two, so that there are few statements to prepare.
            let count = 1 << left.min(64).ilog2();
            let query = sql("INSERT INTO events (job, sequence, kind, record) VALUES ");
            let query = query.push_rows(rows.by_ref().take(count));
            self.run(query).await?;
            left -= count;
        }
        Ok(())
    }
}
