//! The heap of large blocks: one reserved range of addresses, on huge pages.
//!
//! A general allocator either returns large blocks to the system, which must then clear them again
//! (a sixth of a job's time), or keeps them by size, which raises the peak. This heap reuses freed
//! pages for blocks of any size, and gives up idle pages only to keep near the most that it has needed.

use std::ptr::{NonNull, null_mut};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use super::page_map::{PAGE, PageMap};
use super::swap;

/// Smaller blocks are left to `malloc`, which serves them from a thread's own cache.
pub const LEAST_BYTES: usize = 64 << 10;
/// The size of the reserved range of addresses. Memory is committed only as it is touched.
const RESERVED_BYTES: usize = 1 << 40;

struct Heap {
    /// The exposed address of the first page.
    base: usize,
    page_map: Mutex<PageMap>,
}

/// `None` if the system will not reserve so much. Every block is then left to `malloc`.
static HEAP: LazyLock<Option<Heap>> = LazyLock::new(|| {
    if !cfg!(target_os = "linux") {
        return None;
    }
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    let len = RESERVED_BYTES + PAGE;
    // SAFETY: a new anonymous mapping touches nothing that exists.
    let start = unsafe {
        libc::mmap(
            null_mut(),
            len,
            libc::PROT_READ | libc::PROT_WRITE,
            flags,
            -1,
            0,
        )
    };
    (start != libc::MAP_FAILED).then(|| {
        #[cfg(target_os = "linux")]
        // SAFETY: the advice is for our own mapping, changes no contents, and may be refused.
        unsafe {
            // The page map counts in huge pages of 2 MiB. Over larger base pages, as on some ARM
            // systems, a huge page has 32 or 512 MiB, and touching one byte would commit all of it.
            let advice = match libc::sysconf(libc::_SC_PAGESIZE) {
                4096 => libc::MADV_HUGEPAGE,
                _ => libc::MADV_NOHUGEPAGE,
            };
            libc::madvise(start, len, advice);
            // A core dump would otherwise walk the whole reservation.
            libc::madvise(start, len, libc::MADV_DONTDUMP);
        }
        let base = start.expose_provenance().next_multiple_of(PAGE);
        Heap {
            base,
            page_map: Mutex::new(PageMap::new(RESERVED_BYTES)),
        }
    })
});

impl Heap {
    fn page_map(&self) -> MutexGuard<'_, PageMap> {
        self.page_map.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns an idle page to the system. The page map must be locked, so that no block is placed
    /// on the page meanwhile.
    fn release(&self, page: usize) {
        let start = std::ptr::with_exposed_provenance_mut(self.base + page * PAGE);
        // SAFETY: no block lies on an idle page.
        unsafe { libc::madvise(start, PAGE, libc::MADV_DONTNEED) };
    }
}

/// Rounds up to an odd number of cache lines. Blocks then start on cache lines, and blocks of equal
/// size fall into different cache sets.
fn padded(bytes: usize) -> usize {
    (bytes.div_ceil(64) | 1) * 64
}

/// A block that is aligned for any vector, or `None` if it is too small. It comes from the swap
/// that the thread has entered, if any. The flag says whether it is at least a page long, and lies
/// on pages that the system has yet to clear.
pub fn allocate(bytes: usize) -> Option<(NonNull<u8>, bool)> {
    (bytes >= LEAST_BYTES).then_some(())?;
    if let Some(block) = swap::allocate(padded(bytes)) {
        return Some((block, false));
    }
    let heap = HEAP.as_ref()?;
    let (mut page_map, len) = (heap.page_map(), padded(bytes));
    let is_fresh = bytes >= PAGE && page_map.is_fresh(len);
    let offset = page_map.allocate(len, |page| heap.release(page))?;
    let start = NonNull::new(std::ptr::with_exposed_provenance_mut(heap.base + offset))?;
    Some((start, is_fresh))
}

/// Frees `block` and returns true, if it came from [`allocate`].
///
/// # Safety
/// `block` is a live allocation of `bytes` bytes. If it is freed, it must not be used again.
pub unsafe fn free(block: *mut u8, bytes: usize) -> bool {
    if bytes < LEAST_BYTES {
        return false;
    }
    match HEAP
        .as_ref()
        .map(|heap| (heap, block.addr().wrapping_sub(heap.base)))
    {
        Some((heap, offset @ ..RESERVED_BYTES)) => {
            heap.page_map().free(offset, padded(bytes));
            true
        }
        _ => swap::free(block, padded(bytes)),
    }
}

/// Returns pages that no number or product is using to the system: `bytes` of them, or all there are.
pub fn release_idle_memory(bytes: usize) {
    if let Some(heap) = &*HEAP {
        heap.page_map()
            .purge(bytes.div_ceil(PAGE), |page| heap.release(page));
    }
}
