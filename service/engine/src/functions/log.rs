//! The logarithm by the arithmetic-geometric mean. For a small k, K′(k) is all but log(4/k). So with
//! x > 1 and k = 4/x^(2^j):
//!
//! log x ≈ π / (2^(j+1)·agm(1, k))
//!
//! Step n uses a_n in place of the mean. Below 1, log x = −log(1/x). The same method gives
//! arcosh t = log(t + √(t² − 1)).

use std::f64::consts::{LN_2, PI};
use std::sync::Arc;

use rug::Rational;

use super::exp::EXP;
use super::{log_series, sector, taylor};
use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method, OpCounts, iterate_after};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::means::{Pair, Period, Scheme};
use crate::pi;
use crate::series::Formula;
use crate::symbolic::prelude::*;

const POSITIVE: Domain = Domain(&[Above(0)], "x > 0");

#[rustfmt::skip]
pub static LOG: Function = Function {
    usage: "log(x)",
    aliases: &["ln"],
    samples: &["log(2)"],
    domain: POSITIVE,
    signs: &[RisesThrough(1, 0)],
    exact: &[ClosedForm(|x, _, fuel| x[0].log(fuel)), InverseOf(&EXP)],
    slope: Derivatives(Shape::Monotone, &["1/x"]),
    algorithms: &[
        (Algorithm::Zuniga, IfRational(has_series),
            Direct(OfRational(by_series), &Numerics::STEPWISE)),
        (Algorithm::AgmLog, Always, Direct(Unary(log), &Numerics::STEPWISE)),
        (Algorithm::Archimedes, Always, Direct(Unary(sector::log), &Numerics::STEPWISE)),
    ],
};

pub static LOG2: Function = Function {
    usage: "log2(x)",
    samples: &["log2(3)"],
    domain: POSITIVE,
    algorithms: &[(Algorithm::Expression, Always, Definition("log(x)/log(2)"))],
    ..Function::PLAIN
};

pub static LOG10: Function = Function {
    usage: "log10(x)",
    samples: &["log10(2)"],
    domain: POSITIVE,
    algorithms: &[(Algorithm::Expression, Always, Definition("log(x)/log(10)"))],
    ..Function::PLAIN
};

const COUNTS: OpCounts = OpCounts {
    start: &[],
    step: &[Product, Root],
    finish: &[Quotient],
    numbers: 7.5,
};

/// A ball that is nearer to 1 than this would need too many squarings, or might contain 1, so it
/// goes to [`LogDifference`]. No rational argument is that near.
const LEAST_SIZE: f64 = 1e-60;

fn has_series(x: &Rational) -> bool {
    Real::is_moderate(x) && x.is_positive() && log_series::is_small(x)
}

fn by_series(x: &Rational) -> Arc<dyn Method> {
    Arc::new(SeriesLog(x.into(), log_series::log(x)))
}

fn shortcut(x: &Real, goal: Goal) -> Option<Ball> {
    // The result may have 50 bits before the point.
    let x = (goal.bits() <= taylor::SHORT_BITS).then(|| x.at(Precision(goal.bits() + 64)))?;
    Some(taylor::log(&x)).filter(Ball::is_finite)
}

/// A rational, and the series for its logarithm.
#[derive(Debug)]
struct SeriesLog(Real, Formula);

impl Method for SeriesLog {
    fn cost(&self, goal: Goal) -> Cost {
        self.1.cost(goal)
    }

    fn shortcut(&self, goal: Goal) -> Option<Ball> {
        shortcut(&self.0, goal)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        self.1.enclose(attempt)
    }
}

pub fn log(x: Real) -> Arc<dyn Method> {
    if x.exact().is_none() && (x.coarse() - 1).magnitude() < LEAST_SIZE {
        return Arc::new(LogDifference([x * 2, 2.into()].map(AgmLog::Log)));
    }
    Arc::new(AgmLog::Log(x))
}

pub fn arcosh(t: Real) -> Arc<dyn Method> {
    match t {
        Real::Exact(t) => Arc::new(AgmLog::Arcosh(t)),
        Real::Ball(t) => log(Real::Ball((t.square() - 1).sqrt() + t)),
    }
}

#[derive(Debug)]
enum AgmLog {
    Log(Real),
    Arcosh(Rational),
}

