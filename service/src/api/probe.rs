//! What monitoring asks: whether this process is ready, and gauges of its build and of the database.

use std::sync::Arc;
use std::time::Duration;

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::{Registry, Unit};
use tokio::time::timeout;

use crate::error;
use crate::store::{Result, Store};
use crate::tasks::Tasks;
use crate::time::elapsed;
use crate::worker::Registration;

/// Twice this is well within the ten seconds that Prometheus gives a scrape.
const TIME_LIMIT: Duration = Duration::from_secs(3);

pub struct Probe {
    pub store: Store,
    pub tasks: Tasks,
    pub registration: Arc<Registration>,
}

impl Probe {
    /// Succeeds if calls can be answered now.
    pub async fn ready(&self) -> error::Result<()> {
        let ping = async { Ok(self.store.ping().await?) };
        self.tasks.shutdown.guard(ping).await
    }

    /// Adds the gauges as they are now. Those that cannot be read are left out.
    pub async fn read_gauges(&self, registry: &mut Registry) {
        let build = [
            ("version", env!("CARGO_PKG_VERSION")),
            ("commit", env!("BUILD_COMMIT")),
        ];
        let info = Family::<_, Gauge>::default();
        info.get_or_create(&build).set(1);
        registry.register("build_info", "The version of this process", info);
        let help = "The size of this process's swap files";
        count(
            registry,
            "swap_used_bytes",
            help,
            ludolph_engine::Swap::disk_in_use(),
        );
        let up = matches!(timeout(TIME_LIMIT, self.store.ping()).await, Ok(Ok(())));
        let writable = up && self.registration.can_write();
        let help = "Whether the database answers this process";
        count(registry, "database_up", help, up.into());
        let help = "Whether the database takes this process's writes";
        count(registry, "database_writable", help, writable.into());
        if up && let Ok(Err(error)) = timeout(TIME_LIMIT, self.read_contents(registry)).await {
            self.tasks.report("read the gauges", &error);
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
        let age = oldest.map_or(0.0, |row| elapsed(row.job.create_time).as_secs_f64());
        let help = "Age of the oldest queued job";
        registry.register_with_unit(
            "oldest_queued_job",
            help,
            Unit::Seconds,
            ConstGauge::new(age),
        );
        let workers = reader.worker_budgets().await?.len() as u64;
        let help = "Live processes that run jobs";
        count(registry, "worker_processes", help, workers);
        let digits = reader.cached_digits().await?;
        let help = "Digits in the cache, of all values";
        count(registry, "cached_digits", help, digits);
        Ok(())
    }
}

fn count(registry: &mut Registry, name: &str, help: &str, count: u64) {
    registry.register(name, help, ConstGauge::new(count));
}
