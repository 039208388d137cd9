//! Opening a SQLite file: whether it is ours, and bringing it up to date.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{ConnectOptions, Connection, SqliteConnection};

use super::writer::{BUSY_TIMEOUT, insist};
use crate::store::error::{Error, Result};
use crate::store::migrate::{TABLE, VERSION, is_current};
use crate::store::query::sql;

/// Marks the file as ours, in its header.
const APPLICATION_ID: [u8; 4] = *b"Ludo";
/// An empty database that is up to date, from `service/build.rs`.
const NEW: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/new.db"));

/// The file whose name is the database's and then `suffix`.
pub fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut path = database.as_os_str().to_owned();
    path.push(suffix);
    path.into()
}

pub fn options(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new()
        .filename(path)
        .busy_timeout(BUSY_TIMEOUT)
        .disable_statement_logging()
}

/// For a disk with no room even for the log's index. That then stays in memory, which shuts out other processes.
pub fn alone(options: SqliteConnectOptions) -> SqliteConnectOptions {
    options.vfs("unix-excl")
}

/// Tells a new or empty database from one of ours, and refuses anything else.
///
/// This reads the header (<https://sqlite.org/fileformat.html>) itself, because SQLite may write to
/// a file that it only opens. No connection may be open yet: closing any descriptor of a file drops
/// all the locks that the process has on it.
pub fn is_blank(path: &Path) -> Result<bool> {
    let mut header = Vec::new();
    match File::open(path).and_then(|file| file.take(100).read_to_end(&mut header)) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            return Err(Error::Unsuitable(error.to_string()));
        }
        _ if header.is_empty() => return Ok(true),
        _ => {}
    }
    if header.len() == 100 && header.starts_with(b"SQLite format 3\0") {
        let never_had_tables = header[40..44] == [0; 4] && header[18] == 1;
        match &header[68..72] {
            id if id == APPLICATION_ID => return Ok(never_had_tables),
            [0, 0, 0, 0] if never_had_tables => return Ok(true),
            _ => {}
        }
    }
    Err(Error::Unsuitable("it is not a Ludolph database".into()))
}

/// Puts a whole new database at `path`, unless something is there or the file system refuses. [`create`] makes up for that.
pub fn plant(path: &Path) -> io::Result<()> {
    // SQLite would apply the log of a deleted database to this one.
    if ["", "-wal", "-journal"]
        .iter()
        .any(|suffix| beside(path, suffix).exists())
    {
        return Err(ErrorKind::AlreadyExists.into());
    }
    let mut draft = tempfile::Builder::new()
        .prefix(".ludolph-new")
        .permissions(Permissions::from_mode(0o644))
        .tempfile_in(path.parent().unwrap_or(path))?;
    draft.write_all(NEW)?;
    draft.as_file().sync_all()?;
    // It is closed before it has its name, for the reason that `is_blank` gives.
    Ok(draft.into_temp_path().persist_noclobber(path)?)
}

/// Sets up a file that is blank or just planted.
pub async fn create(connection: &mut SqliteConnection) -> Result<()> {
    // This also starts the log of a planted file, which would take two syncs. There is nothing to lose yet.
    let header = concat!(
        "PRAGMA synchronous = OFF;",
        include_str!("header.sql"),
        "PRAGMA synchronous = NORMAL"
    );
    sqlx::raw_sql(header).execute(&mut *connection).await?;
    upgrade(connection).await
}

/// The version is checked first, so that a file from a newer one is left as it is. A blank file or a backup has no log yet.
pub async fn upgrade(connection: &mut SqliteConnection) -> Result<()> {
    migrate(connection).await?;
    // Switching needs a lock that SQLite's busy timeout does not wait for.
    match insist(connection, "PRAGMA journal_mode = WAL")
        .await?
        .first()
    {
        Some(row) if row.get::<&str>(0)? == "wal" => Ok(()),
        _ => Err(Error::Unsuitable(
            "its file system does not allow a write-ahead log".into(),
        )),
    }
}

/// The transaction is the lock, and makes an upgrade all or nothing.
async fn migrate(connection: &mut SqliteConnection) -> Result<()> {
    let mut migrator = sqlx::migrate!("migrations/sqlite");
    migrator.set_locking(false).dangerous_set_table_name(TABLE);
    let table = sql("SELECT name FROM sqlite_schema WHERE name = $1").bind(TABLE);
    let started = !table.on_sqlite(connection).await?.is_empty();
    if started && is_current(&migrator, &sql(VERSION).on_sqlite(connection).await?)? {
        return Ok(());
    }
    let mut tx = connection.begin_with("BEGIN IMMEDIATE").await?;
    migrator.run_direct(None, &mut *tx, false).await?;
    Ok(tx.commit().await?)
}
