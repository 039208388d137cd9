//! Copies of the leading digits, which a caller may take while the conversion is still running.

/// The most bytes of runs that may wait to be taken.
pub const MOST_WAITING_BYTES: usize = 8 << 20;

/// Digits that are converted, but neither checked nor proven. Only the
/// [`Outcome`](crate::Outcome) says whether they are right.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DigitRun {
    /// It changes whenever a conversion starts over, as in a retry or a verification.
    pub conversion: u64,
    /// The integer part with its sign.
    pub integer_part: String,
    /// How many digits after the point come before this run. It is even.
    pub first: u64,
    /// Two digits in every byte, the first in the high half.
    pub packed: Vec<u8>,
}

#[derive(Debug, Default)]
pub(super) struct DigitRuns {
    pub is_wanted: bool,
    pub conversion: u64,
    pub waiting: Vec<DigitRun>,
}
