//! A swap's file. It has no name, so nothing is left of it however the process ends, and it
//! bypasses the page cache, which would count against a container's memory.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::OnceLock;

/// The types of tmpfs, ramfs and hugetlbfs.
const IN_MEMORY: [u32; 3] = [0x0102_1994, 0x8584_58f6, 0x9584_58f6];

/// What a lost page holds until its job stops. Such limbs end every carry and suit any division,
/// and such bytes are digits in decimal and in hexadecimal. So no code crashes on them.
const FILLER: u8 = 0x88;

/// Why a swap has lost pages.
#[derive(Clone, Debug)]
pub enum SwapFailure {
    /// A page did not come back as it was written.
    Damage,
    /// The file could not be read or written, for this cause.
    Disk(String),
}

/// Slots of one length, each for a page.
#[derive(Debug)]
pub struct SwapFile {
    file: File,
    failure: OnceLock<SwapFailure>,
}

impl SwapFile {
    pub fn create(folder: &Path) -> io::Result<Self> {
        let file = tempfile::tempfile_in(folder)?;
        // SAFETY: the descriptor is open, and the call touches no memory.
        if unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETFL, libc::O_DIRECT) } != 0 {
            return Err(io::Error::other("it allows no direct I/O"));
        }
        Ok(Self {
            file,
            failure: OnceLock::new(),
        })
    }

    /// Returns the page's checksum.
    pub fn write(&self, slot: usize, page: &[u8]) -> u32 {
        self.attempt(|| self.file.write_all_at(page, (slot * page.len()) as u64));
        crc32fast::hash(page)
    }

    pub fn read(&self, slot: usize, checksum: u32, page: &mut [u8]) {
        let offset = (slot * page.len()) as u64;
        self.attempt(|| self.file.read_exact_at(page, offset));
        if crc32fast::hash(page) != checksum {
            self.fail(SwapFailure::Damage);
            page.fill(FILLER);
        }
    }

    fn attempt(&self, transfer: impl FnOnce() -> io::Result<()>) {
        match self.failure.get().map_or_else(transfer, |_| Ok(())) {
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                self.fail(SwapFailure::Damage)
            }
            Err(error) => self.fail(SwapFailure::Disk(error.to_string())),
        }
    }

    /// Keeps the first failure, and frees the disk, which may be needed to record it.
    pub fn fail(&self, failure: SwapFailure) {
        if self.failure.set(failure).is_ok() {
            _ = self.file.set_len(0);
        }
    }

    pub fn failure(&self) -> Option<SwapFailure> {
        self.failure.get().cloned()
    }
}

/// The bytes that are free in `folder`, or why it cannot hold a swap.
pub fn check_folder(folder: &Path) -> io::Result<u64> {
    let file = tempfile::tempfile_in(folder)?;
    // SAFETY: all zeros are a valid `statfs`, and the call writes only to that.
    let status = unsafe {
        let mut status: libc::statfs = std::mem::zeroed();
        (libc::fstatfs(file.as_raw_fd(), &raw mut status) == 0).then_some(status)
    };
    let status = status.ok_or_else(io::Error::last_os_error)?;
    if IN_MEMORY.contains(&(status.f_type as u32)) {
        return Err(io::Error::other("it lies in memory, and swap needs a disk"));
    }
    SwapFile::create(folder)?;
    super::frames::check_kernel()?;
    Ok(status.f_bavail * status.f_bsize as u64)
}
