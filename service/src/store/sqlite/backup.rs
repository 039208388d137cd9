//! Copies one snapshot of a SQLite database, which may be in use, to a new file that appears whole.

use std::fs::File;
use std::path::Path;

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode};
use sqlx::{ConnectOptions, Connection, SqliteConnection};

use super::file::{beside, exclusive, is_blank, options};
use super::reserve::Reserve;
use crate::store::error::{Error, Result};
use crate::store::query::sql;

pub async fn backup(from: &Path, to: &Path) -> Result<()> {
    if is_blank(from).map_err(|error| error.opening(from.display()))? {
        return Err(Error::Unsuitable(format!("{} is empty", from.display())));
    }
    let unwritable =
        |cause: String| Error::Unsuitable(format!("cannot write {}: {cause}", to.display()));
    if to.symlink_metadata().is_ok() {
        return Err(unwritable("it exists already".into()));
    }
    let target = std::path::absolute(to)?;
    let folder = target.parent().unwrap_or(&target);
    let draft = tempfile::Builder::new()
        .prefix(".ludolph-backup")
        .tempfile_in(folder);
    let draft = draft.map_err(|error| unwritable(error.kind().to_string()))?;
    let name = draft
        .path()
        .to_str()
        .ok_or_else(|| unwritable("its path is not UTF-8".into()))?;

    let (mut connection, _) = connect_to_read(&from.canonicalize()?).await?;
    let copied = sql("VACUUM INTO $1")
        .bind(name)
        .on_sqlite(&mut connection)
        .await;
    connection.close().await?;
    copied.map_err(|error| match error {
        Error::Full => unwritable("the disk is full".into()),
        error => error,
    })?;

    forget_servers(draft.path()).await?;
    draft.as_file().sync_all()?;
    draft
        .persist_noclobber(&target)
        .map_err(|error| unwritable(error.error.to_string()))?;
    Ok(File::open(folder)?.sync_all()?)
}

/// A connection that leaves the file and its log as they are, with the options for more like it.
pub async fn connect_to_read(path: &Path) -> Result<(SqliteConnection, SqliteConnectOptions)> {
    let _lent = Reserve::beside(path).lend();
    // The last connection to close moves the log into the file and removes it, unless it is read-only.
    // So it is read-only where there is a log, and otherwise removes the empty one that it has made.
    let has_log = beside(path, "-wal").exists();
    match first_read(options(path).read_only(has_log)).await {
        Err(Error::Full) => first_read(exclusive(options(path))).await,
        connected => connected,
    }
}

/// Once it has read, a connection needs no more room on the database's own disk.
async fn first_read(
    options: SqliteConnectOptions,
) -> Result<(SqliteConnection, SqliteConnectOptions)> {
    let mut connection = options.connect().await?;
    let read = sql("PRAGMA schema_version");
    if let Err(error) = read.on_sqlite(&mut connection).await {
        connection.close().await?;
        return Err(error);
    }
    Ok((connection, options))
}

/// The source's servers do not serve the backup. A file of an older version has no list of them.
async fn forget_servers(backup: &Path) -> Result<()> {
    // The draft has no name yet, so it needs no journal.
    let options = options(backup).journal_mode(SqliteJournalMode::Off);
    let mut connection = options.connect().await?;
    let table = sql("SELECT name FROM sqlite_schema WHERE name = 'servers'");
    if !table.on_sqlite(&mut connection).await?.is_empty() {
        let forget = sql("DELETE FROM servers");
        forget.on_sqlite(&mut connection).await?;
    }
    Ok(connection.close().await?)
}
