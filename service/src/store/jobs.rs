//! The `jobs` table: one job at a time.
//!
//! A job is stored whole, as the API's `Job` message. The other columns repeat what queries look
//! for, and hold what only the service needs to know.

use std::time::Duration;

use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{Job, JobSpec, JobState};

use super::leases::LEASE_MS;
use super::query::{Param, Query, Row, sql};
use super::{Error, Reader, Result, Tx, record};

/// The columns that [`JobRow::decode`] reads.
pub(super) const SELECT: &str = "
    SELECT jobs.number, jobs.record, jobs.waits_for, jobs.leader, jobs.failed_checks, jobs.last_event,
           jobs.attempt_event, jobs.iterations, jobs.source,
           (SELECT origin.number FROM jobs AS origin WHERE origin.id = jobs.source) AS source_number,
           jobs.request_id, jobs.client, jobs.start, jobs.trace, jobs.waiting_units, jobs.verify_with, jobs.max_running,
           CASE WHEN jobs.max_running IS NOT NULL AND (jobs.state = 'queued' OR EXISTS (
               SELECT 1 FROM units WHERE job = jobs.number AND holder IS NOT NULL)) THEN (
               SELECT count(*) FROM jobs AS own LEFT JOIN units ON job = own.number AND holder IS NOT NULL
               WHERE own.client = jobs.client AND own.client <> '' AND own.state = 'running'
           ) END AS own_workers,
           jobs.ended_at
    FROM jobs ";

/// What a queued job waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wait {
    Worker,
    Memory,
    /// The running job with this id will answer it.
    Job(String),
    /// The cache has its digits, which are yet to be read.
    Cache,
}

/// What may answer a job in place of running it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reuse {
    /// Any result that is long enough.
    Prefix,
    /// A run of the same algorithm, with the same checks, to the same length.
    Run,
    Never,
}

#[derive(Clone, Debug, Default)]
pub struct JobRow {
    /// Grows with each job, so it orders them by age.
    pub number: i64,
    pub job: Job,
    /// When it had ended as the row was read, by the database's clock.
    pub ended_at: Option<i64>,
    /// Set while the job is queued, or is running and has units that wait.
    pub wait: Option<Wait>,
    /// How many of its attempts have failed a check.
    pub failed_checks: u32,
    pub last_event: u64,
    /// The last event before the latest attempt.
    pub attempt_event: u64,
    /// How many rows of timings the latest attempt has stored.
    pub iterations: usize,
    /// For a job that the cache answered, the job that did the work. Empty if that was gone by then.
    pub source: Option<String>,
    /// The W3C `traceparent` of its submit, or empty.
    pub trace: String,
    /// How many of its units wait for a worker.
    pub waiting_units: u32,
    /// How many workers its client's jobs may have at once. A running job counts for at least one.
    pub max_running: Option<u64>,
    /// When the row was read, the client was at that limit, so the job could get no further worker.
    pub at_quota: bool,
    /// The algorithm that verifies it, or empty. For far digits, the spec may leave that to the default.
    pub verify_with: String,
}

/// What is stored once, with a new job.
pub struct NewJob<'a> {
    pub reuse: Reuse,
    /// The estimated time on one thread, which means the same to every node.
    pub cost: Duration,
    /// The estimated memory on one thread, which is the least that any worker needs.
    pub memory_bytes: u64,
    /// The command that will run it. Servers leave the job to that command for the length of a lease.
    pub owner: Option<&'a str>,
}

pub fn is_final(state: JobState) -> bool {
    matches!(
        state,
        JobState::Succeeded | JobState::Failed | JobState::Cancelled
    )
}

pub(super) fn state_name(state: JobState) -> &'static str {
    match state {
        JobState::Unspecified => "unspecified",
        JobState::Queued => "queued",
        JobState::Running => "running",
        JobState::Succeeded => "succeeded",
        JobState::Failed => "failed",
        JobState::Cancelled => "cancelled",
    }
}

pub(super) fn micros(time: Duration) -> u64 {
    time.as_micros().try_into().unwrap_or(u64::MAX)
}

impl Wait {
    fn decode(name: Option<&str>, leader: Option<String>) -> Option<Self> {
        name.map(|name| match name {
            "memory" => Self::Memory,
            "job" => Self::Job(leader.unwrap_or_default()),
            "cache" => Self::Cache,
            _ => Self::Worker,
        })
    }

    fn columns(&self) -> (&'static str, Option<&str>) {
        match self {
            Self::Worker => ("worker", None),
            Self::Memory => ("memory", None),
            Self::Job(leader) => ("job", Some(leader)),
            Self::Cache => ("cache", None),
        }
    }

    fn reason(&self) -> String {
        match self {
            Self::Worker => "waiting for a worker".into(),
            Self::Memory => "waiting for memory".into(),
            Self::Job(leader) => format!("waiting for job {leader}, which will answer it"),
            Self::Cache => "reading the cached digits".into(),
        }
    }
}

