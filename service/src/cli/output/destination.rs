//! Where an output's path leads, and the files that no output may replace.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};

use crate::cli::UsageError;
use crate::store::Database;

/// The files beside a database have its name and one of these. All but the last are SQLite's own.
const SUFFIXES: [&str; 4] = ["-wal", "-shm", "-journal", "-reserve"];
/// Linux follows at most this many symbolic links in a row.
const MAX_LINKS: usize = 40;

/// Follows symbolic links to their end, where there may be no file yet.
pub fn resolve(path: &Path) -> std::io::Result<PathBuf> {
    std::path::absolute(links(path).last().unwrap_or_default())
}

/// Refuses a database, and every file beside one. This process must have no database open, since closing
/// a file that it has looked into would drop SQLite's locks on that file.
pub fn refuse_database(path: &Path) -> anyhow::Result<()> {
    ensure!(
        !is_database(path),
        UsageError(format!(
            "{} is a Ludolph database: write the digits to another file",
            path.display()
        ))
    );
    refuse_beside_database(path)
}

/// Refuses the names that a database keeps for its log and the like, whether or not those files exist now.
fn refuse_beside_database(path: &Path) -> anyhow::Result<()> {
    for link in links(path) {
        let name = link.as_os_str().as_bytes();
        let stem = SUFFIXES
            .iter()
            .find_map(|suffix| name.strip_suffix(suffix.as_bytes()));
        let database = stem.map(|stem| Path::new(OsStr::from_bytes(stem)));
        if let Some(database) = database.filter(|database| is_database(database)) {
            bail!(UsageError(format!(
                "{} belongs to the Ludolph database {}: name another file",
                path.display(),
                database.display()
            )));
        }
    }
    Ok(())
}

/// A `-reserve` file beside it also marks a database, whose header may be damaged or unreadable to this user.
fn is_database(path: &Path) -> bool {
    let mut reserve = resolve(path).unwrap_or_default().into_os_string();
    reserve.push("-reserve");
    Database::is_at(path) || (path.is_file() && Path::new(&reserve).is_file())
}

/// The path itself, and then what each link names.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS + 1)
}
