//! `grpc.health.v1`, which follows the service's readiness.

use std::time::Duration;

use ludolph_proto::v1::{digit_service_server, job_service_server};
use tokio_util::sync::CancellationToken;
use tonic_health::ServingStatus;
use tonic_health::pb::health_server::{Health, HealthServer};

use crate::jobs::Service;

/// The empty name stands for the whole server.
const NAMES: [&str; 3] = [
    "",
    job_service_server::SERVICE_NAME,
    digit_service_server::SERVICE_NAME,
];

/// One task asks the database, so that checks and watchers, which need no token, cost it nothing.
pub async fn health_service(
    service: Service,
    stop: CancellationToken,
) -> HealthServer<impl Health> {
    let (mut reporter, server) = tonic_health::server::health_reporter();
    let report = {
        let reporter = reporter.clone();
        async move |status| {
            for name in NAMES {
                reporter.set_service_status(name, status).await;
            }
        }
    };
    report(ServingStatus::Serving).await;
    tokio::spawn(async move {
        let follow = async {
            let mut last = ServingStatus::Serving;
            loop {
                tokio::time::sleep(Duration::from_secs(1)).await;
                let status = match service.ready().await {
                    Ok(()) => ServingStatus::Serving,
                    Err(_) => ServingStatus::NotServing,
                };
                // The reporter wakes watchers even when nothing changed.
                if std::mem::replace(&mut last, status) != status {
                    report(status).await;
                }
            }
        };
        stop.run_until_cancelled(follow).await;
        report(ServingStatus::NotServing).await;
        // This ends the watchers' streams, after their last message.
        for name in NAMES {
            reporter.clear_service_status(name).await;
        }
    });
    server
}
