//! Scratch memory for transforms.
//!
//! Large buffers are mapped on huge pages and kept for the next product, since the system would
//! otherwise clear them again each time. A job's pool never holds more than the job has had in use
//! at once, and ends with the job.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::context;

const HUGE_PAGE: usize = 2 << 20;

/// Words whose values mean nothing until they are written, aligned for any vector.
pub struct Buffer(Option<Block>);

impl Buffer {
    pub fn new(words: usize) -> Self {
        Self(Some(match 8 * words < HUGE_PAGE {
            true => Block::new(words),
            false => context::with_pool(|pool| pool.take(words)),
        }))
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if let Some(block) = self.0.take_if(|block| block.layout.size() >= HUGE_PAGE) {
            context::with_pool(|pool| pool.put(block));
        }
    }
}

impl Deref for Buffer {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        // SAFETY: the block is this buffer's alone.
        self.0
            .as_ref()
            .map_or(&[], |block| unsafe { block.words.as_ref() })
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as in `deref`.
        self.0
            .as_mut()
            .map_or(&mut [], |block| unsafe { block.words.as_mut() })
    }
}

struct Block {
    words: NonNull<[u64]>,
    layout: Layout,
}

// SAFETY: a block owns its words, like a box.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Block {
    fn new(words: usize) -> Self {
        let bytes = 8 * words.max(1);
        let alignment = if bytes < HUGE_PAGE { 64 } else { HUGE_PAGE };
        let layout = Layout::from_size_align(bytes, alignment).expect("a plan's size is valid");
        // SAFETY: the size is not zero.
        let start =
            NonNull::new(unsafe { alloc(layout) }).unwrap_or_else(|| handle_alloc_error(layout));
        let words = NonNull::slice_from_raw_parts(start.cast(), words);
        advise_huge_pages(words.as_ptr());
        Self { words, layout }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: `new` allocated these words with this layout.
        unsafe { dealloc(self.words.as_ptr().cast(), self.layout) }
    }
}

#[derive(Default)]
pub struct Pool(Mutex<Stock>);

#[derive(Default)]
struct Stock {
    /// Longest unused first.
    idle: Vec<Block>,
    in_use: usize,
    most_in_use: usize,
}

impl Pool {
    fn stock(&self) -> MutexGuard<'_, Stock> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, words: usize) -> Block {
        let mut stock = self.stock();
        stock.in_use += words;
        stock.most_in_use = stock.most_in_use.max(stock.in_use);
        if let Some(i) = stock
            .idle
            .iter()
            .rposition(|block| block.words.len() == words)
        {
            return stock.idle.remove(i);
        }
        let room = stock.most_in_use - stock.in_use;
        while stock
            .idle
            .iter()
            .map(|block| block.words.len())
            .sum::<usize>()
            > room
        {
            stock.idle.remove(0);
        }
        Block::new(words)
    }

    fn put(&self, block: Block) {
        let mut stock = self.stock();
        stock.in_use = stock.in_use.saturating_sub(block.words.len());
        stock.idle.push(block);
    }

    /// Frees the idle buffers.
    pub fn release(&self) {
        let mut stock = self.stock();
        stock.idle.clear();
        stock.most_in_use = stock.in_use;
    }
}

/// Asks for huge pages under `words`, which saves most page faults and TLB misses.
pub fn advise_huge_pages(words: *const [u64]) {
    #[cfg(target_os = "linux")]
    if 8 * words.len() >= HUGE_PAGE {
        // Whole pages are advised, so that the mapping stays in one piece and can be resized.
        let start = words.addr() / 4096 * 4096;
        let len = (words.addr() + 8 * words.len() + 8).next_multiple_of(4096) - start;
        // SAFETY: the advice changes no contents, and a refusal is harmless.
        unsafe {
            libc::madvise(
                words.cast::<libc::c_void>().with_addr(start).cast_mut(),
                len,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

/// Makes glibc map large numbers on their own, so that freeing one returns its memory at once, and
/// keep a little for small ones. Left alone, it raises both limits as it runs and hoards memory.
pub fn tune_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `mallopt` takes the allocator's lock, and these values are within its limits.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, HUGE_PAGE as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * HUGE_PAGE as i32);
    }
}

/// Returns the allocator's free pages to the system.
pub fn trim_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
