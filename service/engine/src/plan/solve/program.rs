//! The nodes that depend on an unknown, to be run for one ball of it after another.
//!
//! A ball may be wide. The result then contains the value at each of its points that is in the domain.

use std::collections::HashMap;

use rug::Rational;

use crate::attempt::{Fuel, Goal, Work};
use crate::ball::{Ball, Mag, Real};
use crate::plan::graph::{Graph, Guard};
use crate::plan::op::{NodeOp, Operator};
use crate::plan::survey::{self, MAX_EXPONENT};
use crate::refusal::Refusal;
use crate::symbolic::{Bound, Form, NodeId, Shape, Slope};

/// A method takes a ball as it is if its radius is this many bits below both its size and 1.
const NARROW_BITS: i64 = 32;

/// Why a run gave no ball.
#[derive(Clone, Debug)]
pub enum Fault {
    /// All of the ball is outside a domain.
    Undefined(Refusal),
    /// The ball reaches a point that is left out of a domain.
    NearPole,
    TooWide,
    OutOfFuel,
}

/// The value of each parameter, of the unknown, and of the steps that have run.
pub type Values = HashMap<NodeId, Real>;
/// Runs an operation's method on arguments that it can take.
pub type RunMethod<'a> = &'a mut dyn FnMut(&NodeOp, Vec<Real>) -> Result<Ball, Fault>;

#[derive(Clone)]
struct Step {
    id: NodeId,
    op: NodeOp,
    arguments: Vec<NodeId>,
}

#[derive(Clone)]
pub struct Program {
    pub unknown: NodeId,
    pub result: NodeId,
    steps: Vec<Step>,
    guards: HashMap<NodeId, Vec<Guard>>,
}

impl Program {
    /// Adds the other nodes that it reads to `parameters`.
    pub fn new(
        graph: &Graph,
        unknown: NodeId,
        result: NodeId,
        guards: &[Guard],
        parameters: &mut Vec<NodeId>,
    ) -> Self {
        let varies = |&id: &NodeId| graph.nodes[id].unknowns & graph.nodes[unknown].unknowns != 0;
        let needed = graph.needed(guards.iter().map(|guard| guard.node).chain([result]));
        let steps = Vec::from_iter(needed.into_iter().filter(varies).map(|id| Step {
            id,
            op: graph.nodes[id].op.clone(),
            arguments: graph.nodes[id].arguments.clone(),
        }));
        let read = steps
            .iter()
            .flat_map(|step| &step.arguments)
            .chain([&result]);
        parameters.extend(read.filter(|id| !varies(id)));
        parameters.sort_unstable();
        parameters.dedup();
        let mut by_node = HashMap::<_, Vec<_>>::new();
        guards
            .iter()
            .for_each(|guard| by_node.entry(guard.node).or_default().push(guard.clone()));
        Self {
            unknown,
            result,
            steps,
            guards: by_node,
        }
    }

    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Runs the steps that `values` still lacks. If `must_be_smooth`, no point of a ball may be at the
    /// edge of a domain or at a jump.
    pub fn run(
        &self,
        values: &mut Values,
        must_be_smooth: bool,
        goal: Goal,
        run: RunMethod<'_>,
    ) -> Result<Ball, Fault> {
        for step in &self.steps {
            if !values.contains_key(&step.id) {
                let arguments = step
                    .arguments
                    .iter()
                    .map(|id| survey::operand(&step.op, values[id].clone(), goal));
                let ball = self.run_step(step, arguments.collect(), run)?;
                values.insert(step.id, Real::Ball(checked(ball)?));
            }
            let Real::Ball(ball) = &values[&step.id] else {
                unreachable!("a step gives a ball");
            };
            if must_be_smooth
                && step.op == NodeOp::Arithmetic(Operator::Floor)
                && !ball.radius().is_zero()
            {
                return Err(Fault::TooWide);
            }
            for guard in self.guards.get(&step.id).into_iter().flatten() {
                match (side(ball, guard.bound), guard.bound) {
                    (Some(true), _) => {}
                    (Some(false), _) => return Err(Fault::Undefined(guard.refusal.clone())),
                    (None, _) if must_be_smooth => return Err(Fault::TooWide),
                    (None, Bound::Above(_) | Bound::Below(_) | Bound::Not(_)) => {
                        return Err(Fault::NearPole);
                    }
                    (None, _) => {}
                }
            }
        }
        Ok(values[&self.result].at(goal.wide_precision()))
    }

