//! Runs a graph at low precision, to decide its guards and to learn how many bits it loses at any
//! precision.
//!
//! Each result is widened by the most that its method may leave at that precision. Once every function
//! has a narrow argument, errors shrink in step with the tolerance, so the bits that the last ball has
//! lost are those that a longer run will lose. Until then the survey starts over with more bits. Only
//! its refusals must be right, and they are proven by balls: a wrong loss would merely cost a retry.

use std::cmp::Ordering;
use std::sync::Arc;

use ludolph_arith::{self as arith, Cores, Settings};
use rug::Rational;

use super::graph::{Graph, Guard, Node};
use super::op::{NodeOp, Operator};
use super::side;
use crate::attempt::{Attempt, Goal, Method, Monitor, Radix, at_fixed_prices};
use crate::attempt::{Fuel, Work};
use crate::ball::{Ball, Mag, Real, height, words};
use crate::refusal::{Refusal, quote};
use crate::symbolic::{MAX_BITS, NodeId, SizeLimit};

pub const FIRST_BITS: u64 = 256;
const LEVELS: [u64; 5] = [FIRST_BITS, 1024, 4096, 16_384, 80_000];
/// The fixed price for planning of a function, and of any other step, whatever the precision.
const FUNCTION_NANOS: u64 = 400_000;
const STEP_NANOS: u64 = 20_000;
/// Up to `SHORT_BITS`, allocations and error bounds make a method take up to `SHORT_SLOWDOWN` times
/// its estimated cost.
const SHORT_BITS: u64 = 4096;
const SHORT_SLOWDOWN: f64 = 4.0;
/// A ball is narrow if its radius is this many bits below its size, or below 1.
const NARROW_BITS: i64 = 16;
/// No number's binary exponent may be larger in size than this, so that none overflows.
const MAX_EXPONENT: f64 = (1u64 << 50) as f64;

pub enum SurveyResult {
    Sizes(Box<Sizes>),
    /// A number may sit on the edge of a domain. This says which, and how near it is.
    Undecidable(String),
}

#[derive(Debug)]
pub struct Sizes {
    /// Each step's method as the survey ran it. Its cost stands for that of the full run.
    pub samples: Vec<Option<Arc<dyn Method>>>,
    pub result: Ball,
    /// The precision at which every guard was decided, and the bits that the result then lacked.
    pub bits: u64,
    pub loss: u64,
    pub has_rows: bool,
    /// The most bits by which a number on the way is above or below 1.
    pub range: u64,
    /// A fraction that the result may be too near to for a ball, and on which side of it the result lies.
    pub side: Option<(Rational, Ordering)>,
}

/// Why the trial run at one precision did not end the survey.
enum TrialError {
    Refused(Refusal),
    /// A ball was too wide, so more bits may help. At the last precision, this is the outcome: the
    /// reason why the value is undecidable, or a refusal.
    TooWide(Result<String, Refusal>),
}

pub fn survey(graph: &Graph, root: NodeId, fuel: &mut Fuel) -> Result<SurveyResult, Refusal> {
    let label = &graph.nodes[root].label;
    let levels = || {
        let (held, mut last) = (fuel.spent.bytes, Ok(String::new()));
        for bits in LEVELS {
            let mut underflow = None;
            // The numbers of the level before have been freed.
            fuel.spent.bytes = held;
            match level(graph, root, bits, fuel, &mut underflow) {
                Ok(sizes) => return Ok(SurveyResult::Sizes(sizes.into())),
                Err(TrialError::Refused(refusal)) => return Err(refusal),
                Err(TrialError::TooWide(outcome)) => last = underflow.map_or(outcome, Err),
            }
        }
        last.map(SurveyResult::Undecidable)
    };
    // A failed check or a panic here is not the request's fault, so the request is accepted and its
    // job fails with this message.
    arith::run(Settings::new(Cores::new(1)), levels).unwrap_or_else(|stop| {
        Ok(SurveyResult::Undecidable(format!(
            "the survey of {} failed: {stop:?}",
            quote(label)
        )))
    })
}

