//! What both databases know of their migrations, and who may run them.

use std::fmt::Display;

use sqlx::migrate::Migrator;

use super::error::{Error, Result};
use super::query::Row;

/// Not sqlx's usual name, which would make any other sqlx program's database look like ours.
pub const TABLE: &str = "ludolph_migrations";
pub const VERSION: &str = "SELECT coalesce(max(version), 0) FROM ludolph_migrations";

/// Why a database is opened, which decides whether it may be created or upgraded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// Creates and upgrades either kind of database.
    Server,
    /// Creates either kind. It upgrades only a SQLite file, since a PostgreSQL schema may be a whole fleet's.
    Command,
    /// Changes nothing.
    CopySource,
    /// Creates either kind, and upgrades neither.
    CopyTarget,
}

/// How a database's schema compares with this version's.
#[derive(Clone, Copy)]
pub enum Schema {
    Missing,
    Older(Upgrade),
    Current,
}

impl Schema {
    /// Takes the answer to [`VERSION`], and refuses a schema that is newer than we know.
    pub fn of(migrator: &Migrator, version: &[Row]) -> Result<Self> {
        let found: i64 = version.first().map_or(Ok(0), |row| row.get(0))?;
        let versions = migrator.iter().map(|migration| migration.version);
        let known = versions.max().unwrap_or(0);
        match found {
            0 => Ok(Self::Missing),
            _ if found < known => Ok(Self::Older(Upgrade { found, known })),
            _ if found == known => Ok(Self::Current),
            _ => Err(Error::Unsuitable(format!(
                "it is from a newer version of Ludolph (schema {found}; this version knows up to {known})"
            ))),
        }
    }
}

/// The step from a database's schema to this version's.
#[derive(Clone, Copy)]
pub struct Upgrade {
    found: i64,
    known: i64,
}

impl Upgrade {
    /// This is a warning so that commands, which log nothing milder, show it too.
    pub fn announce(self, database: impl Display) {
        let Self { found, known } = self;
        tracing::warn!(
            "upgrading {database}: migrating schema {found} to {known}, which older versions of Ludolph cannot open"
        );
    }

    pub fn refuse(self, cause: &str) -> Error {
        let Self { found, known } = self;
        Error::Unsuitable(format!(
            "it is from an older version of Ludolph (schema {found}; this version needs {known}), and {cause}"
        ))
    }
}
