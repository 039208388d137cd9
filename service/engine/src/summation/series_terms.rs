//! The series Σ a(k)·h(k) from k = 0, where h(0) = 1 and h(k + 1) = h(k)·x·p(k)/q(k), and the proof
//! of a bound on its tail.
//!
//! Write p and q as polynomials in u = k − n. If all coefficients of q then have one sign, |p/q| is
//! for every k ≥ n at most the greatest quotient of two matching coefficients.

use super::polynomial::Polynomial;
use crate::attempt::{Fuel, Work};
use crate::ball::{Mag, Precision, Real};

/// The precision of the proof, and the price for planning of each of its operations.
const PRECISION: Precision = Precision(256);
const STEP_NANOS: u64 = 1500;
/// No tail is sought beyond this term.
const LAST_START: u64 = 1 << 40;

#[derive(Clone, Debug)]
pub struct SeriesTerms<T> {
    pub a: Polynomial<T>,
    pub x: T,
    /// The factors of p and of q.
    pub p: Vec<Polynomial<T>>,
    pub q: Vec<Polynomial<T>>,
    pub kind: SeriesKind<T>,
}

#[derive(Clone, Debug)]
pub enum SeriesKind<T> {
    Convergent,
    /// It stands for a function whose remainder, after at least this many terms, is at most the
    /// first omitted term.
    Asymptotic(u64),
    /// The derivative of the sum in a parameter, in which p and q have these derivatives.
    Derivative([Polynomial<T>; 2]),
}

impl<T> SeriesTerms<T> {
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> SeriesTerms<U> {
        let all = |factors: &[Polynomial<T>]| factors.iter().map(|f| f.map(&convert)).collect();
        SeriesTerms {
            a: self.a.map(&convert),
            x: convert(&self.x),
            p: all(&self.p),
            q: all(&self.q),
            kind: match &self.kind {
                SeriesKind::Convergent => SeriesKind::Convergent,
                SeriesKind::Asymptotic(least) => SeriesKind::Asymptotic(*least),
                SeriesKind::Derivative(both) => {
                    SeriesKind::Derivative(both.each_ref().map(|f| f.map(&convert)))
                }
            },
        }
    }

    pub fn derivatives(&self) -> Option<&[Polynomial<T>; 2]> {
        match &self.kind {
            SeriesKind::Derivative(both) => Some(both),
            _ => None,
        }
    }

    pub fn polynomials(&self) -> impl Iterator<Item = &Polynomial<T>> {
        let factors = self.p.iter().chain(&self.q).chain([&self.a]);
        factors.chain(self.derivatives().into_iter().flatten())
    }
}

/// For every n ≥ `start`, the terms from n on add up to at most `value`·ā(n)·|h(n)|, where ā is the
/// majorant of a. Their derivatives add up to at most ā(n)·(`value`·|h′(n)| + `slope`·|h(n)|).
#[derive(Clone, Copy, Debug)]
pub struct TailBound {
    pub start: u64,
    pub value: Mag,
    pub slope: Mag,
}

impl SeriesTerms<Real> {
    /// The bound, if one can be proven. The outer `None` means that the fuel ran out.
    pub fn tail_bound(&self, fuel: &mut Fuel) -> Option<Option<TailBound>> {
        if let SeriesKind::Asymptotic(start) = self.kind {
            let (value, slope) = (Mag::ONE, Mag::ZERO);
            return Some(Some(TailBound {
                start,
                value,
                slope,
            }));
        }
        let squares = |factors: &[Polynomial<Real>]| {
            (factors.iter().map(Polynomial::degree).sum::<usize>() as u64 + 2).pow(2)
        };
        let count = if self.derivatives().is_some() { 2 } else { 1 };
        let work = Work::time(STEP_NANOS * count * (squares(&self.p) + squares(&self.q)) / 2);
        fuel.try_spend(work + work)?;
        let rough = self.map(|c| Real::Ball(c.at(PRECISION)));
        let [p, q] =
            [&rough.p, &rough.q].map(|factors| Polynomial::<Real>::product(factors.clone()));
        let limit = match p.0.get(q.degree()) {
            Some(leading) => (leading.clone() / q.0[q.degree()].clone()).size() * rough.x.size(),
            None => Mag::ZERO,
        };
        if p.degree() > q.degree() || limit >= Mag::ONE {
            return Some(None);
        }
        let mut bound_from = |start: u64| {
            fuel.try_spend(work)?;
            Some(rough.bound_from(start, [&p, &q], (limit + Mag::ONE) >> 1))
        };
        let mut start = 1;
        while start <= LAST_START {
            if let Some(bound) = bound_from(start)? {
                let earlier = if start < 64 {
                    None
                } else {
                    bound_from(start / 4 * 3)?
                };
                return Some(earlier.or(Some(bound)));
            }
            start *= 2;
        }
        Some(None)
    }

    /// The bound from term `start` on, if no term is then more than `most` times the one before.
    fn bound_from(
        &self,
        start: u64,
        [p, q]: [&Polynomial<Real>; 2],
        most: Mag,
    ) -> Option<TailBound> {
        let q = q.clone().shifted(start).map(|c| c.at(PRECISION));
        let sign = q.0[0].sign()?;
        q.0.iter().all(|c| c.sign() == Some(sign)).then_some(())?;
        let over_q = |f: &Polynomial<Real>| {
            let f = f.clone().shifted(start);
            let quotient = |(i, c): (usize, &Real)| match q.0.get(i) {
                Some(below) => c.size() / below.lower(),
                None => Mag::INFINITE,
            };
            f.0.iter()
                .enumerate()
                .map(quotient)
                .fold(Mag::ZERO, Mag::max)
        };
        // From one term to the next, the majorant of a grows at most by this factor.
        let growth = (Mag::ONE + Mag::ONE / Mag::new(start as f64)).pow(self.a.degree() as u64);
        let (quotient, scale) = (over_q(p), growth * self.x.size());
        (quotient * scale <= most).then_some(())?;
        let value = Mag::ONE / Mag::ONE.lower_difference(quotient * scale);
        let slope = self.derivatives().map_or(Mag::ZERO, |[p, q]| {
            (over_q(p) + quotient * over_q(q)) * scale * value * value
        });
        Some(TailBound {
            start,
            value,
            slope,
        })
    }
}
