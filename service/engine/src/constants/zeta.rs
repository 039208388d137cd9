//! Riemann's ζ(s), and its methods for whole numbers. Any other s goes to Hurwitz's function.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::apery::{amdeberhan_zeilberger, wedeniwski};
use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag};
use crate::series::{Weighted, WeightedSum, WeightedTerm};
use crate::special::hurwitz;
use crate::summation::bernoulli;
use crate::symbolic::Constructor;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ZETA: Function = Function {
    usage: "zeta(s)",
    aliases: &["ζ"],
    samples: &["zeta(5)", "zeta(3)"],
    domain: Domain(&[Not(1)], "s != 1"),
    signs: &[Where(Above(1), &StaysAbove(1))],
    algorithms: &[
        (Algorithm::AmdeberhanZeilberger, IS_THREE, Constant(|| Arc::new(amdeberhan_zeilberger()))),
        (Algorithm::Wedeniwski, IS_THREE, Constant(|| Arc::new(wedeniwski()))),
        (Algorithm::ClosedForm, IfRational(|n| is_small(n) && n.numer().is_even()), Custom(lower_even)),
        (Algorithm::BorweinZeta, IfRational(is_small), Direct(BORWEIN, &Numerics::STEPWISE)),
        (Algorithm::EulerMaclaurin, Always, Custom(lower_any)),
    ],
    ..Function::PLAIN
};

/// The methods for whole numbers take them up to this.
const MAX_WHOLE: i32 = 200;
const IS_THREE: Applies = IfRational(|n| *n == 3);
const BORWEIN: Constructor = OfRational(|n| Arc::new(Borwein(n.numer().to_u32_wrapping())));
/// Below this, the terms of the Euler–Maclaurin formula cancel so much that reflection is faster. They
/// also hide the slope from the search for a root, at any negative s.
const REFLECTED_BELOW: f64 = -20.0;
/// Just below log₂(3 + √8).
const BITS_PER_TERM: f64 = 2.543;
/// From this s on, the exact sums are so long that time limits a job.
const SLOW_FROM: u32 = 20;

fn is_small(n: &Rational) -> bool {
    n.is_integer() && *n >= 2 && *n <= MAX_WHOLE
}

/// ζ(n) = |B_n|·2^(n−1)/n! · π^n.
fn lower_even(graph: &mut dyn Builder, zeta: Invocation, arguments: &[NodeId]) -> Lowered {
    let n = graph.whole(zeta.function, arguments[0], 2..=MAX_WHOLE)? as u32;
    graph.spend(bernoulli::exact_work(n / 2))?;
    let size = bernoulli::exact(n as usize / 2)
        .pop()
        .unwrap_or_default()
        .abs();
    let ratio = graph.number((size << (n - 1)) / Integer::from(Integer::factorial(n)));
    graph.define("y*pi^x", &[arguments[0], ratio])
}

fn lower_any(graph: &mut dyn Builder, _: Invocation, s: &[NodeId]) -> Lowered {
    let one = graph.number(1.into());
    if let Some(exact) = hurwitz::polynomial(graph, s[0], one)? {
        return Ok(exact);
    }
    match graph.is_negative_unknown(s[0]) || graph.estimate(s[0])? < REFLECTED_BELOW {
        true => graph.define("2*(2*pi)^(x-1)*sin(pi*x/2)*gamma(1-x)*zeta(1-x)", s),
        false => Ok(hurwitz::node(graph, s[0], one)),
    }
}

/// Borwein's weighted mean of the partial sums H_k of η(s) = 1 − 1/2^s + 1/3^s − …:
///
/// η(s) ≈ Σ_{k≤n} t_k·H_k / Σ_{k≤n} t_k,  t_k = n·4^k·(n + k − 1)!/((n − k)!·(2k)!)
///
/// It is off by at most one over that denominator, and ζ(s) = η(s)/(1 − 2^(1−s)).
#[derive(Debug)]
struct Borwein(u32);

impl Borwein {
    fn sums(&self, goal: Goal) -> Weighted<impl Fn(u64) -> WeightedTerm + Sync> {
        let (s, n) = (
            self.0,
            ((goal.bits() + 3) as f64 / BITS_PER_TERM) as u64 + 1,
        );
        Weighted {
            terms: n,
            term: move |k| WeightedTerm {
                p: 2 * u128::from(n + k - 1) * u128::from(n - k + 1),
                q: u128::from(k) * u128::from(2 * k - 1),
                is_added: k % 2 == 1,
                d: (k, s),
            },
        }
    }

    /// The weighted mean of `run`, scaled to ζ. Its error bound holds only if the run has all the
    /// terms.
    fn mean(&self, run: &WeightedSum) -> Approximation {
        let (total, half_power) = (&run.t + &run.q, Integer::from(1) << (self.0 - 1));
        let error = (run.q.upper() / total.lower()) << 1;
        let eta = &run.v / (total * &run.d);
        let below = Ball::new(half_power - 1u32, eta.precision());
        Approximation::new((eta << i64::from(self.0 - 1)) / below, error)
    }
}

impl Method for Borwein {
    fn cost(&self, goal: Goal) -> Cost {
        let mut cost = self.sums(goal).cost(goal);
        cost.phases
            .push(("division", goal.seconds(&[Product, Quotient])));
        Cost {
            slow: self.0 >= SLOW_FROM,
            ..cost
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("series");
        let sums = self.sums(attempt.goal);
        let whole = sums.sum(
            attempt,
            attempt.goal.precision(),
            &|terms, duration, run| {
                let mut mean = self.mean(run);
                if terms.end <= sums.terms {
                    mean.error = Mag::INFINITE;
                }
                attempt.row(terms.start..=terms.end - 1, duration, &mean);
            },
        );
        attempt.phase("division");
        let Approximation { value, error, .. } = self.mean(&whole);
        value.widened(error)
    }
}
