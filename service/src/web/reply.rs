//! Messages and statuses as HTTP replies.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::{StatusCode, header};
use serde::Serialize;
use serde_json::{Value, json};
use tonic::{Code, Status};
use tonic_types::StatusExt;

use crate::api;

pub fn json(message: &impl Serialize) -> Result<Response, Refused> {
    let body = api::json::encode(message)? + "\n";
    Ok(([(header::CONTENT_TYPE, "application/json")], body).into_response())
}

/// Replies with a `google.rpc.Status`.
pub struct Refused(pub Status);

impl<E: Into<Status>> From<E> for Refused {
    fn from(error: E) -> Self {
        Self(error.into())
    }
}

impl Refused {
    pub fn body(&self) -> Value {
        let details = self.0.get_details_error_info().map(|info| {
            json!({
                "@type": "type.googleapis.com/google.rpc.ErrorInfo",
                "reason": info.reason,
                "domain": info.domain,
            })
        });
        json!({
            "code": self.0.code() as i32,
            "message": self.0.message(),
            "details": details.as_slice(),
        })
    }

    /// The mapping of `google.rpc.Code`, but for two causes that HTTP has its own status for.
    pub fn http_status(&self) -> StatusCode {
        match api::reason(&self.0).as_deref() {
            Some("REQUEST_TOO_LARGE") => return StatusCode::PAYLOAD_TOO_LARGE,
            Some("METHOD_NOT_ALLOWED") => return StatusCode::METHOD_NOT_ALLOWED,
            _ => {}
        }
        match self.0.code() {
            Code::InvalidArgument | Code::FailedPrecondition | Code::OutOfRange => {
                StatusCode::BAD_REQUEST
            }
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::AlreadyExists | Code::Aborted => StatusCode::CONFLICT,
            Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
            Code::Unimplemented => StatusCode::NOT_IMPLEMENTED,
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        let (status, body) = (self.http_status(), Json(self.body()));
        let challenge =
            (status == StatusCode::UNAUTHORIZED).then_some([(header::WWW_AUTHENTICATE, "Bearer")]);
        (status, challenge, body).into_response()
    }
}
