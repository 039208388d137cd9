//! Clients that the tests of this binary share.

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::body::Incoming;
use prost::Message;
use serde_json::Value;

use crate::support::*;

/// A gRPC-Web call with one message.
pub fn grpc_web(server: &Server, method: &str, message: &impl Message) -> Call {
    let call = server
        .call("POST", method)
        .header("content-type", "application/grpc-web+proto");
    call.body(framed(message))
}

pub fn framed(message: &impl Message) -> Bytes {
    let length = (message.encoded_len() as u32).to_be_bytes();
    [&[0][..], &length, &message.encode_to_vec()]
        .concat()
        .into()
}

/// Every RPC of the contract, as its gRPC path.
pub fn rpc_paths() -> Vec<String> {
    let files = prost_types::FileDescriptorSet::decode(ludolph_proto::FILE_DESCRIPTOR_SET)
        .unwrap()
        .file;
    let services = files.iter().flat_map(|file| &file.service);
    let paths = services.flat_map(|service| {
        service
            .method
            .iter()
            .map(|rpc| format!("/ludolph.v1.{}/{}", service.name(), rpc.name()))
    });
    paths.collect()
}

#[derive(Debug, Default)]
pub struct Sent {
    pub id: Option<u64>,
    pub name: String,
    pub data: Value,
}

/// Reads server-sent events.
pub struct Events {
    body: Incoming,
    text: String,
}

impl Events {
    pub async fn open(call: Call) -> Self {
        let response = call.header("accept", "text/event-stream").open().await;
        assert_eq!(response.status(), 200);
        assert_eq!(response.headers()["content-type"], "text/event-stream");
        Self {
            body: response.into_body(),
            text: String::new(),
        }
    }

    pub async fn next(&mut self) -> Option<Sent> {
        loop {
            let Some(end) = self.text.find("\n\n") else {
                let frame = patiently("an event", self.body.frame()).await?.unwrap();
                self.text += str::from_utf8(frame.data_ref()?).unwrap();
                continue;
            };
            let mut sent = Sent::default();
            for line in self.text.drain(..end + 2).as_str().lines() {
                match line.split_once(": ") {
                    Some(("id", id)) => sent.id = Some(id.parse().unwrap()),
                    Some(("event", name)) => sent.name = name.into(),
                    Some(("data", data)) => sent.data = serde_json::from_str(data).unwrap(),
                    _ => {}
                }
            }
            if !sent.data.is_null() {
                return Some(sent);
            }
        }
    }

    pub async fn rest(mut self) -> Vec<Sent> {
        let mut all = Vec::new();
        while let Some(sent) = self.next().await {
            all.push(sent);
        }
        all
    }
}
