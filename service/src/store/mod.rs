//! Jobs, events and digits in SQLite or PostgreSQL, behind one set of statements.
//!
//! Queries are methods of [`Reader`], and writes are methods of [`Tx`], grouped in one file for each
//! table. What differs between the databases is in `sqlite`, `postgres` and the migrations. The rules
//! of a job's life are not here, but in [`crate::queue::lifecycle`].

mod cache;
mod changes;
mod copy;
mod counts;
mod database;
mod error;
mod events;
mod jobs;
mod leases;
mod listing;
mod maintenance;
mod migrate;
mod open;
mod parts;
mod postgres;
mod query;
mod queue;
mod record;
mod semaphore;
mod servers;
mod sqlite;
mod units;
mod usage;

use std::sync::Arc;

use sqlx::SqliteTransaction;
use tokio::sync::Notify;

pub use self::cache::{CacheKey, Chunk, FarResult, Prefix};
pub use self::changes::{Change, Changes, PollResult, Snapshot};
pub use self::copy::Copied;
pub use self::database::Database;
pub use self::error::{Error, Result};
pub use self::jobs::{JobRow, NewJob, Reuse, Wait, is_final};
pub use self::leases::{LEASE, LeaseRow};
pub use self::listing::Filter;
pub use self::maintenance::Maintenance;
pub use self::migrate::Purpose;
pub use self::parts::{BLOCK_BYTES, PartName};
use self::postgres::Postgres;
use self::query::{Query, Row, sql};
pub use self::queue::{ClaimFilter, Lane, QUICK};
pub use self::semaphore::{Permit, Semaphore};
pub use self::servers::{SERVER_RENEWAL, ServerRow};
use self::sqlite::Sqlite;
pub use self::sqlite::restrict;
pub use self::units::Unit;

/// Whether a commit waits for the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// The write survives a power failure, and so does every write before it.
    Synced,
    /// The write survives the death of the process. Only SQLite makes use of this: a power failure
    /// that takes the write also ends everyone who relied on it, which is not so with PostgreSQL.
    Deferred,
}

/// An open, migrated database.
#[derive(Clone)]
pub struct Store {
    backend: Arc<Backend>,
    notified: Arc<Notify>,
}

#[expect(
    clippy::large_enum_variant,
    reason = "a store has one, behind an `Arc`"
)]
enum Backend {
    Sqlite(Sqlite),
    Postgres(Postgres),
}

impl Store {
    /// Reads committed data, each statement from a snapshot of its own.
    pub fn read(&self) -> Reader<'_> {
        Reader(Executor::Pool(self))
    }

    /// Starts a write. A task must not start a second one while it holds the first.
    pub async fn begin(&self, durability: Durability) -> Result<Tx> {
        Ok(Tx(match &*self.backend {
            Backend::Sqlite(sqlite) => {
                let guard = sqlite.writer.begin(durability).await?;
                Transaction::Sqlite(guard, Some(self.clone()))
            }
            Backend::Postgres(postgres) => Transaction::Postgres(postgres.begin().await?),
        }))
    }

    /// Runs a write that may use the disk's reserve, because it frees space or ends work in good order.
    /// If the disk is full, the write runs a second time.
    pub async fn write_with_reserve<T, F: Future<Output = Result<T>>>(
        &self,
        durability: Durability,
        write: impl Fn(Tx) -> F,
    ) -> Result<T> {
        let attempt = || async { write(self.begin(durability).await?).await };
        let outcome = attempt().await;
        match (&*self.backend, outcome) {
            (Backend::Sqlite(sqlite), Err(Error::Full)) => {
                let guard = sqlite.writer.begin(durability).await?;
                let _lent = sqlite.reserve.lend();
                write(Tx(Transaction::Sqlite(guard, None))).await
            }
            (Backend::Sqlite(_), outcome) => outcome,
            (Backend::Postgres(postgres), mut outcome) => {
                if let Err(Error::Full) = outcome {
                    outcome = postgres.reserve.lend(attempt()).await;
                }
                postgres.reserve.note_deletion();
                outcome
            }
        }
    }

    /// Grows whenever the database may have forgotten commits: it has failed over, or has stopped and
    /// started. What was read in an earlier epoch, such as an id or a snapshot, may mean something else now.
    pub fn epoch(&self) -> u64 {
        match &*self.backend {
            Backend::Sqlite(_) => 0,
            Backend::Postgres(postgres) => postgres.epoch(),
        }
    }

    /// Whether the disk is known to be full, even if some small writes still find room.
    pub fn is_full(&self) -> bool {
        match &*self.backend {
            Backend::Sqlite(sqlite) => sqlite.check_room(0).is_err(),
            Backend::Postgres(postgres) => postgres.is_full(),
        }
    }

    /// Returns when something may have been committed. This is a hint for one listener, who must
    /// also poll: another process on the same file gives none, and a notification can be lost.
    pub async fn notified(&self) {
        self.notified.notified().await;
    }

    pub async fn ping(&self) -> Result<()> {
        self.read()
            .number(sql("SELECT now FROM clock"))
            .await
            .map(drop)
    }

    /// Fails if the disk is known to have no room for this many bytes of chunks.
    pub fn check_room(&self, bytes: u64) -> Result<()> {
        match &*self.backend {
            Backend::Sqlite(sqlite) => sqlite.check_room(bytes),
            Backend::Postgres(_) => Ok(()),
        }
    }

    pub async fn close(&self) {
        match &*self.backend {
            Backend::Sqlite(sqlite) => sqlite.close().await,
            Backend::Postgres(postgres) => postgres.close().await,
        }
    }

    /// Whether several transactions can write at once, so that two claims can race for a job.
    pub fn has_concurrent_writers(&self) -> bool {
        self.is_postgres()
    }

    fn is_postgres(&self) -> bool {
        matches!(*self.backend, Backend::Postgres(_))
    }

    /// The query runs as a task of its own. A stream whose client stalls is not polled, and would
    /// otherwise keep a connection and its snapshot for as long as the client likes.
    async fn fetch(&self, query: Query) -> Result<Vec<Row>> {
        let backend = self.backend.clone();
        let task = tokio::spawn(async move {
            match &*backend {
                Backend::Sqlite(sqlite) => sqlite.fetch(query).await,
                Backend::Postgres(postgres) => postgres.fetch(query).await,
            }
        });
        task.await
            .map_err(|error| Error::Unavailable(error.to_string()))?
    }
}

