//! Fast multiplication, division and roots on the limbs of rug's integers.
//!
//! This crate is a part of Ludolph and offers no API to others: anything in it may change. It is the
//! only place in Ludolph with `unsafe` code.

#![allow(unsafe_code)]

mod check;
mod context;
mod cores;
mod exact;
mod fft;
mod kernel;
mod limbs;
mod linear;
mod memory;
mod newton;
mod ntt;
mod product;
mod sealed;
mod sharing;
mod short_division;
mod simd;
#[cfg(test)]
mod tests;
mod transform;
mod wrapped;

use rug::Integer;

pub use crate::check::{Fingerprint, Residue};
pub use crate::context::{
    Settings, StopReason, checked_a_product, poll_cancel, run, run_on_one_thread, stop,
};
#[cfg(feature = "faults")]
pub use crate::context::{corrupt_next_product, flip_a_bit};
pub use crate::cores::{Cores, thread_time};
pub use crate::exact::{Divider, OddDivisor};
pub use crate::kernel::Kernel;
pub use crate::kernel::decimal::{Expansion, GROUP_DIGITS, fraction_bits};
pub use crate::kernel::fractions::Fractions;
pub use crate::kernel::terms::{MAX_RUN_TERMS, RunSum, Term};
pub use crate::limbs::{bit_len, twos};
pub use crate::linear::{bit_range, shifted, shifted_sum, sum};
#[cfg(feature = "faults")]
pub use crate::memory::flips::Flip;
pub use crate::memory::swap::{Swap, SwapFailure, SwapUse, check_folder as check_swap_folder};
pub use crate::memory::{prepare as prepare_allocators, release_idle_memory};
pub use crate::newton::{quotient, sqrt};
pub use crate::product::{Factor, Middle, mul, mul_high, pow};
pub use crate::sealed::Sealed;
pub use crate::sharing::{
    alone, beside, beside_if_idle, fills_threads, has_idle_threads, join, join_by, map_by,
    side_by_side,
};

/// How many small problems [`sum_runs`] and [`expand_fractions`] solve side by side.
pub const BATCH: usize = simd::MAX_LANES;

/// Cuts `terms` into [`BATCH`] equal runs, each of an even number of terms up to
/// [`MAX_RUN_TERMS`], and sums each. If `alternating`, every p counts as negative, and the terms
/// must not grow in size.
pub fn sum_runs(terms: &[Term], alternating: bool) -> Vec<RunSum> {
    let len = terms.len() / BATCH;
    assert!(terms.len().is_multiple_of(2 * BATCH) && (2..=MAX_RUN_TERMS).contains(&len));
    assert!(terms.iter().all(|term| term.twos <= 28));
    poll_cancel();
    context::kernel().loops.sum_runs(terms, len, alternating)
}

/// The most groups for which [`expand_fractions`] beats halving the fractions by products.
pub fn most_leaf_groups() -> u64 {
    context::kernel().leaf_groups
}

/// The first `groups` groups of decimals of [`BATCH`] fractions of [`fraction_bits`] bits.
pub fn expand_fractions(fractions: &[Integer], groups: usize) -> Vec<Expansion> {
    assert!(fractions.len() == BATCH);
    poll_cancel();
    context::kernel().loops.expand(fractions, groups)
}

/// The fractional part of the sum, in units of 2^-`bits`. It is off by less than a unit for each
/// term and one more, modulo 2^`bits`.
pub fn sum_fractions(fractions: Fractions, bits: u32) -> Integer {
    let rise =
        u128::from(fractions.count.saturating_sub(1)) * u128::from(fractions.denominator_step);
    assert!(u128::from(fractions.denominator) + rise < 1 << 48 && fractions.count < 1 << 32);
    assert!(
        fractions.denominator % 2 == 1 && fractions.denominator_step.is_multiple_of(2) && bits > 0
    );
    poll_cancel();
    match context::kernel().doubles {
        Some(loops) => loops.sum_fractions(fractions, bits),
        None => kernel::fractions::sum_in_words(fractions, bits),
    }
}
