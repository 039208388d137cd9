//! Both versions of gRPC reflection, held to the same rules as other streams.

use axum::Router;
use axum::extract::Request as HttpRequest;
use http::Uri;
use tokio_util::sync::CancellationToken;
use tonic::codec::CompressionEncoding::{Gzip, Zstd};
use tonic::service::Routes;
use tonic::{Code, Request, Response, Status, Streaming};
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest as Question;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse as Answer;
use tonic_reflection::pb::v1::server_reflection_server::{
    ServerReflection, ServerReflectionServer,
};
use tonic_reflection::pb::v1::{
    ErrorResponse, ExtensionNumberResponse, ServerReflectionRequest, ServerReflectionResponse,
};
use tonic_reflection::server::{Builder, Error};
use tower::ServiceExt;

use super::json::malformed;
use super::{Api, MAX_REQUEST_BYTES, Reply, Stream, open};

/// The versions differ only in their names, so one handler serves both.
const V1: &str = "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo";
const V1ALPHA: &str = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo";

impl Api {
    pub fn reflection(&self, stop: CancellationToken) -> Result<Router, Error> {
        let catalogue = Builder::configure()
            .register_encoded_file_descriptor_set(ludolph_proto::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
            // With this, tools can show a refusal's ErrorInfo.
            .register_encoded_file_descriptor_set(tonic_types::pb::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(
                tonic_reflection::pb::v1alpha::FILE_DESCRIPTOR_SET,
            )
            .build_v1()?;
        let reflection = Reflection {
            api: self.clone(),
            catalogue: Routes::new(catalogue),
            stop,
        };
        let v1 = ServerReflectionServer::new(reflection)
            .max_decoding_message_size(MAX_REQUEST_BYTES)
            .accept_compressed(Gzip)
            .accept_compressed(Zstd);
        let v1alpha = v1.clone().map_request(|mut request: HttpRequest| {
            *request.uri_mut() = Uri::from_static(V1);
            request
        });
        Ok(Router::new()
            .route_service(V1, v1)
            .route_service(V1ALPHA, v1alpha))
    }
}

#[derive(Clone)]
struct Reflection {
    api: Api,
    /// tonic's own service. It ends a stream at an unknown name, so each question gets a new one.
    catalogue: Routes,
    stop: CancellationToken,
}

#[tonic::async_trait]
impl ServerReflection for Reflection {
    type ServerReflectionInfoStream = Stream<ServerReflectionResponse>;

    /// The reply holds a stream's slot, and ends when the server stops or the token is revoked.
    async fn server_reflection_info(
        &self,
        requests: Request<Streaming<ServerReflectionRequest>>,
    ) -> Reply<Self::ServerReflectionInfoStream> {
        let (caller, mut requests) = open(requests);
        let (this, slot) = (self.clone(), self.api.stream_slot(&caller)?);
        let answers = Box::pin(async_stream::try_stream! {
            let _slot = slot;
            while let Some(request) = this.next(&mut requests).await? {
                yield this.respond(request).await;
            }
        });
        Ok(Response::new(caller.stream_until_revoked(answers)))
    }
}

impl Reflection {
    async fn next(
        &self,
        requests: &mut Streaming<ServerReflectionRequest>,
    ) -> Result<Option<ServerReflectionRequest>, Status> {
        let next = self.stop.run_until_cancelled(requests.message()).await;
        let next = next.ok_or_else(crate::error::Error::shutting_down)?;
        next.map_err(|status| match status.code() {
            Code::OutOfRange | Code::ResourceExhausted => {
                crate::error::Error::request_too_large(MAX_REQUEST_BYTES).into()
            }
            _ => malformed(status.message().into()),
        })
    }

    async fn respond(&self, request: ServerReflectionRequest) -> ServerReflectionResponse {
        let answer = match request.message_request.clone() {
            // No type has extensions, but tonic would say so of one that does not exist.
            Some(Question::AllExtensionNumbersOfType(name)) => {
                let known = self.ask(Some(Question::FileContainingSymbol(name.clone())));
                let none = ExtensionNumberResponse {
                    base_type_name: name,
                    extension_number: Vec::new(),
                };
                known
                    .await
                    .and(Ok(Some(Answer::AllExtensionNumbersResponse(none))))
            }
            question => self.ask(question).await,
        };
        let error = |status: Status| {
            Some(Answer::ErrorResponse(ErrorResponse {
                error_code: status.code().into(),
                error_message: status.message().into(),
            }))
        };
        ServerReflectionResponse {
            valid_host: request.host.clone(),
            original_request: Some(request),
            message_response: answer.unwrap_or_else(error),
        }
    }

    async fn ask(&self, message_request: Option<Question>) -> Result<Option<Answer>, Status> {
        let request = futures::stream::iter([ServerReflectionRequest {
            host: String::new(),
            message_request,
        }]);
        let mut client = ServerReflectionClient::new(self.catalogue.clone());
        let mut answers = client.server_reflection_info(request).await?.into_inner();
        Ok(answers.message().await?.and_then(|it| it.message_response))
    }
}
