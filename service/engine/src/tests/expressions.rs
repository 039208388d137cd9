//! Expressions, checked against MPFR.

use rug::Rational;

use super::*;
use crate::RefusalReason::*;
use crate::Value;

const BITS: u32 = 6000;

fn number(x: impl Into<Rational>) -> Float {
    Float::with_val(BITS, x.into())
}

fn pi() -> Float {
    Float::with_val(BITS, Constant::Pi)
}

fn ten_to(n: i32) -> Float {
    number(10).pow(n)
}

/// A random expression's text, and its value by MPFR. That is not a number outside the domain.
fn expression() -> impl Strategy<Value = (String, Float)> {
    type Unary = fn(Float) -> Float;
    type Binary = fn(Float, Float) -> Float;
    #[rustfmt::skip]
    let unary: Vec<(&str, Unary)> = vec![
        ("sqrt", Float::sqrt), ("cbrt", Float::cbrt), ("exp", Float::exp), ("ln", Float::ln), ("log2", Float::log2),
        ("log10", Float::log10), ("abs", Float::abs), ("sin", Float::sin), ("cos", Float::cos), ("tan", Float::tan),
        ("sinh", Float::sinh), ("cosh", Float::cosh), ("tanh", Float::tanh), ("asin", Float::asin),
        ("arccos", Float::acos), ("atan", Float::atan), ("arsinh", Float::asinh), ("arccosh", Float::acosh),
        ("artanh", Float::atanh), ("-", |x| -x), ("√", Float::sqrt),
        ("elliptic-k", |k| pi() / 2u32 / oracle::complement(k).agm(&number(1))),
    ];
    #[rustfmt::skip]
    let binary: Vec<(&str, Binary)> = vec![
        ("(#)+(@)", |x, y| x + y), ("(#) − (@)", |x, y| x - y), ("(#)×(@)", |x, y| x * y), ("(#)/(@)", |x, y| x / y),
        ("(#)(@)", |x, y| x * y), ("abs(#)^(@)", |x, y| x.abs().pow(y)), ("(#)**3/(@)", |x, y| x.pow(3) / y),
        ("root(#,5)-(@)", |x, y| x.root(5) - y), ("agm(#,@)", |x, y| x.agm(&y)),
    ];
    let constants = vec![
        ("pi".to_owned(), pi()),
        ("τ".to_owned(), pi() * 2u32),
        ("e".to_owned(), number(1).exp()),
        ("φ".to_owned(), (number(5).sqrt() + 1u32) / 2u32),
        (
            "catalan".to_owned(),
            Float::with_val(BITS, Constant::Catalan),
        ),
    ];
    let leaf = prop_oneof![
        prop::sample::select(constants),
        (-9..20i32, 1..9i32).prop_map(|(u, v)| (format!("{u}/{v}"), number((u, v)))),
        (1..999i32, -70..4i32).prop_map(|(u, n)| (format!("{u}e{n}"), ten_to(n) * u)),
    ];
    leaf.prop_recursive(4, 12, 2, move |inner| {
        // MPFR would take for ever over the sine of a huge number.
        let inner = inner.prop_map(|(text, x)| {
            (
                text,
                if x.get_exp().is_some_and(|e| e.abs() > 500) {
                    x * f64::NAN
                } else {
                    x
                },
            )
        });
        prop_oneof![
            (prop::sample::select(unary.clone()), inner.clone())
                .prop_map(|((name, f), (text, x))| (format!("{name}({text})"), f(x))),
            (prop::sample::select(binary.clone()), inner.clone(), inner).prop_map(
                |((form, f), (a, x), (b, y))| (form.replace('#', &a).replace('@', &b), f(x, y))
            ),
        ]
    })
}

