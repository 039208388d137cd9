//! From an expression to the nodes of a graph. Each function declares its own domain and lowering.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::graph::Graph;
use super::op::{NodeOp, Operator};
use crate::attempt::Work;
use crate::constants::pi::PI;
use crate::expression::{self, Expression};
use crate::functions::power::{MAX_INDEX, ROOT};
use crate::functions::sqrt::{self, SQRT};
use crate::means::Means;
use crate::pi::Salamin;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::symbolic::prelude::*;

/// The price for planning, in nanoseconds, of a byte of text or of a word of a number that is spelled.
const TEXT_NANOS: u64 = 200;

impl Graph {
    /// Also gives the algorithms of the outermost function. It uses `wanted` if that is one, and else the first.
    pub fn lower(
        &mut self,
        expression: &Expression,
        wanted: Option<Algorithm>,
    ) -> Lowered<(NodeId, Vec<Algorithm>)> {
        let outer = std::mem::replace(&mut self.label, expression.to_string().into());
        let length = self.label.len() as u64 + expression.words();
        self.fuel.spend(Work::time(TEXT_NANOS * length));
        let lowered = self.combine(expression, wanted, &mut |graph, part| {
            Ok(graph.lower(part, None)?.0)
        })?;
        if !self.fuel.spent.is_within(Work::LOWERING) {
            return Err(self.too_costly());
        }
        self.label = outer;
        Ok(lowered)
    }

    pub fn salamin(&mut self, k: &Expression) -> Lowered {
        self.label = format!("salamin({k})").into();
        let k = self.lower(k, None)?.0;
        self.guard(k, &[Above(0), Below(1)], |label| {
            Refusal::outside_domain(label, "salamin(k)", "0 < k < 1")
        })?;
        let square = self.arithmetic(Operator::Power(2), &[k]);
        let invocation = Invocation {
            function: &PI,
            algorithm: Algorithm::Salamin,
            means: None,
        };
        let method = Unary(|square| Arc::new(Salamin::new(square)));
        Ok(self.primitive(invocation, Primitive(method, &Numerics::MEAN), &[square]))
    }

    /// Lowers an odd function whose definition cancels or overflows far below zero. Unless the
    /// plain definition gives an exact form, it is computed as s·f(s·x), where s is the sign of x.
    fn define_odd(&mut self, definition: &str, x: NodeId) -> Lowered {
        self.has_odd_function = true;
        let guards = self.guards.len();
        let plain = self.define(definition, &[x])?;
        if self.nodes[plain].form.is_closed() {
            return Ok(plain);
        }
        self.guards.truncate(guards);
        let sign = self.arithmetic(Operator::Sign, &[x]);
        let size = self.arithmetic(Operator::Multiply, &[sign, x]);
        let value = self.define(definition, &[size])?;
        Ok(self.arithmetic(Operator::Multiply, &[sign, value]))
    }

    fn substitute(&mut self, definition: &Expression, parameters: &[NodeId]) -> Lowered {
        match definition {
            Expression::Parameter(index) => Ok(parameters[*index]),
            _ => Ok(self
                .combine(definition, None, &mut |graph, part| {
                    graph.substitute(part, parameters)
                })?
                .0),
        }
    }

    /// Lowers the outermost operation of `expression`, and uses `part` to lower its operands.
    fn combine(
        &mut self,
        expression: &Expression,
        wanted: Option<Algorithm>,
        part: &mut dyn FnMut(&mut Self, &Expression) -> Lowered,
    ) -> Lowered<(NodeId, Vec<Algorithm>)> {
        let mut all = |parts: &[Expression]| -> Lowered<Vec<NodeId>> {
            parts.iter().map(|x| part(self, x)).collect()
        };
        let id = match expression {
            Expression::Number(x) => self.number(x),
            Expression::Parameter(_) => unreachable!("only a definition has parameters"),
            Expression::Call(function, means, arguments) => {
                let arguments = all(arguments)?;
                return self.call(function, *means, wanted, arguments);
            }
            Expression::Sum(terms) => {
                let terms = all(terms)?;
                terms[1..].iter().fold(terms[0], |sum, &term| {
                    self.arithmetic(Operator::Add, &[sum, term])
                })
            }
            Expression::Product(coefficient, factors, divisors) => {
                let (factors, divisors) = (all(factors)?, all(divisors)?);
                let (above, below) = (self.product(&factors), self.product(&divisors));
                // The coefficient's numerator and denominator are applied separately, because a
                // product or a quotient with a short whole number costs only one pass.
                let (numerator, denominator) = (
                    self.number(coefficient.numer()),
                    self.number(coefficient.denom()),
                );
                let above = self.arithmetic(Operator::Multiply, &[above, numerator]);
                let quotient = self.divide(above, below)?;
                self.arithmetic(Operator::Divide, &[quotient, denominator])
            }
            Expression::Power(parts) => {
                let parts = all(&parts[..])?;
                self.power(parts[0], parts[1])?
            }
        };
        Ok((id, vec![Algorithm::Expression]))
    }

