//! Brings a SQLite file's schema up to date, or refuses it.

use std::time::Duration;

use sqlx::migrate::Migrator;
use sqlx::sqlite::{SqliteConnectOptions, SqliteLockingMode};
use sqlx::{ConnectOptions, Connection, SqliteConnection};

use super::writer::retry_while_busy;
use crate::store::error::{Error, Result};
use crate::store::migrate::{Purpose, Schema, TABLE, Upgrade, VERSION};
use crate::store::query::sql;

/// How often an upgrade tries to have the file to itself. With the pauses, that takes about three seconds.
const TRIES: usize = 40;
const LONGEST_PAUSE_MS: u64 = 150;

fn migrator() -> Migrator {
    let mut migrator = sqlx::migrate!("migrations/sqlite");
    migrator.set_locking(false).dangerous_set_table_name(TABLE);
    migrator
}

pub async fn read(connection: &mut SqliteConnection) -> Result<Schema> {
    let table = sql("SELECT name FROM sqlite_schema WHERE name = $1").bind(TABLE);
    if table.on_sqlite(connection).await?.is_empty() {
        return Ok(Schema::Missing);
    }
    Schema::of(&migrator(), &sql(VERSION).on_sqlite(connection).await?)
}

/// Connects to a file, once it has the current schema and a write-ahead log.
pub async fn connect(
    options: &SqliteConnectOptions,
    blank: bool,
    purpose: Purpose,
) -> Result<SqliteConnection> {
    let mut tries = 0;
    loop {
        let mut connection = options.connect().await?;
        let Some(outdated) = prepare(&mut connection, blank).await.transpose() else {
            return Ok(connection);
        };
        let _ = connection.close().await;
        let upgrade = outdated?;
        if purpose == Purpose::CopyTarget {
            return Err(upgrade.refuse("copy upgrades nothing: copy into an empty database"));
        }
        if tries == TRIES {
            return Err(upgrade.refuse(
                "cannot be migrated while an older server or another program has it open: stop that first",
            ));
        }
        tries += 1;
        if !try_upgrade(options, purpose).await? {
            // The other process may be of this version, and trying the same. A random pause lets one win.
            let pause = fastrand::u64(..LONGEST_PAUSE_MS);
            tokio::time::sleep(Duration::from_millis(pause)).await;
        }
    }
}

/// Sets up a new file. An older one is left as it is, and its upgrade is returned.
async fn prepare(connection: &mut SqliteConnection, blank: bool) -> Result<Option<Upgrade>> {
    if blank {
        let header = include_str!("header.sql");
        sqlx::raw_sql(header).execute(&mut *connection).await?;
    }
    match read(connection).await? {
        Schema::Older(upgrade) => return Ok(Some(upgrade)),
        Schema::Missing => migrate(connection).await?,
        Schema::Current => {}
    }
    // A blank file or a backup has no log yet. Switching needs a lock that SQLite's busy timeout does not wait for.
    let mode = retry_while_busy(connection, "PRAGMA journal_mode = WAL").await?;
    match mode.first() {
        Some(row) if row.get::<&str>(0)? == "wal" => Ok(None),
        _ => Err(Error::Unsuitable(
            "its file system does not allow a write-ahead log".into(),
        )),
    }
}

/// Upgrades the file, or returns false if another process has it open.
///
/// With a write-ahead log, a connection holds a shared lock on the file for as long as it is open
/// (<https://sqlite.org/walformat.html>). So the exclusive lock finds a process of any version, even a frozen one.
async fn try_upgrade(options: &SqliteConnectOptions, purpose: Purpose) -> Result<bool> {
    let exclusive = (options.clone())
        .locking_mode(SqliteLockingMode::Exclusive)
        .busy_timeout(Duration::ZERO);
    let mut connection = match exclusive.connect().await.map_err(Error::from) {
        Err(Error::Unavailable(_)) => return Ok(false),
        connected => connected?,
    };
    let upgraded = async {
        // In this mode, the lock outlasts the transaction.
        let lock = sql("BEGIN EXCLUSIVE; COMMIT");
        match lock.on_sqlite(&mut connection).await {
            Err(Error::Unavailable(_)) => return Ok(false),
            locked => locked?,
        };
        if let Schema::Older(upgrade) = read(&mut connection).await? {
            // What a copy upgrades is its own temporary file.
            if purpose != Purpose::CopySource {
                upgrade.announce(options.get_filename().display());
            }
            migrate(&mut connection).await?;
        }
        Ok(true)
    };
    let upgraded = upgraded.await;
    connection.close().await?;
    upgraded
}

/// The transaction is the lock, and makes the migrations all or nothing.
async fn migrate(connection: &mut SqliteConnection) -> Result<()> {
    let mut tx = connection.begin_with("BEGIN IMMEDIATE").await?;
    migrator().run_direct(None, &mut *tx, false).await?;
    Ok(tx.commit().await?)
}
