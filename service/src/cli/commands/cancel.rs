//! `ludolph cancel`.

use super::each_job::each_job;
use crate::cli::client::{Client, Target};

#[derive(clap::Args)]
pub struct Args {
    /// Each job's id, or its end
    #[arg(required = true, value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let cancel = async |client: &Client| {
            each_job(client, &self.ids, "cancelled", async |id| {
                client.cancel(id).await
            })
            .await
        };
        self.target.query(cancel).await
    }
}
