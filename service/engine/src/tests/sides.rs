//! Values that are nearer to a digit boundary than a first attempt can see.

use super::*;

fn digits_of(value: &str, radix: u32, digits: u64) -> String {
    let task = task_for(value, "", radix, digits);
    let outcome = run(&task, &Cores::new(1), &Monitor::default());
    text(
        &outcome
            .unwrap_or_else(|failure| panic!("{value}: {failure}"))
            .digits,
    )
}

#[test]
fn functions_of_extreme_arguments_agree_with_mpfr() {
    type MpfrFunction = fn(Float) -> Float;
    let number = |x: i32| Float::with_val(100_000, x);
    let agrees = |value: &str, expected: Float, sizes: &[u64]| {
        for &digits in sizes {
            let expected = truncated(&expected, 10, digits);
            assert!(
                digits_of(value, 10, digits) == expected,
                "{value}, {digits} digits"
            );
        }
    };
    #[rustfmt::skip]
    let near_zero: [(&str, MpfrFunction); 14] = [
        ("arctan(#)", Float::atan), ("sinh(#)", Float::sinh), ("tanh(#)", Float::tanh), ("arcsin(#)", Float::asin),
        ("arsinh(#)", Float::asinh), ("artanh(#)", Float::atanh), ("sin(#)", Float::sin), ("tan(#)", Float::tan),
        ("cos(#)", Float::cos), ("cosh(#)", Float::cosh), ("exp(#)", Float::exp), ("log(1+#)", Float::ln_1p),
        ("sqrt(4+#)", |x| (x + 4u32).sqrt()), ("sin(#)/(#)", |x| x.clone().sin() / x),
    ];
    let tiny = || number(10).pow(-6000);
    for (form, function) in near_zero {
        agrees(&form.replace('#', "10^-6000"), function(tiny()), &[20]);
        agrees(
            &form.replace('#', "-10^-6000"),
            function(-tiny()),
            &[20, 6010],
        );
    }
    for (value, expected) in [
        ("arsinh(-10^13000)", (-number(10).pow(13_000u32)).asinh()),
        ("arsinh(-exp(1e6))", (-number(1_000_000).exp()).asinh()),
        (
            "arsinh(1-exp(1e6))",
            (1u32 - number(1_000_000).exp()).asinh(),
        ),
        ("agm(10^-6000,2*10^-6000)", tiny().agm(&(tiny() * 2u32))),
        ("tanh(6000)", number(6000).tanh()),
        ("tanh(-6000)", number(-6000).tanh()),
    ] {
        agrees(value, expected, &[20, 6010]);
    }
}

/// No precision that MPFR can reach tells these from their limits. Each follows from the first two terms of
/// its Taylor series, or from tanh x = 1 − 2/(e^2x + 1).
#[test]
fn a_known_sign_or_bound_decides_what_no_precision_can() {
    for (form, expected) in [
        ("tanh(1e15)", "0.9999"),
        ("tanh(-1e15)", "-0.9999"),
        ("tanh(10^19000)", "0.9999"),
        ("tanh(1-exp(1e6))", "-0.9999"),
        ("1/tanh(1e15)", "1.0000"),
        ("tanh(1e15)-1", "-0.0000"),
        ("tanh(1e15)/4", "0.2499"),
        ("(3*tanh(-1e15))^2", "8.9999"),
        ("tanh(-1e15)^3", "-0.9999"),
        ("abs(tanh(-1e15))", "0.9999"),
        ("tanh(1e15)+tanh(1e14)", "1.9999"),
        ("log(tanh(1e15))", "-0.0000"),
        ("exp(-1e15)", "0.0000"),
        ("1-exp(-1e15)", "0.9999"),
        ("arctan(-#)*pi", "-0.0000"),
        (
            "sinh(-#)+arcsin(-#)+arsinh(-#)+artanh(-#)+tanh(-#)",
            "-0.0000",
        ),
        ("1+tan(-#)", "0.9999"),
        ("cos(#)", "0.9999"),
        ("-cosh(#)", "-1.0000"),
        ("exp(-#)", "0.9999"),
        ("log(1-#)", "-0.0000"),
        ("sqrt(4-#)", "1.9999"),
        ("cbrt(#-8)", "-1.9999"),
        ("agm(1,1-#)", "0.9999"),
    ] {
        let value = form.replace('#', "exp(-1e9)");
        assert_eq!(digits_of(&value, 10, 4), expected, "{value}");
    }
    assert_eq!(digits_of("tanh(1e15)/3", 3, 4), "0.0222");
    assert!(digits_of("tanh(1e15)", 16, 30_000) == format!("0.{}", "f".repeat(30_000)));
}

#[test]
fn opposite_tiny_parts_decide_nothing() {
    for value in ["tanh(1e15)+1/tanh(1e16)", "cos(exp(-1e9))*cosh(exp(-1e9))"] {
        let outcome = run(
            &task_for(value, "", 10, 4),
            &Cores::new(1),
            &Monitor::default(),
        );
        assert!(
            matches!(outcome, Err(crate::Failure::Undecided(_))),
            "{value}"
        );
    }
}
