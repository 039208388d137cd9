//! The sum of a rational function f that falls at least as 1/k², by the Euler–Maclaurin formula:
//!
//! Σ_{k≥z} f(k) = ∫_z^∞ f + f(z)/2 − Σ_{j=1}^M B_2j/(2j) · f_{2j−1} + R
//!
//! The f_i are Taylor's coefficients at z, and the integral is a series in 1/z. Let |f(k)| ≤ C/|k|² for
//! all complex |k| ≥ r, and z ≥ 16r. Then Cauchy's estimate bounds the rest of that series, and R.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use rug::Rational;

use super::bernoulli::Descending;
use super::euler_maclaurin::{Corrections, head, head_and_tail};
use super::polynomial::Polynomial;
use super::scalar::{Scalar, Symbolic};
use super::term::HypergeometricTerm;
use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{self, Attempt, Cost, Fuel, Goal, Method, Unbounded, Work};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::symbolic::{Builder, Lowered, NodeId, Numerics, Routine};

/// The bits that each power of z gains.
const GAIN: f64 = 5.0;
/// No r is sought above this.
const MOST_RADIUS: f64 = 1e15;
/// The price for planning of an operation on a coefficient.
const STEP_NANOS: u64 = 1500;

/// The node for Σ P(k)/Q(k) from k = 0.
#[derive(Debug)]
struct RationalSum {
    parts: [Symbolic; 2],
    nodes: Vec<NodeId>,
}

/// The sum of a convergent series whose ratio is 1 or −1. The terms of the latter are added in pairs.
pub fn sum(term: &HypergeometricTerm, graph: &mut dyn Builder) -> Lowered<Scalar> {
    let mut above = Symbolic::product(&term.value.above, graph)?;
    let mut below = Symbolic::product(&term.value.below, graph)?;
    if term.ratio.scale.is(-1) {
        let (even, odd) = (below.at_line(2, 0, graph)?, below.at_line(2, 1, graph)?);
        let first = above.at_line(2, 0, graph)?.times(&odd, graph)?;
        let second = above.at_line(2, 1, graph)?.times(&even, graph)?;
        // The leading terms cancel, even where the graph does not see it.
        let difference = first.plus(&second.scaled(-1, graph)?, graph)?;
        above = Symbolic::new(difference.0.into_iter().take(first.degree()));
        below = even.times(&odd, graph)?;
    }
    node([above, below], graph).times(&term.value.scale, graph)
}

fn node(parts: [Symbolic; 2], graph: &mut dyn Builder) -> Scalar {
    let nodes = Scalar::nodes(parts.iter().flat_map(|f| &f.0));
    let routine = Arc::new(RationalSum { parts, nodes });
    Scalar::Node(graph.routine(routine.clone(), &routine.nodes))
}

impl Routine for RationalSum {
    fn numerics(&self) -> &'static Numerics {
        &Numerics::ONE_ROW
    }

    fn method(&self, arguments: Vec<Real>, fuel: &mut Fuel) -> Option<Arc<dyn Method>> {
        fuel.try_spend(Work::time(
            STEP_NANOS * (self.parts[1].0.len() as u64 + 8).pow(2),
        ))?;
        let parts = (self.parts.each_ref()).map(|f| f.map(|c| c.value(&self.nodes, &arguments)));
        Some(EulerMaclaurin::new(parts).map_or(Arc::new(Unbounded), |method| Arc::new(method)))
    }

    fn derivative(
        &self,
        graph: &mut dyn Builder,
        of_arguments: &HashMap<NodeId, NodeId>,
    ) -> Lowered<Option<NodeId>> {
        let [p, q] = &self.parts;
        let first = p.derivative(of_arguments, graph).times(q, graph)?;
        let second = q.derivative(of_arguments, graph).times(p, graph)?;
        let above = first.plus(&second.scaled(-1, graph)?, graph)?;
        let below = q.times(q, graph)?;
        Ok(Some(node([above, below], graph).node(graph)))
    }
}

#[derive(Debug)]
struct EulerMaclaurin {
    /// P and Q as they were given, and with their index less `centre`. That is about as far below 0
    /// as the roots of Q are in the mean, so that r is small.
    parts: [Polynomial<Real>; 2],
    centred: [Polynomial<Real>; 2],
    centre: Rational,
    /// r and C.
    radius: f64,
    bound: Mag,
}

impl EulerMaclaurin {
    fn new(parts: [Polynomial<Real>; 2]) -> Option<Self> {
        let (q, degree) = (&parts[1].0, parts[1].degree());
        let mean = q[degree - 1].coarse() / q[degree].coarse() / degree as u64;
        let [least, _] = mean.at(Precision(4096)).floors()?;
        let centre = Rational::from(least.max(0.into()));
        let centred = parts.clone().map(|f| f.shifted(-centre.clone()));
        // At a radius r, the majorant of f over r^degree is that of the reversed f at 1/r.
        let reversed = |f: &Polynomial<Real>, degree: usize| {
            let coefficient = |i: usize| f.0.get(i).map_or(0.into(), Real::coarse);
            Polynomial((0..=degree).rev().map(coefficient).collect())
        };
        let half = q[degree].at(Precision(64)).lower() >> 1;
        let lower_terms = reversed(&centred[1], degree - 1);
        let inverse = |r: f64| Mag::new(1.0 / r);
        let radii = std::iter::successors(Some(1.0), |r| Some(2.0 * r));
        let radius = (radii.take_while(|&r| r < MOST_RADIUS))
            .find(|&r| lower_terms.majorant(inverse(r)) * inverse(r) < half)?;
        Some(Self {
            bound: reversed(&centred[0], degree - 2).majorant(inverse(radius)) / half,
            parts,
            centred,
            centre,
            radius,
        })
    }

