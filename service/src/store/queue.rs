//! The `jobs` table as a queue.
//!
//! On PostgreSQL, a transaction takes its locks in this order: its own job, that job's units, named locks,
//! a running job to follow, and last its client's usage. It skips other jobs that are locked. The
//! exception is its job's followers, whose other writers take no further locks. A claim also keeps the lock on
//! a job that another node started while it looked, so two claims can deadlock. PostgreSQL then aborts
//! one, which tries again.

use std::time::Duration;

use ludolph_proto::v1::{JobSpec, JobState};

use super::jobs::{SELECT, micros, state_name};
use super::leases::{HELD, LEASE_MS, RESERVED};
use super::query::{Param, Query, sql};
use super::usage::{LAST_SERVED, USED};
use super::{JobRow, Reader, Result, Tx};

/// A job estimated below this on one thread is quick. The index `jobs_to_run_quickly` has the same bound.
pub const QUICK: Duration = Duration::from_secs(1);

/// Which queued jobs a worker takes.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub only_quick: bool,
    pub memory_bytes: u64,
    /// Set for a process that runs only its own jobs.
    pub owner: Option<&'a str>,
}

/// One client's jobs in a lane.
#[derive(Clone, Copy)]
pub struct ClaimFilter<'a> {
    pub lane: Lane<'a>,
    pub client: &'a str,
    /// The client is at its `max-running`, so only further units of its running jobs are taken.
    pub only_running: bool,
}

impl Lane<'_> {
    /// Spelt as in the indexes, so that both databases use them.
    fn waiting(self) -> &'static str {
        match self.only_quick {
            true => "waits_for IN ('worker', 'memory') AND cost_us < 1000000",
            false => "waits_for IN ('worker', 'memory')",
        }
    }
}

impl ClaimFilter<'_> {
    fn push_filter(self, mut query: Query, after: Option<&JobRow>) -> Query {
        query = match self.only_running {
            // Few jobs run and many may wait, so `|| ''` rules out the queue's index.
            true => query
                .push("WHERE state = 'running' AND client <> '' AND waits_for || '' = 'worker'"),
            false => query.push("WHERE ").push(self.lane.waiting()),
        };
        if self.only_running && self.lane.only_quick {
            query = query.push(" AND cost_us < 1000000");
        }
        query = query.push(" AND client = ").push_bind(self.client);
        query = match self.lane.owner {
            Some(owner) => query.push(" AND owner = ").push_bind(owner),
            None => query.push(" AND NOT ").push(RESERVED),
        };
        if let Some(row) = after {
            query = query
                .push(" AND (queue_rank, number) > ")
                .push_rows([place(row)]);
        }
        query
            .push(" AND memory_bytes <= ")
            .push_bind(self.lane.memory_bytes)
    }
}

fn place(row: &JobRow) -> [Param; 2] {
    [(-i64::from(row.spec().priority)).into(), row.number.into()]
}

impl Reader<'_> {
    pub async fn queue_length(&mut self) -> Result<u64> {
        self.number(sql("SELECT CAST(sum(jobs) AS BIGINT) FROM queue_length"))
            .await
    }

    /// The clients with jobs for the lane, the one that has lately used the least first. It takes one
    /// step in an index for each client, however many jobs they have.
    pub async fn waiting_clients(&mut self, lane: Lane<'_>) -> Result<Vec<String>> {
        let waiting = lane.waiting();
        let query = sql(format!(
            "WITH RECURSIVE waiting (name) AS (
                SELECT (SELECT client FROM jobs WHERE {waiting} ORDER BY client LIMIT 1)
                UNION ALL
                SELECT (SELECT client FROM jobs WHERE {waiting} AND client > name ORDER BY client LIMIT 1)
                FROM waiting WHERE name IS NOT NULL)
             SELECT name FROM waiting WHERE name IS NOT NULL
             ORDER BY CASE WHEN (SELECT count(name) FROM waiting) > 1 THEN {USED} END,
                      CASE WHEN (SELECT count(name) FROM waiting) > 1 THEN {LAST_SERVED} END, name"
        ));
        self.all(query, |row| row.get(0)).await
    }

    /// How many jobs a named client has in a state.
    pub async fn jobs_of_client(&mut self, client: &str, state: JobState) -> Result<u64> {
        let query =
            sql("SELECT count(*) FROM jobs WHERE client = $1 AND client <> '' AND state = '");
        self.number(query.push(state_name(state)).push("'").bind(client))
            .await
    }

    pub async fn unfinished_jobs_of(&mut self, owner: &str) -> Result<Vec<String>> {
        let query = sql("SELECT id FROM jobs WHERE state IN ('queued', 'running') AND owner = $1");
        self.all(query.bind(owner), |row| row.get(0)).await
    }
}

impl Tx {
    /// Locks the first job in the queue for this filter, passing over those up to `after`.
    pub async fn next_to_run(
        &mut self,
        filter: ClaimFilter<'_>,
        after: Option<&JobRow>,
    ) -> Result<Option<JobRow>> {
        let query = filter.push_filter(sql(SELECT), after);
        let query = query.push(" ORDER BY queue_rank, number LIMIT 1 FOR UPDATE SKIP LOCKED");
        self.read().first_job(query).await
    }

