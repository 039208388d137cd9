//! What Ramanujan's series and the Chudnovskys' share: each sums to a square root over pi.

use ludolph_arith as arith;

use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Precision};
use crate::series::{self, Partial, Ratio, Series, TruncatedSeries, WordSeries};

/// These bits beyond half the precision keep what a step of Newton's method neglects far below a unit.
const SPARE_BITS: u64 = 16;

/// A series whose sum is √c/π.
#[derive(Debug)]
pub struct ReciprocalSeries {
    /// The constant c, which is a short number.
    pub c: fn(Precision) -> Ball,
    pub series: WordSeries,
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
            // A root of half the precision, its square, and two products with such halves.
            ("root", goal.seconds(&[Square, Product])),
        ];
        Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new(phases, self.numbers).with_half_scratch()
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let precision = attempt.goal.precision();
        let rough_constant = (self.c)(ROW_PRECISION).sqrt();
        let approximate = |partials: &[Partial]| {
            let Partial { sum, next, .. } = &partials[0];
            let (value, rest) = (&rough_constant / sum, (self.rest)(next.upper()));
            let error = value.upper() * rest / sum.lower().lower_difference(rest);
            Approximation::new(value, error)
        };

        let reciprocal = || {
            attempt.stage("reciprocal", |attempt| {
                attempt.phase("series");
                let (series, terms) = (&self.series, (self.terms)(attempt.goal));
                let parts = [TruncatedSeries { series, terms }];
                let (mut sums, error) = series::sum(attempt, &parts, precision, &approximate);
                let Ratio { t, q } = sums.remove(0);
                attempt.phase("division");
                (q / t, error)
            })
        };
        let root = || rough_root(&(self.c)(precision));
        let ((reciprocal, error), early) = match attempt.has_idle_threads(precision.0) {
            true => arith::beside(reciprocal, || Some(root())),
            false => (reciprocal(), None),
        };
        attempt.phase("root");
        // Newton's last step is taken on the product, so the root is needed to only half the precision.
        let (s, e) = early.unwrap_or_else(root);
        (reciprocal * s).newton_step(e).widened(error)
    }
}

/// s, which is √c to half the precision, and e = 1 − s²/c.
fn rough_root(c: &Ball) -> (Ball, Ball) {
    let half = Precision(c.precision().0 / 2 + SPARE_BITS);
    let s = c.at(half).sqrt().exact_midpoint().at(c.precision());
    let e = (c - s.square()).at(half) / c.at(half);
    (s, e)
}
