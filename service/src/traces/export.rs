//! Puts the exporter together.

use opentelemetry::KeyValue;
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::SdkTracerProvider;
use opentelemetry_sdk::trace::span_processor_with_async_runtime::BatchSpanProcessor;
use opentelemetry_sdk::{Resource, runtime};

use super::collector::Collector;
use super::settings;

/// Spans wait in a bounded queue, from which a task sends them. When it is full they are dropped.
pub fn provider() -> anyhow::Result<Option<SdkTracerProvider>> {
    if !settings::is_wanted()? {
        return Ok(None);
    }
    settings::check_sampler_ratio();
    let processor = BatchSpanProcessor::builder(Collector::from_environment()?, runtime::Tokio)
        .with_batch_config(settings::batches());
    let provider = SdkTracerProvider::builder()
        .with_span_processor(processor.build())
        .with_resource(resource());
    Ok(Some(provider.build()))
}

/// Later attributes replace earlier ones.
fn resource() -> Resource {
    let host = whoami::hostname().ok();
    let name = settings::variable("OTEL_SERVICE_NAME");
    Resource::builder_empty()
        .with_service_name("ludolph")
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .with_attributes(host.map(|host| KeyValue::new("host.name", host)))
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_detector(Box::new(EnvResourceDetector::new()))
        .with_attributes(name.map(|name| KeyValue::new("service.name", name)))
        .build()
}
