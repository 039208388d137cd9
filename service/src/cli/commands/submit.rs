//! `ludolph submit`.

use ludolph_proto::v1::{JobState, SubmitJobRequest};

use super::dry_run::dry_run;
use crate::cli::client::{Client, Target};
use crate::cli::job_flags::JobFlags;
use crate::cli::terminal::{job_text, note, printable, say, say_json};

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
            ..self.job.request(self.priority)?
        };
        if self.dry_run {
            let estimate = async |client: &Client| dry_run(client, request, self.json).await;
            return self.target.query(estimate).await;
        }
        let submit = async |client: &Client| Ok((client.submit(request).await?, client.is_local));
        let (reply, local) = self.target.query(submit).await?;
        let job = reply.job.clone().unwrap_or_default();
        if local && job.state() == JobState::Queued {
            note!(
                "warning: the job waits until a server runs it: start `ludolph serve` on this database"
            );
        }
        job_text::note_caveat(&job);
        if self.json {
            say_json(&reply)?;
        } else {
            say!("{}", printable(&job.id))?;
        }
        Ok(())
    }
}
