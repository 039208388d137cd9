//! The absolute value, which is one of the graph's arithmetic operations.

use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ABS: Function = Function {
    usage: "abs(x)",
    aliases: &[],
    samples: &["abs(-pi)"],
    domain: Domain::ALL,
    signs: &[],
    exact: &[],
    algorithms: &[(Algorithm::Expression, Always, Custom(|graph, _, x| Ok(graph.abs(x[0]))))],
};
