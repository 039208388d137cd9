//! The method for a convergent series whose coefficients are all rational: binary splitting.

use std::time::Instant;

use rug::{Integer, Rational};

use super::growth::Growth;
use super::polynomial::Polynomial;
use super::series_terms::{SeriesTerms, TailBound};
use crate::attempt::Op::{Pass, Quotient};
use crate::attempt::{
    self, Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, SERIES_PARALLEL,
};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::series::{self, Factors, Hypergeometric, Partial, Ratio, Series, TruncatedSeries};

/// The full-length numbers that the final division needs, beyond the series' peak memory.
const NUMBERS: f64 = 2.5;
/// If the exact sum takes more memory than this many numbers, time limits a job.
const SLOW_NUMBERS: f64 = 45.0;
/// The bits that a linear factor adds to a long sum, once common factors are divided out.
const KEPT_INDEX_BITS: f64 = 8.0;
/// A series has this many blocks, and a term of more than this many bits fits no vector lane.
const BLOCKS: f64 = 32.0;
const LANE_BITS: f64 = 110.0;
/// Where more bits than this cancel, a row's precision cannot follow the partial sums.
const ROW_CANCELLING_BITS: u64 = 400;

/// `offset` + `weight` · Σ a(k)·h(k). Row n has n terms.
#[derive(Debug)]
pub struct ExactSeries {
    series: Hypergeometric,
    a: Polynomial<Real>,
    offset: Real,
    weight: Real,
    tail: TailBound,
    growth: Growth,
}

/// The coefficients of f(k + `offset`), highest first.
fn whole_coefficients(f: &Polynomial<Real>, offset: i64) -> Vec<Integer> {
    let whole = |c: &Real| c.exact().expect("all are whole numbers").numer().clone();
    f.clone()
        .shifted(offset)
        .0
        .iter()
        .rev()
        .map(whole)
        .collect()
}

impl ExactSeries {
    /// Each polynomial of `terms` has whole coefficients, and a positive leading one.
    pub fn new(terms: SeriesTerms<Real>, [offset, weight]: [Rational; 2], tail: TailBound) -> Self {
        let x = terms.x.exact().expect("the series is exact");
        let factors = |scale: &Integer, factors: &[Polynomial<Real>], offset| {
            Factors::of(
                scale.clone(),
                factors.iter().map(|f| whole_coefficients(f, offset)),
            )
        };
        // Term k of ours is term k + 1 of that form, which also divides by its own q.
        let (q, r) = (
            factors(x.denom(), &terms.q, -2),
            factors(x.numer(), &terms.p, -1),
        );
        let series = Hypergeometric::new(whole_coefficients(&terms.a, -1), q, r);
        // From a point at which no coefficient is negative, a polynomial grows no faster than the
        // tail's bound allows for it from 0.
        let is_regular = |&k: &i64| {
            let mut coefficients = terms.polynomials().flat_map(|f| whole_coefficients(f, k));
            coefficients.all(|c| c.is_positive())
        };
        let regular = [1, 1 << 6, 1 << 12, 1 << 18].into_iter().find(is_regular);
        let irregular = regular.map_or(u64::MAX, |k| k as u64 + tail.start + 1);
        let weighted = SeriesTerms {
            a: terms.a.map(|c| c.clone() * &weight),
            ..terms.clone()
        };
        Self {
            series: series.with_irregular_terms(irregular),
            growth: Growth::new(&weighted, tail),
            a: weighted.a,
            offset: offset.into(),
            weight: weight.into(),
            tail,
        }
    }

    fn series_seconds(&self, terms: u64, precision: Precision) -> f64 {
        let index_bits = (terms as f64).log2();
        let common_bits =
            self.series.pairs(5) as f64 * (index_bits - KEPT_INDEX_BITS).max(0.0) / 2.0;
        let bits = self.series.term(terms / 2).mean_bits() - common_bits;
        // Stretches that are longer than the precision are not merged exactly.
        let stretches = (terms as f64 * bits / precision.0 as f64).clamp(1.0, BLOCKS);
        let factors = if bits > LANE_BITS {
            self.series.degree() as f64
        } else {
            0.0
        };
        stretches * series::seconds((terms as f64 / stretches) as u64 + 1, bits)
            + (stretches - 1.0) * attempt::seconds(&[Quotient], precision.0 / 2)
            + terms as f64 * factors * attempt::seconds(&[Pass; 2], 64)
    }

    fn total(&self, sum: &Ball) -> Ball {
        let precision = Precision(sum.precision().0 + self.offset.size().ceiling().max(0) as u64);
        sum.times(&self.weight) + self.offset.at(precision)
    }

    fn approximate(&self, partial: &Partial) -> Approximation {
        let error = match partial.terms >= self.tail.start {
            true => {
                self.tail.value
                    * self.a.majorant(Mag::new(partial.terms as f64))
                    * partial.scale.upper()
            }
            false => Mag::INFINITE,
        };
        Approximation::new(self.total(&partial.sum), error)
    }
}

impl Method for ExactSeries {
    fn cost(&self, goal: Goal) -> Cost {
        let extent = self.growth.extent(goal.bits());
        let precision = Precision(goal.precision().0 + extent.extra_bits);
        let numbers = self.series.numbers(extent.terms, precision) + NUMBERS;
        let phases = [
            ("series", self.series_seconds(extent.terms, precision)),
            ("division", attempt::seconds(&[Quotient], precision.0)),
        ];
        Cost {
            phases: phases.into(),
            slow: numbers > SLOW_NUMBERS,
            ..Cost::of_slow_series(goal, 0.0, SERIES_PARALLEL, numbers, precision.0)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (extent, clock) = (self.growth.extent(attempt.goal.bits()), Instant::now());
        let precision = Precision(attempt.goal.precision().0 + extent.extra_bits);
        let has_rows = self.growth.extent(0).extra_bits <= ROW_CANCELLING_BITS;
        attempt.phase("series");
        let parts = [TruncatedSeries {
            series: &self.series,
            terms: extent.terms,
        }];
        let rowless = attempt.with_share(1.0);
        let (mut sums, error) = series::sum(
            if has_rows { attempt } else { &rowless },
            &parts,
            precision,
            &|partials| self.approximate(&partials[0]),
        );
        attempt.phase("division");
        let Ratio { t, q } = sums.remove(0);
        let total = self.total(&(t / q)).widened(error);
        if !has_rows {
            let whole = Approximation::new(total.at(ROW_PRECISION), total.radius());
            attempt.row(1..=extent.terms, clock.elapsed(), &whole);
        }
        total
    }
}
