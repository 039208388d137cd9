//! From an expression to the nodes of a graph. Each function declares its own domain and lowering.

use std::sync::Arc;

use rug::{Integer, Rational};

use super::binding::Binding;
use super::graph::{Graph, Scope};
use super::op::{NodeOp, Operator};
use crate::attempt::Work;
use crate::constants::pi::PI;
use crate::expression::{self, Expression, Variable};
use crate::functions::power::MAX_INDEX;
use crate::means::Means;
use crate::pi::Salamin;
use crate::refusal::Refusal;
use crate::symbolic::Binder;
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
        if self.scope.parameters.is_some() {
            return self.combine(expression, None);
        }
        let outer = std::mem::replace(&mut self.label, expression.to_string().into());
        let length = self.label.len() as u64 + expression.words();
        self.fuel.spend(Work::time(TEXT_NANOS * length));
        let lowered = self.combine(expression, wanted)?;
        self.spend(Work::default())?;
        self.label = outer;
        Ok(lowered)
    }

    /// The node of a part of an expression.
    pub fn part(&mut self, expression: &Expression) -> Lowered {
        Ok(self.lower(expression, None)?.0)
    }

    /// Runs `work` while the variable stands for the node.
    pub fn with_bound<T>(
        &mut self,
        variable: Variable,
        id: NodeId,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.scope.variables.push((variable, id));
        let result = work(self);
        self.scope.variables.pop();
        result
    }

    /// Runs `work`, after whose refusal the lowering may go on. That leaves no guard behind.
    pub fn tentatively<T, E>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let (label, scope, guards) = (self.label.clone(), self.scope.clone(), self.guards.len());
        work(self).inspect_err(|_| {
            (self.label, self.scope) = (label, scope);
            self.take_guards(guards, |_| true);
        })
    }

    pub fn salamin(&mut self, k: &Expression) -> Lowered {
        self.label = format!("salamin({k})").into();
        let k = self.part(k)?;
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

    /// Adds the nodes of a formula, in which x, y, z and w stand for `parameters`.
    pub fn substitute(&mut self, definition: &str, parameters: &[NodeId]) -> Lowered {
        self.spend(Work::time(TEXT_NANOS * definition.len() as u64))?;
        let inner = Scope {
            parameters: Some(parameters.to_vec()),
            variables: Vec::new(),
            domain_of: self.scope.domain_of,
        };
        let outer = std::mem::replace(&mut self.scope, inner);
        let id = self.part(&expression::definition(definition));
        self.scope = outer;
        id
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
        self.take_guards(guards, |_| true);
        let sign = self.arithmetic(Operator::Sign, &[x]);
        let size = self.arithmetic(Operator::Multiply, &[sign, x]);
        let value = self.define(definition, &[size])?;
        Ok(self.arithmetic(Operator::Multiply, &[sign, value]))
    }

    /// Lowers the outermost operation of `expression`, after its operands.
    fn combine(
        &mut self,
        expression: &Expression,
        wanted: Option<Algorithm>,
    ) -> Lowered<(NodeId, Vec<Algorithm>)> {
        let mut all = |parts: &[Expression]| self.operands(parts);
        let id = match expression {
            Expression::Number(x) => self.number(x),
            Expression::Parameter(index) => self
                .scope
                .parameters
                .as_ref()
                .expect("it is in a definition")[*index],
            Expression::Variable(variable) => {
                let node = self.scope.node_of(*variable);
                node.expect("the parser found its binder")
            }
            Expression::Infinity | Expression::List(_) => unreachable!("its call reads it"),
            Expression::Call(function, _, arguments) if let Some(binder) = function.binder() => {
                let id = match binder {
                    Binder::Solve => self.solve(&Binding::of(arguments))?,
                    _ => self.sum_or_product(binder, &Binding::of(arguments))?,
                };
                return Ok((id, vec![function.algorithms[0].0]));
            }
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

    /// The nodes of `parts`. A list gives its length, and then its members.
    fn operands(&mut self, parts: &[Expression]) -> Lowered<Vec<NodeId>> {
        let mut nodes = Vec::new();
        for part in parts {
            match part {
                Expression::List(members) => {
                    nodes.push(self.number(members.len()));
                    nodes.extend(self.operands(members)?);
                }
                _ => nodes.push(self.part(part)?),
            }
        }
        Ok(nodes)
    }

    pub fn arithmetic(&mut self, operator: Operator, arguments: &[NodeId]) -> NodeId {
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

    pub fn power(&mut self, x: NodeId, y: NodeId) -> Lowered {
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
        let algorithms = offered.iter().map(|row| row.0).collect();
        let rationals = arguments.iter().map(|&id| self.rational(id).cloned());
        if let Some(rationals) = rationals.collect::<Option<Vec<_>>>()
            && let Some(result) = function.of_rationals(&rationals, &mut self.fuel)
        {
            return Ok((self.number(result), algorithms));
        }
        let outer = self.scope.domain_of;
        self.scope.domain_of = outer.or((!function.domain.1.is_empty()).then_some(function));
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
            Binds(_) => unreachable!("a binder's arguments are not lowered first"),
        };
        self.scope.domain_of = outer;
        if arguments.iter().all(|&argument| argument < id) {
            self.nodes[id].call = Some((function, arguments));
        }
        Ok((id, algorithms))
    }
}
