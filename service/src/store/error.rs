//! What can go wrong with a database, sorted by what the caller can do about it.

use sqlx::sqlite::SqliteError;

use super::Database;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    #[error("the database's disk is full: free some space, or delete old jobs or cached values")]
    Full,
    /// Worth trying again.
    #[error("the database is out of reach: {0}")]
    Unavailable(String),
    #[error("the database is damaged: {0}")]
    Damaged(String),
    /// This is not a database that we may use for the purpose.
    #[error("{0}")]
    Unsuitable(String),
    #[error("the database failed: {0}")]
    Failed(String),
}

impl Error {
    pub(super) fn closed() -> Self {
        Self::Unavailable("it has been closed".into())
    }

    /// Names the database in an error from opening it.
    pub(super) fn opening(self, database: &Database) -> Self {
        match self {
            Self::Full => Self::Full,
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
            (_, "XX001" | "XX002") => Self::Damaged(message),
            // Connections, rolled-back transactions, resources, an operator's doing, the system; then
            // a standby, a session that idled too long, and a lock not granted in time.
            ("08" | "40" | "53" | "57" | "58", _) | (_, "25006" | "25P03" | "55P03") => {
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
                let message = error.message().to_owned();
                match error.try_downcast_ref::<SqliteError>() {
                    Some(_) => Self::from_sqlite(code.parse().unwrap_or(0), message),
                    None => Self::from_postgres(&code, message),
                }
            }
            E::Io(error) => error.into(),
            E::PoolClosed => Self::closed(),
            E::PoolTimedOut => Self::Unavailable("no connection could be had in time".into()),
            E::Tls(_) | E::Protocol(_) | E::WorkerCrashed => Self::Unavailable(error.to_string()),
            E::ColumnDecode { .. } => Self::Damaged(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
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
