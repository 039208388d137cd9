//! Bellard's formula, which finds bits of pi without the ones before:
//!
//! π = 2^-6 Σ (−1)^n 2^(−10n) (−2^5/(4n+1) − 1/(4n+3) + 2^8/(10n+1) − 2^6/(10n+3) − 2^2/(10n+5)
//!     − 2^2/(10n+7) + 1/(10n+9))
//!
//! `docs/proofs/far-digits.md` derives the error bound.

use std::ops::Range;

use ludolph_arith::{Fractions, bit_range, sum_fractions};
use rayon::prelude::*;
use rug::Integer;

use crate::attempt::{Attempt, Goal, Monitor, PRICES};
use crate::ball::Ball;

/// The seven fractions of a term. Each has whether it is negative, its power of two, and the m and
/// c of its denominator mn + c.
const PARTS: [(bool, i64, u64, u64); 7] = [
    (true, 5, 4, 1),
    (true, 0, 4, 3),
    (false, 8, 10, 1),
    (true, 6, 10, 3),
    (true, 2, 10, 5),
    (true, 2, 10, 7),
    (false, 0, 10, 9),
];
/// The bits that [`confirms`] compares, and those of its sum, whose error spoils 36 at most.
const COMPARED_BITS: u64 = 64;
const SUMMED_BITS: u32 = 128;
/// The values of n in one thread's task: a few milliseconds of work.
const TASK: u64 = 1 << 14;

/// The fractional part of 2^`position` · π, in units of 2^-`bits`.
#[derive(Clone, Copy, Debug)]
pub struct BbpWindow {
    pub position: i64,
    pub bits: u32,
}

impl BbpWindow {
    /// How many values of n are summed. The later ones add up to less than a unit.
    pub fn terms(self) -> u64 {
        ((self.position + i64::from(self.bits)) as u64).div_ceil(10)
    }

    /// The sum of all terms is off by fewer units than this, however it is cut into ranges.
    pub fn error(self) -> u64 {
        2 * PARTS.len() as u64 * self.terms() + 1
    }

    /// Each part of each term raises 2 to a power by squaring.
    pub fn seconds(self) -> f64 {
        let terms = self.terms() as f64;
        terms * PARTS.len() as f64 * (10.0 * terms).log2() * PRICES.bbp_squaring * 1e-9
    }

    /// The sum of `terms` modulo 2^`bits`, as a stage of `monitor`.
    pub fn sum(self, terms: Range<u64>, monitor: &Monitor) -> Integer {
        let count = terms.end - terms.start;
        monitor.start_stage(self.seconds() * count as f64 / self.terms() as f64);
        let task = |task: u64| {
            let first = terms.start + task * TASK;
            let end = terms.end.min(first + TASK);
            let sum = self.sum_alone(first..end);
            monitor.advance((end - first) as f64 / count as f64);
            sum
        };
        let tasks = (0..count.div_ceil(TASK)).into_par_iter();
        tasks.map(task).sum::<Integer>().keep_bits(self.bits)
    }

    /// Sums `terms` on the calling thread. The terms of one sign and one part make one sum of
    /// fractions.
    fn sum_alone(self, terms: Range<u64>) -> Integer {
        let mut total = Integer::new();
        for (negative, twos, m, c) in PARTS {
            for n in terms.clone().take(2) {
                let fractions = Fractions {
                    exponent: self.position + twos - 6 - 10 * n as i64,
                    exponent_step: 20,
                    denominator: m * n + c,
                    denominator_step: 2 * m,
                    count: (terms.end - n).div_ceil(2),
                };
                match negative == (n % 2 == 1) {
                    true => total += sum_fractions(fractions, self.bits),
                    false => total -= sum_fractions(fractions, self.bits),
                }
            }
        }
        total
    }
}

/// What [`confirms`] takes on one thread.
pub fn seconds(goal: Goal) -> f64 {
    let (position, bits) = (goal.bits() as i64, SUMMED_BITS);
    BbpWindow { position, bits }.seconds()
}

/// Whether the last proven bits of `pi` are the formula's, in a phase named "verification".
pub fn confirms(pi: &Ball, &Attempt { monitor, .. }: &Attempt<'_>) -> bool {
    monitor.enter("verification");
    let position = (-pi.radius().ceiling() - COMPARED_BITS as i64).max(0);
    let unknown = pi.radius().ceiling() + position + COMPARED_BITS as i64;
    let (mantissa, exponent) = pi.midpoint();
    let low = -exponent - position - COMPARED_BITS as i64;
    let found = bit_range(mantissa, low.max(0) as u64, COMPARED_BITS).to_u64_wrapping();
    let found = found.unbounded_shl((-low).max(0) as u32);
    let window = BbpWindow {
        position,
        bits: SUMMED_BITS,
    };
    let expected = window.sum(0..window.terms(), monitor) >> (SUMMED_BITS - COMPARED_BITS as u32);
    // The two may differ by the ball's radius, two truncations, and the sum's own error.
    let distance = (found.wrapping_sub(expected.to_u64_wrapping()) as i64).unsigned_abs();
    u128::from(distance) <= (1 << unknown.clamp(0, 64)) + 3
}
