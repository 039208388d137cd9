//! Arctangents and arccosines. The bit-burst algorithm finds the angle of a point x + iy.
//!
//! While y/x is below 2^-g, a step takes its first 2g + 2 bits as u/v, sums Gregory's series for
//! arctan(u/v), and turns the point back by that angle: it multiplies by v − iu. Each series has
//! half as many terms as the last, of twice the length. A y/x that is itself a short fraction is
//! summed whole.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::Instant;

use ludolph_arith::{Sealed, beside, bit_len, side_by_side};
use rug::Rational;

use super::sector;
use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, Op, ROW_PRECISION};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;
use crate::pi::{self, machin};
use crate::series::{self, ArctanSum, Gregory, GregoryShape, Partial, Ratio, TruncatedSeries};
use crate::symbolic::prelude::*;

const UNIT_INTERVAL: Domain = Domain(&[AtLeast(-1), AtMost(1)], "-1 <= x <= 1");

pub static ARCSIN: Function = Function {
    usage: "arcsin(x)",
    aliases: &["asin"],
    samples: &["arcsin(1/3)"],
    domain: UNIT_INTERVAL,
    signs: &[RisesThrough(0, 0)],
    algorithms: &[(Algorithm::Expression, Always, Definition("pi/2-arccos(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCTAN: Function = Function {
    usage: "arctan(x)",
    aliases: &["atan"],
    samples: &["arctan(1/3)"],
    signs: &[RisesThrough(0, 0)],
    exact: &[ClosedForm(|x, _, fuel| x[0].inverse(Form::tan, -4..=4, fuel))],
    slope: Derivatives(Shape::Monotone, &["1/(1+x^2)"]),
    algorithms: &[
        (Algorithm::BitBurst, Always, Direct(Unary(arctan), &Numerics::STEPWISE)),
        (Algorithm::Gregory, IfRational(Real::is_moderate),
            Direct(OfRational(gregory), &Numerics::STEPWISE)),
    ],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCCOS: Function = Function {
    usage: "arccos(x)",
    aliases: &["acos"],
    samples: &["arccos(1/3)"],
    domain: UNIT_INTERVAL,
    signs: &[FallsThrough(1, 0)],
    exact: &[ClosedForm(|x, _, fuel| x[0].inverse(Form::cos, 0..=12, fuel))],
    slope: Derivatives(Shape::Monotone, &["-1/sqrt(1-x^2)"]),
    algorithms: &[
        (Algorithm::BitBurst, Always, Direct(Unary(arccos), &Numerics::STEPWISE)),
        (Algorithm::Archimedes, Always, Direct(Unary(sector::arccos), &Numerics::STEPWISE)),
    ],
};

/// An irrational angle is first halved until it is below 2^-HALVED_GAIN. Down to that size, a
/// square root gains a bit more cheaply than a series does.
const HALVED_GAIN: i64 = 8;
const HALVING: &[Op] = &[Product, Root];
/// Extra bits that absorb the doublings which undo those halvings, and the errors of all the
/// series.
const SPARE_BITS: u64 = 20;
/// The measured peak memory: the least that a step takes, the numbers that stay in memory during
/// it, and what pi adds.
const STEP_NUMBERS: f64 = 4.0;
const KEPT_NUMBERS: f64 = 2.0;
const PI_NUMBERS: f64 = 1.5;

pub fn arctan(x: Real) -> Arc<dyn Method> {
    Arc::new(match x {
        Real::Exact(x) => {
            let (quarters, rest) = reduce(&x);
            BitBurst::Reduced(quarters, rest)
        }
        Real::Ball(x) => BitBurst::Arctan(x),
    })
}

pub fn arccos(t: Real) -> Arc<dyn Method> {
    Arc::new(BitBurst::Arccos(t))
}

/// Gregory's series alone, which needs a rational. Machin's formula gives the quarter turns.
pub fn gregory(x: &Rational) -> Arc<dyn Method> {
    let (quarters, rest) = reduce(x);
    let turn = machin::MACHIN.map(|(c, x)| (quarters * c, Rational::from((1, x))));
    Arc::new(ArctanSum::new(turn.into_iter().chain([(1, rest)])))
}

/// k and r with arctan x = k·π/4 + arctan r, where |r| < √2 − 1.
fn reduce(x: &Rational) -> (i64, Rational) {
    let size = x.clone().abs();
    let choices = [
        Some((0, size.clone())),
        Some((1, (size.clone() - 1) / (size.clone() + 1))),
        (!size.is_zero()).then(|| (2, -size.recip())),
    ];
    let choices = choices.into_iter().flatten();
    let (quarters, rest): (i64, Rational) = choices
        .min_by(|a, b| a.1.cmp_abs(&b.1))
        .expect("there are two or three");
    let sign = if x.is_negative() { -1 } else { 1 };
    (sign * quarters, rest * sign)
}

#[derive(Debug)]
enum BitBurst {
    /// k and r of k·π/4 + arctan r.
    Reduced(i64, Rational),
    Arctan(Ball),
    Arccos(Real),
}

/// Whether a fraction's own series is cheaper than a step and the series of what is left.
fn is_short(gain: f64, height: f64) -> bool {
    height <= 6.0 * gain + 12.0
}

/// The seconds for a series, its division, and the two products by u that turn the point.
fn step_seconds(shape: GregoryShape, goal: Goal) -> f64 {
    shape.seconds(goal.bits()) + goal.seconds(&[Quotient, Product, Product])
}

impl BitBurst {
    fn needs_pi(&self) -> bool {
        matches!(self, Self::Reduced(quarters, _) if *quarters != 0)
    }

    /// The state at step 0. It calls `report` after each halving.
    fn start(&self, pi: Option<Ball>, precision: Precision, report: impl Fn()) -> BitBurstState {
        let root = |square: Real| square.root(precision);
        match self {
            Self::Reduced(quarters, rest) => BitBurstState {
                total: pi.map_or(Ball::new(0, precision), |pi| (pi * *quarters) >> 2),
                ..BitBurstState::at(rest, precision)
            },
            Self::Arctan(y) => {
                let y = y.at(precision);
                let length = (y.square() + 1).sqrt();
                BitBurstState::new(Ball::new(1, precision), y, 0).halved(length, report)
            }
            // arccos t is twice the angle of √(1 + t) + i·√(1 − t).
            Self::Arccos(t) => BitBurstState::new(root(1 + t.clone()), root(1 - t.clone()), 1)
                .halved(root(2.into()), report),
        }
    }

    /// The seconds of step 0, and the series that are expected to follow.
    fn plan(&self, goal: Goal) -> (f64, Vec<GregoryShape>) {
        let halved = |angle: f64| {
            let halvings = (HALVED_GAIN as f64 + angle.log2()).ceil().max(0.0);
            let start = goal.seconds(&[Root, Root, Root]) + halvings * goal.seconds(HALVING);
            (start, halvings - angle.log2(), f64::INFINITY)
        };
        let (start, mut gain, mut height) = match self {
            Self::Reduced(_, r) => (0.0, -r.to_f64().abs().log2(), r.denom().to_f64().log2()),
            Self::Arctan(x) => halved(x.upper().log2().exp2().atan()),
            Self::Arccos(t) => halved(((1 - t.coarse()).magnitude() / 2.0).sqrt().min(1.0).asin()),
        };
        let mut shapes = Vec::new();
        while 3.0 * gain < goal.bits() as f64 {
            if is_short(gain, height) {
                shapes.push(GregoryShape::new(gain, height, 0.0));
                break;
            }
            let taken = 2.0 * gain.floor() + 2.0;
            shapes.push(GregoryShape::new(gain, taken, taken));
            (gain, height) = (taken + 1.0, height + taken);
        }
        (start, shapes)
    }

    /// The expected seconds of all steps. The last only divides.
    fn seconds(&self, goal: Goal) -> f64 {
        let (start, shapes) = self.plan(goal);
        let steps = shapes.into_iter().map(|shape| step_seconds(shape, goal));
        start + steps.sum::<f64>() + goal.seconds(&[Quotient])
    }
}

impl Method for BitBurst {
    fn cost(&self, goal: Goal) -> Cost {
        let pi = self.needs_pi().then(|| pi::phase(goal));
        let kept = KEPT_NUMBERS + pi.map_or(0.0, |_| PI_NUMBERS);
        let series = self.plan(goal).1.into_iter().map(GregoryShape::numbers);
        let numbers = kept + series.fold(STEP_NUMBERS, f64::max);
        Cost::new([("iteration", self.seconds(goal))], numbers).preceded_by(pi)
    }

    /// A short fraction is summed whole, by the same series that `gregory` sums, so the two do not
    /// check each other.
    fn subcomputations(&self) -> Vec<String> {
        match self {
            Self::Reduced(_, rest) if !rest.is_zero() => {
                let state = BitBurstState::at(rest, ROW_PRECISION);
                let (u, v) = state.burst(-state.tangent().ceiling());
                ArctanSum::new([(1, (&*u, &*v).into())]).subcomputations()
            }
            _ => Vec::new(),
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (goal, seconds) = (attempt.goal, self.seconds(attempt.goal));
        let reported = |state: BitBurstState, n, clock: Instant| {
            let error = state.error() + state.total.radius();
            let approximation = Approximation::new(state.total.at(ROW_PRECISION), error);
            attempt.row(n..=n, clock.elapsed(), &approximation);
            state
        };
        let start = |attempt: &Attempt<'_>| {
            let pi = self.needs_pi().then(|| pi::enclose(attempt));
            attempt.phase("iteration");
            let clock = Instant::now();
            let report = || attempt.advance(goal.seconds(HALVING) / seconds);
            reported(self.start(pi, goal.wide_precision(), report), 0, clock)
        };
        attempt.steps(&[], start, |mut state, n, attempt| {
            let (error, clock) = (state.error(), Instant::now());
            if error <= goal.tolerance() || state.is_too_wide() {
                return Break(state.total.widened(error));
            }
            let angle = state.step(attempt, seconds);
            state.total = state.total + (angle << state.doublings);
            Continue(reported(state, n, clock))
        })
    }
}

/// The result is `total` and 2^doublings times the angle of x + iy, where x > 2·|y|.
struct BitBurstState {
    x: Ball,
    y: Ball,
    total: Ball,
    doublings: i64,
}

saved!(BitBurstState {
    x,
    y,
    total,
    doublings
});

impl BitBurstState {
    fn new(x: Ball, y: Ball, doublings: i64) -> Self {
        let total = Ball::new(0, Precision(0));
        Self {
            x,
            y,
            total,
            doublings,
        }
    }

    fn at(tangent: &Rational, precision: Precision) -> Self {
        let whole = |x| Ball::from_ref(x, precision);
        Self::new(whole(tangent.denom()), whole(tangent.numer()), 0)
    }

    /// Adding its `length` to a point halves its angle.
    fn halved(mut self, mut length: Ball, report: impl Fn()) -> Self {
        while self.tangent() >= Mag::ONE >> HALVED_GAIN && length.relative_radius() < Mag::ONE >> 3
        {
            self.x = self.x + &length;
            length = ((length * &self.x) << 1).sqrt();
            self.doublings += 1;
            report();
        }
        self
    }

    /// Whether the argument's radius hides the next bits of y/x, or has stopped the halving.
    fn is_too_wide(&self) -> bool {
        self.x.relative_radius() + self.y.relative_radius() >= Mag::ONE >> 3
            || self.tangent() >= Mag::ONE >> 1
    }

    /// The tangent bound: an angle is smaller than its tangent.
    fn error(&self) -> Mag {
        self.tangent() << self.doublings
    }

    /// At least |y|/x.
    fn tangent(&self) -> Mag {
        self.y.upper() / self.x.lower()
    }

    /// Turns the point toward the axis, and returns the angle. `seconds` is the expected time of
    /// all steps together, for progress.
    fn step(&mut self, attempt: &Attempt<'_>, seconds: f64) -> Ball {
        let (goal, tangent) = (attempt.goal.finer(SPARE_BITS), self.tangent());
        let (precision, gain) = (goal.wide_precision(), -tangent.ceiling());
        if 3 * gain as u64 >= goal.bits() {
            // One term of the series is enough.
            let y = std::mem::replace(&mut self.y, Ball::new(0, precision));
            return (y / &self.x).widened(tangent * tangent * tangent);
        }

        let (u, v) = self.burst(gain);
        let series = &Gregory::new(&u, &v);
        let terms = series.shape.terms(goal.bits());
        // The alternating series bound.
        let approximate = |partials: &[Partial]| {
            Approximation::new(partials[0].sum.clone(), partials[0].next.upper())
        };
        let share = attempt.with_share(step_seconds(series.shape, goal) / seconds);
        let needed = Precision(precision.0 - gain as u64);
        let angle = || {
            let parts = [TruncatedSeries { series, terms }];
            let (mut sums, error) = series::sum(&share, &parts, needed, &approximate);
            let Ratio { t, q } = sums.remove(0);
            (t / q).widened(error)
        };
        let (is_negative, Self { x, y, .. }) = (u.is_negative(), &*self);
        let turned = move || {
            let twos = ludolph_arith::twos(&v) as i64;
            let v = Ball::new({ v }.shifted(-twos), precision) << twos;
            let u = Ball::new(u, precision);
            side_by_side(2 * precision.0, || x * &v + y * &u, || y * &v - x * &u)
        };
        let (angle, turned) = match attempt.has_idle_threads(3 * precision.0) {
            true => beside(angle, turned),
            false => (angle(), turned()),
        };
        (self.x, self.y) = turned;
        if is_negative { -angle } else { angle }
    }

    /// The next u and v, when |y|/x is below 2^-gain.
    fn burst(&self, gain: i64) -> (Sealed, Sealed) {
        if self.x.radius().is_zero() && self.y.radius().is_zero() {
            let (u, v) = (self.y.truncated(), self.x.truncated());
            if !u.is_zero() && is_short(gain as f64, bit_len(&v) as f64) {
                return (u, v);
            }
        }
        let (taken, precision) = (2 * gain + 2, Precision(gain as u64 + 64));
        let tangent = self.y.at(precision) / self.x.at(precision);
        (
            (tangent << taken).truncated(),
            Sealed::from(1).shifted(taken),
        )
    }
}