    /// Whether `next_to_run` came to `row` by skipping a job that waits for memory, which another
    /// worker has locked only to look at it. Starting `row` could starve that job.
    pub async fn skipped_a_starved_job(
        &mut self,
        filter: ClaimFilter<'_>,
        after: Option<&JobRow>,
        row: &JobRow,
    ) -> Result<bool> {
        if !self.is_postgres() || filter.lane.only_quick {
            return Ok(false);
        }
        let query = filter
            .push_filter(sql("SELECT number FROM jobs "), after)
            .push(" AND waits_for = 'memory' AND (queue_rank, number) < ")
            .push_rows([place(row)]);
        Ok(!self
            .run(query.push(" ORDER BY queue_rank, number LIMIT 1"))
            .await?
            .is_empty())
    }

    /// Takes the shortest jobs that wait for the cache to be read, and reserves them for a lease.
    ///
    /// The reservation only saves work: it is harmless for two nodes to answer the same job.
    pub async fn reserve_cache_hits(
        &mut self,
        owner: Option<&str>,
        limit: usize,
    ) -> Result<Vec<JobRow>> {
        let mut query = sql(SELECT)
            .push("WHERE waits_for = 'cache' AND NOT ")
            .push(RESERVED);
        if let Some(owner) = owner {
            query = query.push(" AND owner = ").push_bind(owner);
        }
        let query = query
            .push(" ORDER BY digits LIMIT ")
            .push_bind(limit)
            .push(" FOR UPDATE SKIP LOCKED");
        let mut rows = self.read().jobs(query).await?;
        let digits = |row: &JobRow| {
            let spec = row.spec();
            (spec.start, spec.digits, spec.radix, spec.value.clone())
        };
        let first = rows.first().map(digits);
        rows.retain(|row| Some(digits(row)) == first);
        for row in &rows {
            let query = sql(
                "UPDATE jobs SET reserved_until = (SELECT now FROM clock) + $1 WHERE number = $2",
            );
            self.run(query.bind(LEASE_MS).bind(row.number)).await?;
        }
        Ok(rows)
    }

    /// A running job with at least the spec's digits, but at most `max_digits` and `max_cost`.
    /// It cannot end before this transaction does, so it will see a follower that is added now.
    pub async fn running_prefix(
        &mut self,
        spec: &JobSpec,
        max_digits: u64,
        max_cost: Duration,
    ) -> Result<Option<String>> {
        let query = sql("
            SELECT id FROM jobs
            WHERE state = 'running' AND value = $1 AND radix = $2 AND digits BETWEEN $3 AND $4 AND cost_us <= $5
              AND start = 0
            ORDER BY digits LIMIT 1 FOR SHARE");
        self.read()
            .first(
                bind_digits(query, spec)
                    .bind(max_digits)
                    .bind(micros(max_cost)),
                |row| row.get(0),
            )
            .await
    }

    /// As `running_prefix`, for a job that computes just the spec's digits, by these algorithms. A command's
    /// job does not count while it has waiting units: if the command died between two, no lease would show it.
    pub async fn running_twin(
        &mut self,
        spec: &JobSpec,
        algorithm: &str,
        verify_with: &str,
    ) -> Result<Option<String>> {
        let query = sql("
            SELECT id FROM jobs
            WHERE state = 'running' AND value = $1 AND radix = $2 AND digits = $3
              AND algorithm = $4 AND $5 IN ('', verify_with) AND start = $6
              AND (waiting_units = 0 OR owner IS NULL)
            LIMIT 1 FOR SHARE");
        self.read()
            .first(
                bind_digits(query, spec)
                    .bind(algorithm)
                    .bind(verify_with)
                    .bind(spec.start),
                |row| row.get(0),
            )
            .await
    }

    /// Sends the queued jobs that this finished run answers to the cache.
    pub async fn answer_queued_jobs(&mut self, run: &JobRow) -> Result<()> {
        const START: &str = "
            UPDATE jobs SET waits_for = 'cache', leader = NULL, reserved_until = 0 WHERE number IN (
                SELECT number FROM jobs
                WHERE waits_for IN ('worker', 'memory', 'job') AND start = 0 AND value = $1 AND radix = $2 AND ";
        let prefixes = sql(START).push("reuse = 'prefix' AND digits <= $3 FOR UPDATE SKIP LOCKED)");
        self.run(bind_digits(prefixes, run.spec())).await?;
        let twins = sql(START)
            .push("reuse = 'run' AND digits = $3 AND algorithm IN ('', $4) AND verify_with IN ('', $5) FOR UPDATE SKIP LOCKED)");
        let twins = bind_digits(twins, run.spec())
            .bind(run.job.algorithm.as_str())
            .bind(run.spec().verify_with.as_str());
        self.execute(twins).await
    }

    /// Lets the jobs that waited for this one run themselves.
    pub async fn release_followers(&mut self, leader: &str) -> Result<()> {
        let query = sql("UPDATE jobs SET waits_for = 'worker', leader = NULL WHERE leader = $1");
        self.execute(query.bind(leader)).await
    }

    /// Notes which queued jobs are too large for every live worker.
    pub async fn mark_oversized_jobs(&mut self) -> Result<()> {
        let query = sql(format!(
            "UPDATE jobs SET waits_for = 'memory' WHERE number IN (
                SELECT number FROM jobs WHERE state = 'queued' AND waits_for = 'worker'
                  AND memory_bytes > (SELECT max(memory_bytes) FROM servers WHERE workers > 0 AND {HELD})
                FOR UPDATE SKIP LOCKED)"));
        self.execute(query).await
    }
}

fn bind_digits(query: Query, spec: &JobSpec) -> Query {
    query
        .bind(spec.value.as_str())
        .bind(spec.radix)
        .bind(spec.digits)
}
