//! Riemann's ζ(s) at whole numbers s ≥ 2.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::apery::{amdeberhan_zeilberger, wedeniwski};
use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, Work};
use crate::ball::{Ball, Mag};
use crate::series::{Weighted, WeightedSum, WeightedTerm};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ZETA: Function = Function {
    usage: "zeta(n)",
    aliases: &["ζ"],
    samples: &["zeta(5)", "zeta(3)"],
    domain: Domain::ALL,
    signs: &[],
    exact: &[],
    algorithms: &[
        (Algorithm::AmdeberhanZeilberger, IS_THREE, Constant(|| Arc::new(amdeberhan_zeilberger()))),
        (Algorithm::Wedeniwski, IS_THREE, Constant(|| Arc::new(wedeniwski()))),
        (Algorithm::ClosedForm, IfRational(|n| n.numer().is_even()), Custom(lower_even)),
        (Algorithm::BorweinZeta, Always, Custom(lower_any)),
    ],
};

const IS_THREE: Applies = IfRational(|n| *n == 3);
const MAX_ARGUMENT: u32 = 200;
/// The price for planning, in nanoseconds, of each of the n² steps of [`over_power_of_pi`].
const STEP_NANOS: u64 = 80;
/// Just below log₂(3 + √8).
const BITS_PER_TERM: f64 = 2.543;
/// From this s on, the exact sums are so long that time limits a job.
const SLOW_FROM: u32 = 20;

fn lower_even(graph: &mut dyn Builder, zeta: Invocation, arguments: &[NodeId]) -> Lowered {
    let n = graph.whole(zeta.function, arguments[0], 2, MAX_ARGUMENT)?;
    graph.spend(Work::time(STEP_NANOS * u64::from(n * n)));
    let ratio = graph.number(over_power_of_pi(n));
    graph.define("y*pi^x", &[arguments[0], ratio])
}

fn lower_any(graph: &mut dyn Builder, zeta: Invocation, arguments: &[NodeId]) -> Lowered {
    graph.whole(zeta.function, arguments[0], 2, MAX_ARGUMENT)?;
    let method = OfRational(|n| Arc::new(Borwein(n.numer().to_u32_wrapping())));
    Ok(graph.primitive(zeta, Primitive(method, &Numerics::STEPWISE), arguments))
}

/// ζ(s)/π^s for an even s. That is T/(2·(2^s − 1)·(s − 1)!), where T is the derivative of order
/// s − 1 of the tangent at 0.
fn over_power_of_pi(s: u32) -> Rational {
    // The derivatives are polynomials in tan, since tan′ = 1 + tan².
    let mut coefficients = vec![Integer::new(), Integer::from(1)];
    for _ in 1..s {
        let mut next = vec![Integer::new(); coefficients.len() + 1];
        for (power, coefficient) in coefficients.iter().enumerate().skip(1) {
            next[power - 1] += coefficient * power;
            next[power + 1] += coefficient * power;
        }
        coefficients = next;
    }
    let below = ((Integer::from(1) << s) - 1u32) * Integer::from(Integer::factorial(s - 1)) * 2u32;
    (coefficients.swap_remove(0), below).into()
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
