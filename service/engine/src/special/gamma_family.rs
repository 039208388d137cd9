//! The relatives of the gamma function.

use ludolph_arith::bit_len;
use rug::{Integer, Rational};

use super::stirling;
use crate::attempt::{Fuel, Work};
use crate::ball::{Real, height};
use crate::refusal::Refusal;
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static LOG_GAMMA: Function = Function {
    usage: "log-gamma(x)",
    aliases: &["ln-gamma", "lgamma", "gammaln"],
    samples: &["log-gamma(pi)"],
    domain: Domain(&[Above(0)], "x > 0"),
    exact: &[ClosedForm(|x, _, _| (x[0].has_size(1) || x[0].has_size(2)).then(Form::default))],
    slope: Derivatives(Shape::Any, &["digamma(x)"]),
    algorithms: &[
        (Algorithm::Expression, IfRational(is_small), Definition("log(gamma(x))")),
        (Algorithm::Stirling, Always, Direct(stirling::LOG_GAMMA.0, stirling::LOG_GAMMA.1)),
    ],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static DIGAMMA: Function = Function {
    usage: "digamma(x)",
    aliases: &["psi", "ψ", "poly-gamma"],
    samples: &["digamma(pi)"],
    domain: Domain(&[], "an x other than 0, -1, -2, ..."),
    slope: Derivatives(Shape::Any, &["zeta(2,x)"]),
    algorithms: &[(Algorithm::Stirling, Always, Custom(lower_digamma))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static POLYGAMMA: Function = Function {
    usage: "polygamma(n,x)",
    aliases: &["poly-gamma"],
    samples: &["polygamma(1,1/3)"],
    domain: Domain(&[], "an x other than 0, -1, -2, ..."),
    algorithms: &[(Algorithm::EulerMaclaurin, Always, Custom(lower_polygamma))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static BETA: Function = Function {
    usage: "beta(a,b)",
    samples: &["beta(1/5,pi)"],
    domain: Domain(&[], "a and b other than 0, -1, -2, ..."),
    exact: &[Gammas(&[[1, 0, 0, 1], [0, 1, 0, 1], [1, 1, 0, -1]])],
    algorithms: &[(Algorithm::Expression, Always, Custom(lower_beta))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static FACTORIAL: Function = Function {
    usage: "factorial(x)",
    samples: &["factorial(1/5)"],
    domain: Domain(&[], "an x other than -1, -2, -3, ..."),
    exact: &[OfRationals(factorial), Gammas(&[[1, 0, 1, 1]])],
    algorithms: &[(Algorithm::Expression, Always, Definition("gamma(x+1)"))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static BINOMIAL: Function = Function {
    usage: "binomial(n,k)",
    samples: &["binomial(pi,1/2)"],
    domain: Domain(&[], "a whole k, or an n other than -1, -2, -3, ..."),
    exact: &[OfRationals(binomial), Gammas(&[[1, 0, 1, 1], [0, 1, 1, -1], [1, -1, 1, -1]])],
    algorithms: &[(Algorithm::Expression, Always, Custom(lower_binomial))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static POCHHAMMER: Function = Function {
    usage: "pochhammer(x,n)",
    samples: &["pochhammer(pi,1/2)"],
    domain: Domain(&[], "an x + n other than 0, -1, -2, ..."),
    exact: &[OfRationals(pochhammer), Gammas(&[[1, 1, 0, 1], [1, 0, 0, -1]])],
    algorithms: &[(Algorithm::Expression, Always, Custom(lower_pochhammer))],
    ..Function::PLAIN
};

/// Below this, Γ and ψ go by reflection, and not by as many steps.
pub const REFLECTED_BELOW: f64 = -1000.0;
/// The longest exact product, in bits.
pub const MAX_PRODUCT_BITS: u64 = 250_000;
/// The prices for planning, in nanoseconds, of a factor and of a bit of that product, and of a bit
/// of one that GMP has a routine for.
const FACTOR_NANOS: u64 = 200;
const BIT_NANOS: u64 = 20;
const FAST_BIT_NANOS: u64 = 3;
/// An irrational number gets a node for each factor, up to this many.
const MAX_FACTOR_NODES: u32 = 100;

fn is_small(x: &Rational) -> bool {
    Real::is_moderate(x) && *x <= 1000
}

pub fn is_pole(x: &Rational) -> bool {
    x.is_integer() && !x.is_positive()
}

fn whole(x: &Rational) -> Option<&Integer> {
    x.is_integer().then(|| x.numer())
}

/// The price of [`rising`] for `count` factors of the size of `x`.
pub fn rising_work(x: &Rational, count: u32) -> Work {
    Work::time(u64::from(count) * (FACTOR_NANOS + BIT_NANOS * height(x)))
}

/// first·(first + step)·…, with `count` factors.
pub fn rising(first: &Integer, step: &Integer, count: u32) -> Integer {
    match count {
        0 => 1.into(),
        1 => first.clone(),
        _ => {
            let middle = Integer::from(step * (count / 2)) + first;
            rising(first, step, count / 2) * rising(&middle, step, count - count / 2)
        }
    }
}

/// The count of factors, if so many of this length are short enough and the fuel pays for them.
fn fast_product(count: &Integer, factor_bits: u64, fuel: &mut Fuel) -> Option<u32> {
    let count = count.to_u32()?;
    let bits = Some(u64::from(count) * factor_bits).filter(|&bits| bits <= MAX_PRODUCT_BITS)?;
    fuel.try_spend(Work::time(FAST_BIT_NANOS * bits))?;
    Some(count)
}

fn factorial(x: &[Rational], fuel: &mut Fuel) -> Option<Rational> {
    let n = fast_product(whole(&x[0])?, height(&x[0]), fuel)?;
    Some(Integer::from(Integer::factorial(n)).into())
}

fn binomial(x: &[Rational], fuel: &mut Fuel) -> Option<Rational> {
    let (n, k) = (whole(&x[0])?, whole(&x[1])?);
    let other = Integer::from(n - k);
    let k = if other.is_negative() {
        k
    } else {
        k.min(&other)
    };
    let k = fast_product(k, bit_len(n).max(bit_len(k)), fuel)?;
    Some(n.clone().binomial(k).into())
}

fn pochhammer(x: &[Rational], fuel: &mut Fuel) -> Option<Rational> {
    let count = fast_product(whole(&x[1])?, height(&x[0]) + height(&x[1]), fuel)?;
    let last = Rational::from(&x[0] + &x[1]);
    fuel.try_spend(rising_work(&last, count))?;
    let above = rising(x[0].numer(), x[0].denom(), count);
    Some((above, ludolph_arith::pow(x[0].denom(), count.into())).into())
}

fn lower_digamma(graph: &mut dyn Builder, digamma: Invocation, x: &[NodeId]) -> Lowered {
    graph.avoid_poles(x[0])?;
    match graph.estimate(x[0])? < REFLECTED_BELOW {
        true => graph.define("digamma(1-x)-pi*cot(pi*x)", x),
        false => Ok(graph.primitive(digamma, stirling::DIGAMMA, x)),
    }
}

fn lower_polygamma(graph: &mut dyn Builder, polygamma: Invocation, nx: &[NodeId]) -> Lowered {
    match graph.whole(polygamma.function, nx[0], 0..=1000)? {
        0 => graph.define("digamma(y)", nx),
        _ => graph.define("(-1)^(x+1)*x!*zeta(x+1,y)", nx),
    }
}

/// The arguments' values, where they are rational.
fn rationals(graph: &dyn Builder, xy: &[NodeId]) -> [Option<Rational>; 2] {
    [0, 1].map(|i| graph.rational(xy[i]).cloned())
}

fn lower_beta(graph: &mut dyn Builder, _: Invocation, ab: &[NodeId]) -> Lowered {
    let definition = match rationals(graph, ab) {
        [Some(a), Some(b)] if !a.is_integer() && is_pole(&(&a + &b).into()) => "0",
        _ => "gamma(x)*gamma(y)/gamma(x+y)",
    };
    graph.define(definition, ab)
}

fn lower_binomial(graph: &mut dyn Builder, binomial: Invocation, nk: &[NodeId]) -> Lowered {
    let other = graph.define("x-y", nk)?;
    let is_symmetric = graph.rational(other).is_some_and(Rational::is_integer);
    let definition = match rationals(graph, nk) {
        // Some programs give 0 here, and others the limit in n.
        [Some(n), Some(k)] if is_pole(&(n.clone() + 1u32)) && is_pole(&(k.clone() + 1u32)) => {
            let supported = "whole numbers that are not both negative, and other arguments";
            return Err(Refusal::unsupported(
                graph.label(),
                binomial.function.usage,
                supported,
            ));
        }
        [_, Some(k)] if k.is_integer() && k.is_negative() => "0",
        [_, Some(k)] if k.is_integer() => "pochhammer(x-y+1,y)/y!",
        _ if is_symmetric => "binomial(x,x-y)",
        _ => "x!/(y!*(x-y)!)",
    };
    graph.define(definition, nk)
}

fn lower_pochhammer(graph: &mut dyn Builder, _: Invocation, xn: &[NodeId]) -> Lowered {
    let definition = match rationals(graph, xn) {
        [_, Some(n)] if n.is_integer() && n.is_negative() => "1/pochhammer(x+y,-y)",
        [Some(x), Some(n)] if is_pole(&x) => match is_pole(&(x + n)) {
            true => "(-1)^y*pochhammer(1-x-y,y)",
            false => "0",
        },
        [_, Some(n)] if n.is_integer() && n <= MAX_FACTOR_NODES => "prod(k=0,y-1,x+k)",
        _ => "gamma(x+y)/gamma(x)",
    };
    graph.define(definition, xn)
}
