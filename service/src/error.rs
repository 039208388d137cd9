//! Why a call was refused or a job failed. The gRPC code, the HTTP status, the retry delay and the
//! tables of docs/errors.md all follow from the [`Reason`].

use std::collections::HashMap;
use std::time::Duration;

use http::StatusCode;
use ludolph_engine::{Failure, Refusal, RefusalReason, Unanswered, quote};
use ludolph_proto::v1::JobError;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

use crate::text::printable;

pub type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! reasons {
    ($($code:ident: $($reason:ident),+;)+) => {
        /// A stable cause. Clients see its name in UPPER_SNAKE_CASE.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, strum::Display, strum::EnumString)]
        #[cfg_attr(test, derive(strum::EnumIter))]
        #[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
        pub enum Reason {
            $($($reason,)+)+
        }

        impl Reason {
            pub fn code(self) -> Code {
                match self {
                    $($(Self::$reason)|+ => Code::$code,)+
                }
            }
        }
    };
}

reasons! {
    InvalidArgument:
        UnknownValue, UnknownAlgorithm, UnsupportedValue, SameAlgorithm, InvalidSyntax, InvalidNumber,
        WrongArgumentCount, OutsideDomain, DivisionByZero, FalseFormula, SeriesDiverges, Pole, NoRoot,
        SeveralRoots, NoProof, ValueTooLarge, NumberTooLong,
        TextTooLong, ValueRequired, ZeroDigits, TooManyDigits, InvalidRadix, InvalidStart, InvalidTimeout,
        InvalidFormat, TooManyValues, TooCostly,
        InvalidLabel, TooManyLabels, InvalidRequestId, InvalidCount, TooManyRanges, InvalidPattern,
        InvalidState, InvalidId, InvalidClient, InvalidWait, InvalidPageSize, InvalidPageToken, MalformedRequest;
    OutOfRange: DigitsNotCached, RangeNotSatisfiable;
    FailedPrecondition: JobNotFinished, NoResult, JobFinished, TlsRequired, UnsuitableDatabase, PreconditionFailed;
    Unauthenticated: TokenMissing, TokenInvalid;
    PermissionDenied: TokenReadOnly, NotOwner, AdminOnly, HealthOnly, OriginNotAllowed, HostNotAllowed;
    NotFound: JobNotFound, ValueNotFound, UnknownRoute;
    Unimplemented: MethodNotAllowed;
    AlreadyExists: RequestIdReused;
    ResourceExhausted:
        RequestTooLarge, DiskFull, DigitsQuota, TooManyStreams, StreamsQuota, TooManyConnections, QueueFull, QueueQuota;
    DataLoss: DataLoss;
    Unavailable: HistoryLost, TokenRenamed, ShuttingDown, NotReady, DatabaseUnavailable, Overloaded;
    DeadlineExceeded: DeadlineExceeded;
    Internal: DatabaseFailed, CacheMismatch, Internal;
    // These end a job, and are never the error of a call.
    Aborted: Cancelled, TimedOut, CheckFailed, VerificationFailed, Undecided, WorkerDied, SwapFailed, Panicked;
}

impl Reason {
    /// The reason in a status. One that the transport made up has none.
    pub fn of(status: &Status) -> Option<Self> {
        status.get_details_error_info()?.reason.parse().ok()
    }

    /// The mapping of `google.rpc.Code`, except where HTTP has a more exact status.
    pub fn http_status(self) -> StatusCode {
        match (self, self.code()) {
            (Self::RequestTooLarge, _) => StatusCode::PAYLOAD_TOO_LARGE,
            (Self::MethodNotAllowed, _) => StatusCode::METHOD_NOT_ALLOWED,
            (Self::PreconditionFailed, _) => StatusCode::PRECONDITION_FAILED,
            (Self::RangeNotSatisfiable, _) => StatusCode::RANGE_NOT_SATISFIABLE,
            (_, Code::InvalidArgument | Code::FailedPrecondition | Code::OutOfRange) => {
                StatusCode::BAD_REQUEST
            }
            (_, Code::Unauthenticated) => StatusCode::UNAUTHORIZED,
            (_, Code::PermissionDenied) => StatusCode::FORBIDDEN,
            (_, Code::NotFound) => StatusCode::NOT_FOUND,
            (_, Code::AlreadyExists) => StatusCode::CONFLICT,
            (_, Code::ResourceExhausted) => StatusCode::TOO_MANY_REQUESTS,
            (_, Code::Unavailable) => StatusCode::SERVICE_UNAVAILABLE,
            (_, Code::DeadlineExceeded) => StatusCode::GATEWAY_TIMEOUT,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        }
    }