/// The argument that `op` gets for `value`. A rational that is too long for it becomes a ball.
pub fn operand(op: &NodeOp, value: Real, goal: Goal) -> Real {
    match &value {
        Real::Exact(x) if !op.takes_any_rational() && !Real::is_moderate(x) => {
            Real::Ball(value.at(goal.wide_precision()))
        }
        _ => value,
    }
}

/// One trial run at `bits` bits. If an exponential is too small to be told from zero, `underflow`
/// gets its refusal.
fn level(
    graph: &Graph,
    root: NodeId,
    bits: u64,
    fuel: &mut Fuel,
    underflow: &mut Option<Refusal>,
) -> Result<Sizes, TrialError> {
    let goal = Goal {
        radix: Radix::DECIMAL,
        digits: 0,
        guard_bits: bits,
    };
    let (monitor, mut has_rows) = (Monitor::default(), false);
    let label = &graph.nodes[root].label;
    let over_budget = || {
        let part = format!("a trial run at {bits} bits");
        TrialError::Refused(Refusal::too_costly(label, &part))
    };
    let (mut balls, mut samples) = (
        vec![None::<Ball>; graph.nodes.len()],
        vec![None; graph.nodes.len()],
    );
    let mut range = 0;
    for id in graph.needed(graph.guards.iter().map(|guard| guard.node).chain([root])) {
        let node = &graph.nodes[id];
        let ball = if let NodeOp::Number(x) = &node.op {
            range = range.max(height(x));
            let work = Work::new(STEP_NANOS + 10 * height(x).min(bits), bits / 8);
            fuel.try_spend(work).ok_or_else(over_budget)?;
            Ball::ratio(x, goal.wide_precision())
        } else {
            let value = |id: NodeId| match graph.rational(id) {
                Some(x) => x.into(),
                None => Real::Ball(balls[id].clone().expect("an argument comes first")),
            };
            let arguments = (node.arguments.iter()).map(|&id| operand(&node.op, value(id), goal));
            let arguments: Vec<Real> = arguments.collect();
            arguments.iter().try_for_each(|x| check_argument(node, x))?;
            if arguments.iter().any(|x| underflows(node, x)) {
                *underflow = Some(Refusal::too_large(&node.label, "is too far from 1"));
            }
            let is_rational = arguments.iter().all(|x| x.exact().is_some());
            has_rows |= id == root && node.op.has_rows(&arguments);
            let kept = arguments.iter().map(bytes).sum::<u64>() + goal.wide_precision().0 / 8;
            let method = node.op.method(arguments);
            let cost = at_fixed_prices(|| method.cost(goal));
            let nanos = match node.op {
                NodeOp::Arithmetic(_) => STEP_NANOS,
                _ => FUNCTION_NANOS,
            };
            let slowdown = if bits <= SHORT_BITS {
                SHORT_SLOWDOWN
            } else {
                1.0
            };
            let work =
                Work::new(nanos, kept) + Work::time((cost.seconds() * slowdown * 1e9) as u64);
            fuel.try_spend(work).ok_or_else(over_budget)?;
            let ball = method.enclose(&Attempt {
                enclosing_phase: Some("survey"),
                ..Attempt::new(goal, cost, &monitor)
            });
            samples[id] = Some(method);
            widened(node, ball, is_rational, goal)?
        };
        if !ball.lower().is_zero() {
            range = range.max(ball.upper().ceiling().unsigned_abs());
        }
        let mut guards = graph.guards.iter().filter(|guard| guard.node == id);
        guards.try_for_each(|guard| check_guard(guard, &ball.at(goal.wide_precision())))?;
        balls[id] = Some(ball);
    }
    let result = balls[root]
        .as_ref()
        .expect("it is needed")
        .at(goal.precision());
    let too_large = || {
        Refusal::too_large(label, "has more than 20,000 digits before the point").with_limit(20_000)
    };
    match Mag::ONE << MAX_BITS as i64 {
        most if result.lower() >= most => return Err(TrialError::Refused(too_large())),
        most if result.upper() >= most => return Err(too_wide(label)),
        _ => {}
    }
    let loss = (result.radius().ceiling() + bits as i64).max(0) as u64;
    let (side, work) = side::find(graph, &balls, root);
    fuel.spend(work);
    Ok(Sizes {
        range,
        side,
        samples,
        result,
        bits,
        loss,
        has_rows,
    })
}

