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

use anyhow::bail;
use ludolph_proto::v1::digit_service_client::DigitServiceClient;
use ludolph_proto::v1::evaluate_service_client::EvaluateServiceClient;
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::{self as pb, Job, JobResult, JobState};
use tonic::Status;

pub use self::listing::{all_pages, short_id, short_ids};
use self::retry::Retrier;
pub use self::target::Target;
use self::transport::Transport;
use super::signals::interruptibly;
use super::terminal::{note, percent, printable};
use crate::error::Reason;
use crate::worker::Preview;

/// How long the saved work of an interrupted job is kept.
const DAYS_SAVED: u32 = 7;

pub struct Client {
    /// Whether the service runs in this process.
    pub is_local: bool,
    /// It gives nothing where a server runs the job.
    pub preview: Preview,
    transport: Transport,
    retrier: Retrier,
    /// The job to cancel if the command ends before it does. Its id may not have arrived yet, so
    /// this is the request, which gives the same job when it is sent again.
    own_job: RefCell<Option<pb::SubmitJobRequest>>,
}

impl Client {
    fn new(transport: Transport, is_local: bool) -> Self {
        Self {
            is_local,
            preview: Preview::default(),
            transport,
            retrier: Retrier::default(),
            own_job: RefCell::default(),
        }
    }

    /// Runs a command, and cancels its job if a signal interrupts it.
    async fn run<T>(
        &self,
        command: impl AsyncFnOnce(&Self) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        // A server goes on with its job when the terminal is gone, but this process cannot.
        let outcome = interruptibly(self.is_local, command(self)).await;
        self.cancel_own_job().await;
        outcome
    }

    pub fn jobs(&self) -> JobServiceClient<Transport> {
        JobServiceClient::new(self.transport.clone())
    }

    pub fn digits(&self) -> DigitServiceClient<Transport> {
        DigitServiceClient::new(self.transport.clone())
    }

    pub async fn evaluate(
        &self,
        request: &pb::EvaluateRequest,
    ) -> anyhow::Result<pb::EvaluateResponse> {
        let client = || {
            EvaluateServiceClient::new(self.transport.clone()).max_decoding_message_size(usize::MAX)
        };
        let call = async || Ok(client().evaluate(request.clone()).await?.into_inner());
        self.retrier.retry(call).await
    }

    /// A request without a `request_id` must be the command's first call, which is never retried.
    pub async fn submit(
        &self,
        request: pb::SubmitJobRequest,
    ) -> anyhow::Result<pb::SubmitJobResponse> {
        let call = async || Ok(self.jobs().submit_job(request.clone()).await?);
        let reply = self.retrier.retry(call).await?.into_inner();
        let job = reply.job.clone().unwrap_or_default();
        // A server ignores fields that it does not know, and would then compute other digits.
        if digit_range(job.spec) != digit_range(request.spec) {
            let _ = self.cancel(job.id).await;
            bail!("the server ignored a field of the job's spec: it may be too old");
        }
        Ok(reply)
    }

    /// Submits a job and follows it to its end, which may be a failure. Ctrl-C cancels it.
    pub async fn run_job(
        &self,
        mut request: pb::SubmitJobRequest,
        on_event: impl FnMut(&pb::Event) -> anyhow::Result<()>,
    ) -> anyhow::Result<Job> {
        request.request_id = uuid::Uuid::now_v7().to_string();
        self.own_job.replace(Some(request.clone()));
        let run = async {
            let job = self.submit(request).await?.job.unwrap_or_default();
            self.follow(&job.id, on_event).await
        };
        let outcome = run.await;
        self.own_job.take();
        outcome
    }

    /// Passes each of a job's events to `on_event` once, across restarts of the server, and returns the
    /// finished job. The events start over only if the database has lost some.
    pub async fn follow(
        &self,
        id: &str,
        mut on_event: impl FnMut(&pb::Event) -> anyhow::Result<()>,
    ) -> anyhow::Result<Job> {
        let mut request = pb::WatchJobRequest {
            id: id.into(),
            after_sequence: 0,
        };
        let watch = async || {
            let mut events = self.jobs().watch_job(request.clone()).await?.into_inner();
            self.retrier.server_answered();
            loop {
                let event = match events.message().await {
                    Ok(Some(message)) => message.event.unwrap_or_default(),
                    Err(status) if Reason::of(&status) != Some(Reason::HistoryLost) => {
                        bail!(status)
                    }
                    // The database has lost events, or the job has finished at a lower sequence than ours.
                    end => {
                        request.after_sequence = 0;
                        end?;
                        bail!(Status::unavailable("the stream ended before the job did"));
                    }
                };
                request.after_sequence = event.sequence;
                on_event(&event)?;
                if let Some(Kind::Job(job)) = event.kind
                    && !matches!(job.state(), JobState::Queued | JobState::Running)
                {
                    return Ok(job);
                }
            }
        };
        self.retrier.retry(watch).await
    }

    pub async fn cancel(&self, id: String) -> Result<(), Status> {
        let request = pb::CancelJobRequest { id };
        self.jobs().cancel_job(request).await.map(drop)
    }

    async fn cancel_own_job(&self) {
        let Some(request) = self.own_job.take() else {
            return;
        };
        let cancel = async {
            let reply = self.jobs().submit_job(request).await?;
            let job = reply.into_inner().job.unwrap_or_default();
            self.cancel(job.id.clone()).await.map(|()| job)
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

/// The start, count and radix of a spec. Its texts cannot be compared, since the server respells them.
fn digit_range(spec: Option<pb::JobSpec>) -> (u64, u64, u32) {
    let spec = spec.unwrap_or_default();
    let radix = if spec.radix == 0 { 10 } else { spec.radix };
    (spec.start, spec.digits, radix)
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
    let id = &job.id;
    match (&job.error, &job.result) {
        (Some(error), _) => bail!("job {id} failed with {}: {}", error.reason, error.message),
        (None, Some(result)) => Ok(result),
        (None, None) => bail!("job {id} was cancelled"),
    }
}
