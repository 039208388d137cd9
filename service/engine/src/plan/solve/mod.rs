//! Lowers `solve`. The body and its `derivative` become a `program` in the unknown. A search
//! (`isolate`) proves that there is one root between the ends, and an `equation`'s method refines it.

mod derivative;
mod equation;
mod isolate;
mod program;

use std::convert::Infallible;
use std::sync::Arc;

use rug::{Integer, Rational};

use self::equation::Equation;
use self::isolate::{Finding, Problem};
use self::program::Program;
use super::binding::Binding;
use super::graph::{EquationNodes, Graph, Guard};
use super::op::NodeOp;
use super::sums::read::Reader;
use super::survey;
use crate::ball::{Ball, Mag, Real};
use crate::refusal::{Refusal, RefusalReason};
use crate::summation::{RationalRoots, Scalar, Symbolic};
use crate::symbolic::{Builder, Lowered, NodeId};

/// The precisions at which a root is sought, until one tells.
const LEVELS: [u64; 3] = [isolate::FIRST_BITS, 224, 960];
/// A root that is near a fraction with a denominator up to this is tried for being that fraction.
const GUESSED_DENOMINATOR: u32 = 10_000;

impl Graph {
    pub fn solve(&mut self, binding: &Binding<'_>) -> Lowered {
        let ends = [self.part(binding.from)?, self.part(binding.to)?];
        self.is_negative[binding.variable.level] =
            self.estimate(ends[0])? < 0.0 && self.estimate(ends[1])? < 0.0;
        let (first_guard, bit) = (self.guards.len(), 1 << binding.variable.level);
        let unknown = self.apply(NodeOp::Unknown(binding.variable.level), Vec::new());
        let value = self.with_bound(binding.variable, unknown, |graph| graph.part(binding.body))?;
        let guards = self.take_guards(first_guard, |node| node.unknowns & bit != 0);
        let key = Vec::from_iter(
            guards
                .iter()
                .map(|guard| guard.node)
                .chain(ends)
                .chain([value]),
        );
        if let Some(&root) = self.roots.get(&key) {
            return Ok(root);
        }
        let root = match key.iter().any(|&id| self.nodes[id].unknowns & !bit != 0) {
            true => self.moving_root(unknown, value, guards, ends)?,
            false => self.fixed_root(binding, [unknown, value], guards, ends)?,
        };
        self.roots.insert(key, root);
        Ok(root)
    }

    fn problem(
        &mut self,
        unknown: NodeId,
        value: NodeId,
        guards: Vec<Guard>,
    ) -> Lowered<(Problem, EquationNodes)> {
        let (first_guard, bit) = (self.guards.len(), self.nodes[unknown].unknowns);
        let slope = self.derivative(value, bit)?;
        let all = [
            guards.clone(),
            self.take_guards(first_guard, |node| node.unknowns & bit != 0),
        ]
        .concat();
        let mut parameters = Vec::new();
        let programs = [
            Program::new(self, unknown, value, &guards, &mut parameters),
            Program::new(self, unknown, slope, &all, &mut parameters),
        ];
        let nodes = EquationNodes {
            unknown,
            value,
            slope,
            guards: all,
        };
        Ok((
            Problem {
                programs,
                parameters,
            },
            nodes,
        ))
    }

    /// A root that depends on an outer unknown. It is sought anew for each value of that one.
    fn moving_root(
        &mut self,
        unknown: NodeId,
        value: NodeId,
        guards: Vec<Guard>,
        ends: [NodeId; 2],
    ) -> Lowered {
        let (problem, nodes) = self.problem(unknown, value, guards)?;
        let arguments = [&ends[..], &problem.parameters].concat();
        let root = self.routine(Arc::new(Equation::new(problem, None)), &arguments);
        self.equations.insert(root, nodes);
        Ok(root)
    }

