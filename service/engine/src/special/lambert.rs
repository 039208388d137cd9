//! Lambert's W, the w with w·e^w = x, by Newton's method.
//!
//! Each step proves itself. Let h(w) = w·e^w − x, and let X be a ball around the last point m on
//! which h′ has the branch's sign. If m − h(m)/h′(X) lies within X, it contains the root.

use std::cmp::Ordering;
use std::f64::consts::LN_2;
use std::sync::Arc;

use crate::attempt::Op::{Product, Quotient};
use crate::attempt::{Attempt, Cost, Fuel, Goal, Method};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::functions::newton::{refine, right_bits, schedule};
use crate::functions::{Exp, elementary};
use crate::refusal::Refusal;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static LAMBERT_W: Function = Function {
    usage: "lambertw(x)",
    aliases: &["lambert-w", "product-log"],
    samples: &["lambertw(1)"],
    domain: Domain(&[], "x >= -1/e"),
    signs: &[RisesThrough(0, 0)],
    exact: &[ClosedForm(|x, _, fuel| exact(x[0], Ordering::Greater, fuel))],
    slope: Derivatives(Shape::Monotone, &["1/(x+exp(lambertw(x)))"]),
    algorithms: &[(Algorithm::Newton, Always, Custom(lower_principal))],
};

#[rustfmt::skip]
pub static LAMBERT_W_BRANCH: Function = Function {
    usage: "lambertw(x,branch)",
    aliases: &["lambert-w"],
    samples: &["lambertw(-1/4,-1)"],
    domain: Domain(&[], "x >= -1/e, and x < 0 on the branch -1"),
    exact: &[ClosedForm(|x, _, fuel| exact(x[0], Ordering::Less, fuel))],
    slope: Derivatives(Shape::Monotone, &["1/(x+exp(lambertw(x,y)))", ""]),
    algorithms: &[(Algorithm::Newton, Always, Custom(lower_branch))],
    ..Function::PLAIN
};

/// The most steps at low precision, before one proves itself.
const SEED_STEPS: u32 = 40;
/// The bits that a step loses away from the branch point, and those of the first steps.
const LOSS_BITS: u64 = 16;
const SEED_BITS: u64 = 192;
/// The measured peak memory beside that of the exponential.
const NUMBERS: f64 = 4.0;

/// The rational w with w·e^w = x, if it is on the branch where 1 + w has this sign.
fn exact(x: &Form, branch: Ordering, fuel: &mut Fuel) -> Option<Form> {
    let w = if x.has_size(0) {
        &0.into()
    } else {
        x.coefficient()?
    };
    (w.cmp(&(-1).into()) != branch.reverse()).then_some(())?;
    let w = Form::number(w);
    (w.exp(fuel)?.times(&w, fuel)? == *x).then_some(w)
}

fn require_above_branch_point(graph: &mut dyn Builder, w: Invocation, x: NodeId) -> Lowered<()> {
    if graph.rational(x).is_some_and(|x| !x.is_negative()) {
        return Ok(());
    }
    let distance = graph.define("e*x+1", &[x])?;
    graph.require(
        w.function,
        distance,
        Domain(&[AtLeast(0)], w.function.domain.1),
    )
}

const NUMERICS: Numerics = Numerics {
    size_limit: Some(SizeLimit {
        fits: |lower, upper| upper.min(lower.abs()) < 1e14,
        cause: "is too far from 1",
    }),
    ..Numerics::STEPWISE
};

fn lower_principal(graph: &mut dyn Builder, w: Invocation, x: &[NodeId]) -> Lowered {
    require_above_branch_point(graph, w, x[0])?;
    let method = Unary(|x| Arc::new(Lambert(x, Ordering::Greater)));
    Ok(graph.primitive(w, Primitive(method, &NUMERICS), x))
}

fn lower_branch(graph: &mut dyn Builder, w: Invocation, x: &[NodeId]) -> Lowered {
    match graph.exact(x[1])? {
        Some(branch) if *branch == 0 => return graph.define("lambertw(x)", x),
        Some(branch) if *branch == -1 => {}
        _ => {
            let supported = "the real branches 0 and -1, which come after x";
            return Err(Refusal::unsupported(
                graph.label(),
                w.function.usage,
                supported,
            ));
        }
    }
    graph.require(w.function, x[0], Domain(&[Below(0)], w.function.domain.1))?;
    require_above_branch_point(graph, w, x[0])?;
    let method = Binary(|x, _, _| Arc::new(Lambert(x, Ordering::Less)));
    Ok(graph.primitive(w, Primitive(method, &NUMERICS), x))
}

