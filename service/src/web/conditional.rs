//! Sends digits with caching headers, conditions, ranges and content codings, by RFC 9110 and 9111.

use std::ops::Range;

use axum::body::{Body, HttpBody};
use axum::extract::{FromRequest, Request};
use axum::response::{IntoResponse, Response};
use headers::{
    AcceptRanges, ContentLength, ContentRange, ETag, HeaderMapExt, IfMatch, IfNoneMatch, IfRange,
};
use http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use ludolph_engine::quote;
use prost::Name;
use serde::Serialize;
use sha2::{Digest, Sha256};
use tonic::Status;

use super::coding::ContentCoding;
use super::range;
use super::reply::{ErrorReply, HttpResult};
use super::request::Decoded;
use crate::api::json::{self, malformed};
use crate::calls::Caller;
use crate::error::{Error, Reason};

/// The query parameter that asks for a coding. `Accept-Encoding` alone does not: most clients send
/// that unasked, and on a fast network compression slows them down.
pub const COMPRESS: &str = "compress";

/// What a cache may do with a reply.
#[derive(Clone, Copy)]
pub enum CacheControl {
    /// The reply changes only if its value is deleted. That is how wrong digits are removed, so it is
    /// kept only a minute.
    MaxAge,
    /// The reply depends on how many digits are cached, so it must always be revalidated.
    NoCache,
}

pub fn tag_of(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..16])
}

pub struct ConditionalRequest {
    method: Method,
    headers: HeaderMap,
    compress: bool,
    coding: Option<ContentCoding>,
    /// False if the request has a body. A cache's key is the URL, so it must not keep a reply that
    /// depends on a body.
    storable: bool,
    /// Whether the request needed a token or a client certificate.
    private: bool,
}

/// Extracts a request's conditions together with its message.
pub struct Conditional<T>(pub ConditionalRequest, pub T);

impl<T: Name + Default, S: Send + Sync> FromRequest<S> for Conditional<T> {
    type Rejection = ErrorReply;

    async fn from_request(mut request: Request, state: &S) -> Result<Self, ErrorReply> {
        let conditions = ConditionalRequest::take(&mut request)?;
        let Decoded(message) = Decoded::from_request(request, state).await?;
        Ok(Self(conditions, message))
    }
}

/// Takes the parameter out of the query, since it is no field of a message.
fn take_compress(request: &mut Request) -> Result<bool, Error> {
    let pairs = request.uri().query().unwrap_or_default().split('&');
    let (ours, rest): (Vec<_>, Vec<_>) =
        pairs.partition(|it| it.split('=').next() == Some(COMPRESS));
    let compress = match ours[..] {
        [] => return Ok(false),
        ["compress=true"] => true,
        ["compress=false"] => false,
        _ => {
            let given = quote(&ours.join("&"));
            return Err(malformed(format!(
                "{given} must be compress=true or compress=false"
            )));
        }
    };
    let target = format!("{}?{}", request.uri().path(), rest.join("&"));
    *request.uri_mut() = target.parse().expect("a part of a valid target");
    Ok(compress)
}

impl ConditionalRequest {
    pub fn take(request: &mut Request) -> Result<Self, Error> {
        let compress = take_compress(request)?;
        let caller = request.extensions().get::<Caller>();
        Ok(Self {
            private: caller.is_none_or(|caller| caller.private),
            method: request.method().clone(),
            headers: request.headers().clone(),
            storable: request.body().size_hint().exact() == Some(0),
            compress,
            coding: ContentCoding::accepted(request.headers()).filter(|_| compress),
        })
    }

    pub fn json(
        &self,
        caching: CacheControl,
        reply: tonic::Response<impl Serialize>,
    ) -> HttpResult {
        let (_, message, extensions) = reply.into_parts();
        let text = json::encode(&message)? + "\n";
        Ok((extensions, self.json_text(caching, text)?).into_response())
    }

    pub fn json_text(&self, caching: CacheControl, text: String) -> HttpResult {
        let mut head = HeaderMap::new();
        if self.method != Method::POST {
            let tag = self.validators(caching, &tag_of(&text), &mut head);
            if self.is_unchanged(&tag)? {
                return Ok((StatusCode::NOT_MODIFIED, head).into_response());
            }
        }
        Ok(self.respond(head, "application/json", text.into()))
    }

