//! Functions of balls.

use std::sync::Arc;

use rug::Rational;

use super::*;
use crate::attempt::{Attempt, Goal, Method};
use crate::ball::{Ball, Mag, Real};
use crate::functions::{arctan, elliptic, log, sector, sqrt};
use crate::means::{Compound, Scheme};
use crate::{Radix, pi};

type MethodOfReal = fn(Real) -> Arc<dyn Method>;

const DIGITS: u64 = 150;
const BITS: u32 = 3000;

fn goal() -> Goal {
    Goal::new(Radix::DECIMAL, DIGITS)
}

fn enclose(method: &dyn Method, goal: Goal) -> Ball {
    method.enclose(&Attempt::new(goal, method.cost(goal), &Monitor::default()))
}

fn contains(ball: &Ball, x: &Float) -> bool {
    let (mantissa, exponent) = ball.midpoint();
    let distance = (Float::with_val(BITS, mantissa) << exponent as i32) - x;
    distance.abs().log2().to_f64() <= ball.radius().log2() + 1e-9
}

fn mpfr(name: &str, x: Float) -> Float {
    let one = || Float::with_val(BITS, 1);
    match name {
        "sqrt" => x.sqrt(),
        "log" => x.ln(),
        "arctan" => x.atan(),
        "arccos" => x.acos(),
        "arcosh" => x.acosh(),
        "agm" => x.agm(&one()),
        "elliptic-k" => one().asin() / oracle::complement(x).agm(&one()),
        _ => oracle::elliptic_e(x),
    }
}

const POSITIVE: &[&str] = &["2", "1/3", "22/7", "1/1000000", "123456789", "1001/1000"];
const WITHIN_ONE: &[&str] = &["1/3", "-7/9", "999/1000", "-999/1000", "1/1000000"];
const ABOVE: &[&str] = &["2", "1001/1000", "123456789"];

const FUNCTIONS: [(&str, MethodOfReal, &[&str]); 13] = [
    ("sqrt", sqrt::newton, POSITIVE),
    ("sqrt", sqrt::heron, POSITIVE),
    ("log", log::log, POSITIVE),
    ("log", log::log, &["1"]),
    ("log", sector::log, POSITIVE),
    ("arctan", arctan::arctan, &["0", "1", "-1/3", "-123456789"]),
    ("arccos", arctan::arccos, WITHIN_ONE),
    ("arccos", sector::arccos, WITHIN_ONE),
    ("arcosh", log::arcosh, ABOVE),
    ("arcosh", sector::arcosh, ABOVE),
    ("agm", agm_with_one, POSITIVE),
    ("elliptic-k", elliptic::first_kind, WITHIN_ONE),
    ("elliptic-e", elliptic::second_kind, WITHIN_ONE),
];

fn agm_with_one(x: Real) -> Arc<dyn Method> {
    Arc::new(Compound::new(Scheme::AGM, x, 1))
}

#[test]
fn a_function_of_a_ball_holds_its_values_and_is_as_narrow_as_the_ball_allows() {
    for (name, function, arguments) in FUNCTIONS {
        for argument in arguments {
            let x: Rational = argument.parse().unwrap();
            for accuracy in [60, 300, 1000] {
                let ball = Ball::ratio(&x, goal().wide_precision()).widened(Mag::ONE >> accuracy);
                let result = enclose(&*function(Real::Ball(ball)), goal());
                for side in [-1, 0, 1] {
                    let point = (Float::with_val(BITS, side) >> accuracy as u32) + &x;
                    let case = format!("{name}({argument}), {side} · 2^-{accuracy}");
                    assert!(contains(&result, &mpfr(name, point)), "{case}");
                    // No slope here is above 2^20, and the methods lose some bits more.
                    let allowed = (goal().tolerance() << 1) + (Mag::ONE >> (accuracy - 48));
                    assert!(result.radius() <= allowed, "{case}: {:?}", result.radius());
                }
            }
        }
    }
}

#[test]
fn one_functions_result_is_anothers_argument() {
    let inner = |method: Arc<dyn Method>| Real::Ball(enclose(&*method, goal().finer(64)));
    let (pi, root) = (
        inner(Arc::new(pi::chudnovsky::SERIES)),
        inner(sqrt::newton(2.into())),
    );
    let [mpfr_pi, mpfr_root] = ["pi", "sqrt(2)"].map(|value| oracle::value(value, BITS));
    for (method, expected) in [
        (log::log(pi.clone()), mpfr_pi.clone().ln()),
        (
            agm_with_one(1 / root.clone()),
            mpfr("agm", mpfr_root.clone().recip()),
        ),
        (
            arctan::arctan(inner(log::log(pi - root))),
            (mpfr_pi - mpfr_root).ln().atan(),
        ),
    ] {
        let result = enclose(&*method, goal());
        assert!(contains(&result, &expected) && result.radius() <= goal().tolerance() << 1);
    }
}
