//! A database of either kind, for servers to share and for a test to look into.

use std::time::Duration;

use nix::sys::signal::Signal;
use nix::sys::wait::{WaitPidFlag, WaitStatus, waitpid};
use nix::unistd::Pid;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{AssertSqlSafe, ConnectOptions, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

use crate::cluster::Cluster;
use crate::support::{Builder, Server, eventually, patiently, seen};

pub enum Db {
    Sqlite(TempDir),
    Postgres(Cluster),
}

/// Runs one expression with a connection to the database, whichever it is.
macro_rules! connected {
    ($db:expr, |$connection:ident| $body:expr) => {
        match $db {
            Db::Sqlite(_) => connected!(@ sqlite(&$db.url()).await, $connection, $body),
            Db::Postgres(_) => connected!(@ PgConnection::connect(&$db.url()).await.unwrap(), $connection, $body),
        }
    };
    (@ $connect:expr, $connection:ident, $body:expr) => {{
        let session = async {
            let mut $connection = $connect;
            let output = $body;
            $connection.close().await.unwrap();
            output
        };
        patiently("the database", session).await
    }};
}

pub async fn sqlite(path: &str) -> SqliteConnection {
    let options = SqliteConnectOptions::new()
        .filename(path)
        .create_if_missing(true);
    options
        .busy_timeout(Duration::from_secs(2))
        .connect()
        .await
        .unwrap()
}

impl Db {
    pub fn sqlite() -> Self {
        Self::Sqlite(TempDir::new().unwrap())
    }

    pub async fn postgres() -> Self {
        Self::Postgres(Cluster::start().await)
    }

    pub fn url(&self) -> String {
        match self {
            Self::Sqlite(dir) => dir.path().join("ludolph.db").display().to_string(),
            Self::Postgres(cluster) => cluster.url(),
        }
    }

    pub fn cluster(&mut self) -> &mut Cluster {
        match self {
            Self::Postgres(cluster) => cluster,
            Self::Sqlite(_) => panic!("not PostgreSQL"),
        }
    }

    pub fn builder(&self) -> Builder {
        Server::builder().db(self.url())
    }

    pub async fn serve(&self, args: &[&str]) -> Server {
        self.builder().args(args).start().await
    }

    /// A server with a `LUDOLPH_FAULT`, such as `stall:777`.
    pub async fn serve_faulty(&self, fault: &str, args: &[&str]) -> Server {
        self.builder()
            .env("LUDOLPH_FAULT", fault)
            .args(args)
            .start()
            .await
    }

    async fn try_execute(&self, sql: &str) -> Option<()> {
        connected!(self, |connection| sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(&mut connection)
            .await
            .map(drop))
        .inspect_err(|error| assert!(error.to_string().contains("locked"), "{sql}: {error}"))
        .ok()
    }

    pub async fn execute(&self, sql: &str) {
        eventually("the write lock", async || self.try_execute(sql).await).await;
    }

    pub async fn number(&self, sql: &str) -> i64 {
        let number = connected!(self, |connection| sqlx::query_scalar(AssertSqlSafe(sql))
            .fetch_one(&mut connection)
            .await
            .unwrap());
        seen(number)
    }

    /// A session of PostgreSQL that keeps what `sql` has locked until it is dropped.
    pub async fn holding(&self, sql: &str) -> PgConnection {
        let mut connection = PgConnection::connect(&self.url()).await.unwrap();
        let lock = sqlx::raw_sql(AssertSqlSafe(format!("BEGIN; {sql}")));
        lock.execute(&mut connection).await.unwrap();
        connection
    }

    /// A literal for these bytes.
    pub fn bytes(&self, bytes: &[u8]) -> String {
        match self {
            Self::Sqlite(_) => format!("x'{}'", hex::encode(bytes)),
            Self::Postgres(_) => format!("'\\x{}'", hex::encode(bytes)),
        }
    }

    /// Waits until a query gives this number.
    pub async fn reaches(&self, sql: &str, number: i64) {
        eventually(sql, async || {
            (self.number(sql).await == number).then_some(())
        })
        .await;
    }

    /// Ends every lease now, in place of waiting for it.
    pub async fn end_leases(&self) {
        self.execute("UPDATE jobs SET reserved_until = 0 WHERE reserved_until > 0; UPDATE units SET lease_until = 0 WHERE lease_until > 0")
            .await;
    }

    /// Stops a server, at a moment when it is not writing to a SQLite file, which would hold up all others.
    pub async fn freeze(&self, server: &Server) {
        eventually("a moment between writes", async || {
            server.signal(Signal::SIGSTOP);
            let pid = Pid::from_raw(server.pid() as i32);
            let flags = Some(WaitPidFlag::WUNTRACED | WaitPidFlag::WNOHANG);
            while waitpid(pid, flags).unwrap() == WaitStatus::StillAlive {
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
            let writable = self.try_execute("DELETE FROM servers WHERE id = ''").await;
            if writable.is_none() {
                server.signal(Signal::SIGCONT);
            }
            writable
        })
        .await;
    }

    /// Flips one bit in the digits of a chunk.
    pub async fn damage_chunk(&self, number: i64) {
        let row = format!("number = {number} AND result IN (SELECT result FROM prefixes)");
        self.damage("chunks", "data", &row, |data| data[10] ^= 1)
            .await;
    }

    /// Changes the bytes in one column of one row.
    pub async fn damage(&self, table: &str, column: &str, row: &str, harm: impl Fn(&mut [u8])) {
        let read = format!("SELECT {column} FROM {table} WHERE {row}");
        let mut bytes: Vec<u8> = connected!(self, |connection| sqlx::query_scalar(AssertSqlSafe(
            read.as_str()
        ))
        .fetch_one(&mut connection)
        .await
        .unwrap());
        harm(&mut bytes);
        let bytes = self.bytes(&bytes);
        self.execute(&format!(
            "UPDATE {table} SET {column} = {bytes} WHERE {row}"
        ))
        .await;
    }
}