/// x, and the sign of 1 + w on the branch.
#[derive(Debug)]
struct Lambert(Real, Ordering);

impl Lambert {
    /// A rough root, and the bits that a step loses there.
    fn seed(&self, goal: Goal) -> Option<(Ball, u64)> {
        let x = self.0.at(Precision(SEED_BITS));
        let (size, log) = (x.to_f64(), x.upper().log2() * LN_2);
        if size >= -0.25 && self.1.is_gt() && size < 3.0 {
            return Some((&x / (&x + 1), LOSS_BITS));
        } else if size >= -0.25 {
            let w = log - log.abs().ln() + log.abs().ln() / log;
            let loss = LOSS_BITS + w.abs().log2() as u64;
            return w.is_finite().then(|| (Ball::float(w, x.precision()), loss));
        }
        // Near the branch point, W = −1 + p − p²/3 + 11p³/72 − …, where p = ±√(2(e·x + 1)).
        let precisions = std::iter::successors(Some(SEED_BITS), |&bits| {
            (bits < goal.precision().0).then_some(4 * bits)
        });
        let distance = |bits| elementary::exp(&Ball::new(1, Precision(bits))).times(&self.0) + 1;
        let distance = precisions
            .map(distance)
            .find(|d| d.relative_radius() < Mag::ONE >> 8)?;
        let p = (!distance.is_negative())
            .then(|| (distance << 1).sqrt().exact_midpoint() * self.1 as i64)?;
        let loss = LOSS_BITS + 2 * p.upper().ceiling().min(0).unsigned_abs();
        let p = p.at(Precision(SEED_BITS + 2 * loss));
        Some((
            ((&p * 11 / 72 - Ball::new(1, p.precision()) / 3) * &p + 1) * &p - 1,
            loss,
        ))
    }

    /// The step from the exact point `m`, whose exponential is `power`. Its radius is infinite unless
    /// it proves itself.
    fn step(&self, m: &Ball, power: Ball) -> Ball {
        let (h, rise) = (m * &power - self.0.at(m.precision()), m + 1);
        let reach = (h.upper() / (power.lower() * rise.lower())) << 1;
        // For a distance r ≤ 1/8, e^r is within 2r of 1.
        let (spread, wide_rise) = ((power.upper() * reach) << 1, rise.clone().widened(reach));
        let correction = &h / (power.clone().widened(spread) * &wide_rise);
        if reach <= Mag::ONE >> 3 && wide_rise.sign() == Some(self.1) && correction.upper() <= reach
        {
            return m - correction;
        }
        (m - h / (power * rise)).widened(Mag::INFINITE)
    }
}

impl Method for Lambert {
    fn cost(&self, goal: Goal) -> Cost {
        let exp = Exp(Real::Ball(Ball::new(1, Precision(64))));
        let step = |bits| {
            let goal = Goal::of_bits(bits);
            exp.cost(goal).seconds() + goal.seconds(&[Product, Quotient])
        };
        let seconds = schedule(goal, LOSS_BITS).map(step).sum::<f64>()
            + 6.0 * elementary::exp_seconds(SEED_BITS);
        let own = exp.cost(goal);
        Cost {
            parallel: own.parallel,
            ..Cost::new([("iteration", seconds)], own.numbers + NUMBERS)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let Some((seed, loss)) = self.seed(attempt.goal) else {
            return Ball::unknown(attempt.goal.precision());
        };
        let precision = Precision(SEED_BITS + 2 * loss);
        let mut w = seed.at(precision).widened(Mag::INFINITE);
        for _ in 0..SEED_STEPS {
            let m = w.clone().exact_midpoint();
            let next = self.step(&m, elementary::exp(&m));
            let has_stalled = w.is_finite() && next.radius() >= w.radius() >> 2;
            w = next;
            if has_stalled || right_bits(&w) > (64 + loss) as i64 {
                break;
            }
        }
        refine(attempt, w, loss, |w, bits, attempt| {
            let goal = Goal::of_bits(bits);
            let m = w.at(goal.precision()).exact_midpoint();
            let power = attempt.nested("iteration", &Exp(Real::Ball(m.clone())), goal);
            self.step(&m, power)
        })
    }
}
