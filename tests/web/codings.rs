//! Compressed requests, and replies that are compressed only for those who ask.

use async_compression::tokio::write::{GzipEncoder, ZstdEncoder};
use ludolph_proto::v1::*;
use prost::Message;
use tokio::io::AsyncWriteExt;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::{Code, Request, Status};

use crate::support::*;

/// A read of five digits, with an unknown field that brings it to this size.
fn padded(bytes: usize) -> Vec<u8> {
    let request = GetDigitsRequest {
        count: 5,
        ..Default::default()
    };
    let mut message = request.encode_to_vec();
    prost::encoding::bytes::encode(15, &vec![0; bytes - 6], &mut message);
    assert_eq!(message.len(), bytes);
    message
}

async fn packed_frame(coding: &str, message: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    let mut encoder: Box<dyn tokio::io::AsyncWrite + Unpin> = match coding {
        "gzip" => Box::new(GzipEncoder::new(&mut packed)),
        _ => Box::new(ZstdEncoder::new(&mut packed)),
    };
    encoder.write_all(message).await.unwrap();
    encoder.shutdown().await.unwrap();
    drop(encoder);
    [&[1][..], &(packed.len() as u32).to_be_bytes(), &packed].concat()
}

#[tokio::test]
async fn grpc_takes_compressed_requests_up_to_the_same_size() {
    let server = Server::start().await;
    for coding in [Gzip, Zstd] {
        let mut jobs = server.jobs().send_compressed(coding);
        let request = SubmitJobRequest {
            spec: Some(spec(50)),
            ..Default::default()
        };
        let job = jobs
            .submit_job(request)
            .await
            .unwrap()
            .into_inner()
            .job
            .unwrap();
        server.finished(&job.id).await;
        let large = GetJobRequest {
            id: "0".repeat(1 << 20),
        };
        assert_eq!(
            reason(&jobs.get_job(large).await.unwrap_err()),
            "REQUEST_TOO_LARGE"
        );

        let mut digits = server.digits().send_compressed(coding);
        let read = |value| GetDigitsRequest {
            count: 5,
            value,
            ..Default::default()
        };
        let reply = digits.get_digits(read("pi".into())).await.unwrap();
        assert_eq!(reply.into_inner().digits, "31415");
        let status = digits
            .get_digits(read(" ".repeat(1 << 20)))
            .await
            .unwrap_err();
        assert_eq!(reason(&status), "REQUEST_TOO_LARGE");
    }
    for coding in ["gzip", "zstd"] {
        // An empty check, and field 7 of a request to reflection, which lists the services.
        for (rpc, message) in [
            ("/grpc.health.v1.Health/Check", &[][..]),
            (
                "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
                &[7 << 3 | 2, 0],
            ),
        ] {
            let call = server.call("POST", rpc).header("grpc-encoding", coding);
            let call = call.header("content-type", "application/grpc-web+proto");
            let reply = call.body(packed_frame(coding, message).await).send().await;
            assert!(
                reply.body.contains("grpc-status:0"),
                "{rpc}: {}",
                reply.body
            );
        }
        let web = async |bytes| {
            let call = server.call("POST", "/ludolph.v1.DigitService/GetDigits");
            let call = call.header("content-type", "application/grpc-web+proto");
            let body = packed_frame(coding, &padded(bytes)).await;
            call.header("grpc-encoding", coding).body(body).send().await
        };
        assert!(web(1 << 20).await.body.contains("31415"));
        let status = Status::from_header_map(&web((1 << 20) + 1).await.headers).unwrap();
        assert_eq!(
            (status.code(), &*reason(&status)),
            (Code::ResourceExhausted, "REQUEST_TOO_LARGE")
        );
    }
}