    fn arithmetic(&mut self, operator: Operator, arguments: &[NodeId]) -> NodeId {
        match (operator, arguments) {
            (Operator::Multiply, &[x, y]) if x == y => self.arithmetic(Operator::Power(2), &[x]),
            _ => self.apply(NodeOp::Arithmetic(operator), arguments.to_vec()),
        }
    }

    fn product(&mut self, factors: &[NodeId]) -> NodeId {
        let one = self.number(1);
        factors.iter().fold(one, |product, &factor| {
            self.arithmetic(Operator::Multiply, &[product, factor])
        })
    }

    fn divide(&mut self, x: NodeId, y: NodeId) -> Lowered {
        self.guard(y, &[Not(0)], |label| {
            Refusal::new(
                RefusalReason::DivisionByZero,
                format!("{} divides by zero", quote(label)),
            )
        })?;
        Ok(self.arithmetic(Operator::Divide, &[x, y]))
    }

    fn power(&mut self, x: NodeId, y: NodeId) -> Lowered {
        let refusal = |label: &str| {
            Refusal::outside_domain(
                label,
                "x^y",
                "x > 0, or x = 0 and y >= 0, or a rational y with an odd denominator",
            )
        };
        let is_zero = self.rational(x).is_some_and(Rational::is_zero);
        let Some(exponent) = self.rational(y).cloned() else {
            self.guard(if is_zero { y } else { x }, &[Above(0)], refusal)?;
            return if is_zero {
                Ok(x)
            } else {
                self.define("exp(y*log(x))", &[x, y])
            };
        };
        if exponent.is_zero() {
            return Ok(self.number(1));
        } else if exponent.is_negative() {
            let opposite = self.number(-exponent);
            let (one, power) = (self.number(1), self.power(x, opposite)?);
            return self.divide(one, power);
        }
        if exponent.denom().is_even() {
            self.guard(x, &[AtLeast(0)], refusal)?;
        }
        let index = |n: &Integer| n.to_u32().filter(|&n| n <= MAX_INDEX);
        match (index(exponent.numer()), index(exponent.denom())) {
            _ if is_zero => Ok(x),
            (Some(times), Some(index)) => {
                let root = self.root(x, index)?;
                Ok(self.arithmetic(Operator::Power(times), &[root]))
            }
            _ if exponent.numer().is_even() => self.define("exp(y*log(abs(x)))", &[x, y]),
            _ => self.define("exp(y*log(abs(x)))*x/abs(x)", &[x, y]),
        }
    }

    fn call(
        &mut self,
        function: &'static Function,
        means: Option<Means>,
        wanted: Option<Algorithm>,
        arguments: Vec<NodeId>,
    ) -> Lowered<(NodeId, Vec<Algorithm>)> {
        let first = arguments.first().and_then(|&x| self.rational(x));
        let offered = function.algorithms.iter();
        let offered = Vec::from_iter(offered.filter(|(_, applies, _)| applies.to(first, means)));
        let chosen = offered.iter().find(|row| Some(row.0) == wanted);
        let &&(algorithm, _, ref lowering) = chosen.unwrap_or(&offered[0]);
        for &argument in &arguments {
            self.require(function, argument, function.domain)?;
        }
        let invocation = Invocation {
            function,
            algorithm,
            means,
        };
        let mut node = |primitive| self.primitive(invocation, primitive, &arguments);
        let id = match *lowering {
            Constant(method) => node(Primitive(Nullary(method), &Numerics::STEPWISE)),
            Direct(method, numerics) => node(Primitive(method, numerics)),
            Definition(definition) => self.define(definition, &arguments)?,
            OddDefinition(definition) => self.define_odd(definition, arguments[0])?,
            Custom(lower) => lower(self, invocation, &arguments)?,
        };
        if arguments.iter().all(|&argument| argument < id) {
            self.nodes[id].call = Some((function, arguments));
        }
        Ok((id, offered.iter().map(|row| row.0).collect()))
    }

    fn too_costly(&self) -> Refusal {
        Refusal::too_costly(&self.label, "its exact arithmetic")
    }
}

impl Builder for Graph {
    fn label(&self) -> &str {
        &self.label
    }

    fn spend(&mut self, work: Work) {
        self.fuel.spend(work);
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

    fn whole(&self, function: &Function, n: NodeId, least: u32, most: u32) -> Lowered<u32> {
        let n = self.exact(n)?.filter(|n| n.is_integer());
        let n = n.and_then(|n| n.numer().to_u32());
        n.filter(|n| (least..=most).contains(n)).ok_or_else(|| {
            let needs = format!("a whole n from {least} to {most}");
            Refusal::outside_domain(&self.label, function.usage, &needs)
        })
    }

    fn require(&mut self, function: &Function, id: NodeId, domain: Domain) -> Lowered<()> {
        self.guard(id, domain.0, |label| {
            Refusal::outside_domain(label, function.usage, domain.1)
        })
    }

    fn define(&mut self, definition: &str, parameters: &[NodeId]) -> Lowered {
        self.fuel
            .spend(Work::time(TEXT_NANOS * definition.len() as u64));
        self.substitute(&expression::definition(definition), parameters)
    }

    fn abs(&mut self, x: NodeId) -> NodeId {
        self.arithmetic(Operator::Abs, &[x])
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
}
