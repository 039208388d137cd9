//! A job's spans in the trace of its submit.
//!
//! Each is made when it is over, from the times on the job. So any node can make it, also for a worker that has died.

use ludolph_proto::v1::JobState;
use pbjson_types::Timestamp;

use crate::error::Reason;
use crate::store::{JobRow, Reader, Result};
use crate::time::{duration, system_time};
use crate::traces::{self, KeyValue, Span};

/// The name of a phase in spans and metrics. Backends index by name, so a part of a client's
/// expression must not become one. The engine's own phases are single words, and few.
pub fn phase_name(phase: &str) -> &str {
    let is_word = phase.bytes().all(|byte| byte.is_ascii_lowercase());
    if is_word { phase } else { "expression" }
}

/// When a queued job joined the queue, if it is traced.
pub async fn queued_since(reader: &mut Reader<'_>, row: &JobRow) -> Result<Option<Timestamp>> {
    if row.trace.is_empty() || row.job.attempt == 0 {
        return Ok(row.job.create_time);
    }
    match reader.latest_events(&row.job.id, 0, 1).await {
        Ok(events) => Ok(events.first().and_then(|event| event.time)),
        Err(crate::store::Error::Damaged(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

pub fn waited(row: &JobRow, since: Option<Timestamp>) {
    let until = row.job.start_time.or(row.job.end_time);
    traces::record(
        &row.trace,
        "wait",
        system_time(since),
        system_time(until),
        [],
    );
}

/// Records an attempt that did not end its job. The row is as it was while the attempt ran.
pub fn interrupted(row: &JobRow, cause: Reason) {
    attempt(row).fail(cause.to_string());
}

pub fn ended(row: &JobRow) {
    let job = &row.job;
    if job.start_time.is_none() {
        if job.attempt == 0 {
            waited(row, job.create_time);
        }
        return;
    }
    let mut span = attempt(row);
    let (parent, mut start) = (span.traceparent(), system_time(job.start_time));
    for phase in job.result.iter().flat_map(|result| &result.phases) {
        let end = start + phase.duration.and_then(duration).unwrap_or_default();
        let name = phase_name(&phase.phase);
        let attributes = [KeyValue::new("ludolph.phase", phase.phase.clone())];
        traces::record(&parent, name.to_owned(), start, end, attributes);
        start = end;
    }
    match &job.error {
        Some(error) => span.fail(&error.reason),
        None if job.state() == JobState::Cancelled => {
            span.set("ludolph.reason", Reason::Cancelled.to_string())
        }
        None => {}
    }
    span.end_at(start.max(system_time(job.end_time)));
}

fn attempt(row: &JobRow) -> Span {
    let mut span = Span::begin(&row.trace, "attempt", system_time(row.job.start_time));
    span.set("ludolph.job.id", row.job.id.clone());
    span.set("ludolph.attempt", i64::from(row.job.attempt));
    span.set("ludolph.algorithm", row.job.algorithm.clone());
    span
}