    fn run_step(
        &self,
        step: &Step,
        arguments: Vec<Real>,
        run: RunMethod<'_>,
    ) -> Result<Ball, Fault> {
        let mut run = |arguments: Vec<Real>| match arguments
            .iter()
            .any(|x| survey::size_fault(&step.op, x).is_some())
        {
            true => Err(Fault::TooWide),
            false => run(&step.op, arguments),
        };
        let is_narrow = |x: &Real| match x {
            Real::Exact(_) => true,
            Real::Ball(x) => x.radius() < x.lower().min(Mag::ONE) >> NARROW_BITS,
        };
        let is_inside = |(x, id): (&Real, &NodeId)| {
            self.clamped(*id, x.clone()).exact().is_none() || x.exact().is_some()
        };
        let shape = shape(&step.op);
        if shape == Shape::Any
            || arguments.iter().all(is_narrow)
                && arguments.iter().zip(&step.arguments).all(is_inside)
        {
            return run(arguments);
        }
        if let (Shape::Gentle, [Real::Ball(x)]) = (shape, &arguments[..]) {
            return Ok(match x.radius() < Mag::ONE {
                true => run(vec![point(x.clone().exact_midpoint())])?.widened(x.radius()),
                false => Ball::new(0, x.precision()).widened(Mag::ONE),
            });
        }
        let precision = arguments.iter().find_map(|x| match x {
            Real::Ball(x) => Some(x.precision()),
            Real::Exact(_) => None,
        });
        let mut at_end = |end: usize| {
            let argument = |(x, &id): (&Real, &NodeId)| match x {
                Real::Exact(_) => x.clone(),
                Real::Ball(x) if shape == Shape::EvenMonotone && x.sign().is_none() => match end {
                    0 => 0.into(),
                    _ => self.clamped(id, point(x.ends()[usize::from(!x.is_negative())].clone())),
                },
                Real::Ball(x) => self.clamped(id, point(x.ends()[end].clone())),
            };
            let arguments = Vec::from_iter(arguments.iter().zip(&step.arguments).map(argument));
            match (rational_result(&step.op, &arguments), precision) {
                (Some(result), Some(precision)) => Ok(Ball::ratio(&result, precision)),
                _ => checked(run(arguments)?),
            }
        };
        Ok(at_end(0)?.hull(&at_end(1)?))
    }

    /// The edge of the node's domain, if `x` is not surely inside it. Otherwise `x`.
    fn clamped(&self, id: NodeId, x: Real) -> Real {
        let Real::Ball(ball) = &x else {
            return x;
        };
        let bounds = self
            .guards
            .get(&id)
            .into_iter()
            .flatten()
            .map(|guard| guard.bound);
        let mut closed =
            bounds.filter(|bound| matches!(bound, Bound::AtLeast(_) | Bound::AtMost(_)));
        match closed.find(|&bound| side(ball, bound) != Some(true)) {
            Some(bound) => bound.edge().into(),
            None => x,
        }
    }
}

fn shape(op: &NodeOp) -> Shape {
    match (op, op.function().map(|function| function.slope)) {
        (NodeOp::Arithmetic(Operator::Root(_)), _) | (_, Some(Slope::Rising(_))) => Shape::Monotone,
        (_, Some(Slope::Derivatives(shape, _))) => shape,
        _ => Shape::Any,
    }
}

/// Whether all of the ball is strictly within the bound, or all of it outside.
fn side(ball: &Ball, bound: Bound) -> Option<bool> {
    let sign = match bound.edge() {
        0 => ball.sign(),
        edge => (ball - i64::from(edge)).sign(),
    };
    sign.map(|sign| bound.allows(sign))
}

/// A narrow ball around `x`. No method expects a ball that is exactly 0 or 1.
pub fn point(x: Ball) -> Real {
    let size = if x.upper().is_zero() {
        Mag::ONE
    } else {
        x.upper()
    };
    let error = size >> x.precision().0 as i64;
    Real::Ball(x.widened(error))
}

/// The result of a function at the edge of its domain, for which no method may be run if it is rational.
fn rational_result(op: &NodeOp, arguments: &[Real]) -> Option<Rational> {
    let NodeOp::Call(invocation, _) = op else {
        return None;
    };
    let forms = arguments
        .iter()
        .map(|x| x.exact().map(Form::number))
        .collect::<Option<Vec<_>>>()?;
    let form = invocation.closed_form(&Vec::from_iter(&forms), &mut Fuel::new(Work::FORMS))?;
    form.rational()
}

/// Refuses a ball whose exponent could overflow, and drops a midpoint far below the radius, whose
/// own exponent could.
fn checked(ball: Ball) -> Result<Ball, Fault> {
    let size = ball.upper();
    if !size.is_finite() || size.log2().abs() > MAX_EXPONENT && !size.is_zero() {
        return Err(Fault::TooWide);
    }
    Ok(
        match ball.clone().exact_midpoint().upper() < ball.radius() >> 64 {
            true => Ball::new(0, ball.precision()).widened(size),
            false => ball,
        },
    )
}
