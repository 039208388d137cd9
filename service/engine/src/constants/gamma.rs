//! Γ(x). A rational x is reduced to 0 < x < 1, and Γ is found there in closed form or by the series of
//! the incomplete gamma function. Any other x goes to Stirling's series.
//!
//! Γ(x) = n^x·e^−n · Σ_{k≥0} n^k/(x·(x + 1)…(x + k)) + Γ(x, n),  0 < Γ(x, n) < e^−n

use std::f64::consts::{LN_2, LOG2_E};
use std::sync::Arc;

use rug::{Integer, Rational};

use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Real, height};
use crate::functions::{Exp, log, power};
use crate::series::{Factors, Hypergeometric, Ratio};
use crate::special::gamma_family::{
    MAX_PRODUCT_BITS, REFLECTED_BELOW, is_pole, rising, rising_work,
};
use crate::special::stirling;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static GAMMA: Function = Function {
    usage: "gamma(x)",
    aliases: &["Γ"],
    samples: &["gamma(1/5)", "gamma(1/4)"],
    domain: Domain(&[], "an x other than 0, -1, -2, ..."),
    exact: &[Gammas(&[[1, 0, 0, 1]])],
    slope: Derivatives(Shape::Any, &["gamma(x)*digamma(x)"]),
    algorithms: &[
        (Algorithm::ClosedForm, IfRational(has_closed_form), Custom(lower_to_closed_form)),
        (Algorithm::IncompleteGamma, IfRational(|x| steps(x).is_some()), Custom(lower_to_series)),
        (Algorithm::Stirling, Always, Custom(lower_to_stirling)),
    ],
    ..Function::PLAIN
};

/// A denominator of more bits makes the exact sums so long that time limits a job.
const SLOW_BITS: u32 = 64;
/// The full-length numbers that stay in memory while the series is summed.
const KEPT_NUMBERS: f64 = 3.0;
/// Extra bits that absorb the errors of the three factors.
const SPARE_BITS: u64 = 8;

fn has_closed_form(x: &Rational) -> bool {
    [1, 2, 3, 4, 6].iter().any(|v| x.denom() == v) && steps(x).is_some()
}

/// The whole steps from between 0 and 1 to x, unless x is a pole or their product is too long.
fn steps(x: &Rational) -> Option<i32> {
    let steps = (x.clone().ceil() - 1u32).numer().to_i32()?;
    (!is_pole(x) && u64::from(steps.unsigned_abs()) * height(x) <= MAX_PRODUCT_BITS)
        .then_some(steps)
}

fn lower_to_stirling(graph: &mut dyn Builder, gamma: Invocation, x: &[NodeId]) -> Lowered {
    graph.avoid_poles(x[0])?;
    match graph.estimate(x[0])? < REFLECTED_BELOW {
        true => graph.define("pi/(sin(pi*x)*gamma(1-x))", x),
        false => Ok(graph.primitive(gamma, stirling::GAMMA, x)),
    }
}

fn lower_to_closed_form(graph: &mut dyn Builder, _: Invocation, arguments: &[NodeId]) -> Lowered {
    shifted(graph, arguments[0], |graph, f| {
        graph.define(definition((f * 12u32).numer().to_u32_wrapping()), &[])
    })
}

fn lower_to_series(graph: &mut dyn Builder, gamma: Invocation, arguments: &[NodeId]) -> Lowered {
    shifted(graph, arguments[0], |graph, f| {
        let (method, f) = (
            OfRational(|f| Arc::new(IncompleteGamma(f.clone()))),
            graph.number(f),
        );
        Ok(graph.primitive(gamma, Primitive(method, &Numerics::ONE_ROW), &[f]))
    })
}

/// Γ(x), by Γ(x + 1) = x·Γ(x) from the Γ(f) with 0 < f < 1 that `lower_fraction` gives, or from Γ(1).
fn shifted(
    graph: &mut dyn Builder,
    x: NodeId,
    lower_fraction: impl FnOnce(&mut dyn Builder, Rational) -> Lowered,
) -> Lowered {
    let x = graph.rational(x).cloned().expect("the algorithm applies");
    let shift = steps(&x).expect("the algorithm applies");
    let (f, count) = (Rational::from(&x - shift), shift.unsigned_abs());
    graph.spend(rising_work(&x, count))?;
    let (first, v) = x.min(f.clone()).into_numer_denom();

    let start = match f == 1 {
        true => graph.number(f),
        false => lower_fraction(graph, f)?,
    };
    let product = graph.number(rising(&first, &v, count).into());
    let scale = graph.number(ludolph_arith::pow(&v, count.into()).into());
    let definition = match shift.is_negative() {
        true => "x*z/y",
        false => "x*y/z",
    };
    graph.define(definition, &[start, product, scale])
}

