//! `ludolph eval`.

mod input;

use std::io::{self, BufWriter, Write};

use anyhow::ensure;
use ludolph_engine::{Style, StyleRequest, quote};
use ludolph_proto::v1::evaluation::Outcome;
use ludolph_proto::v1::{EvaluateRequest, Evaluation};
use tonic::Code;

pub use self::input::shield_negative_values;
use crate::calls::{Caller, Right};
use crate::cli::client::{Client, Target};
use crate::cli::count;
use crate::cli::failure::{JOB_ADVICE, Reported};
use crate::cli::resources::Resources;
use crate::cli::terminal::{note, printable};
use crate::error::{Error, Reason};
use crate::evaluator::Evaluator;

/// The most values of one call, and the bytes of results that it aims at.
const BATCH_VALUES: u64 = 2000;
const BATCH_BYTES: u64 = 4_000_000;

const EXAMPLES: &str = "\
Examples:
  ludolph eval pi 'sqrt(2)' -d 1000
  ludolph eval 'exp(-10000)' -d 5 --significant
  ludolph eval pi -d 5 --format continued-fraction
  ludolph eval 'zeta(2) = pi^2/6'
  seq 500 | sed 's/.*/sqrt(&)/' | ludolph eval -";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
// These are for jobs.
#[command(mut_args(|arg| match arg.get_id().as_str() {
    "swap" | "swap_limit" | "checkpoint_every" => arg.hide(true),
    _ => arg,
}))]
pub struct Args {
    /// Expressions, or identities such as 'A = B'; - reads one from each line of stdin
    #[arg(required = true, value_name = "VALUE")]
    values: Vec<String>,
    /// Digits after the point, significant digits, or terms
    #[arg(short, long, default_value = "50", value_parser = parse_digits)]
    digits: u64,
    /// The base of the digits, from 2 to 16
    #[arg(long, default_value_t = 10)]
    radix: u32,
    /// Give the nearest number, with a tie to even, rather than truncate
    #[arg(long)]
    round: bool,
    /// Count the digits from the first that is not zero, with an exponent where it helps
    #[arg(long)]
    significant: bool,
    /// digits, continued-fraction, b-file, b-file-cf, f32, f64, f128 or double-double
    #[arg(long, default_value = "digits")]
    format: String,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    target: Target,
}

/// Refuses zero, which the service would take for its default.
fn parse_digits(text: &str) -> Result<u64, String> {
    match count::parse(text)? {
        0 => Err("the least is 1".into()),
        digits => Ok(digits),
    }
}

enum Where {
    Here(Evaluator),
    Server(Client),
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let Self {
            digits,
            radix,
            round,
            significant,
            format,
            ..
        } = self;
        let style = Style::new(&StyleRequest {
            digits,
            radix,
            round,
            significant,
            format: &format,
        });
        let text_bytes = style.map_err(Error::from)?.text_bytes();
        let most = (BATCH_BYTES / text_bytes).clamp(1, BATCH_VALUES) as usize;
        let mut request = EvaluateRequest {
            values: Vec::new(),
            digits,
            radix,
            round,
            significant,
            format,
        };
        let place = match self.target.of_server(&self.resources)? {
            Some(client) => Where::Server(client),
            None => {
                ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
                Where::Here(self.resources.for_command(1)?.evaluator())
            }
        };
        let has_several = self.values.len() > 1 || self.values[0] == "-";
        let (mut input, mut lines, mut status) = (input::values(self.values, most), Vec::new(), 0);
        while input.recv_many(&mut lines, most).await > 0 {
            request.values = lines.drain(..).collect::<io::Result<_>>()?;
            let results = place.evaluate(&request).await?;
            status = status.max(print(&request, results, has_several)?);
        }
        ensure!(status == 0, Reported(status));
        Ok(())
    }
}

impl Where {
    async fn evaluate(&self, request: &EvaluateRequest) -> anyhow::Result<Vec<Evaluation>> {
        let client = match self {
            Self::Server(client) => client,
            Self::Here(evaluator) => {
                let caller = Caller::nameless(Right::Write);
                return Ok(evaluator
                    .evaluate(&caller, request.clone())
                    .await?
                    .0
                    .results);
            }
        };
        let is_too_much = |error: &anyhow::Error| {
            let reason = error.downcast_ref().and_then(Reason::of);
            matches!(reason, Some(Reason::TooCostly | Reason::RequestTooLarge))
        };
        let mut results = Vec::new();
        match client.evaluate(request).await {
            // The user did not choose how many values go into a call, so one that is too much is split.
            Err(error) if request.values.len() > 1 && is_too_much(&error) => {
                for values in request.values.chunks(request.values.len().div_ceil(4)) {
                    let part = EvaluateRequest {
                        values: values.to_vec(),
                        ..request.clone()
                    };
                    results.extend(Box::pin(self.evaluate(&part)).await?);
                }
            }
            reply => results = reply?.results,
        }
        Ok(results)
    }
}

/// Prints the results, and returns the exit status that they call for. Among several values, one
/// that fails leaves an empty line, so that the others keep their places.
fn print(request: &EvaluateRequest, results: Vec<Evaluation>, has_several: bool) -> io::Result<u8> {
    let (mut out, mut status) = (BufWriter::new(io::stdout().lock()), 0);
    for (value, result) in request.values.iter().zip(results) {
        status = status.max(u8::from(result.holds == Some(false)));
        let error = match result.outcome {
            Some(Outcome::Text(text)) => {
                text.lines()
                    .try_for_each(|line| writeln!(out, "{}", printable(line)))?;
                continue;
            }
            Some(Outcome::Error(error)) => error,
            None => Default::default(),
        };
        out.write_all(if has_several { b"\n" } else { b"" })?;
        out.flush()?;
        match (quote(value.trim()), printable(&error.message)) {
            (value, message) if message.starts_with(&value) => note!("error: {message}"),
            (value, message) => note!("error: {value}: {message}"),
        }
        let reason = error.reason.parse().unwrap_or(Reason::Internal);
        match reason {
            Reason::TooCostly => note!("{JOB_ADVICE}"),
            Reason::Undecided if !request.round && request.format == "digits" => {
                note!("--round gives the nearest digits, and 'A = B' checks an identity")
            }
            _ => {}
        }
        status = status.max(if reason.code() == Code::InvalidArgument {
            2
        } else {
            1
        });
    }
    out.flush().map(|()| status)
}
