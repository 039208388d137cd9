//! Reads a SQLite file without changing it, as the source of a copy.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;
use sqlx::Connection;
use tokio::sync::Notify;

use super::backup::{backup, connect_to_read};
use super::file::{beside, is_blank};
use super::reserve::Reserve;
use super::{Sqlite, Writer, readers, schema};
use crate::store::error::{Error, Result};
use crate::store::migrate::{Purpose, Schema};

impl Sqlite {
    /// A file of an older version is read through an upgraded copy in the temporary directory.
    pub async fn open_source(path: &Path, committed: Arc<Notify>) -> Result<Self> {
        let empty = || Error::Unsuitable("it is empty".into());
        if is_blank(path)? {
            return Err(empty());
        }
        let path = path.canonicalize()?;
        let (mut connection, options) = connect_to_read(&path).await?;
        let schema = schema::read(&mut connection).await;
        if let Ok(Schema::Current) = schema {
            return Ok(Self {
                readers: readers(&options, true),
                page_bytes: super::page_bytes(&mut connection).await?,
                writer: Writer::start(connection, committed),
                reserve: Reserve::none(),
                options,
                path,
                scratch: None,
            });
        }
        connection.close().await?;
        let Schema::Older(upgrade) = schema? else {
            return Err(empty());
        };
        // Older versions do not list their servers in the database.
        if is_open_elsewhere(&path)? {
            return Err(upgrade.refuse(
                "a live server or another program has it open: stop that first, or copy from a backup",
            ));
        }
        let scratch = tempfile::tempdir()?;
        let copy = scratch.path().join("source.db");
        backup(&path, &copy).await?;
        Ok(Self {
            scratch: Some(scratch),
            ..Self::open(&copy, Purpose::CopySource, committed).await?
        })
    }
}

/// Every open connection has a log, and a shared lock on the file. This process must have none.
fn is_open_elsewhere(path: &Path) -> Result<bool> {
    if !beside(path, "-wal").exists() {
        return Ok(false);
    }
    let file = File::options().write(true).open(path)?;
    match fcntl_lock(&file, FlockOperation::NonBlockingLockExclusive) {
        Ok(()) => Ok(false),
        Err(Errno::AGAIN | Errno::ACCESS) => Ok(true),
        Err(error) => Err(std::io::Error::from(error).into()),
    }
}
