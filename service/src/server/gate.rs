//! The one layer before routing. Every request, of any protocol, passes these checks in order.

use std::net::SocketAddr;
use std::time::Duration;

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use bytes::BytesMut;
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use http_body_util::BodyExt;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use tokio::time::timeout;
use tonic::{Code, Status};
use tower::ServiceExt;

use super::access::{Access, Need};
use super::connect;
use super::origins::{self, OriginPolicy};
use super::peers::Peers;
use crate::api::MAX_REQUEST_BYTES;
use crate::api::json::malformed;
use crate::error::{Error, Reason};
use crate::traces;
use crate::web::ErrorReply;

/// The time limit for a TLS handshake, for a request's head, and for its body.
pub const READ_TIMEOUT: Duration = Duration::from_secs(30);

/// Whether a connection may be served.
#[derive(Clone, Copy, PartialEq)]
pub enum Admission {
    Admitted,
    /// The server already has this many connections, which is its limit.
    OverLimit(usize),
    /// The client sent plain text to a port that speaks TLS.
    WithoutTls,
}

/// The connection on which a request arrived.
#[derive(Clone, Copy)]
pub struct ConnectionInfo {
    pub peer: SocketAddr,
    pub admission: Admission,
}

pub type RefusalCounts = Family<[(&'static str, String); 1], Counter>;

pub struct Gate {
    pub peers: Peers,
    pub access: Access,
    pub origins: OriginPolicy,
    pub routes: Router,
    pub refusals: RefusalCounts,
}

impl Gate {
    pub async fn handle(&self, request: Request, connection: ConnectionInfo) -> Response {
        let protocol = Protocol::of(request.headers());
        let is_head = request.method() == Method::HEAD;
        let mut response = match self.origins.check(&request) {
            _ if connection.admission == Admission::WithoutTls => {
                let message = "this port speaks only TLS: use https://, or a secure channel";
                self.refuse(Error::new(Reason::TlsRequired, message).into(), protocol)
            }
            // gRPC clients read the status, and everything else sees HTTP's 403.
            Err(error) => {
                let mut response = self.refuse(error.into(), protocol);
                if protocol != Protocol::Grpc {
                    *response.status_mut() = StatusCode::FORBIDDEN;
                }
                response
            }
            Ok(reader) => {
                let response =
                    match origins::preflight(&request).or_else(|| connect::refusal(&request)) {
                        Some(response) => Ok(response),
                        None => self.admit(request, connection).await,
                    };
                let mut response = response.unwrap_or_else(|status| self.refuse(status, protocol));
                origins::add_cors_headers(response.headers_mut(), reader);
                response
            }
        };
        if protocol != Protocol::Grpc {
            origins::add_security_headers(response.headers_mut());
        }
        // axum drops a HEAD reply's body only for what it routes, and hyper only on HTTP/1.1.
        if is_head {
            *response.body_mut() = Body::empty();
        }
        response
    }

    async fn admit(
        &self,
        mut request: Request,
        connection: ConnectionInfo,
    ) -> Result<Response, Status> {
        let (protocol, peer) = (Protocol::of(request.headers()), connection.peer.ip());
        let need = Need::of(request.method(), request.uri().path());
        // Health checks pass the limit on connections, so that a busy server does not look dead.
        if let Admission::OverLimit(limit) = connection.admission
            && need != Need::NOTHING
        {
            let message = format!("too many open connections: the limit is {limit}");
            let error = Error::new(Reason::TooManyConnections, message);
            return Err(error.with("limit", limit as u64).into());
        }
        let mut caller = self.access.check(need, request.headers(), peer)?;

        // The body is read whole before the call, except for reflection, which streams its requests.
        if !request.uri().path().starts_with("/grpc.reflection.") {
            // Routes that need no token have a small limit, since none has a use for a large body.
            let most = if need.is_open() {
                4096
            } else {
                MAX_REQUEST_BYTES
            };
            let body = read_body(std::mem::take(request.body_mut()), most, protocol);
            *request.body_mut() = within(READ_TIMEOUT, "sending the request", body).await??;
            // The token is checked again, because it may have been revoked while a slow body arrived.
            if caller.revocation.is_some() {
                caller = self.access.check(need, request.headers(), peer)?;
            }
        }
        if !is_health_or_metrics(request.uri().path())
            && let Some(closing) = self.peers.admit().await?
        {
            caller.revocation = Some(closing);
        }
        let parent = request.headers().get(traces::HEADER);
        let parent = parent.and_then(|text| text.to_str().ok());
        caller.trace = parent.unwrap_or_default().into();
        request.extensions_mut().insert(caller);
        let deadline = grpc_timeout(request.headers()).unwrap_or(Duration::MAX);
        let call = self.routes.clone().oneshot(request);
        let Ok(response) = within(deadline, "the call", call).await?;
        // tonic-web gives an empty 400 to a request for an RPC's path that is not gRPC.
        if response.status() == StatusCode::BAD_REQUEST
            && !response.headers().contains_key(header::CONTENT_TYPE)
        {
            let message = "this path takes only gRPC and gRPC-Web: the JSON routes are under /v1/";
            return Err(malformed(message).into());
        }
        match add_missing_reason(&response).filter(|_| protocol != Protocol::Http) {
            Some(status) => Err(status),
            None => Ok(response),
        }
    }

    fn refuse(&self, status: Status, protocol: Protocol) -> Response {
        let reason = Reason::of(&status).unwrap_or(Reason::Internal).to_string();
        tracing::debug!(reason, "refused a request");
        self.refusals.get_or_create(&[("reason", reason)]).inc();
        protocol.render(status)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Http,
    Grpc,
    GrpcWeb,
    GrpcWebText,
}

impl Protocol {
    fn of(headers: &HeaderMap) -> Self {
        match headers.get(header::CONTENT_TYPE).map(HeaderValue::as_bytes) {
            Some(media) if media.starts_with(b"application/grpc-web-text") => Self::GrpcWebText,
            Some(media) if media.starts_with(b"application/grpc-web") => Self::GrpcWeb,
            Some(media) if media.starts_with(b"application/grpc") => Self::Grpc,
            _ => Self::Http,
        }
    }

    /// The size of a body that holds one message of `bytes`. gRPC puts five bytes before it.
    fn framed(self, bytes: usize) -> usize {
        match self {
            Self::Http => bytes,
            Self::Grpc | Self::GrpcWeb => bytes + 5,
            Self::GrpcWebText => (bytes + 5).div_ceil(3) * 4,
        }
    }

    fn render(self, status: Status) -> Response {
        let media = match self {
            Self::Http => return ErrorReply(status).into_response(),
            Self::Grpc => "application/grpc",
            Self::GrpcWeb => "application/grpc-web+proto",
            Self::GrpcWebText => "application/grpc-web-text+proto",
        };
        ([(header::CONTENT_TYPE, media)], status.into_http::<Body>()).into_response()
    }
}

fn is_health_or_metrics(path: &str) -> bool {
    matches!(path, "/healthz" | "/readyz" | "/metrics")
        || path.starts_with("/grpc.health.v1.Health/")
}

/// Returns a status with a reason, if tonic or the HTTP fallback has refused a gRPC call without one.
fn add_missing_reason(response: &Response) -> Option<Status> {
    let status = match response.status() {
        StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED => Status::unimplemented(""),
        _ => Status::from_header_map(response.headers())
            .filter(|status| status.details().is_empty())?,
    };
    let (reason, message) = match (status.code(), status.message()) {
        (Code::Ok, _) => return None,
        // tonic gives these codes when a message's stated length, or its unpacked length, is over the limit.
        (Code::OutOfRange | Code::ResourceExhausted, _) => {
            return Some(Error::request_too_large(MAX_REQUEST_BYTES).into());
        }
        (Code::Unimplemented, "") => (Reason::UnknownRoute, "there is no such RPC"),
        (_, message) => (Reason::MalformedRequest, message),
    };
    let message = &message[..message.floor_char_boundary(200)];
    let mut explained = Error::new(reason, message).into_status(status.code());
    // A client that compressed its request learns from this what to send instead.
    if let Some(encodings) = status.metadata().get("grpc-accept-encoding") {
        explained
            .metadata_mut()
            .insert("grpc-accept-encoding", encodings.clone());
    }
    Some(explained)
}

/// Reads a body of limited size. tonic's own limit refuses with `OUT_OF_RANGE`, which here means digits
/// past the cache.
async fn read_body(mut body: Body, most: usize, protocol: Protocol) -> Result<Body, Error> {
    let (mut kept, mut seen) = (BytesMut::new(), 0);
    // Reading goes on for a while past the limit, so that an HTTP/1.1 client can finish sending and read
    // the refusal.
    while seen <= 8 * MAX_REQUEST_BYTES
        && let Some(frame) = body.frame().await
    {
        let frame = frame.map_err(|_| malformed("the request's body was cut short"))?;
        let data = frame.into_data().unwrap_or_default();
        seen += data.len();
        if seen <= protocol.framed(most) {
            kept.extend_from_slice(&data);
        }
    }
    if seen > kept.len() {
        return Err(Error::request_too_large(most));
    }
    Ok(kept.freeze().into())
}

async fn within<T>(limit: Duration, what: &str, work: impl Future<Output = T>) -> Result<T, Error> {
    timeout(limit, work).await.map_err(|_| {
        let message = format!("{what} took more than {limit:?}");
        Error::new(Reason::DeadlineExceeded, message)
    })
}

/// The caller's deadline. tonic honours it only in its own server, which cannot share a port.
fn grpc_timeout(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get("grpc-timeout")?.to_str().ok()?;
    let (amount, unit) = text.split_at(text.len().checked_sub(1)?);
    let unit = match unit {
        "H" => Duration::from_secs(3600),
        "M" => Duration::from_secs(60),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(amount.parse().ok()?)
}
