//! The handler of the signal that an inaccessible page raises.
//!
//! It takes locks, which a handler may not do in general. But it runs only for a fault on a swap's
//! page, and no code touches such a page while it holds one of those locks or is inside `malloc`.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

use libc::{SA_SIGINFO, SIGSEGV, sigaction, siginfo_t};

/// The action that was set before.
static EARLIER: OnceLock<sigaction> = OnceLock::new();

pub fn install_handler() {
    // SAFETY: all zeros are a valid action, and the handler has the type that `SA_SIGINFO` calls for.
    EARLIER.get_or_init(|| unsafe {
        let [mut ours, mut earlier]: [sigaction; 2] = std::mem::zeroed();
        ours.sa_sigaction = handle as *const () as usize;
        // It runs on the thread's own stack, since the one for signals may be too small for it. So an
        // overflow of a stack ends the process without Rust's message.
        ours.sa_flags = SA_SIGINFO;
        sigaction(SIGSEGV, &raw const ours, &raw mut earlier);
        earlier
    });
}

extern "C" fn handle(_: c_int, info: *mut siginfo_t, _: *mut c_void) {
    // SAFETY: the system passes a valid description of a fault, and `errno` is the thread's own.
    unsafe {
        let (address, errno) = ((*info).si_addr().addr(), *libc::__errno_location());
        match super::pager_of(address) {
            Some(pager) => pager.fault(address),
            // This is a real fault. It happens again on return, and the earlier action ends the process.
            None => _ = sigaction(SIGSEGV, EARLIER.wait(), std::ptr::null_mut()),
        }
        *libc::__errno_location() = errno;
    }
}
