//! `/metrics`, in Prometheus's text format.

use std::sync::Arc;

use axum::Extension;
use axum::extract::State;
use axum::response::IntoResponse;
use http::header;
use prometheus_client::encoding::text::encode_registry;
use prometheus_client::registry::Registry;

use crate::api::Api;

pub async fn scrape(
    State(api): State<Api>,
    Extension(registry): Extension<Arc<Registry>>,
) -> impl IntoResponse {
    let mut gauges = Registry::with_prefix("ludolph");
    api.probe().read_gauges(&mut gauges).await;
    let mut text = String::new();
    for registry in [&registry, &gauges] {
        encode_registry(&mut text, registry).expect("a String takes any text");
    }
    let media = "text/plain; version=0.0.4; charset=utf-8";
    (
        [(header::CONTENT_TYPE, media)],
        name_counters_in_full(&text),
    )
}

/// The library writes OpenMetrics, which leaves `_total` off a counter's `HELP` and `TYPE` lines.
/// The older format, which every scraper and promtool read, has it there.
fn name_counters_in_full(text: &str) -> String {
    let counters = text
        .lines()
        .filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
    counters.fold(text.to_owned(), |text, name| {
        text.replace(&format!("# HELP {name} "), &format!("# HELP {name}_total "))
            .replace(&format!("# TYPE {name} "), &format!("# TYPE {name}_total "))
    })
}
