//! `ludolph backup`.

use std::path::PathBuf;

use anyhow::bail;
use futures::TryFutureExt;

use crate::cli::UsageError;
use crate::cli::database::{DatabaseFlag, variable};
use crate::cli::signals::interruptibly;
use crate::cli::terminal::note;

#[derive(clap::Args)]
pub struct Args {
    /// The copy to write; it must not exist yet
    file: PathBuf,
    #[command(flatten)]
    db: DatabaseFlag,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        if self.db.db.is_none() && variable("LUDOLPH_SERVER").is_some() {
            bail!(UsageError(
                "LUDOLPH_SERVER is set, but backup reads a database's file and not a server: name the file with --db".into()
            ));
        }
        let database = self.db.resolve()?;
        let backup = database
            .backup(&self.file)
            .map_err(crate::error::Error::from);
        interruptibly(true, backup).await?;
        note!("copied {database} to {}", self.file.display());
        Ok(())
    }
}
