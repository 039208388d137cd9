//! Differentiates the nodes of a graph in an unknown, by the chain rule.

use std::collections::HashMap;

use crate::plan::graph::{EquationNodes, Graph, Guard};
use crate::plan::op::{NodeOp, Operator};
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::symbolic::{Builder, Function, Lowered, NodeId, Slope};

/// Each argument that holds the unknown, with a node's derivative in it.
type Partials = Vec<(NodeId, NodeId)>;

impl Graph {
    /// The derivative of `value` in the unknown that has this `bit`.
    pub fn derivative(&mut self, value: NodeId, bit: u8) -> Lowered {
        // Going down first leaves out the parts of a function that has a derivative of its own.
        let (mut rules, mut is_needed) = (Vec::new(), vec![false; value + 1]);
        is_needed[value] = true;
        for id in (0..=value).rev() {
            if is_needed[id] && self.nodes[id].unknowns & bit != 0 {
                let partials = self.partials(id, bit)?;
                match &partials {
                    Some(partials) => partials.iter().for_each(|&(x, _)| is_needed[x] = true),
                    None => (self.nodes[id].arguments.iter()).for_each(|&x| is_needed[x] = true),
                }
                rules.push((id, partials));
            }
        }
        let (mut slopes, zero) = (HashMap::new(), self.number(0));
        for (id, partials) in rules.into_iter().rev() {
            let slope = match (
                partials,
                self.nodes[id].op.clone(),
                self.equations.get(&id).cloned(),
            ) {
                (Some(partials), ..) => {
                    let terms = partials
                        .iter()
                        .map(|(x, partial)| self.multiply(*partial, slopes[x]));
                    let terms = Vec::from_iter(terms).into_iter();
                    terms
                        .reduce(|sum, term| self.add(sum, term))
                        .unwrap_or(zero)
                }
                (_, _, Some(equation)) => self.implicit_derivative(id, &equation, bit)?,
                (_, NodeOp::Routine(routine, _), _) => routine
                    .derivative(self, &slopes)?
                    .ok_or_else(|| self.no_derivative(id))?,
                _ => self.number(1),
            };
            slopes.insert(id, slope);
        }
        Ok(slopes.get(&value).copied().unwrap_or(zero))
    }

    fn no_derivative(&self, id: NodeId) -> Refusal {
        let cause = format!(
            "is unclear: we have no derivative of {}",
            quote(&self.nodes[id].label)
        );
        Refusal::of(RefusalReason::NoProof, &self.label, &cause)
    }

    /// `None` for a routine and for the unknown itself.
    fn partials(&mut self, id: NodeId, bit: u8) -> Lowered<Option<Partials>> {
        let node = &self.nodes[id];
        let (op, arguments, call) = (node.op.clone(), node.arguments.clone(), node.call.clone());
        if let Some((function, arguments)) = call
            && let Ok(partials) =
                self.tentatively(|graph| graph.of_function(function, &arguments, bit).ok_or(()))
        {
            return Ok(Some(partials));
        }
        let varying = Vec::from_iter(
            (0..arguments.len()).filter(|&i| self.nodes[arguments[i]].unknowns & bit != 0),
        );
        let partial = |graph: &mut Self, place: usize| match &op {
            NodeOp::Arithmetic(operator) => graph.of_operator(*operator, id, &arguments, place),
            NodeOp::Call(invocation, _) if let Slope::Rising(slope) = invocation.function.slope => {
                slope(graph, *invocation, &arguments, place)
            }
            _ => Err(graph.no_derivative(id)),
        };
        match &op {
            NodeOp::Routine(..) | NodeOp::Unknown(_) => return Ok(None),
            NodeOp::Call(invocation, _)
                if let Some(partials) = self.of_function(invocation.function, &arguments, bit) =>
            {
                return Ok(Some(partials));
            }
            _ => {}
        }
        let partials = varying
            .into_iter()
            .map(|place| Ok((arguments[place], partial(self, place)?)));
        partials.collect::<Lowered<_>>().map(Some)
    }

    /// The partials by the function's own definitions, if it has all that are needed.
    fn of_function(
        &mut self,
        function: &Function,
        arguments: &[NodeId],
        bit: u8,
    ) -> Option<Partials> {
        let Slope::Derivatives(_, definitions) = function.slope else {
            return None;
        };
        let mut partials = Vec::new();
        for (&x, definition) in arguments.iter().zip(definitions) {
            if self.nodes[x].unknowns & bit != 0 {
                (!definition.is_empty()).then_some(())?;
                partials.push((x, self.define(definition, arguments).ok()?));
            }
        }
        Some(partials)
    }

    fn of_operator(
        &mut self,
        operator: Operator,
        own: NodeId,
        arguments: &[NodeId],
        place: usize,
    ) -> Lowered {
        let x = arguments[place];
        match operator {
            Operator::Add | Operator::PoleOffset => Ok(self.number(1)),
            Operator::Multiply => Ok(arguments[1 - place]),
            Operator::Divide if place == 0 => self.define("1/x", &[arguments[1]]),
            Operator::Divide => self.define("-y/x", &[x, own]),
            Operator::Abs => self.divide(x, own),
            // A program refuses a derivative across a jump.
            Operator::Sign | Operator::Floor => Ok(self.number(0)),
            Operator::Power(n) => {
                let n = self.number(n);
                self.define("y*x^(y-1)", &[x, n])
            }
            Operator::Root(n) => {
                let n = self.number(n);
                self.define("z/(y*x)", &[x, n, own])
            }
        }
    }

    /// The derivative of a root y of f(x, y) in x: −f_x/f_y, with that root in place of its unknown.
    fn implicit_derivative(&mut self, root: NodeId, equation: &EquationNodes, bit: u8) -> Lowered {
        let (first_guard, own) = (self.guards.len(), self.nodes[equation.unknown].unknowns);
        let in_outer = self.derivative(equation.value, bit)?;
        let quotient = self.define("-x/y", &[in_outer, equation.slope])?;
        let guards = [
            self.take_guards(first_guard, |node| node.unknowns & own != 0),
            equation.guards.clone(),
        ]
        .concat();
        let mut copies = HashMap::from([(equation.unknown, root)]);
        for id in self.needed(guards.iter().map(|guard| guard.node).chain([quotient])) {
            let node = &self.nodes[id];
            if node.unknowns & own != 0 && id != equation.unknown {
                let arguments = node
                    .arguments
                    .iter()
                    .map(|x| *copies.get(x).unwrap_or(x))
                    .collect();
                copies.insert(id, self.apply(node.op.clone(), arguments));
            }
        }
        let copied = guards.into_iter().map(|guard| Guard {
            node: copies[&guard.node],
            ..guard
        });
        self.guards.extend(copied);
        Ok(*copies.get(&quotient).unwrap_or(&quotient))
    }
}
