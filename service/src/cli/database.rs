//! `--db`, and the commands that work on a database itself: `backup` and `copy`.

use std::path::PathBuf;

use anyhow::{Context, anyhow, bail};

use super::Usage;
use super::print::{grouped, note};
use super::signals::stop_signal;
use crate::queue;
use crate::store::{self, Database};

// Databases are taken as text, since clap repeats a value that it rejects, password and all.
#[derive(clap::Args)]
pub struct DatabaseFlag {
    /// A SQLite file or a postgres:// URL [env: LUDOLPH_DB] [default: ludolph/ludolph.db in your data directory]
    #[arg(long, value_name = "PATH|URL")]
    pub db: Option<String>,
}

impl DatabaseFlag {
    pub fn resolve(&self) -> anyhow::Result<Database> {
        if let Some(text) = self.db.clone().or_else(|| variable("LUDOLPH_DB")) {
            return Ok(parse(&text)?);
        }
        let data =
            dirs::data_dir().context("there is no home directory for the database: pass --db")?;
        let folder = data.join("ludolph");
        // No other program has a use for this folder, and older versions made it readable to all.
        store::restrict(&folder);
        Ok(Database::file(folder.join("ludolph.db")))
    }
}

fn parse(text: &str) -> Result<Database, Usage> {
    Database::parse(text).map_err(|error| Usage(error.to_string()))
}

/// For the two settings that exclude each other, where a flag must beat the other's variable.
pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
    Some(value.to_string_lossy().into_owned())
}

#[derive(clap::Args)]
pub struct Backup {
    /// The copy to write; it must not exist yet
    file: PathBuf,
    #[command(flatten)]
    db: DatabaseFlag,
}

impl Backup {
    pub async fn run(self) -> anyhow::Result<()> {
        if self.db.db.is_none() && variable("LUDOLPH_SERVER").is_some() {
            bail!(Usage(
                "LUDOLPH_SERVER is set, but backup reads a database's file and not a server: name the file with --db".into()
            ));
        }
        let database = self.db.resolve()?;
        interruptibly(async { Ok(database.backup(&self.file).await?) }).await?;
        note!("copied {database} to {}", self.file.display());
        Ok(())
    }
}

#[derive(clap::Args)]
pub struct Copy {
    /// The database to read; it is left as it is, and must have no live server
    #[arg(long, value_name = "PATH|URL")]
    from: String,
    /// The database to fill; it must hold no jobs or digits
    #[arg(long, value_name = "PATH|URL")]
    to: String,
}

impl Copy {
    pub async fn run(self) -> anyhow::Result<()> {
        let (from, to) = (parse(&self.from)?, parse(&self.to)?);
        let copied = interruptibly(queue::copy(&from, &to)).await?;
        let [jobs, events, values, digits] =
            [copied.jobs, copied.events, copied.values, copied.digits].map(grouped);
        note!(
            "copied to {to} and checked: {jobs} jobs, {events} events, {values} values, {digits} digits"
        );
        Ok(())
    }
}

/// Drops the work at Ctrl-C, which removes its temporary files.
async fn interruptibly<T>(
    work: impl Future<Output = crate::error::Result<T>>,
) -> anyhow::Result<T> {
    let stop = stop_signal(true)?;
    tokio::select! {
        outcome = work => Ok(outcome?),
        () = stop => Err(anyhow!("interrupted")),
    }
}
