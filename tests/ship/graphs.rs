//! Holds the queries of the dashboard and the alerts against what a server reports.

use serde_json::{Value, json};

use crate::files::{items, read, text, yaml};
use crate::support::{STALLED, Scratch, Server, run, tool};

/// Prometheus adds these.
const TARGET_LABELS: [&str; 3] = ["instance", "job", "namespace"];

/// `/metrics`, once every family has a series.
async fn metrics() -> String {
    let scratch = Scratch::new();
    let flags = [
        "--tokens",
        &scratch.file("tokens", "write team-0123456789ab name=team\n"),
    ];
    let server = Server::builder().stalling().args(&flags).start().await;
    server
        .cli(&["compute", "1000", "--token", "team-0123456789ab"])
        .await
        .ok();
    let call = |method, path| {
        server
            .call(method, path)
            .header("authorization", "Bearer team-0123456789ab")
    };
    server.get("/v1/jobs").await;
    call("GET", "/v1/jobs/none").send().await;
    call("GET", "/v1/digits.txt").send().await;
    // With this, the client has a place in the gauges of the queue.
    let endless = json!({"spec": {"digits": STALLED}}).to_string();
    call("POST", "/v1/jobs").body(endless).send().await.json();
    call("GET", "/metrics").send().await.body
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
    words.filter(|word| !word.is_empty())
}

/// Those that a query matches or groups by, and that its legend shows.
fn labels<'a>(query: &'a str, legend: &'a str) -> Vec<&'a str> {
    let within = |text: &'a str, start, end| {
        let rests = text.split(start).skip(1);
        rests.map(move |rest: &'a str| rest.split(end).next().unwrap())
    };
    let matchers = within(query, "{", "}").flat_map(|list| list.split(','));
    let matched = matchers.filter_map(|matcher| words(matcher).next());
    let named = within(query, "by (", ")").chain(within(legend, "{{", "}}"));
    matched.chain(named.flat_map(words)).collect()
}

fn assert_answerable(metrics: &str, query: &str, legend: &str) {
    for name in words(query).filter(|word| word.starts_with("ludolph_")) {
        let is_its = |line: &&str| line.split([' ', '{']).next() == Some(name);
        let series = metrics.lines().find(is_its);
        let series = series.unwrap_or_else(|| panic!("no {name} in {metrics}"));
        let has = labels(series, "");
        for label in labels(query, legend) {
            let known = has.contains(&label) || TARGET_LABELS.contains(&label);
            assert!(known, "{query} needs {label}, which {series} lacks");
        }
    }
}

#[tokio::test]
async fn the_graphs_and_rules_ask_only_for_what_the_server_has() {
    let metrics = metrics().await;
    // The queries spell status codes as this does.
    assert!(metrics.contains(r#"code="NotFound""#) && metrics.contains(r#"code="Ok""#));

    let dashboard: Value = serde_json::from_str(&read("grafana/ludolph.json")).unwrap();
    let mut rules = Vec::new();
    for panel in items(&dashboard["panels"]).filter(|panel| panel["type"] != "row") {
        for target in items(&panel["targets"]) {
            let (query, legend) = (text(&target["expr"]), target["legendFormat"].as_str());
            assert!(query.contains("ludolph_"), "{query}");
            assert_answerable(&metrics, query, legend.unwrap_or_default());
            let name = format!("query_{}", rules.len());
            rules.push(json!({"record": name, "expr": query.replace("$__rate_interval", "1m")}));
        }
    }
    for variable in items(&dashboard["templating"]["list"]) {
        assert_answerable(&metrics, text(&variable["query"]), "");
    }
    let scratch = Scratch::new();
    let file = json!({"groups": [{"name": "graphs", "rules": rules}]});
    let file = scratch.file("rules.yml", file.to_string());
    run(tool("promtool").args(["check", "rules", &file]))
        .await
        .ok();

    for rule in items(&yaml("prometheus/alerts.yml")[0]["groups"][0]["rules"]) {
        assert_answerable(&metrics, text(&rule["expr"]), "");
    }
    let adapter = &yaml("prometheus/adapter.yml")[0]["rules"]["external"][0];
    assert_answerable(&metrics, text(&adapter["seriesQuery"]), "");
    let query = text(&adapter["metricsQuery"]).replace("<<.LabelMatchers>>", "");
    assert_answerable(&metrics, &query, "");
    let autoscaler = &yaml("kubernetes/workers.yaml")[1]["spec"]["metrics"][0];
    assert_eq!(
        autoscaler["external"]["metric"]["name"],
        adapter["name"]["as"]
    );
}

#[test]
fn prometheus_scrapes_as_often_as_grafana_assumes_and_sends_its_alerts() {
    let config = &yaml("prometheus/prometheus.yml")[0];
    // Grafana's shortest `$__rate_interval` is then a minute, which holds four samples.
    assert_eq!(config["global"]["scrape_interval"], "15s");
    assert!(config["alerting"]["alertmanagers"][0].is_object());
}
