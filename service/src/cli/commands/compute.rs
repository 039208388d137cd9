//! `ludolph compute`.

use std::convert::Infallible;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{bail, ensure};
use ludolph_proto::v1::{Job, JobResult};
use sha2::{Digest, Sha256};

use super::dry_run::dry_run;
use crate::api::json;
use crate::cli::UsageError;
use crate::cli::client::{self, Client, Target};
use crate::cli::job_flags::JobFlags;
use crate::cli::output::{Output, digest_of_text};
use crate::cli::resources::Resources;
use crate::cli::terminal::progress::{Detail, ProgressView};
use crate::cli::terminal::{job_text, note, say, screen};
use crate::formats::ycd::{self, header, pack};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: JobFlags,
    /// Write to this file, with no newline at the end; it gets its name once its digest is right
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How to write the digits
    #[arg(long, default_value = "text", ignore_case = true)]
    format: OutputFormat,
    /// Print the finished job as JSON, with the digits unless they go to a file
    #[arg(long)]
    json: bool,
    /// Show each step's time and proven digits, as --algorithm does
    #[arg(long, conflicts_with = "quiet")]
    steps: bool,
    /// Check and estimate the job, and compute nothing
    #[arg(long)]
    dry_run: bool,
    /// Show neither progress nor timings
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum OutputFormat {
    /// The integer part, the point and the digits
    Text,
    /// y-cruncher's compressed digit file, in radix 10 or 16
    Ycd,
}

