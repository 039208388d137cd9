//! The Chudnovskys' series (1988):
//!
//! 426880·√10005 / π = Σ (−1)^k (6k)! (13591409 + 545140134k) / ((3k)! k!³ 640320^3k)

use ludolph_arith::Term;

use super::reciprocal::ReciprocalSeries;
use crate::attempt::Goal;
use crate::ball::Ball;
use crate::series::WordSeries;

/// Just below log₂(640320³/1728), the least that a term gains.
const BITS_PER_TERM: f64 = 47.110_413;

pub const SERIES: ReciprocalSeries = ReciprocalSeries {
    c: |precision| Ball::new(426_880u64.pow(2) * 10_005, precision),
    series: WordSeries {
        term,
        alternating: true,
        degree: 3,
        // 3 divides the slopes of 6k + 1 and 6k + 5.
        pairs: |prime| if prime == 3 { 1 } else { 3 },
    },
    terms,
    // The alternating series bound.
    rest: |next| next,
    numbers: 4.9,
};

/// 640320³/24 is 2^15 · 10005³/3. All three factors fit up to k = 10^9, past the largest job.
pub fn term(k: u64) -> Term {
    let k = u128::from(k);
    Term {
        a: 13_591_409 + 545_140_134 * k,
        p: (6 * k + 1) * (2 * k + 1) * (6 * k + 5),
        q: (k * k * k * (10_005u128.pow(3) / 3)).max(1),
        twos: if k == 0 { 0 } else { 15 },
    }
}

/// After n terms the error is below 2^(−47.11n) · √n · 16, and √n < 2^16.
fn terms(goal: Goal) -> u64 {
    ((goal.bits() + 20) as f64 / BITS_PER_TERM).ceil() as u64
}