    /// Replies with plain text of `length` bytes, any range of which `open` can read. `tag` must change
    /// whenever the bytes do.
    pub async fn text<F: Future<Output = Result<Body, Status>>>(
        mut self,
        caching: CacheControl,
        tag: &str,
        length: u64,
        open: impl FnOnce(Range<u64>) -> F,
    ) -> HttpResult {
        let range = self.headers.get(header::RANGE);
        let range = range.filter(|_| self.method == Method::GET);
        self.coding.take_if(|_| range.is_some());
        let mut head = HeaderMap::new();
        let tag = self.validators(caching, tag, &mut head);
        if self.is_unchanged(&tag)? {
            return Ok((StatusCode::NOT_MODIFIED, head).into_response());
        }
        let range = range.filter(|_| self.if_range_matches(&tag));
        let range = range.and_then(|range| range::select(range.to_str().ok()?, length));
        let (status, bytes) = match range {
            None => (StatusCode::OK, 0..length),
            Some(bytes) if bytes.is_empty() => return Ok(unsatisfiable(length)),
            Some(bytes) => {
                let range = ContentRange::bytes(bytes.clone(), length);
                head.typed_insert(range.expect("a range that is not empty"));
                (StatusCode::PARTIAL_CONTENT, bytes)
            }
        };
        if self.coding.is_none() {
            head.typed_insert(AcceptRanges::bytes());
            head.typed_insert(ContentLength(bytes.end - bytes.start));
        }
        let body = match self.method == Method::HEAD || bytes.is_empty() {
            true => Body::empty(),
            false => open(bytes).await?,
        };
        let response = self.respond(head, "text/plain; charset=utf-8", body);
        Ok((status, response).into_response())
    }

    fn respond(&self, mut head: HeaderMap, media: &'static str, mut body: Body) -> Response {
        head.insert(header::CONTENT_TYPE, HeaderValue::from_static(media));
        if let Some(coding) = self.coding {
            let name = HeaderValue::from_static(coding.into());
            head.insert(header::CONTENT_ENCODING, name);
            body = coding.compress(body);
        }
        (head, body).into_response()
    }

    /// Sets the caching headers, which a 304 reply has too, and returns the `ETag`.
    fn validators(&self, caching: CacheControl, tag: &str, head: &mut HeaderMap) -> ETag {
        let control = match (caching, self.private) {
            _ if !self.storable => "no-store",
            (CacheControl::MaxAge, false) => "public, max-age=60, must-revalidate",
            (CacheControl::MaxAge, true) => "private, max-age=60, must-revalidate",
            (CacheControl::NoCache, false) => "no-cache",
            (CacheControl::NoCache, true) => "private, no-cache",
        };
        head.insert(header::CACHE_CONTROL, HeaderValue::from_static(control));
        if self.compress {
            // Both names go in one header, since nginx before 1.23 heeds only the last `Vary`.
            let vary = HeaderValue::from_static("accept-encoding, origin");
            head.insert(header::VARY, vary);
        }
        let suffix = self.coding.map_or(String::new(), |it| format!("-{it}"));
        let tag: ETag = format!("\"{tag}{suffix}\"").parse().expect("hex digits");
        head.typed_insert(tag.clone());
        tag
    }

    /// Checks the conditions in the order of RFC 9110, 13.2.2. Those on dates do not apply without `Last-Modified`.
    fn is_unchanged(&self, tag: &ETag) -> Result<bool, Error> {
        let wanted = self.headers.typed_get::<IfMatch>();
        if wanted.is_some_and(|wanted| !wanted.precondition_passes(tag)) {
            let message = "the reply's ETag is not among those of If-Match";
            return Err(Error::new(Reason::PreconditionFailed, message));
        }
        let known = self.headers.typed_get::<IfNoneMatch>();
        Ok(known.is_some_and(|known| !known.precondition_passes(tag)))
    }

    /// Whether `If-Range` is absent or has this tag. A malformed one does not match.
    fn if_range_matches(&self, tag: &ETag) -> bool {
        let condition = self.headers.typed_try_get::<IfRange>();
        condition.is_ok_and(|it| it.is_none_or(|it| !it.is_modified(Some(tag), None)))
    }
}

fn unsatisfiable(length: u64) -> Response {
    let message = format!("the range has none of the reply's {length} bytes");
    let error = Error::new(Reason::RangeNotSatisfiable, message).with("length", length);
    let mut response = ErrorReply::from(error).into_response();
    let range = ContentRange::unsatisfied_bytes(length);
    response.headers_mut().typed_insert(range);
    response
}
