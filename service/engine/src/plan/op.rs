//! The operations of a graph, and the method for arithmetic.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rug::Rational;

use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{Attempt, Cost, Fuel, Goal, Method, Unbounded, Work};
use crate::ball::{Ball, Real};
use crate::functions::power;
use crate::symbolic::{Constructor, Function, Invocation, Numerics, Primitive, Routine, Rows};

#[derive(Clone, Debug)]
pub enum NodeOp {
    Number(Rational),
    Arithmetic(Operator),
    Call(Invocation, Primitive),
    /// With the text that tells it apart from other routines.
    Routine(Arc<dyn Routine>, Arc<str>),
    /// The unknown of an equation that is inside so many others.
    Unknown(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Multiply,
    Divide,
    Abs,
    /// 1 or −1, by the sign of the midpoint. It is used only in s·f(s·x) for an odd f, which is
    /// right with either sign.
    Sign,
    Power(u32),
    Root(u32),
    Floor,
    /// x less the nearest of 0, −1, −2 and so on.
    PoleOffset,
}

impl NodeOp {
    pub fn function(&self) -> Option<&'static Function> {
        match self {
            Self::Call(invocation, _) => Some(invocation.function),
            _ => None,
        }
    }

    pub fn numerics(&self) -> Option<&'static Numerics> {
        match self {
            Self::Call(_, Primitive(_, numerics)) => Some(numerics),
            Self::Routine(routine, _) => Some(routine.numerics()),
            _ => None,
        }
    }

    /// Whether it gets even a long rational as it is, and not as a ball.
    pub fn takes_any_rational(&self) -> bool {
        matches!(
            self,
            Self::Arithmetic(_)
                | Self::Routine(..)
                | Self::Call(_, Primitive(Constructor::OfRational(_), _))
        )
    }

    /// Whether its method reports steps of its own.
    pub fn has_rows(&self, arguments: &[Real]) -> bool {
        self.numerics().is_some_and(|numerics| match numerics.rows {
            Rows::Steps => true,
            Rows::StepsIfRational => arguments.iter().all(|x| x.exact().is_some()),
            Rows::One | Rows::Hidden => false,
        })
    }

    /// The method for arguments that are in the domain, and whose result is no known rational.
    /// `None` if `fuel` does not pay for setting it up.
    pub fn method_within(&self, arguments: Vec<Real>, fuel: &mut Fuel) -> Option<Arc<dyn Method>> {
        match self {
            Self::Number(_) | Self::Unknown(_) => unreachable!("a number is no step"),
            Self::Arithmetic(operator) => Some(Arc::new(Arithmetic(*operator, arguments))),
            Self::Call(invocation, Primitive(constructor, _)) => {
                Some(constructor.method(arguments, invocation.means))
            }
            Self::Routine(routine, _) => routine.method(arguments, fuel),
        }
    }

    /// The same in a job, whose planning has shown that setting it up is affordable.
    pub fn method(&self, arguments: Vec<Real>) -> Arc<dyn Method> {
        let method = self.method_within(arguments, &mut Fuel::new(Work::REQUEST));
        method.unwrap_or_else(|| Arc::new(Unbounded))
    }

    /// What tells operations apart. The invocation decides the primitive, which cannot be compared.
    fn key(&self) -> Key<'_> {
        match self {
            Self::Number(x) => Key::Number(x),
            Self::Arithmetic(operator) => Key::Arithmetic(*operator),
            Self::Call(invocation, _) => Key::Call(*invocation),
            Self::Routine(_, text) => Key::Routine(text),
            Self::Unknown(level) => Key::Unknown(*level),
        }
    }
}

#[derive(PartialEq, Hash)]
enum Key<'a> {
    Number(&'a Rational),
    Arithmetic(Operator),
    Call(Invocation),
    Routine(&'a str),
    Unknown(usize),
}

impl PartialEq for NodeOp {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for NodeOp {}

impl Hash for NodeOp {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// The measured peak memory beside the arguments.
const SUM_NUMBERS: f64 = 2.5;
const PRODUCT_NUMBERS: f64 = 5.0;
const ROOT_NUMBERS: f64 = 7.0;

#[derive(Debug)]
struct Arithmetic(Operator, Vec<Real>);

impl Method for Arithmetic {
    fn cost(&self, goal: Goal) -> Cost {
        let is_long = |i: usize| self.1[i].exact().is_none();
        let (seconds, numbers) = match self.0 {
            Operator::Multiply if is_long(0) && is_long(1) => {
                (goal.seconds(&[Product]), PRODUCT_NUMBERS)
            }
            Operator::Divide if is_long(1) => (goal.seconds(&[Quotient]), PRODUCT_NUMBERS),
            Operator::Power(n) => (power::seconds(n, goal), PRODUCT_NUMBERS),
            Operator::Root(n) => (power::root_seconds(n, goal), ROOT_NUMBERS),
            _ => (goal.seconds(&[Pass, Pass]), SUM_NUMBERS),
        };
        Cost::new([("arithmetic", seconds)], numbers)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("arithmetic");
        let ball = |i: usize| match &self.1[i] {
            Real::Ball(x) => Cow::Borrowed(x),
            x => Cow::Owned(x.at(attempt.goal.wide_precision())),
        };
        let x = ball(0);
        match self.0 {
            Operator::Add => &*x + &*ball(1),
            Operator::Multiply => &*x * &*ball(1),
            Operator::Divide => &*x / &*ball(1),
            Operator::Abs if x.is_negative() => -x.into_owned(),
            Operator::Abs => x.into_owned(),
            Operator::Sign => Ball::new(if x.is_negative() { -1 } else { 1 }, x.precision()),
            Operator::Power(n) => x.pow(n.into()),
            Operator::Root(n) => power::root(&x, n),
            Operator::Floor => floor(&x),
            Operator::PoleOffset if x.is_negative() => {
                let middle = x.as_ref().clone().exact_midpoint();
                &*x - floor(&(middle + (Ball::new(1, x.precision()) >> 1)))
            }
            Operator::PoleOffset => x.into_owned(),
        }
    }
}

/// It is exact unless the ball reaches across a whole number.
fn floor(x: &Ball) -> Ball {
    let whole = |n| Ball::new(n, x.precision());
    match x.floors() {
        Some([least, most]) if least == most => whole(least),
        Some([least, most]) => whole(least).hull(&whole(most)),
        None => Ball::unknown(x.precision()),
    }
}
