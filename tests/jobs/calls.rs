//! Short forms of the calls that these tests make, and what must hold of every job.

use std::fmt::Debug;

use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::*;
use tonic::{Code, Response, Status, Streaming};

use crate::support::{PATIENCE, Server, reason, receive, seen, spec};

/// A job of this size never ends on a server with the fault `STALL`.
pub const STALLED: u64 = 777;
pub const STALL: &str = "stall:777";
/// So many digits of pi are too slow for the quick lane on any kernel. Such a job never ends on a
/// server with the fault `STALL_SLOW`.
pub const SLOW: u64 = 50_000_000;
pub const STALL_SLOW: &str = "stall:50000000";
/// Digits in a stored chunk.
pub const CHUNK: u64 = 65_536;

pub fn recompute(digits: u64) -> JobSpec {
    JobSpec {
        recompute: true,
        ..spec(digits)
    }
}

pub fn with_algorithm(algorithm: &str, digits: u64) -> JobSpec {
    JobSpec {
        algorithm: algorithm.into(),
        ..spec(digits)
    }
}

pub fn request(spec: JobSpec) -> SubmitJobRequest {
    SubmitJobRequest {
        spec: Some(spec),
        ..Default::default()
    }
}

pub fn millis(millis: i64) -> Option<pbjson_types::Duration> {
    Some(pbjson_types::Duration {
        seconds: millis / 1000,
        nanos: (millis % 1000) as i32 * 1_000_000,
    })
}

pub fn result(job: &Job) -> &JobResult {
    job.result
        .as_ref()
        .unwrap_or_else(|| panic!("no result in {job:?}"))
}

/// Asserts a refusal's code and reason, and gives its message.
#[track_caller]
pub fn refused<T: Debug>(reply: Result<T, Status>, code: Code, why: &str) -> String {
    let status = reply.unwrap_err();
    assert_eq!(
        (status.code(), reason(&status).as_str()),
        (code, why),
        "{status:?}"
    );
    status.message().to_owned()
}

impl Server {
    pub async fn try_submit(&self, request: SubmitJobRequest) -> Result<Job, Status> {
        let reply = self.jobs().submit_job(request).await;
        seen(reply.map(|reply| reply.into_inner().job.unwrap()))
    }

    pub async fn estimate(&self, spec: JobSpec) -> Estimate {
        let dry = SubmitJobRequest {
            validate_only: true,
            ..request(spec)
        };
        let reply = self.jobs().submit_job(dry).await.unwrap();
        reply.into_inner().estimate.unwrap()
    }

    /// Submits a job and waits for it to run.
    pub async fn running(&self, spec: JobSpec) -> Job {
        self.wait_for(&self.submit(spec).await.id, JobState::Running)
            .await
    }

    /// Submits a job and waits for it to fail.
    pub async fn failure(&self, spec: JobSpec) -> JobError {
        self.wait_for(&self.submit(spec).await.id, JobState::Failed)
            .await
            .error
            .unwrap()
    }

    pub async fn cancel(&self, id: &str) -> Result<Job, Status> {
        Ok(self
            .jobs()
            .cancel_job(CancelJobRequest { id: id.into() })
            .await?
            .into_inner()
            .job
            .unwrap())
    }

    pub async fn delete(&self, id: &str) -> Result<(), Status> {
        self.jobs()
            .delete_job(DeleteJobRequest { id: id.into() })
            .await
            .map(drop)
    }

    pub async fn delete_pi(&self) -> Result<(), Status> {
        self.digits()
            .delete_value(DeleteValueRequest {
                value: "pi".into(),
                radix: 0,
            })
            .await
            .map(drop)
    }

    /// All pages of a listing.
    pub async fn list(&self, mut request: ListJobsRequest) -> Vec<Job> {
        let mut jobs = Vec::new();
        loop {
            let page = self
                .jobs()
                .list_jobs(request.clone())
                .await
                .unwrap()
                .into_inner();
            jobs.extend(page.jobs);
            request.page_token = page.next_page_token;
            if request.page_token.is_empty() {
                return jobs;
            }
        }
    }

    pub async fn queue(&self) -> GetQueueResponse {
        let reply = self.jobs().get_queue(GetQueueRequest::default()).await;
        reply.unwrap().into_inner()
    }

    pub async fn iterations(&self, id: &str) -> Vec<Iteration> {
        let request = ListIterationsRequest {
            id: id.into(),
            ..Default::default()
        };
        self.jobs()
            .list_iterations(request)
            .await
            .unwrap()
            .into_inner()
            .iterations
    }