impl JobRow {
    fn decode(row: &Row, job: Job) -> Result<Self> {
        let max_running = row.get::<Option<i64>>(16)?.map(i64::cast_unsigned);
        let running = row.get::<Option<i64>>(17)?.map(i64::cast_unsigned);
        let mut this = Self {
            number: row.get(0)?,
            job,
            ended_at: row.get(18)?,
            wait: None,
            failed_checks: row.unsigned(4)?,
            last_event: row.unsigned(5)?,
            attempt_event: row.unsigned(6)?,
            iterations: row.unsigned(7)?,
            source: row.get(8)?,
            trace: row.get(13)?,
            waiting_units: row.unsigned(14)?,
            max_running,
            at_quota: running.is_some() && running >= max_running,
            verify_with: row.get(15)?,
        };
        let Some(spec) = &mut this.job.spec else {
            return Err(Error::Damaged(format!(
                "job number {} has no spec",
                this.number
            )));
        };
        // A record that version 0.1.0 wrote lacks these.
        spec.start = row.unsigned(12)?;
        this.job.request_id = row.get::<Option<String>>(10)?.unwrap_or_default();
        this.job.client = row.get(11)?;
        this.set_wait(Wait::decode(row.get(2)?, row.get(3)?));
        if let (Some(result), None) = (&mut this.job.result, row.get::<Option<i64>>(9)?) {
            result.source_job_id.clear();
        }
        Ok(this)
    }

    pub fn spec(&self) -> &JobSpec {
        self.job
            .spec
            .as_ref()
            .expect("a job is neither stored nor loaded without a spec")
    }

    pub fn set_wait(&mut self, wait: Option<Wait>) {
        self.job.wait_reason = match (&wait, self.max_running) {
            _ if self.job.state() == JobState::Running => String::new(),
            (Some(Wait::Worker | Wait::Memory), Some(most)) if self.at_quota => {
                format!("waiting for its client's other jobs: max-running is {most}")
            }
            _ => wait.as_ref().map(Wait::reason).unwrap_or_default(),
        };
        self.wait = wait;
    }

    /// Binds, as `$1` to `$12`, the columns that change in a job's life.
    fn bind_state(&self, query: Query) -> Query {
        let (waits_for, leader) = self.wait.as_ref().map(Wait::columns).unzip();
        let algorithm = if self.job.algorithm.is_empty() {
            &self.spec().algorithm
        } else {
            &self.job.algorithm
        };
        query
            .bind(state_name(self.job.state()))
            .bind(algorithm.as_str())
            .bind(waits_for)
            .bind(leader.flatten())
            .bind(self.source.as_deref())
            .bind(self.job.attempt)
            .bind(self.failed_checks)
            .bind(self.last_event)
            .bind(self.attempt_event)
            .bind(self.iterations)
            .bind(record::seal(&self.job))
            .bind(self.waiting_units)
    }
}

impl Reader<'_> {
    /// Runs a query that starts with [`SELECT`]. A damaged record must not block the queue or a
    /// listing, so the job's events stand in for it: they lack only its latest progress.
    pub(super) async fn jobs(&mut self, query: Query) -> Result<Vec<JobRow>> {
        let mut jobs = Vec::new();
        for row in self.rows(query).await? {
            let job = match row.message(1) {
                Err(Error::Damaged(_)) => {
                    let job = self.job_from_events(row.get(0)?, row.unsigned(5)?).await?;
                    tracing::error!(
                        id = job.id,
                        "a job's record is damaged; its events stand in"
                    );
                    job
                }
                job => job?,
            };
            jobs.push(JobRow::decode(&row, job)?);
        }
        Ok(jobs)
    }

    pub(super) async fn first_job(&mut self, query: Query) -> Result<Option<JobRow>> {
        Ok(self.jobs(query).await?.into_iter().next())
    }

    pub async fn job(&mut self, id: &str) -> Result<Option<JobRow>> {
        self.first_job(sql(SELECT).push("WHERE id = $1").bind(id))
            .await
    }

    pub async fn job_for_request(&mut self, client: &str, id: &str) -> Result<Option<JobRow>> {
        let query = sql(SELECT).push("WHERE request_id = $1 AND client = $2");
        self.first_job(query.bind(id).bind(client)).await
    }

    /// A stored job that computed just these digits with `algorithm`, and with the spec's `verify_with`, if any.
    pub async fn earlier_run(&mut self, spec: &JobSpec, algorithm: &str) -> Result<Option<JobRow>> {
        let query = sql(SELECT).push(
            "WHERE state = 'succeeded' AND source IS NULL
               AND value = $1 AND radix = $2 AND digits = $3 AND algorithm = $4 AND start = 0",
        );
        let mut query = query
            .bind(spec.value.as_str())
            .bind(spec.radix)
            .bind(spec.digits)
            .bind(algorithm);
        if !spec.verify_with.is_empty() {
            query = query
                .push(" AND verify_with = ")
                .push_bind(spec.verify_with.as_str());
        }
        self.first_job(query.push(" LIMIT 1")).await
    }
}

