//! `ludolph submit`.

use bytesize::ByteSize;
use ludolph_proto::v1::{JobState, SubmitJobRequest};

use crate::cli::client::{Client, Target};
use crate::cli::job_flags::JobFlags;
use crate::cli::terminal::{duration, job_text, note, printable, say, say_json, say_wrapped, time};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: JobFlags,
    /// Higher runs first
    #[arg(
        long,
        value_name = "N",
        default_value_t = 0,
        allow_negative_numbers = true
    )]
    priority: i32,
    /// Makes a retry safe: the same id gives the same job
    #[arg(long, value_name = "ID")]
    request_id: Option<String>,
    /// Check and estimate the job, and queue nothing
    #[arg(long)]
    dry_run: bool,
    /// Print the whole reply as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = SubmitJobRequest {
            request_id: self.request_id.unwrap_or_default(),
            validate_only: self.dry_run,
            ..self.job.request(self.priority)?
        };
        let submit = async |client: &Client| Ok((client.submit(request).await?, client.is_local));
        let (reply, local) = self.target.query(submit).await?;
        let job = reply.job.clone().unwrap_or_default();
        if local && !self.dry_run && job.state() == JobState::Queued {
            note!(
                "warning: the job waits until a server runs it: start `ludolph serve` on this database"
            );
        }
        job_text::note_caveat(&job);
        if self.json {
            say_json(&reply)?;
        } else if self.dry_run {
            let estimate = reply.estimate.unwrap_or_default();
            let (time, memory) = (
                time(duration(estimate.time)),
                ByteSize(estimate.memory_bytes),
            );
            let cache = if reply.cached {
                " to compute, but the cache would answer it"
            } else {
                ""
            };
            let request = job_text::request(&job);
            say_wrapped(&format!(
                "{request} would take about {time} and {memory}{cache}"
            ))?;
        } else {
            say!("{}", printable(&job.id))?;
        }
        Ok(())
    }
}
