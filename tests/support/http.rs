//! A plain HTTP/1.1 client: one connection a call.

use std::net::SocketAddr;

use bytes::Bytes;
use http::{HeaderMap, HeaderName, Request, Response};
use http_body_util::{BodyExt, Full};
use hyper::body::Incoming;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;

use super::patiently;

pub struct Call {
    addr: SocketAddr,
    request: Request<Full<Bytes>>,
}

impl Call {
    pub fn new(addr: SocketAddr, method: &str, path: &str) -> Self {
        let request = Request::builder().method(method).uri(path);
        let request = request.body(Full::default()).unwrap();
        Self { addr, request }.header("host", &addr.to_string())
    }

    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        let headers = self.request.headers_mut();
        headers.insert(HeaderName::from_static(name), value.parse().unwrap());
        self
    }

    pub fn body(mut self, body: impl Into<Bytes>) -> Self {
        *self.request.body_mut() = Full::new(body.into());
        self
    }

    /// Returns with the headers, and leaves the body to stream.
    pub async fn open(self) -> Response<Incoming> {
        let io = TokioIo::new(TcpStream::connect(self.addr).await.unwrap());
        let (mut sender, connection) = hyper::client::conn::http1::handshake(io).await.unwrap();
        tokio::spawn(connection);
        patiently("a reply", sender.send_request(self.request))
            .await
            .unwrap()
    }

    pub async fn send(self) -> Reply {
        let (head, body) = self.open().await.into_parts();
        let body = patiently("the body's end", body.collect()).await.unwrap();
        super::seen(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            body: String::from_utf8_lossy(&body.to_bytes()).into_owned(),
        })
    }
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Reply {
    /// Empty if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers
            .get(name)
            .map_or("", |value| value.to_str().unwrap())
    }

    /// Asserts 200, and parses the body.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    /// The HTTP status of a refusal, and the reason in its `google.rpc.Status`.
    #[track_caller]
    pub fn refusal(&self) -> (u16, String) {
        let status: serde_json::Value = serde_json::from_str(&self.body).expect(&self.body);
        let reason = status["details"][0]["reason"].as_str().expect(&self.body);
        (self.status, reason.to_owned())
    }
}
