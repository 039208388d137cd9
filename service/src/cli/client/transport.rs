//! Carries a gRPC call to where it is served.

use std::sync::Arc;
use std::task::{Context, Poll};

use futures::future::BoxFuture;
use headers::authorization::Bearer;
use headers::{Authorization, HeaderMapExt};
use http::{HeaderValue, Request, Response, Uri};
use tonic::Status;
use tonic::body::Body;
use tonic::service::Routes;
use tonic::transport::Channel;
use tower::ServiceExt;

use super::tls::LastTlsError;
use crate::traces;

#[derive(Clone)]
pub enum Transport {
    /// A function call: no socket and no HTTP/2.
    Local(Routes),
    Remote {
        channel: Channel,
        cause: LastTlsError,
        url: Arc<str>,
        /// The path under which a proxy offers the service, with no slash at its end.
        prefix: Arc<str>,
        authorization: Option<Authorization<Bearer>>,
    },
}

impl tower::Service<Request<Body>> for Transport {
    type Response = Response<Body>;
    type Error = Status;
    type Future = BoxFuture<'static, Result<Response<Body>, Status>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Status>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, mut request: Request<Body>) -> Self::Future {
        match self.clone() {
            Self::Local(routes) => Box::pin(async move {
                let Ok(response) = routes.oneshot(request).await;
                Ok(response)
            }),
            Self::Remote {
                channel,
                cause,
                url,
                prefix,
                authorization,
            } => Box::pin(async move {
                let path = Uri::try_from(format!("{prefix}{}", request.uri().path()));
                *request.uri_mut() = path.expect("two paths make a path");
                if let Some(header) = authorization {
                    request.headers_mut().typed_insert(header);
                }
                if let Ok(Ok(parent)) = std::env::var("TRACEPARENT").map(HeaderValue::try_from) {
                    request.headers_mut().insert(traces::HEADER, parent);
                }
                channel.oneshot(request).await.map_err(|error| {
                    let root = || anyhow::Error::from(error).root_cause().to_string();
                    let cause = cause.take().unwrap_or_else(root);
                    Status::unavailable(format!("cannot reach {url}: {cause}"))
                })
            }),
        }
    }
}
