//! For tests: flips one bit of one of a thread's live numbers, at a chosen moment.
//!
//! The clock counts the bytes that GMP's integers take and give back, so a run can be repeated.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Shorter blocks are never flipped, because they hold a request's own fractions, which nothing
/// checks.
const LEAST_BYTES: usize = 32;

/// One flip, to be given to [`flip_a_bit`](crate::flip_a_bit).
#[derive(Clone, Debug, Default)]
pub struct Flip {
    /// The flip comes as soon as the clock has reached this, and a number is live.
    pub moment: u64,
    /// Random words that choose the number, and its bit.
    pub dice: [usize; 2],
    pub clock: Arc<AtomicU64>,
}

struct Watch {
    flip: Flip,
    live: Vec<(*mut u8, usize)>,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

/// # Safety
/// No other thread may use or free a number that this one makes from now on, while this one lives.
pub unsafe fn watch(flip: Flip) {
    let live = Vec::new();
    WATCH.set(Some(Watch { flip, live }));
}

/// Half the time every number is as likely as another, and half the time every byte.
fn choose(live: &[(*mut u8, usize)], die: usize) -> (*mut u8, usize) {
    let weight = |bytes: usize| if die.is_multiple_of(2) { 1 } else { bytes };
    let ends = live.iter().scan(0, |end, &(_, bytes)| {
        *end += weight(bytes);
        Some(*end)
    });
    let ends: Vec<usize> = ends.collect();
    let place = die / 2 % ends[live.len() - 1];
    live[ends.partition_point(|&end| end <= place)]
}

/// Takes note of a block that was just allocated, if `is_new`, or else is about to be freed.
pub fn note(block: *mut u8, bytes: usize, is_new: bool) {
    // A thread that is ending has no watch.
    let _ = WATCH.try_with(|watch| {
        let mut watch = watch.borrow_mut();
        let Some(Watch { flip, live }) = &mut *watch else {
            return;
        };
        live.retain(|&(other, _)| other != block);
        if flip.clock.fetch_add(bytes as u64, Relaxed) >= flip.moment && !live.is_empty() {
            let (victim, bytes) = choose(live, flip.dice[0]);
            let bit = flip.dice[1] % (8 * bytes);
            // SAFETY: the block is live, and this thread's alone. Corrupting the number in it is
            // intended.
            unsafe { *victim.add(bit / 8) ^= 1 << (bit % 8) };
            *watch = None;
        } else if is_new && bytes >= LEAST_BYTES {
            live.push((block, bytes));
        }
    });
}
