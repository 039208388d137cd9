use futures::{StreamExt, stream};
use prost::Message;
use tonic::Code;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::*;

macro_rules! for_each_version {
    ($($version:ident),+) => {$(
        mod $version {
            use tonic_reflection::pb::$version::server_reflection_client::ServerReflectionClient;
            use tonic_reflection::pb::$version::server_reflection_request::MessageRequest::*;
            use tonic_reflection::pb::$version::server_reflection_response::MessageResponse;
            use tonic_reflection::pb::$version::{ExtensionRequest, ServerReflectionRequest};

            use super::*;

            #[tokio::test]
            async fn one_stream_describes_the_contract_and_outlives_unknown_names() {
                let server = Server::start().await;
                let extension = ExtensionRequest {
                    containing_type: "ludolph.v1.Job".into(),
                    extension_number: 1000,
                };
                let own = concat!("grpc.reflection.", stringify!($version), ".ServerReflection");
                let cases = [
                    (FileContainingSymbol("no.Such".into()), None),
                    (ListServices("".into()), Some("ludolph.v1.JobService")),
                    (FileByFilename("no/such\n.proto".into()), None),
                    (ListServices("".into()), Some("ludolph.v1.DigitService")),
                    (FileContainingExtension(extension), None),
                    (FileContainingSymbol("ludolph.v1.JobService".into()), Some("SubmitJobRequest")),
                    (AllExtensionNumbersOfType("no.Such".into()), None),
                    (AllExtensionNumbersOfType("ludolph.v1.Job".into()), Some("ludolph.v1.Job")),
                    (FileByFilename("google/protobuf/duration.proto".into()), Some("nanos")),
                    (FileContainingSymbol(own.into()), Some("ErrorResponse")),
                ];
                let cases = cases.map(|(question, expected)| {
                    let (host, message_request) = ("here".into(), Some(question));
                    (ServerReflectionRequest { host, message_request }, expected)
                });
                // Tools keep their side of the stream open while they wait for an answer.
                let requests = stream::iter(cases.clone().map(|it| it.0)).chain(stream::pending());
                let mut client = ServerReflectionClient::new(server.channel());
                let mut answers = client.server_reflection_info(requests).await.unwrap();
                for (request, expected) in cases {
                    let mut answer = receive(answers.get_mut()).await.unwrap().unwrap();
                    assert_eq!(answer.valid_host, "here");
                    assert_eq!(answer.original_request.take(), Some(request));
                    match (&answer.message_response, expected) {
                        (Some(MessageResponse::ErrorResponse(error)), _) => {
                            assert_eq!((error.error_code, expected), (Code::NotFound as i32, None));
                        }
                        (_, Some(text)) => {
                            assert!(String::from_utf8_lossy(&answer.encode_to_vec()).contains(text));
                        }
                        (_, None) => panic!("{answer:?}"),
                    }
                }
            }
        }
    )+};
}

for_each_version!(v1, v1alpha);

#[tokio::test]
async fn a_question_of_over_a_mebibyte_is_refused() {
    let server = Server::start().await;
    let requests = [(1 << 20) - 4, 1 << 20].map(|length| ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::FileContainingSymbol("x".repeat(length))),
    });
    let mut client = ServerReflectionClient::new(server.channel());
    let answers = client.server_reflection_info(stream::iter(requests)).await;
    let mut answers = answers.unwrap().into_inner();
    assert!(receive(&mut answers).await.unwrap().is_some());
    let status = receive(&mut answers).await.unwrap_err();
    assert_eq!(reason(&status), "REQUEST_TOO_LARGE");
}

#[tokio::test]
async fn reflection_counts_as_a_stream_and_ends_with_the_server() {
    let mut server = Server::with(&["--max-streams", "1"]).await;
    let mut client = ServerReflectionClient::new(server.channel());
    let mut open = client
        .server_reflection_info(stream::pending())
        .await
        .unwrap();
    let refused = client.server_reflection_info(stream::pending()).await;
    assert_eq!(reason(&refused.unwrap_err()), "TOO_MANY_STREAMS");
    assert!(server.terminate().await.success());
    assert_eq!(
        reason(&receive(open.get_mut()).await.unwrap_err()),
        "SHUTTING_DOWN"
    );
}
