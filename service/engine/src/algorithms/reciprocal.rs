//! What Ramanujan's series and the Chudnovskys' share: each sums to a square root over pi.

use ludolph_arith::Term;

use crate::ball::{Ball, Mag, Precision};
use crate::driver::Method;
use crate::driver::attempt::{Approximation, Attempt, ROW_PRECISION};
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::series::{self, Narrow, Part, Partial, Ratio, Reducible};

/// A series whose sum is `constant`/π, and whose q(k) is a multiple of k³.
#[derive(Clone, Copy, Debug)]
pub struct ReciprocalSeries {
    pub constant: fn(Precision) -> Ball,
    pub term: fn(u64) -> Term,
    pub alternating: bool,
    /// See [`Reducible`].
    pub pairs: fn(u64) -> u64,
    /// How many terms reach a goal.
    pub terms: fn(Goal) -> u64,
    /// A bound on all later terms together, from the size of the first of them.
    pub rest: fn(Mag) -> Mag,
    /// For the cost: about the bits of q(k)/k³, and the measured peak memory.
    pub term_bits: f64,
    pub numbers: f64,
}

impl Method for ReciprocalSeries {
    fn cost(&self, goal: Goal) -> Cost {
        let (terms, product) = ((self.terms)(goal), product_seconds(goal.precision()));
        let series = series::seconds(terms, 3.0 * (terms as f64).log2() + self.term_bits);
        let phases = vec![
            ("series", series),
            ("division", 2.3 * product),
            ("root", 3.5 * product),
        ];
        Cost {
            phases,
            numbers: self.numbers,
            scratch: 4.5,
            parallel: 0.96,
            slow: false,
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let Self {
            constant,
            term,
            alternating,
            pairs,
            ..
        } = *self;
        let precision = attempt.goal.precision();
        let rough_constant = constant(ROW_PRECISION);
        let approximate = |partials: &[Partial]| {
            let Partial { sum, next, .. } = &partials[0];
            let (value, rest) = (&rough_constant / sum, (self.rest)(next.upper()));
            let error = value.upper() * rest / sum.lower().lower_difference(rest);
            Approximation {
                value,
                upper: None,
                error,
            }
        };

        attempt.phase("series");
        let series = &Reducible {
            series: Narrow { alternating, term },
            pairs,
        };
        let part = Part {
            series,
            terms: (self.terms)(attempt.goal),
        };
        let (mut sums, error) = series::sum(attempt, &[part], precision, &approximate);
        let Ratio { t, q } = sums.remove(0);
        attempt.phase("division");
        let reciprocal = q / t;
        attempt.phase("root");
        (reciprocal * constant(precision)).widened(error)
    }
}