    /// How long a client should wait, where waiting helps. No one knows when room will be free, so
    /// the delay only keeps retries from crowding.
    pub fn retry_delay(self) -> Option<Duration> {
        use Reason::*;
        match self {
            TooManyStreams | StreamsQuota | TooManyConnections | ShuttingDown | NotReady => {
                Some(Duration::from_secs(1))
            }
            QueueFull | QueueQuota | Overloaded | DatabaseUnavailable => {
                Some(Duration::from_secs(5))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub reason: Reason,
    pub message: String,
    /// The numbers in the message, by name.
    pub numbers: Vec<(&'static str, u64)>,
}

impl Error {
    pub fn new(reason: Reason, message: impl Into<String>) -> Self {
        Self {
            reason,
            message: message.into(),
            numbers: Vec::new(),
        }
    }

    pub fn with(mut self, name: &'static str, number: u64) -> Self {
        self.numbers.push((name, number));
        self
    }

    pub fn no_such_job(id: &str) -> Self {
        Self::new(
            Reason::JobNotFound,
            format!("there is no job {}", quote(id)),
        )
    }

    pub fn history_lost(what: &str) -> Self {
        let message = format!(
            "the database has restarted or failed over, and {what}: watch again from the start"
        );
        Self::new(Reason::HistoryLost, message)
    }

    pub fn shutting_down() -> Self {
        Self::new(Reason::ShuttingDown, "the server is shutting down")
    }

    pub fn request_too_large(limit: usize) -> Self {
        let message = format!("the request is too large: the limit is {limit} bytes");
        Self::new(Reason::RequestTooLarge, message).with("limit", limit as u64)
    }

    /// The status, with a `google.rpc.ErrorInfo`. Only where gRPC itself prescribes a code does
    /// `code` differ from the reason's.
    pub fn into_status(self, code: Code) -> Status {
        let as_text = |(name, number): &(&str, u64)| (name.to_string(), number.to_string());
        let metadata: HashMap<_, _> = self.numbers.iter().map(as_text).collect();
        let mut details =
            ErrorDetails::with_error_info(self.reason.to_string(), "ludolph", metadata);
        if let Some(delay) = self.reason.retry_delay() {
            details.set_retry_info(Some(delay));
        }
        // A message may repeat a part of the request, and clients print it.
        Status::with_error_details(code, printable(&self.message), details)
    }
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let code = error.reason.code();
        error.into_status(code)
    }
}

impl From<Error> for JobError {
    fn from(
        Error {
            reason, message, ..
        }: Error,
    ) -> Self {
        Self {
            reason: reason.to_string(),
            message,
        }
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        let reason = match refusal.reason {
            RefusalReason::UnknownValue => Reason::UnknownValue,
            RefusalReason::UnknownAlgorithm => Reason::UnknownAlgorithm,
            RefusalReason::UnsupportedValue => Reason::UnsupportedValue,
            RefusalReason::SameAlgorithm => Reason::SameAlgorithm,
            RefusalReason::InvalidSyntax => Reason::InvalidSyntax,
            RefusalReason::InvalidNumber => Reason::InvalidNumber,
            RefusalReason::WrongArgumentCount => Reason::WrongArgumentCount,
            RefusalReason::OutsideDomain => Reason::OutsideDomain,
            RefusalReason::DivisionByZero => Reason::DivisionByZero,
            RefusalReason::FalseFormula => Reason::FalseFormula,
            RefusalReason::SeriesDiverges => Reason::SeriesDiverges,
            RefusalReason::Pole => Reason::Pole,
            RefusalReason::NoRoot => Reason::NoRoot,
            RefusalReason::SeveralRoots => Reason::SeveralRoots,
            RefusalReason::NoProof => Reason::NoProof,
            RefusalReason::ValueTooLarge => Reason::ValueTooLarge,
            RefusalReason::NumberTooLong => Reason::NumberTooLong,
            RefusalReason::TextTooLong => Reason::TextTooLong,
            RefusalReason::ZeroDigits => Reason::ZeroDigits,
            RefusalReason::TooManyDigits => Reason::TooManyDigits,
            RefusalReason::InvalidRadix => Reason::InvalidRadix,
            RefusalReason::InvalidStart => Reason::InvalidStart,
            RefusalReason::InvalidFormat => Reason::InvalidFormat,
            RefusalReason::ValueRequired => Reason::ValueRequired,
        };
        Self {
            numbers: refusal
                .limit
                .map(|limit| ("limit", limit))
                .into_iter()
                .chain(refusal.needs)
                .collect(),
            ..Self::new(reason, refusal.message)
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let reason = match failure {
            Failure::Cancelled => Reason::Cancelled,
            Failure::Undecided(_) => Reason::Undecided,
            Failure::CheckFailed(_) => Reason::CheckFailed,
            Failure::Mismatch(_) => Reason::VerificationFailed,
            Failure::SwapFailed(_) => Reason::SwapFailed,
            Failure::Panicked(_) => Reason::Panicked,
        };
        Self::new(reason, failure.to_string())
    }
}

impl From<Unanswered> for Error {
    fn from(cause: Unanswered) -> Self {
        match cause {
            Unanswered::Refused(refusal) => refusal.into(),
            Unanswered::Failed(failure) => failure.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use heck::ToShoutySnakeCase;
    use strum::IntoEnumIterator;

    use super::*;

    #[test]
    fn the_manual_lists_every_reason_with_its_status_and_delay() {
        let page = std::fs::read_to_string("docs/errors.md").unwrap();
        let (calls, jobs) = page.split_once("## Failed jobs").unwrap();
        let (of_jobs, of_calls): (Vec<_>, Vec<_>) =
            Reason::iter().partition(|it| it.code() == Code::Aborted);
        let columns = |it: &Reason| {
            let code = format!("{:?}", it.code()).to_shouty_snake_case();
            let delay = it
                .retry_delay()
                .map(|delay| format!("{} s ", delay.as_secs()));
            format!(
                "| `{code}` | {} | {}|",
                it.http_status().as_u16(),
                delay.unwrap_or_default()
            )
        };
        let mut table = String::new();
        for row in of_calls.chunk_by(|a, b| columns(a) == columns(b)) {
            let names: Vec<_> = row.iter().map(|it| format!("`{it}`")).collect();
            table += &format!("{} {} |\n", columns(&row[0]), names.join(", "));
        }
        assert!(
            calls.contains(&format!("|---|\n{table}\n")),
            "docs/errors.md needs this table:\n{table}"
        );
        for reason in of_jobs.into_iter().filter(|it| *it != Reason::Cancelled) {
            assert!(jobs.contains(&format!("`{reason}`")), "{reason} is missing");
        }
    }
}
