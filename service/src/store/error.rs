//! What can go wrong with a database, sorted by what the caller can do about it.

use std::error::Error as _;
use std::fmt::Display;
use std::time::Duration;

use sqlx::migrate::MigrateError;

use crate::error::Reason;
use crate::tls::TlsPeer;

pub type Result<T, E = Error> = std::result::Result<T, E>;

const DATABASE: TlsPeer = TlsPeer {
    name: "the database",
    authorities: "sslrootcert",
    identity: "sslcert and sslkey",
    plain: "use sslmode=disable",
};

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("the database's disk is full: free some space, or delete old jobs or cached values")]
    Full,
    #[error("the database is out of reach: {0}")]
    Unavailable(String),
    #[error("the database takes no writes: it is a standby, or has been made read-only")]
    ReadOnly,
    #[error("Ludolph is overloaded: this call's turn did not come in time")]
    Overloaded,
    #[error("the database is damaged: {0}")]
    Damaged(String),
    /// This is not a database that we may use for the purpose.
    #[error("{0}")]
    Unsuitable(String),
    #[error("the database failed: {0}")]
    Failed(String),
}

impl Error {
    /// Whether it may pass by itself. A write that fails so may have been committed all the same.
    pub fn is_transient(&self) -> bool {
        matches!(
            self,
            Self::Unavailable(_) | Self::ReadOnly | Self::Overloaded
        )
    }

    /// The message, without the words for its kind.
    pub(super) fn cause(&self) -> String {
        match self {
            Self::Unavailable(cause) | Self::Failed(cause) => cause.clone(),
            _ => self.to_string(),
        }
    }

    pub(super) fn no_answer(time: Duration) -> Self {
        Self::Unavailable(format!("no answer in {} seconds", time.as_secs()))
    }

    pub(super) fn closed() -> Self {
        Self::Unavailable("it has been closed".into())
    }

    /// Names the database in an error from opening it.
    pub(super) fn opening(self, database: impl Display) -> Self {
        match self {
            Self::Full | Self::ReadOnly | Self::Overloaded => self,
            Self::Unavailable(cause) => Self::Unavailable(format!("{database}: {cause}")),
            Self::Damaged(cause) => Self::Damaged(format!("{database}: {cause}")),
            Self::Unsuitable(cause) | Self::Failed(cause) => {
                Self::Unsuitable(format!("cannot use {database}: {cause}"))
            }
        }
    }

    /// The codes are those of <https://sqlite.org/rescode.html>. An extended code's low byte is its primary one.
    fn from_sqlite(code: u32, message: String) -> Self {
        const BUSY: u32 = 5;
        const LOCKED: u32 = 6;
        const IOERR: u32 = 10;
        const CORRUPT: u32 = 11;
        const FULL: u32 = 13;
        const CANTOPEN: u32 = 14;
        const PROTOCOL: u32 = 15;
        const NOTADB: u32 = 26;
        const IOERR_SHMSIZE: u32 = IOERR | 19 << 8;
        match (code & 0xff, code) {
            (FULL, _) | (_, IOERR_SHMSIZE) => Self::Full,
            (BUSY | LOCKED | PROTOCOL, _) => {
                Self::Unavailable("another process holds its write lock".into())
            }
            (IOERR | CANTOPEN, _) => Self::Unavailable(message),
            (CORRUPT | NOTADB, _) => Self::Damaged(message),
            _ => Self::Failed(message),
        }
    }

    /// The codes are those of Appendix A of PostgreSQL's manual.
    fn from_postgres(code: &str, message: String) -> Self {
        match (code.get(..2).unwrap_or(code), code) {
            (_, "53100") => Self::Full,
            (_, "25006") => Self::ReadOnly,
            (_, "XX001" | "XX002") => Self::Damaged(message),
            // Connections, rolled-back transactions, resources, an operator's doing, the system; then
            // a session that idled too long, and a lock not granted in time.
            ("08" | "40" | "53" | "57" | "58", _) | (_, "25P03" | "55P03") => {
                Self::Unavailable(message)
            }
            _ => Self::Failed(message),
        }
    }
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error as E;
        match error {
            E::Database(error) => {
                let code = error.code().unwrap_or_default();
                Self::from_sqlite(code.parse().unwrap_or(0), error.message().into())
            }
            E::Io(error) => error.into(),
            E::PoolClosed => Self::closed(),
            E::PoolTimedOut => Self::Overloaded,
            E::Protocol(_) | E::WorkerCrashed => Self::Unavailable(error.to_string()),
            E::ColumnDecode { .. } => Self::Damaged(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

impl From<MigrateError> for Error {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
            _ => Self::Unsuitable(error.to_string()),
        }
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        if let Some(error) = error.as_db_error() {
            return Self::from_postgres(error.code().code(), error.message().into());
        }
        Self::Unavailable(match (DATABASE.explain(&error), error.source()) {
            (Some(explained), _) => explained,
            (None, Some(cause)) => format!("{error}: {cause}"),
            (None, None) => error.to_string(),
        })
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        match error.kind() {
            std::io::ErrorKind::StorageFull | std::io::ErrorKind::QuotaExceeded => Self::Full,
            _ => Self::Unavailable(error.to_string()),
        }
    }
}

impl From<Error> for crate::error::Error {
    fn from(error: Error) -> Self {
        let reason = match error {
            Error::Full => Reason::DiskFull,
            Error::Unavailable(_) | Error::ReadOnly => Reason::DatabaseUnavailable,
            Error::Overloaded => Reason::Overloaded,
            Error::Damaged(_) => Reason::DataLoss,
            Error::Unsuitable(_) => Reason::UnsuitableDatabase,
            Error::Failed(_) => Reason::DatabaseFailed,
        };
        Self::new(reason, error.to_string())
    }
}
