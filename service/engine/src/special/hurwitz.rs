//! Hurwitz's ζ(s, a) = Σ (a + k)^−s and its derivative in s: the first terms one by one, and the rest by
//! the [Euler–Maclaurin formula](crate::summation::euler_maclaurin).

use std::sync::Arc;

use ludolph_arith as arith;
use rug::{Integer, Rational};

use crate::attempt::Op::{Pass, Product};
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Precision, Real};
use crate::functions::elementary::{self, log, power};
use crate::summation::euler_maclaurin::{Corrections, SHARED_BITS, head, head_and_tail};
use crate::summation::{Scalar, bernoulli};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static HURWITZ: Function = Function {
    usage: "zeta(s,a)",
    aliases: &["ζ", "zeta-hurwitz", "hurwitz-zeta"],
    samples: &["zeta(2,1/3)"],
    domain: Domain(&[], "s != 1, and a > 0 or else a whole s and no pole"),
    slope: Derivatives(Shape::Any, &["zeta-slope(x,y)", "-x*zeta(x+1,y)"]),
    algorithms: &[(Algorithm::EulerMaclaurin, Always, Custom(lower))],
    ..Function::PLAIN
};

/// The derivative of ζ(s, a) in s. Only definitions can name it.
#[rustfmt::skip]
pub static ZETA_SLOPE: Function = Function {
    usage: "zeta-slope(s,a)",
    samples: &["zeta-slope(-1,1)"],
    algorithms: &[
        (Algorithm::EulerMaclaurin, Always, Direct(Binary(|s, a, _| method(s, a, true)), &NUMERICS)),
    ],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static GLAISHER: Function = Function {
    usage: "glaisher",
    samples: &["glaisher"],
    algorithms: &[(Algorithm::EulerMaclaurin, Always, Definition("exp(1/12-zeta-slope(-1,1))"))],
    ..Function::PLAIN
};

const NUMERICS: Numerics = Numerics {
    size_limit: Some(SizeLimit {
        fits: |_, upper| upper < 1000.0,
        cause: "needs arguments below 10^300",
    }),
    ..Numerics::ONE_ROW
};

/// For a whole s down to minus this, the function is worked out as a polynomial in a.
const MAX_DEGREE: u32 = 500;
/// The bits that each power of z gains, where a term is a short quotient and where it is dearer.
const CHEAP_GAIN: f64 = 5.0;
const DEAR_GAIN: f64 = 3.0;
/// Up to the precision at which roots are sought, the sum has only a few more bits than s.
const SEARCH_BITS: u64 = 1024;
const WIDE_SPARE_BITS: i64 = 4;

fn lower(graph: &mut dyn Builder, zeta: Invocation, sa: &[NodeId]) -> Lowered {
    let (s, a) = (sa[0], sa[1]);
    if graph.rational(a).is_some_and(|a| *a == 1) {
        return graph.define("zeta(x)", sa);
    } else if let Some(polynomial) = polynomial(graph, s, a)? {
        return Ok(polynomial);
    }
    graph.require(zeta.function, s, Domain(&[Not(1)], zeta.function.domain.1))?;
    match graph.rational(s).is_some_and(Rational::is_integer) {
        true => graph.avoid_poles(a)?,
        false => graph.require(
            zeta.function,
            a,
            Domain(&[Above(0)], zeta.function.domain.1),
        )?,
    }
    Ok(node(graph, s, a))
}

/// The node for arguments that are in the domain.
pub fn node(graph: &mut dyn Builder, s: NodeId, a: NodeId) -> NodeId {
    let invocation = Invocation {
        function: &HURWITZ,
        algorithm: Algorithm::EulerMaclaurin,
        means: None,
    };
    let method = Binary(|s, a, _| method(s, a, false));
    graph.primitive(invocation, Primitive(method, &NUMERICS), &[s, a])
}

/// If s is 1 − n for a whole n ≥ 1, the value −B_n(a)/n of a Bernoulli polynomial.
pub fn polynomial(graph: &mut dyn Builder, s: NodeId, a: NodeId) -> Lowered<Option<NodeId>> {
    let n = graph.rational(s).filter(|s| s.is_integer());
    let n = n.and_then(|s| Integer::from(1 - s.numer()).to_u32());
    let Some(n @ 1..=MAX_DEGREE) = n else {
        return Ok(None);
    };
    graph.spend(bernoulli::exact_work(n / 2))?;
    let (even, a) = (bernoulli::exact(n as usize / 2), Scalar::of(a, graph));
    let number = |k: u32| match k {
        0 => Rational::from(1),
        1 => (-1, 2).into(),
        _ if k % 2 == 1 => Rational::new(),
        _ => even[k as usize / 2 - 1].clone(),
    };
    let mut sum = Scalar::from(0);
    for k in 0..=n {
        let coefficient = -number(k) * Integer::from(Integer::binomial_u(n, k)) / n;
        sum = sum.times(&a, graph)?.plus(&coefficient.into(), graph)?;
    }
    Ok(Some(sum.node(graph)))
}

fn method(s: Real, a: Real, is_slope: bool) -> Arc<dyn Method> {
    Arc::new(Hurwitz { s, a, is_slope })
}

#[derive(Debug)]
struct Hurwitz {
    s: Real,
    a: Real,
    /// Whether the derivative in s is wanted.
    is_slope: bool,
}

impl Hurwitz {
    fn is_whole(&self) -> bool {
        self.s.exact().is_some_and(Rational::is_integer)
    }

    /// Whether the terms come from a table of primes, since the powers of a product are products.
    fn has_table(&self) -> bool {
        self.a.exact().is_some_and(|a| *a == 1) && (self.is_slope || !self.is_whole())
    }

    /// The corrections, the terms before them, and the precision.
    fn plan(&self, goal: Goal) -> (Corrections, u64, Precision) {
        let (s, a) = (self.s.at(Precision(64)).to_f64(), self.a.at(Precision(64)));
        // Each term spreads a wide s further, so that gets no more terms than it can use.
        let bits = match &self.s {
            Real::Ball(s) if goal.bits() <= SEARCH_BITS => goal
                .bits()
                .min((WIDE_SPARE_BITS - s.radius().ceiling()).max(WIDE_SPARE_BITS) as u64),
            _ => goal.bits(),
        };
        let log2_a = if a.is_negative() {
            0.0
        } else {
            a.lower().log2().max(0.0)
        };
        // The sum may be as small as a^(1−s), and for a negative s the terms grow to z^(1−s).
        let bits = bits as f64 + 8.0 + (s - 1.0).max(0.0) * log2_a;
        let is_cheap = self.is_whole() && self.a.exact().is_some() && !self.is_slope;
        let gain = if is_cheap { CHEAP_GAIN } else { DEAR_GAIN };
        let corrections = Corrections::new(bits, &self.s, log2_a, gain);
        let cancelling = (1.0 - s).max(0.0) * corrections.least_z.log2().min(1100.0);
        let precision = Precision(goal.precision().0 + cancelling.min(1e15) as u64);
        (corrections, corrections.steps_from(&self.a), precision)
    }

    fn first_terms(&self, attempt: &Attempt<'_>, count: u64, precision: Precision) -> Ball {
        let (exponent, a) = (0 - self.s.rounded(precision), self.a.rounded(precision));
        let own_power = |base: &Real| power(base, &exponent, precision);
        let own_log = |base: &Real| Real::Ball(log(&base.at(precision)));
        let table = |is_wanted: bool, at_prime: &(dyn Fn(&Real) -> Real + Sync), combine| {
            (is_wanted && self.has_table()).then(|| by_primes(count, precision, at_prime, combine))
        };
        let powers = table(!self.is_whole(), &own_power, (|a, b| a * b) as Combine);
        let logs = table(self.is_slope, &own_log, |a, b| a + b);
        head(attempt, count, precision, &|k| {
            let entry = |table: &Option<Vec<Real>>, own: &dyn Fn(&Real) -> Real| match table {
                Some(table) => table[k as usize + 1].clone(),
                None => own(&(a.clone() + k)),
            };
            match entry(&powers, &own_power) {
                power if self.is_slope => {
                    Real::Ball(-entry(&logs, &own_log).at(precision).times(&power))
                }
                power => power,
            }
        })
    }

    fn rest(&self, corrections: Corrections, z: &Real, precision: Precision) -> Ball {
        let s = self.s.rounded(precision);
        let [sum, slope] = corrections.sum(&s, z, precision, self.is_slope);
        let (ball, below) = (z.at(precision), s.clone() - 1);
        let integral = ball.over(&below);
        let mut factor = &integral + (Ball::new(1, precision) >> 1) + sum.times(&s);
        if self.is_slope {
            factor = sum + slope.times(&s) - integral.over(&below) - factor * log(&ball);
        }
        let rest = factor.times(&power(z, &(0 - s), precision));
        rest.widened(corrections.remainder(ball.lower()))
    }
}

type Combine = fn(Real, Real) -> Real;

/// f(n) at the index n, up to `last`, where f(m·n) combines f(m) and f(n).
fn by_primes(
    last: u64,
    precision: Precision,
    at_prime: &(dyn Fn(&Real) -> Real + Sync),
    combine: Combine,
) -> Vec<Real> {
    let last = last.max(1) as usize;
    let mut factor = Vec::from_iter(0..=last);
    for d in 2..=last.isqrt() {
        (factor.iter_mut().skip(d * d).step_by(d)).for_each(|factor| *factor = d);
    }
    let primes = (1..=last).filter(|&n| factor[n] == n);
    let own = |n: usize| at_prime(&n.into());
    let mut found = match precision.0 >= SHARED_BITS {
        true => arith::map_by(primes.map(|n| (1.0, n)).collect(), &own).into_iter(),
        false => Vec::from_iter(primes.map(own)).into_iter(),
    };
    let mut table = vec![Real::from(0)];
    for n in 1..=last {
        table.push(match factor[n] {
            d if d < n => combine(table[d].clone(), table[n / d].clone()),
            _ => found.next().expect("each prime has its value"),
        });
    }
    table
}

impl Method for Hurwitz {
    fn cost(&self, goal: Goal) -> Cost {
        let (corrections, count, Precision(bits)) = self.plan(goal);
        let (count, at) = (count as f64 + 1.0, Goal::of_bits(bits));
        let mut term =
            elementary::power_seconds(self.a.exact().is_some(), &(0 - self.s.coarse()), bits);
        if self.is_slope {
            term += elementary::log_seconds(bits) + at.seconds(&[Product]);
        }
        let mut numbers = 40.0;
        if self.has_table() {
            term = term / (count.ln() - 1.0).max(1.0) + at.seconds(&[Product, Pass, Pass]);
            numbers += count
                * if self.is_slope && !self.is_whole() {
                    2.0
                } else {
                    1.0
                };
        }
        let long = |x: &Real, products: f64| if x.exact().is_some() { 0.0 } else { products };
        let products =
            (long(&self.s, 3.0) + long(&self.a, 1.0)) * if self.is_slope { 2.0 } else { 1.0 };
        let (tail, tail_numbers) = corrections.cost(bits, products);
        Cost::of_slow_series(goal, count * term + tail, 0.8, numbers + tail_numbers, bits)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (corrections, count, precision) = self.plan(attempt.goal);
        attempt.phase("series");
        let z = self.a.rounded(precision) + count;
        let (first, rest) = head_and_tail(
            precision,
            || self.first_terms(attempt, count, precision),
            || self.rest(corrections, &z, precision),
        );
        first + rest
    }
}
