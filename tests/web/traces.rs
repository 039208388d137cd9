//! Traces, as a collector on loopback receives them.

use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ludolph_proto::v1::*;
use opentelemetry_proto::tonic::collector::trace::v1::trace_service_server::{
    TraceService, TraceServiceServer,
};
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTracePartialSuccess, ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::tonic::common::v1::{KeyValue, any_value};
use opentelemetry_proto::tonic::trace::v1::{Span, status::StatusCode};
use prost::Message;
use tokio::net::TcpListener;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Certificate, Identity, ServerTlsConfig};

use crate::database::Db;
use crate::support::*;
use crate::tls::certify;

on_both!(a_job_joins_its_callers_trace_on_whichever_node_runs_it);

/// The example in W3C's Trace Context.
const TRACE: &str = "4bf92f3577b34da6a3ce929d0e0e4736";
const PARENT: &str = "00f067aa0ba902b7";

/// Takes OTLP over gRPC and over HTTP, on one port.
#[derive(Clone, Default)]
struct Collector(Arc<Mutex<Vec<Received>>>);

#[derive(Clone, Debug)]
struct Received {
    protocol: &'static str,
    service: String,
    span: Span,
}

impl Collector {
    async fn start(tls: Option<ServerTlsConfig>) -> (Self, SocketAddr) {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (collector, addr) = (Self::default(), listener.local_addr().unwrap());
        let http = collector.clone();
        let post = axum::routing::post(async move |body: Bytes| {
            http.keep("http/protobuf", Message::decode(body).unwrap());
        });
        let grpc = Routes::new(TraceServiceServer::new(collector.clone()));
        let routes = grpc.into_axum_router().route("/v1/traces", post);
        let mut server = tonic::transport::Server::builder().accept_http1(true);
        if let Some(tls) = tls {
            server = server.tls_config(tls).unwrap();
        }
        tokio::spawn(
            server
                .add_routes(routes.into())
                .serve_with_incoming(TcpIncoming::from(listener)),
        );
        (collector, addr)
    }

    fn keep(&self, protocol: &'static str, request: ExportTraceServiceRequest) {
        for part in request.resource_spans {
            let service = text(&part.resource.unwrap().attributes, "service.name");
            let spans = part.scope_spans.into_iter().flat_map(|scope| scope.spans);
            self.0.lock().unwrap().extend(spans.map(|span| Received {
                protocol,
                service: service.clone(),
                span,
            }));
        }
    }

    fn all(&self) -> Vec<Received> {
        self.0.lock().unwrap().clone()
    }

    async fn named(&self, name: &str) -> Received {
        eventually(name, async || {
            self.all().into_iter().find(|it| it.span.name == name)
        })
        .await
    }
}

#[tonic::async_trait]
impl TraceService for Collector {
    async fn export(
        &self,
        request: tonic::Request<ExportTraceServiceRequest>,
    ) -> tonic::Result<tonic::Response<ExportTraceServiceResponse>> {
        let partial_success = request
            .metadata()
            .get("reject")
            .map(|_| ExportTracePartialSuccess {
                rejected_spans: 1,
                error_message: "the span is too old".into(),
            });
        self.keep("grpc", request.into_inner());
        Ok(ExportTraceServiceResponse { partial_success }.into())
    }
}

fn text(attributes: &[KeyValue], key: &str) -> String {
    let found = attributes.iter().find(|attribute| attribute.key == key);
    match found.and_then(|it| it.value.clone()?.value) {
        Some(any_value::Value::StringValue(text)) => text,
        other => panic!("{key} is {other:?}"),
    }
}

fn exporting(builder: Builder, endpoint: &str) -> Builder {
    builder
        .env("OTEL_EXPORTER_OTLP_ENDPOINT", endpoint)
        .env("OTEL_BSP_SCHEDULE_DELAY", "20")
}

