//! An operation that has a method of its own, and what the planner must know in order to run it.

use std::sync::Arc;

use rug::Rational;

use super::form::MAX_BITS;
use crate::attempt::Method;
use crate::ball::{Mag, Real};
use crate::means::Means;

#[derive(Clone, Copy, Debug)]
pub struct Primitive(pub Constructor, pub &'static Numerics);

/// Makes the method for arguments that are in the domain, and whose result is no known rational.
#[derive(Clone, Copy, Debug)]
pub enum Constructor {
    Nullary(fn() -> Arc<dyn Method>),
    /// The argument is a moderate rational or a ball.
    Unary(fn(Real) -> Arc<dyn Method>),
    /// The argument is a rational of any length. The lowering must have made sure of that.
    OfRational(fn(&Rational) -> Arc<dyn Method>),
    Binary(fn(Real, Real, Option<Means>) -> Arc<dyn Method>),
}

impl Constructor {
    pub fn method(self, arguments: Vec<Real>, means: Option<Means>) -> Arc<dyn Method> {
        let mut arguments = arguments.into_iter();
        let mut next = || arguments.next().expect("the parser counted the arguments");
        match self {
            Self::Nullary(method) => method(),
            Self::Unary(method) => method(next()),
            Self::OfRational(method) => method(next().exact().expect("lowering found a rational")),
            Self::Binary(method) => method(next(), next(), means),
        }
    }
}

/// How a method reports its work, and which arguments it can take.
#[derive(Debug)]
pub struct Numerics {
    pub rows: Rows,
    /// The multiple of the tolerance that the method may leave as its error, given the size of the
    /// result and whether the arguments are rationals.
    pub error_scale: fn(Mag, bool) -> Mag,
    pub size_limit: Option<SizeLimit>,
    /// Whether a ball as an argument must be narrow beside 1, and not merely beside its own size.
    pub needs_absolute_accuracy: bool,
    /// Whether the result for this argument is too small for an exponent, so that it is only bounded.
    pub underflows: fn(&Real) -> bool,
}

/// The timing rows that a method gives.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rows {
    /// As the outermost function it reports its own steps. Inside an expression it gets one row.
    Steps,
    /// As `Steps` for rational arguments, and as `One` for balls.
    StepsIfRational,
    One,
    /// It is only a part of a function, so its time goes into the next row.
    Hidden,
}

/// A limit on the size of each argument.
#[derive(Debug)]
pub struct SizeLimit {
    /// It gets log₂ of the argument's least and greatest magnitude.
    pub fits: fn(f64, f64) -> bool,
    /// The end of the refusal's sentence.
    pub cause: &'static str,
}

impl Numerics {
    /// A method that reports its steps, and takes arguments of any size.
    pub const STEPWISE: Self = Self {
        rows: Rows::Steps,
        error_scale: |size, _| size + Mag::ONE,
        size_limit: None,
        needs_absolute_accuracy: false,
        underflows: |_| false,
    };

    /// A method that gets one row, and takes arguments of any size.
    pub const ONE_ROW: Self = Self {
        rows: Rows::One,
        ..Self::STEPWISE
    };

    /// A compound mean, which takes more steps the farther apart its two numbers are.
    pub const MEAN: Self = Self {
        size_limit: Some(SizeLimit {
            fits: |_, upper| upper.abs() <= MAX_BITS as f64,
            cause: "needs numbers between 10^-20000 and 10^20000",
        }),
        ..Self::STEPWISE
    };
}
