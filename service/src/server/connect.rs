//! Tells a client of the Connect protocol, which we do not speak, to use gRPC-Web.
//!
//! Such a client drops any error that is not in its own form, and would show only the HTTP status.

use axum::Json;
use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use http::{StatusCode, header};
use serde_json::json;

const ADVICE: &str = "this server does not speak the Connect protocol: use your client's gRPC-Web \
                      transport, such as createGrpcWebTransport";
/// The flag of a stream's last message, which holds its error.
const END_STREAM: u8 = 2;

pub fn refusal(request: &Request) -> Option<Response> {
    let error = || json!({"code": "invalid_argument", "message": ADVICE});
    let media = request.headers().get(header::CONTENT_TYPE);
    if let Some(media) = media.filter(|it| it.as_bytes().starts_with(b"application/connect+")) {
        let end = json!({"error": error()}).to_string();
        let length = (end.len() as u32).to_be_bytes();
        let body = [&[END_STREAM][..], &length, end.as_bytes()].concat();
        return Some(([(header::CONTENT_TYPE, media)], body).into_response());
    }
    // A unary call names its protocol in a header, or as a GET in the query.
    let mut query = request.uri().query().unwrap_or_default().split('&');
    let is_unary = request.headers().contains_key("connect-protocol-version")
        || query.any(|pair| pair == "connect=v1");
    is_unary.then(|| (StatusCode::BAD_REQUEST, Json(error())).into_response())
}