impl Args {
    pub async fn run(mut self) -> anyhow::Result<()> {
        self.output.take_if(|path| path.as_os_str() == "-");
        self.check()?;
        let detail = match (self.quiet, self.steps) {
            (true, _) => Detail::Nothing,
            (_, true) => Detail::Steps,
            _ => Detail::Usual,
        };
        let request = self.job.request(0)?;
        if self.dry_run {
            let estimate = async |client: &Client| dry_run(client, request, self.json).await;
            return self.target.with_worker(&self.resources, estimate).await;
        }
        let compute = async |client: &Client| {
            let view = ProgressView::new(detail);
            let run = view.during(client, async |show| client.run_job(request, show).await);
            let mut draft = None;
            let job = tokio::select! {
                biased;
                never = self.write_preview(client, &mut draft) => match never {},
                job = run => job?,
            };
            let result = client::result(&job).inspect_err(|_| drop(say_job(self.json, &job)))?;
            job_text::note_caveat(&job);
            if !self.quiet {
                note!("{}", job_text::summary(&job, result, screen::stderr()));
            }
            let Some(path) = &self.output else {
                let mut output = Output::stdout();
                if self.json {
                    let before = format!(r#"{{"job":{},"digits":""#, json::encode(&job)?);
                    output.write(before.as_bytes()).await?;
                }
                let after = match self.format {
                    _ if self.json => "\"}\n",
                    OutputFormat::Text => "\n",
                    OutputFormat::Ycd => "",
                };
                self.format.write(client, &job, result, &mut output).await?;
                output.write(after.as_bytes()).await?;
                output.flush().await?;
                return Ok(None);
            };
            // The preview is provisional. If the file then lacks the right digest, it is written anew.
            if let Some(mut output) = draft
                && self
                    .format
                    .write(client, &job, result, &mut output)
                    .await
                    .is_ok()
            {
                return Ok(Some((job, output)));
            }
            let mut output = Output::open(path, None).await?;
            self.format.write(client, &job, result, &mut output).await?;
            Ok(Some((job, output)))
        };
        let Some((job, output)) = self.target.with_worker(&self.resources, compute).await? else {
            return Ok(());
        };
        output.publish()?;
        if !self.quiet {
            let result = client::result(&job)?;
            note!("{}", job_text::digits(&job, result, screen::stderr()));
        }
        say_job(self.json, &job)
    }

    /// Starts a text file with the digits that a job in this process has converted so far. After an
    /// error it leaves no draft, and the file is written when the job has ended.
    async fn write_preview(&self, client: &Client, draft: &mut Option<Output>) -> Infallible {
        let write = async {
            let path = self
                .output
                .as_ref()
                .filter(|_| self.format == OutputFormat::Text)?;
            // A pipe must never get provisional digits, and opening one may block.
            Output::is_file(path).then_some(())?;
            let mut pieces = client.preview.subscribe();
            while let Some(piece) = pieces.recv().await {
                if draft.is_none() {
                    *draft = Some(Output::open(path, None).await.ok()?);
                }
                if draft.as_mut()?.write(&piece).await.is_err() {
                    return draft.take().map(drop);
                }
            }
            Some(())
        };
        write.await;
        std::future::pending().await
    }

    /// Refuses now what would fail after a long computation.
    fn check(&self) -> anyhow::Result<()> {
        if let Some(path) = &self.output {
            Output::check(path)?;
        }
        if self.format == OutputFormat::Text {
            return Ok(());
        }
        let (radix, to_stdout) = (self.job.value.radix, self.output.is_none());
        let problem = if self.job.start.is_some() {
            "starts at the point: leave out --format with --start"
        } else if to_stdout && self.json {
            "is binary: with --json, pass -o FILE"
        } else if !matches!(radix, 0 | 10 | 16) {
            &format!("holds radix 10 or 16, not {radix}: leave out --format to write text")
        } else if to_stdout && io::stdout().is_terminal() {
            "is binary: pass -o FILE, or redirect stdout"
        } else {
            return Ok(());
        };
        bail!(UsageError(format!("a .ycd file {problem}")))
    }
}

fn say_job(as_json: bool, job: &Job) -> anyhow::Result<()> {
    if as_json {
        say!(r#"{{"job":{}}}"#, json::encode(job)?)?;
    }
    Ok(())
}

impl OutputFormat {
    /// Writes a job's digits, and checks them against its digest. A text file may have the first ones already.
    async fn write(
        self,
        client: &Client,
        job: &Job,
        result: &JobResult,
        output: &mut Output,
    ) -> anyhow::Result<()> {
        let spec = job.spec.clone().unwrap_or_default();
        // The job's result holds the integer part and the point. For far digits, it holds all the digits.
        let lead = match spec.start {
            0 => result.head.split_inclusive('.').next().unwrap_or_default(),
            _ => &result.digits,
        };
        let opening = match self {
            Self::Text => lead.to_owned(),
            Self::Ycd => header(spec.radix, &result.head, spec.digits),
        };
        let done = output
            .resume()
            .await?
            .saturating_sub(lead.len() as u64)
            .min(spec.digits);
        if done == 0 {
            output.write(opening.as_bytes()).await?;
        }
        // A file is read back and hashed at the end. A stream cannot be, so it is hashed as it is written.
        let mut streamed = output.is_stream().then(|| Sha256::new_with_prefix(lead));
        if spec.start == 0 && done < spec.digits {
            let mut download =
                client.download(&spec.value, spec.radix, done + 1, spec.digits - done);
            let mut unpacked = Vec::new();
            while let Some(piece) = download.next().await? {
                let digits = piece.digits.as_bytes();
                if let Some(hasher) = &mut streamed {
                    hasher.update(digits);
                }
                if self == Self::Text {
                    output.write(digits).await?;
                    continue;
                }
                unpacked.extend_from_slice(digits);
                let is_last = piece.start + digits.len() as u64 > spec.digits;
                output
                    .write(&pack(&mut unpacked, spec.radix, is_last)?)
                    .await?;
            }
        }
        let digest = match self {
            Self::Text => digest_of_text,
            Self::Ycd => ycd::digest,
        };
        ensure!(
            output.verify(&result.sha256, digest).await?
                && streamed.is_none_or(|hasher| hex::encode(hasher.finalize()) == result.sha256),
            "the digits that arrived do not have the digest of job {}",
            job.id
        );
        Ok(())
    }
}
