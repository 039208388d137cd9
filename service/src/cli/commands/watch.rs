//! `ludolph watch`.

use crate::cli::client::{self, Client, Target};
use crate::cli::terminal::progress::{Detail, ProgressView};
use crate::cli::terminal::{job_text, say, say_json, screen};

#[derive(clap::Args)]
pub struct Args {
    /// The job's id, or its end
    id: String,
    /// Show each step's time and proven digits, even if the job names no algorithm
    #[arg(long, conflicts_with = "json")]
    steps: bool,
    /// Print each event as a line of JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let watch = async |client: &Client| {
            let id = client.resolve_id(&self.id).await?;
            let detail = match (self.json, self.steps) {
                (true, _) => return client.follow(&id, say_json).await,
                (_, true) => Detail::Steps,
                _ => Detail::Usual,
            };
            ProgressView::new(detail)
                .during(client, async |show| client.follow(&id, show).await)
                .await
        };
        let job = self.target.query(watch).await?;
        let result = client::result(&job)?;
        if !self.json {
            job_text::note_caveat(&job);
            let width = screen::stdout();
            let summary = screen::wrap(&job_text::summary(&job, result, width), width);
            say!("{summary}\n{}", job_text::digits(&job, result, width))?;
        }
        Ok(())
    }
}
