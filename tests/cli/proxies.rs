//! Servers behind a path prefix, and servers that ignore a field.

use axum::body::{Body, to_bytes};
use axum::extract::Request;
use axum::response::Response;
use ludolph_proto::v1::SubmitJobRequest;
use prost::Message;
use tokio::net::TcpListener;
use tonic::Status;
use tower::ServiceExt;

use crate::support::*;

/// From a call's path and message to those that the server gets, or to `None` for an unknown route.
type Pass = fn(&str, &[u8]) -> Option<(String, Vec<u8>)>;

/// Starts a proxy, and gives its URL.
async fn proxy(server: &Server, pass: Pass) -> String {
    let channel = server.channel();
    let forward = async move |request: Request| -> Response {
        let (mut head, body) = request.into_parts();
        let framed = to_bytes(body, usize::MAX).await.unwrap();
        let Some((path, message)) = pass(head.uri.path(), &framed[5..]) else {
            return Status::unimplemented("there is no such RPC").into_http();
        };
        head.uri = path.parse().unwrap();
        let framed = [&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat();
        let request = Request::from_parts(head, tonic::body::Body::new(Body::from(framed)));
        channel.oneshot(request).await.unwrap().map(Body::new)
    };
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let routes = tonic::service::Routes::from(axum::Router::new().fallback(forward));
    let incoming = tonic::transport::server::TcpIncoming::from(listener);
    let router = tonic::transport::Server::builder().add_routes(routes);
    tokio::spawn(router.serve_with_incoming(incoming));
    url
}

fn without_start(path: &str, message: &[u8]) -> Option<(String, Vec<u8>)> {
    if !path.ends_with("/SubmitJob") {
        return Some((path.into(), message.into()));
    }
    let mut request = SubmitJobRequest::decode(message).unwrap();
    request.spec.as_mut().unwrap().start = 0;
    Some((path.into(), request.encode_to_vec()))
}

async fn at(url: &str, args: &[&str]) -> Run {
    ludolph(&[args, &["--server", url]].concat()).await
}

#[tokio::test]
async fn the_servers_url_may_have_a_path() {
    let server = Server::start().await;
    let url = proxy(&server, |path, message| {
        Some((path.strip_prefix("/tools/pi")?.into(), message.into()))
    })
    .await;
    for path in ["/tools/pi", "/tools/pi/", "/tools/pi/#/jobs"] {
        let run = at(&format!("{url}{path}"), &["compute", "50"]).await;
        assert_eq!(run.ok().trim_end(), PI_50);
    }
    let wrong = format!("{}/tools/pi", server.url());
    at(&wrong, &["jobs"]).await.fails(1, "its URL is wrong");
}

#[tokio::test]
async fn a_job_whose_start_the_server_ignored_is_refused_and_cancelled() {
    let server = Server::with(&["--workers", "0"]).await;
    let url = proxy(&server, without_start).await;
    for command in [&["compute"][..], &["submit"], &["submit", "--dry-run"]] {
        let far = [command, &["14", "--radix", "16", "--start", "1e6"]].concat();
        let run = at(&url, &far).await;
        run.fails(1, "ignored a field");
        assert_eq!(run.stdout, "");
    }
    assert_eq!(server.cli(&["jobs", "--state", "queued"]).await.ok(), "");
}
