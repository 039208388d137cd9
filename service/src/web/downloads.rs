//! Digits as bare text, which can be resumed.

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::response::IntoResponse;
use futures::{Stream, StreamExt, TryStreamExt};
use http::{StatusCode, header};
use ludolph_proto::v1::digit_service_server::DigitService;
use ludolph_proto::v1::{self as pb};
use tonic::Status;

use super::conditional::{CacheControl, Conditional, tag_of};
use super::reply::HttpResult;
use super::request::with_caller;
use crate::api::Api;
use crate::calls::Caller;

pub async fn digits(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Conditional(conditions, mut request): Conditional<pb::StreamDigitsRequest>,
) -> HttpResult {
    let (length, description) = api.tag_stream(&request).await?;
    let caching = match request.count {
        Some(_) => CacheControl::MaxAge,
        None => CacheControl::NoCache,
    };
    let tag = tag_of(&description);
    let open = |bytes: std::ops::Range<u64>| async move {
        let count = bytes.end - bytes.start;
        (request.start, request.count) = (request.start + bytes.start, Some(count));
        let messages = api.stream_digits(with_caller(&caller, request)).await?;
        body(
            messages.into_inner().map_ok(|message| message.digits),
            count,
        )
        .await
    };
    conditions.text(caching, &tag, length, open).await
}

pub async fn result(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Conditional(conditions, request): Conditional<pb::GetJobRequest>,
) -> HttpResult {
    let text = api.result_text(request).await?;
    let length = text.length();
    let open = |bytes: std::ops::Range<u64>| {
        let count = bytes.end - bytes.start;
        let pieces = api.stream_result(with_caller(&caller, (text.clone(), bytes)));
        async move { body(pieces.await?.into_inner(), count).await }
    };
    let response = conditions
        .text(CacheControl::MaxAge, &text.sha256, length, &open)
        .await?;
    if response.status() == StatusCode::NOT_MODIFIED {
        // A 304 reads no digits, but the cache may now hold other digits than the job's digest covers.
        // Reading the last one checks that, and fails the request if so.
        let last = open(length - 1..length).await?;
        let _ = axum::body::to_bytes(last, 1).await;
    }
    let attachment = response.status().is_success();
    let attachment = attachment.then_some([(header::CONTENT_DISPOSITION, "attachment")]);
    Ok((attachment, response).into_response())
}

/// Reads the first piece now, so that an early failure gets an HTTP status. A later one can only cut the
/// body short.
async fn body(
    mut pieces: impl Stream<Item = Result<String, Status>> + Send + Unpin + 'static,
    mut left: u64,
) -> Result<Body, Status> {
    let mut next = pieces.try_next().await?;
    let text = async_stream::try_stream! {
        while let Some(piece) = next {
            left = left.saturating_sub(piece.len() as u64);
            if left == 0 {
                // The stream is read to its end first. hyper drops a body at its full length, which would
                // count as a cancel.
                let _ = pieces.next().await;
            }
            yield piece;
            next = if left > 0 { pieces.try_next().await? } else { None };
        }
    };
    Ok(Body::from_stream(text.map_err(|status: Status| status)))
}
