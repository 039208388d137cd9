//! Ramanujan's series (1914):
//!
//! 9801 / (√8·π) = Σ (4k)! (1103 + 26390k) / (k!⁴ 396^4k)

use ludolph_arith::Term;

use super::reciprocal::ReciprocalSeries;
use crate::attempt::Goal;
use crate::ball::Ball;
use crate::series::WordSeries;

/// Just below log₂ 99⁴, the least that a term gains in the long run.
const BITS_PER_TERM: f64 = 26.517_426;

pub const SERIES: ReciprocalSeries = ReciprocalSeries {
    c: |precision| Ball::new(9801 * 9801, precision) >> 3,
    series: WordSeries {
        term,
        alternating: false,
        degree: 3,
        pairs: |_| 3,
    },
    terms,
    // The geometric bound: each term is below 2^-21 of the last.
    rest: |next| next + (next >> 20),
    numbers: 6.5,
};

/// 396⁴/8 is 2^5 · 99⁴. All three factors fit up to k = 10^10, past the largest job.
pub fn term(k: u64) -> Term {
    let k = u128::from(k);
    Term {
        a: 1103 + 26_390 * k,
        p: (4 * k + 1) * (2 * k + 1) * (4 * k + 3),
        q: (k * k * k * 99u128.pow(4)).max(1),
        twos: if k == 0 { 0 } else { 5 },
    }
}

/// After n terms the error is below 16 · 99^(−4n).
fn terms(goal: Goal) -> u64 {
    ((goal.bits() + 4) as f64 / BITS_PER_TERM).ceil() as u64
}
