//! Runs a graph at low precision, to decide its guards and to learn how many bits it loses at any
//! precision.
//!
//! Each result is widened by the most that its method may leave at that precision. Once every function
//! has a narrow argument, errors shrink in step with the tolerance, so the bits that the last ball has
//! lost are those that a longer run will lose. Until then the survey starts over with more bits. Only
//! its refusals must be right, and they are proven by balls: a wrong loss would merely cost a retry.

use std::cmp::Ordering;
use std::sync::Arc;

use ludolph_arith::run_on_one_thread;
use rug::Rational;

use super::graph::{Graph, Guard, Node, Trials};
use super::op::{NodeOp, Operator};
use super::side;
use crate::attempt::{Fuel, Goal, Method, Work, at_fixed_prices, enclose_unseen};
use crate::ball::{Ball, Mag, Real, height, words};
use crate::refusal::{Refusal, quote};
use crate::symbolic::{MAX_BITS, NodeId, SizeLimit};

pub const FIRST_BITS: u64 = 256;
const LEVELS: [u64; 5] = [FIRST_BITS, 1024, 4096, 16_384, 80_000];
/// The fixed price for planning of a function, and of any other step, whatever the precision.
const FUNCTION_NANOS: u64 = 400_000;
const STEP_NANOS: u64 = 20_000;
/// The price of starting a trial run during a lowering, and of passing over a node that it does not need.
const TRIAL_NANOS: u64 = 150_000;
const LISTING_NANOS: u64 = 50;
/// Up to `SHORT_BITS`, allocations and error bounds make a method take up to `SHORT_SLOWDOWN` times
/// its estimated cost, and up to `MOST_SLOWDOWN_NANOS` more.
const SHORT_BITS: u64 = 4096;
const SHORT_SLOWDOWN: f64 = 4.0;
const MOST_SLOWDOWN_NANOS: f64 = 1e8;
/// A ball is narrow if its radius is this many bits below its size, or below 1.
const NARROW_BITS: i64 = 16;
/// No number's binary exponent may be larger in size than this, so that none overflows.
pub const MAX_EXPONENT: f64 = (1u64 << 50) as f64;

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

/// What a run at one precision has found so far.
#[derive(Default)]
struct Run {
    balls: Vec<Option<Ball>>,
    samples: Vec<Option<Arc<dyn Method>>>,
    range: u64,
    has_rows: bool,
    /// The refusal of an exponential that is too small to be told from zero.
    underflow: Option<Refusal>,
}

pub fn survey(graph: &Graph, root: NodeId, fuel: &mut Fuel) -> Result<SurveyResult, Refusal> {
    let levels = || {
        let (held, mut last) = (fuel.spent.bytes, Ok(String::new()));
        for bits in LEVELS {
            let mut run = Run::default();
            // The numbers of the level before have been freed.
            fuel.spent.bytes = held;
            match level(graph, root, bits, fuel, &mut run) {
                Ok(sizes) => return Ok(SurveyResult::Sizes(sizes.into())),
                Err(TrialError::Refused(refusal)) => return Err(refusal),
                Err(TrialError::TooWide(outcome)) => last = run.underflow.map_or(outcome, Err),
            }
        }
        last.map(SurveyResult::Undecidable)
    };
    // A failed check or a panic here is not the request's fault, so the request is accepted and its
    // job fails with this message.
    run_on_one_thread(levels).unwrap_or_else(|stop| {
        let label = quote(&graph.nodes[root].label);
        Ok(SurveyResult::Undecidable(format!(
            "the survey of {label} failed: {stop:?}"
        )))
    })
}

