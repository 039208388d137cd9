//! Messages and statuses as HTTP replies.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::{HeaderName, StatusCode, header};
use prost_reflect::DynamicMessage;
use serde::Serialize;
use serde_json::{Value, json};
use tonic::Status;
use tonic_types::StatusExt;

use crate::api;
use crate::error::Reason;

pub type HttpResult = Result<Response, ErrorReply>;

pub fn json(reply: tonic::Response<impl Serialize>) -> HttpResult {
    let (_, message, extensions) = reply.into_parts();
    let body = api::json::encode(&message)? + "\n";
    let media = [(header::CONTENT_TYPE, "application/json")];
    Ok((extensions, media, body).into_response())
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
        let status =
            DynamicMessage::decode(api::json::descriptor("google.rpc.Status"), self.0.details());
        let status = status.ok().and_then(|it| serde_json::to_value(it).ok());
        let mut details = status.unwrap_or_default()["details"].take();
        // tonic puts the RetryInfo first, but clients read the reason from the first detail.
        if let Some(details) = details.as_array_mut() {
            details.sort_by_key(|detail| detail.get("reason").is_none());
        }
        json!({"code": self.0.code() as i32, "message": self.0.message(), "details": details})
    }

    /// The delay is rounded up, because `Retry-After` has no fractions.
    pub fn retry_after(&self) -> Option<[(HeaderName, u64); 1]> {
        let delay = self.0.get_details_retry_info()?.retry_delay?;
        Some([(header::RETRY_AFTER, delay.as_secs_f64().ceil() as u64)])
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
