//! Where a database is.

use std::fmt;
use std::path::{Path, PathBuf};

use super::error::{Error, Result};
use super::postgres::Url;
use super::sqlite;

/// A SQLite file or a PostgreSQL database. It is never shown with its password.
#[derive(Clone)]
pub struct Database(Location);

#[derive(Clone)]
pub(super) enum Location {
    File(PathBuf),
    Server(Box<Url>),
}

impl Database {
    pub fn file(path: PathBuf) -> Self {
        Self(Location::File(path))
    }

    /// Reads a path, `sqlite:PATH` or a `postgres://` URL. No refusal repeats the text, which may hold a password.
    pub fn parse(text: &str) -> Result<Self> {
        let refuse = |message: &str| Err(Error::Unsuitable(message.to_owned()));
        let (scheme, rest) = text.trim_start().split_once(':').unwrap_or_default();
        let path = match scheme.to_ascii_lowercase().as_str() {
            "postgres" | "postgresql" => {
                return Ok(Self(Location::Server(Url::parse(rest.trim_end())?.into())));
            }
            "sqlite" | "file" => rest.strip_prefix("//").unwrap_or(rest),
            _ => text,
        };
        if Url::is_meant_by(path) {
            refuse(
                "the database must be a file's path or a postgres:// URL, as in postgres://USER@HOST/NAME; \
                 for a file whose name looks like a server's, start it with ./",
            )
        } else if path.starts_with(":memory:") || path.contains("mode=memory") {
            refuse(
                "a :memory: database is not supported, because jobs must outlive the process: name a file",
            )
        } else if path.trim().is_empty() {
            refuse("the database's path is empty")
        } else if path.len() < text.len() && path.contains('?') {
            refuse("a sqlite: URL takes no options: give the file's path alone")
        } else {
            Ok(Self::file(path.into()))
        }
    }

    /// Whether `path` is one of our SQLite files. This process must not have it open.
    pub fn is_at(path: &Path) -> bool {
        path.is_file() && matches!(sqlite::is_blank(path), Ok(false))
    }

    /// Refuses a file that is not there, where opening it would create one.
    pub fn must_exist(&self) -> Result<()> {
        match &self.0 {
            Location::File(path) if !path.try_exists()? => {
                Err(Error::Unsuitable(format!("there is no database at {self}")))
            }
            _ => Ok(()),
        }
    }

    /// Copies one snapshot of a SQLite database, which may be in use, to a new file that appears whole.
    pub async fn backup(&self, to: &Path) -> Result<()> {
        let Location::File(path) = &self.0 else {
            return Err(Error::Unsuitable(
                "backup copies SQLite files: for PostgreSQL, use pg_dump".into(),
            ));
        };
        self.must_exist()?;
        sqlite::backup(path, to).await
    }

    pub(super) fn location(&self) -> &Location {
        &self.0
    }
}

impl fmt::Display for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Location::File(path) => path.display().fmt(f),
            Location::Server(url) => url.fmt(f),
        }
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
