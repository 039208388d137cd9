//! `/v1/pi`: the API of pi.delivery, so that its clients need only another base URL.

use axum::Extension;
use axum::extract::{Request, State};
use axum::response::{IntoResponse, Response};
use ludolph_engine::quote;
use ludolph_proto::v1::digit_service_server::DigitService;
use ludolph_proto::v1::{GetDigitsRequest, GetDigitsResponse};
use serde_json::json;
use tonic::Status;

use super::ErrorReply;
use super::conditional::{CacheControl, ConditionalRequest};
use super::request::with_caller;
use crate::api::Api;
use crate::api::json::malformed;
use crate::calls::Caller;
use crate::error::Reason;

/// The parameters and their defaults.
pub const PARAMETERS: [(&str, u64); 3] = [("start", 0), ("numberOfDigits", 100), ("radix", 10)];

pub async fn pi(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    mut request: Request,
) -> Response {
    let conditions = ConditionalRequest::take(&mut request);
    let query = request.uri().query().unwrap_or_default().to_owned();
    let answer = async {
        let conditions = conditions?;
        let reply = read(&api, caller, &query).await?;
        let (_, reply, extensions) = reply.into_parts();
        let text = json!({"content": reply.digits}).to_string();
        Ok((
            extensions,
            conditions.json_text(CacheControl::NoCache, text)?,
        )
            .into_response())
    };
    answer.await.unwrap_or_else(|error: ErrorReply| {
        let reason = format!("{}\n", error.0.message());
        (error.http_status(), error.retry_after(), reason).into_response()
    })
}

async fn read(
    api: &Api,
    caller: Caller,
    query: &str,
) -> Result<tonic::Response<GetDigitsResponse>, Status> {
    let [start, count, radix] = PARAMETERS.map(|(name, default)| {
        let mut pairs = form_urlencoded::parse(query.as_bytes());
        let Some((_, text)) = pairs.find(|(key, text)| key == name && !text.is_empty()) else {
            return Ok(default);
        };
        let message = format!(
            "{name} must be a whole number from 0 up, not {}",
            quote(&text)
        );
        text.parse().map_err(|_| malformed(message))
    });
    let (start, count) = (start?, count?);
    let radix = match radix? {
        radix @ (10 | 16) => radix as u32,
        other => return Err(malformed(format!("radix must be 10 or 16, not {other}")).into()),
    };
    if count == 0 {
        return Ok(GetDigitsResponse::default().into());
    }
    let get = async |count| {
        let request = GetDigitsRequest {
            start,
            count,
            radix,
            value: String::new(),
        };
        api.get_digits(with_caller(&caller, request)).await
    };
    match get(count).await {
        // A read that crosses the end is cut short.
        Err(status) if Reason::of(&status) == Some(Reason::DigitsNotCached) => {
            match api.cache().available("", radix).await? {
                Some(last) if start <= last => get(count.min(last - start + 1)).await,
                // This read fails too, but its message names `start`, and not the end of the range.
                _ => get(1).await,
            }
        }
        answer => answer,
    }
}
