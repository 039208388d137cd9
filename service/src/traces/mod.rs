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

pub use opentelemetry::KeyValue;
use opentelemetry::propagation::TextMapPropagator;
use opentelemetry::trace::{
    Span as _, SpanBuilder, SpanContext, SpanKind, Status, TraceContextExt, TracerProvider,
};
use opentelemetry::{Context, Value};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{self as sdk, SdkTracer, SdkTracerProvider};
use tonic::Code;

use crate::error::Reason;

pub const HEADER: &str = "traceparent";
/// How long a server that stops waits for the collector.
const LAST_EXPORT: Duration = Duration::from_millis(500);

static EXPORT: OnceLock<(SdkTracerProvider, SdkTracer)> = OnceLock::new();

/// Says whether traces will be exported. The variables may be meant for other programs too, so a bad
/// one does not stop the server.
pub fn start() -> bool {
    match export::provider() {
        Ok(Some(provider)) => {
            let tracer = provider.tracer("ludolph");
            EXPORT.get_or_init(|| (provider, tracer));
        }
        Ok(None) => {}
        Err(error) => tracing::warn!("traces are off: {error:#}"),
    }
    EXPORT.get().is_some()
}

/// Sends the spans that are left.
pub async fn finish() {
    if let Some((provider, _)) = EXPORT.get() {
        let last = tokio::task::spawn_blocking(|| provider.shutdown());
        let _ = tokio::time::timeout(LAST_EXPORT, last).await;
    }
}

/// Ends when it is dropped.
pub struct Span {
    recorded: Option<sdk::Span>,
    /// The parent's, if this span is not recorded.
    context: SpanContext,
}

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
        Self::build(&extract(parent), builder)
    }

    /// Without a valid parent, it records nothing.
    pub fn begin(parent: &str, name: impl Into<Cow<'static, str>>, start: SystemTime) -> Self {
        let parent = extract(parent);
        if !parent.has_active_span() {
            return Self {
                recorded: None,
                context: SpanContext::NONE,
            };
        }
        Self::build(&parent, SpanBuilder::from_name(name).with_start_time(start))
    }

    fn build(parent: &Context, builder: SpanBuilder) -> Self {
        let start = |(_, tracer): &(_, SdkTracer)| builder.start_with_context(tracer, parent);
        let recorded = EXPORT.get().map(start);
        let context = match &recorded {
            Some(span) => span.span_context().clone(),
            None => parent.span().span_context().clone(),
        };
        Self { recorded, context }
    }

    /// For its children. With tracing off that is the parent's, since another node may have it on.
    pub fn traceparent(&self) -> String {
        let mut fields = HashMap::new();
        let context = Context::new().with_remote_span_context(self.context.clone());
        TraceContextPropagator::new().inject_context(&context, &mut fields);
        fields.remove(HEADER).unwrap_or_default()
    }

    pub fn set(&mut self, key: &'static str, value: impl Into<Value>) {
        if let Some(span) = &mut self.recorded {
            span.set_attribute(KeyValue::new(key, value));
        }
    }

    /// Records how a call ended. A client's mistake is no error of the server's span.
    pub fn answer(&mut self, code: Code, reason: Option<Reason>) {
        use Code::*;
        self.set("rpc.response.status_code", code_name(code));
        if let Some(reason) = &reason {
            self.set("ludolph.reason", reason.to_string());
        }
        if matches!(
            code,
            Unknown | DeadlineExceeded | Unimplemented | Internal | Unavailable | DataLoss
        ) {
            self.set("error.type", code_name(code));
            self.fail(reason.map(|it| it.to_string()).unwrap_or_default());
        }
    }

    pub fn fail(&mut self, cause: impl Into<String>) {
        if let Some(span) = &mut self.recorded {
            span.set_status(Status::error(cause.into()));
        }
    }

    pub fn end_at(self, time: SystemTime) {
        if let Some(mut span) = self.recorded {
            span.end_with_timestamp(time);
        }
    }
}

/// A span that is already over.
pub fn record(
    parent: &str,
    name: impl Into<Cow<'static, str>>,
    start: SystemTime,
    end: SystemTime,
    attributes: impl IntoIterator<Item = KeyValue>,
) {
    let mut span = Span::begin(parent, name, start);
    if let Some(recorded) = &mut span.recorded {
        recorded.set_attributes(attributes);
    }
    span.end_at(end);
}

/// As gRPC spells it, such as `INVALID_ARGUMENT`.
fn code_name(code: Code) -> String {
    let mut name = String::new();
    for letter in format!("{code:?}").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}

fn extract(traceparent: &str) -> Context {
    let fields = HashMap::from([(HEADER.to_owned(), traceparent.to_owned())]);
    TraceContextPropagator::new().extract_with_context(&Context::new(), &fields)
}