/// A write transaction. Dropping it, at any point, rolls it back.
pub struct Tx(Transaction);

enum Transaction {
    /// The store is set unless the write may use the reserve.
    Sqlite(sqlite::WriteGuard, Option<Store>),
    Postgres(postgres::Write),
}

impl Tx {
    /// Reads inside this transaction.
    pub fn read(&mut self) -> Reader<'_> {
        Reader(Executor::Write(self))
    }

    /// Returns once the write is committed.
    pub async fn commit(self) -> Result<()> {
        match self.0 {
            Transaction::Sqlite(_, Some(store)) if store.is_full() => Err(Error::Full),
            Transaction::Sqlite(guard, _) => guard.commit().await,
            Transaction::Postgres(write) => write.commit().await,
        }
    }

    /// Commits without notifying the other nodes. They find the change when they next poll.
    pub async fn commit_quietly(self) -> Result<()> {
        match self.0 {
            Transaction::Postgres(write) => write.pooled.commit().await,
            Transaction::Sqlite(..) => self.commit().await,
        }
    }

    /// Shuts out other transactions that lock the same name. SQLite has shut out all others already.
    pub async fn lock(&mut self, name: String) -> Result<()> {
        if self.is_postgres() {
            self.run(sql("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))").bind(name))
                .await?;
        }
        Ok(())
    }

    fn is_postgres(&self) -> bool {
        matches!(self.0, Transaction::Postgres(_))
    }

    async fn execute(&mut self, query: Query) -> Result<()> {
        self.run(query).await.map(drop)
    }

    async fn run(&mut self, query: Query) -> Result<Vec<Row>> {
        match &mut self.0 {
            Transaction::Sqlite(guard, _) => query.on_sqlite(guard.connection()).await,
            Transaction::Postgres(write) => write.pooled.run(query).await,
        }
    }
}

/// Somewhere to run a query.
pub struct Reader<'a>(Executor<'a>);

enum Executor<'a> {
    Pool(&'a Store),
    Write(&'a mut Tx),
    FrozenSqlite(SqliteTransaction<'static>),
    FrozenPostgres(postgres::PooledSession),
}

impl Reader<'_> {
    /// A reader that sees the database as of its first query, for as long as it lives.
    async fn frozen(store: &Store) -> Result<Reader<'static>> {
        Ok(Reader(match &*store.backend {
            Backend::Sqlite(sqlite) => Executor::FrozenSqlite(sqlite.readers.begin().await?),
            Backend::Postgres(postgres) => Executor::FrozenPostgres(postgres.freeze().await?),
        }))
    }

    async fn rows(&mut self, query: Query) -> Result<Vec<Row>> {
        match &mut self.0 {
            Executor::Pool(store) => store.fetch(query).await,
            Executor::Write(tx) => tx.run(query).await,
            Executor::FrozenSqlite(tx) => query.on_sqlite(tx).await,
            Executor::FrozenPostgres(pooled) => pooled.run(query).await,
        }
    }

    async fn all<T>(&mut self, query: Query, decode: fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        self.rows(query).await?.iter().map(decode).collect()
    }

    async fn first<T>(&mut self, query: Query, decode: fn(&Row) -> Result<T>) -> Result<Option<T>> {
        self.rows(query).await?.first().map(decode).transpose()
    }

    /// For a query that always gives one integer.
    async fn number(&mut self, query: Query) -> Result<u64> {
        let number = self.first(query, |row| row.unsigned(0)).await?;
        number.ok_or_else(|| sqlx::Error::RowNotFound.into())
    }
}
