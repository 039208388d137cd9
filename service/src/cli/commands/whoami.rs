//! `ludolph whoami`.

use ludolph_proto::v1::GetAccessRequest;

use crate::cli::client::{Client, Target};
use crate::cli::terminal::{facts, say, say_json, screen};

#[derive(clap::Args)]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let query =
            async |client: &Client| Ok(client.jobs().get_access(GetAccessRequest {}).await?);
        let access = self.target.query(query).await?.into_inner();
        if self.json {
            return say_json(&access);
        }
        let rights = [
            (access.reads_digits, "read digits"),
            (access.reads_jobs, "see jobs"),
            (access.writes, "submit jobs"),
            (access.administers, "cancel or delete the jobs of others"),
            (access.administers, "delete values"),
        ];
        let those = |granted: bool| {
            let those = rights.iter().filter(|right| right.0 == granted);
            those.map(|right| right.1).collect::<Vec<_>>().join(", ")
        };
        let known = [
            ("client", access.client),
            ("may", those(true)),
            ("may not", those(false)),
        ];
        Ok(say!("{}", facts(screen::stdout(), known))?)
    }
}
