//! The method for a number that hypergeometric series give.

use ludolph_arith::Sealed;
use rug::Rational;

use super::hypergeometric::{Hypergeometric, rest};
use super::{Partial, Ratio, TruncatedSeries};
use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Precision};

/// Extra bits for the weights, and for a small sum that ends up as a divisor.
const SPARE_BITS: u64 = 24;
/// The full-length numbers that the final division needs, beyond the series' peak memory.
const NUMBERS: f64 = 2.5;

/// Row n has n terms of each series, or all that the goal needs of it. From the second term on,
/// each is at most half the one before.
#[derive(Debug)]
pub struct Formula {
    /// Each series with its weight's numerator and denominator, the longest last.
    parts: Vec<([Sealed; 2], Hypergeometric)>,
    /// If there is one, the number is this over the weighted sum.
    numerator: Option<fn(Precision) -> Ball>,
}

impl Formula {
    pub fn times(weight: impl Into<Rational>, series: Hypergeometric) -> Self {
        Self::sum(vec![(weight.into(), series)])
    }

    pub fn sum(parts: Vec<(Rational, Hypergeometric)>) -> Self {
        let seal = |(weight, series): (Rational, _)| {
            let (above, below) = weight.into_numer_denom();
            ([above.into(), below.into()], series)
        };
        Self {
            parts: parts.into_iter().map(seal).collect(),
            numerator: None,
        }
    }

    pub fn over(numerator: fn(Precision) -> Ball, series: Hypergeometric) -> Self {
        Self {
            numerator: Some(numerator),
            ..Self::times(1, series)
        }
    }

    #[cfg(test)]
    pub fn series(&self) -> impl Iterator<Item = &Hypergeometric> {
        self.parts.iter().map(|(_, series)| series)
    }

    fn terms(&self, goal: Goal) -> impl Iterator<Item = (&Hypergeometric, u64)> {
        let bits = goal.bits() + SPARE_BITS;
        self.parts
            .iter()
            .map(move |(_, series)| (series, series.terms(bits)))
    }

    fn approximate(&self, partials: &[Partial]) -> Approximation {
        let (mut sum, mut error) = (Ball::new(0, ROW_PRECISION), Mag::ZERO);
        for ((weight, _), partial) in self.parts.iter().zip(partials) {
            let weight = weighed(Ball::new(1, ROW_PRECISION), weight);
            error = error + weight.upper() * rest(partial);
            sum = sum + weight * &partial.sum;
        }
        let Some(numerator) = self.numerator else {
            return Approximation::new(sum, error);
        };
        let value = numerator(ROW_PRECISION) / &sum;
        let error = value.upper() * error / sum.lower().lower_difference(error);
        Approximation::new(value, error)
    }
}

fn weighed(x: Ball, weight: &[Sealed; 2]) -> Ball {
    let [above, below] = weight.clone().map(|whole| Ball::new(whole, x.precision()));
    x * above / below
}

impl Method for Formula {
    fn cost(&self, goal: Goal) -> Cost {
        let (mut seconds, mut peak) = (0.0, 0f64);
        for (series, terms) in self.terms(goal) {
            seconds += series.seconds(terms);
            peak = peak.max(series.numbers(terms, goal.precision()));
        }
        let count = self.parts.len() as f64;
        let finish = match self.numerator {
            Some(_) => goal.seconds(&[Quotient, Root, Root, Product]),
            None => count * goal.seconds(&[Quotient]),
        };
        // Each finished series keeps two numbers.
        let numbers = peak + 2.0 * (count - 1.0) + NUMBERS;
        Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new([("series", seconds), ("division", finish)], numbers)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let precision = attempt.goal.precision();
        attempt.phase("series");
        let parts = self
            .terms(attempt.goal)
            .map(|(series, terms)| TruncatedSeries { series, terms });
        let approximate = |partials: &[Partial]| self.approximate(partials);
        let (mut sums, error) =
            super::sum(attempt, &Vec::from_iter(parts), precision, &approximate);
        attempt.phase("division");
        if let Some(numerator) = self.numerator {
            let Ratio { t, q } = sums.remove(0);
            return (q / t * numerator(precision)).widened(error);
        }
        let mut total = Ball::new(0, precision);
        for ((weight, _), Ratio { t, q }) in self.parts.iter().zip(sums) {
            total = total + weighed(t / q, weight);
        }
        total.widened(error)
    }
}
