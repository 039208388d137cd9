//! Prometheus gauges of the build and of the database. Every node that can read the latter reports the same.

use std::time::Duration;

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::{Registry, Unit};
use tokio::time::timeout;

use super::Service;
use crate::node::metrics::seconds_between;
use crate::store::{Result, now};

/// Twice this is well within the ten seconds that Prometheus gives a scrape.
const PATIENCE: Duration = Duration::from_secs(3);

impl Service {
    /// Adds the gauges as they are now. Those that cannot be read are left out.
    pub async fn read_gauges(&self, registry: &mut Registry) {
        let build = [
            ("version", env!("CARGO_PKG_VERSION")),
            ("commit", env!("BUILD_COMMIT")),
        ];
        let info = Family::<_, Gauge>::default();
        info.get_or_create(&build).set(1);
        registry.register("build_info", "The version of this process", info);
        let up = matches!(timeout(PATIENCE, self.store.ping()).await, Ok(Ok(())));
        let writable = up && self.worker.can_write();
        count(
            registry,
            "database_up",
            "Whether the database answers this process",
            up.into(),
        );
        count(
            registry,
            "database_writable",
            "Whether the database takes this process's writes",
            writable.into(),
        );
        if up && let Ok(Err(error)) = timeout(PATIENCE, self.read_contents(registry)).await {
            self.setback("read the gauges", &error);
        }
    }

    async fn read_contents(&self, registry: &mut Registry) -> Result<()> {
        let mut reader = self.store.read();
        let by_client = || Family::<[(&str, String); 1], Gauge>::default();
        let (queued, running) = (by_client(), by_client());
        let backlogs = reader.backlogs().await?;
        for backlog in &backlogs {
            let label = [("client", backlog.client.clone())];
            queued.get_or_create(&label).set(backlog.queued as i64);
            running.get_or_create(&label).set(backlog.running as i64);
        }
        let help = "Queued jobs in the database, with each range of far digits as one";
        let total = backlogs.iter().map(|backlog| backlog.queued).sum();
        count(registry, "jobs_queued", help, total);
        registry.register("client_jobs_queued", help, queued);
        let help = "Running jobs in the database, with each range of far digits as one";
        let total = backlogs.iter().map(|backlog| backlog.running).sum();
        count(registry, "jobs_running", help, total);
        registry.register("client_jobs_running", help, running);
        let oldest = reader.oldest_queued_job().await?;
        let age = seconds_between(oldest.and_then(|row| row.job.create_time), now());
        let help = "Age of the oldest queued job";
        registry.register_with_unit(
            "oldest_queued_job",
            help,
            Unit::Seconds,
            ConstGauge::new(age),
        );
        let workers = reader.worker_budgets().await?.len() as u64;
        count(
            registry,
            "worker_processes",
            "Live processes that run jobs",
            workers,
        );
        let digits = reader.cached_digits().await?;
        count(
            registry,
            "cached_digits",
            "Digits in the cache, of all values",
            digits,
        );
        Ok(())
    }
}

fn count(registry: &mut Registry, name: &str, help: &str, count: u64) {
    registry.register(name, help, ConstGauge::new(count));
}
