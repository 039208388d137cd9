//! The shortcuts for short numbers, against MPFR.

use std::sync::Arc;

use super::*;
use crate::attempt::{Goal, Method};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::functions::exp::Exp;
use crate::functions::taylor::SHORT_BITS;
use crate::functions::trig::{Trig, TrigFunction};
use crate::functions::{log, sqrt};

type Case = (fn(Real) -> Arc<dyn Method>, fn(Float) -> Float);

const CASES: [Case; 6] = [
    (|x| Arc::new(Exp(x)), Float::exp),
    (|x| Arc::new(Trig(TrigFunction::Sine, x)), Float::sin),
    (|x| Arc::new(Trig(TrigFunction::Cosine, x)), Float::cos),
    (|x| Arc::new(Trig(TrigFunction::Tangent, x)), Float::tan),
    (log::log, Float::ln),
    (sqrt::newton, Float::sqrt),
];

#[test]
fn a_shortcut_holds_the_function_of_each_end_of_its_argument_and_is_narrow() {
    let bits = prop_oneof![40..400_u64, 400..=SHORT_BITS];
    let top = prop_oneof![-12..15_i32, -3000..-12];
    let shape = (
        0..CASES.len(),
        bits,
        top,
        2..1_000_000_u32,
        any::<bool>(),
        any::<bool>(),
    );
    for_all(
        1500,
        shape,
        |(case, bits, top, seed, is_negative, is_wide)| {
            let (method, by_mpfr) = CASES[case];
            let whole = bits as u32 + 400;
            let root = Float::with_val(whole - 100, 4 * seed + 2).sqrt();
            let sign = if is_negative && case < 4 { -1 } else { 1 };
            let x: Float =
                Float::with_val(whole, root.clone() >> (root.get_exp().unwrap() - top)) * sign;
            let radius = top - if is_wide { 40 } else { whole as i32 - 100 };
            let ball = Ball::ratio(&x.to_rational().unwrap(), Precision(whole.into()))
                .widened(Mag::ONE << radius.into());
            let found = method(Real::Ball(ball))
                .shortcut(Goal::of_bits(bits))
                .unwrap();

            let (mantissa, exponent) = found.midpoint();
            let middle = Float::with_val(2 * whole, mantissa) << exponent as i32;
            for side in [-1, 1] {
                let expected = by_mpfr(x.clone() + (Float::with_val(whole, side) << radius));
                let distance = (middle.clone() - &expected).abs().log2().to_f64();
                assert!(
                    distance <= found.radius().log2(),
                    "case {case} of {x} at {bits} bits"
                );
            }
            let scale = match case {
                0 => found.upper(),
                _ => found.upper() * found.upper() + Mag::ONE,
            };
            assert!(
                is_wide || found.radius() <= scale >> bits as i64,
                "case {case} of {x} at {bits} bits"
            );
        },
    );
}
