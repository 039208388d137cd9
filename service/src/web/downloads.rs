//! Digits as bare text, which can be resumed.

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use futures::{Stream, StreamExt, TryStreamExt, stream};
use http::{StatusCode, header};
use ludolph_proto::v1::digit_service_server::DigitService;
use ludolph_proto::v1::{self as pb};
use tonic::Status;

use super::ErrorReply;
use super::conditional::{CacheControl, Conditional, Representation, tag_of};
use super::request::with_caller;
use crate::api::Api;
use crate::calls::Caller;

pub async fn digits(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Conditional(conditions, mut request): Conditional<pb::StreamDigitsRequest>,
) -> Result<Response, ErrorReply> {
    let (length, description) = api.tag_stream(&request).await?;
    let cache_control = request
        .count
        .map_or(CacheControl::NoCache, |_| CacheControl::MaxAge);
    let tag = tag_of(&description);
    let open = |bytes: std::ops::Range<u64>| async move {
        let count = bytes.end - bytes.start;
        (request.start, request.count) = (request.start + bytes.start, Some(count));
        let messages = api
            .stream_digits(with_caller(&caller, request))
            .await?
            .into_inner();
        body(messages.map_ok(|message| message.digits), count).await
    };
    conditions
        .text(
            Representation {
                cache_control,
                tag,
                length,
            },
            open,
        )
        .await
}

pub async fn result(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Conditional(conditions, request): Conditional<pb::GetJobRequest>,
) -> Result<Response, ErrorReply> {
    let text = api.result_text(request).await?;
    let length = text.length();
    let representation = Representation {
        cache_control: CacheControl::MaxAge,
        tag: text.sha256.clone(),
        length,
    };
    let open = |bytes: std::ops::Range<u64>| {
        let count = bytes.end - bytes.start;
        let pieces = api.stream_result(with_caller(&caller, (text.clone(), bytes)));
        async move { body(pieces.await?.into_inner(), count).await }
    };
    let response = conditions.text(representation, &open).await?;
    if response.status() == StatusCode::NOT_MODIFIED {
        // The tag is the job's own, and outlives its digits. Reading the last one fails if the cache now has others.
        let last = open(length - 1..length).await?;
        let _ = axum::body::to_bytes(last, 1).await;
    }
    let attachment = response.status().is_success();
    let attachment = attachment.then_some([(header::CONTENT_DISPOSITION, "attachment")]);
    Ok((attachment, response).into_response())
}

/// A failure after the first piece can only cut the body short, which the client then sees.
async fn body(
    mut pieces: impl Stream<Item = Result<String, Status>> + Send + Unpin + 'static,
    length: u64,
) -> Result<Body, Status> {
    let first = pieces.try_next().await?;
    let text = stream::try_unfold((first, pieces, length), async |(next, mut pieces, left)| {
        let next = match next {
            None if left > 0 => pieces.try_next().await?,
            first => first,
        };
        let Some(piece) = next else {
            return Ok::<_, Status>(None);
        };
        let left = left.saturating_sub(piece.len() as u64);
        if left == 0 {
            // hyper drops a body that has reached its length, which would count the call as cancelled.
            let _ = pieces.next().await;
        }
        Ok(Some((piece, (None, pieces, left))))
    });
    Ok(Body::from_stream(text))
}
