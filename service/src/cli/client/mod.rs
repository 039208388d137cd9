//! The one client path: the same gRPC calls go to a server, or to the service in this process.

mod address;
mod download;
mod listing;
mod queue;
mod retry;
mod target;
mod tls;
mod transport;

use std::cell::RefCell;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use ludolph_proto::v1::digit_service_client::DigitServiceClient;
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::{self as pb, Job, JobResult, JobState};
use tonic::Status;

pub use self::listing::{short_id, short_ids};
use self::retry::Retrier;
pub use self::target::Target;
use self::transport::Transport;
use super::terminal::{note, percent, printable};
use crate::error::Reason;

/// How long the saved work of an interrupted job is kept.
const DAYS_SAVED: u32 = 7;

pub struct Client {
    transport: Transport,
    retrier: Retrier,
    /// The job to cancel if the command ends before it does. Its id may not have arrived yet, so
    /// this is the request, which gives the same job when it is sent again.
    own_job: RefCell<Option<pb::SubmitJobRequest>>,
}

impl Client {
    fn new(transport: Transport) -> Self {
        Self {
            transport,
            retrier: Retrier::default(),
            own_job: RefCell::default(),
        }
    }

    pub fn is_local(&self) -> bool {
        matches!(self.transport, Transport::Local(_))
    }

    pub fn jobs(&self) -> JobServiceClient<Transport> {
        JobServiceClient::new(self.transport.clone())
    }

    pub fn digits(&self) -> DigitServiceClient<Transport> {
        DigitServiceClient::new(self.transport.clone())
    }

    /// Sends the request once.
    pub async fn submit(
        &self,
        request: pb::SubmitJobRequest,
    ) -> anyhow::Result<pb::SubmitJobResponse> {
        self.submit_by(request, async |request| {
            Ok(self.jobs().submit_job(request).await?.into_inner())
        })
        .await
    }

    /// An older server ignores `start`, and would give the first digits instead. So it is tried before it gets the job.
    async fn submit_by(
        &self,
        request: pb::SubmitJobRequest,
        send: impl AsyncFn(pb::SubmitJobRequest) -> anyhow::Result<pb::SubmitJobResponse>,
    ) -> anyhow::Result<pb::SubmitJobResponse> {
        let start = request.spec.as_ref().map_or(0, |spec| spec.start);
        let heeded = |reply: pb::SubmitJobResponse| {
            let spec = reply.job.as_ref().and_then(|job| job.spec.as_ref());
            ensure!(
                spec.map_or(0, |spec| spec.start) == start,
                "this server is too old for --start"
            );
            Ok(reply)
        };
        if start > 0 && !request.validate_only {
            let trial = pb::SubmitJobRequest {
                validate_only: true,
                ..request.clone()
            };
            heeded(send(trial).await?)?;
        }
        heeded(send(request).await?)
    }

    /// Runs a job of the command's own to its end, which may be a failure. Ctrl-C cancels it.
    pub async fn run_job(
        &self,
        mut request: pb::SubmitJobRequest,
        on_event: impl FnMut(&pb::Event) -> anyhow::Result<()>,
    ) -> anyhow::Result<Job> {
        request.request_id = uuid::Uuid::now_v7().to_string();
        let send = async |request: pb::SubmitJobRequest| {
            if !request.validate_only {
                self.own_job.replace(Some(request.clone()));
            }
            let call = async || self.jobs().submit_job(request.clone()).await;
            self.retrier.retry(call).await
        };
        let outcome = match self.submit_by(request, send).await {
            Ok(reply) => {
                self.follow(&reply.job.unwrap_or_default().id, on_event)
                    .await
            }
            Err(error) => Err(error),
        };
        self.own_job.take();
        outcome
    }

    /// Passes on each of a job's events once, across restarts of the server, and gives the finished job.
    /// They start over only if the database has lost some.
    pub async fn follow(
        &self,
        id: &str,
        mut on_event: impl FnMut(&pb::Event) -> anyhow::Result<()>,
    ) -> anyhow::Result<Job> {
        let mut request = pb::WatchJobRequest {
            id: id.into(),
            after_sequence: 0,
        };
        loop {
            let mut events = self
                .retrier
                .retry(async || self.jobs().watch_job(request.clone()).await)
                .await?;
            let cause = loop {
                let event = match events.message().await {
                    Ok(Some(message)) => message.event.unwrap_or_default(),
                    // The job has finished. If we have not seen that, our place is past its end.
                    Ok(None) => {
                        request.after_sequence = 0;
                        break Status::unavailable("the stream ended before the job did");
                    }
                    Err(status) => {
                        if Reason::of(&status) == Some(Reason::HistoryLost) {
                            request.after_sequence = 0;
                        }
                        break status;
                    }
                };
                request.after_sequence = event.sequence;
                on_event(&event)?;
                if let Some(Kind::Job(job)) = event.kind
                    && !matches!(job.state(), JobState::Queued | JobState::Running)
                {
                    return Ok(job);
                }
            };
            self.retrier.pause(cause).await?;
        }
    }

    async fn cancel_own_job(&self) {
        let Some(request) = self.own_job.take() else {
            return;
        };
        let cancel = async {
            let reply = self.jobs().submit_job(request).await?;
            let job = reply.into_inner().job.unwrap_or_default();
            let id = job.id.clone();
            self.jobs().cancel_job(pb::CancelJobRequest { id }).await?;
            Ok::<_, Status>(job)
        };
        match tokio::time::timeout(Duration::from_secs(5), cancel).await {
            Ok(Ok(job)) => {
                note!("cancelled job {}", printable(&job.id));
                if job.saved_fraction > 0.0 {
                    note!(
                        "its saved work, {}, stays for {DAYS_SAVED} days: the same command goes on from there",
                        percent(job.saved_fraction)
                    );
                }
            }
            Ok(Err(status)) => note!("the job was not cancelled: {}", status.message()),
            Err(_) => note!("the job was not cancelled: the server does not answer"),
        }
    }
}

/// A request with nothing but its spec.
pub fn request(spec: pb::JobSpec) -> pb::SubmitJobRequest {
    pb::SubmitJobRequest {
        spec: Some(spec),
        ..Default::default()
    }
}

/// A finished job's result, or an error that says why it has none.
pub fn result(job: &Job) -> anyhow::Result<&JobResult> {
    if let Some(error) = &job.error {
        bail!(
            "job {} failed with {}: {}",
            job.id,
            error.reason,
            error.message
        );
    }
    job.result
        .as_ref()
        .with_context(|| format!("job {} was cancelled", job.id))
}
