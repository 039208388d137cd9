//! What each request needs, and who its token says that the caller is.

use std::net::{IpAddr, Ipv6Addr};

use futures::FutureExt;
use headers::authorization::Bearer;
use headers::{Authorization, HeaderMapExt};
use http::{HeaderMap, Method};
use tokio::sync::watch;

use super::tokens::{TokenHash, TokenRole, Tokens};
use crate::calls::{Caller, Right};
use crate::error::{Error, Reason};

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Right(Right),
    /// The request may have no token, but one that it has must be known.
    NoWrongToken,
}

impl Need {
    pub const NOTHING: Self = Self::Right(Right::Nothing);

    /// Decides by the path, as routing does. An RPC that is not named here needs a write token.
    pub fn of(method: &Method, path: &str) -> Self {
        let (first, rest) = path
            .trim_start_matches('/')
            .split_once('/')
            .unwrap_or_default();
        let reads = method == Method::GET || method == Method::HEAD;
        Self::Right(match (first, rest) {
            ("grpc.health.v1.Health", _) => Right::Nothing,
            (
                "ludolph.v1.DigitService",
                "GetDigits" | "BatchGetDigits" | "StreamDigits" | "SearchDigits" | "CountDigits"
                | "HashDigits" | "ListValues",
            ) => Right::Digits,
            (
                "ludolph.v1.JobService",
                "GetJob" | "ListJobs" | "WatchJob" | "WatchJobs" | "ListEvents" | "ListIterations"
                | "ListAlgorithms" | "GetQueue" | "ListWorkers",
            ) => Right::Read,
            ("ludolph.v1.JobService", "GetAccess") | ("v1", "access") => return Self::NoWrongToken,
            // gRPC services answer any HTTP method, so a GET to one may still write.
            _ if first.starts_with("ludolph.v1.") => Right::Write,
            (
                "grpc.reflection.v1.ServerReflection" | "grpc.reflection.v1alpha.ServerReflection",
                _,
            ) => Right::Read,
            ("v1", "digits/batch") => Right::Digits,
            _ if !reads => Right::Write,
            (
                "v1",
                "pi" | "digits" | "digits.txt" | "digits/search" | "digits/counts"
                | "digits/sha256" | "values",
            ) => Right::Digits,
            ("dashboard", _) => Right::Nothing,
            _ if matches!(path, "/" | "/favicon.ico" | "/healthz" | "/readyz") => Right::Nothing,
            _ => Right::Read,
        })
    }

    /// Whether the request needs no token.
    pub fn is_open(self) -> bool {
        matches!(self, Self::NOTHING | Self::NoWrongToken)
    }
}

pub struct Access {
    /// Without tokens, whoever can connect may do anything.
    pub tokens: Option<watch::Receiver<Tokens>>,
    pub public_read: bool,
    /// Only clients with a certificate can connect.
    pub requires_certificate: bool,
}

impl Access {
    pub(super) fn check(
        &self,
        need: Need,
        headers: &HeaderMap,
        peer: IpAddr,
    ) -> Result<Caller, Error> {
        let public = match (&self.tokens, self.public_read) {
            (None, _) => Right::Write,
            (Some(_), true) => Right::Digits,
            (Some(_), false) => Right::Nothing,
        };
        let bearer = headers.typed_get::<Authorization<Bearer>>();
        let token = bearer.as_ref().map(|bearer| bearer.token().trim());
        let presented = self.tokens.as_ref().zip(token);
        let known = presented.and_then(|(tokens, token)| authenticate(tokens, token));
        let needs_token = match need {
            Need::Right(right) => right > public,
            Need::NoWrongToken => presented.is_some(),
        };
        let mut caller = match known {
            Some(caller) if need == Need::Right(Right::Write) && caller.right < Right::Write => {
                let message = "the token may only read, and this call needs a write token";
                return Err(Error::new(Reason::TokenReadOnly, message));
            }
            Some(caller) => caller,
            None if !needs_token => Caller {
                account: format!("address {}", network(peer)),
                ..Caller::nameless(public)
            },
            None if presented.is_some() => {
                return Err(invalid("this server does not know the token"));
            }
            None => {
                let message = "this server needs a token: send `authorization: Bearer TOKEN`";
                return Err(Error::new(Reason::TokenMissing, message));
            }
        };
        caller.private = needs_token || self.requires_certificate;
        Ok(caller)
    }
}

/// One IPv6 host can choose any address in its /64, so those count as one.
fn network(peer: IpAddr) -> IpAddr {
    match peer.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

fn authenticate(tokens: &watch::Receiver<Tokens>, token: &str) -> Option<Caller> {
    let hash = TokenHash::of(token);
    let grant = tokens.borrow().find(&hash)?.clone();
    let account = match &*grant.name {
        "" => format!("token {}", hash.hex()),
        name => format!("name {name}"),
    };
    let revocation = revocation(tokens.clone(), hash, grant.name.clone());
    Some(Caller {
        client: grant.name,
        account,
        is_admin: grant.role == TokenRole::Admin,
        quota: grant.quota,
        revocation: Some(revocation.boxed().shared()),
        ..Caller::nameless(grant.role.right())
    })
}

/// Completes when the token is removed or renamed. A new role does not end streams, because they only
/// read, which every role may. A new name does, because they count against the old name and may filter by
/// its request ids.
async fn revocation(mut tokens: watch::Receiver<Tokens>, token: TokenHash, name: String) -> Error {
    loop {
        match tokens.borrow_and_update().find(&token) {
            None => return invalid("the token has been removed from this server"),
            Some(grant) if grant.name != name => {
                let message = "the token has been given another name: call again";
                return Error::new(Reason::TokenRenamed, message);
            }
            Some(_) => {}
        }
        if tokens.changed().await.is_err() {
            return Error::shutting_down();
        }
    }
}

fn invalid(message: &str) -> Error {
    Error::new(Reason::TokenInvalid, message)
}
