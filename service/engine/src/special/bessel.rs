//! The Bessel and Airy functions (DLMF 10 and 9). In their definitions x is the order, and y the
//! argument.

use rug::Rational;

use super::integrals::FAR;
use crate::summation::lower::geometric_sum;
use crate::summation::{Factored, HypergeometricTerm, Scalar, SeriesKind, Symbolic};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static BESSEL_J: Function = Function {
    usage: "besselj(n,x)",
    aliases: &["bessel-j"],
    samples: &["besselj(0,2)"],
    domain: Domain(&[], "x > 0, or a whole order, or x = 0 and a positive order"),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_j))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static BESSEL_Y: Function = Function {
    usage: "bessely(n,x)",
    aliases: &["bessel-y"],
    samples: &["bessely(0,2)"],
    domain: Domain(&[], "x > 0"),
    algorithms: &[(Algorithm::Series, Always, Custom(lower_y))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static BESSEL_I: Function = Function {
    usage: "besseli(n,x)",
    aliases: &["bessel-i"],
    samples: &["besseli(0,2)"],
    domain: Domain(&[], "x > 0, or a whole order, or x = 0 and a positive order"),
    algorithms: &[(Algorithm::Series, Always, Custom(|graph, _, nx| first_kind(graph, 1, nx)))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static BESSEL_K: Function = Function {
    usage: "besselk(n,x)",
    aliases: &["bessel-k"],
    samples: &["besselk(0,2)"],
    domain: Domain(&[], "x > 0"),
    signs: &[StaysAbove(0)],
    algorithms: &[(Algorithm::Series, Always, Custom(lower_k))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static AIRY_AI: Function = Function {
    usage: "airyai(x)",
    aliases: &["airy-ai"],
    samples: &["airyai(1)"],
    signs: &[Where(Above(0), &StaysAbove(0))],
    algorithms: &[(Algorithm::Series, Always, Custom(lower_ai))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static AIRY_BI: Function = Function {
    usage: "airybi(x)",
    aliases: &["airy-bi"],
    samples: &["airybi(1)"],
    algorithms: &[(Algorithm::Series, Always, Custom(lower_bi))],
    ..Function::PLAIN
};

/// Hankel's P and Q, and the phase of his expansions.
const HANKEL: [&str; 3] = [
    "asymptotic([1/4-x/2,3/4-x/2,1/4+x/2,3/4+x/2],[1/2],-1/y^2)",
    "asymptotic([3/4-x/2,5/4-x/2,3/4+x/2,5/4+x/2],[3/2],-1/y^2)*(4*x^2-1)/(8*y)",
    "y-(x/2+1/4)*pi",
];
/// The two series of the Airy functions, each over its constant.
const AIRY: [&str; 2] = [
    "hypergeom([],[2/3],x^3/9)/(3^(2/3)*gamma(2/3))",
    "x*hypergeom([],[4/3],x^3/9)/(3^(1/3)*gamma(1/3))",
];

/// The argument roughly, if it is so large that an asymptotic series is used, or else 0.
fn far_argument(graph: &mut dyn Builder, nx: &[NodeId]) -> Lowered<f64> {
    let x = graph.estimate(nx[1])?;
    Ok(if 2.0 * x.abs() > FAR && !graph.holds_unknown(nx[0]) {
        x
    } else {
        0.0
    })
}

fn whole_order(graph: &dyn Builder, nx: &[NodeId]) -> Option<Rational> {
    graph.rational(nx[0]).filter(|n| n.is_integer()).cloned()
}

/// `definition` has the argument, P, Q and the phase.
fn hankel(graph: &mut dyn Builder, definition: &str, nx: &[NodeId]) -> Lowered {
    let mut parts = vec![nx[1]];
    for part in HANKEL {
        parts.push(graph.define(part, nx)?);
    }
    graph.define(definition, &parts)
}

fn lower_j(graph: &mut dyn Builder, _: Invocation, nx: &[NodeId]) -> Lowered {
    match far_argument(graph, nx)? {
        x if x > 0.0 => hankel(graph, "sqrt(2/(pi*x))*(y*cos(w)-z*sin(w))", nx),
        x if x < 0.0 && whole_order(graph, nx).is_some() => {
            graph.define("(-1)^x*besselj(x,-y)", nx)
        }
        _ => first_kind(graph, -1, nx),
    }
}

/// J for the sign −1, and I for 1.
fn first_kind(graph: &mut dyn Builder, sign: i32, nx: &[NodeId]) -> Lowered {
    let sign = graph.number(sign.into());
    let definition = match whole_order(graph, nx) {
        Some(n) if n.is_negative() => "z^x*(y/2)^(-x)/(-x)!*hypergeom([],[1-x],z*y^2/4)",
        order => {
            if order.is_none() {
                graph.require(&BESSEL_J, nx[1], Domain(&[AtLeast(0)], BESSEL_J.domain.1))?;
            }
            "(y/2)^x/x!*hypergeom([],[1+x],z*y^2/4)"
        }
    };
    graph.define(definition, &[nx[0], nx[1], sign])
}

fn lower_y(graph: &mut dyn Builder, y: Invocation, nx: &[NodeId]) -> Lowered {
    graph.require(y.function, nx[1], Domain(&[Above(0)], "x > 0"))?;
    match whole_order(graph, nx) {
        _ if far_argument(graph, nx)? > 0.0 => {
            hankel(graph, "sqrt(2/(pi*x))*(y*sin(w)+z*cos(w))", nx)
        }
        None => graph.define("(besselj(x,y)*cos(pi*x)-besselj(-x,y))/sin(pi*x)", nx),
        Some(n) if n.is_negative() => graph.define("(-1)^x*bessely(-x,y)", nx),
        Some(_) => second_kind(graph, -1, "(w-z)/pi", nx),
    }
}

fn lower_k(graph: &mut dyn Builder, k: Invocation, nx: &[NodeId]) -> Lowered {
    graph.require(k.function, nx[1], Domain(&[Above(0)], "x > 0"))?;
    let definition = match whole_order(graph, nx) {
        _ if far_argument(graph, nx)? > 0.0 => {
            "sqrt(pi/(2*y))*exp(-y)*asymptotic([1/2-x,1/2+x],[],-1/(2*y))"
        }
        None => "pi/2*(besseli(-x,y)-besseli(x,y))/sin(pi*x)",
        Some(n) if n.is_negative() => "besselk(-x,y)",
        Some(_) => return second_kind(graph, 1, "(z-(-1)^x*w)/2", nx),
    };
    graph.define(definition, nx)
}

/// Y or K of a whole order n ≥ 0. `definition` joins the finite sum z and the logarithmic part w of
/// DLMF 10.8.1 and 10.31.1. Their sum with digamma weights is the derivative in t, at 0, of
/// Σ (±x²/4)^k/((1 + t)_k·(n + 1 + t)_k).
fn second_kind(graph: &mut dyn Builder, sign: i32, definition: &str, nx: &[NodeId]) -> Lowered {
    let first = first_kind(graph, sign, nx)?;
    let (n, sign) = (
        whole_order(graph, nx).unwrap_or_default(),
        graph.number(sign.into()),
    );
    let argument = graph.define("z*y^2/4", &[nx[0], nx[1], sign])?;
    let term = HypergeometricTerm {
        value: Factored::constant(1),
        ratio: Factored {
            below: vec![
                Symbolic::new([1, 1]),
                Symbolic::new([n.clone() + 1u32, 1.into()]),
            ],
            ..Factored::constant(Scalar::of(argument, graph))
        },
    };
    let in_t = [Symbolic::new([0]), Symbolic::new([n + 2u32, 2.into()])];
    let slope = geometric_sum(&term, SeriesKind::Derivative(in_t), &0.into(), graph)?.node(graph);
    let finite = graph.define(
        "sum(k=0,x-1,(x-k-1)!/k!*(-z)^k)/(y/2)^x",
        &[nx[0], nx[1], argument],
    )?;
    let logarithmic = "(2*log(y/2)+2*euler-gamma-sum(k=1,x,1/k))*z+(y/2)^x/x!*w";
    let logarithmic = graph.define(logarithmic, &[nx[0], nx[1], first, slope])?;
    graph.define(definition, &[nx[0], nx[1], finite, logarithmic])
}

/// `near` has the two series as y and z. `far` has the Bessel functions' argument as y, and is for a
/// negative and a positive x.
fn airy(graph: &mut dyn Builder, near: &str, far: [&str; 2], x: &[NodeId]) -> Lowered {
    let size = graph.estimate(x[0])?;
    if size.abs().powf(1.5) * 4.0 / 3.0 > 1.01 * FAR {
        let argument = graph.define("2/3*abs(x)^(3/2)", x)?;
        return graph.define(far[usize::from(size > 0.0)], &[x[0], argument]);
    }
    let (even, odd) = (graph.define(AIRY[0], x)?, graph.define(AIRY[1], x)?);
    graph.define(near, &[x[0], even, odd])
}

fn lower_ai(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let far = [
        "sqrt(-x)/3*(besselj(1/3,y)+besselj(-1/3,y))",
        "sqrt(x/3)/pi*besselk(1/3,y)",
    ];
    airy(graph, "y-z", far, x)
}

fn lower_bi(graph: &mut dyn Builder, _: Invocation, x: &[NodeId]) -> Lowered {
    let far = [
        "sqrt(-x/3)*(besselj(-1/3,y)-besselj(1/3,y))",
        "sqrt(x/3)*(besseli(-1/3,y)+besseli(1/3,y))",
    ];
    airy(graph, "sqrt(3)*(y+z)", far, x)
}
