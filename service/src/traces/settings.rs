//! The `OTEL_*` variables that the OpenTelemetry crates leave to us, or take without checking.

use std::ops::RangeInclusive;
use std::time::Duration;

use anyhow::{Context, bail};
use opentelemetry_sdk::trace::{BatchConfig, BatchConfigBuilder};

/// The largest number that the specification requires us to accept. As milliseconds, it is 24 days.
const LARGEST: u64 = i32::MAX as u64;

pub fn is_wanted() -> anyhow::Result<bool> {
    if is_true(variable("OTEL_SDK_DISABLED")) {
        return Ok(false);
    }
    let exporters = variable("OTEL_TRACES_EXPORTER").map(|text| text.to_ascii_lowercase());
    match exporters.as_deref() {
        None => Ok(otlp("ENDPOINT").is_some()),
        Some("none") => Ok(false),
        Some(list) if list.split(',').any(|name| name.trim() == "otlp") => Ok(true),
        Some(_) => bail!("OTEL_TRACES_EXPORTER may be otlp or none"),
    }
}

/// The defaults are the specification's. The SDK would panic on a queue of 0 spans.
pub fn batches() -> BatchConfig {
    let positive = |name, default| number(name, 1..=LARGEST, default);
    let delay = positive("OTEL_BSP_SCHEDULE_DELAY", 5000);
    BatchConfigBuilder::default()
        .with_max_queue_size(positive("OTEL_BSP_MAX_QUEUE_SIZE", 2048) as usize)
        .with_max_export_batch_size(positive("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", 512) as usize)
        .with_scheduled_delay(Duration::from_millis(delay))
        .with_max_export_timeout(time_limit("OTEL_BSP_EXPORT_TIMEOUT", 30_000))
        .build()
}

/// The time limit for each request to the collector.
pub fn timeout() -> Duration {
    time_limit(&otlp_name("TIMEOUT"), 10_000)
}

/// Warns of a ratio outside 0 to 1, which the SDK accepts silently: it would take 50 to mean 100%.
pub fn check_sampler_ratio() {
    let ratio = variable("OTEL_TRACES_SAMPLER_ARG").and_then(|text| text.parse::<f64>().ok());
    if ratio.is_some_and(|ratio| !(0.0..=1.0).contains(&ratio)) {
        tracing::warn!("OTEL_TRACES_SAMPLER_ARG must be a ratio from 0 to 1");
    }
}

/// In the specification, 0 means no limit.
fn time_limit(name: &str, default_millis: u64) -> Duration {
    Duration::from_millis(match number(name, 0..=LARGEST, default_millis) {
        0 => LARGEST,
        millis => millis,
    })
}

fn number(name: &str, range: RangeInclusive<u64>, default: u64) -> u64 {
    match variable(name).map(|text| text.trim().parse()) {
        None => default,
        Some(Ok(number)) if range.contains(&number) => number,
        Some(_) => {
            let (least, most) = range.into_inner();
            tracing::warn!(
                "{name} must be a whole number from {least} to {most}, so {default} is used"
            );
            default
        }
    }
}

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|text| !text.is_empty())
}

pub fn is_true(setting: Option<String>) -> bool {
    setting.is_some_and(|text| text.eq_ignore_ascii_case("true"))
}

/// A setting of the exporter, such as `ENDPOINT`.
pub fn otlp(name: &str) -> Option<String> {
    variable(&otlp_name(name))
}

/// Returns the variable for traces if that is set, and otherwise the one for all signals.
fn otlp_name(name: &str) -> String {
    let for_traces = format!("OTEL_EXPORTER_OTLP_TRACES_{name}");
    match variable(&for_traces) {
        Some(_) => for_traces,
        None => format!("OTEL_EXPORTER_OTLP_{name}"),
    }
}

/// The contents of the file that a setting of the exporter names.
pub fn otlp_file(name: &str) -> anyhow::Result<Option<Vec<u8>>> {
    let read = |path| std::fs::read(&path).with_context(|| format!("cannot read {path}"));
    otlp(name).map(read).transpose()
}
