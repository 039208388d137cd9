//! `ludolph delete`.

use ludolph_proto::v1::{DeleteJobRequest, DeleteValueRequest};

use super::each_job::each_job;
use crate::cli::client::{Client, Target};
use crate::cli::terminal::{printable, say};
use crate::text::brief;

#[derive(clap::Args)]
pub struct Args {
    /// Each finished job's id, or its end; its digits stay in the cache
    #[arg(value_name = "ID", required_unless_present = "value", conflicts_with_all = ["value", "radix"])]
    ids: Vec<String>,
    /// Drop this value's cached digits instead; its jobs stay
    #[arg(long, allow_hyphen_values = true)]
    value: Option<String>,
    /// The base of the digits to drop
    #[arg(long, default_value_t = 10)]
    radix: u32,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let delete = async |client: &Client| {
            let Some(value) = self.value else {
                let one = async |id| client.jobs().delete_job(DeleteJobRequest { id }).await;
                return each_job(client, &self.ids, "deleted", one).await;
            };
            let (shown, radix) = (printable(&brief(&value)), self.radix);
            let request = DeleteValueRequest { value, radix };
            client.digits().delete_value(request).await?;
            Ok(say!("deleted the digits of {shown} in radix {radix}")?)
        };
        self.target.query(delete).await
    }
}
