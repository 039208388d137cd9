//! Prometheus metrics of what this process has done with jobs.

use ludolph_proto::v1::{Job, JobState};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Registry, Unit};

use super::spans;
use crate::store::JobRow;
use crate::time::{duration, elapsed};

type Label<V> = [(&'static str, V); 1];

pub struct JobMetrics {
    submitted: Counter,
    finished: Family<Label<&'static str>, Counter>,
    client_submitted: Family<Label<String>, Counter>,
    client_finished: Family<[(&'static str, String); 2], Counter>,
    cache_hits: Counter,
    worker_deaths: Counter,
    failed_checks: Counter,
    parts: Family<Label<&'static str>, Counter>,
    wait: Histogram,
    phases: Family<Label<String>, Histogram>,
}

/// From a millisecond to over an hour.
fn seconds() -> Histogram {
    Histogram::new(exponential_buckets(0.001, 4.0, 12))
}

impl Default for JobMetrics {
    fn default() -> Self {
        let finished = Family::<Label<&'static str>, Counter>::default();
        // A series that starts at zero lets `increase` see its first step.
        for state in ["succeeded", "failed", "cancelled"] {
            drop(finished.get_or_create(&[("state", state)]));
        }
        let parts = Family::<Label<&'static str>, Counter>::default();
        for outcome in ["stored", "skipped", "restored", "unusable"] {
            drop(parts.get_or_create(&[("outcome", outcome)]));
        }
        Self {
            submitted: Counter::default(),
            finished,
            client_submitted: Family::default(),
            client_finished: Family::default(),
            cache_hits: Counter::default(),
            worker_deaths: Counter::default(),
            failed_checks: Counter::default(),
            parts,
            wait: seconds(),
            phases: Family::new_with_constructor(seconds),
        }
    }
}

impl JobMetrics {
    pub fn submitted(&self, job: &Job) {
        self.submitted.inc();
        let label = [("client", job.client.clone())];
        self.client_submitted.get_or_create(&label).inc();
    }

    pub fn started(&self, job: &Job) {
        if job.attempt == 1 {
            self.wait.observe(elapsed(job.create_time).as_secs_f64());
        }
    }

    pub fn worker_died(&self) {
        self.worker_deaths.inc();
    }

    pub fn check_failed(&self) {
        self.failed_checks.inc();
    }

    pub fn part(&self, outcome: &'static str) {
        self.parts.get_or_create(&[("outcome", outcome)]).inc();
    }

    /// Counts and traces the end of a job, once that is committed.
    pub fn ended(&self, row: &JobRow) {
        self.count_end(&row.job);
        spans::ended(row);
    }

    pub fn count_end(&self, job: &Job) {
        let state = match job.state() {
            JobState::Succeeded => "succeeded",
            JobState::Cancelled => "cancelled",
            _ => "failed",
        };
        self.finished.get_or_create(&[("state", state)]).inc();
        let labels = [("client", job.client.clone()), ("state", state.into())];
        self.client_finished.get_or_create(&labels).inc();
        let Some(result) = &job.result else { return };
        self.cache_hits.inc_by(result.cached.into());
        for phase in &result.phases {
            let time = phase.duration.and_then(duration).unwrap_or_default();
            let name = spans::phase_name(&phase.phase);
            self.phases
                .get_or_create(&[("phase", name.into())])
                .observe(time.as_secs_f64());
        }
    }

    pub fn register(&self, registry: &mut Registry) {
        let help = "Jobs that this process accepted";
        registry.register("jobs_submitted", help, self.submitted.clone());
        let help = "Jobs that this process answered from the cache";
        registry.register("cache_hits", help, self.cache_hits.clone());
        let help = "Expired leases that this process found";
        registry.register("worker_deaths", help, self.worker_deaths.clone());
        let help = "Attempts in this process whose digits failed a check";
        registry.register("failed_checks", help, self.failed_checks.clone());
        let help = "Jobs that this process brought to an end";
        registry.register("jobs_finished", help, self.finished.clone());
        let help = "Jobs that this process accepted, by client";
        registry.register("client_jobs_submitted", help, self.client_submitted.clone());
        let help = "Jobs that this process brought to an end, by client";
        registry.register("client_jobs_finished", help, self.client_finished.clone());
        let help = "Parts of computations, by what this process did with them";
        registry.register("parts", help, self.parts.clone());
        let help = "Time from a job's submit to its first attempt";
        registry.register_with_unit("job_wait", help, Unit::Seconds, self.wait.clone());
        let help = "Time in each phase of a job that succeeded";
        registry.register_with_unit("job_phase", help, Unit::Seconds, self.phases.clone());
    }
}
