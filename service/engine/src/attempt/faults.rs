//! Injected faults, for tests. `LUDOLPH_FAULT=KIND:DIGITS` hits every job of exactly that many
//! digits, and `KIND-once:DIGITS` only the first such job in the process.
//!
//! No fault is injected without the `faults` feature, which only tests turn on. None is in an
//! optimized build either, because `cargo bench` turns that feature on too.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rug::Integer;

use super::goal::Goal;

/// Injects the faults that come before the work: "panic", "stall" until cancelled, or a flipped bit
/// in the next "product".
pub fn at_start(Goal { digits, .. }: Goal) {
    assert!(
        !is_injected("panic", digits),
        "LUDOLPH_FAULT asked for a panic"
    );
    #[cfg(feature = "faults")]
    if is_injected("product", digits) {
        ludolph_arith::corrupt_next_product();
    }
    while is_injected("stall", digits) {
        ludolph_arith::poll_cancel();
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

/// Changes a digit in the middle of `packed`, if the fault is of this `kind`.
pub fn on_digits(kind: &str, goal: Goal, packed: &mut [u8]) {
    if is_injected(kind, goal.digits) {
        packed[(goal.digits / 4) as usize] ^= 0x10;
    }
}

/// Flips a high bit of a "sum" for far digits.
pub fn on_sum(digits: u64, sum: &mut Integer) {
    if is_injected("sum", digits) {
        sum.toggle_bit(180);
    }
}

fn is_injected(kind: &str, digits: u64) -> bool {
    static INJECTED: AtomicBool = AtomicBool::new(false);
    let is_named = |fault| {
        fault == format!("{kind}:{digits}")
            || (fault == format!("{kind}-once:{digits}") && !INJECTED.swap(true, Relaxed))
    };
    cfg!(all(feature = "faults", debug_assertions))
        && std::env::var("LUDOLPH_FAULT").is_ok_and(is_named)
}
