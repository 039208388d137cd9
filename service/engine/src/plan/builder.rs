//! The graph as a function's own lowering sees it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use rug::Rational;

use super::graph::Graph;
use super::op::{NodeOp, Operator};
use super::survey;
use crate::attempt::Work;
use crate::ball::{Ball, Mag};
use crate::functions::power::ROOT;
use crate::functions::sqrt::{self, SQRT};
use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::Bound;
use crate::symbolic::prelude::*;

impl Graph {
    fn too_costly(&self) -> Refusal {
        Refusal::too_costly(&self.label, "its exact arithmetic")
    }
}

impl Builder for Graph {
    fn label(&self) -> &str {
        &self.label
    }

    fn spend(&mut self, work: Work) -> Lowered<()> {
        self.fuel.spend(work);
        (self.fuel.spent.is_within(Work::LOWERING).then_some(())).ok_or_else(|| self.too_costly())
    }

    fn number(&mut self, x: Rational) -> NodeId {
        Graph::number(self, x)
    }

    fn rational(&self, id: NodeId) -> Option<&Rational> {
        Graph::rational(self, id)
    }

    fn exact(&self, id: NodeId) -> Lowered<Option<&Rational>> {
        match self.rational(id) {
            None if self.fuel.ran_out => Err(self.too_costly()),
            x => Ok(x),
        }
    }

    fn whole(&self, function: &Function, n: NodeId, range: RangeInclusive<i32>) -> Lowered<i32> {
        let n = self.exact(n)?.filter(|n| n.is_integer());
        let n = n.and_then(|n| n.numer().to_i32());
        n.filter(|n| range.contains(n)).ok_or_else(|| {
            let supported = format!("a whole n from {} to {}", range.start(), range.end());
            Refusal::unsupported(&self.label, function.usage, &supported)
        })
    }

    fn holds_unknown(&self, id: NodeId) -> bool {
        self.nodes[id].unknowns != 0
    }

    fn is_negative_unknown(&self, id: NodeId) -> bool {
        matches!(self.nodes[id].op, NodeOp::Unknown(level) if self.is_negative[level])
    }

    fn enclose(&mut self, id: NodeId) -> Lowered<Option<Ball>> {
        survey::enclose(self, id, &|ball| {
            ball.radius() < Mag::ONE.max(ball.lower()) >> 16
        })
    }

    fn require(&mut self, function: &Function, id: NodeId, domain: Domain) -> Lowered<()> {
        self.guard(id, domain.0, |label| {
            Refusal::outside_domain(label, function.usage, domain.1)
        })
    }

    fn require_or(&mut self, id: NodeId, bounds: &[Bound], refusal: &Refusal) -> Lowered<()> {
        self.guard(id, bounds, |_| refusal.clone())
    }

    fn avoid_poles(&mut self, id: NodeId) -> Lowered<()> {
        if self.rational(id).is_some_and(Rational::is_positive) {
            return Ok(());
        }
        let offset = self.arithmetic(Operator::PoleOffset, &[id]);
        let refusal =
            |label: &str| Refusal::of(RefusalReason::OutsideDomain, label, "is at a pole");
        let checked = self.guard(offset, &[Not(0)], refusal);
        self.met_a_pole = checked.is_err();
        checked
    }

    fn define(&mut self, definition: &str, parameters: &[NodeId]) -> Lowered {
        self.substitute(definition, parameters)
    }

    fn add(&mut self, x: NodeId, y: NodeId) -> NodeId {
        self.arithmetic(Operator::Add, &[x, y])
    }

    fn multiply(&mut self, x: NodeId, y: NodeId) -> NodeId {
        self.arithmetic(Operator::Multiply, &[x, y])
    }

    fn divide(&mut self, x: NodeId, y: NodeId) -> Lowered {
        let refusal =
            |label: &str| Refusal::of(RefusalReason::DivisionByZero, label, "divides by zero");
        self.guard(y, &[Not(0)], refusal)?;
        Ok(self.arithmetic(Operator::Divide, &[x, y]))
    }

    fn abs(&mut self, x: NodeId) -> NodeId {
        self.arithmetic(Operator::Abs, &[x])
    }

    fn floor(&mut self, x: NodeId) -> Lowered {
        let decided = |ball: &Ball| ball.floors().filter(|[least, most]| least == most);
        let ball = match self.rational(x) {
            None => survey::enclose(self, x, &|ball| decided(ball).is_some())?,
            Some(_) => None,
        };
        Ok(match ball.as_ref().and_then(decided) {
            Some([floor, _]) => self.number(floor),
            None => self.arithmetic(Operator::Floor, &[x]),
        })
    }

    fn root(&mut self, x: NodeId, n: u32) -> Lowered {
        let bounds: &[_] = match n {
            1 => return Ok(x),
            _ if n % 2 == 1 => &[Avoid(0)],
            _ => &[AtLeast(0)],
        };
        self.require(&ROOT, x, Domain(bounds, "x >= 0 for an even n"))?;
        if n > 2 {
            return Ok(self.arithmetic(Operator::Root(n), &[x]));
        }
        let invocation = Invocation {
            function: &SQRT,
            algorithm: Algorithm::Newton,
            means: None,
        };
        Ok(self.primitive(invocation, sqrt::NEWTON, &[x]))
    }

    fn primitive(
        &mut self,
        invocation: Invocation,
        primitive: Primitive,
        arguments: &[NodeId],
    ) -> NodeId {
        self.apply(NodeOp::Call(invocation, primitive), arguments.to_vec())
    }

    fn routine(&mut self, routine: Arc<dyn Routine>, arguments: &[NodeId]) -> NodeId {
        let text = format!("{routine:?}").into();
        self.apply(NodeOp::Routine(routine, text), arguments.to_vec())
    }
}
