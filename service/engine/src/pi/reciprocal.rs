//! What Ramanujan's series and the Chudnovskys' share: each sums to a square root over pi.

use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Precision};
use crate::series::{self, Narrow, Part, Partial, Ratio, Series};

/// A series whose sum is `constant`/π.
#[derive(Debug)]
pub struct ReciprocalSeries {
    pub constant: fn(Precision) -> Ball,
    pub series: Narrow,
    /// How many terms reach a goal.
    pub terms: fn(Goal) -> u64,
    /// A bound on all later terms together, from the size of the first of them.
    pub rest: fn(Mag) -> Mag,
    /// The measured peak memory.
    pub numbers: f64,
}

impl Method for ReciprocalSeries {
    fn cost(&self, goal: Goal) -> Cost {
        let terms = (self.terms)(goal);
        let term_bits = self.series.term(terms / 2).mean_bits();
        let phases = [
            ("series", series::seconds(terms, term_bits)),
            ("division", goal.seconds(&[Quotient])),
            ("root", goal.seconds(&[Root, Product])),
        ];
        Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new(phases, self.numbers).lean()
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let precision = attempt.goal.precision();
        let rough_constant = (self.constant)(ROW_PRECISION);
        let approximate = |partials: &[Partial]| {
            let Partial { sum, next, .. } = &partials[0];
            let (value, rest) = (&rough_constant / sum, (self.rest)(next.upper()));
            let error = value.upper() * rest / sum.lower().lower_difference(rest);
            Approximation::new(value, error)
        };

        let (reciprocal, error) = attempt.stage("reciprocal", |attempt| {
            attempt.phase("series");
            let (series, terms) = (&self.series, (self.terms)(attempt.goal));
            let parts = [Part { series, terms }];
            let (mut sums, error) = series::sum(attempt, &parts, precision, &approximate);
            let Ratio { t, q } = sums.remove(0);
            attempt.phase("division");
            (q / t, error)
        });
        attempt.phase("root");
        (reciprocal * (self.constant)(precision)).widened(error)
    }
}
