//! Our digits: from the cache as far as it goes, and computed beyond that.

use anyhow::{Context, anyhow, ensure};
use ludolph_proto::v1::{GetDigitsRequest, JobSpec};
use tonic::Status;
use tonic_types::StatusExt;

use crate::cli::client::{self, Client};
use crate::cli::terminal::progress::{Detail, ProgressView};
use crate::cli::terminal::{grouped, note};
use crate::error::Reason;
use crate::formats::Head;

/// Enough digits to tell where the number starts in a file.
const HEAD: u64 = 32;
/// A smaller job would save nothing, since storing it costs more than computing it.
const SMALLEST_JOB: u64 = 1000;
/// A long file is checked in stages that grow by this factor, so that an early mistake is found
/// without computing all of it. The earlier stages add about 1% to the work.
const GROWTH: u64 = 100;
/// Digits fetched by one call.
const PIECE: u64 = 1_000_000;

pub struct Reference<'a> {
    pub head: Head,
    client: &'a Client,
    value: &'a str,
    /// The last cached position.
    available: u64,
    /// The next position to fetch, and the last position in the file.
    next: u64,
    last: u64,
    /// How many digits past the file's end may be needed to judge a rounding.
    beyond: u64,
    piece: Vec<u8>,
    taken: usize,
}

impl<'a> Reference<'a> {
    pub async fn new(client: &'a Client, value: &'a str, radix: u32) -> anyhow::Result<Self> {
        let mut reference = Self {
            head: Head {
                radix,
                ..Head::default()
            },
            client,
            value,
            available: 0,
            next: 1,
            last: HEAD,
            beyond: 0,
            piece: Vec::new(),
            taken: 0,
        };
        let read = async |count| {
            let request = GetDigitsRequest {
                start: 1,
                count,
                value: value.into(),
                radix,
            };
            client.digits().get_digits(request).await
        };
        let reply = match read(HEAD).await {
            Err(status) if Reason::of(&status) == Some(Reason::DigitsNotCached) => {
                reference.available = number(&status, "available").unwrap_or(0);
                let computed = reference.compute(SMALLEST_JOB, 1).await;
                // A failed job matters only if nothing is cached, since a few digits may be enough for a
                // short file.
                if reference.available == 0 {
                    computed?;
                }
                read(reference.available.min(HEAD)).await
            }
            reply => reply,
        };
        let reply = reply?.into_inner();
        reference.available = reply.available;
        reference.head.integer_part = reply.integer_part;
        reference.head.fraction = reply.digits;
        Ok(reference)
    }

    /// Sets the positions that may be taken.
    pub fn set_range(&mut self, first: u64, last: u64, beyond: u64) {
        (self.next, self.last, self.beyond) = (first, last, beyond);
    }

    /// The next digits: at least one, and at most `limit`.
    pub async fn take(&mut self, limit: usize) -> anyhow::Result<&[u8]> {
        if self.taken == self.piece.len() {
            self.fetch().await?;
        }
        let rest = &self.piece[self.taken..];
        let length = rest.len().min(limit);
        self.taken += length;
        Ok(&rest[..length])
    }

    async fn fetch(&mut self) -> anyhow::Result<()> {
        let end = self.last + self.beyond;
        if self.next > self.available {
            let stages = std::iter::successors(Some(end), |stage| Some(stage / GROWTH));
            let floor = self.next.max(SMALLEST_JOB * 10);
            let stage = stages.take_while(|&stage| stage >= floor).last();
            let stage = stage.unwrap_or(end);
            let needed = stage.min(self.last).max(self.next);
            self.compute(stage, needed).await?;
        }
        let count = (self.available.min(end) + 1 - self.next).min(PIECE);
        let mut download = self
            .client
            .download(self.value, self.head.radix, self.next, count);
        self.piece.clear();
        while let Some(piece) = download.next().await? {
            self.piece.extend_from_slice(piece.digits.as_bytes());
        }
        ensure!(!self.piece.is_empty(), "the server sent no digits");
        (self.next, self.taken) = (self.next + count, 0);
        Ok(())
    }

    /// Computes `wanted` digits. If a limit refuses that, computes as many as it allows, but at least `needed`.
    async fn compute(&mut self, wanted: u64, needed: u64) -> anyhow::Result<()> {
        let (mut digits, mut outcome) = (wanted, self.run_job(wanted).await);
        let limit = outcome.as_ref().err().and_then(limit_on_digits);
        if let Some(limit) = limit.filter(|limit| (needed..wanted).contains(limit)) {
            (digits, outcome) = (limit, self.run_job(limit).await);
        }
        // We chose the count, not the user, so a refusal of it must not exit as a usage error.
        let outcome = outcome.map_err(|error| match error.downcast_ref::<Status>() {
            Some(status) if limit_on_digits(&error).is_some() => anyhow!("{}", status.message()),
            _ => error,
        });
        outcome.with_context(|| {
            format!("cannot compute {} digits to compare with", grouped(digits))
        })?;
        self.available = self.available.max(digits);
        Ok(())
    }

    async fn run_job(&self, digits: u64) -> anyhow::Result<()> {
        if digits >= 10 * PIECE {
            note!("computing {} digits to compare with", grouped(digits));
        }
        let spec = JobSpec {
            digits,
            value: self.value.into(),
            radix: self.head.radix,
            ..Default::default()
        };
        let mut view = ProgressView::new(Detail::Bar);
        let job = self
            .client
            .run_job(client::request(spec), |event| view.show(event))
            .await?;
        client::result(&job).map(drop)
    }
}

/// The most digits that a job may have, if it was refused for having more.
fn limit_on_digits(error: &anyhow::Error) -> Option<u64> {
    let status = error.downcast_ref::<Status>()?;
    let is_count = matches!(
        Reason::of(status)?,
        Reason::DigitsQuota | Reason::TooManyDigits
    );
    number(status, "limit").filter(|_| is_count)
}

fn number(status: &Status, name: &str) -> Option<u64> {
    let info = status.get_details_error_info()?;
    info.metadata.get(name)?.parse().ok()
}
