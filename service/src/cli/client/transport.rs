//! Carries a gRPC call to where it is served.

use std::time::Duration;

use headers::authorization::Bearer;
use headers::{Authorization, HeaderMapExt};
use http::{HeaderValue, Request, Response, Uri};
use tonic::Status;
use tonic::body::Body;
use tonic::service::Routes;
use tonic::transport::Endpoint;
use tower::ServiceExt;
use tower::util::BoxCloneSyncService;

use super::tls::TlsConnector;
use crate::traces;

pub type Transport = BoxCloneSyncService<Request<Body>, Response<Body>, Status>;

/// Calls the service in this process, with no socket and no HTTP/2.
pub fn local(routes: Routes) -> Transport {
    let service = ServiceExt::<Request<Body>>::map_err(routes, |never| match never {});
    Transport::new(service)
}

/// Calls a server. The URL's path is the prefix under which a proxy offers the service.
pub fn remote(
    uri: Uri,
    tls: Option<TlsConnector>,
    token: Option<Authorization<Bearer>>,
) -> Transport {
    // tonic would add TLS of its own to an https:// address, so only our connector gets the real one.
    let endpoint = match tls {
        Some(_) => Endpoint::from_static("http://unused").origin(uri.clone()),
        None => uri.clone().into(),
    };
    let endpoint = endpoint
        .connect_timeout(Duration::from_secs(10))
        .http2_keep_alive_interval(Duration::from_secs(10))
        // These windows let several messages of digits travel at once.
        .initial_stream_window_size(8 << 20)
        .initial_connection_window_size(8 << 20)
        .max_frame_size(1 << 20);
    let channel = match &tls {
        Some(tls) => tls.channel(endpoint, uri.clone()),
        None => endpoint.connect_lazy(),
    };
    let url = uri.to_string().trim_end_matches('/').to_owned();
    let prepare = move |mut request: Request<Body>| {
        let path = uri.path().trim_end_matches('/').to_owned() + request.uri().path();
        *request.uri_mut() = path.parse().expect("two paths make a path");
        if let Some(token) = token.clone() {
            request.headers_mut().typed_insert(token);
        }
        if let Ok(Ok(parent)) = std::env::var("TRACEPARENT").map(HeaderValue::try_from) {
            request.headers_mut().insert(traces::HEADER, parent);
        }
        request
    };
    let explain = move |error| {
        let cause = tls.and_then(|tls| tls.take_error());
        let cause = cause.unwrap_or_else(|| anyhow::Error::from(error).root_cause().to_string());
        Status::unavailable(format!("cannot reach {url}: {cause}"))
    };
    Transport::new(channel.map_request(prepare).map_err(explain))
}
