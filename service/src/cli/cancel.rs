//! `ludolph cancel`.

use ludolph_proto::v1::CancelJobRequest;

use super::client::{Client, Target};
use super::print::{printable, say};

#[derive(clap::Args)]
pub struct Args {
    /// The job's id
    id: String,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = CancelJobRequest {
            id: self.id.clone(),
        };
        self.target
            .ask(async |client: &Client| Ok(client.jobs().cancel_job(request).await?))
            .await?;
        Ok(say!("cancelled job {}", printable(&self.id))?)
    }
}