    /// The corrections, the terms of the head, and those of the integral.
    fn plan(&self, goal: Goal) -> (Corrections, u64, u64) {
        let bits = goal.bits() as f64 + 8.0 + self.bound.log2().max(0.0);
        let centre = self.centre.to_f64().min(1e300);
        // R is at most 4C/z times the remainder for the power 2 at z/2.
        let corrections = Corrections::new(bits, &2.into(), (centre / 2.0).log2(), GAIN);
        // The recurrence for Taylor's coefficients widens their balls, the more so the higher its order.
        let steady = corrections.count as f64 * self.parts[1].degree() as f64;
        let z = (2.0 * corrections.least_z)
            .max(16.0 * self.radius)
            .max(steady);
        let powers = bits / (z.max(centre) / self.radius).log2();
        (corrections, (z - centre).ceil() as u64, powers as u64 + 1)
    }

    fn extra_bits(&self) -> u64 {
        self.bound.ceiling().max(0) as u64
    }

    fn tail(&self, z: &Real, corrections: Corrections, powers: u64, precision: Precision) -> Ball {
        let degree = self.centred[1].degree();
        // In t = z/k, f is t² times a quotient of two polynomials.
        let in_t = |f: &Polynomial<Real>, degree: usize| {
            let (mut power, mut scaled) = (Real::from(1), vec![Real::from(0); degree + 1]);
            for (i, c) in f.0.iter().enumerate() {
                scaled[degree - i] = c.clone() * power.clone();
                power = power * z.clone();
            }
            Polynomial(scaled)
        };
        let quotient = [
            in_t(&self.centred[0], degree - 2),
            in_t(&self.centred[1], degree),
        ];
        let terms = expansion(&quotient, precision).zip(1..=powers as i64);
        let integral = terms
            .fold(Ball::new(0, precision), |sum, (c, i)| sum + c / i)
            .times(z);

        let at_z = self.centred.clone().map(|f| f.shifted(z.clone()));
        let mut taylor = expansion(&at_z, precision);
        let first = taylor.next().expect("it has no end") >> 1;
        let odd = Vec::from_iter(taylor.step_by(2).take(corrections.count as usize));
        let mut numbers = Descending::new(corrections.count);
        let correct =
            |sum: Ball, (f, j): (Ball, usize)| sum - numbers.next(precision) * f / (2 * j as i64);
        let sum = (odd.into_iter().zip(1..corrections.count as usize + 1).rev())
            .fold(integral + first, correct);

        let z = z.at(Precision(64)).lower();
        let omitted = (Mag::new(self.radius) / z).pow(powers) << 1;
        sum.widened(self.bound / z * (omitted + (corrections.remainder(z >> 1) << 2)))
    }
}

/// Taylor's coefficients at 0 of a quotient of two polynomials.
fn expansion(
    [above, below]: &[Polynomial<Real>; 2],
    precision: Precision,
) -> impl Iterator<Item = Ball> {
    let mut latest = VecDeque::<Ball>::new();
    (0..).map(move |i| {
        let own = above
            .0
            .get(i)
            .map_or(Ball::new(0, precision), |c| c.at(precision));
        let earlier = latest.iter().zip(&below.0[1..]);
        let next = earlier
            .fold(own, |sum, (f, c)| sum - f.times(c))
            .over(&below.0[0]);
        latest.push_front(next.clone());
        latest.truncate(below.degree());
        next
    })
}

impl Method for EulerMaclaurin {
    fn cost(&self, goal: Goal) -> Cost {
        let (corrections, terms, powers) = self.plan(goal);
        let bits = goal.precision().0 + self.extra_bits();
        let (each, degree) = (
            |ops: &[_]| attempt::seconds(ops, bits),
            self.parts[1].degree() as f64,
        );
        let is_exact = self
            .parts
            .iter()
            .flat_map(|f| &f.0)
            .all(|c| c.exact().is_some());
        let (term, coefficient) = match is_exact {
            true => (
                degree * (attempt::seconds(&[Pass; 6], 64) + each(&[Pass]) / 2.0),
                (degree + 1.0) * (3.0 + degree / 4.0) * each(&[Pass]),
            ),
            false => (
                each(&[Quotient]) + 4.0 * degree * each(&[Pass]),
                each(&[Quotient]) + degree * each(&[Product]),
            ),
        };
        let (tail, numbers) = corrections.cost(bits, 2.0);
        let seconds =
            terms as f64 * term + (powers + 2 * corrections.count) as f64 * coefficient + tail;
        let parallel = terms as f64 * term / seconds;
        Cost::of_slow_series(
            goal,
            seconds,
            parallel,
            numbers + corrections.count as f64 + 6.0 * degree,
            bits,
        )
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (corrections, terms, powers) = self.plan(attempt.goal);
        let precision = Precision(attempt.goal.precision().0 + self.extra_bits());
        attempt.phase("series");
        let term = |k: u64| self.parts[0].at(k) / self.parts[1].at(k);
        let z = Real::from(self.centre.clone() + terms);
        let (head, tail) = head_and_tail(
            precision,
            || head(attempt, terms, precision, &term),
            || self.tail(&z, corrections, powers, precision),
        );
        head + tail
    }
}
