//! The declaration of a named constant or function.

use std::collections::HashMap;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::sync::Arc;

use rug::Rational;

use super::domain::{Bound, Domain, SignRule};
use super::form::Form;
use super::primitive::{Constructor, Numerics, Primitive};
use crate::algorithm_table::Algorithm;
use crate::attempt::{Fuel, Method, Work};
use crate::ball::{Ball, Real};
use crate::means::Means;
use crate::refusal::Refusal;

/// All that the engine knows about a constant or a function.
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
    pub slope: Slope,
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
    /// Gives the result for some rational arguments, without any nodes. Long finite sums need that.
    OfRationals(fn(&[Rational], &mut Fuel) -> Option<Rational>),
    /// It is a product of Γ(a·x + b·y + c)^n, each given as [a, b, c, n]. So in a series it gives
    /// terms whose ratio is rational.
    Gammas(&'static [[i32; 4]]),
}

/// What the search for a root needs of a function whose arguments hold the unknown.
#[derive(Clone, Copy)]
pub enum Slope {
    /// It is a constant, or its lowering is differentiated part by part.
    OfParts,
    /// A definition of its derivative in each argument. An empty one leaves that to the parts.
    Derivatives(Shape, &'static [&'static str]),
    /// It rises in both arguments, and this adds the node of its derivative in the one given.
    Rising(fn(&mut dyn Builder, Invocation, &[NodeId], usize) -> Lowered),
}

/// How a function's values on a wide ball are enclosed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    /// Its methods take a ball of any width.
    Any,
    /// They lie between its values at the ends, wherever it is defined all over the ball.
    Monotone,
    /// It is even, and monotone for positive arguments.
    EvenMonotone,
    /// Its derivative is at most 1 in size.
    Gentle,
}

/// The forms that bind a name. Their arguments are that name, two ends and a body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binder {
    Sum,
    Product,
    Solve,
}

impl Binder {
    /// The value of a sum or a product that has no terms.
    pub fn identity(self) -> i32 {
        i32::from(self == Self::Product)
    }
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
    /// A formula in other functions, in which x, y, z and w are the arguments.
    Definition(&'static str),
    /// The same, for an odd function whose formula cancels or overflows far below zero.
    OddDefinition(&'static str),
    /// Code that checks or reduces the arguments, and adds the nodes itself.
    Custom(fn(&mut dyn Builder, Invocation, &[NodeId]) -> Lowered),
    /// The planner reads the body itself.
    Binds(Binder),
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
    /// Charges exact arithmetic that must be done, and refuses the request if it is too much.
    fn spend(&mut self, work: Work) -> Lowered<()>;
    fn number(&mut self, x: Rational) -> NodeId;
    /// The node's value, if it is known to be a rational.
    fn rational(&self, id: NodeId) -> Option<&Rational>;
    /// As [`Self::rational`], for an argument that must be one. If the search for exact forms ran out
    /// of fuel, a rational may have gone unseen, so the request is refused as too costly.
    fn exact(&self, id: NodeId) -> Lowered<Option<&Rational>>;
    /// The argument `n` of `function`, which is supported only for a whole number in `range`.
    fn whole(&self, function: &Function, n: NodeId, range: RangeInclusive<i32>) -> Lowered<i32>;
    fn holds_unknown(&self, id: NodeId) -> bool;
    /// Whether the node is an unknown whose two ends are negative.
    fn is_negative_unknown(&self, id: NodeId) -> bool;
    /// The node's ball from a trial run, unless it holds an unknown or no trial can follow it.
    fn enclose(&mut self, id: NodeId) -> Lowered<Option<Ball>>;
    /// Refuses the call of `function` unless the node is within `domain`.
    fn require(&mut self, function: &Function, id: NodeId, domain: Domain) -> Lowered<()>;
    /// Gives `refusal` unless the node is within `bounds`, now or in the survey.
    fn require_or(&mut self, id: NodeId, bounds: &[Bound], refusal: &Refusal) -> Lowered<()>;
    /// Refuses the function that is being lowered if the node is 0, −1, −2 and so on.
    fn avoid_poles(&mut self, id: NodeId) -> Lowered<()>;
    /// Adds the nodes of a formula, in which x, y, z and w stand for `parameters`.
    fn define(&mut self, definition: &str, parameters: &[NodeId]) -> Lowered;
    fn add(&mut self, x: NodeId, y: NodeId) -> NodeId;
    fn multiply(&mut self, x: NodeId, y: NodeId) -> NodeId;
    fn divide(&mut self, x: NodeId, y: NodeId) -> Lowered;
    fn abs(&mut self, x: NodeId) -> NodeId;
    fn floor(&mut self, x: NodeId) -> Lowered;
    fn root(&mut self, x: NodeId, n: u32) -> Lowered;
    /// Adds a node that has a method of its own.
    fn primitive(
        &mut self,
        invocation: Invocation,
        primitive: Primitive,
        arguments: &[NodeId],
    ) -> NodeId;
    fn routine(&mut self, routine: Arc<dyn Routine>, arguments: &[NodeId]) -> NodeId;

    /// The node's value roughly, by which a lowering may choose among formulas that are all right.
    /// It is 0 if there is no [ball](Self::enclose).
    fn estimate(&mut self, id: NodeId) -> Lowered<f64> {
        Ok(self.enclose(id)?.map_or(0.0, |ball| ball.to_f64()))
    }
}

/// An operation that has data of its own, such as the polynomials of a series. Two are equal if
/// `Debug` shows them alike. Its methods take balls of any width.
pub trait Routine: fmt::Debug + Send + Sync {
    fn numerics(&self) -> &'static Numerics;
    /// The method for these arguments, or `None` if `fuel` does not pay for setting it up.
    fn method(&self, arguments: Vec<Real>, fuel: &mut Fuel) -> Option<Arc<dyn Method>>;
    /// Adds the nodes of its derivative, given that of each argument which is not constant. `None`
    /// if we have no formula for it.
    fn derivative(
        &self,
        _graph: &mut dyn Builder,
        _of_arguments: &HashMap<NodeId, NodeId>,
    ) -> Lowered<Option<NodeId>> {
        Ok(None)
    }
}

impl Function {
    /// The fields that a function may leave out: no alias, any argument, and nothing else known.
    pub const PLAIN: Self = Self {
        usage: "",
        aliases: &[],
        samples: &[],
        domain: Domain::ALL,
        signs: &[],
        exact: &[],
        slope: Slope::OfParts,
        algorithms: &[],
    };

    pub fn name(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or_default()
    }

    pub fn spellings(&self) -> impl Iterator<Item = &'static str> {
        self.aliases.iter().copied().chain([self.name()])
    }

    pub fn arity(&self) -> usize {
        self.usage.matches(['(', ',']).count()
    }

    /// How many of its first arguments are lists.
    pub fn lists(&self) -> usize {
        self.usage.matches('[').count()
    }

    pub fn binder(&self) -> Option<Binder> {
        match self.algorithms {
            [(_, _, Lowering::Binds(binder))] => Some(*binder),
            _ => None,
        }
    }

    pub fn of_rationals(&self, arguments: &[Rational], fuel: &mut Fuel) -> Option<Rational> {
        self.exact.iter().find_map(|rule| match rule {
            ExactRule::OfRationals(value) => value(arguments, fuel),
            _ => None,
        })
    }

    pub fn gammas(&self) -> Option<&'static [[i32; 4]]> {
        self.exact.iter().find_map(|rule| match rule {
            ExactRule::Gammas(factors) => Some(*factors),
            _ => None,
        })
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
            _ => None,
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