#[test]
fn random_expressions_agree_with_mpfr_and_parse_back() {
    let decided = std::cell::Cell::new(0);
    for_all(
        1500,
        (expression(), 2..=16u32, 1..300u64),
        |((value, expected), radix, digits)| {
            if let Ok(parsed) = Value::parse(&value) {
                assert_eq!(Value::parse(&parsed.to_string()), Ok(parsed));
            }
            let task = Task::new(&Request {
                value: &value,
                radix,
                digits,
                ..Request::default()
            });
            // Where MPFR's own rounding may decide the digits or the sign, its result is not
            // compared.
            let scaled = expected.clone() * Integer::from(radix).pow(digits as u32);
            let clearance = (scaled.clone() - scaled.round()).abs();
            let is_clear =
                expected.get_exp().is_some_and(|e| e.abs() < 1000) && clearance > ten_to(-500);
            match task {
                Ok(task) if is_clear => match run(&task, &Cores::new(1), &Monitor::default()) {
                    Ok(outcome) => {
                        assert_eq!(
                            text(&outcome.digits),
                            truncated(&expected, radix, digits),
                            "{value}"
                        );
                        decided.set(decided.get() + 1);
                    }
                    Err(failure) => panic!("{value}: {failure}"),
                },
                // MPFR takes a mean with zero, and carries on from an infinity or a rounded pole.
                Err(refusal) if is_clear => assert!(
                    ["agm", "tan", "elliptic-k", "ln", "log", "0/", ")/("]
                        .iter()
                        .any(|word| value.contains(word))
                        && [OutsideDomain, DivisionByZero].contains(&refusal.reason),
                    "{value}: {refusal}"
                ),
                _ => {}
            }
        },
    );
    assert!(decided.get() > 700, "{decided:?}");
}

#[track_caller]
fn agrees(value: &str, algorithm: &str, expected: &Float, sizes: &[u64]) -> Vec<TimingRow> {
    let mut rows = Vec::new();
    for &digits in sizes {
        let outcome;
        (outcome, rows) = compute(&task_for(value, algorithm, 10, digits), 2);
        assert!(
            text(&outcome.digits) == truncated(expected, 10, digits),
            "{value}, {digits} digits"
        );
        assert!(
            digits < 1000 || outcome.phases.iter().all(|(name, _)| name != "retry"),
            "{value}, {digits} digits"
        );
    }
    rows
}

#[test]
fn cancellation_and_extreme_sizes_cost_no_second_run() {
    let number = |x: i32| Float::with_val(120_000, x);
    let (pi, ten_to) = (
        || Float::with_val(120_000, Constant::Pi),
        |n: i32| number(10).pow(n),
    );
    let nearly_one = || 1u32 - ten_to(-900);
    for (value, expected) in [
        (
            "exp(pi*sqrt(163)) - 640320^3 - 744",
            (pi() * number(163).sqrt()).exp() - number(640_320).pow(3) - 744u32,
        ),
        ("sin(10^40)", ten_to(40).sin()),
        ("cos(pi^5000)", pi().pow(5000u32).cos()),
        (
            "tan(1.57079632679489661923132169163975144209858)",
            (Float::with_val(
                120_000,
                Float::parse("1.57079632679489661923132169163975144209858").unwrap(),
            ))
            .tan(),
        ),
        ("exp(exp(10))", number(10).exp().exp()),
        ("exp(-1e7)*exp(1e7+1/3)", (number(1) / 3u32).exp()),
        ("log(9^9^9)", number(9).ln() * 387_420_489u32),
        ("log(1+1e-900)*1e900", ten_to(-900).ln_1p() * ten_to(900)),
        ("arccos(1-1e-900)*1e450", nearly_one().acos() * ten_to(450)),
        (
            "elliptic-k(1-1e-900)",
            pi() / 2u32 / oracle::complement(nearly_one()).agm(&number(1)),
        ),
        ("arsinh(-1e500)", (-ten_to(500)).asinh()),
        ("arcosh(1e500)", ten_to(500).acosh()),
        ("arctan(1e500)", ten_to(500).atan()),
        ("agm(1e-1000,1e1000)", ten_to(-1000).agm(&ten_to(1000))),
        (
            "1/agm(1e-900,2e-900)",
            ten_to(900) / number(1).agm(&number(2)),
        ),
        (
            "sqrt(2e-999)*1e500",
            (ten_to(-999) * 2u32).sqrt() * ten_to(500),
        ),
        (
            "(1+1e-100)^1e100",
            (ten_to(-100).ln_1p() * ten_to(100)).exp(),
        ),
        ("root(pi,2147483647)", (pi().ln() / i32::MAX).exp()),
        (
            "(-pi)^(2/3)+(-2)^(1/3)",
            pi().square().cbrt() - number(2).cbrt(),
        ),
        (
            "1/(sin(1)-sin(1+1e-600))",
            (number(1).sin() - (ten_to(-600) + 1u32).sin()).recip(),
        ),
        ("tanh(1000)", number(1000).tanh()),
        ("-exp(-1e6)", -number(-1_000_000).exp()),
        ("sin(-exp(-1e6))", -number(-1_000_000).exp()),
    ] {
        agrees(value, "", &expected, &[1, 40, 3000]);
    }
}

