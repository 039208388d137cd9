//! SQLite: a write-ahead log, one writing connection and a few readers.

mod backup;
mod file;
mod reserve;
mod schema;
mod source;
mod writer;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, SqliteConnection, SqlitePool};
use tempfile::TempDir;
use tokio::sync::Notify;

pub use self::backup::backup;
pub use self::file::{is_blank, restrict};
use self::reserve::Reserve;
pub use self::writer::WriteGuard;
use self::writer::Writer;
use super::Durability;
use super::error::{Error, Result};
use super::migrate::Purpose;
use super::query::{Query, Row, sql};
use super::semaphore::LONGEST_WAIT;

/// What the log is cut back to when it starts over.
const WAL_BYTES: u64 = 8 << 20;
/// From this size on, a commit moves the log into the file. One more batch of chunks still fits what it is cut back to.
const FULL_WAL_BYTES: u64 = 5600 << 10;

pub struct Sqlite {
    pub readers: SqlitePool,
    pub writer: Writer,
    pub reserve: Reserve,
    options: SqliteConnectOptions,
    path: PathBuf,
    /// Files of version 0.1.0 have smaller pages than new ones.
    page_bytes: u64,
    /// Holds the file, where that is a temporary copy.
    scratch: Option<TempDir>,
}

impl Sqlite {
    /// If the disk is too full for any other way, a command opens the file in exclusive mode.
    pub async fn open(path: &Path, purpose: Purpose, committed: Arc<Notify>) -> Result<Self> {
        let is_command = purpose != Purpose::Server;
        let path = std::path::absolute(path)?;
        let blank = is_blank(&path)?;
        if blank {
            file::create(&path)?;
        }
        let _lent = path
            .canonicalize()
            .map(|path| Reserve::beside(&path).lend());
        let mut options = file::options(&path);
        let (connection, page_bytes) = match connect(&options, blank, purpose).await {
            Err(Error::Full) if is_command && !blank => {
                options = file::exclusive(options);
                connect(&options, blank, purpose).await?
            }
            connected => connected?,
        };
        let readers = readers(&options, is_command);
        // SQLite keeps the log beside the file itself, not beside a link to it.
        let path = path.canonicalize()?;
        file::make_private(&path);
        let reserve = Reserve::beside(&path);
        reserve.fill();
        Ok(Self {
            readers,
            writer: Writer::start(connection, committed),
            reserve,
            options,
            path,
            page_bytes,
            scratch: None,
        })
    }

    pub async fn fetch(&self, query: Query) -> Result<Vec<Row>> {
        query.on_sqlite(&mut *self.readers.acquire().await?).await
    }

    /// A write must leave room for itself in whole pages, its share of the log, a little more, and a whole reserve.
    pub fn check_room(&self, bytes: u64) -> Result<()> {
        let needed = bytes + bytes / 14 + bytes.min(WAL_BYTES) + (256 << 10);
        match self.reserve.space() {
            Some(space) if space.free + space.held < space.whole + needed => Err(Error::Full),
            _ => Ok(()),
        }
    }

    /// Pages that move go through the log. So where room is short, few move between two flushes.
    pub async fn shrink(&self) -> Result<()> {
        self.reserve.fill();
        let tight = self.check_room(WAL_BYTES).is_err();
        // A megabyte of free pages is left in the file, since it will soon be used again.
        let (spare, step) = if tight {
            (0, 256 << 10)
        } else {
            (1 << 20, 2 << 20)
        };
        let (spare, step) = (spare / self.page_bytes, step / self.page_bytes);
        let free = self.pragma("freelist_count").await?;
        if free <= spare {
            return Ok(());
        }
        for _ in 0..free.div_ceil(step) {
            let _lent = self.reserve.lend();
            let mut turn = self.writer.begin(Durability::Deferred).await?;
            sql(format!("PRAGMA incremental_vacuum({step})"))
                .on_sqlite(turn.connection())
                .await?;
            turn.commit().await?;
            if tight {
                self.flush_wal().await?;
            }
        }
        self.flush_wal().await
    }

