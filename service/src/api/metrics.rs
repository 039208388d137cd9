//! Counts and times of RPCs. No label is text of a caller's choice, so they are bounded.

use std::time::Instant;

use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use tonic::{Code, Status};

use super::slots::Open;
use crate::calls::Caller;
use crate::error::Reason;

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct RpcLabels {
    rpc: &'static str,
    code: String,
}

#[derive(Clone)]
pub struct RpcMetrics {
    calls: Family<RpcLabels, Counter>,
    seconds: Family<[(&'static str, &'static str); 1], Histogram>,
    streams: Gauge,
    limits: Family<[(&'static str, String); 2], Counter>,
}

impl Default for RpcMetrics {
    fn default() -> Self {
        let limits = Family::default();
        // A series that starts at zero lets `increase` see its first step.
        drop(limits.get_or_create(&[
            ("reason", Reason::QueueFull.to_string()),
            ("client", String::new()),
        ]));
        Self {
            limits,
            calls: Family::default(),
            // From a quarter of a millisecond to just past the longest poll.
            seconds: Family::new_with_constructor(|| {
                Histogram::new(exponential_buckets(0.000_25, 4.0, 10))
            }),
            streams: Gauge::default(),
        }
    }
}

impl RpcMetrics {
    pub fn register(&self, registry: &mut Registry) {
        let Self {
            calls,
            seconds,
            streams,
            limits,
        } = self.clone();
        registry.register("rpcs", "Finished calls, over gRPC and HTTP", calls);
        registry.register(
            "rpc_duration_seconds",
            "Time to answer a unary call",
            seconds,
        );
        registry.register("open_streams", "Open streams and long polls", streams);
        registry.register("limits_hit", "Calls refused by a limit or a quota", limits);
    }

    pub fn begin(&self, rpc: &'static str) -> Call {
        Call {
            metrics: self.clone(),
            rpc,
            client: String::new(),
            started: Instant::now(),
            code: Code::Cancelled,
        }
    }

    pub fn open_stream(&self) -> Open {
        Open::new(&self.streams)
    }
}

/// A call under way. One that is dropped before its end was left by its caller.
pub struct Call {
    metrics: RpcMetrics,
    rpc: &'static str,
    client: String,
    started: Instant,
    code: Code,
}

impl Call {
    pub fn by(mut self, caller: &Caller) -> Self {
        self.client.clone_from(&caller.client);
        self
    }

    pub fn timed(self) -> Self {
        let (labels, seconds) = ([("rpc", self.rpc)], self.started.elapsed().as_secs_f64());
        self.metrics.seconds.get_or_create(&labels).observe(seconds);
        self
    }

    pub fn end(mut self, failure: Option<&Status>) {
        self.code = failure.map_or(Code::Ok, Status::code);
        if let (Code::Internal | Code::DataLoss, Some(status)) = (self.code, failure) {
            tracing::error!(rpc = self.rpc, cause = status.message(), "a call failed");
        }
        if let (Code::ResourceExhausted, Some(status)) = (self.code, failure) {
            let reason = Reason::of(status).unwrap_or(Reason::Internal).to_string();
            let labels = [("reason", reason), ("client", self.client.clone())];
            self.metrics.limits.get_or_create(&labels).inc();
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let (rpc, code) = (self.rpc, format!("{:?}", self.code));
        let client = Some(&self.client).filter(|name| !name.is_empty());
        tracing::debug!(rpc, code, client, elapsed = ?self.started.elapsed(), "call ended");
        self.metrics
            .calls
            .get_or_create(&RpcLabels { rpc, code })
            .inc();
    }
}
