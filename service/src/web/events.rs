//! Server-sent events, at routes of their own, and in place of a page for a client that asks for them.

use std::convert::Infallible;
use std::future::ready;

use axum::Extension;
use axum::extract::State;
use axum::response::sse::{Event, KeepAlive};
use axum::response::{IntoResponse, Response, Sse};
use futures::{Stream, StreamExt, stream};
use http::{HeaderMap, StatusCode, header};
use ludolph_engine::quote;
use ludolph_proto::v1::job_service_server::JobService;
use ludolph_proto::v1::{self as pb};
use serde::Serialize;
use tonic::Status;

use super::reply::HttpResult;
use super::request::{Decoded, with_caller};
use super::{ErrorReply, reply};
use crate::api::Api;
use crate::api::json::{encode, malformed};
use crate::calls::Caller;
use crate::error::{Error, Reason};

pub async fn jobs(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Decoded(request): Decoded<pb::ListJobsRequest>,
) -> HttpResult {
    if !wants_events(&headers) {
        return reply::json(api.list_jobs(with_caller(&caller, request)).await?);
    }
    if request.page_size != 0 || !request.page_token.is_empty() {
        return Err(malformed("the stream of jobs has no pages").into());
    }
    let filters = pb::WatchJobsRequest {
        states: request.states,
        algorithm: request.algorithm,
        value: request.value,
        labels: request.labels,
        id: request.id,
        request_id: request.request_id,
        client: request.client,
        hide_cached: request.hide_cached,
    };
    watch_jobs(State(api), Extension(caller), Decoded(filters)).await
}

pub async fn watch_jobs(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    Decoded(filters): Decoded<pb::WatchJobsRequest>,
) -> HttpResult {
    let changes = api.watch_jobs(with_caller(&caller, filters)).await?;
    Ok(send(changes.into_inner(), |_| None))
}

pub async fn job(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Decoded(request): Decoded<pb::ListEventsRequest>,
) -> HttpResult {
    if !wants_events(&headers) {
        return reply::json(api.list_events(with_caller(&caller, request)).await?);
    }
    let request = pb::WatchJobRequest {
        id: request.id,
        after_sequence: request.after_sequence,
    };
    watch_job(State(api), Extension(caller), headers, Decoded(request)).await
}

pub async fn watch_job(
    State(api): State<Api>,
    Extension(caller): Extension<Caller>,
    headers: HeaderMap,
    Decoded(request): Decoded<pb::WatchJobRequest>,
) -> HttpResult {
    // The header beats the query, because a browser reconnects to the same URL with a newer header.
    let after_sequence = last_event_id(&headers)?.unwrap_or(request.after_sequence);
    let id = request.id;
    let peek = pb::ListEventsRequest {
        id: id.clone(),
        after_sequence,
        page_size: 1,
        wait: None,
    };
    let next = api.queue().list_events(peek).await?;
    if next.done && next.events.is_empty() {
        // A 204 is the only reply that stops an EventSource from reconnecting.
        return Ok(StatusCode::NO_CONTENT.into_response());
    }
    let events = api
        .watch_job(with_caller(
            &caller,
            pb::WatchJobRequest { id, after_sequence },
        ))
        .await?;
    Ok(send(events.into_inner(), |message| {
        Some(message.event.as_ref()?.sequence)
    }))
}

fn wants_events(headers: &HeaderMap) -> bool {
    let mut accepted = headers
        .get_all(header::ACCEPT)
        .iter()
        .flat_map(|value| value.to_str());
    accepted.any(|list| list.to_ascii_lowercase().contains("text/event-stream"))
}

fn last_event_id(headers: &HeaderMap) -> Result<Option<u64>, Error> {
    let Some(header) = headers.get("last-event-id").filter(|it| !it.is_empty()) else {
        return Ok(None);
    };
    let text = String::from_utf8_lossy(header.as_bytes());
    let message = || format!("Last-Event-ID {} is not a sequence number", quote(&text));
    text.parse().map(Some).map_err(|_| malformed(message()))
}

fn send<T: Serialize + 'static>(
    messages: impl Stream<Item = Result<T, Status>> + Send + 'static,
    id: fn(&T) -> Option<u64>,
) -> Response {
    let events = messages.map(move |message| {
        match message.and_then(|message| Ok((id(&message), encode(&message)?))) {
            Ok((Some(id), data)) => Event::default().id(id.to_string()).data(data),
            Ok((None, data)) => Event::default().data(data),
            Err(status) => {
                // An EventSource reconnects with the last id that it saw, so id 0 makes it start over after a loss.
                let event = match Reason::of(&status) {
                    Some(Reason::HistoryLost) => Event::default().id("0"),
                    _ => Event::default(),
                };
                event
                    .event("error")
                    .data(ErrorReply(status).body().to_string())
            }
        }
    });
    // An empty comment goes first, since some browsers and proxies hold back the headers until the body starts.
    let events = stream::once(ready(Event::default().comment(""))).chain(events);
    let events = Sse::new(events.map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default());
    // The header turns off nginx's buffering.
    ([("x-accel-buffering", "no")], events).into_response()
}
