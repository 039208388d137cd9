//! Whole powers, and roots by Newton's method. If e = x/y^n − 1 and |e| ≤ 1/2, then the n-th root
//! of x is y·(1 + e/n), to within y·e².

use crate::attempt::Goal;
use crate::attempt::Op::*;
use crate::ball::{Ball, Mag, Precision};
use crate::symbolic::prelude::*;

pub static CBRT: Function = Function {
    usage: "cbrt(x)",
    samples: &["cbrt(2)"],
    algorithms: &[(Algorithm::Newton, Always, Definition("root(x,3)"))],
    ..Function::PLAIN
};

pub static ROOT: Function = Function {
    usage: "root(x,n)",
    aliases: &["sqrtn"],
    samples: &["root(2,5)"],
    algorithms: &[(Algorithm::Newton, Always, Custom(lower_root))],
    ..Function::PLAIN
};

/// The largest exponent of a power, and the largest index of a root. Beyond it, the exponential of
/// a logarithm is no slower.
pub const MAX_INDEX: u32 = i32::MAX as u32;
/// The bits that a start value from floats has.
const SEED_BITS: u64 = 48;

fn lower_root(graph: &mut dyn Builder, root: Invocation, arguments: &[NodeId]) -> Lowered {
    graph.require(root.function, arguments[1], Domain(&[Not(0)], "n != 0"))?;
    let n = graph.rational(arguments[1]).filter(|n| n.is_integer());
    match n.and_then(|n| n.numer().to_u32()) {
        Some(n @ ..=MAX_INDEX) => graph.root(arguments[0], n),
        _ => graph.define("x^(1/y)", arguments),
    }
}

pub fn seconds(n: u32, goal: Goal) -> f64 {
    f64::from(n.ilog2()) * goal.seconds(&[Square])
        + f64::from(n.count_ones() - 1) * goal.seconds(&[Product])
}

/// The real n-th root, for n ≥ 2. An even one needs x > 0.
pub fn root(x: &Ball, n: u32) -> Ball {
    if x.is_negative() {
        return -root(&-x.clone(), n);
    } else if n == 2 {
        return x.sqrt();
    } else if !x.is_finite() || x.upper().is_zero() {
        return x.clone();
    } else if x.lower().is_zero() {
        let bound = Mag::exp2(x.upper().log2() / f64::from(n));
        return Ball::new(0, x.precision()).widened(bound);
    }
    let y = match (x.precision().0 + u64::from(n.ilog2())) / 2 + 4 {
        ..=SEED_BITS => seed(x, n),
        half => root(&x.at(Precision(half)).exact_midpoint(), n).exact_midpoint(),
    };
    let y = y.at(x.precision());
    let reached = y.pow(n.into());
    let e = (x - &reached) / reached;
    let neglected = match e.upper() {
        e if e <= Mag::ONE >> 1 => y.upper() * e * e,
        _ => Mag::INFINITE,
    };
    (&y * e / i64::from(n) + y).widened(neglected)
}

/// The last step has a power, and a quotient and a product of half the length. All earlier steps
/// together take as long again.
pub fn root_seconds(n: u32, goal: Goal) -> f64 {
    2.0 * seconds(n, goal) + goal.seconds(&[Quotient, Product])
}

fn seed(x: &Ball, n: u32) -> Ball {
    let (top, n) = (x.upper().ceiling(), i64::from(n));
    let rest =
        (x.at(Precision(64)).exact_midpoint().upper() >> top).log2() + top.rem_euclid(n) as f64;
    Ball::float((rest / n as f64).exp2(), x.precision()) << top.div_euclid(n)
}