/// A ball for a node of a graph that is still being lowered, at the first precision at which it
/// `is_enough`. `None` if there is none, or if the node holds an unknown.
pub fn enclose(
    graph: &mut Graph,
    id: NodeId,
    is_enough: &(dyn Fn(&Ball) -> bool + Sync),
) -> Result<Option<Ball>, Refusal> {
    if graph.nodes[id].unknowns != 0 {
        return Ok(None);
    } else if let Some(x) = graph.rational(id) {
        return Ok(Some(Ball::ratio(
            x,
            Goal::of_bits(FIRST_BITS).wide_precision(),
        )));
    }
    let (mut fuel, held) = (graph.trials.fuel, graph.trials.fuel.spent.bytes);
    let mut first = Run {
        balls: std::mem::take(&mut graph.trials.balls),
        ..Run::default()
    };
    let mut checked = graph.trials.guards;
    let levels = || {
        let work = Work::time(TRIAL_NANOS + graph.nodes.len() as u64 * LISTING_NANOS);
        (fuel.try_spend(work))
            .ok_or_else(|| Refusal::too_costly(&graph.label, "its trial runs"))?;
        for bits in LEVELS {
            let (run, guards) = match bits {
                FIRST_BITS => (&mut first, &graph.guards[checked..]),
                _ => (&mut Run::default(), &graph.guards[..]),
            };
            match run_nodes(graph, (id, guards), bits, &mut fuel, run) {
                Err(TrialError::Refused(refusal)) => return Err(refusal),
                Err(TrialError::TooWide(_)) => continue,
                Ok(()) if bits == FIRST_BITS => checked = graph.guards.len(),
                Ok(()) => {}
            }
            if let Some(ball) = run.balls[id].clone().filter(is_enough) {
                return Ok(Some(ball));
            }
        }
        Ok(None)
    };
    let found = run_on_one_thread(levels).unwrap_or(Ok(None));
    fuel.spent.bytes = held;
    graph.trials = Trials {
        balls: first.balls,
        guards: checked,
        fuel,
    };
    found
}

