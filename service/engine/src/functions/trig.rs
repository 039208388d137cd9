//! The sine, cosine and tangent by the bit-burst method.
//!
//! A point x + iy is turned by each piece of the halved angle, whose sine has a Taylor series and
//! whose cosine is a root. Only the point's direction matters, so nothing is divided until the end.
//! A squaring then undoes each halving.

use std::sync::Arc;

use ludolph_arith::{Sealed, bit_len, side_by_side};

use super::pieces::{ArgumentSplit, whole};
use super::taylor;
use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method, SERIES_PARALLEL};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;
use crate::pi;
use crate::series::{Factors, Hypergeometric, Ratio};
use crate::symbolic::MAX_BITS;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static SIN: Function = Function {
    usage: "sin(x)",
    samples: &["sin(1)"],
    signs: &[NearZero(&RisesThrough(0, 0))],
    exact: &[ClosedForm(|x, _, fuel| x[0].sin(fuel))],
    slope: Derivatives(Shape::Gentle, &["cos(x)"]),
    algorithms: &[
        (Algorithm::BitBurst, Always, Direct(Unary(|x| Arc::new(Trig(TrigFunction::Sine, x))), &NUMERICS)),
    ],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static COS: Function = Function {
    usage: "cos(x)",
    samples: &["cos(1)"],
    signs: &[NearZero(&MaximumAtZero(1))],
    exact: &[ClosedForm(|x, _, fuel| x[0].cos(fuel))],
    slope: Derivatives(Shape::Gentle, &["-sin(x)"]),
    algorithms: &[
        (Algorithm::BitBurst, Always, Direct(Unary(|x| Arc::new(Trig(TrigFunction::Cosine, x))), &NUMERICS)),
    ],
    ..Function::PLAIN
};

pub static TAN: Function = Function {
    usage: "tan(x)",
    samples: &["tan(1)"],
    signs: &[NearZero(&RisesThrough(0, 0))],
    exact: &[ClosedForm(|x, _, fuel| x[0].tan(fuel))],
    slope: Derivatives(Shape::Monotone, &["1/cos(x)^2"]),
    algorithms: &[(Algorithm::BitBurst, Always, Custom(lower_tan))],
    ..Function::PLAIN
};

const NUMERICS: Numerics = Numerics {
    rows: Rows::One,
    size_limit: Some(SizeLimit {
        fits: |lower, _| lower <= MAX_BITS as f64,
        cause: "needs an angle below 10^20000",
    }),
    needs_absolute_accuracy: true,
    ..Numerics::STEPWISE
};

fn lower_tan(graph: &mut dyn Builder, tan: Invocation, arguments: &[NodeId]) -> Lowered {
    // An error in the angle grows by the slope, 1 + tan².
    const STEEP: Numerics = Numerics {
        error_scale: |size, _| size * size + Mag::ONE,
        ..NUMERICS
    };
    let cosine = graph.define("cos(x)", arguments)?;
    graph.require(tan.function, cosine, Domain(&[Not(0)], "cos(x) != 0"))?;
    let method = Unary(|x| Arc::new(Trig(TrigFunction::Tangent, x)));
    Ok(graph.primitive(tan, Primitive(method, &STEEP), arguments))
}

/// For an angle of 2^TURNS_FROM or more, subtracting whole turns is cheaper than more halvings.
const TURNS_FROM: i64 = 16;
/// The measured peak memory.
const NUMBERS: f64 = 13.0;

#[derive(Clone, Copy, Debug)]
pub enum TrigFunction {
    Sine,
    Cosine,
    Tangent,
}

/// The method for the sine, cosine or tangent of an angle that is not 0.
#[derive(Debug)]
pub struct Trig(pub TrigFunction, pub Real);

fn piece_seconds(split: &ArgumentSplit, span: (u64, u64), goal: Goal) -> f64 {
    split.series_seconds(span, 2.0) + goal.seconds(&[Product, Root, Product, Product, Product])
}

impl Trig {
    /// The goal for pi, if whole turns are taken out.
    fn pi_goal(&self, goal: Goal) -> Option<Goal> {
        let top = self.1.size().ceiling();
        (top > TURNS_FROM).then(|| goal.finer(top as u64))
    }

    /// The angle by which the cost is estimated: the argument itself, or a typical remainder if
    /// whole turns are taken out.
    fn sample(&self, goal: Goal) -> Real {
        match self.pi_goal(goal) {
            Some(_) => Real::Ball(Ball::new(7, Precision(64))),
            None => self.1.coarse(),
        }
    }
}

impl Method for Trig {
    fn cost(&self, goal: Goal) -> Cost {
        let split = ArgumentSplit::new(&self.sample(goal), goal);
        let series = split
            .spans
            .iter()
            .map(|&span| piece_seconds(&split, span, goal))
            .sum();
        let doubling =
            split.halvings as f64 * goal.seconds(&[Product, Product]) + goal.seconds(&[Quotient]);
        let cost = Cost {
            parallel: SERIES_PARALLEL,
            ..Cost::new([("series", series), ("doubling", doubling)], NUMBERS)
        };
        cost.preceded_by(self.pi_goal(goal).map(pi::phase))
    }

    fn shortcut(&self, goal: Goal) -> Option<Ball> {
        let x = taylor::argument(&self.1, goal)?;
        let cosine = || 1 - (taylor::sin(&(x.clone() >> 1)).square() << 1);
        Some(match self.0 {
            TrigFunction::Sine => taylor::sin(&x),
            TrigFunction::Cosine => cosine(),
            TrigFunction::Tangent => taylor::sin(&x) / cosine(),
        })
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let goal = attempt.goal;
        let reduced = self.pi_goal(goal).map(|fine| {
            Real::Ball(attempt.stage("angle", |attempt| {
                let turn = attempt.nested("pi", &pi::chudnovsky::SERIES, fine.finer(8)) << 1;
                let (angle, coarse) = (
                    self.1.at(fine.precision()),
                    Precision(fine.bits() - goal.bits() + 64),
                );
                let turns = (angle.at(coarse) / turn.at(coarse)).truncated();
                angle - turn * Ball::new(turns, fine.precision())
            }))
        });
        let angle = reduced.as_ref().unwrap_or(&self.1);
        let split = ArgumentSplit::new(angle, goal);
        let halved = |attempt: &Attempt<'_>| ComplexPoint::at_halved(angle, &split, attempt);
        let doublings = split.halvings as u64 - 1;
        let ComplexPoint { x, y } =
            attempt.repeat(&split.key(angle), doublings, halved, |mut point, _, _| {
                point.double();
                attempt.advance(1.0 / (split.halvings + 1) as f64);
                point
            });
        let (xx, yy) = (x.square(), y.square());
        let across = || (&x * &y * if angle.is_negative() { -1 } else { 1 }) << 1;
        match self.0 {
            TrigFunction::Sine => across() / (xx + yy),
            TrigFunction::Cosine => (&xx - &yy) / (xx + yy),
            TrigFunction::Tangent => across() / (xx - yy),
        }
    }
}

/// sin(u/v)/v. Term k + 1 is (u/v)²/(2k·(2k + 1)) of term k.
fn sine_over(u: &Sealed, v: &Sealed) -> Hypergeometric {
    let square = |x: &Sealed| x.mul_high(x, 0);
    let p = [u.shifted(2), u.shifted(1), 0.into()];
    Hypergeometric::new(
        p,
        Factors::new(square(v).shifted(1), &[(1, 0, 1), (2, 1, 1)]),
        Factors::new(-square(u), &[]),
    )
}

struct ComplexPoint {
    x: Ball,
    y: Ball,
}

saved!(ComplexPoint { x, y });

impl ComplexPoint {
    /// A point in the direction of |`angle`|, halved as often as `split` says.
    fn at_halved(angle: &Real, split: &ArgumentSplit, attempt: &Attempt<'_>) -> Self {
        let (goal, precision) = (attempt.goal, split.precision());
        attempt.phase("series");
        let start = Self {
            x: Ball::new(1, precision),
            y: Ball::new(0, precision),
        };
        let value = |u: Sealed, v: Sealed, attempt: &Attempt<'_>| {
            let series = sine_over(&u, &v);
            let Ratio { t, q } =
                series.sum(attempt, series.terms(split.bits + bit_len(&v)), precision);
            let sine = t * whole(&v, precision);
            (((&q - &sine) * (q + &sine)).sqrt(), sine)
        };
        let turned = |mut point: Self, (cosine, sine)| {
            point.turn(cosine, sine);
            point
        };
        let seconds = |span| piece_seconds(split, span, goal);
        let (mut point, rest) = split.fold(attempt, angle, start, seconds, value, turned);
        attempt.phase("doubling");
        // For any angle a, the sine is within |a|³ of a, and the cosine within a² of 1.
        let square = rest.upper() * rest.upper();
        let (cosine, sine) = (
            Ball::new(1, precision).widened(square),
            rest.clone().widened(square * rest.upper()),
        );
        // Unlike `turn`, this keeps the sign of an angle that is far below the precision.
        point.set(
            &point.x * &cosine - &point.y * &sine,
            &point.y * cosine + &point.x * sine,
        );
        point
    }

    /// Multiplies it by c + is, with three products.
    fn turn(&mut self, c: Ball, s: Ball) {
        let (Self { x, y }, bits) = (&*self, self.x.precision().0);
        let sides = || side_by_side(2 * bits, || x * &c, || y * &s);
        let ((xc, ys), both) = side_by_side(3 * bits, sides, || (x + y) * (&c + &s));
        drop((c, s));
        let y = both - &xc - &ys;
        self.set(xc - ys, y);
    }

    fn double(&mut self) {
        let Self { x, y } = &*self;
        let (x, y) = side_by_side(2 * x.precision().0, || (x - y) * (x + y), || x * y);
        self.set(x, y << 1);
    }

    /// Sets the point, scaled to a length near 1 so that its exponents cannot overflow.
    fn set(&mut self, x: Ball, y: Ball) {
        let top = x.upper().max(y.upper()).ceiling().min(1 << 50);
        (self.x, self.y) = (x >> top, y >> top);
    }
}
