//! How digits are sent: what caches may do with them, conditions, ranges and codings. RFC 9110 and 9111.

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
use sha2::{Digest, Sha256};
use tonic::Status;

use super::coding::ContentCoding;
use super::range::{self, RangeSelection};
use super::reply::ErrorReply;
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
    /// It changes only if its value is deleted, which is the cure for wrong digits. So caches ask again after a minute.
    MaxAge,
    /// It depends on how much is cached.
    NoCache,
}

/// A reply, before its bytes are read.
pub struct Representation {
    pub cache_control: CacheControl,
    /// It changes whenever the bytes do.
    pub tag: String,
    pub length: u64,
}

pub fn tag_of(text: &str) -> String {
    hex::encode(&Sha256::digest(text)[..16])
}

pub struct ConditionalRequest {
    method: Method,
    headers: HeaderMap,
    compress: bool,
    /// A cache goes by the URL, so it must not keep what a body has had a say in.
    storable: bool,
    /// It took a token or a client certificate.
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
        let caller = request.extensions().get::<Caller>();
        Ok(Self {
            private: caller.is_none_or(|caller| caller.private),
            method: request.method().clone(),
            headers: request.headers().clone(),
            storable: request.body().size_hint().exact() == Some(0),
            compress: take_compress(request)?,
        })
    }

    pub fn json(
        &self,
        cache_control: CacheControl,
        reply: tonic::Response<impl Name>,
    ) -> Result<Response, ErrorReply> {
        let (_, message, extensions) = reply.into_parts();
        let text = json::encode(&message)? + "\n";
        Ok((extensions, self.json_text(cache_control, text)?).into_response())
    }

    pub fn json_text(
        &self,
        cache_control: CacheControl,
        text: String,
    ) -> Result<Response, ErrorReply> {
        let (coding, mut head) = (self.coding(), HeaderMap::new());
        if self.method != Method::POST {
            let tag = self.validators(cache_control, &tag_of(&text), coding, &mut head);
            if self.is_unchanged(&tag)? {
                return Ok((StatusCode::NOT_MODIFIED, head).into_response());
            }
        }
        Ok(full(head, "application/json", coding, text.into()))
    }

    /// Plain text, of which `open` gives any bytes.
    pub async fn text<F: Future<Output = Result<Body, Status>>>(
        self,
        representation: Representation,
        open: impl FnOnce(Range<u64>) -> F,
    ) -> Result<Response, ErrorReply> {
        let Representation {
            cache_control,
            tag,
            length,
        } = representation;
        let range = self.headers.get(header::RANGE);
        let range = range.filter(|_| self.method == Method::GET);
        let coding = self.coding().filter(|_| range.is_none());
        let mut head = HeaderMap::new();
        let tag = self.validators(cache_control, &tag, coding, &mut head);
        if self.is_unchanged(&tag)? {
            return Ok((StatusCode::NOT_MODIFIED, head).into_response());
        }
        let part = match range.and_then(|range| range.to_str().ok()) {
            Some(range) if self.if_range_matches(&tag) => range::select(range, length),
            _ => RangeSelection::Whole,
        };
        let (status, bytes) = match part {
            RangeSelection::Whole => (StatusCode::OK, 0..length),
            RangeSelection::Bytes(bytes) => {
                let range = ContentRange::bytes(bytes.clone(), length);
                head.typed_insert(range.expect("a range that is not empty"));
                (StatusCode::PARTIAL_CONTENT, bytes)
            }
            RangeSelection::Unsatisfiable => return Ok(unsatisfiable(length)),
        };
        if coding.is_none() {
            head.typed_insert(AcceptRanges::bytes());
            head.typed_insert(ContentLength(bytes.end - bytes.start));
        }
        let body = match self.method == Method::HEAD || bytes.is_empty() {
            true => Body::empty(),
            false => open(bytes).await?,
        };
        Ok((
            status,
            full(head, "text/plain; charset=utf-8", coding, body),
        )
            .into_response())
    }

    fn coding(&self) -> Option<ContentCoding> {
        self.compress
            .then(|| ContentCoding::accepted(&self.headers))?
    }

    /// Sets the headers that a 304 has too.
    fn validators(
        &self,
        cache_control: CacheControl,
        tag: &str,
        coding: Option<ContentCoding>,
        head: &mut HeaderMap,
    ) -> ETag {
        let control = match (cache_control, self.private) {
            _ if !self.storable => "no-store",
            (CacheControl::MaxAge, false) => "public, max-age=60, must-revalidate",
            (CacheControl::MaxAge, true) => "private, max-age=60, must-revalidate",
            (CacheControl::NoCache, false) => "no-cache",
            (CacheControl::NoCache, true) => "private, no-cache",
        };
        head.insert(header::CACHE_CONTROL, HeaderValue::from_static(control));
        if self.compress {
            // In one line, since nginx before 1.23 heeds only the last.
            let vary = HeaderValue::from_static("accept-encoding, origin");
            head.insert(header::VARY, vary);
        }
        let suffix = coding.map_or(String::new(), |coding| format!("-{}", coding.name()));
        let tag: ETag = format!("\"{tag}{suffix}\"").parse().expect("hex digits");
        head.typed_insert(tag.clone());
        tag
    }

    /// The conditions, in the order of RFC 9110, 13.2.2. Those on dates do not apply without `Last-Modified`.
    fn is_unchanged(&self, tag: &ETag) -> Result<bool, Error> {
        let wanted = self.headers.typed_get::<IfMatch>();
        if wanted.is_some_and(|wanted| !wanted.precondition_passes(tag)) {
            let message = "the reply's ETag is not among those of If-Match";
            return Err(Error::new(Reason::PreconditionFailed, message));
        }
        let known = self.headers.typed_get::<IfNoneMatch>();
        Ok(known.is_some_and(|known| !known.precondition_passes(tag)))
    }

    /// Whether the client's part is of these bytes. An `If-Range` that cannot be read does not say so.
    fn if_range_matches(&self, tag: &ETag) -> bool {
        let condition = self.headers.typed_try_get::<IfRange>();
        condition.is_ok_and(|it| it.is_none_or(|it| !it.is_modified(Some(tag), None)))
    }
}

fn full(
    mut head: HeaderMap,
    media: &'static str,
    coding: Option<ContentCoding>,
    body: Body,
) -> Response {
    head.insert(header::CONTENT_TYPE, HeaderValue::from_static(media));
    let Some(coding) = coding else {
        return (head, body).into_response();
    };
    head.insert(
        header::CONTENT_ENCODING,
        HeaderValue::from_static(coding.name()),
    );
    (head, coding.compress(body)).into_response()
}

fn unsatisfiable(length: u64) -> Response {
    let message = format!("the range has none of the reply's {length} bytes");
    let error = Error::new(Reason::RangeNotSatisfiable, message).with("length", length);
    let mut response = ErrorReply::from(error).into_response();
    let range = ContentRange::unsatisfied_bytes(length);
    response.headers_mut().typed_insert(range);
    response
}
