//! Rounding to whole numbers. The planner finds the result, so that it is exact.

use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static FLOOR: Function = Function {
    usage: "floor(x)",
    samples: &["floor(pi)"],
    exact: &[OfRationals(|x, _| Some(x[0].clone().floor()))],
    algorithms: &[(Algorithm::Expression, Always, Custom(|graph, _, x| graph.floor(x[0])))],
    ..Function::PLAIN
};

pub static CEIL: Function = Function {
    usage: "ceil(x)",
    aliases: &["ceiling"],
    samples: &["ceil(pi)"],
    exact: &[OfRationals(|x, _| Some(x[0].clone().ceil()))],
    algorithms: &[(Algorithm::Expression, Always, Definition("-floor(-x)"))],
    ..Function::PLAIN
};
