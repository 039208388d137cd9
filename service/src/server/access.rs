//! What each request needs, and whether its token gives that.

use http::{HeaderMap, Method, header};
use tonic::{Code, Status};

use super::tokens::{Role, Tokens};
use crate::api::refusal;

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Nothing,
    /// A read token, unless digits are public.
    Digits,
    Read,
    Write,
}

impl Need {
    /// Goes by the path, as routing does. An RPC that is not named here needs a write token.
    pub fn of(method: &Method, path: &str) -> Self {
        let (first, rest) = path
            .trim_start_matches('/')
            .split_once('/')
            .unwrap_or_default();
        let reads = method == Method::GET || method == Method::HEAD;
        match (first, rest) {
            ("grpc.health.v1.Health", _) => Self::Nothing,
            (
                "ludolph.v1.DigitService",
                "GetDigits" | "StreamDigits" | "SearchDigits" | "CountDigits" | "ListValues",
            ) => Self::Digits,
            (
                "ludolph.v1.JobService",
                "GetJob" | "ListJobs" | "WatchJob" | "WatchJobs" | "ListEvents" | "ListIterations"
                | "ListAlgorithms",
            ) => Self::Read,
            // gRPC services answer any method, so a GET proves nothing there.
            ("ludolph.v1.DigitService" | "ludolph.v1.JobService", _) => Self::Write,
            (
                "grpc.reflection.v1.ServerReflection" | "grpc.reflection.v1alpha.ServerReflection",
                _,
            ) => Self::Read,
            _ if !reads => Self::Write,
            (
                "v1",
                "pi" | "digits" | "digits.txt" | "digits/search" | "digits/counts" | "values",
            ) => Self::Digits,
            ("dashboard", _) => Self::Nothing,
            _ if matches!(path, "/" | "/favicon.ico" | "/healthz" | "/readyz") => Self::Nothing,
            _ => Self::Read,
        }
    }
}

pub struct Access {
    /// Without them, whoever can connect may do anything.
    pub tokens: Option<Tokens>,
    pub public_read: bool,
}

impl Access {
    pub(super) fn check(&self, need: Need, headers: &HeaderMap) -> Result<(), Status> {
        let Some(tokens) = &self.tokens else {
            return Ok(());
        };
        if need == Need::Nothing || (need == Need::Digits && self.public_read) {
            return Ok(());
        }
        let Some(token) = bearer(headers) else {
            let message = "this server needs a token: send `authorization: Bearer TOKEN`";
            return Err(refusal(Code::Unauthenticated, "TOKEN_MISSING", message));
        };
        match tokens.role(token) {
            None => {
                let message = "this server does not know the token";
                Err(refusal(Code::Unauthenticated, "TOKEN_INVALID", message))
            }
            Some(Role::Read) if need == Need::Write => {
                let message = "the token may only read, and this call needs a write token";
                Err(refusal(Code::PermissionDenied, "TOKEN_READ_ONLY", message))
            }
            Some(_) => Ok(()),
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) = headers
        .get(header::AUTHORIZATION)?
        .to_str()
        .ok()?
        .split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}
