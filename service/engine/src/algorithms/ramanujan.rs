//! Ramanujan's series (1914):
//!
//! 9801 / (√8·π) = Σ (4k)! (1103 + 26390k) / (k!⁴ 396^4k)

use std::sync::Arc;

use ludolph_arith::Term;

use super::{Algorithm, Offer};
use crate::ball::{Ball, Precision};
use crate::driver::Method;
use crate::driver::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::series::{self, Narrow, Part, Partial, Ratio, Reducible};

pub static ALGORITHM: Algorithm = Algorithm {
    name: "ramanujan",
    aliases: &[],
    description: "Ramanujan's series for 1/π (1914), with 1103 + 26390k, by binary splitting.",
    convergence: "7.98 digits a term",
    offer: Offer::Pi(|| Arc::new(Ramanujan)),
};

/// Just below log₂ 99⁴, the least that a term gains in the long run.
const BITS_PER_TERM: f64 = 26.517_426;

#[derive(Debug)]
struct Ramanujan;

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

/// 9801/√8.
fn constant(precision: Precision) -> Ball {
    (Ball::new(9801 * 9801, precision) >> 3).sqrt()
}

impl Method for Ramanujan {
    fn cost(&self, goal: Goal) -> Cost {
        let (terms, product) = (terms(goal), product_seconds(goal.precision()));
        let series = series::seconds(terms, 3.0 * (terms as f64).log2() + 28.0);
        let phases = vec![
            ("series", series),
            ("division", 2.3 * product),
            ("root", 3.3 * product),
        ];
        Cost {
            phases,
            numbers: 11.0,
            scratch: 4.5,
            parallel: 0.96,
            slow: false,
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let precision = attempt.goal.precision();
        let rough_constant = constant(ROW_PRECISION);
        // The geometric bound: each term is below 2^-21 of the last, and all are positive.
        let approximate = |partials: &[Partial]| {
            let Partial { sum, next, .. } = &partials[0];
            let (value, rest) = (&rough_constant / sum, next.upper() + (next.upper() >> 20));
            Approximation {
                error: value.upper() * rest / sum.lower(),
                upper: None,
                value,
            }
        };

        attempt.phase("series");
        let (alternating, terms) = (false, terms(attempt.goal));
        let series = &Reducible {
            series: Narrow { alternating, term },
            pairs: |_| 3,
        };
        let (mut sums, error) =
            series::sum(attempt, &[Part { series, terms }], precision, &approximate);
        attempt.phase("division");
        let reciprocal = sums.pop().map(|Ratio { t, q }| q / t);
        attempt.phase("root");
        (reciprocal.expect("one sum for each part") * constant(precision)).widened(error)
    }
}