impl AgmLog {
    fn is_negative(&self) -> bool {
        matches!(self, Self::Log(x) if (x.coarse() - 1).is_negative())
    }

    /// The smaller of x and 1/x.
    fn base(&self, precision: Precision) -> Ball {
        match self {
            Self::Log(x) if self.is_negative() => x.at(precision),
            Self::Log(x) => (1 / x.clone()).at(precision),
            // For a large t this difference cancels, but by fewer bits than the wide precision has
            // to spare.
            Self::Arcosh(t) => {
                Ball::ratio(t, precision) - (Real::from(t).square() - 1).root(precision)
            }
        }
    }

    /// The size of the result, roughly. For a rational it is between 10^-51 and 120.
    fn size(&self) -> f64 {
        let excess = match self {
            Self::Log(x) if x.size().log2().abs() > 500.0 => return x.size().log2().abs() * LN_2,
            Self::Log(x) if self.is_negative() => (1 / x.coarse() - 1).magnitude(),
            Self::Log(x) => (x.coarse() - 1).magnitude(),
            Self::Arcosh(t) => {
                let excess = Rational::from(t - 1u32).to_f64();
                excess + (excess * (excess + 2.0)).sqrt()
            }
        };
        excess.ln_1p()
    }

    /// The number of squarings j that puts k² well within the tolerance, and the steps that the
    /// mean then takes.
    fn schedule(&self, goal: Goal) -> (u64, u64) {
        let size = self.size();
        let bits = goal.bits() as f64 + 16.0 + (size / 128.0).log2().max(0.0);
        let squarings = (bits / 2.0 * LN_2 / size).log2().ceil().max(0.0);
        // The gap after n steps is about exp(−2^n·π²/(2·log(4/k))).
        let steps = (bits * LN_2 * 2.0 * size / (PI * PI)).log2() + squarings;
        (squarings as u64, steps.ceil() as u64)
    }
}

impl Method for AgmLog {
    fn cost(&self, goal: Goal) -> Cost {
        let (squarings, steps) = self.schedule(goal);
        let power = ("power", (squarings + 1) as f64 * goal.seconds(&[Square]));
        COUNTS
            .cost(goal, steps)
            .preceded_by([pi::phase(goal), power])
    }

    fn shortcut(&self, goal: Goal) -> Option<Ball> {
        match self {
            Self::Log(x) => shortcut(x, goal),
            Self::Arcosh(_) => None,
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (squarings, steps) = self.schedule(attempt.goal);
        let precision = attempt.goal.wide_precision();
        let prepare = |attempt: &Attempt<'_>| {
            let pi = pi::enclose(attempt);
            attempt.phase("power");
            let base = |_: &Attempt<'_>| {
                let base = self.base(precision);
                // The logarithm bound: for k ≤ 1/2 the formula is off by under k²/3 of the result. A third
                // of that is below 64 for a rational, and below a quarter of its log₂ for any number.
                let third = Mag::new((-base.lower().log2() / 4.0).max(64.0));
                (base, third)
            };
            let key = [self.is_negative().into(), squarings];
            let power = attempt.repeat(&key, squarings, base, |(power, third), _, _| {
                attempt.advance(1.0 / (squarings + 1) as f64);
                (power.square(), third)
            });
            (pi, power)
        };
        iterate_after(attempt, steps, prepare, |(pi, (power, third))| {
            let (part, k) = (pi >> (squarings as i64 + 1), power << 2);
            let bias = match k.upper() {
                k if k <= Mag::ONE >> 1 => k * k * third,
                _ => Mag::INFINITE,
            };
            Period {
                bias: Some(bias),
                numerator: if self.is_negative() { -part } else { part },
                pair: Pair::new(Scheme::AGM, Ball::new(1, precision), k),
            }
        })
    }
}

/// log x = log 2x − log 2.
#[derive(Debug)]
struct LogDifference([AgmLog; 2]);

impl Method for LogDifference {
    fn cost(&self, goal: Goal) -> Cost {
        let seconds = 2.0 * self.0[1].cost(goal).seconds();
        Cost::new([("logarithms", seconds)], COUNTS.numbers + 1.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let log = |i: usize| attempt.nested("logarithms", &self.0[i], attempt.goal.finer(1));
        log(0) - log(1)
    }
}
