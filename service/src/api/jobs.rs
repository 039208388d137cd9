//! `ludolph.v1.JobService`.

use ludolph_proto::v1::job_service_server::{JobService, SERVICE_NAME};
use ludolph_proto::v1::{self as pb};
use tonic::{Code, Request, Status};

use super::{Api, Reply, Stream, open, reply};
use crate::calls::Right;
use crate::error::Reason;
use crate::text::brief;
use crate::traces::Span;

#[tonic::async_trait]
impl JobService for Api {
    async fn submit_job(
        &self,
        request: Request<pb::SubmitJobRequest>,
    ) -> Reply<pb::SubmitJobResponse> {
        let (mut caller, request) = open(request);
        let mut span = Span::of_call(&caller.trace, SERVICE_NAME, "SubmitJob");
        caller.trace = span.traceparent();
        let call = self.0.metrics.begin("SubmitJob").by(&caller);
        let answer = reply(call, self.queue().submit_job(&caller, request)).await;
        describe(&mut span, &caller.client, &answer);
        answer
    }

    async fn get_job(&self, request: Request<pb::GetJobRequest>) -> Reply<pb::GetJobResponse> {
        let answer = self.queue().get_job(request.into_inner());
        self.unary("GetJob", answer).await
    }

    async fn list_jobs(
        &self,
        request: Request<pb::ListJobsRequest>,
    ) -> Reply<pb::ListJobsResponse> {
        let (caller, request) = open(request);
        let answer = self.queue().list_jobs(&caller, request);
        self.unary("ListJobs", answer).await
    }

    async fn cancel_job(
        &self,
        request: Request<pb::CancelJobRequest>,
    ) -> Reply<pb::CancelJobResponse> {
        let (caller, request) = open(request);
        let answer = self.queue().cancel_job(&caller, request);
        self.unary("CancelJob", answer).await
    }

    async fn delete_job(
        &self,
        request: Request<pb::DeleteJobRequest>,
    ) -> Reply<pb::DeleteJobResponse> {
        let (caller, request) = open(request);
        let answer = self.queue().delete_job(&caller, request);
        self.unary("DeleteJob", answer).await
    }

    type WatchJobStream = Stream<pb::WatchJobResponse>;

    async fn watch_job(
        &self,
        request: Request<pb::WatchJobRequest>,
    ) -> Reply<Self::WatchJobStream> {
        let (caller, request) = open(request);
        let start = self.queue().watch_job(request);
        self.streaming("WatchJob", &caller, None, start).await
    }

    type WatchJobsStream = Stream<pb::WatchJobsResponse>;

    async fn watch_jobs(
        &self,
        request: Request<pb::WatchJobsRequest>,
    ) -> Reply<Self::WatchJobsStream> {
        let (caller, request) = open(request);
        let start = self.queue().watch_jobs(&caller, request);
        self.streaming("WatchJobs", &caller, None, start).await
    }

    async fn list_events(
        &self,
        request: Request<pb::ListEventsRequest>,
    ) -> Reply<pb::ListEventsResponse> {
        let (caller, request) = open(request);
        let answer = async {
            let long_poll = request.wait.filter(|wait| *wait != Default::default());
            let _slot = long_poll.map(|_| self.stream_slot(&caller)).transpose()?;
            caller
                .until_revoked(self.queue().list_events(request))
                .await
        };
        reply(self.0.metrics.begin("ListEvents").by(&caller), answer).await
    }

    async fn list_iterations(
        &self,
        request: Request<pb::ListIterationsRequest>,
    ) -> Reply<pb::ListIterationsResponse> {
        let answer = self.queue().list_iterations(request.into_inner());
        self.unary("ListIterations", answer).await
    }

    async fn list_algorithms(
        &self,
        request: Request<pb::ListAlgorithmsRequest>,
    ) -> Reply<pb::ListAlgorithmsResponse> {
        let answer = self.queue().list_algorithms(request.into_inner());
        self.unary("ListAlgorithms", answer).await
    }

    async fn get_queue(&self, _: Request<pb::GetQueueRequest>) -> Reply<pb::GetQueueResponse> {
        self.unary("GetQueue", self.queue().get_queue()).await
    }

    async fn list_workers(
        &self,
        request: Request<pb::ListWorkersRequest>,
    ) -> Reply<pb::ListWorkersResponse> {
        let answer = self.queue().list_workers(request.into_inner());
        self.unary("ListWorkers", answer).await
    }

    async fn get_access(
        &self,
        request: Request<pb::GetAccessRequest>,
    ) -> Reply<pb::GetAccessResponse> {
        let (caller, _) = open(request);
        let access = pb::GetAccessResponse {
            client: caller.client,
            reads_digits: caller.right >= Right::Digits,
            reads_jobs: caller.right >= Right::Read,
            writes: caller.right >= Right::Write,
            administers: caller.is_admin,
        };
        self.unary("GetAccess", async { Ok::<_, Status>(access) })
            .await
    }
}

fn describe(span: &mut Span, client: &str, submit: &Reply<pb::SubmitJobResponse>) {
    if !client.is_empty() {
        span.set("ludolph.client", client.to_owned());
    }
    let job = match submit {
        Ok(reply) => reply.get_ref().job.as_ref(),
        Err(status) => return span.answer(status.code(), Reason::of(status)),
    };
    span.answer(Code::Ok, None);
    if let Some(job) = job
        && let Some(spec) = &job.spec
    {
        span.set("ludolph.job.id", job.id.clone());
        span.set("ludolph.value", brief(&spec.value));
        span.set("ludolph.digits", spec.digits as i64);
    }
}
