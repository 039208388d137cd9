//! `grpc.health.v1`, which follows the service's readiness.

use std::time::Duration;

use ludolph_engine::quote;
use ludolph_proto::v1::{digit_service_server, evaluate_service_server, job_service_server};
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::{Request, Response};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_server::{Health, HealthServer};
use tonic_health::pb::{HealthCheckRequest, HealthCheckResponse};

use super::{Api, MAX_REQUEST_BYTES, Reply, Slots, Stream, open};
use crate::error::{Error, Reason};

/// The empty name stands for the whole server.
const NAMES: [&str; 4] = [
    "",
    job_service_server::SERVICE_NAME,
    digit_service_server::SERVICE_NAME,
    evaluate_service_server::SERVICE_NAME,
];

/// tonic-health's own server has no limit on watchers, and refuses to watch an unknown name.
struct Readiness {
    status: watch::Receiver<ServingStatus>,
    /// These are counted apart from other streams, so that callers without a token cannot use those up.
    watchers: Slots,
}

impl Api {
    /// One task asks the database, so that checks and watchers cost it nothing.
    pub fn health(&self, stop: CancellationToken) -> HealthServer<impl Health + use<>> {
        let (report, status) = watch::channel(ServingStatus::Serving);
        let api = self.clone();
        tokio::spawn(async move {
            let follow = async {
                loop {
                    tokio::time::sleep(Duration::from_secs(1)).await;
                    let now = match api.probe().ready().await {
                        Ok(()) => ServingStatus::Serving,
                        Err(_) => ServingStatus::NotServing,
                    };
                    report.send_if_modified(|last| std::mem::replace(last, now) != now);
                }
            };
            stop.run_until_cancelled(follow).await;
            report.send_replace(ServingStatus::NotServing);
        });
        let watchers = Slots::new(self.0.streams.limit, "health watchers");
        HealthServer::new(Readiness { status, watchers })
            .max_decoding_message_size(MAX_REQUEST_BYTES)
            .accept_compressed(Gzip)
            .accept_compressed(Zstd)
    }
}

#[tonic::async_trait]
impl Health for Readiness {
    async fn check(&self, request: Request<HealthCheckRequest>) -> Reply<HealthCheckResponse> {
        let name = request.into_inner().service;
        if !NAMES.contains(&name.as_str()) {
            let message = format!("there is no service {}", quote(&name));
            return Err(Error::new(Reason::UnknownRoute, message).into());
        }
        let status = (*self.status.borrow()).into();
        Ok(Response::new(HealthCheckResponse { status }))
    }

    type WatchStream = Stream<HealthCheckResponse>;

    async fn watch(&self, request: Request<HealthCheckRequest>) -> Reply<Self::WatchStream> {
        let (caller, request) = open(request);
        let slot = self.watchers.take(&caller)?;
        let known = NAMES.contains(&request.service.as_str());
        let mut changes = self.status.clone();
        changes.mark_changed();
        Ok(Response::new(Box::pin(async_stream::stream! {
            let _slot = slot;
            while changes.changed().await.is_ok() {
                let status = if known { *changes.borrow() } else { ServingStatus::ServiceUnknown };
                yield Ok(HealthCheckResponse { status: status.into() });
            }
            yield Err(crate::error::Error::shutting_down().into());
        })))
    }
}
