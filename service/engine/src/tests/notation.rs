//! Sums, equations and special functions as people paste them.

use super::*;
use crate::RefusalReason::*;
use crate::{canonical_algorithm, canonical_value};

#[test]
fn each_way_to_write_a_value_has_one_spelling_that_parses_back() {
    let groups: &[&[&str]] = &[
        &[
            "sum(k=1,inf,1/k^2)",
            "sum(n=1,oo,1/n²)",
            "suminf(i=1, 1/i**2)",
            "Sum[θ=1,∞,1/θ^2]",
            "∑(k=1,+oo,1/k^2);",
        ],
        &[
            "sum(k=1,3,prod(j=1,k,j*(k+1)))",
            "sum(j=1,3,prod(k=1,j,k(j+1)))",
            "N=3; sum(n=1,N,prod(m=1,n,m(n+1)))",
        ],
        &["sum(k=1,3,sum(j=1,k,j))", "sum(k=1,3,sum(k=1,k,k))"],
        &[
            "sum(k=1,2,k*sum(j=1,3,j))",
            "t=sum(k=1,3,k); sum(k=1,2,k*t)",
        ],
        &[
            "solve(x=0,1,cos(x)-x)",
            "solve(t=0,1,cos(t)=t)",
            "solve(X=0,1,Cos[X]==X)",
            "solve(x=0,1,cos(x)-x=0)",
        ],
        &[
            "solve(x=0,1,x-cot(x))^2",
            "t = solve(x=0,1,x-cot(x)); t^2",
            "a=0;b=a+1;r=solve(y=a,b,y-cot(y));r²",
        ],
        &["2^3!", "2^(3!)", "2^factorial(3)"],
        &["3!^2", "(3!)^2", "3!²"],
        &["(3!)!"],
        &["-3!", "-(3!)"],
        &["(-1/2)!"],
        &["pi^23", "π²³"],
        &["pi^(-1)", "pi⁻¹"],
        &["sin(pi/6)", "sin(30°)", "Sin[30º]"],
        &["euler-gamma", "EulerGamma"],
        &[
            "lambertw(1)",
            "LambertW(1)",
            "lambert_w(1)",
            "ProductLog[1]",
        ],
        &[
            "log-gamma(pi)",
            "LogGamma[Pi]",
            "lngamma(pi)",
            "log_gamma(pi)",
        ],
        &["digamma(2)", "psi(2)", "PolyGamma[2]"],
        &["polygamma(1,2)", "PolyGamma[1,2]"],
        &["zeta(2,1/3)", "zetahurwitz(2,1/3)", "HurwitzZeta[2,1/3]"],
        &["log(5)/log(3)", "log_3(5)", "Log[3,5]"],
        &["log2(5)", "log_2(5)", "Log[2,5]"],
        &["hypergeom([],[1,1/2],3)", "HypergeometricPFQ[{},{1,0.5},3]"],
        &["root(2,5)", "sqrtn(2,5)"],
        &["besselj(0,2)", "BesselJ[0,2]", "bessel_J(0,2)"],
    ];
    for group in groups {
        for text in *group {
            assert_eq!(canonical_value(text).as_deref(), Ok(group[0]), "{text}");
        }
    }
}

#[test]
fn what_programs_read_differently_is_refused_with_both_readings() {
    assert_refusals(&[
        (
            "log(8,2)",
            InvalidSyntax,
            r#""log(8)/log(2)" or "log(2)/log(8)""#,
        ),
        ("Li(3)", InvalidSyntax, r#""li(3)" or "li(3)-li(2)""#),
        (
            "arccot(-2)",
            InvalidSyntax,
            r#""arctan(1/x)" or "pi/2-arctan(x)""#,
        ),
        ("arccot(3-pi)", InvalidSyntax, "ambiguous"),
        ("EllipticK[1/2]", UnknownValue, r#""elliptic-k(sqrt(1/2))""#),
        ("5!!", InvalidSyntax, r#""(5!)!""#),
        ("1/2°", InvalidSyntax, r#""(1/2)°" or "1/(2°)""#),
        (
            "sum(k=1,9,1/k(k+1))",
            InvalidSyntax,
            r#""(1/k)*(k+1)" or "1/(k*(k+1))""#,
        ),
    ]);
}

#[test]
fn a_name_is_bound_only_where_it_should_be() {
    let doubling = (1..40).fold("a0=pi+e;".to_owned(), |text, i| {
        format!("{text}a{i}=a{0}*a{0};", i - 1)
    }) + "1";
    assert_refusals(&[
        ("sum(e=1,3,e)", InvalidSyntax, "known name"),
        ("Pi=3;Pi", InvalidSyntax, "known name"),
        ("solve(inf=0,1,1)", InvalidSyntax, "known name"),
        ("sum(k=1,k,1)", UnknownValue, r#""k""#),
        ("sum(k=1,3,k)+k", UnknownValue, r#""k""#),
        ("sum(k=1,3,K)", UnknownValue, r#""K""#),
        ("t=t+1;t", UnknownValue, r#""t""#),
        ("t=1", InvalidSyntax, "semicolon"),
        ("sum(k=1,3,k=2)", InvalidSyntax, r#"found "=""#),
        (
            "solve(x=0,inf,x)",
            InvalidSyntax,
            "only the upper end of a sum",
        ),
        ("zeta-slope(-1,1)", InvalidSyntax, "brackets"),
        (&doubling, TextTooLong, "too long"),
    ]);
}

#[test]
fn a_hint_never_names_another_function() {
    for name in [
        "sinc", "sign", "erfi", "erfinv", "trigamma", "besselh", "expm1", "log1p", "hyp1f1", "eta",
        "cis", "sn", "atan2", "gammainc",
    ] {
        let refusal = refusal_of(&format!("{name}(1)"));
        assert!(
            refusal.reason == UnknownValue && !refusal.message.contains("nearest"),
            "{refusal}"
        );
    }
    assert_refusals(&[
        ("sqtr(2)", UnknownValue, r#"the nearest is "sqrt""#),
        ("besellj(0,2)", UnknownValue, "unknown function"),
        (
            "pochammer(1,2)",
            UnknownValue,
            r#"the nearest is "pochhammer""#,
        ),
        ("gamma", WrongArgumentCount, r#""euler-gamma""#),
        ("2*Gamma+1", WrongArgumentCount, r#""euler-gamma""#),
    ]);
}

/// Euler's formula of 1755, and Wetherfield's of 2004.
#[test]
fn machin_like_takes_fractions_and_the_coefficients_of_published_formulas() {
    let wetherfield = "machin-like(83:107,17:1710,-22:103697,-24:2513489,-44:18280007883,12:7939642926390344818,22:3054211727257704725384731479018)";
    let large = "machin-like(36462:390112,135908:485298,274509:683982,-39581:1984933,178477:2478328,-114569:3449051,-146571:18975991,61914:22709274,-69044:24208144,-89431:201229582,-43938:2189376182)";
    for formula in ["machin-like(5:7,2:79/3)", wetherfield, large] {
        assert_eq!(canonical_algorithm(formula).as_deref(), Ok(formula));
        assert_eq!(
            text(&compute(&task(formula, 10, 3000), 1).0.digits),
            mpfr_pi(10, 3000)
        );
    }
    assert_eq!(
        canonical_algorithm("machin-like(5:7,2:80/3)")
            .unwrap_err()
            .reason,
        FalseFormula
    );
}
