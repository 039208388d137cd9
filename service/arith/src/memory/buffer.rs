//! The rows of transforms.

use std::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use super::heap;
use super::page_map::PAGE;

/// Words whose values mean nothing until they are written, aligned for any vector.
pub struct Buffer {
    words: NonNull<[u64]>,
    /// Whether the system has yet to clear some of its pages.
    is_fresh: bool,
}

// SAFETY: a buffer owns its words, like a box.
unsafe impl Send for Buffer {}
// SAFETY: as above.
unsafe impl Sync for Buffer {}

/// The rows of one product and of a kept transform, for the most primes.
const MOST_SPARES: usize = 21;

/// A thread's freed rows that are too small for the heap, kept for reuse. Each has room for any
/// such row. An aligned `malloc` for every row would cost 3% of a job's time, and a reused row is
/// still in the cache.
struct Spares(Vec<NonNull<u8>>);

thread_local!(static SPARES: RefCell<Spares> = const { RefCell::new(Spares(Vec::new())) });

const SPARE_WORDS: usize = heap::LEAST_BYTES / 8 - 1;

fn layout(words: usize) -> Layout {
    Layout::from_size_align(8 * words.max(SPARE_WORDS), 64).expect("a plan's size is valid")
}

impl Buffer {
    pub fn new(words: usize) -> Self {
        let layout = layout(words);
        let reused = match words <= SPARE_WORDS {
            true => SPARES
                .with_borrow_mut(|spares| spares.0.pop())
                .map(|start| (start, false)),
            false => heap::allocate(layout.size()),
        };
        let (start, is_fresh) = reused.unwrap_or_else(|| {
            // SAFETY: the size is not zero.
            let start = NonNull::new(unsafe { alloc(layout) });
            (start.unwrap_or_else(|| handle_alloc_error(layout)), false)
        });
        let words = NonNull::slice_from_raw_parts(start.cast(), words);
        Self { words, is_fresh }
    }

    /// A word on each page, if the system has yet to clear some. It does so at the first write.
    pub fn fresh_pages(&mut self) -> impl Iterator<Item = &mut u64> {
        let len = if self.is_fresh { self.len() } else { 0 };
        self[..len].iter_mut().step_by(PAGE / 8)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let (start, layout) = (self.words.cast::<u8>(), layout(self.words.len()));
        let keep =
            |Spares(spares): &mut Spares| (spares.len() < MOST_SPARES).then(|| spares.push(start));
        if self.words.len() <= SPARE_WORDS && SPARES.with_borrow_mut(keep).is_some() {
            return;
        }
        // SAFETY: the block came from one of the two, with this layout.
        unsafe {
            if !heap::free(start.as_ptr(), layout.size()) {
                dealloc(start.as_ptr(), layout);
            }
        }
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        for start in &self.0 {
            // SAFETY: each came from `alloc` with this layout, and no buffer has it.
            unsafe { dealloc(start.as_ptr(), layout(SPARE_WORDS)) };
        }
    }
}

impl Deref for Buffer {
    type Target = [u64];

    fn deref(&self) -> &[u64] {
        // SAFETY: the words are this buffer's alone.
        unsafe { self.words.as_ref() }
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u64] {
        // SAFETY: as in `deref`.
        unsafe { self.words.as_mut() }
    }
}
