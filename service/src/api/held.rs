//! Keeps a long reply's permit until its bytes have left the process. A body ends before that: the
//! connection takes all of it at once, and buffers what the client is not ready for.

use std::sync::Arc;

use axum::body::{Body, HttpBody};
use axum::response::Response;
use bytes::Bytes;
use http::header;
use http_body_util::BodyExt;

use crate::calls::FairPermit;

/// An extension of a reply.
#[derive(Clone)]
pub struct Held(#[expect(dead_code, reason = "only its drop matters")] Arc<FairPermit>);

impl From<FairPermit> for Held {
    fn from(permit: FairPermit) -> Self {
        Self(Arc::new(permit))
    }
}

struct Holding {
    bytes: Bytes,
    _held: Held,
}

impl AsRef<[u8]> for Holding {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

/// The outermost layer, since any other may copy the bytes.
pub async fn hold_until_sent(mut response: Response) -> Response {
    let Some(held) = response.extensions_mut().remove::<Held>() else {
        return response;
    };
    if let Some(length) = response.body().size_hint().exact() {
        let headers = response.headers_mut();
        headers.insert(header::CONTENT_LENGTH, length.into());
    }
    let hold = move |bytes| {
        let _held = held.clone();
        Bytes::from_owner(Holding { bytes, _held })
    };
    response.map(|body| Body::new(body.map_frame(move |frame| frame.map_data(&hold))))
}
