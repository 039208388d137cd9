use futures::{StreamExt, stream};
use prost::Message;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::support::*;

macro_rules! for_each_version {
    ($($version:ident),+) => {$(
        mod $version {
            use tonic_reflection::pb::$version::server_reflection_client::ServerReflectionClient;
            use tonic_reflection::pb::$version::server_reflection_request::MessageRequest::*;
            use tonic_reflection::pb::$version::ServerReflectionRequest;

            use super::*;

            #[tokio::test]
            async fn one_stream_describes_the_contract() {
                let server = Server::start().await;
                let own = concat!("grpc.reflection.", stringify!($version), ".ServerReflection");
                let cases = [
                    (ListServices("".into()), "ludolph.v1.JobService"),
                    (ListServices("".into()), "ludolph.v1.DigitService"),
                    (FileContainingSymbol("ludolph.v1.JobService".into()), "SubmitJobRequest"),
                    (FileByFilename("google/protobuf/duration.proto".into()), "nanos"),
                    (FileContainingSymbol(own.into()), "ErrorResponse"),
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
                    assert!(String::from_utf8_lossy(&answer.encode_to_vec()).contains(expected));
                }
            }
        }
    )+};
}

for_each_version!(v1, v1alpha);

#[tokio::test]
async fn a_question_of_over_a_mebibyte_gets_no_answer() {
    let server = Server::start().await;
    let requests = [(1 << 20) - 4, 1 << 20].map(|length| ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices("x".repeat(length))),
    });
    let mut client = ServerReflectionClient::new(server.channel());
    let answers = client.server_reflection_info(stream::iter(requests)).await;
    let mut answers = answers.unwrap().into_inner();
    assert!(receive(&mut answers).await.unwrap().is_some());
    assert!(receive(&mut answers).await.unwrap().is_none());
}
