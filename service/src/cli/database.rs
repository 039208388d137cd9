//! `--db`, and the default database.

use anyhow::Context;

use super::UsageError;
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

pub fn parse(text: &str) -> Result<Database, UsageError> {
    Database::parse(text).map_err(|error| UsageError(error.to_string()))
}

/// Reads a variable by hand. For `--db` and `--server`, a flag must beat the other's variable, which clap
/// would refuse.
pub fn variable(name: &str) -> Option<String> {
    let value = std::env::var_os(name).filter(|value| !value.is_empty())?;
    Some(value.to_string_lossy().into_owned())
}
