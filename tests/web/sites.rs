use ludolph_proto::v1::*;

use crate::support::*;
use crate::wire::*;

const GET_JOB: &str = "/ludolph.v1.JobService/GetJob";

#[tokio::test]
async fn another_sites_page_cannot_use_the_service() {
    let server = Server::start().await;
    let neighbour = format!("http://{}:1", server.addr().ip());
    for origin in ["https://other.test", "null", &neighbour] {
        for call in [
            server
                .call("POST", "/v1/jobs")
                .body(r#"{"spec": {"digits": 5}}"#),
            server.call("GET", "/v1/digits?count=1"),
            server
                .call("OPTIONS", "/v1/jobs")
                .header("access-control-request-method", "POST"),
            grpc_web(&server, GET_JOB, &()),
        ] {
            let reply = call.header("origin", origin).send().await;
            assert_eq!(
                (reply.status, reply.header("access-control-allow-origin")),
                (403, ""),
                "{origin}"
            );
        }
    }
    let own = server
        .call("GET", "/v1/jobs")
        .header("origin", &server.url())
        .send()
        .await;
    assert_eq!(own.json(), serde_json::json!({}));
    assert_eq!(own.header("cross-origin-resource-policy"), "same-origin");

    let pi = server
        .call("GET", "/v1/pi?numberOfDigits=0")
        .header("origin", "https://other.test")
        .send()
        .await;
    assert_eq!(
        (pi.status, pi.header("access-control-allow-origin")),
        (200, "*")
    );
}

#[tokio::test]
async fn an_allowed_origin_can_preflight_and_read_grpc_web_errors() {
    let (scratch, origin) = (Scratch::new(), "https://app.test");
    let tokens = scratch.file("tokens", "read r-secret-0123456789");
    let server = Server::builder().args(&["--tokens", &tokens]);
    let server = server
        .env(
            "LUDOLPH_ALLOW_ORIGIN",
            "http://localhost:3000, HTTPS://App.test:443/",
        )
        .start()
        .await;
    let preflight = server
        .call("OPTIONS", GET_JOB)
        .header("origin", origin)
        .header("access-control-request-method", "POST");
    let preflight = preflight
        .header("access-control-request-headers", "authorization,x-grpc-web")
        .send()
        .await;
    assert_eq!(
        (
            preflight.status,
            preflight.header("access-control-allow-origin")
        ),
        (204, origin)
    );
    assert_eq!(
        preflight.header("access-control-allow-headers"),
        "authorization,x-grpc-web"
    );

    // One refusal comes from the gate, and one from the RPC.
    for (authorization, code) in [("", "16"), ("Bearer r-secret-0123456789", "5")] {
        let call = grpc_web(&server, GET_JOB, &()).header("origin", origin);
        let reply = call.header("authorization", authorization).send().await;
        assert_eq!(
            (
                reply.header("grpc-status"),
                reply.header("access-control-allow-origin")
            ),
            (code, origin)
        );
        assert_eq!(reply.header("content-type"), "application/grpc-web+proto");
        let exposed = reply.header("access-control-expose-headers");
        for name in [
            "grpc-status",
            "grpc-message",
            "etag",
            "content-range",
            "retry-after",
        ] {
            assert!(exposed.split(", ").any(|found| found == name), "{exposed}");
        }
    }
    Server::builder()
        .args(&["--allow-origin", "app.test"])
        .refused()
        .await
        .fails(2, "scheme");
}

#[tokio::test]
async fn a_loopback_server_without_tokens_answers_only_to_its_own_names() {
    let scratch = Scratch::new();
    let mut server = Server::with(&["--allow-host", "Pi.test"]).await;
    let status = async |server: &Server, host| {
        server
            .call("GET", "/v1/jobs")
            .header("host", host)
            .send()
            .await
            .status
    };
    for own in [
        "localhost",
        "LocalHost:8080",
        "app.localhost",
        "127.0.0.1:1",
        "[::1]:50051",
        "pi.test:443",
        "pi.test.",
    ] {
        assert_eq!(status(&server, own).await, 200, "{own}");
    }
    for foreign in [
        "other.test",
        "localhost.other.test",
        "127.0.0.1.other.test",
        "notlocalhost",
        "a.pi.test",
    ] {
        assert_eq!(status(&server, foreign).await, 403, "{foreign}");
    }
    let renamed = "http://other.test".parse().unwrap();
    let mut jobs = job_service_client::JobServiceClient::new(
        tonic::transport::Channel::from_shared(server.url())
            .unwrap()
            .origin(renamed)
            .connect_lazy(),
    );
    assert_eq!(
        reason(
            &jobs
                .list_jobs(ListJobsRequest::default())
                .await
                .unwrap_err()
        ),
        "HOST_NOT_ALLOWED"
    );

    server
        .restart_with(
            &[
                "--tokens",
                &scratch.file("tokens", "read r-secret-0123456789"),
            ],
            &[],
        )
        .await;
    assert_eq!(status(&server, "other.test").await, 401);
}

#[tokio::test]
async fn a_refused_head_request_has_no_body_on_http_2() {
    let server = Server::start().await;
    let mut curl = tool("curl");
    curl.args([
        "-sSI",
        "--http2-prior-knowledge",
        "-H",
        "origin: https://example.org",
        &server.url(),
    ]);
    assert!(run(&mut curl).await.ok().starts_with("HTTP/2 403"));
}