    /// SQLite starts the log over by itself, but only at a moment with no reader, and keeps its space.
    pub async fn trim_wal(&self, is_idle: bool) -> Result<()> {
        let log = file::beside(&self.path, "-wal");
        let limit = match (self.check_room(0), is_idle) {
            (Err(_), _) => 0,
            (Ok(()), true) => 256 << 10,
            (Ok(()), false) => 4 * WAL_BYTES,
        };
        if fs::metadata(log).is_ok_and(|log| log.len() > limit) {
            self.flush_wal().await?;
        }
        Ok(())
    }

    /// Moves the log into the file. Writers wait while this waits for readers, so it gives up soon, which is no error.
    async fn flush_wal(&self) -> Result<()> {
        // If the file has to grow by more than there is, this would use up the reserve and free nothing.
        let size = self.pragma("page_count").await? * self.page_bytes;
        let growth = size.saturating_sub(fs::metadata(&self.path)?.len());
        if (self.reserve.space()).is_some_and(|space| space.free + space.held < growth) {
            return Ok(());
        }
        let _lent = (growth > 0).then(|| self.reserve.lend());
        let options = self.options.clone();
        let mut connection = (options.busy_timeout(Duration::from_millis(100)).connect()).await?;
        let moved = sql("PRAGMA wal_checkpoint(TRUNCATE)")
            .on_sqlite(&mut connection)
            .await;
        connection.close().await?;
        self.reserve.fill();
        moved.map(drop)
    }

    async fn pragma(&self, name: &'static str) -> Result<u64> {
        let rows = self.fetch(sql("PRAGMA ").push(name)).await?;
        rows.first().map_or(Ok(0), |row| row.unsigned(0))
    }

    /// Where room is short, [`Self::flush_wal`] has to decide whether the file may grow.
    pub fn start_wal_flush(&self) {
        if self.check_room(WAL_BYTES).is_ok() {
            self.writer.start_wal_flush();
        }
    }

    /// The last connection to close moves the log into the file, and removes it.
    pub async fn close(&self) {
        self.readers.close().await;
        self.writer.close().await;
        self.reserve.fill();
        // The process may exit while a task still holds the store, and so never drop it.
        if let Some(scratch) = &self.scratch {
            let _ = fs::remove_dir_all(scratch);
        }
    }
}

fn readers(options: &SqliteConnectOptions, is_command: bool) -> SqlitePool {
    // A reader forgets its cached pages at every write, so it has no use for many.
    let reading = (options.clone())
        .pragma("query_only", "ON")
        .pragma("cache_size", "64");
    SqlitePoolOptions::new()
        // Each needs a thread, and its own copy of the schema.
        .max_connections(if is_command { 1 } else { 4 })
        .acquire_timeout(LONGEST_WAIT)
        .test_before_acquire(false)
        .max_lifetime(None)
        .idle_timeout(None)
        .connect_lazy_with(reading)
}

/// The writing connection, to a file that is up to date, and the size of its pages.
async fn connect(
    options: &SqliteConnectOptions,
    blank: bool,
    purpose: Purpose,
) -> Result<(SqliteConnection, u64)> {
    let writing = (options.clone())
        .pragma("synchronous", "NORMAL")
        .pragma("journal_size_limit", WAL_BYTES.to_string())
        // Savepoints keep their undo pages here.
        .pragma("temp_store", "MEMORY");
    let mut connection = schema::connect(&writing, blank, purpose).await?;
    let page_bytes = page_bytes(&mut connection).await?;
    // From here on, the writer does its own waiting.
    let pages = FULL_WAL_BYTES / page_bytes;
    let pragmas = format!("PRAGMA wal_autocheckpoint = {pages}; PRAGMA busy_timeout = 0");
    sqlx::raw_sql(AssertSqlSafe(pragmas))
        .execute(&mut connection)
        .await?;
    Ok((connection, page_bytes))
}

async fn page_bytes(connection: &mut SqliteConnection) -> Result<u64> {
    let query = sqlx::query_scalar("PRAGMA page_size");
    Ok(query.fetch_one(connection).await?)
}
