//! Traces, exported over OTLP if the `OTEL_*` variables ask for that.
//!
//! A span names its parent by a W3C `traceparent`. That text is stored with a job, so the job's spans
//! join the submit's trace on whichever node makes them.

mod collector;
mod export;
mod settings;

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::{Duration, SystemTime};

use heck::ToShoutySnakeCase;
pub use opentelemetry::KeyValue;
use opentelemetry::global::{self, BoxedSpan, BoxedTracer};
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::noop::NoopTracer;
use opentelemetry::trace::{Span as _, SpanBuilder, SpanKind, Status, TraceContextExt};
use opentelemetry::{Context, Value};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;
use tonic::Code;

use crate::error::Reason;

pub const HEADER: &str = "traceparent";
/// How long a server that stops waits for the collector.
const LAST_EXPORT: Duration = Duration::from_millis(500);

static PROVIDER: OnceLock<SdkTracerProvider> = OnceLock::new();

/// Starts the export, and returns whether it is on. A bad variable does not stop the server, because it
/// may be meant for other programs.
pub fn start() -> bool {
    match export::provider() {
        Ok(Some(provider)) => {
            global::set_tracer_provider(PROVIDER.get_or_init(|| provider).clone())
        }
        Ok(None) => {}
        Err(error) => tracing::warn!("traces are off: {error:#}"),
    }
    PROVIDER.get().is_some()
}

/// Sends the spans that are left.
pub async fn finish() {
    if let Some(provider) = PROVIDER.get() {
        let last = tokio::task::spawn_blocking(|| provider.shutdown());
        let _ = tokio::time::timeout(LAST_EXPORT, last).await;
    }
}

/// A span, which ends when it is dropped. With tracing off it records nothing, and has its parent's ids.
pub struct Span(BoxedSpan);

impl Span {
    /// The span of a call, with the attributes of OpenTelemetry's conventions for gRPC. Without a
    /// valid parent, it begins a trace.
    pub fn of_call(parent: &str, service: &str, rpc: &'static str) -> Self {
        let builder = SpanBuilder::from_name(rpc)
            .with_kind(SpanKind::Server)
            .with_attributes([
                KeyValue::new("rpc.system.name", "grpc"),
                KeyValue::new("rpc.method", format!("{service}/{rpc}")),
            ]);
        Self(builder.start_with_context(&global::tracer("ludolph"), &extract(parent)))
    }

    /// Begins a span under `parent`. Without a valid parent, it records nothing.
    pub fn begin(parent: &str, name: impl Into<Cow<'static, str>>, start: SystemTime) -> Self {
        let parent = extract(parent);
        let tracer = match parent.has_active_span() {
            true => global::tracer("ludolph"),
            false => BoxedTracer::new(Box::new(NoopTracer::new())),
        };
        let builder = SpanBuilder::from_name(name).with_start_time(start);
        Self(builder.start_with_context(&tracer, &parent))
    }

    /// The `traceparent` for its children. With tracing off it is the parent's, since another node may
    /// have tracing on.
    pub fn traceparent(&self) -> String {
        let mut fields = HashMap::new();
        let context = Context::new().with_remote_span_context(self.0.span_context().clone());
        TraceContextPropagator::new().inject_context(&context, &mut fields);
        fields.remove(HEADER).unwrap_or_default()
    }

    pub fn set(&mut self, key: &'static str, value: impl Into<Value>) {
        self.0.set_attribute(KeyValue::new(key, value));
    }

    /// Records how a call ended. A client's mistake does not mark the span as failed.
    pub fn answer(&mut self, code: Code, reason: Option<Reason>) {
        use Code::*;
        let code_name = format!("{code:?}").to_shouty_snake_case();
        self.set("rpc.response.status_code", code_name.clone());
        if let Some(reason) = &reason {
            self.set("ludolph.reason", reason.to_string());
        }
        if matches!(
            code,
            Unknown | DeadlineExceeded | Unimplemented | Internal | Unavailable | DataLoss
        ) {
            self.set("error.type", code_name);
            self.fail(reason.map(|it| it.to_string()).unwrap_or_default());
        }
    }

    pub fn fail(&mut self, cause: impl Into<String>) {
        self.0.set_status(Status::error(cause.into()));
    }

    pub fn end_at(mut self, time: SystemTime) {
        self.0.end_with_timestamp(time);
    }
}

/// Records a span that is already over.
pub fn record(
    parent: &str,
    name: impl Into<Cow<'static, str>>,
    start: SystemTime,
    end: SystemTime,
    attributes: impl IntoIterator<Item = KeyValue>,
) {
    let mut span = Span::begin(parent, name, start);
    span.0.set_attributes(attributes);
    span.end_at(end);
}

fn extract(traceparent: &str) -> Context {
    let fields = HashMap::from([(HEADER.to_owned(), traceparent.to_owned())]);
    TraceContextPropagator::new().extract_with_context(&Context::new(), &fields)
}
