//! `ludolph.v1.DigitService`, and the downloads that only HTTP has.

use std::ops::Range;
use std::sync::Arc;

use ludolph_proto::v1::digit_service_server::{DigitService, DigitServiceServer};
use ludolph_proto::v1::{self as pb};
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::{Request, Response, Status};

use super::held::Held;
use super::{Api, Reply, Stream, open};
use crate::cache::ResultText;
use crate::calls::FairPermit;

/// The name under which result.txt is counted.
const GET_RESULT: &str = "GetResultText";

/// tonic compresses for any client that says it could unpack, as most do unasked. On a fast network that
/// slows them down, so tonic sees that header only from clients that also send `ludolph-compress: true`.
#[derive(Clone)]
pub struct OptIn;

impl OptIn {
    pub fn around(
        server: DigitServiceServer<Api>,
    ) -> InterceptedService<DigitServiceServer<Api>, Self> {
        InterceptedService::new(server.send_compressed(Gzip).send_compressed(Zstd), Self)
    }
}

impl Interceptor for OptIn {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        let metadata = request.metadata_mut();
        if metadata
            .get("ludolph-compress")
            .is_none_or(|it| it != "true")
        {
            metadata.remove("grpc-accept-encoding");
        }
        Ok(request)
    }
}

impl Api {
    /// See [`crate::cache::Cache::tag_stream`].
    pub async fn tag_stream(
        &self,
        request: &pb::StreamDigitsRequest,
    ) -> Result<(u64, String), Status> {
        let description = self.cache().tag_stream(request).await;
        self.counting_failure("StreamDigits", description).await
    }

    pub async fn result_text(&self, request: pb::GetJobRequest) -> Result<Arc<ResultText>, Status> {
        let text = async {
            let job = self.queue().get_job(request).await?.job;
            let digits = self.cache();
            digits.result_text(job.unwrap_or_default()).await
        };
        self.counting_failure(GET_RESULT, text.await).await
    }

    pub async fn stream_result(
        &self,
        request: Request<(Arc<ResultText>, Range<u64>)>,
    ) -> Reply<Stream<String>> {
        let (caller, (text, bytes)) = open(request);
        let start = self.cache().clone().stream_result(text, bytes);
        self.streaming(GET_RESULT, &caller, Some(&self.0.digit_streams), start)
            .await
    }

    /// Counts a step before a stream as a call only if it fails. Otherwise the stream is counted when it ends.
    async fn counting_failure<T>(
        &self,
        rpc: &'static str,
        step: crate::error::Result<T>,
    ) -> Result<T, Status> {
        match step {
            Ok(outcome) => Ok(outcome),
            failure => Ok(self.unary(rpc, async { failure }).await?.into_inner()),
        }
    }
}

pub(super) fn holding<T>(answer: Response<(T, Option<FairPermit>)>) -> Response<T> {
    let (message, permit) = answer.into_inner();
    let mut reply = Response::new(message);
    if let Some(permit) = permit {
        reply.extensions_mut().insert(Held::from(permit));
    }
    reply
}

#[tonic::async_trait]
impl DigitService for Api {
    async fn get_digits(
        &self,
        request: Request<pb::GetDigitsRequest>,
    ) -> Reply<pb::GetDigitsResponse> {
        let (caller, request) = open(request);
        let answer = self.cache().get_digits(&caller, request);
        self.unary("GetDigits", answer).await.map(holding)
    }

    async fn batch_get_digits(
        &self,
        request: Request<pb::BatchGetDigitsRequest>,
    ) -> Reply<pb::BatchGetDigitsResponse> {
        let (caller, request) = open(request);
        let answer = self.cache().batch_get_digits(&caller, request);
        self.unary("BatchGetDigits", answer).await.map(holding)
    }

    type StreamDigitsStream = Stream<pb::StreamDigitsResponse>;

    async fn stream_digits(
        &self,
        request: Request<pb::StreamDigitsRequest>,
    ) -> Reply<Self::StreamDigitsStream> {
        let (caller, request) = open(request);
        let start = self.cache().stream_digits(request);
        self.streaming("StreamDigits", &caller, Some(&self.0.digit_streams), start)
            .await
    }

    async fn search_digits(
        &self,
        request: Request<pb::SearchDigitsRequest>,
    ) -> Reply<pb::SearchDigitsResponse> {
        let (caller, request) = open(request);
        let answer = self.cache().search_digits(&caller, request);
        self.unary("SearchDigits", answer).await.map(holding)
    }

    async fn count_digits(
        &self,
        request: Request<pb::CountDigitsRequest>,
    ) -> Reply<pb::CountDigitsResponse> {
        let answer = self.cache().count_digits(request.into_inner());
        self.unary("CountDigits", answer).await
    }

    async fn hash_digits(
        &self,
        request: Request<pb::HashDigitsRequest>,
    ) -> Reply<pb::HashDigitsResponse> {
        let (caller, request) = open(request);
        let answer = async {
            let _slots = (
                self.stream_slot(&caller)?,
                self.0.digit_streams.take(&caller)?,
            );
            let hash = self.cache().hash_digits(request);
            caller.until_revoked(hash).await
        };
        self.unary("HashDigits", answer).await
    }

    async fn list_values(
        &self,
        request: Request<pb::ListValuesRequest>,
    ) -> Reply<pb::ListValuesResponse> {
        let answer = self.cache().list_values(request.into_inner());
        self.unary("ListValues", answer).await
    }

    async fn delete_value(
        &self,
        request: Request<pb::DeleteValueRequest>,
    ) -> Reply<pb::DeleteValueResponse> {
        let (caller, request) = open(request);
        let answer = self.cache().delete_value(&caller, request);
        self.unary("DeleteValue", answer).await
    }
}
