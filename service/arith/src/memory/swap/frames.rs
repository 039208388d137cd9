//! The memory of a swap: frames, which are moved to the addresses of pages and back.
//!
//! A frame is read and written at its home, where no other thread looks. Moving it copies nothing,
//! and makes a page appear all at once.

use std::ffi::c_void;
use std::io;
use std::ptr::{null_mut, with_exposed_provenance_mut};

use libc::{
    MAP_ANONYMOUS, MAP_FAILED, MAP_FIXED, MAP_NORESERVE, MAP_PRIVATE, PROT_NONE, PROT_READ,
    PROT_WRITE,
};

use crate::memory::page_map::PAGE as HUGE_PAGE;

const FLAGS: i32 = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

/// A reserved range of addresses, at first inaccessible, that starts on a huge page.
#[derive(Debug)]
pub struct Range {
    mapping: usize,
    pub start: usize,
    pub len: usize,
}

fn pointer(address: usize) -> *mut c_void {
    with_exposed_provenance_mut(address)
}

fn checked(is_done: bool) -> io::Result<()> {
    is_done.then_some(()).ok_or_else(io::Error::last_os_error)
}

impl Range {
    pub fn reserve(len: usize) -> io::Result<Self> {
        // SAFETY: a new anonymous mapping touches nothing that exists.
        let mapping = unsafe { libc::mmap(null_mut(), len + HUGE_PAGE, PROT_NONE, FLAGS, -1, 0) };
        checked(mapping != MAP_FAILED)?;
        let mapping = mapping.expose_provenance();
        Ok(Self {
            mapping,
            start: mapping.next_multiple_of(HUGE_PAGE),
            len,
        })
    }

    /// A range of `count` frames. A frame takes memory once it is touched.
    pub fn of_frames(count: usize, len: usize) -> io::Result<Self> {
        let range = Self::reserve(count * len)?;
        let advice = if len >= HUGE_PAGE {
            libc::MADV_HUGEPAGE
        } else {
            libc::MADV_NOHUGEPAGE
        };
        // SAFETY: the range is ours, and the advice changes no contents and may be refused.
        unsafe {
            libc::madvise(pointer(range.start), range.len, advice);
            protect(range.start, range.len, true)?;
        }
        Ok(range)
    }
}

impl Drop for Range {
    fn drop(&mut self) {
        // SAFETY: a pager is dropped only when none of its blocks is left.
        unsafe { libc::munmap(pointer(self.mapping), self.len + HUGE_PAGE) };
    }
}

/// Makes memory readable, and writable or not.
///
/// # Safety
/// The memory is a frame or a page of a live swap.
pub unsafe fn protect(at: usize, len: usize, is_writable: bool) -> io::Result<()> {
    let access = PROT_READ | if is_writable { PROT_WRITE } else { 0 };
    // SAFETY: a write that this forbids waits in the handler until it is allowed.
    checked(unsafe { libc::mprotect(pointer(at), len, access) } == 0)
}

/// The source stays reserved, so that no other mapping can take its place.
unsafe fn relocate(from: usize, to: usize, len: usize) -> io::Result<()> {
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED | libc::MREMAP_DONTUNMAP;
    // SAFETY: the callers own both places.
    checked(unsafe { libc::mremap(pointer(from), len, len, flags, pointer(to)) } != MAP_FAILED)
}

/// Moves a frame from its `home` to a `page`.
///
/// # Safety
/// Both belong to one live swap. The frame is at home and not in use, and the page has none.
pub unsafe fn show(home: usize, page: usize, len: usize, is_writable: bool) -> io::Result<()> {
    // SAFETY: as the caller promises.
    unsafe {
        if !is_writable {
            protect(home, len, false)?;
        }
        relocate(home, page, len)
    }
}

/// Moves the frame of a `page` to its `home`, and leaves the page inaccessible.
///
/// # Safety
/// Both belong to one live swap, and the page has that frame.
pub unsafe fn hide(page: usize, home: usize, len: usize) -> io::Result<()> {
    // SAFETY: as the caller promises. Whoever touches the page from now on waits in the handler.
    unsafe {
        checked(libc::mprotect(pointer(page), len, PROT_NONE) == 0)?;
        relocate(page, home, len)?;
        // A new mapping merges with its neighbours, and a process may have only so many.
        checked(libc::mmap(pointer(page), len, PROT_NONE, FLAGS | MAP_FIXED, -1, 0) != MAP_FAILED)?;
        protect(home, len, true)
    }
}

/// Fails unless the system can move frames, which Linux can from version 5.7 on.
pub fn check_kernel() -> io::Result<()> {
    const LEN: usize = 1 << 16;
    let (home, page) = (Range::of_frames(1, LEN)?, Range::reserve(LEN)?);
    // SAFETY: both ranges are new.
    let moved = unsafe { show(home.start, page.start, LEN, true) };
    moved.map_err(|error| io::Error::other(format!("swap needs Linux 5.7 or later: {error}")))
}
