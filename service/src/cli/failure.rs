//! What a command says when it fails, and its exit status.

use std::process::ExitCode;

use tonic::{Code, Status};

use super::secrets;
use super::terminal::{note, printable};
use crate::error::{Error, Reason};
use crate::formats::ParseError;

pub const JOB_ADVICE: &str = "`ludolph compute DIGITS --value VALUE` makes a job of it";

/// A mistake on the command line that clap cannot see.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UsageError(pub String);

/// The exit status of a command that has already said what went wrong.
#[derive(Debug, thiserror::Error)]
#[error("exit status {0}")]
pub struct Reported(pub u8);

pub fn report(error: &anyhow::Error) -> ExitCode {
    if let Some(&Reported(status)) = error.downcast_ref() {
        return status.into();
    }
    let status = error.downcast_ref::<Error>().cloned().map(Status::from);
    let status = status.as_ref().or(error.downcast_ref());
    note!("error: {}", printable(&secrets::hide(&explain(error))));
    if let Some(advice) = status.and_then(advice) {
        note!("{advice}");
    }
    let invalid = status.is_some_and(|status| status.code() == Code::InvalidArgument);
    let usage = invalid || error.is::<UsageError>() || error.is::<ParseError>();
    ExitCode::from(if usage { 2 } else { 1 })
}

fn advice(status: &Status) -> Option<String> {
    let advice = match status.code() {
        Code::Unauthenticated => "the token goes in LUDOLPH_TOKEN or --token",
        Code::PermissionDenied => "`ludolph whoami` shows what the token may do",
        Code::Unimplemented => "the server has no such call: perhaps its URL is wrong",
        _ => match Reason::of(status)? {
            // Their messages say when to try again.
            Reason::QueueFull | Reason::QueueQuota => return None,
            Reason::TooCostly => JOB_ADVICE,
            reason => return Some(format!("try again in {}s", reason.retry_delay()?.as_secs())),
        },
    };
    Some(advice.into())
}

/// The chain of causes on one line, without the repeats that transport errors have.
fn explain(error: &anyhow::Error) -> String {
    let mut line = String::new();
    for cause in error.chain() {
        let status = cause.downcast_ref::<Status>();
        let text = status.map_or_else(|| cause.to_string(), |status| status.message().into());
        if !line.contains(&text) && text != "transport error" {
            line += if line.is_empty() { "" } else { ": " };
            line += &text;
        }
    }
    line
}