    pub async fn watch(&self, id: &str, after_sequence: u64) -> Streaming<WatchJobResponse> {
        self.jobs()
            .watch_job(WatchJobRequest {
                id: id.into(),
                after_sequence,
            })
            .await
            .unwrap()
            .into_inner()
    }

    /// Follows a job to its end, and checks its events.
    pub async fn history(&self, id: &str) -> Vec<Event> {
        let events = rest(&mut self.watch(id, 0).await).await.unwrap();
        assert_whole(&events);
        events
    }

    /// Decimal digits of pi.
    pub async fn read(&self, start: u64, count: u64) -> Result<String, Status> {
        let request = GetDigitsRequest {
            start,
            count,
            ..Default::default()
        };
        let reply = self.digits().get_digits(request).await;
        seen(reply.map(|reply| reply.into_inner().digits))
    }

    pub async fn stream(
        &self,
        start: u64,
        count: Option<u64>,
    ) -> Result<Streaming<StreamDigitsResponse>, Status> {
        let request = StreamDigitsRequest {
            start,
            count,
            ..Default::default()
        };
        self.digits()
            .stream_digits(request)
            .await
            .map(Response::into_inner)
    }

    /// "3." and this many cached decimals.
    pub async fn pi(&self, count: u64) -> Result<String, Status> {
        Ok(format!(
            "3.{}",
            text(self.stream(1, Some(count)).await?, 1).await?
        ))
    }

    pub async fn values(&self) -> Vec<CachedValue> {
        self.digits()
            .list_values(ListValuesRequest::default())
            .await
            .unwrap()
            .into_inner()
            .values
    }
}

/// The events that are left in a stream. A job that is stuck sends them for ever, so the wait is for all.
pub async fn rest(stream: &mut Streaming<WatchJobResponse>) -> Result<Vec<Event>, Status> {
    let mut events = Vec::new();
    let read = async {
        while let Some(message) = receive(stream).await? {
            events.extend(message.event);
        }
        Ok(())
    };
    match tokio::time::timeout(3 * PATIENCE, read).await {
        Ok(end) => end.map(|()| events),
        Err(_) => panic!("gave up waiting for a job's end after {:?}", events.last()),
    }
}

/// The digits that are left in a stream, which must follow on from `start`.
pub async fn text(
    mut stream: Streaming<StreamDigitsResponse>,
    start: u64,
) -> Result<String, Status> {
    let mut text = String::new();
    while let Some(message) = receive(&mut stream).await? {
        assert_eq!(message.start, start + text.len() as u64);
        text.push_str(&message.digits);
    }
    Ok(text)
}

/// The state and attempt of each event that has them.
pub fn states(events: &[Event]) -> Vec<(JobState, u32)> {
    let state = |event: &Event| match &event.kind {
        Some(Kind::Job(job)) => Some((job.state(), job.attempt)),
        _ => None,
    };
    events.iter().filter_map(state).collect()
}

/// What holds of all the events of any finished job.
pub fn assert_whole(events: &[Event]) {
    let (mut state, mut attempt, mut fraction) = (JobState::Unspecified, 0, None);
    for (sequence, event) in (1..).zip(events) {
        assert_eq!(event.sequence, sequence, "a gap in {events:?}");
        assert!(
            matches!(
                state,
                JobState::Unspecified | JobState::Queued | JobState::Running
            ),
            "{event:?} follows the end"
        );
        match event.kind.as_ref().unwrap() {
            Kind::Job(job) => {
                assert!(
                    state != JobState::Running || fraction.is_some(),
                    "an attempt without progress"
                );
                assert_ne!(job.state(), state);
                attempt += u32::from(job.state() == JobState::Running);
                assert_eq!(job.attempt, attempt);
                (state, fraction) = (job.state(), None);
            }
            Kind::Progress(progress) => {
                assert_eq!(state, JobState::Running);
                assert!(
                    (fraction.unwrap_or(0.0)..=1.0).contains(&progress.fraction),
                    "{progress:?} after {fraction:?}"
                );
                fraction = Some(progress.fraction);
            }
            Kind::Iteration(_) => assert_eq!(state, JobState::Running),
        }
    }
    assert!(
        matches!(
            state,
            JobState::Succeeded | JobState::Failed | JobState::Cancelled
        ),
        "no end in {events:?}"
    );
}
