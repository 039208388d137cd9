use ludolph_proto::v1::*;
use prost::Message;
use tonic::Code;

use crate::support::*;
use crate::wire::*;

#[tokio::test]
async fn a_request_of_one_mebibyte_is_decoded_and_a_longer_one_is_not() {
    let server = Server::start().await;
    let of_size = |bytes: usize| {
        let request = GetJobRequest {
            id: "x".repeat(bytes - 4),
        };
        assert_eq!(request.encoded_len(), bytes);
        request
    };
    let mut jobs = server.jobs();
    assert_eq!(
        jobs.get_job(of_size(1 << 20)).await.unwrap_err().code(),
        Code::NotFound
    );
    let status = jobs.get_job(of_size((1 << 20) + 1)).await.unwrap_err();
    assert_eq!(
        (status.code(), &*reason(&status)),
        (Code::ResourceExhausted, "REQUEST_TOO_LARGE")
    );
    let huge = GetJobRequest {
        id: "x".repeat(20 << 20),
    };
    assert_eq!(
        reason(&jobs.get_job(huge).await.unwrap_err()),
        "REQUEST_TOO_LARGE"
    );

    let body = r#"{"spec": {"digits": 5}}"#;
    let post = |bytes: usize| {
        server
            .call("POST", "/v1/jobs")
            .body(" ".repeat(bytes - body.len()) + body)
            .send()
    };
    assert_eq!(post(1 << 20).await.status, 200);
    assert_eq!(
        post(3 << 20).await.refusal(),
        (413, "REQUEST_TOO_LARGE".into())
    );
}

#[tokio::test]
async fn streams_of_every_kind_share_one_limit() {
    let server = Server::with(&["--workers", "0", "--max-streams", "300"]).await;
    ludolph(&["compute", "5", "--db", server.db()]).await.ok();
    let id = server.submit(spec(50)).await.id;
    // All on one connection, and more than hyper allows there by default.
    let (mut jobs, mut open) = (server.jobs(), Vec::new());
    for _ in 0..300 {
        open.push(jobs.watch_jobs(WatchJobsRequest::default()).await.unwrap());
    }
    let status = jobs
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap_err();
    assert_eq!(
        (status.code(), &*reason(&status)),
        (Code::ResourceExhausted, "TOO_MANY_STREAMS")
    );
    assert!(status.message().contains("300"));
    let events = format!("/v1/jobs/{id}/events");
    for call in [
        server
            .call("GET", &events)
            .header("accept", "text/event-stream"),
        server.call("GET", &format!("{events}?wait=1s")),
        server.call("GET", "/v1/digits.txt"),
    ] {
        assert_eq!(
            call.send().await.refusal(),
            (429, "TOO_MANY_STREAMS".into())
        );
    }
    assert_eq!(server.get(&events).await.status, 200);

    open.clear();
    server.metric("ludolph_open_streams 0").await;
    jobs.watch_jobs(WatchJobsRequest::default()).await.unwrap();
}

#[tokio::test]
async fn a_connection_past_the_limit_is_told_why_and_probes_still_pass() {
    let server = Server::with(&["--max-connections", "2"]).await;
    let mut seated = Vec::new();
    for _ in 0..2 {
        seated.push(Events::open(server.call("GET", "/v1/jobs")).await);
    }
    let mut late = server.jobs();
    let status = late
        .list_jobs(ListJobsRequest::default())
        .await
        .unwrap_err();
    assert_eq!(
        (status.code(), &*reason(&status)),
        (Code::ResourceExhausted, "TOO_MANY_CONNECTIONS")
    );
    assert_eq!(
        server.get("/v1/jobs").await.refusal(),
        (429, "TOO_MANY_CONNECTIONS".into())
    );
    assert_eq!(server.get("/healthz").await.status, 200);

    seated.clear();
    eventually("a seat", async || {
        late.list_jobs(ListJobsRequest::default()).await.ok()
    })
    .await;
}

#[tokio::test]
async fn stalled_downloads_hold_a_few_messages_each() {
    let server = Server::start().await;
    server.compute(spec(10_000_000)).await;
    let resident_mib = || {
        let status = std::fs::read_to_string(format!("/proc/{}/status", server.pid())).unwrap();
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix("RssAnon:"))
            .unwrap();
        line.trim_end_matches("kB").trim().parse::<u64>().unwrap() / 1024
    };
    let before = resident_mib();
    let channel = tonic::transport::Channel::from_shared(server.url())
        .unwrap()
        .initial_stream_window_size(1024);
    let mut digits = digit_service_client::DigitServiceClient::new(channel.connect_lazy());
    let mut stalled = Vec::new();
    for _ in 0..256 {
        stalled.push(
            digits
                .stream_digits(StreamDigitsRequest::default())
                .await
                .unwrap(),
        );
    }
    let status = digits
        .stream_digits(StreamDigitsRequest::default())
        .await
        .unwrap_err();
    assert!(status.message().contains("256") && reason(&status) == "TOO_MANY_STREAMS");

    // One of them reads on, past the others, and misses nothing.
    let (mut reader, mut text) = (stalled.pop().unwrap().into_inner(), String::new());
    while let Some(piece) = receive(&mut reader).await.unwrap() {
        text += &piece.digits;
    }
    assert_eq!(sha256(text.replacen('3', "3.", 1)), SHA256_1E7);
    // Buffering each whole reply would take ten megabytes a stream.
    let grown = resident_mib().saturating_sub(before);
    assert!(grown < 256 * 5, "{grown} MiB");
}
