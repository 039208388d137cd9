//! A job's spans in the trace of its submit.
//!
//! Each is made when it is over, from the times on the job. So any node can make it, also for a worker that has died.

use std::time::{Duration, SystemTime};

use ludolph_proto::v1::JobState;
use pbjson_types::Timestamp;

use super::spec;
use crate::error::Reason;
use crate::store::{JobRow, Reader, Result};
use crate::traces::{self, KeyValue, Span};

pub fn time(stamp: Option<Timestamp>) -> SystemTime {
    let since = |stamp: Timestamp| {
        let seconds = Duration::from_secs(stamp.seconds.try_into().ok()?);
        SystemTime::UNIX_EPOCH
            .checked_add(seconds + Duration::from_nanos(stamp.nanos.try_into().ok()?))
    };
    stamp.and_then(since).unwrap_or_else(SystemTime::now)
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
    traces::record(&row.trace, "wait", time(since), time(until), []);
}

/// An attempt that has not ended its job, from the row as it was while that ran.
pub fn interrupted(row: &JobRow, cause: Reason) {
    attempt(row).fail(&cause.to_string());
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
    let (parent, mut start) = (span.traceparent(), time(job.start_time));
    for phase in job.result.iter().flat_map(|result| &result.phases) {
        let end = start + phase.duration.and_then(spec::duration).unwrap_or_default();
        // Backends index spans by name, so a part of a client's expression must not become one.
        let is_word = phase.phase.bytes().all(|byte| byte.is_ascii_lowercase());
        let name = if is_word { &phase.phase } else { "expression" };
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
    span.end_at(start.max(time(job.end_time)));
}

fn attempt(row: &JobRow) -> Span {
    let mut span = Span::begin(&row.trace, "attempt", time(row.job.start_time));
    span.set("ludolph.job.id", row.job.id.clone());
    span.set("ludolph.attempt", i64::from(row.job.attempt));
    span.set("ludolph.algorithm", row.job.algorithm.clone());
    span
}
