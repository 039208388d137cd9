//! Text with two common readings, and similar text that has only one.

use crate::RefusalReason::*;
use crate::{canonical_algorithm, canonical_value};

#[test]
fn text_with_two_readings_is_refused_with_both() {
    for (typed, first, second) in [
        ("2.5 E-3", "2.5e-3", "2.5*e-3"),
        ("sqrt(1 + 2 e+3)", "2e+3", "2*e+3"),
        ("2.5 E3", "2.5e3", "2.5*e*3"),
        ("2.5E −3", "2.5e-3", "2.5*e-3"),
        ("2.5e- 3", "2.5e-3", "2.5*e-3"),
        ("0.(3)", "1/3", "0*3"),
        ("0.1(6)", "1/6", "0.1*6"),
        ("-3.(142857)", "22/7", "3*142857"),
        ("3·14159", "3.14159", "3*14159"),
        ("6⋅022×10^23", "6.022", "6*022"),
        ("6·022·10^23", "6.022", "6*022"),
        ("√2π", "(√2)*π", "√(2*π)"),
        ("1+3√5 e", "(3√5)*e", "3√(5*e)"),
        (
            "elliptic_k(1/2)",
            "elliptic-k(1/2)",
            "elliptic-k(sqrt(1/2))",
        ),
        (
            "2*Elliptic_E(sin(1))",
            "elliptic-e(sin(1))",
            "elliptic-e(sqrt(sin(1)))",
        ),
        ("EllipticK[1/2]", "elliptic-k(1/2)", "elliptic-k(sqrt(1/2))"),
        ("EllipticE(0.5)", "elliptic-e(0.5)", "elliptic-e(sqrt(0.5))"),
        ("ellipk(0.5)", "elliptic-k(0.5)", "elliptic-k(sqrt(0.5))"),
        ("ellipe(0.5)", "elliptic-e(0.5)", "elliptic-e(sqrt(0.5))"),
        (
            "elliptic_kc(0.5)",
            "elliptic-k(0.5)",
            "elliptic-k(sqrt(0.5))",
        ),
    ] {
        let as_modulus = canonical_algorithm(&format!("salamin({typed})"));
        for outcome in [canonical_value(typed), as_modulus] {
            let message = outcome.expect_err(typed).message;
            let readings = [
                format!("ambiguous: write \"{first}\""),
                format!(" or \"{second}\""),
            ];
            assert!(readings.iter().all(|it| message.contains(it)), "{message}");
        }
        assert_ne!(
            canonical_value(first).unwrap(),
            canonical_value(second).unwrap()
        );
    }
}

#[test]
fn text_with_one_reading_keeps_it() {
    for (typed, expected) in [
        ("2.5E-3", "1/400"),
        ("2 e - 3", "2*e-3"),
        ("2 e^-3", "2*e^(-3)"),
        ("2 e-pi", "2*e-pi"),
        ("2 exp(1)", "2*exp(1)"),
        ("2(3)", "6"),
        ("0.5(1+3)", "2"),
        ("2·10^6", "2000000"),
        ("2.5·4", "10"),
        ("2·3.5", "7"),
        ("2·3·5", "30"),
        ("2^2·3", "12"),
        ("3 · 14", "42"),
        ("2·π", "2*pi"),
        ("√(2)π", "sqrt(2)*pi"),
        ("√2·π", "sqrt(2)*pi"),
        ("π√2", "pi*sqrt(2)"),
        ("√2√3", "sqrt(2)*sqrt(3)"),
        ("Euler - gamma(1/2)", "euler-gamma-gamma(1/2)"),
        ("euler−Gamma (1/2)", "euler-gamma-gamma(1/2)"),
        ("euler - gamma", "euler-gamma"),
        ("euler_gamma()", "euler-gamma"),
        ("elliptic-e(1/2)", "elliptic-e(1/2)"),
        ("0+(e+3)", "3+e"),
        ("1+e-1+2", "e+2"),
    ] {
        assert_eq!(canonical_value(typed).as_deref(), Ok(expected), "{typed}");
        assert_eq!(canonical_value(expected).as_deref(), Ok(expected));
    }
}

#[test]
fn too_deep_an_expression_is_invalid_syntax_wherever_it_stands() {
    for tower in [
        "1^".repeat(300) + "1",
        "e^".repeat(60) + "e",
        "-".repeat(300) + "1",
    ] {
        let as_modulus = canonical_algorithm(&format!("salamin({tower})"));
        let in_a_call = canonical_value(&format!("sqrt({tower})"));
        for outcome in [canonical_value(&tower), in_a_call, as_modulus] {
            let refusal = outcome.unwrap_err();
            assert_eq!((refusal.reason, refusal.limit), (InvalidSyntax, Some(50)));
        }
    }
}
