//! The ways to open a database. Each refuses one that is not ours.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::sync::Arc;

use tokio::sync::Notify;

use super::database::{Database, Location};
use super::migrate::Purpose;
use super::postgres::Postgres;
use super::sqlite::Sqlite;
use super::{Backend, Error, Result, Store};

impl Store {
    /// Opens a database to be read, and leaves it as it is.
    pub async fn open_source(database: &Database) -> Result<Self> {
        database.must_exist()?;
        Self::open(database, Purpose::CopySource).await
    }

    /// Opens or creates the database that `source` is to be copied into.
    pub async fn open_target(
        database: &Database,
        source: &Database,
        purpose: Purpose,
    ) -> Result<Self> {
        if inode(database).is_some_and(|target| Some(target) == inode(source)) {
            return Err(Error::Unsuitable(
                "the target is the source itself: copy into another database, such as an empty one"
                    .into(),
            ));
        }
        Self::open(database, purpose).await
    }

    /// Opens the database, and creates or upgrades it where the purpose allows that.
    pub async fn open(database: &Database, purpose: Purpose) -> Result<Self> {
        let notified = Arc::new(Notify::new());
        let notify = notified.clone();
        let backend = match database.location() {
            Location::File(path) if purpose == Purpose::CopySource => {
                (Sqlite::open_source(path, notify).await).map(Backend::Sqlite)
            }
            Location::File(path) => {
                (Sqlite::open(path, purpose, notify).await).map(Backend::Sqlite)
            }
            Location::Server(url) => {
                (Postgres::open(url, purpose, notify).await).map(Backend::Postgres)
            }
        };
        let backend = backend.map_err(|error| error.opening(database))?;
        Ok(Self {
            backend: Arc::new(backend),
            notified,
        })
    }
}

fn inode(database: &Database) -> Option<(u64, u64)> {
    let Location::File(path) = database.location() else {
        return None;
    };
    let file = fs::metadata(path).ok()?;
    Some((file.dev(), file.ino()))
}
