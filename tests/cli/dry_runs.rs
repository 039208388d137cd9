//! `--dry-run`, and what a refused one says.

use crate::support::*;

#[tokio::test]
async fn compute_estimates_and_leaves_no_job_and_no_file() {
    let scratch = Scratch::new();
    let words = ["compute", "1e7", "-o", "pi.txt", "--dry-run"];
    let line = scratch.cli(&words).await.ok();
    assert!(
        line.starts_with("10,000,000 digits of pi would take about"),
        "{line}"
    );
    let reply = scratch.cli(&[&words[..], &["--json"]].concat()).await;
    assert!(reply.json()["estimate"]["memoryBytes"].is_string());
    scratch.cli(&["jobs"]).await.fails(0, "no jobs");
    assert!(scratch.names().is_empty());

    let large = ["compute", "1e9", "--dry-run", "--memory", "200MiB"];
    let refused = scratch.cli(&large).await;
    refused.fails(
        2,
        "MiB of disk with --swap; its database would need about 2.2 GiB of disk, and its digits would keep 515.0 MiB",
    );
}

#[tokio::test]
async fn a_refusal_gives_the_memory_that_would_do() {
    let server = Server::with(&["--memory", "64MiB", "--threads", "2"]).await;
    let needs = async |digits: &str| {
        let body = format!(r#"{{"spec": {{"digits": {digits}}}, "validateOnly": true}}"#);
        let reply = server.call("POST", "/v1/jobs").body(body).send().await;
        assert_eq!(reply.refusal(), (400, "TOO_MANY_DIGITS".into()));
        let status: serde_json::Value = serde_json::from_str(&reply.body).unwrap();
        let number = |name| status["details"][0]["metadata"][name].as_str().unwrap();
        ["memory_bytes", "disk_bytes"].map(|name| number(name).parse::<u64>().unwrap())
    };
    let [memory, disk] = needs("2e7").await;
    assert_eq!(disk, 48_000_000);
    let scratch = Scratch::new();
    for (bytes, code) in [(memory + (1 << 20), 0), (memory - (1 << 20), 2)] {
        let words = format!("compute 2e7 --dry-run --threads 2 --memory {bytes}B");
        let run = scratch.cli(&Vec::from_iter(words.split(' '))).await;
        assert_eq!(run.code, code, "{run:?}");
    }
    // The arithmetic's limit lies between these two.
    let (largest, past) = (needs("12e9").await, needs("12e11").await);
    assert_eq!(past, largest.map(|bytes| 100 * bytes));
}
