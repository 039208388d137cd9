//! The error function, and the exponential, logarithmic, sine and cosine integrals. Each has a
//! convergent series, and far out an asymptotic one (DLMF 7.12 and 6.12).

use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static ERF: Function = Function {
    usage: "erf(x)",
    samples: &["erf(1)"],
    signs: &[StaysAbove(-1), StaysBelow(1), RisesThrough(0, 0)],
    slope: Derivatives(Shape::Any, &["2/sqrt(pi)*exp(-x^2)"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_erf))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ERFC: Function = Function {
    usage: "erfc(x)",
    samples: &["erfc(1)"],
    signs: &[StaysAbove(0), StaysBelow(2), FallsThrough(0, 1)],
    slope: Derivatives(Shape::Any, &["-2/sqrt(pi)*exp(-x^2)"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_erfc))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static EI: Function = Function {
    usage: "ei(x)",
    aliases: &["exp-integral-ei", "expi"],
    samples: &["ei(1)"],
    domain: Domain(&[Not(0)], "x != 0"),
    signs: &[Where(Below(0), &StaysBelow(0))],
    slope: Derivatives(Shape::Any, &["exp(x)/x"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_ei))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static LI: Function = Function {
    usage: "li(x)",
    aliases: &["log-integral"],
    samples: &["li(2)"],
    domain: Domain(&[], "x >= 0 and x != 1"),
    slope: Derivatives(Shape::Any, &["1/log(x)"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_li))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static SI: Function = Function {
    usage: "si(x)",
    aliases: &["sin-integral"],
    samples: &["si(1)"],
    signs: &[RisesThrough(0, 0)],
    algorithms: &[(Algorithm::Series, Always, Custom(lower_si))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static CI: Function = Function {
    usage: "ci(x)",
    aliases: &["cos-integral"],
    samples: &["ci(1)"],
    domain: Domain(&[Above(0)], "x > 0"),
    slope: Derivatives(Shape::Any, &["cos(x)/x"]),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_ci))],
    ..Function::PLAIN
};

/// An asymptotic series is used where its least term is below e to minus this, which gives 10^4 digits.
pub const FAR: f64 = 24_000.0;

/// The auxiliary functions f and g of the sine and cosine integrals.
const AUXILIARY: [&str; 2] = [
    "asymptotic([1/2,1,1],[],-4/x^2)/x",
    "asymptotic([1,1,3/2],[],-4/x^2)/x^2",
];

fn lower_erf(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let definition = match graph.estimate(x[0])? {
        x if x * x < FAR => "2*x*exp(-x^2)*hypergeom([1],[3/2],x^2)/sqrt(pi)",
        0.0.. => "1-erfc(x)",
        _ => "erfc(-x)-1",
    };
    graph.define(definition, x)
}

fn lower_erfc(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let definition = match graph.estimate(x[0])? {
        x if x * x < FAR => "1-erf(x)",
        0.0.. => "exp(-x^2)*asymptotic([1/2,1],[],-1/x^2)/(x*sqrt(pi))",
        _ => "2-erfc(-x)",
    };
    graph.define(definition, x)
}

fn lower_ei(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let definition = match graph.estimate(x[0])? > -FAR {
        true => "euler-gamma+log(abs(x))+x*hypergeom([1,1],[2,2],x)",
        false => "exp(x)*asymptotic([1,1],[],1/x)/x",
    };
    graph.define(definition, x)
}

fn lower_li(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let is_zero = graph.rational(x[0]).is_some_and(|x| x.is_zero());
    graph.define(if is_zero { "0" } else { "ei(log(x))" }, x)
}

fn lower_si(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    match graph.estimate(x[0])? {
        size if size.abs() < FAR => graph.define("x*hypergeom([1/2],[3/2,3/2],-x^2/4)", x),
        0.0.. => with_auxiliaries(graph, "pi/2-y*cos(x)-z*sin(x)", x),
        _ => graph.define("-si(-x)", x),
    }
}

fn lower_ci(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    match graph.estimate(x[0])? < FAR {
        true => graph.define(
            "euler-gamma+log(x)-x^2/4*hypergeom([1,1],[2,2,3/2],-x^2/4)",
            x,
        ),
        false => with_auxiliaries(graph, "y*sin(x)-z*cos(x)", x),
    }
}

fn with_auxiliaries(graph: &mut dyn Builder, definition: &str, x: &[NodeId]) -> Lowered {
    let (f, g) = (
        graph.define(AUXILIARY[0], x)?,
        graph.define(AUXILIARY[1], x)?,
    );
    graph.define(definition, &[x[0], f, g])
}