    fn fixed_root(
        &mut self,
        binding: &Binding<'_>,
        [unknown, mut value]: [NodeId; 2],
        guards: Vec<Guard>,
        ends: [NodeId; 2],
    ) -> Lowered {
        if self.rational(value).is_some_and(Rational::is_zero) {
            return Err(self.refusal(
                RefusalReason::SeveralRoots,
                "has several roots: it holds for every number",
            ));
        }
        let mut is_root_at = ends.map(|end| self.vanishes_at(binding, end));
        let mut exact = Vec::new();
        // A polynomial's rational roots are found exactly, and the search sees each other root only once.
        if let Some(found) = self
            .polynomial(binding)
            .filter(|it| !it.roots.is_empty() || it.rest != it.square_free)
        {
            value = Symbolic::new(found.square_free)
                .value_at(&Scalar::Node(unknown), self)?
                .node(self);
            is_root_at = [0, 1].map(|i| is_root_at[i] && self.rational(ends[i]).is_none());
            for root in found.roots {
                if !exact.contains(&root) && self.is_between(&root, ends)? {
                    exact.push(root);
                }
            }
        }
        let (problem, _) = self.problem(unknown, value, guards)?;
        let arguments = [&ends[..], &problem.parameters].concat();
        let finding = match &exact[..] {
            [_, _, ..] => Finding::None,
            _ => self.search(&problem, &arguments, is_root_at)?,
        };
        match (finding, &exact[..]) {
            (Finding::One(found), []) => Ok(match self.guess(binding, &found.root) {
                Some(root) => root,
                None => self.routine(Arc::new(Equation::new(problem, Some(*found))), &arguments),
            }),
            (Finding::AtEnd(end), []) => Ok(ends[end]),
            (Finding::None, [root]) => Ok(self.number(root)),
            (finding, exact) => Err(self.refusal_of(finding, exact)),
        }
    }

    fn search(
        &mut self,
        problem: &Problem,
        arguments: &[NodeId],
        is_root_at: [bool; 2],
    ) -> Lowered<Finding> {
        let mut finding = Finding::Unclear(None);
        for bits in LEVELS {
            let mut values = Vec::new();
            for &id in arguments {
                let is_enough =
                    |ball: &Ball| ball.radius() <= ball.lower().max(Mag::ONE) >> (bits as i64 + 16);
                values.push(match self.rational(id) {
                    Some(x) => Real::from(x),
                    None => match survey::enclose(self, id, &is_enough)? {
                        Some(ball) => Real::Ball(ball),
                        None => return Ok(finding),
                    },
                });
            }
            let fuel = &mut self.trials.fuel;
            let search = || problem.isolate(&values, is_root_at, bits, fuel);
            finding =
                match ludolph_arith::run_on_one_thread(search).unwrap_or(Finding::Unclear(None)) {
                    Finding::One(found) if !found.is_narrow => {
                        Finding::Unclear(Some(found.root.to_f64()))
                    }
                    Finding::OutOfFuel(_) if matches!(finding, Finding::Unclear(Some(_))) => {
                        return Ok(finding);
                    }
                    finding => finding,
                };
            if !matches!(finding, Finding::Unclear(_)) {
                break;
            }
        }
        Ok(finding)
    }

    /// Whether exact arithmetic shows that the body is zero at the node.
    fn vanishes_at(&mut self, binding: &Binding<'_>, x: NodeId) -> bool {
        // Always failing leaves no guard behind.
        let Err(is_zero) = self.tentatively::<Infallible, _>(|graph| {
            let value = graph.with_bound(binding.variable, x, |graph| graph.part(binding.body));
            Err(value.is_ok_and(|value| graph.rational(value).is_some_and(Rational::is_zero)))
        });
        is_zero
    }

    fn polynomial(&mut self, binding: &Binding<'_>) -> Option<RationalRoots> {
        let read = |graph: &mut Self| {
            let (line, last_root) = (Symbolic::new([0, 1]), &mut None);
            let terms =
                Reader::new(graph, last_root, true).read_with(binding.variable, line, binding.body);
            let coefficients = terms.ok()?.pop()?.value.numerator(graph).ok()?.exact()?;
            RationalRoots::of(&coefficients, graph).ok()
        };
        self.tentatively(|graph| read(graph).ok_or(())).ok()
    }

