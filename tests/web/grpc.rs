use base64::prelude::*;
use ludolph_proto::v1::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tonic::Code;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};

use crate::support::*;
use crate::wire::*;

#[tokio::test]
async fn refusals_carry_a_cause_and_a_stable_reason() {
    let server = Server::start().await;
    let unknown = JobSpec {
        algorithm: "x".repeat(500),
        ..spec(5)
    };
    let mut reasons = std::collections::BTreeSet::new();
    for (spec, cause) in [
        (spec(0), "digit"),
        (spec(u64::MAX), "digits"),
        (unknown, "algorithm"),
    ] {
        let request = SubmitJobRequest {
            spec: Some(spec),
            ..Default::default()
        };
        let status = server.jobs().submit_job(request).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument);
        assert!(
            status.message().contains(cause) && !status.message().contains(&"x".repeat(101)),
            "{status}"
        );
        reasons.insert(reason(&status));
    }
    assert_eq!(reasons.len(), 3);
}

#[tokio::test]
async fn health_is_reported_until_the_server_stops() {
    let mut server = Server::with(&["--max-streams", "2"]).await;
    let mut health = HealthClient::new(server.channel());
    let about = |service: &str| HealthCheckRequest {
        service: service.into(),
    };
    for service in ["", "ludolph.v1.JobService", "ludolph.v1.DigitService"] {
        assert_eq!(
            health
                .check(about(service))
                .await
                .unwrap()
                .get_ref()
                .status(),
            ServingStatus::Serving
        );
    }
    assert_eq!(
        health.check(about("other")).await.unwrap_err().code(),
        Code::NotFound
    );
    for probe in ["/healthz", "/readyz"] {
        assert_eq!(server.get(probe).await.status, 200);
    }

    let mut changes = health.watch(about("")).await.unwrap().into_inner();
    assert_eq!(
        receive(&mut changes).await.unwrap().unwrap().status(),
        ServingStatus::Serving
    );
    let mut unknown = health.watch(about("other")).await.unwrap().into_inner();
    assert_eq!(
        receive(&mut unknown).await.unwrap().unwrap().status(),
        ServingStatus::ServiceUnknown
    );
    assert_eq!(
        reason(&health.watch(about("")).await.unwrap_err()),
        "TOO_MANY_STREAMS"
    );
    server
        .jobs()
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap();

    server.terminate().await;
    assert_eq!(
        receive(&mut changes).await.unwrap().unwrap().status(),
        ServingStatus::NotServing
    );
    assert_eq!(
        receive(&mut changes).await.unwrap_err().code(),
        Code::Unavailable
    );
}

#[tokio::test]
async fn grpc_web_answers_in_binary_and_in_text() {
    let server = Server::start().await;
    server.compute(spec(50)).await;
    let request = StreamDigitsRequest {
        count: Some(5),
        ..Default::default()
    };
    let path = "/ludolph.v1.DigitService/StreamDigits";
    let binary = grpc_web(&server, path, &request).send().await;
    assert!(
        binary.body.contains("31415") && binary.body.contains("grpc-status:0"),
        "{binary:?}"
    );

    let media = "application/grpc-web-text";
    let call = server
        .call("POST", path)
        .header("content-type", media)
        .header("accept", media);
    let text = call
        .body(BASE64_STANDARD.encode(framed(&request)))
        .send()
        .await
        .body;
    // Each frame is padded by itself.
    let bytes = text
        .as_bytes()
        .chunks(4)
        .flat_map(|group| BASE64_STANDARD.decode(group).unwrap());
    assert_eq!(
        String::from_utf8_lossy(&bytes.collect::<Vec<_>>()),
        binary.body
    );
}

#[tokio::test]
async fn calls_that_never_reach_an_rpc_get_a_reason_too() {
    let server = Server::start().await;
    // GetJob's first field is a string.
    let not_text = pbjson_types::BytesValue {
        value: vec![0xff].into(),
    };
    for (path, code, expected) in [
        (
            "/other.v1.Service/Call",
            Code::Unimplemented,
            "UNKNOWN_ROUTE",
        ),
        (
            "/ludolph.v1.JobService/Other",
            Code::Unimplemented,
            "UNKNOWN_ROUTE",
        ),
        (
            "/ludolph.v1.JobService/GetJob",
            Code::Internal,
            "MALFORMED_REQUEST",
        ),
    ] {
        let reply = grpc_web(&server, path, &not_text).send().await;
        let status = tonic::Status::from_header_map(&reply.headers).unwrap();
        assert_eq!(
            (reply.status, status.code(), &*reason(&status)),
            (200, code, expected)
        );
    }
}

#[tokio::test]
async fn an_unknown_coding_or_an_overlong_message_is_told_what_would_do() {
    let server = Server::start().await;
    let call = || {
        grpc_web(
            &server,
            "/ludolph.v1.JobService/GetJob",
            &GetJobRequest::default(),
        )
    };
    let reply = call().header("grpc-encoding", "snappy").send().await;
    assert_eq!(reply.header("grpc-accept-encoding"), "gzip,zstd,identity");
    let reply = call().body(vec![0, 1, 0, 0, 0]).send().await;
    let status = tonic::Status::from_header_map(&reply.headers).unwrap();
    assert_eq!(
        (status.code(), &*reason(&status)),
        (Code::ResourceExhausted, "REQUEST_TOO_LARGE")
    );
}

#[tokio::test]
async fn the_callers_deadline_ends_a_long_poll() {
    let server = Server::with(&["--workers", "0"]).await;
    let id = server.submit(spec(5)).await.id;
    let wait = Some(std::time::Duration::from_secs(60).into());
    let request = ListEventsRequest {
        id,
        after_sequence: 1,
        wait,
        ..Default::default()
    };
    let call = grpc_web(&server, "/ludolph.v1.JobService/ListEvents", &request);
    assert_eq!(
        call.header("grpc-timeout", "50m")
            .send()
            .await
            .header("grpc-status"),
        "4"
    );
}

#[tokio::test]
async fn the_listener_offers_large_windows_and_many_streams() {
    let server = Server::start().await;
    let mut socket = tokio::net::TcpStream::connect(server.addr()).await.unwrap();
    socket
        .write_all(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0")
        .await
        .unwrap();
    let mut head = [0; 9];
    socket.read_exact(&mut head).await.unwrap();
    let mut settings = vec![0; head[2].into()];
    socket.read_exact(&mut settings).await.unwrap();
    let setting = |id| {
        let entry = settings.chunks(6).find(|entry| entry[1] == id).unwrap();
        u32::from_be_bytes(entry[2..].try_into().unwrap())
    };
    // RFC 9113, 6.5.2: 3 is the most concurrent streams, and 4 the initial window.
    assert!(setting(3) > 4096 && setting(4) > 1 << 20);
}
