use std::time::Duration;

use futures::TryStreamExt;
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use tonic::Code;

use crate::support::*;
use crate::wire::*;

#[tokio::test]
async fn server_sent_events_resume_and_then_say_that_they_are_over() {
    let server = Server::start().await;
    let id = server.submit(spec(100_000)).await.id;
    let call = || server.call("GET", &format!("/v1/jobs/{id}/events?afterSequence=1"));
    let all = Events::open(call()).await.rest().await;
    assert!(
        all.iter()
            .map(|sent| sent.id.unwrap())
            .eq(2..all.len() as u64 + 2)
    );
    let last = all.last().unwrap();
    assert_eq!(last.data["event"]["job"]["state"], "JOB_STATE_SUCCEEDED");

    let resumed = Events::open(call().header("last-event-id", "3"))
        .await
        .rest()
        .await;
    assert!(
        resumed
            .iter()
            .map(|sent| &sent.data)
            .eq(all[2..].iter().map(|sent| &sent.data))
    );
    for (seen, status) in [(last.id.unwrap().to_string(), 204), ("x".into(), 400)] {
        let again = call()
            .header("accept", "text/event-stream")
            .header("last-event-id", &seen);
        assert_eq!(again.send().await.status, status);
    }
}

#[tokio::test]
async fn the_stream_of_jobs_follows_the_queue() {
    let server = Server::with(&["--workers", "0"]).await;
    let earlier = server.submit(spec(5)).await.id;
    let mut events = Events::open(server.call("GET", "/v1/jobs")).await;
    assert_eq!(events.next().await.unwrap().data["job"]["id"], earlier);
    assert_eq!(events.next().await.unwrap().data["caughtUp"], true);
    let later = server.submit(spec(6)).await.id;
    while events.next().await.unwrap().data["job"]["id"] != later {}
}

#[tokio::test]
async fn a_long_poll_returns_with_the_next_event() {
    let server = Server::with(&["--workers", "0"]).await;
    let id = server.submit(spec(5)).await.id;
    let path = format!("/v1/jobs/{id}/events?afterSequence=1&wait=");
    assert_eq!(
        server.get(&format!("{path}0.05s")).await.json(),
        serde_json::json!({})
    );
    let poll = tokio::spawn(server.call("GET", &format!("{path}60s")).send());
    server.metric("ludolph_open_streams 1").await;
    server.cli(&["cancel", &id]).await.ok();
    let page = poll.await.unwrap().json();
    assert_eq!(
        (&page["events"][0]["sequence"], &page["done"]),
        (&"2".into(), &true.into())
    );
}

#[tokio::test]
async fn watchers_that_leave_are_forgotten() {
    let server = Server::with(&["--workers", "0"]).await;
    let id = server.submit(spec(5)).await.id;
    let mut jobs = server.jobs();
    let grpc = jobs
        .watch_job(WatchJobRequest {
            id: id.clone(),
            after_sequence: 0,
        })
        .await
        .unwrap();
    let events = Events::open(server.call("GET", "/v1/jobs")).await;
    let mut poll = tool("curl");
    let poll = Process::spawn(poll.arg(format!(
        "{}/v1/jobs/{id}/events?afterSequence=1&wait=60s",
        server.url()
    )));
    server.metric("ludolph_open_streams 3").await;
    drop((grpc, events, poll));
    server.metric("ludolph_open_streams 0").await;
    for rpc in ["WatchJob", "WatchJobs", "ListEvents"] {
        server
            .metric(&format!(
                r#"ludolph_rpcs_total{{rpc="{rpc}",code="Cancelled"}} 1"#
            ))
            .await;
    }
}

/// Takes the thirty seconds of the real keepalive.
#[tokio::test]
async fn keepalive_drops_a_frozen_watcher_and_a_silent_connection() {
    let server = Server::with(&["--workers", "0"]).await;
    let _silent = std::net::TcpStream::connect(server.addr()).unwrap();
    let id = server.submit(spec(5)).await.id;
    let frozen = server.spawn(&["watch", &id]);
    let mut patient = server
        .jobs()
        .watch_job(WatchJobRequest {
            id: id.clone(),
            after_sequence: 1,
        })
        .await
        .unwrap();
    server.metric("ludolph_open_streams 2").await;
    frozen.signal(Signal::SIGSTOP);
    server.metric("ludolph_open_streams 1").await;
    // The patient watcher's, and the one that asks for the metrics.
    server.metric("ludolph_open_connections 2").await;

    server.cli(&["cancel", &id]).await.ok();
    assert!(receive(patient.get_mut()).await.unwrap().is_some());
    frozen.signal(Signal::SIGCONT);
    frozen.finish().await.fails(1, "was cancelled");
}

#[tokio::test]
async fn sigterm_ends_every_kind_of_stream_as_unavailable_and_exits_0() {
    let mut server = Server::builder().stalling().start().await;
    let id = server.stalled_job().await;
    let watch = WatchJobRequest {
        id: id.clone(),
        after_sequence: 0,
    };
    let one = server.jobs().watch_job(watch).await.unwrap().into_inner();
    let all = server
        .jobs()
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap()
        .into_inner();
    let events = Events::open(server.call("GET", &format!("/v1/jobs/{id}/events"))).await;
    let poll = server.call(
        "GET",
        &format!("/v1/jobs/{id}/events?afterSequence=1000000&wait=60s"),
    );
    let poll = tokio::spawn(poll.send());
    // Neither a client that never reads again nor one that never speaks holds the server up.
    let frozen = server.spawn(&["watch", &id]);
    let _silent = std::net::TcpStream::connect(server.addr()).unwrap();
    server.metric("ludolph_open_streams 5").await;
    frozen.signal(Signal::SIGSTOP);

    // Well short of the keepalive, which would otherwise end the frozen stream.
    let exit = tokio::time::timeout(Duration::from_secs(20), server.terminate()).await;
    assert_eq!(exit.unwrap().code(), Some(0));
    assert_eq!(
        one.try_collect::<Vec<_>>().await.unwrap_err().code(),
        Code::Unavailable
    );
    assert_eq!(
        all.try_collect::<Vec<_>>().await.unwrap_err().code(),
        Code::Unavailable
    );
    let last = events.rest().await.pop().unwrap();
    assert_eq!((&*last.name, &last.data["code"]), ("error", &14.into()));
    assert_eq!(poll.await.unwrap().status, 503);

    server.restart_with(&["--workers", "0"], &[]).await;
    assert_eq!(server.job(&id).await.state(), JobState::Queued);
}

#[tokio::test]
async fn a_whole_download_counts_as_a_success() {
    let server = Server::start().await;
    server.compute(spec(2_100_000)).await;
    assert_eq!(
        server.get("/v1/digits.txt?start=1").await.body.len(),
        2_100_000
    );
    assert_eq!(server.get("/v1/digits.txt?count=3").await.body, "314");
    server
        .metric(r#"ludolph_rpcs_total{rpc="StreamDigits",code="Ok"} 2"#)
        .await;
}
