//! Disk space that is kept in a file beside the database, for when another program has filled the disk.
//!
//! Opening a database takes space, and so does deleting from it. The reserve is lent to those alone,
//! and what they leave is taken back. Other writes are refused unless there is room beside a whole reserve.
//! A user's quota is not covered: SQLite reports it as a failing disk.

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::{FallocateFlags, fallocate, statvfs};

/// More than the log holds before it is moved into the database.
const BYTES: u64 = 8 << 20;
/// On a small disk, the reserve takes at most this part.
const SHARE: u64 = 8;

#[derive(Clone)]
pub struct Reserve(Option<PathBuf>);

/// The reserve's space is free until this is dropped.
pub struct Lent {
    reserve: Reserve,
    /// Has a shared lock, so that no process takes the space back meanwhile.
    file: Option<File>,
}

/// In bytes.
pub struct Space {
    pub free: u64,
    pub held: u64,
    pub whole: u64,
}

impl Reserve {
    pub fn beside(database: &Path) -> Self {
        Self(Some(super::file::beside(database, "-reserve")))
    }

    /// For a database that is only read.
    pub fn none() -> Self {
        Self(None)
    }

    /// None on a file system that gives no sizes.
    pub fn space(&self) -> Option<Space> {
        let path = self.0.as_ref()?;
        let disk = statvfs(path.parent()?).ok()?;
        (disk.f_blocks > 0).then(|| Space {
            free: disk.f_bavail.saturating_mul(disk.f_frsize),
            held: fs::metadata(path).map_or(0, |file| file.blocks() * 512),
            whole: BYTES.min(disk.f_blocks.saturating_mul(disk.f_frsize) / SHARE),
        })
    }

    /// Takes as much of the missing space as there is. A database works without a reserve, so no failure matters.
    pub fn fill(&self) {
        if let Some(space) = self.space().filter(|space| space.held < space.whole)
            && let Some(path) = &self.0
            && let Ok(file) = (File::options().append(true).create(true).mode(0o600)).open(path)
            && file.try_lock().is_ok()
        {
            let bytes = space.whole.min(space.held + space.free);
            let _ = fallocate(&file, FallocateFlags::empty(), 0, bytes);
        }
    }

    /// Frees the reserve, unless as much is free without it.
    pub fn lend(&self) -> Lent {
        let needed = self.space().is_some_and(|space| space.free < space.whole);
        let path = self.0.as_ref().filter(|_| needed);
        let file = path.and_then(|path| File::options().write(true).open(path).ok());
        let free = |file: &File| file.lock_shared().and_then(|()| file.set_len(0)).is_ok();
        Lent {
            reserve: self.clone(),
            file: file.filter(free),
        }
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        if self.file.take().is_some() {
            self.reserve.fill();
        }
    }
}