impl Tx {
    /// Reads a job, and keeps others from changing it until this transaction ends.
    pub async fn lock_job(&mut self, id: &str) -> Result<Option<JobRow>> {
        self.read()
            .first_job(sql(SELECT).push("WHERE id = $1 FOR UPDATE").bind(id))
            .await
    }

    /// The same, unless another transaction has locked the job.
    pub async fn try_lock_job(&mut self, id: &str) -> Result<Option<JobRow>> {
        let query = sql(SELECT).push("WHERE id = $1 FOR UPDATE SKIP LOCKED");
        self.read().first_job(query.bind(id)).await
    }

    /// Stores a new job with its first event, and fills in its number.
    pub async fn insert_job(&mut self, row: &mut JobRow, new: &NewJob<'_>) -> Result<()> {
        row.last_event = 1;
        let spec = row.spec();
        let reuse = match new.reuse {
            Reuse::Prefix => "prefix",
            Reuse::Run => "run",
            Reuse::Never => "never",
        };
        let reserved = new.owner.is_some() && row.wait == Some(Wait::Worker);
        let query = sql("
            INSERT INTO jobs (state, algorithm, waits_for, leader, source, attempt, failed_checks, last_event,
                              attempt_event, iterations, record, waiting_units, id, request_id, value, radix,
                              digits, verify_with, reuse, queue_rank, cost_us, memory_bytes, owner, start, client,
                              max_running, trace, reserved_until, ended_at)
            SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, nullif($14, ''), $15, $16, $17, $18, $19,
                   $20, $21, $22, $23, $24, $25, $26, $27, coalesce(now + $28, 0),
                   CASE WHEN $1 <> 'queued' THEN now END
            FROM clock
            RETURNING number");
        let query = row
            .bind_state(query)
            .bind(row.job.id.as_str())
            .bind(row.job.request_id.as_str())
            .bind(spec.value.as_str())
            .bind(spec.radix)
            .bind(spec.digits)
            .bind(row.verify_with.as_str())
            .bind(reuse)
            .bind(-i64::from(spec.priority))
            .bind(micros(new.cost))
            .bind(new.memory_bytes)
            .bind(new.owner)
            .bind(spec.start)
            .bind(row.job.client.as_str())
            .bind(row.max_running)
            .bind(row.trace.as_str())
            .bind(Param::Integer(reserved.then_some(LEASE_MS)));
        row.number = self.read().number(query).await?.cast_signed();

        if !row.job.labels.is_empty() {
            let labels = row
                .job
                .labels
                .iter()
                .map(|(key, value)| [row.number.into(), format!("{key}={value}").into()]);
            self.run(sql("INSERT INTO labels (job, label) VALUES ").push_rows(labels))
                .await?;
        }
        self.insert_events(row.number, 1, vec![Kind::Job(row.job.clone())])
            .await
    }

    /// Stores a locked job as it now is, with these new events.
    pub async fn save_job(&mut self, row: &mut JobRow, events: Vec<Kind>) -> Result<()> {
        let first_event = row.last_event + 1;
        row.last_event += events.len() as u64;
        let query = sql("
            UPDATE jobs
            SET state = $1, algorithm = $2, waits_for = $3, leader = $4, source = $5, attempt = $6, failed_checks = $7,
                last_event = $8, attempt_event = $9, iterations = $10, record = $11, waiting_units = $12, reserved_until = 0,
                ended_at = CASE WHEN $1 NOT IN ('queued', 'running') THEN (SELECT now FROM clock) END
            WHERE number = $13");
        self.run(row.bind_state(query).bind(row.number)).await?;
        self.insert_events(row.number, first_event, events).await
    }

    /// Its labels and events go with it.
    pub async fn delete_job(&mut self, number: i64) -> Result<()> {
        self.execute(sql("DELETE FROM jobs WHERE number = $1").bind(number))
            .await
    }

    /// Deletes up to `limit` jobs that ended more than `age` ago, and returns how many.
    pub async fn delete_old_jobs(&mut self, age: Duration, limit: usize) -> Result<usize> {
        let query = sql("
            DELETE FROM jobs WHERE number IN (
                SELECT number FROM jobs WHERE ended_at < (SELECT now FROM clock) - $1
                ORDER BY ended_at LIMIT $2 FOR UPDATE SKIP LOCKED)
            RETURNING number");
        Ok(self
            .run(query.bind(micros(age) / 1000).bind(limit))
            .await?
            .len())
    }
}
