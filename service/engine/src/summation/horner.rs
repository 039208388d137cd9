//! The method for a series with any coefficients: Horner's rule, from the last term down.
//!
//! The sum starts as the bound on the tail. That radius shrinks with each term, and a ball keeps no
//! bits below its radius, so the small terms are cheap. If x is a ball, the terms come in blocks that
//! share a table of its powers, and each block has only one long product: rectangular splitting.

use super::growth::{Extent, Growth};
use super::polynomial::Polynomial;
use super::series_terms::{SeriesTerms, TailBound};
use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{self, Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag, Precision, Real};

/// The most powers of x in the table, and the other numbers at the peak.
const MOST_POWERS: u64 = 128;
const NUMBERS: f64 = 10.0;
/// Progress is reported, and may be saved, about this many times.
const REPORTS: u64 = 32;
/// The mean length of the sum, as a share of the precision.
const MEAN_LENGTH: f64 = 0.6;
/// An x with fewer right bits than this is wide. Unless the series is long, the sum is then expanded
/// around its midpoint, up to this order.
const WIDE_BITS: i64 = 200;
const WIDE_TERMS: u64 = 1000;
const MOST_ORDER: usize = 24;

#[derive(Debug)]
pub struct Horner {
    terms: SeriesTerms<Real>,
    tail: TailBound,
    growth: Growth,
}

/// A number, and its derivative in the series' parameter. That is 0 in a plain sum.
type Dual = [Ball; 2];

impl Horner {
    pub fn new(terms: SeriesTerms<Real>, tail: TailBound) -> Self {
        let growth = Growth::new(&terms, tail);
        Self {
            terms,
            tail,
            growth,
        }
    }

    /// The terms in a block.
    fn width(&self, extent: Extent) -> u64 {
        match self.terms.x {
            Real::Exact(_) => 1,
            Real::Ball(_) => extent.terms.isqrt().min(MOST_POWERS),
        }
    }

    fn wide_x(&self, extent: Extent) -> Option<&Ball> {
        let Real::Ball(x) = &self.terms.x else {
            return None;
        };
        (x.relative_radius() > Mag::ONE >> WIDE_BITS && extent.terms <= WIDE_TERMS).then_some(x)
    }

    /// The product with p(k)/q(k).
    fn times_ratio(&self, [value, slope]: Dual, k: u64) -> Dual {
        let at = |factors: &[Polynomial<Real>]| {
            let values = factors.iter().map(|factor| factor.at(k));
            values.reduce(|a, b| a * b).unwrap_or(1.into())
        };
        let (p, q) = (at(&self.terms.p), at(&self.terms.q));
        let next = value.times(&p).over(&q);
        let Some([p_slope, q_slope]) = self.terms.derivatives() else {
            return [next, slope];
        };
        let slope = slope.times(&p) + value.times(&p_slope.at(k)) - next.times(&q_slope.at(k));
        [next, slope.over(&q)]
    }

    fn wanted<T>(&self, [value, slope]: [T; 2]) -> T {
        if self.terms.derivatives().is_some() {
            slope
        } else {
            value
        }
    }

    /// The bounds on the terms from `n` on, over h(n).
    fn rest(&self, n: u64) -> [Mag; 2] {
        let a = self.terms.a.majorant(Mag::new(n as f64));
        [self.tail.value * a, self.tail.slope * a]
    }

