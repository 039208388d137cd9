//! Every way to every operation, and who may use it. The RPCs come from the descriptors and the routes
//! from the OpenAPI description, so a new one fails the sweeps in `clients` until it has a rule here.

use http_body_util::Full;
use prost::Message;
use prost_types::FileDescriptorSet;
use serde_json::Value;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::clients::{by, get};
use crate::support::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    Open,
    NoWrongToken,
    Digits,
    Read,
    Write,
    Owner,
    Admin,
}

pub fn rule(operation: &str) -> Rule {
    match operation {
        "GetHealth" | "GetReadiness" => Rule::Open,
        "GetAccess" => Rule::NoWrongToken,
        "GetDigits" | "BatchGetDigits" | "StreamDigits" | "SearchDigits" | "CountDigits"
        | "HashDigits" | "ListValues" | "GetPi" => Rule::Digits,
        "GetJob" | "ListJobs" | "WatchJob" | "WatchJobs" | "ListEvents" | "ListIterations"
        | "ListAlgorithms" | "GetQueue" | "ListWorkers" | "GetIterationsCsv" | "GetResultText"
        | "GetMetrics" | "GetOpenApi" => Rule::Read,
        "SubmitJob" | "Evaluate" => Rule::Write,
        "CancelJob" | "DeleteJob" => Rule::Owner,
        "DeleteValue" => Rule::Admin,
        _ => panic!("who may call {operation}? Say so here, and in docs/access.md"),
    }
}

/// For a caller who neither owns the job nor administers. An empty token is none.
pub fn refusal(rule: Rule, token: &str, public: bool) -> Option<&'static str> {
    match (rule, token) {
        (Rule::Open, _) | (Rule::NoWrongToken, "") => None,
        (Rule::Digits, _) if public => None,
        (_, "") => Some("TOKEN_MISSING"),
        (_, "wrong") => Some("TOKEN_INVALID"),
        (Rule::NoWrongToken | Rule::Digits | Rule::Read, _) => None,
        (_, "reader" | "alice-wall") => Some("TOKEN_READ_ONLY"),
        (Rule::Write, _) => None,
        (Rule::Owner, _) => Some("NOT_OWNER"),
        (Rule::Admin, _) => Some("ADMIN_ONLY"),
    }
}

/// One way to one operation.
#[derive(Debug)]
pub struct Door {
    pub operation: String,
    pub path: String,
    pub way: Way,
    pub streams: bool,
}

#[derive(Debug)]
pub enum Way {
    /// With the numbers and names of the request's fields.
    Grpc(Vec<(u32, String)>),
    GrpcWeb(Vec<(u32, String)>),
    Http {
        method: String,
        accept: String,
    },
}

pub async fn doors(server: &Server) -> Vec<Door> {
    let set = FileDescriptorSet::decode(ludolph_proto::FILE_DESCRIPTOR_SET).unwrap();
    let mut doors = Vec::new();
    for file in &set.file {
        for service in &file.service {
            for rpc in &service.method {
                let mut messages = file.message_type.iter();
                let input =
                    messages.find(|it| rpc.input_type() == format!(".ludolph.v1.{}", it.name()));
                let fields = input.unwrap().field.iter();
                let fields: Vec<_> = fields
                    .map(|it| (it.number() as u32, it.name().into()))
                    .collect();
                doors.extend(
                    [Way::Grpc(fields.clone()), Way::GrpcWeb(fields)].map(|way| Door {
                        operation: rpc.name().into(),
                        path: format!("/ludolph.v1.{}/{}", service.name(), rpc.name()),
                        way,
                        streams: rpc.server_streaming() || rpc.name() == "HashDigits",
                    }),
                );
            }
        }
    }
    let description = get(server, "reader", "/openapi.json").await.json();
    for (path, operations) in description["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            for accept in operation["responses"]["200"]["content"]
                .as_object()
                .unwrap()
                .keys()
            {
                doors.push(Door {
                    operation: operation["operationId"].as_str().unwrap().into(),
                    path: path.clone(),
                    streams: accept == "text/event-stream"
                        || path.ends_with(".txt")
                        || path.ends_with("/sha256"),
                    way: Way::Http {
                        method: method.to_uppercase(),
                        accept: accept.clone(),
                    },
                });
            }
        }
    }
    // The description gives each operation one type, and so leaves out the streams that `Accept` selects.
    let selected = [
        ("WatchJobs", "/v1/jobs"),
        ("WatchJob", "/v1/jobs/{id}/events"),
    ];
    doors.extend(selected.map(|(operation, path)| Door {
        operation: operation.into(),
        path: path.into(),
        streams: true,
        way: Way::Http {
            method: "GET".into(),
            accept: "text/event-stream".into(),
        },
    }));
    doors
}

impl Door {
    /// Names the job and the value `e` wherever the request can. Gives the reason of a refusal.
    pub async fn knock(&self, server: &Server, token: &str, job: &str) -> Option<String> {
        let framed = |fields: &[(u32, String)]| {
            let mut message = Vec::new();
            for (number, name) in fields {
                let text = match &**name {
                    "id" => job,
                    "value" => "e",
                    _ => continue,
                };
                prost::encoding::string::encode(*number, &text.to_owned(), &mut message);
            }
            [&[0][..], &(message.len() as u32).to_be_bytes(), &message].concat()
        };
        let headers = match &self.way {
            Way::Grpc(fields) => {
                let mut request =
                    http::Request::post(&self.path).header("content-type", "application/grpc");
                if !token.is_empty() {
                    request =
                        request.header("authorization", format!("Bearer {}", long_token(token)));
                }
                let body = tonic::body::Body::new(Full::new(framed(fields).into()));
                let reply = server.channel().oneshot(request.body(body).unwrap()).await;
                reply.unwrap().headers().clone()
            }
            Way::GrpcWeb(fields) => {
                let call = server.call("POST", &self.path).body(framed(fields));
                let call = call.header("content-type", "application/grpc-web+proto");
                by(token, call).open().await.headers().clone()
            }
            Way::Http { method, accept } => {
                let query = if self.path == "/v1/values" && method == "DELETE" {
                    "?value=e"
                } else {
                    ""
                };
                let call = server.call(method, &(self.path.replace("{id}", job) + query));
                let reply = by(token, call.header("accept", accept)).open().await;
                if reply.status().is_success() {
                    return None;
                }
                let status = reply.status().to_string();
                let body = http_body_util::BodyExt::collect(reply)
                    .await
                    .unwrap()
                    .to_bytes();
                let body: Value = serde_json::from_slice(&body).unwrap_or_default();
                return Some(
                    body["details"][0]["reason"]
                        .as_str()
                        .map_or(status, Into::into),
                );
            }
        };
        let status = Status::from_header_map(&headers).filter(|it| it.code() != Code::Ok);
        status.as_ref().map(reason)
    }
}
