//! Errors become statuses here and nowhere else.

use std::collections::HashMap;
use std::time::Duration;

use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::calls::{Error, ErrorKind, printable};

const DOMAIN: &str = "ludolph";

/// A status that carries a `google.rpc.ErrorInfo`.
pub fn refusal(code: Code, reason: &'static str, message: impl Into<String>) -> Status {
    detailed(code, reason, message, &[], None)
}

/// The same with the message's numbers by name, and with a `RetryInfo` if waiting helps.
pub fn detailed(
    code: Code,
    reason: &'static str,
    message: impl Into<String>,
    numbers: &[(&str, u64)],
    retry_after: Option<Duration>,
) -> Status {
    let named = |(name, number): &(&str, u64)| (name.to_string(), number.to_string());
    let metadata: HashMap<_, _> = numbers.iter().map(named).collect();
    let mut details = ErrorDetails::with_error_info(reason, DOMAIN, metadata);
    if retry_after.is_some() {
        details.set_retry_info(retry_after);
    }
    // A message may repeat a part of the request, and clients print it.
    Status::with_error_details(code, printable(&message.into()), details)
}

pub fn too_large(most: usize) -> Status {
    let message = format!("the request is too large: the limit is {most} bytes");
    let limit = [("limit", most as u64)];
    detailed(
        Code::ResourceExhausted,
        "REQUEST_TOO_LARGE",
        message,
        &limit,
        None,
    )
}

/// `None` for a status that the transport made up, rather than the service.
pub fn reason(status: &Status) -> Option<String> {
    status.get_details_error_info().map(|info| info.reason)
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let code = match error.kind {
            ErrorKind::InvalidArgument => Code::InvalidArgument,
            ErrorKind::NotFound => Code::NotFound,
            ErrorKind::AlreadyExists => Code::AlreadyExists,
            ErrorKind::OutOfRange => Code::OutOfRange,
            ErrorKind::FailedPrecondition => Code::FailedPrecondition,
            ErrorKind::PermissionDenied => Code::PermissionDenied,
            ErrorKind::ResourceExhausted => Code::ResourceExhausted,
            ErrorKind::DataLoss => Code::DataLoss,
            ErrorKind::Unavailable => Code::Unavailable,
            ErrorKind::Internal => Code::Internal,
            ErrorKind::Unauthenticated => Code::Unauthenticated,
        };
        detailed(
            code,
            error.reason,
            error.message,
            &error.numbers,
            error.retry_after,
        )
    }
}
