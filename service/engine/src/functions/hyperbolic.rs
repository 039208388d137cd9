//! The hyperbolic functions and their inverses, from the exponential and the logarithm.

use super::{log, sector};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static SINH: Function = Function {
    usage: "sinh(x)",
    samples: &["sinh(1)"],
    signs: &[RisesThrough(0, 0)],
    algorithms: &[(Algorithm::Expression, Always, Definition("(exp(x)-1/exp(x))/2"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static COSH: Function = Function {
    usage: "cosh(x)",
    samples: &["cosh(1)"],
    signs: &[MinimumAtZero(1)],
    algorithms: &[(Algorithm::Expression, Always, Definition("(exp(x)+1/exp(x))/2"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static TANH: Function = Function {
    usage: "tanh(x)",
    samples: &["tanh(1)"],
    signs: &[StaysAbove(-1), StaysBelow(1), RisesThrough(0, 0)],
    slope: Derivatives(Shape::Any, &["1/cosh(x)^2"]),
    algorithms: &[(Algorithm::Expression, Always, OddDefinition("2/(1+exp(-2*x))-1"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARSINH: Function = Function {
    usage: "arsinh(x)",
    aliases: &["asinh", "arcsinh"],
    samples: &["arsinh(2)"],
    signs: &[RisesThrough(0, 0)],
    algorithms: &[(Algorithm::Expression, Always, OddDefinition("log(x+sqrt(x^2+1))"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCOSH: Function = Function {
    usage: "arcosh(x)",
    aliases: &["acosh", "arccosh"],
    samples: &["arcosh(2)"],
    domain: Domain(&[AtLeast(1)], "x >= 1"),
    signs: &[RisesThrough(1, 0)],
    exact: &[ClosedForm(|x, _, _| x[0].has_size(1).then(Form::default))],
    slope: Derivatives(Shape::Monotone, &["1/sqrt(x^2-1)"]),
    algorithms: &[
        (Algorithm::AgmLog, Always, Direct(Unary(log::arcosh), &Numerics::STEPWISE)),
        (Algorithm::Archimedes, Always, Direct(Unary(sector::arcosh), &Numerics::STEPWISE)),
    ],
};

#[rustfmt::skip]
pub static ARTANH: Function = Function {
    usage: "artanh(x)",
    aliases: &["atanh", "arctanh"],
    samples: &["artanh(1/3)"],
    domain: Domain(&[Above(-1), Below(1)], "-1 < x < 1"),
    signs: &[RisesThrough(0, 0)],
    algorithms: &[(Algorithm::Expression, Always, Definition("log((1+x)/(1-x))/2"))],
    ..Function::PLAIN
};
