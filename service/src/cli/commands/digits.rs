//! `ludolph digits`.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use indicatif::{ProgressBar, ProgressFinish};
use ludolph_proto::v1::{GetDigitsRequest, HashDigitsRequest};

use crate::cli::client::{Client, Target};
use crate::cli::count;
use crate::cli::job_flags::ValueFlags;
use crate::cli::output::{Output, digest_of_text};
use crate::cli::terminal::{digit_count, note, progress};

#[derive(clap::Args)]
pub struct Args {
    /// The first position: 1 is the first digit after the point, and 0 the one before it
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    start: u64,
    /// How many digits [default: to the end of the cache]
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    count: Option<u64>,
    #[command(flatten)]
    of: ValueFlags,
    /// Write to this file, with no newline at the end; after an interruption, the same command goes on
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(mut self) -> anyhow::Result<()> {
        self.output.take_if(|path| path.as_os_str() == "-");
        if let Some(path) = &self.output {
            Output::check(path)?;
        }
        let write = async |client: &Client| {
            let count = self.count(client).await?;
            if let Some(path) = &self.output {
                return self.save(client, count, path).await;
            }
            let mut output = Output::stdout();
            let bar = ProgressBar::hidden();
            self.copy(client, 0, count, &mut output, &bar).await?;
            output.write(b"\n").await?;
            output.flush().await?;
            Ok(output)
        };
        self.target.query(write).await?.publish()
    }

    async fn count(&self, client: &Client) -> anyhow::Result<u64> {
        if let Some(count) = self.count {
            return Ok(count);
        }
        let first = GetDigitsRequest {
            start: self.start,
            count: 1,
            value: self.of.value.clone(),
            radix: self.of.radix,
        };
        let reply = client.digits().get_digits(first).await?.into_inner();
        Ok(reply.available.saturating_sub(self.start) + 1)
    }

    async fn save(&self, client: &Client, count: u64, path: &Path) -> anyhow::Result<Output> {
        let ValueFlags { value, radix } = &self.of;
        let contents = format!("{} {radix} {value}", self.start);
        let mut output = Output::open(path, Some(&contents)).await?;
        // The digest is fetched first, so that a refused range does not truncate the partial file.
        let request = HashDigitsRequest {
            start: self.start,
            count,
            value: value.clone(),
            radix: *radix,
        };
        let sha256 = client.hash_digits(request).await?;
        let mut kept = output.written().min(count);
        if kept > 0 {
            note!("going on after {}", digit_count(kept, *radix));
        }
        loop {
            output.truncate(kept)?;
            let bar = progress::bar(count).with_finish(ProgressFinish::AndClear);
            let bar = bar.with_prefix("writing").with_position(kept);
            if kept < count {
                self.copy(client, kept, count, &mut output, &bar).await?;
            }
            if output.verify(&sha256, digest_of_text).await? {
                return Ok(output);
            }
            drop(bar);
            output.truncate(0)?;
            ensure!(
                std::mem::take(&mut kept) > 0,
                "the digits that arrived do not have the digest of the cached ones, so {} was not written",
                path.display()
            );
            note!("warning: the digits kept from before are wrong: starting over");
        }
    }

    /// Writes the digits that follow the `kept` ones.
    async fn copy(
        &self,
        client: &Client,
        kept: u64,
        count: u64,
        output: &mut Output,
        bar: &ProgressBar,
    ) -> anyhow::Result<()> {
        let ValueFlags { value, radix } = &self.of;
        let mut download = client.download(value, *radix, self.start + kept, count - kept);
        while let Some(piece) = download.next().await? {
            output.write(piece.digits.as_bytes()).await?;
            bar.inc(piece.digits.len() as u64);
        }
        Ok(())
    }
}