/// Γ at twelfths, from the singular values K(1/√2) and K(sin 15°), reflection and duplication.
fn definition(twelfths: u32) -> &'static str {
    match twelfths {
        2 => "gamma(1/3)^2*sqrt(3/pi)/cbrt(2)",
        3 => "sqrt(2*pi*sqrt(2*pi)/agm(1,sqrt(2)))",
        4 => "cbrt(root(65536/27,12)*pi^2/agm(1,sqrt(2+sqrt(3))/2))",
        6 => "sqrt(pi)",
        8 => "2*pi/sqrt(3)/gamma(1/3)",
        9 => "pi*sqrt(2)/gamma(1/4)",
        10 => "2*pi/gamma(1/6)",
        _ => {
            unreachable!("the closed form is offered only for halves, thirds, quarters and sixths")
        }
    }
}

#[derive(Debug)]
struct IncompleteGamma(Rational);

impl IncompleteGamma {
    /// n, the series, and its terms. From k = 2n on, each is at most half the one before.
    fn series(&self, goal: Goal) -> (u64, Hypergeometric, u64) {
        let (n, (u, v)) = (
            (goal.bits() as f64 * LN_2) as u64 + 1,
            (self.0.numer(), self.0.denom()),
        );
        let q = Factors::of(1.into(), [vec![v.clone(), Integer::from(u - v)]]);
        let series = Hypergeometric::new([v], q, Factors::new(v * n, &[]));
        // The sum is above e^n/n.
        let terms = series.terms(32).max(2 * n + 1);
        (n, series, terms)
    }

    /// x as u and v, if a root is the faster way to n^x.
    fn short(&self) -> Option<(u32, u32)> {
        let v = self.0.denom().to_u32().filter(|&v| v <= power::MAX_INDEX)?;
        Some((self.0.numer().to_u32()?, v))
    }
}

impl Method for IncompleteGamma {
    fn cost(&self, goal: Goal) -> Cost {
        let goal = goal.finer(SPARE_BITS);
        let (n, series, terms) = self.series(goal);
        let power = match self.short() {
            Some((u, v)) => power::root_seconds(v, goal) + power::seconds(u, goal),
            None => 3.0 * log::log(n.into()).cost(goal).seconds(),
        };
        let phases = [
            (
                "exponential",
                Exp((-Integer::from(n)).into()).cost(goal).seconds(),
            ),
            ("power", power),
            (
                "series",
                series.seconds(terms) + goal.seconds(&[Quotient, Product]),
            ),
        ];
        Cost {
            parallel: SERIES_PARALLEL,
            slow: self.0.denom().significant_bits() > SLOW_BITS,
            // The terms grow for a long time, during which no stretch is shorter than the one
            // before, so the series needs twice the usual memory.
            ..Cost::new(
                phases,
                2.0 * series.numbers(terms, goal.precision()) + KEPT_NUMBERS,
            )
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let goal = attempt.goal.finer(SPARE_BITS);
        let ((n, series, terms), precision) = (self.series(goal), goal.precision());
        let factor = attempt.stage("factor", |attempt| {
            let decay = attempt.nested("exponential", &Exp((-Integer::from(n)).into()), goal);
            let Some((u, v)) = self.short() else {
                let exponent = attempt.stage("exponent", |attempt| {
                    let log = attempt.nested("power", &*log::log(n.into()), goal);
                    let x = Ball::ratio(&self.0, log.precision());
                    log * x
                });
                return decay * attempt.nested("power", &Exp(Real::Ball(exponent)), goal);
            };
            attempt.phase("power");
            decay * power::root(&Ball::new(n, precision), v).pow(u.into())
        });
        attempt.phase("series");
        let Ratio { t, q } = series.sum(&attempt.with_share(1.0), terms, precision);
        (t / q * factor).widened(Mag::exp2(-(n as f64) * LOG2_E))
    }
}