    fn in_blocks(&self, attempt: &Attempt<'_>, extent: Extent, precision: Precision) -> Ball {
        let width = self.width(extent);
        let blocks = extent.terms.div_ceil(width);
        let mut powers = vec![Ball::new(1, precision)];
        for i in 1..width as usize {
            powers.push(powers[i - 1].times(&self.terms.x));
        }
        let stride = match &self.terms.x {
            Real::Ball(_) => Real::Ball(powers[width as usize - 1].times(&self.terms.x)),
            exact => exact.clone(),
        };
        let add_block = |sums: Dual, block: u64| {
            let terms = powers.iter().zip(block * width..).collect::<Vec<_>>();
            let start = sums.map(|sum| sum.times(&stride));
            terms.into_iter().rev().fold(start, |sums, (power, k)| {
                let [value, slope] = self.times_ratio(sums, k);
                [value + power.times(&self.terms.a.at(k)), slope]
            })
        };
        let zero = |radius| Ball::new(0, precision).widened(radius);
        let (start, group) = (
            self.rest(blocks * width).map(zero),
            blocks.div_ceil(REPORTS),
        );
        let groups = blocks.div_ceil(group);
        let add_group = |sums: Dual, n: u64, _: &Attempt<'_>| {
            let first = (groups - n) * group;
            attempt.advance(1.0 / groups as f64);
            (first..blocks.min(first + group))
                .rev()
                .fold(sums, add_block)
        };
        self.wanted(attempt.repeat(&[blocks, width], groups, |_| start, add_group))
    }

    /// The sum for a wide x. Terms that cancel would each add their own spread to the radius. So
    /// the sum is written in powers of the distance from the midpoint, until little is left.
    fn around_midpoint(&self, x: &Ball, count: u64, precision: Precision) -> Ball {
        let mut h = [1, 0].map(|whole| Ball::new(whole, precision));
        let mut coefficients = Vec::new();
        for k in 0..count {
            coefficients.push(self.wanted(h.each_ref()).times(&self.terms.a.at(k)));
            h = self.times_ratio(h, k);
        }
        let ([value, slope], [rest, slope_rest]) = (h.map(|h| h.upper()), self.rest(count));
        let tail = self.wanted([value * rest, slope * rest + value * slope_rest]);
        let (middle, reach) = (x.at(precision).exact_midpoint(), x.at(precision).upper());
        let (radius, mut spread, mut power) = (x.at(precision).radius(), Mag::ZERO, Mag::ONE);
        for order in 0..coefficients.len() {
            for i in (order..coefficients.len() - 1).rev() {
                coefficients[i] = &coefficients[i + 1] * &middle + &coefficients[i];
            }
            if order > 0 {
                spread = spread + coefficients[order].upper() * power;
            }
            power = power * radius;
            let higher = coefficients[order + 1..].iter().rev();
            let left = higher.fold(Mag::ZERO, |sum, c| sum * reach + c.upper()) * power;
            if left <= spread >> 2 || order == MOST_ORDER {
                spread = spread + left;
                break;
            }
        }
        coefficients
            .swap_remove(0)
            .widened(spread + tail * reach.pow(count))
    }
}

impl Method for Horner {
    fn cost(&self, goal: Goal) -> Cost {
        let extent = self.growth.extent(goal.bits());
        let bits = goal.precision().0 + extent.extra_bits;
        let each = |ops: &[_]| attempt::seconds(ops, (bits as f64 * MEAN_LENGTH) as u64);
        let (terms, width) = (extent.terms as f64, self.width(extent) as f64);
        let is_long = |f: &&Polynomial<Real>| f.0.iter().any(|c| c.exact().is_none());
        let mut term = each(&[Pass; 6]);
        for f in self.terms.polynomials() {
            term += f.0.len() as f64 * attempt::seconds(&[Pass], 64);
            if is_long(&f) {
                term += 2.0 * f.0.len() as f64 * attempt::seconds(&[Pass], bits) + each(&[Product]);
            }
        }
        if self.terms.q.iter().any(|f| is_long(&f)) {
            term += each(&[Quotient]);
        }
        term *= self.wanted([1.0, 3.0]);
        if self.terms.x.exact().is_none() {
            term += (1.0 / width + width / terms) * each(&[Product]);
        }
        if self.wide_x(extent).is_some() {
            term +=
                (extent.extra_bits as f64 / 4.0).clamp(1.0, MOST_ORDER as f64) * each(&[Product]);
        }
        Cost {
            reaches_goal: extent.reaches_goal,
            ..Cost::of_slow_series(goal, terms * term, 0.0, width + NUMBERS, bits)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let extent = self.growth.extent(attempt.goal.bits());
        let precision = Precision(attempt.goal.precision().0 + extent.extra_bits);
        attempt.phase("series");
        match self.wide_x(extent) {
            Some(x) => self.around_midpoint(x, extent.terms, precision),
            None => self.in_blocks(attempt, extent, precision),
        }
    }
}
