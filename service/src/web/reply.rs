//! Messages and statuses as HTTP replies.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::{HeaderName, StatusCode, header};
use serde::Serialize;
use serde_json::{Value, json};
use tonic::Status;
use tonic_types::StatusExt;

use crate::api;
use crate::error::Reason;

pub fn json(reply: tonic::Response<impl Serialize>) -> Result<Response, ErrorReply> {
    let (_, message, extensions) = reply.into_parts();
    let body = api::json::encode(&message)? + "\n";
    Ok((
        extensions,
        [(header::CONTENT_TYPE, "application/json")],
        body,
    )
        .into_response())
}

/// Replies with a `google.rpc.Status`.
pub struct ErrorReply(pub Status);

impl<E: Into<Status>> From<E> for ErrorReply {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl ErrorReply {
    pub fn body(&self) -> Value {
        let cause = self.0.get_details_error_info().map(|info| {
            let mut cause = json!({
                "@type": "type.googleapis.com/google.rpc.ErrorInfo",
                "reason": info.reason,
                "domain": info.domain,
            });
            if !info.metadata.is_empty() {
                cause["metadata"] = json!(info.metadata);
            }
            cause
        });
        let retry = self.retry_seconds().map(|seconds| {
            json!({"@type": "type.googleapis.com/google.rpc.RetryInfo", "retryDelay": format!("{seconds}s")})
        });
        json!({
            "code": self.0.code() as i32,
            "message": self.0.message(),
            "details": Value::from_iter(cause.into_iter().chain(retry)),
        })
    }

    /// Rounded up, as `Retry-After` has no fractions.
    fn retry_seconds(&self) -> Option<u64> {
        let delay = self.0.get_details_retry_info()?.retry_delay?;
        Some(delay.as_secs_f64().ceil() as u64)
    }

    pub fn retry_after(&self) -> Option<[(HeaderName, u64); 1]> {
        self.retry_seconds()
            .map(|seconds| [(header::RETRY_AFTER, seconds)])
    }

    pub fn http_status(&self) -> StatusCode {
        Reason::of(&self.0)
            .unwrap_or(Reason::Internal)
            .http_status()
    }
}

impl IntoResponse for ErrorReply {
    fn into_response(self) -> Response {
        let (status, body) = (self.http_status(), Json(self.body()));
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (status, challenge, self.retry_after(), body).into_response()
    }
}
