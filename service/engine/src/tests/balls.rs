use super::*;
use crate::ball::{Ball, Mag, Precision, Rounding};

/// A ball, with its lowest, middle and highest numbers.
#[derive(Clone, Debug)]
struct Sample(Ball, [Float; 3]);

fn midpoint(ball: &Ball, bits: u32) -> Float {
    let (mantissa, exponent) = ball.midpoint();
    Float::with_val(bits, mantissa) << exponent as i32
}

/// Midpoints have up to `bits` bits, and radii are zero or a power of two below the midpoint.
fn sample(bits: u32) -> impl Strategy<Value = Sample> {
    let shape = (
        1..=bits,
        -2 * bits as i32..2 * bits as i32,
        prop::option::of(3..2 * bits),
    );
    (shape, any::<u64>()).prop_map(move |((len, exponent, accuracy), seed)| {
        let root = (Integer::from(seed | 2) << (2 * len)).sqrt().keep_bits(len)
            | (Integer::from(1) << (len - 1));
        let mantissa = match seed % 5 {
            0 => (Integer::from(1) << len) - 1u32,
            1 => -root,
            _ => root,
        };
        let exponent = if seed % 3 == 0 {
            exponent
        } else {
            exponent % 4 - len as i32
        };
        let ball = Ball::new(mantissa, Precision(bits.into())) << i64::from(exponent);
        let middle = midpoint(&ball, 12 * bits);
        let log = accuracy.map(|accuracy| exponent + len as i32 - accuracy as i32);
        let radius = log.map_or(Float::new(2), |log| Float::with_val(2, 1) << log);
        let ball = ball.widened(log.map_or(Mag::ZERO, |log| Mag::ONE << i64::from(log)));
        Sample(
            ball,
            [middle.clone() - &radius, middle.clone(), middle + &radius],
        )
    })
}

/// `ball` must contain all of `values`, and be no more than four times as wide as their spread and
/// a few units in the last place of `scale`.
fn assert_tight(ball: &Ball, values: &[Float], scale: &Float, bits: u32) {
    let middle = midpoint(ball, 12 * bits);
    let log2 = |x: Float| Float::with_val(64, x.abs()).log2().to_f64();
    let radius = ball.radius().log2();
    let mut spread = Float::new(12 * bits);
    for value in values {
        assert!(
            log2(value.clone() - &middle) <= radius + 1e-9,
            "not contained"
        );
        spread.max_mut(&(value.clone() - &values[0]).abs());
    }
    assert!(
        radius <= log2(spread * 4u32 + (scale.clone().abs() >> (bits - 6))),
        "not tight"
    );
}

#[test]
fn results_contain_mpfrs_value_and_are_tight() {
    for (bits, cases) in [(100, 3000), (700, 1000), (45_000, 40)] {
        for_all(
            cases,
            (sample(bits), sample(bits)),
            |(Sample(a, xs), Sample(b, ys))| {
                let corners = |operation: fn(Float, &Float) -> Float| -> Vec<Float> {
                    xs.iter()
                        .flat_map(|x| ys.iter().map(move |y| operation(x.clone(), y)))
                        .collect()
                };
                let larger = xs[1].clone().abs().max(&ys[1].clone().abs());
                assert_tight(&(&a + &b), &corners(|x, y| x + y), &larger, bits);
                assert_tight(&(&a - &b), &corners(|x, y| x - y), &larger, bits);
                let (products, quotients) = (corners(|x, y| x * y), corners(|x, y| x / y));
                assert_tight(&(&a * &b), &products, &products[4], bits);
                assert_tight(&(&a / &b), &quotients, &quotients[4], bits);
                let squares = xs.clone().map(Float::square);
                assert_tight(&a.square(), &squares, &squares[1], bits);
                assert_tight(
                    &a.at(Precision(u64::from(bits / 2))),
                    &xs,
                    &(xs[1].clone() << (bits - bits / 2)),
                    bits,
                );
                if xs[0] > 0 {
                    let roots = xs.clone().map(Float::sqrt);
                    assert_tight(&a.sqrt(), &roots, &roots[1], bits);
                }
            },
        );
    }
}

#[test]
fn newtons_step_contains_mpfrs_value_or_is_unknown() {
    for n in (-63..64i32).step_by(2) {
        let e = Ball::new(n, Precision(100)) >> 6;
        let step = Ball::new(3, Precision(100)).newton_step(e);
        let truth = 24u32 / Float::with_val(200, 64 - n).sqrt();
        let error = (truth - midpoint(&step, 200)).abs().to_f64();
        match n.abs() {
            ..16 => assert!((0.0..1.0).contains(&(step.radius().log2() - error.log2()))),
            _ => assert!(!step.radius().is_finite()),
        }
    }
}

#[test]
fn a_ball_around_zero_has_a_root_but_no_reciprocal() {
    let near_zero = Ball::new(1, Precision(100)).widened(Mag::new(3.0));
    assert!(near_zero.sqrt().upper() >= Mag::new(2.0) && near_zero.sqrt().lower().is_zero());
    let unknown = 1 / near_zero;
    for result in [
        &unknown + 1,
        &unknown * 2,
        unknown.sqrt(),
        &unknown / 3,
        1 / &unknown,
        unknown >> 1000,
    ] {
        assert!(!result.radius().is_finite());
    }
}

#[test]
fn exponents_pass_32_bits() {
    let tiny = Ball::new(9, Precision(100)) >> (1 << 40);
    let three = (tiny.square().sqrt().sqrt() << (1 << 39)) + tiny;
    assert!(three.radius() < Mag::ONE >> 90);
    assert!((three - 3).upper() < Mag::ONE >> 90);
}

#[test]
fn rows_round_outward() {
    let third = -1 / Ball::new(3, Precision(300));
    let threes = format!("-0.{}", "3".repeat(49));
    assert_eq!(third.decimals(Rounding::Down), format!("{threes}4"));
    assert_eq!(third.decimals(Rounding::Nearest), format!("{threes}3"));
    assert_eq!(third.decimals(Rounding::Up), format!("{threes}3"));
}