    fn is_between(&mut self, x: &Rational, [from, to]: [NodeId; 2]) -> Lowered<bool> {
        let node = self.number(x);
        let product = self.define("(x-y)*(x-z)", &[node, from, to])?;
        if let Some(product) = self.rational(product) {
            return Ok(!product.is_positive());
        }
        let ball = survey::enclose(self, product, &|ball| ball.sign().is_some())?;
        let unclear = || self.refusal_of(Finding::Unclear(Some(x.to_f64())), &[]);
        ball.map(|ball| ball.is_negative()).ok_or_else(unclear)
    }

    /// The root, if it is the simplest fraction in its ball.
    fn guess(&mut self, binding: &Binding<'_>, root: &Ball) -> Option<NodeId> {
        let [least, most] = root.rational_ends()?;
        let fraction = simplest(least, most, 20).filter(|x| *x.denom() <= GUESSED_DENOMINATOR)?;
        let node = self.number(fraction);
        self.vanishes_at(binding, node).then_some(node)
    }

    fn refusal(&self, reason: RefusalReason, cause: &str) -> Refusal {
        Refusal::of(reason, &self.label, cause)
    }

    /// The refusal for what a search found, beside the `exact` roots that were known before.
    fn refusal_of(&self, finding: Finding, exact: &[Rational]) -> Refusal {
        use RefusalReason::*;
        let known = |i: usize| format!("at {}", near(exact[i].to_f64()));
        let between = |[a, b]: [f64; 2]| format!("between {} and {}", near(a), near(b));
        let several = |first: String, second: String| {
            self.refusal(
                SeveralRoots,
                &format!("has several roots: one {first}, and one {second}"),
            )
        };
        let unclear = |cause: String| {
            self.refusal(
                NoProof,
                &format!("is unclear: we cannot tell whether it has exactly one root, {cause}"),
            )
        };
        match finding {
            _ if exact.len() > 1 => several(known(0), known(1)),
            Finding::Several([first, second]) => several(between(first), between(second)),
            Finding::One(found) => several(known(0), format!("near {}", near(found.root.to_f64()))),
            Finding::AtEnd(_) => several(known(0), "at an end".to_owned()),
            Finding::None => self.refusal(NoRoot, "has no root between its ends"),
            Finding::Pole(x) => self.refusal(
                Pole,
                &format!("has a pole, or comes too close to one, near {}", near(x)),
            ),
            Finding::Undefined(x, refusal) => Refusal {
                message: format!("near {}: {}", near(x), refusal.message),
                ..refusal
            },
            Finding::Unclear(Some(x)) => {
                unclear(format!("because of how it behaves near {}", near(x)))
            }
            Finding::Unclear(None) => unclear(
                "because an end or a number in it is too large or cannot be enclosed".to_owned(),
            ),
            Finding::OutOfFuel(x) => unclear(format!(
                "because the budget for planning ran out near {}: try closer ends",
                near(x)
            )),
        }
    }
}

/// The fraction with the least denominator between two others, unless its continued fraction has
/// more than so many terms.
fn simplest(least: Rational, most: Rational, terms: u32) -> Option<Rational> {
    let (rest, floor) = least.fract_floor(Integer::new());
    match most - &floor {
        _ if rest.is_zero() => Some(floor.into()),
        above if above >= 1 => Some((floor + 1u32).into()),
        above => {
            Some(simplest(above.recip(), rest.recip(), terms.checked_sub(1)?)?.recip() + floor)
        }
    }
}

/// A place for a message, to six digits.
fn near(x: f64) -> String {
    let rounded: f64 = format!("{x:.5e}").parse().unwrap_or(x);
    match rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs()) {
        true => format!("{}", rounded + 0.0),
        false => format!("{rounded:e}"),
    }
}
