//! More long reads, streams and listings at once than a server serves at once.

use futures::future::join_all;
use http_body_util::Full;
use ludolph_proto::v1::{GetDigitsRequest, ListJobsRequest, WatchJobsRequest};
use prost::Message;
use tonic::Code;
use tonic::body::Body;
use tonic::transport::Channel;
use tonic_types::StatusExt;
use tower::ServiceExt;

use crate::calls::*;
use crate::clients::signed;
use crate::database::Db;
use crate::support::{SHA256_1E6, Server, eventually, long_token, sha256, spec};

on_both!(a_crowd_of_long_reads_waits_its_turn);

/// `make load` has each of them read a million digits, and measures the memory.
async fn a_crowd_of_long_reads_waits_its_turn(db: Db) {
    let server = db.serve(&[]).await;
    server.compute(spec(1_000_000)).await;
    let pi = server.pi(1_000_000).await.unwrap();
    assert_eq!(sha256(&pi), SHA256_1E6);
    let clients = [(); 10].map(|()| server.digits());
    let read = async |number: usize| {
        let request = GetDigitsRequest {
            start: 1 + 900 * number as u64,
            count: 100_000,
            ..Default::default()
        };
        let reply = clients[number % 10].clone().get_digits(request).await;
        assert!(reply.unwrap().into_inner().digits == pi[2 + 900 * number..][..100_000]);
    };
    join_all((0..1000).map(read)).await;
}

/// A reply of a million digits, of which the client takes only the head.
async fn stall(server: &Server, token: &str) -> http::Response<Body> {
    let message = GetDigitsRequest {
        start: 1,
        count: 1_000_000,
        ..Default::default()
    };
    let frame = [
        &[0, 0, 0, 0, message.encoded_len() as u8],
        &message.encode_to_vec()[..],
    ]
    .concat();
    let request = http::Request::post("/ludolph.v1.DigitService/GetDigits")
        .header("content-type", "application/grpc")
        .header("authorization", format!("Bearer {}", long_token(token)))
        .body(Body::new(Full::new(bytes::Bytes::from(frame))));
    let endpoint = Channel::from_shared(server.url()).unwrap();
    let channel = endpoint.initial_stream_window_size(1000).connect_lazy();
    channel.oneshot(request.unwrap()).await.unwrap()
}

#[tokio::test]
async fn long_reads_whose_turn_does_not_come_are_told_when_to_try_again() {
    let server = Server::start().await;
    server.compute(spec(1_000_000)).await;
    let stalled = join_all((0..32).map(|_| stall(&server, ""))).await;

    let (grpc, http, short) = tokio::join!(
        server.read(1, 1_000_000),
        server.get("/v1/digits?start=1&count=1000000"),
        server.read(762, 6)
    );
    assert_eq!(short.unwrap(), "999999");
    let advice = grpc.as_ref().unwrap_err().get_details_retry_info().unwrap();
    assert_eq!(advice.retry_delay.unwrap().as_secs(), 5);
    refused(grpc, Code::Unavailable, "OVERLOADED");
    assert_eq!(http.refusal(), (503, "OVERLOADED".into()));
    assert_eq!(http.header("retry-after"), "5");

    drop(stalled);
    eventually("a turn", async || server.read(1, 1_000_000).await.ok()).await;
}

#[tokio::test]
async fn one_clients_unread_replies_and_streams_shut_out_no_other() {
    let server = Server::builder()
        .with_tokens("read hog")
        .args(&["--max-streams", "16"]);
    let server = server.start().await;
    server.compute(spec(1_000_000)).await;
    let _replies = join_all((0..32).map(|_| stall(&server, "hog"))).await;
    let watch = async || {
        server
            .jobs()
            .watch_jobs(signed("hog", WatchJobsRequest::default()))
            .await
    };
    let streams = join_all((0..16).map(|_| watch())).await;
    assert!(streams.iter().all(Result::is_ok));
    refused(watch().await, Code::ResourceExhausted, "TOO_MANY_STREAMS");

    tokio::select! {
        biased;
        _ = stall(&server, "hog") => panic!("one client has more than its share"),
        digits = server.read(1, 1_000_000) => assert_eq!(sha256(format!("3.{}", digits.unwrap())), SHA256_1E6),
    }
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
}

/// A lock stands in for a table so large that these listings take long.
#[tokio::test]
async fn one_clients_slow_listings_take_one_connection_to_the_database() {
    let db = Db::postgres().await;
    let server = db.builder().with_tokens("read hog").start().await;
    server.compute(spec(1000)).await;
    let lock = db.holding("LOCK labels").await;
    let list = async || {
        let filter = ListJobsRequest {
            labels: vec!["a=1".into(), "b=2".into()],
            ..Default::default()
        };
        server.jobs().list_jobs(signed("hog", filter)).await
    };
    let others = async {
        let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted";
        db.reaches(waiting, 1).await;
        assert_eq!(server.read(762, 6).await.unwrap(), "999999");
        assert_eq!(server.list(Default::default()).await.len(), 1);
        assert_eq!(db.number(waiting).await, 1);
        drop(lock);
    };
    let (listings, ()) = tokio::join!(join_all((0..24).map(|_| list())), others);
    assert!(listings.iter().all(Result::is_ok));
}
