//! The absolute value, which is one of the graph's arithmetic operations.

use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ABS: Function = Function {
    usage: "abs(x)",
    samples: &["abs(-pi)"],
    exact: &[OfRationals(|x, _| Some(x[0].clone().abs()))],
    algorithms: &[(Algorithm::Expression, Always, Custom(|graph, _, x| Ok(graph.abs(x[0]))))],
    ..Function::PLAIN
};