#[tokio::test]
async fn grpc_compresses_digits_only_when_asked() {
    let server = Server::start().await;
    server.compute(spec(50)).await;
    for (coding, name) in [(Gzip, "gzip"), (Zstd, "zstd")] {
        for asks in ["", "false", "true"] {
            fn request<T>(asks: &str, message: T) -> Request<T> {
                let mut request = Request::new(message);
                if !asks.is_empty() {
                    request
                        .metadata_mut()
                        .insert("ludolph-compress", asks.parse().unwrap());
                }
                request
            }
            let mut client = server.digits().accept_compressed(coding);
            let get = GetDigitsRequest {
                start: 1,
                count: 50,
                ..Default::default()
            };
            let stream = StreamDigitsRequest {
                start: 1,
                ..Default::default()
            };
            let one = client.get_digits(request(asks, get)).await.unwrap();
            let mut many = client.stream_digits(request(asks, stream)).await.unwrap();
            for metadata in [one.metadata(), many.metadata()] {
                let used = metadata.get("grpc-encoding").map(|it| it.to_str().unwrap());
                assert_eq!(used, (asks == "true").then_some(name));
            }
            assert_eq!(one.get_ref().digits, PI_50[2..]);
            assert_eq!(
                receive(many.get_mut()).await.unwrap().unwrap().digits,
                PI_50[2..]
            );
        }
    }
}

#[tokio::test]
async fn http_compresses_only_when_asked_and_each_coding_has_its_tag() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let job = server.compute(spec(1_100_000)).await;
    let result = format!("/v1/jobs/{}/result.txt?", job.id);
    for path in [
        &*result,
        "/v1/digits.txt?count=100000&",
        "/v1/digits?count=100000&",
        "/v1/pi?numberOfDigits=100000&",
    ] {
        let get = |path: &str, coding| server.call("GET", path).header("accept-encoding", coding);
        let plain = get(path, "gzip, zstd").send().await;
        assert_eq!(plain.header("content-encoding"), "");
        let mut tags = vec![plain.header("etag").to_owned()];
        let path = format!("{path}compress=true");
        for coding in ["gzip", "zstd"] {
            let (file, accept) = (scratch.path(coding), format!("accept-encoding: {coding}"));
            let args = [
                "-fsS",
                "--compressed",
                "-H",
                &accept,
                "-o",
                &file,
                "-w",
                "%{size_download}",
            ];
            let size = run(tool("curl").args(args).arg(server.url() + &path))
                .await
                .ok();
            assert!(std::fs::read_to_string(file).unwrap() == plain.body);
            // A decimal digit has 3.32 bits.
            assert!(
                size.parse::<usize>().unwrap() < plain.body.len() * 55 / 100,
                "{coding}: {size}"
            );

            let known = get(&path, coding).header("if-none-match", &tags.join(", "));
            let reply = known.send().await;
            assert_eq!(
                (reply.status, reply.header("content-encoding")),
                (200, coding)
            );
            assert!(reply.header("vary").contains("accept-encoding"));
            let tag = reply.header("etag");
            let again = get(&path, coding).header("if-none-match", tag).send().await;
            assert_eq!(again.status, 304);
            tags.push(tag.into());
        }
    }
}

#[tokio::test]
async fn the_coding_follows_the_clients_weights_but_a_range_has_none() {
    let server = Server::start().await;
    server.compute(spec(50)).await;
    let call = |accepted| {
        let call = server.call("GET", "/v1/digits.txt?compress=true");
        call.header("accept-encoding", accepted)
    };
    for (accepted, chosen) in [
        ("GZIP", "gzip"),
        ("gzip, br, zstd", "zstd"),
        ("gzip, zstd;q=0.5", "gzip"),
        ("*, zstd ; q=0", "gzip"),
        ("gzip;q=0.5, identity", ""),
        ("gzip;q=0", ""),
        ("br", ""),
        ("", ""),
    ] {
        let reply = call(accepted).send().await;
        assert_eq!(reply.header("content-encoding"), chosen, "{accepted}");
    }
    let part = call("gzip").header("range", "bytes=1-4").send().await;
    assert_eq!((part.status, &*part.body), (206, "1415"));
    assert_eq!(
        part.header("etag"),
        server.get("/v1/digits.txt").await.header("etag")
    );

    let batch = server
        .call("POST", "/v1/digits/batch?compress=true")
        .body("{}");
    let batch = batch.header("accept-encoding", "gzip").send().await;
    assert_eq!(
        (batch.status, batch.header("content-encoding")),
        (200, "gzip")
    );
    let unclear = server.get("/v1/digits.txt?compress=gzip").await;
    assert_eq!(unclear.refusal(), (400, "MALFORMED_REQUEST".into()));
}
