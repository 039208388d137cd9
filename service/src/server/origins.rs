//! Keeps other sites' web pages out: the `Origin` and `Host` rules, and CORS for those let in.

use std::net::IpAddr;

use axum::extract::Request;
use axum::response::{IntoResponse, Response};
use http::uri::Authority;
use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri, header};
use ludolph_engine::quote;

use crate::error::{Error, Reason};

pub struct OriginPolicy {
    /// The allowed origins, as `parse_origin` spells them.
    pub origins: Vec<String>,
    /// The allowed hosts, as `parse_host` spells them. `None` allows any host.
    pub hosts: Option<Vec<String>>,
    pub tls: bool,
}

impl OriginPolicy {
    /// Refuses a host or an origin that is not allowed. Returns the other origin that may read the reply, if any.
    pub(super) fn check(&self, request: &Request) -> Result<Option<HeaderValue>, Error> {
        let text = |value: &HeaderValue| String::from_utf8_lossy(value.as_bytes()).to_lowercase();
        // HTTP/2 carries the host in the URI. A request with no host passes, because browsers always send one.
        let authority = request.uri().authority();
        let authority = authority.map(|name| name.as_str().to_lowercase());
        let authority = authority.or_else(|| request.headers().get(header::HOST).map(text));
        if let Some(authority) = authority.as_ref().filter(|name| !self.allows_host(name)) {
            let host = quote(authority);
            let message = format!("the host {host} is not allowed: see --allow-host");
            return Err(Error::new(Reason::HostNotAllowed, message));
        }

        if request.uri().path() == "/v1/pi" {
            return Ok(Some(HeaderValue::from_static("*")));
        }
        let Some(header) = request.headers().get(header::ORIGIN) else {
            return Ok(None);
        };
        let origin = text(header);
        // Our own origin may be https:// even if we have no TLS, since a proxy in front may add it.
        let plain = origin.strip_prefix("http://").filter(|_| !self.tls);
        let own = origin.strip_prefix("https://").or(plain);
        if own.is_some() && own == authority.as_deref() {
            return Ok(None);
        }
        if self.origins.iter().any(|it| *it == origin || it == "*") {
            return Ok(Some(header.clone()));
        }
        let origin = quote(&origin);
        let message = format!("the origin {origin} is not allowed: see --allow-origin");
        Err(Error::new(Reason::OriginNotAllowed, message))
    }

    /// Stops DNS rebinding, in which a page points its own name at loopback. It allows only names that no
    /// page can own.
    fn allows_host(&self, authority: &str) -> bool {
        let Some(allowed) = &self.hosts else {
            return true;
        };
        parse_host(authority).is_ok_and(|host| {
            let ip = host.trim_matches(['[', ']']).parse::<IpAddr>();
            ip.is_ok_and(|ip| ip.to_canonical().is_loopback())
                || host == "localhost"
                || host.ends_with(".localhost")
                || allowed.contains(&host)
        })
    }
}

/// A host name in lower case, without its port.
pub fn parse_host(text: &str) -> Result<String, &'static str> {
    let authority = text.trim().parse::<Authority>().ok();
    let authority = authority.filter(|authority| !authority.as_str().contains(['@', '*']));
    let authority = authority.ok_or("expected a host name, such as pi.example.org")?;
    Ok(authority.host().trim_end_matches('.').to_lowercase())
}

/// An origin as browsers send it, or `*`.
pub fn parse_origin(text: &str) -> Result<String, &'static str> {
    let text = text.trim().to_lowercase();
    if text == "*" {
        return Ok(text);
    }
    let uri = text.parse::<Uri>().unwrap_or_default();
    match (uri.scheme_str(), uri.host(), uri.path()) {
        (Some(scheme), Some(host), "" | "/") if !host.contains('*') => {
            Ok(match (scheme, uri.port_u16()) {
                (_, None) | ("http", Some(80)) | ("https", Some(443)) => {
                    format!("{scheme}://{host}")
                }
                (_, Some(port)) => format!("{scheme}://{host}:{port}"),
            })
        }
        _ => Err("expected a scheme and a host with no path, such as https://example.org"),
    }
}

/// Answers a CORS preflight request. No token is needed, because browsers send none with it.
pub fn preflight(request: &Request) -> Option<Response> {
    let headers = request.headers();
    if request.method() != Method::OPTIONS
        || !headers.contains_key(header::ACCESS_CONTROL_REQUEST_METHOD)
    {
        return None;
    }
    let asked = headers.get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
    let headers = asked.map(|names| [(header::ACCESS_CONTROL_ALLOW_HEADERS, names)]);
    let terms = [
        (header::ACCESS_CONTROL_ALLOW_METHODS, "GET, POST, DELETE"),
        (header::ACCESS_CONTROL_MAX_AGE, "3600"),
    ];
    Some((StatusCode::NO_CONTENT, terms, headers, ()).into_response())
}

/// Lets `reader`'s pages read the reply, with the headers of gRPC-Web's status, of ranges and of retries.
pub fn add_cors_headers(headers: &mut HeaderMap, reader: Option<HeaderValue>) {
    if let Some(origin) = reader {
        let exposed = HeaderValue::from_static(
            "grpc-status, grpc-message, grpc-status-details-bin, accept-ranges, content-range, \
             content-disposition, content-encoding, etag, retry-after",
        );
        headers.insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin);
        headers.insert(header::ACCESS_CONTROL_EXPOSE_HEADERS, exposed);
    }
}

/// `<script>` and `<img>` send no origin, so these headers keep the reply from them. They also forbid
/// caching, unless the route has set its own `Cache-Control`.
pub fn add_security_headers(headers: &mut HeaderMap) {
    for (name, value) in [
        // A route's own `Vary` names the origin too, since nginx 1.22 heeds only one such line.
        ("vary", "origin"),
        ("x-content-type-options", "nosniff"),
        ("cross-origin-resource-policy", "same-origin"),
        ("cache-control", "no-store"),
    ] {
        headers
            .entry(name)
            .or_insert(HeaderValue::from_static(value));
    }
}
