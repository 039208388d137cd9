//! Swap: a heap for one job, of which only a part is in memory. The rest is in a file.
//!
//! Its blocks have ordinary addresses, so GMP and every algorithm use them unchanged. A page that
//! is not in memory is inaccessible. Touching it raises a signal, whose handler waits until the
//! `pager` has brought the page back. The arithmetic suits that as it is: its passes stream, and its
//! transform walks depth first, so each node that fits memory is finished before the next is read.
//!
//! A handler cannot fail. So after an error of the disk or a wrong checksum, pages come back
//! with a filler, and the failure is kept. The job stops at its next poll, and whoever has read its numbers must
//! ask for [`Swap::failure`] before trusting them.

mod fault;
mod file;
mod frames;
mod pager;
mod table;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io;
use std::path::Path;
use std::ptr::{NonNull, null};
use std::sync::{Arc, PoisonError, RwLock};

pub use self::file::{SwapFailure, check_folder};
use self::pager::Pager;

/// A job's swap. Its memory and its file are freed with the last clone and the last block.
#[derive(Clone, Debug)]
pub struct Swap(Arc<Handle>);

#[derive(Debug)]
struct Handle(Arc<Pager>);

/// What a swap has done with its file, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct SwapUse {
    /// The length of the file, which never shrinks.
    pub disk: u64,
    pub written: u64,
    pub read: u64,
}

/// The pagers that have a handle or a block.
static PAGERS: RwLock<Vec<Arc<Pager>>> = RwLock::new(Vec::new());

// The pager of the swap that the thread has entered, or null.
thread_local!(static ENTERED: Cell<*const Pager> = const { Cell::new(null()) });

impl Swap {
    /// A swap with up to so many bytes in memory, and in a file without a name in `folder`.
    pub fn new(folder: &Path, memory_bytes: u64, disk_bytes: u64) -> io::Result<Self> {
        fault::install_handler();
        let pager = Pager::start(folder, memory_bytes as usize, disk_bytes as usize)?;
        PAGERS
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .push(pager.clone());
        Ok(Self(Arc::new(Handle(pager))))
    }

    /// Runs `work`. The long numbers and buffers of bytes that it makes on this thread lie in the swap.
    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Leave(*const Pager);
        impl Drop for Leave {
            fn drop(&mut self) {
                ENTERED.set(self.0);
            }
        }
        let _leave = Leave(ENTERED.replace(Arc::as_ptr(&self.0.0)));
        work()
    }

    /// Why nothing that was read from it can be trusted, if that is so.
    pub fn failure(&self) -> Option<SwapFailure> {
        self.0.0.file.failure()
    }

    pub fn usage(&self) -> SwapUse {
        self.0.0.usage()
    }

    /// The bytes of all swap files of this process.
    pub fn disk_in_use() -> u64 {
        let pagers = PAGERS
            .read()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        pagers.iter().map(|pager| pager.usage().disk).sum()
    }

    pub(crate) fn memory_bytes(&self) -> u64 {
        self.0.0.memory_bytes() as u64
    }

    /// How many threads a job gets whose swap has this much memory. Each streams through many pages
    /// at once, so more would only take pages from each other.
    pub fn most_threads(memory_bytes: u64) -> usize {
        pager::most_threads(memory_bytes as usize)
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        release(&self.0, None);
    }
}

/// Frees a block, or else the handle, and ends the pager if that was the last of them.
fn release(pager: &Arc<Pager>, block: Option<(usize, usize)>) {
    if pager.release(block) {
        let mut pagers = PAGERS.write().unwrap_or_else(PoisonError::into_inner);
        pagers.retain(|other| !Arc::ptr_eq(other, pager));
    }
}

fn pager_of(address: usize) -> Option<Arc<Pager>> {
    let pagers = PAGERS.read().unwrap_or_else(PoisonError::into_inner);
    pagers.iter().find(|pager| pager.contains(address)).cloned()
}

/// A block of the swap that the thread has entered, if it has entered one.
pub(super) fn allocate(bytes: usize) -> Option<NonNull<u8>> {
    // SAFETY: `enter` borrows the swap for as long as the pointer is set.
    let pager = unsafe { ENTERED.get().as_ref() }?;
    NonNull::new(std::ptr::with_exposed_provenance_mut(
        pager.allocate(bytes)?,
    ))
}

/// Frees `block` and returns true, if it came from a swap with this size.
pub(super) fn free(block: *mut u8, bytes: usize) -> bool {
    let pager = pager_of(block.addr());
    pager
        .inspect(|pager| release(pager, Some((block.addr(), bytes))))
        .is_some()
}

/// The system's allocator, except that long buffers of bytes, such as a result's digits, go to the
/// swap. Nothing with a wider alignment does, since that may hold pointers, which damage would make wild.
struct Allocator;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

fn may_swap(bytes: usize, align: usize) -> bool {
    align == 1 && bytes >= 2 << 20
}

// SAFETY: a swap's blocks are aligned, writable and apart from all others, and each block goes back
// to the allocator that it came from.
unsafe impl GlobalAlloc for Allocator {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let block = may_swap(layout.size(), layout.align()).then(|| allocate(layout.size()));
        // SAFETY: the caller's promises are those that the system's allocator needs.
        block
            .flatten()
            .map_or_else(|| unsafe { System.alloc(layout) }, NonNull::as_ptr)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as in `alloc`. A block has as many bytes as its layout.
        unsafe {
            if !may_swap(layout.size(), layout.align()) || ENTERED.get().is_null() {
                return System.alloc_zeroed(layout);
            }
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !(may_swap(layout.size(), layout.align()) && free(block, layout.size())) {
            // SAFETY: what is no swap's came from the system.
            unsafe { System.dealloc(block, layout) }
        }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, bytes: usize) -> *mut u8 {
        let is_ours = may_swap(layout.size().max(bytes), layout.align())
            && (!ENTERED.get().is_null() || pager_of(old.addr()).is_some());
        // SAFETY: as in `alloc`. The copy stays within both blocks.
        unsafe {
            if !is_ours {
                return System.realloc(old, layout, bytes);
            }
            let new = self.alloc(Layout::from_size_align_unchecked(bytes, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(old, layout.size().min(bytes));
                self.dealloc(old, layout);
            }
            new
        }
    }
}
