//! The method for Σ c·arctan r, with one of Gregory's series for each r.

use std::collections::BTreeMap;

use rug::Rational;

use super::{Gregory, Partial, Ratio, TruncatedSeries};
use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, SERIES_PARALLEL};
use crate::ball::{Ball, Mag};

/// If the exact sums are more than this many times as long as the result, the method counts as
/// slow, and time limits its jobs.
const SLOW_EXPANSION: f64 = 48.0;
/// The measured peak memory of a short series.
const NUMBERS: f64 = 1.5;

/// Row n has n terms of each series, or all that the goal needs of it.
#[derive(Debug)]
pub struct ArctanSum {
    /// Each c with its series, the longest last.
    parts: Vec<(i64, Gregory)>,
}

impl ArctanSum {
    /// Each |r| is at most 1/2. Terms with the same |r| are joined.
    pub fn new(terms: impl IntoIterator<Item = (i64, Rational)>) -> Self {
        let mut joined = BTreeMap::<Rational, i64>::new();
        for (c, r) in terms {
            let sign = r.cmp0() as i64;
            *joined.entry(r.abs()).or_default() += sign * c;
        }
        let parts = joined.into_iter().filter(|&(_, c)| c != 0);
        let parts = parts.map(|(r, c)| (c, Gregory::new(r.numer(), r.denom())));
        let parts = parts.collect();
        Self { parts }
    }

    /// The signed-rest bound: the series' rests are added with their signs, as they may cancel.
    fn approximate(&self, partials: &[Partial]) -> Approximation {
        let (mut value, mut rest) = (Ball::new(0, ROW_PRECISION), Ball::new(0, ROW_PRECISION));
        for ((c, series), partial) in self.parts.iter().zip(partials) {
            let factor = Ball::float(series.rest_factor(partial.terms), ROW_PRECISION);
            value = value + &partial.sum * *c;
            rest = rest + &partial.next * factor.widened(Mag::ONE >> 40) * *c;
        }
        Approximation::new(value, rest.upper())
    }
}

/// The bits to which one of up to 16 series must be summed.
fn bits(goal: Goal, c: i64) -> u64 {
    goal.bits() + u64::from(c.unsigned_abs().ilog2()) + 5
}

impl Method for ArctanSum {
    fn cost(&self, goal: Goal) -> Cost {
        let (mut seconds, mut total_expansion, mut largest) = (0.0, 0.0, 0f64);
        for (c, Gregory { shape, .. }) in &self.parts {
            seconds += shape.seconds(bits(goal, *c));
            total_expansion += shape.expansion(bits(goal, *c));
            largest = largest.max(shape.numbers());
        }
        let count = self.parts.len() as f64;
        let division = count * goal.seconds(&[Quotient]);
        // Each finished series keeps two numbers.
        let numbers = largest + 2.0 * (count - 1.0) + NUMBERS;
        Cost {
            parallel: SERIES_PARALLEL,
            slow: total_expansion > SLOW_EXPANSION,
            ..Cost::new([("series", seconds), ("division", division)], numbers)
        }
    }

    fn subcomputations(&self) -> Vec<String> {
        let term =
            |(c, series): &(i64, Gregory)| format!("the term {c}*arctan({})", series.argument());
        self.parts.iter().map(term).collect()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let goal = attempt.goal;
        attempt.phase("series");
        let parts: Vec<TruncatedSeries<'_>> = (self.parts.iter())
            .map(|(c, series)| TruncatedSeries {
                series,
                terms: series.shape.terms(bits(goal, *c)),
            })
            .collect();
        let approximate = |partials: &[Partial]| self.approximate(partials);
        let (sums, error) = super::sum(attempt, &parts, goal.precision(), &approximate);
        attempt.phase("division");
        let mut total = Ball::new(0, goal.precision());
        for ((c, _), Ratio { t, q }) in self.parts.iter().zip(sums) {
            total = total + t / q * *c;
            attempt.advance(1.0 / parts.len() as f64);
        }
        total.widened(error)
    }
}
