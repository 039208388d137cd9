//! Ten thousand small computed jobs from 64 clients, and what they leave behind.

use std::time::Duration;

use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::*;

use crate::calls::{recompute, request, rest};
use crate::figures::{Times, report, resident_mb};
use crate::support::{Jobs, PI_50, Server};

const CLIENTS: usize = 64;

pub async fn run() {
    let server = Server::start().await;
    let at_rest = async |when: &str| {
        tokio::time::sleep(Duration::from_secs(12)).await;
        let log = std::fs::metadata(format!("{}-wal", server.db()))
            .unwrap()
            .len();
        report(
            when,
            format!(
                "memory {:.0} MB, log {:.2} MB",
                resident_mb(server.pid()),
                log as f64 / 1e6
            ),
        );
    };
    server.compute(recompute(1000)).await;
    at_rest("Idle after one job").await;

    let clients: Vec<_> = (0..CLIENTS).map(|_| server.jobs()).collect();
    let (times, rate) = Times::of(CLIENTS, 10_000, async |n| {
        drop(compute(clients[n % CLIENTS].clone()).await)
    })
    .await;
    report(
        "Jobs of 1,000 digits, submitted and watched to the end",
        format!("{rate:.0} a second; {times}"),
    );
    drop(clients);
    at_rest("Idle after 10,000 jobs").await;
    assert!(!server.log().contains("WARN"), "the server met a setback");
}

/// Submits a small job and watches it. Gives its last event.
pub async fn compute(mut client: Jobs) -> Event {
    let id = client
        .submit_job(request(recompute(1000)))
        .await
        .unwrap()
        .into_inner()
        .job
        .unwrap()
        .id;
    let mut stream = client
        .watch_job(WatchJobRequest {
            id,
            after_sequence: 0,
        })
        .await
        .unwrap()
        .into_inner();
    let last = rest(&mut stream).await.unwrap().pop().unwrap();
    let Some(Kind::Job(Job {
        attempt: 1,
        result: Some(result),
        ..
    })) = &last.kind
    else {
        panic!("{last:?}")
    };
    assert!(result.head == PI_50 && !result.cached);
    last
}