/// Long enough for transforms and threads.
#[test]
fn long_expressions_agree_with_mpfr() {
    let number = |x: i32| Float::with_val(oracle::bits(60_000), x);
    let pi = || Float::with_val(oracle::bits(60_000), Constant::Pi);
    for (value, expected) in [
        ("sin(sqrt(2))", number(2).sqrt().sin()),
        (
            "cos(22/7)+tan(-1/3)",
            (number(22) / 7u32).cos() + (number(-1) / 3u32).tan(),
        ),
        ("log(pi)", pi().ln()),
        ("exp(pi*sqrt(163))", (pi() * number(163).sqrt()).exp()),
        (
            "exp(-5/3)+cbrt(e)",
            (number(-5) / 3u32).exp() + number(1).exp().cbrt(),
        ),
    ] {
        agrees(value, "", &expected, &[60_000]);
    }
}

#[test]
fn the_papers_methods_take_expressions_and_show_their_steps() {
    let half = number(2).sqrt().recip();
    let mean = number(1).agm(&half);
    for (value, algorithm, expected, steps) in [
        (
            "archimedes-mean(hg, 6*sqrt(3), 3*sqrt(3))",
            "archimedes",
            pi() * 2u32,
            80..110,
        ),
        ("agm(1, 1/sqrt(2))", "gauss", mean.clone(), 5..9),
        ("elliptic-k(1/sqrt(2))", "gauss", pi() / 2u32 / mean, 5..9),
        ("pi", "salamin(1/sqrt(2))", pi(), 4..9),
        ("pi", "salamin(1/e)", pi(), 4..9),
        ("sqrt(pi)", "heron", pi().sqrt(), 5..10),
        ("log(pi)", "archimedes", pi().ln(), 80..110),
        (
            "arccos(1/e)",
            "archimedes",
            number(-1).exp().acos(),
            80..110,
        ),
    ] {
        let rows = agrees(value, algorithm, &expected, &[1000, 45]);
        assert!(steps.contains(&rows.len()), "{value}: {} rows", rows.len());
        assert!(rows[0].correct_digits < 2 && rows.last().unwrap().correct_digits == 45);
    }
}

#[test]
fn phases_name_the_sub_expressions_and_equal_ones_are_computed_once() {
    let (outcome, rows) = compute(
        &task_for("sin(√2) + cos(sqrt(2))*SIN(2^.5)", "", 10, 1000),
        2,
    );
    let phases: Vec<&str> = outcome.phases.iter().map(|(name, _)| &**name).collect();
    let product = "cos(sqrt(2))*sin(2^(1/2))";
    let sum = format!("sin(sqrt(2))+{product}");
    assert_eq!(
        phases,
        [
            "planning",
            "sqrt(2)",
            "sin(sqrt(2))",
            "cos(sqrt(2))",
            product,
            &sum,
            "conversion"
        ]
    );
    assert_eq!(rows.len(), 4);
    assert_eq!(rows[3].correct_digits, 1000);
}