fn too_wide(label: &str) -> TrialError {
    TrialError::TooWide(Err(Refusal::too_large(
        label,
        "loses more digits to cancellation than a survey can follow",
    )))
}

fn underflows(node: &Node, x: &Real) -> bool {
    (node.op.numerics()).is_some_and(|numerics| (numerics.underflows)(x))
}

fn bytes(x: &Real) -> u64 {
    match x {
        Real::Exact(x) => 8 * words(x),
        Real::Ball(x) => 8 * x.midpoint().0.as_limbs().len() as u64,
    }
}

fn check_argument(node: &Node, x: &Real) -> Result<(), TrialError> {
    if underflows(node, x) {
        return Ok(());
    }
    let (lower, upper) = match x {
        Real::Ball(x) => (x.lower().log2(), x.upper().log2()),
        x => (x.size().log2(), x.size().log2()),
    };
    let numerics = node.op.numerics();
    let (fits, cause) = match (&node.op, numerics.and_then(|it| it.size_limit.as_ref())) {
        (&NodeOp::Arithmetic(Operator::Power(n)), _) => (
            upper.abs() * f64::from(n) <= MAX_EXPONENT,
            "is too far from 1",
        ),
        (_, Some(&SizeLimit { fits, cause })) => (fits(lower, upper), cause),
        (_, None) => (true, ""),
    };
    if !fits {
        return Err(TrialError::Refused(Refusal::too_large(&node.label, cause)));
    }
    let radius = match (numerics, x) {
        (None, _) | (_, Real::Exact(_)) => Mag::ZERO,
        (Some(numerics), Real::Ball(x)) if numerics.needs_absolute_accuracy => x.radius(),
        (_, Real::Ball(x)) => x.radius().min(x.relative_radius()),
    };
    (radius <= Mag::ONE >> NARROW_BITS)
        .then_some(())
        .ok_or_else(|| too_wide(&node.label))
}

/// Widens a node's ball by the error that its method is allowed to leave.
fn widened(node: &Node, ball: Ball, is_rational: bool, goal: Goal) -> Result<Ball, TrialError> {
    let size = ball.upper();
    if !size.is_finite() {
        return Err(too_wide(&node.label));
    } else if size.log2().abs() > MAX_EXPONENT && !size.is_zero() {
        return Err(TrialError::Refused(Refusal::too_large(
            &node.label,
            "is too far from 1",
        )));
    }
    // The error of arithmetic is relative to its result.
    let scale = (node.op.numerics()).map_or(size, |it| (it.error_scale)(size, is_rational));
    // A ball that contains zero is centred on zero, because a midpoint far below the radius says
    // nothing and its exponent could overflow.
    let ball = if ball.lower().is_zero() {
        Ball::new(0, goal.precision()).widened(size)
    } else {
        ball
    };
    Ok(ball.widened(scale * goal.tolerance()))
}

fn check_guard(guard: &Guard, x: &Ball) -> Result<(), TrialError> {
    let edge = guard.bound.edge();
    let distance = if edge == 0 {
        x.clone()
    } else {
        x - i64::from(edge)
    };
    let side = 0.cmp(&if distance.is_negative() { 1 } else { -1 });
    if !distance.lower().is_zero() && !guard.bound.allows(side) {
        return Err(TrialError::Refused(guard.refusal.clone()));
    } else if distance.relative_radius() <= Mag::ONE >> NARROW_BITS {
        return Ok(());
    }
    let digits = (-distance.upper().log2() * std::f64::consts::LOG10_2).floor() as i64;
    Err(TrialError::TooWide(Ok(format!(
        "{} may sit on a pole or on the edge of its domain: a number that it depends on is within 10^{} of {edge}",
        quote(&guard.label),
        -digits
    ))))
}