/// Runs one operation at the goal of a trial, and charges `fuel` its cost and a `fixed` amount.
pub fn run_step(
    op: &NodeOp,
    arguments: Vec<Real>,
    goal: Goal,
    takes_shortcut: bool,
    fixed: Work,
    fuel: &mut Fuel,
) -> Option<(Ball, Arc<dyn Method>)> {
    let method = op.method_within(arguments, fuel)?;
    let cost = at_fixed_prices(|| method.cost(goal));
    let slowdown = if goal.bits() <= SHORT_BITS {
        SHORT_SLOWDOWN
    } else {
        1.0
    };
    let nanos = cost.seconds() * 1e9;
    let slowed = (nanos * slowdown).min(nanos + MOST_SLOWDOWN_NANOS);
    fuel.try_spend(fixed + Work::time(slowed as u64))?;
    let shortcut = takes_shortcut.then(|| method.shortcut(goal)).flatten();
    Some((
        shortcut.unwrap_or_else(|| enclose_unseen(&*method, goal, cost)),
        method,
    ))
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

/// Finds the balls that `run` still lacks for `root` and for those `guards` that hold no unknown,
/// and checks those guards.
fn run_nodes(
    graph: &Graph,
    (root, guards): (NodeId, &[Guard]),
    bits: u64,
    fuel: &mut Fuel,
    run: &mut Run,
) -> Result<(), TrialError> {
    let mut guards = Vec::from_iter(
        guards
            .iter()
            .filter(|it| graph.nodes[it.node].unknowns == 0),
    );
    guards.sort_by_key(|guard| guard.node);
    run.balls.resize(graph.nodes.len(), None);
    run.samples.resize(graph.nodes.len(), None);
    let ends = guards.iter().map(|guard| guard.node).chain([root]);
    let (needed, mut guards) = (graph.needed(ends), guards.into_iter().peekable());
    for id in needed {
        let ball = match run.balls[id].clone() {
            Some(ball) => ball,
            None => run_node(graph, (id, root), Goal::of_bits(bits), fuel, run)?,
        };
        if !ball.lower().is_zero() {
            run.range = run.range.max(ball.upper().ceiling().unsigned_abs());
        }
        while let Some(guard) = guards.next_if(|guard| guard.node == id) {
            check_guard(guard, &ball.at(Goal::of_bits(bits).wide_precision()))?;
        }
        run.balls[id] = Some(ball);
    }
    Ok(())
}

fn run_node(
    graph: &Graph,
    (id, root): (NodeId, NodeId),
    goal: Goal,
    fuel: &mut Fuel,
    run: &mut Run,
) -> Result<Ball, TrialError> {
    let (node, bits) = (&graph.nodes[id], goal.bits());
    let over_budget = || {
        let part = format!("a trial run at {bits} bits");
        TrialError::Refused(Refusal::too_costly(&graph.nodes[root].label, &part))
    };
    if let NodeOp::Number(x) = &node.op {
        run.range = run.range.max(height(x));
        let work = Work::new(STEP_NANOS + 10 * height(x).min(bits), bits / 8);
        fuel.try_spend(work).ok_or_else(over_budget)?;
        return Ok(Ball::ratio(x, goal.wide_precision()));
    }
    let value = |id: NodeId| match graph.rational(id) {
        Some(x) => x.into(),
        None => Real::Ball(run.balls[id].clone().expect("an argument comes first")),
    };
    let arguments = (node.arguments.iter()).map(|&id| operand(&node.op, value(id), goal));
    let arguments: Vec<Real> = arguments.collect();
    for x in &arguments {
        if underflows(&node.op, x) {
            run.underflow = Some(Refusal::too_large(&node.label, "is too far from 1"));
        } else if let Some(cause) = size_fault(&node.op, x) {
            return Err(TrialError::Refused(Refusal::too_large(&node.label, cause)));
        } else if !is_narrow(&node.op, x) {
            return Err(too_wide(&node.label));
        }
    }
    let is_rational = arguments.iter().all(|x| x.exact().is_some());
    run.has_rows |= id == root && node.op.has_rows(&arguments);
    let kept = arguments.iter().map(bytes).sum::<u64>() + goal.wide_precision().0 / 8;
    let nanos = match node.op {
        NodeOp::Arithmetic(_) => STEP_NANOS,
        _ => FUNCTION_NANOS,
    };
    let step = run_step(
        &node.op,
        arguments,
        goal,
        graph.takes_shortcuts,
        Work::new(nanos, kept),
        fuel,
    );
    let (ball, method) = step.ok_or_else(over_budget)?;
    run.samples[id] = Some(method);
    widened(node, ball, is_rational, goal)
}

/// One trial run of the whole graph, at `bits` bits.
fn level(
    graph: &Graph,
    root: NodeId,
    bits: u64,
    fuel: &mut Fuel,
    run: &mut Run,
) -> Result<Sizes, TrialError> {
    run_nodes(graph, (root, &graph.guards), bits, fuel, run)?;
    let (goal, label, balls) = (Goal::of_bits(bits), &graph.nodes[root].label, &run.balls);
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
    let (side, work) = side::find(graph, balls, root);
    fuel.spend(work);
    Ok(Sizes {
        range: run.range,
        side,
        samples: std::mem::take(&mut run.samples),
        result,
        bits,
        loss,
        has_rows: run.has_rows,
    })
}

fn too_wide(label: &str) -> TrialError {
    TrialError::TooWide(Err(Refusal::too_large(
        label,
        "loses more digits to cancellation than a survey can follow",
    )))
}

fn underflows(op: &NodeOp, x: &Real) -> bool {
    (op.numerics()).is_some_and(|numerics| (numerics.underflows)(x))
}

fn bytes(x: &Real) -> u64 {
    match x {
        Real::Exact(x) => 8 * words(x),
        Real::Ball(x) => 8 * x.midpoint().0.as_limbs().len() as u64,
    }
}

/// Why `x` is too large or too small an argument, as the end of a sentence.
pub fn size_fault(op: &NodeOp, x: &Real) -> Option<&'static str> {
    let (lower, upper) = match x {
        Real::Ball(x) => (x.lower().log2(), x.upper().log2()),
        x => (x.size().log2(), x.size().log2()),
    };
    let (fits, cause) = match (op, op.numerics().and_then(|it| it.size_limit.as_ref())) {
        (&NodeOp::Arithmetic(Operator::Power(n)), _) => (
            upper.abs() * f64::from(n) <= MAX_EXPONENT || upper == f64::NEG_INFINITY,
            "is too far from 1",
        ),
        (_, Some(&SizeLimit { fits, cause })) => (fits(lower, upper), cause),
        (_, None) => (true, ""),
    };
    (!fits && !underflows(op, x)).then_some(cause)
}

fn is_narrow(op: &NodeOp, x: &Real) -> bool {
    let radius = match (op.numerics(), x) {
        (None, _) | (_, Real::Exact(_)) => Mag::ZERO,
        (Some(numerics), Real::Ball(x)) if numerics.needs_absolute_accuracy => x.radius(),
        (_, Real::Ball(x)) => x.radius().min(x.relative_radius()),
    };
    radius <= Mag::ONE >> NARROW_BITS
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