async fn post(server: &Server, traceparent: &str, digits: u64) -> Reply {
    let call = server
        .call("POST", "/v1/jobs")
        .header("traceparent", traceparent);
    call.body(format!(r#"{{"spec": {{"digits": {digits}}}}}"#))
        .send()
        .await
}

async fn a_job_joins_its_callers_trace_on_whichever_node_runs_it(db: Db) {
    let (collector, addr) = Collector::start(None).await;
    let node =
        |name| exporting(db.builder(), &format!("http://{addr}")).env("OTEL_SERVICE_NAME", name);
    let api = node("api").args(&["--workers", "0"]).start().await;
    let mut worker = node("worker")
        .env("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc")
        .start()
        .await;
    let mut request = tonic::Request::new(SubmitJobRequest {
        spec: Some(spec(100_000)),
        ..Default::default()
    });
    let traceparent = format!("00-{TRACE}-{PARENT}-01").parse().unwrap();
    request.metadata_mut().insert("traceparent", traceparent);
    let id = api
        .jobs()
        .submit_job(request)
        .await
        .unwrap()
        .into_inner()
        .job
        .unwrap()
        .id;
    let job = api.wait_for(&id, JobState::Succeeded).await;

    let submit = collector.named("SubmitJob").await;
    assert_eq!(
        (&*submit.service, submit.protocol),
        ("api", "http/protobuf")
    );
    assert_eq!(hex::encode(&submit.span.parent_span_id), PARENT);
    assert_eq!(text(&submit.span.attributes, "ludolph.job.id"), id);
    let (wait, attempt) = (
        collector.named("wait").await,
        collector.named("attempt").await,
    );
    for child in [&wait, &attempt] {
        assert_eq!((&*child.service, child.protocol), ("worker", "grpc"));
        assert_eq!(child.span.parent_span_id, submit.span.span_id);
    }
    assert!(wait.span.start_time_unix_nano <= attempt.span.start_time_unix_nano);
    let phases = job.result.unwrap().phases;
    assert!(phases.len() > 1);
    for phase in phases {
        let span = collector.named(&phase.phase).await.span;
        assert_eq!(span.parent_span_id, attempt.span.span_id, "{}", phase.phase);
    }
    worker.terminate().await;
    for Received { span, .. } in collector.all() {
        assert_eq!(hex::encode(&span.trace_id), TRACE, "{}", span.name);
        assert!(
            span.start_time_unix_nano <= span.end_time_unix_nano,
            "{span:?}"
        );
    }
}

#[tokio::test]
async fn a_command_joins_the_trace_that_its_environment_names() {
    let (collector, addr) = Collector::start(None).await;
    let server = exporting(Server::builder(), &format!("http://{addr}"))
        .start()
        .await;
    let mut submit = command(&["submit", "5", "--server", &server.url()]);
    run(submit.env("TRACEPARENT", format!("00-{TRACE}-{PARENT}-01")))
        .await
        .ok();
    let span = collector.named("SubmitJob").await.span;
    assert_eq!(
        [span.trace_id, span.parent_span_id].map(hex::encode),
        [TRACE, PARENT]
    );
}

#[tokio::test]
async fn a_submit_follows_its_parents_sampling_or_begins_a_trace_and_is_sent_at_shutdown() {
    let (collector, addr) = Collector::start(None).await;
    let builder = exporting(Server::builder(), &format!("http://{addr}"));
    let builder = builder.env("OTEL_BSP_SCHEDULE_DELAY", "3600000");
    let mut server = builder.args(&["--workers", "0"]).start().await;
    assert_eq!(
        post(&server, &format!("00-{TRACE}-{PARENT}-00"), 5)
            .await
            .status,
        200
    );
    assert_eq!(post(&server, "00-nonsense", 6).await.status, 200);
    assert_eq!(
        post(&server, &format!("00-{TRACE}-{PARENT}-01"), 0)
            .await
            .status,
        400
    );
    server.terminate().await;

    collector.named("SubmitJob").await;
    let [root, refused] = <[_; 2]>::try_from(collector.all()).unwrap();
    assert_eq!(root.service, "ludolph");
    assert!(root.span.parent_span_id.is_empty() && hex::encode(root.span.trace_id) != TRACE);
    assert_eq!(hex::encode(refused.span.parent_span_id), PARENT);
    for (key, value) in [
        ("rpc.system.name", "grpc"),
        ("rpc.method", "ludolph.v1.JobService/SubmitJob"),
        ("rpc.response.status_code", "INVALID_ARGUMENT"),
        ("ludolph.reason", "ZERO_DIGITS"),
    ] {
        assert_eq!(text(&refused.span.attributes, key), value);
    }
    assert_eq!(
        text(&root.span.attributes, "rpc.response.status_code"),
        "OK"
    );
    // The mistake was the client's.
    assert_eq!(refused.span.status.unwrap().code(), StatusCode::Unset);
}

#[tokio::test]
async fn a_fault_of_the_servers_own_is_the_spans_error() {
    let ((collector, addr), db) = (Collector::start(None).await, Db::sqlite());
    let builder = exporting(db.builder(), &format!("http://{addr}"));
    let server = builder.args(&["--workers", "0"]).start().await;
    db.execute("ALTER TABLE jobs RENAME TO lost").await;
    assert_eq!(post(&server, "", 5).await.status, 500);
    let span = collector.named("SubmitJob").await.span;
    assert_eq!(text(&span.attributes, "error.type"), "INTERNAL");
    assert_eq!(span.status.unwrap().code(), StatusCode::Error);
}

#[tokio::test]
async fn no_expression_becomes_a_spans_name() {
    let (collector, addr) = Collector::start(None).await;
    let server = exporting(Server::builder(), &format!("http://{addr}"))
        .start()
        .await;
    let value = "exp(7/3)+log(11)".into();
    server
        .compute(JobSpec {
            value,
            ..spec(1000)
        })
        .await;
    // An attempt's span is sent after those of its phases.
    collector.named("attempt").await;
    let spans: Vec<_> = collector.all().into_iter().map(|it| it.span).collect();
    assert!(
        spans
            .iter()
            .all(|span| span.name.chars().all(char::is_alphabetic)),
        "{spans:?}"
    );
    let mut parts = spans.iter().filter(|span| span.name == "expression");
    assert!(parts.any(|span| text(&span.attributes, "ludolph.phase") == "log(11)"));
}

#[tokio::test]
async fn both_protocols_reach_a_collector_over_mutual_tls() {
    let scratch = Scratch::new();
    for (name, signer) in [
        ("ca", None),
        ("collector", Some("ca")),
        ("node", Some("ca")),
    ] {
        certify(&scratch, name, signer).await;
    }
    let tls = ServerTlsConfig::new()
        .identity(Identity::from_pem(
            scratch.read("collector.pem"),
            scratch.read("collector.key"),
        ))
        .client_ca_root(Certificate::from_pem(scratch.read("ca.pem")));
    for protocol in ["grpc", "http/protobuf"] {
        let (collector, addr) = Collector::start(Some(tls.clone())).await;
        let server = exporting(Server::builder(), &format!("https://{addr}"))
            .env("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL", protocol)
            .env("OTEL_EXPORTER_OTLP_CERTIFICATE", &scratch.path("ca.pem"))
            .env(
                "OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE",
                &scratch.path("node.pem"),
            )
            .env("OTEL_EXPORTER_OTLP_CLIENT_KEY", &scratch.path("node.key"));
        let server = server.start().await;
        server.submit(spec(5)).await;
        assert_eq!(collector.named("SubmitJob").await.protocol, protocol);
    }
}

#[tokio::test]
async fn a_collector_that_never_answers_holds_up_neither_jobs_nor_the_stop() {
    for protocol in ["grpc", "http/protobuf"] {
        let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let mut server = exporting(
            Server::builder(),
            &format!("http://{}", silent.local_addr().unwrap()),
        )
        .env("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
        .env("OTEL_EXPORTER_OTLP_TIMEOUT", "3600000")
        .env("OTEL_BSP_EXPORT_TIMEOUT", "3600000")
        .env("OTEL_BSP_MAX_QUEUE_SIZE", "4")
        .start()
        .await;
        server.compute(spec(1)).await;
        let _held = patiently("the export", silent.accept()).await.unwrap();
        for digits in 2..12 {
            server.compute(spec(digits)).await;
        }
        assert!(server.terminate().await.success());
    }
}

#[tokio::test]
async fn the_log_says_why_exports_fail() {
    let scratch = Scratch::new();
    certify(&scratch, "ca", None).await;
    certify(&scratch, "collector", Some("ca")).await;
    let own = Identity::from_pem(scratch.read("collector.pem"), scratch.read("collector.key"));
    let (_, untrusted) = Collector::start(Some(ServerTlsConfig::new().identity(own))).await;
    let (_, plain) = Collector::start(None).await;
    let silent = TcpListener::bind("127.0.0.1:0").await.unwrap();
    // The port is ours, and does not listen.
    let closed = tokio::net::TcpSocket::new_v4().unwrap();
    closed.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let [silent_addr, closed_addr] = [silent.local_addr(), closed.local_addr()].map(Result::unwrap);
    for (protocol, too_late) in [
        ("grpc", "Timeout expired"),
        ("http/protobuf", "within 50ms"),
    ] {
        for (endpoint, timeout, cause) in [
            (
                format!("https://{untrusted}"),
                "0",
                "the collector's certificate",
            ),
            (format!("https://{plain}"), "0", "does not speak TLS"),
            (format!("http://{closed_addr}"), "0", "Connection refused"),
            (format!("http://{silent_addr}"), "50", too_late),
        ] {
            let server = exporting(Server::builder(), &endpoint)
                .env("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
                .env("OTEL_EXPORTER_OTLP_TIMEOUT", timeout);
            let server = server.start().await;
            server.submit(spec(5)).await;
            server.logs("the collector takes no traces").await;
            let log = server.log();
            assert!(
                log.contains(cause) && !log.contains("Export."),
                "{protocol}: {log}"
            );
        }
    }
}

#[tokio::test]
async fn spans_that_the_collector_rejects_are_logged() {
    let (_, addr) = Collector::start(None).await;
    let server = exporting(Server::builder(), &format!("http://{addr}"))
        .env("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc")
        .env("OTEL_EXPORTER_OTLP_HEADERS", "reject=yes");
    let server = server.start().await;
    server.submit(spec(5)).await;
    server.logs("the span is too old").await;
}

#[tokio::test]
async fn a_bad_variable_is_named_and_traces_go_on() {
    for (name, value) in [
        ("OTEL_BSP_MAX_QUEUE_SIZE", "0"),
        ("OTEL_BSP_MAX_QUEUE_SIZE", "18446744073709551615"),
        ("OTEL_BSP_MAX_EXPORT_BATCH_SIZE", "0"),
        ("OTEL_EXPORTER_OTLP_TIMEOUT", "10s"),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grcp"),
        ("OTEL_TRACES_SAMPLER", "allways_on"),
        ("OTEL_TRACES_SAMPLER_ARG", "half"),
        ("OTEL_TRACES_SAMPLER_ARG", "50"),
    ] {
        let (collector, addr) = Collector::start(None).await;
        let server = exporting(Server::builder(), &format!("http://{addr}"))
            .env("OTEL_TRACES_SAMPLER", "traceidratio")
            .env("OTEL_TRACES_SAMPLER_ARG", "1");
        let server = server.env(name, value).start().await;
        assert!(server.log().contains(name), "{name}: {}", server.log());
        server.submit(spec(5)).await;
        collector.named("SubmitJob").await;
    }
}

#[tokio::test]
async fn a_timeout_of_zero_is_no_limit() {
    for protocol in ["grpc", "http/protobuf"] {
        let (collector, addr) = Collector::start(None).await;
        let server = exporting(Server::builder(), &format!("http://{addr}"))
            .env("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
            .env("OTEL_EXPORTER_OTLP_TIMEOUT", "0")
            .env("OTEL_BSP_EXPORT_TIMEOUT", "0");
        let server = server.start().await;
        // The second batch waits for the reply to the first.
        for count in 1..=2 {
            post(&server, "", 0).await;
            eventually("the span", async || {
                (collector.all().len() == count).then_some(())
            })
            .await;
        }
        assert!(
            !server.log().contains("WARN") && !server.log().contains("ERROR"),
            "{}",
            server.log()
        );
    }
}

#[tokio::test]
async fn an_unusable_endpoint_turns_traces_off_and_keeps_its_password() {
    for protocol in ["grpc", "http/protobuf"] {
        let server = exporting(Server::builder(), "http://me:hunter2@no url");
        let server = server
            .env("OTEL_EXPORTER_OTLP_PROTOCOL", protocol)
            .start()
            .await;
        server.compute(spec(5)).await;
        server.logs("traces are off").await;
        assert!(!server.log().contains("hunter2"), "{}", server.log());
    }
}

#[tokio::test]
async fn nothing_connects_unless_the_variables_ask_for_it() {
    let listen =
        |addr| std::net::TcpListener::bind(addr).inspect(|it| it.set_nonblocking(true).unwrap());
    // Where the OpenTelemetry crates would go by default. A developer's own collector may be there.
    let defaults = ["127.0.0.1:4317", "127.0.0.1:4318"].map(listen);
    let named = listen("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", named.local_addr().unwrap());
    let mut builders = vec![
        exporting(Server::builder(), &endpoint).env("OTEL_SDK_DISABLED", "TRUE"),
        exporting(Server::builder(), &endpoint).env("OTEL_TRACES_EXPORTER", "none"),
    ];
    if defaults.iter().all(Result::is_ok) {
        builders.push(Server::builder());
        builders.push(exporting(Server::builder(), "").env("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"));
    }
    for builder in builders {
        let mut server = builder.start().await;
        let job = post(&server, &format!("00-{TRACE}-{PARENT}-01"), 5)
            .await
            .json();
        server.finished(job["job"]["id"].as_str().unwrap()).await;
        server.terminate().await;
        assert!(server.log().contains("traces=false"));
    }
    for listener in defaults.into_iter().flatten().chain([named]) {
        assert_eq!(
            listener.accept().unwrap_err().kind(),
            std::io::ErrorKind::WouldBlock
        );
    }
}
