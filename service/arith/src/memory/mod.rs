//! Memory for numbers and for transforms. Large blocks of both kinds come from one [`heap`], or
//! from a job's [`swap`].

mod buffer;
#[cfg(feature = "faults")]
pub mod flips;
mod heap;
mod page_map;
pub mod swap;

use std::alloc::{Layout, handle_alloc_error};
use std::ffi::c_void;
use std::ptr::NonNull;
use std::sync::Once;

use gmp_mpfr_sys::gmp;

pub use self::buffer::Buffer;
pub use self::heap::release_idle_memory;

/// Sets up the process's allocators, once. A program that calls this before it starts threads starts faster.
pub fn prepare() {
    static PREPARED: Once = Once::new();
    // SAFETY: GMP's own functions use `malloc`, and ours free any block that is not the heap's with
    // `free`, so numbers that exist already stay valid. `mallopt` takes the allocator's lock.
    PREPARED.call_once(|| unsafe {
        gmp::set_memory_functions(
            Some(allocate_limbs),
            Some(reallocate_limbs),
            Some(free_limbs),
        );
        // Left alone, glibc raises both limits as it runs, and hoards memory in every arena. It also
        // grows a new thread's arena a page at a time, with a system call for each.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        for (limit, bytes) in [
            (libc::M_MMAP_THRESHOLD, 2 << 20),
            (libc::M_TRIM_THRESHOLD, 4 << 20),
            (libc::M_TOP_PAD, 1 << 20),
        ] {
            libc::mallopt(limit, bytes);
        }
        // Each thread's arena would take 64 MiB of addresses, which `ulimit -v` counts.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        if addresses_are_limited() {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    });
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn addresses_are_limited() -> bool {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA]
        .into_iter()
        .any(|resource| {
            let mut limit = libc::rlimit {
                rlim_cur: libc::RLIM_INFINITY,
                rlim_max: libc::RLIM_INFINITY,
            };
            // SAFETY: the call writes only to `limit`.
            unsafe { libc::getrlimit(resource, &raw mut limit) };
            limit.rlim_cur != libc::RLIM_INFINITY
        })
}

/// GMP's allocation function. GMP cannot handle a failed allocation, so this aborts the process, as
/// GMP's own function would.
extern "C" fn allocate_limbs(bytes: usize) -> *mut c_void {
    // SAFETY: `malloc` has no preconditions.
    let block = heap::allocate(bytes)
        .map(|(block, _)| block)
        .or_else(|| NonNull::new(unsafe { libc::malloc(bytes.max(1)) }.cast()));
    let block = block.unwrap_or_else(|| {
        handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<u8>()))
    });
    #[cfg(feature = "faults")]
    flips::note(block.as_ptr(), bytes, true);
    block.as_ptr().cast()
}

unsafe extern "C" fn reallocate_limbs(
    old: *mut c_void,
    old_bytes: usize,
    bytes: usize,
) -> *mut c_void {
    let new = allocate_limbs(bytes);
    // SAFETY: GMP passes a live block with its size, and does not use it again.
    unsafe {
        new.cast::<u8>()
            .copy_from_nonoverlapping(old.cast(), old_bytes.min(bytes));
        free_limbs(old, old_bytes);
    }
    new
}

unsafe extern "C" fn free_limbs(block: *mut c_void, bytes: usize) {
    #[cfg(feature = "faults")]
    flips::note(block.cast(), bytes, false);
    // SAFETY: as in `reallocate_limbs`. What is not the heap's came from `malloc`.
    unsafe {
        if !heap::free(block.cast(), bytes) {
            libc::free(block);
        }
    }
}

/// Returns `malloc`'s free pages to the system.
pub fn trim_allocator() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}
