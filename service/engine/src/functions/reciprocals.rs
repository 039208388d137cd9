//! The reciprocals of the trigonometric and hyperbolic functions, and their inverses.

use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static COT: Function = Function {
    usage: "cot(x)",
    aliases: &["cotan"],
    samples: &["cot(1)"],
    domain: Domain(&[], "sin(x) != 0"),
    slope: Derivatives(Shape::Any, &["-1/sin(x)^2"]),
    algorithms: &[(Algorithm::Expression, Always, Definition("cos(x)/sin(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static SEC: Function = Function {
    usage: "sec(x)",
    samples: &["sec(1)"],
    domain: Domain(&[], "cos(x) != 0"),
    algorithms: &[(Algorithm::Expression, Always, Definition("1/cos(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static CSC: Function = Function {
    usage: "csc(x)",
    aliases: &["cosec"],
    samples: &["csc(1)"],
    domain: Domain(&[], "sin(x) != 0"),
    algorithms: &[(Algorithm::Expression, Always, Definition("1/sin(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static COTH: Function = Function {
    usage: "coth(x)",
    aliases: &["cotanh"],
    samples: &["coth(1)"],
    domain: Domain(&[Not(0)], "x != 0"),
    algorithms: &[(Algorithm::Expression, Always, Definition("1/tanh(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static SECH: Function = Function {
    usage: "sech(x)",
    samples: &["sech(1)"],
    algorithms: &[(Algorithm::Expression, Always, Definition("1/cosh(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static CSCH: Function = Function {
    usage: "csch(x)",
    aliases: &["cosech"],
    samples: &["csch(1)"],
    domain: Domain(&[Not(0)], "x != 0"),
    algorithms: &[(Algorithm::Expression, Always, Definition("1/sinh(x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCCOT: Function = Function {
    usage: "arccot(x)",
    aliases: &["acot"],
    samples: &["arccot(3)"],
    algorithms: &[(Algorithm::Expression, Always, Custom(lower_arccot))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCSEC: Function = Function {
    usage: "arcsec(x)",
    aliases: &["asec"],
    samples: &["arcsec(3)"],
    domain: Domain(&[], "|x| >= 1"),
    algorithms: &[(Algorithm::Expression, Always, Definition("arccos(1/x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCCSC: Function = Function {
    usage: "arccsc(x)",
    aliases: &["acsc"],
    samples: &["arccsc(3)"],
    domain: Domain(&[], "|x| >= 1"),
    algorithms: &[(Algorithm::Expression, Always, Definition("arcsin(1/x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCOTH: Function = Function {
    usage: "arcoth(x)",
    aliases: &["acoth", "arccoth"],
    samples: &["arcoth(3)"],
    domain: Domain(&[], "|x| > 1"),
    algorithms: &[(Algorithm::Expression, Always, Definition("artanh(1/x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARSECH: Function = Function {
    usage: "arsech(x)",
    aliases: &["asech", "arcsech"],
    samples: &["arsech(1/3)"],
    domain: Domain(&[], "0 < x <= 1"),
    algorithms: &[(Algorithm::Expression, Always, Definition("arcosh(1/x)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCSCH: Function = Function {
    usage: "arcsch(x)",
    aliases: &["acsch", "arccsch"],
    samples: &["arcsch(3)"],
    domain: Domain(&[Not(0)], "x != 0"),
    algorithms: &[(Algorithm::Expression, Always, Definition("arsinh(1/x)"))],
    ..Function::PLAIN
};

/// For a negative x, Mathematica and mpmath give a negative angle, and Maple one above π/2.
fn lower_arccot(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let cause = "is ambiguous for a negative x: write \"arctan(1/x)\" or \"pi/2-arctan(x)\"";
    let refusal = Refusal::of(RefusalReason::InvalidSyntax, graph.label(), cause);
    graph.require_or(x[0], &[AtLeast(0)], &refusal)?;
    match graph.rational(x[0]).is_some_and(|x| *x > 1) {
        true => graph.define("arctan(1/x)", x),
        false => graph.define("pi/2-arctan(x)", x),
    }
}
