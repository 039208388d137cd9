//! Opening a SQLite file: whether it is ours, how a new one is made, and who may read it.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{ErrorKind, Read};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use sqlx::ConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;

use super::writer::BUSY_TIMEOUT;
use crate::store::error::{Error, Result};

/// Marks the file as ours, in its header.
const APPLICATION_ID: [u8; 4] = *b"Ludo";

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
pub fn exclusive(options: SqliteConnectOptions) -> SqliteConnectOptions {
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

/// Creates an empty file and the folders above it, for their owner alone. What exists keeps its mode.
///
/// No connection may be open yet, for the reason that [`is_blank`] gives.
pub fn create(path: &Path) -> Result<()> {
    let folder = path.parent().unwrap_or(path);
    (DirBuilder::new().recursive(true).mode(0o700).create(folder))
        .and_then(|()| {
            File::options()
                .append(true)
                .create(true)
                .mode(0o600)
                .open(path)
        })
        .map(drop)
        .map_err(|error| match error.kind() {
            ErrorKind::StorageFull | ErrorKind::QuotaExceeded => Error::Full,
            _ => Error::Unsuitable(error.to_string()),
        })
}

/// Takes from group and others all access to a database's files, which older versions left to the umask.
/// SQLite gives each log and index that it creates the mode of the database.
pub fn make_private(database: &Path) {
    for suffix in ["", "-wal", "-shm", "-journal", "-reserve"] {
        restrict(&beside(database, suffix));
    }
}

/// Takes from group and others all access to a file or folder, if it exists.
pub fn restrict(path: &Path) {
    let mode = fs::metadata(path).map_or(0, |found| found.permissions().mode());
    if mode & 0o077 != 0
        && let Err(error) = fs::set_permissions(path, Permissions::from_mode(mode & 0o700))
    {
        tracing::warn!(%error, "other users have access to {}", path.display());
    }
}
