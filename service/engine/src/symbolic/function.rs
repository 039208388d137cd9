//! The declaration of a named constant or function.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rug::Rational;

use super::domain::{Domain, SignRule};
use super::form::Form;
use super::primitive::{Constructor, Numerics, Primitive};
use crate::algorithm_table::Algorithm;
use crate::attempt::{Fuel, Method, Work};
use crate::means::Means;
use crate::refusal::Refusal;

/// All that the engine knows about a constant or a function. No field has a default, so that the
/// compiler asks for each.
pub struct Function {
    /// The name with its parameters, such as `root(x,n)`. Stored values are spelled with this name.
    pub usage: &'static str,
    pub aliases: &'static [&'static str],
    /// The values for which the catalogue lists limits: one with ordinary arguments, and then any
    /// that have algorithms of their own.
    pub samples: &'static [&'static str],
    pub domain: Domain,
    /// Proven signs and bounds, which decide a value that is too near a digit boundary for a ball.
    pub signs: &'static [SignRule],
    /// The cases in which no method needs to run. A [`Lowering::Definition`] has those of its parts instead.
    pub exact: &'static [ExactRule],
    /// The fastest first. The first that applies to the arguments is their default.
    pub algorithms: &'static [(Algorithm, Applies, Lowering)],
}

pub enum ExactRule {
    /// Gives the form of the result from those of the arguments, where it has one.
    ClosedForm(fn(&[&Form], Option<Means>, &mut Fuel) -> Option<Form>),
    /// f(x, x) = x.
    Idempotent,
    /// Each of the two functions undoes the other. Only one of them needs to say so.
    InverseOf(&'static Function),
}

/// The arguments for which an algorithm is offered.
pub enum Applies {
    Always,
    /// Only if the first argument is a rational that passes this test.
    IfRational(fn(&Rational) -> bool),
    IfMeans(fn(Means) -> bool),
    /// Always, but its series came from a numerical search and has no published proof. It cannot be
    /// a default, and its digits count as proven only once the default has verified them.
    Unproven,
}

/// How an algorithm turns a call into nodes of the graph.
pub enum Lowering {
    /// One node, whose method needs no arguments.
    Constant(fn() -> Arc<dyn Method>),
    /// One node, with a method for its arguments.
    Direct(Constructor, &'static Numerics),
    /// A formula in other functions, in which x, y and z are the arguments.
    Definition(&'static str),
    /// The same, for an odd function whose formula cancels or overflows far below zero.
    OddDefinition(&'static str),
    /// Code that checks or reduces the arguments, and adds the nodes itself.
    Custom(fn(&mut dyn Builder, Invocation, &[NodeId]) -> Lowered),
}

/// A function as one of its algorithms computes it. With equal arguments, equal invocations are one node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Invocation {
    pub function: &'static Function,
    pub algorithm: Algorithm,
    pub means: Option<Means>,
}

/// The index of a node of the graph. Its arguments have lower ones.
pub type NodeId = usize;

pub type Lowered<T = NodeId> = Result<T, Refusal>;

/// What a [`Lowering::Custom`] can do with the graph.
pub trait Builder {
    /// The sub-expression that is being lowered, for messages.
    fn label(&self) -> &str;
    /// Charges exact arithmetic to the request's budget for planning.
    fn spend(&mut self, work: Work);
    fn number(&mut self, x: Rational) -> NodeId;
    /// The node's value, if it is known to be a rational.
    fn rational(&self, id: NodeId) -> Option<&Rational>;
    /// As [`Self::rational`], for an argument that must be one. If the search for exact forms ran out
    /// of fuel, a rational may have gone unseen, so the request is refused as too costly.
    fn exact(&self, id: NodeId) -> Lowered<Option<&Rational>>;
    /// The argument `n` of `function`, which must be a whole number from `least` to `most`.
    fn whole(&self, function: &Function, n: NodeId, least: u32, most: u32) -> Lowered<u32>;
    /// Refuses the call of `function` unless the node is within `domain`.
    fn require(&mut self, function: &Function, id: NodeId, domain: Domain) -> Lowered<()>;
    /// Adds the nodes of a formula, in which x, y and z stand for `parameters`.
    fn define(&mut self, definition: &str, parameters: &[NodeId]) -> Lowered;
    fn abs(&mut self, x: NodeId) -> NodeId;
    fn root(&mut self, x: NodeId, n: u32) -> Lowered;
    /// Adds a node that has a method of its own.
    fn primitive(
        &mut self,
        invocation: Invocation,
        primitive: Primitive,
        arguments: &[NodeId],
    ) -> NodeId;
}

impl Function {
    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }

    pub fn spellings(&self) -> impl Iterator<Item = &'static str> {
        self.aliases.iter().copied().chain([self.name()])
    }

    pub fn arity(&self) -> usize {
        self.usage.matches(['(', ',']).count()
    }

    /// Whether its first argument is two letters that name means.
    pub fn takes_means(&self) -> bool {
        self.usage.contains("MM'")
    }

    /// Whether it has a sample, and a proven default algorithm for any arguments.
    pub const fn is_complete(&self) -> bool {
        let mut rest = self.algorithms;
        while let [
            (_, Applies::IfRational(_) | Applies::IfMeans(_), _),
            later @ ..,
        ] = rest
        {
            rest = later;
        }
        !self.samples.is_empty() && matches!(rest, [(_, Applies::Always, _), ..])
    }

    pub fn is_inverse_of(&self, other: &Self) -> bool {
        let names = |rules: &[ExactRule], function: &Self| {
            (rules.iter()).any(|rule| matches!(rule, ExactRule::InverseOf(f) if *f == function))
        };
        names(self.exact, other) || names(other.exact, self)
    }

    pub fn is_idempotent(&self) -> bool {
        (self.exact.iter()).any(|rule| matches!(rule, ExactRule::Idempotent))
    }
}

impl Applies {
    /// `first` is the first argument, if that is a rational.
    pub fn to(&self, first: Option<&Rational>, means: Option<Means>) -> bool {
        match *self {
            Self::Always | Self::Unproven => true,
            Self::IfRational(test) => first.is_some_and(test),
            Self::IfMeans(test) => means.is_some_and(test),
        }
    }
}

impl Invocation {
    pub fn closed_form(self, arguments: &[&Form], fuel: &mut Fuel) -> Option<Form> {
        self.function.exact.iter().find_map(|rule| match rule {
            ExactRule::ClosedForm(form) => form(arguments, self.means, fuel),
            ExactRule::Idempotent | ExactRule::InverseOf(_) => None,
        })
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        self.usage == other.usage
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.usage.hash(state);
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.usage)
    }
}
