//! The `jobs` table: counts, and the order of the queue, for people and for metrics.

use ludolph_proto::v1::JobState;

use super::jobs::{SELECT, state_name};
use super::query::sql;
use super::{JobRow, Reader, Result};

/// A client's unfinished work. It counts units, since each can use a worker.
pub struct Backlog {
    pub client: String,
    pub queued: u64,
    pub running: u64,
}

impl Reader<'_> {
    pub async fn backlogs(&mut self) -> Result<Vec<Backlog>> {
        let query = sql("
            SELECT client,
                   CAST(sum(CASE WHEN waits_for IN ('worker', 'memory') AND waiting_units > 0 THEN waiting_units
                                 WHEN state = 'queued' THEN 1 ELSE 0 END) AS BIGINT),
                   CAST(sum(CASE WHEN state = 'queued' THEN 0
                                 ELSE (SELECT count(holder) FROM units WHERE job = jobs.number) END) AS BIGINT)
            FROM jobs WHERE state IN ('queued', 'running') GROUP BY client ORDER BY client");
        self.all(query, |row| {
            Ok(Backlog {
                client: row.get(0)?,
                queued: row.unsigned(1)?,
                running: row.unsigned(2)?,
            })
        })
        .await
    }

    pub async fn oldest_queued_job(&mut self) -> Result<Option<JobRow>> {
        self.first_job(sql(SELECT).push("WHERE state = 'queued' ORDER BY number LIMIT 1"))
            .await
    }

    pub async fn count_jobs(&mut self, state: JobState) -> Result<u64> {
        let query = sql("SELECT count(*) FROM jobs WHERE state = '");
        self.number(query.push(state_name(state)).push("'")).await
    }

    /// The queued jobs that are furthest ahead among their clients', with each client's in order.
    /// Those that need no worker come last.
    pub async fn head_of_queue(&mut self, limit: usize) -> Result<Vec<JobRow>> {
        let query = sql(SELECT).push(
            "JOIN (
                SELECT number, waits_for IN ('job', 'cache') AS idle,
                       row_number() OVER (PARTITION BY client, waits_for IN ('job', 'cache') ORDER BY queue_rank, number) AS place
                FROM jobs WHERE state = 'queued' ORDER BY idle, place, number LIMIT $1
             ) AS head ON head.number = jobs.number
             ORDER BY idle, place, jobs.number",
        );
        self.jobs(query.bind(limit)).await
    }
}
