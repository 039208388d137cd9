//! Roots of equations, against MPFR.

use super::*;
use crate::RefusalReason::*;

const BITS: u32 = 700;

fn number(x: f64) -> Float {
    Float::with_val(BITS, x)
}

fn pi() -> Float {
    Float::with_val(BITS, Constant::Pi)
}

/// Checks that MPFR's `function` changes its sign within the last of 150 digits.
fn assert_root(value: &str, function: impl Fn(Float) -> Float) {
    let root = Float::with_val(BITS, Float::parse(decimals(value, 150)).unwrap());
    let place = number(10.0).pow(-150i32).copysign(&root);
    assert!(
        function(root.clone()) * function(root + place) < 0,
        "{value}"
    );
}

type Case = (&'static str, fn(Float) -> Float);

#[test]
fn every_family_of_functions_may_hold_the_unknown() {
    let cases: &[Case] = &[
        ("solve(x=0,1,cos(x)=x)", |x| x.clone().cos() - x),
        ("solve(x=2,1,x^5+x-pi)", |x| x.clone().pow(5u32) + x - pi()),
        ("solve(x=4,4.6,tan(x)==x)", |x| x.clone().tan() - x),
        ("solve(x=1,10^9,x*log(x)=1000)", |x| {
            x.clone().ln() * x - 1000u32
        }),
        ("solve(x=1,2,x^x=2)", |x| x.clone().pow(x) - 2u32),
        ("solve(x=0,1,sqrt(x)=1/pi)", |x| x.sqrt() * pi() - 1u32),
        ("solve(x=-1,2,cbrt(x)=1/pi)", |x| x.cbrt() * pi() - 1u32),
        ("solve(x=-1,1,arccos(x)+arctan(x)=1)", |x| {
            x.clone().acos() + x.atan() - 1u32
        }),
        ("solve(x=1,3,arcosh(x)=sech(x))", |x| {
            x.clone().acosh() - x.sech()
        }),
        ("solve(x=-2,1,tanh(x)+arsinh(x)=abs(x-3)/4)", |x| {
            x.clone().tanh() + x.clone().asinh() - (x - 3u32).abs() / 4u32
        }),
        ("solve(x=0,3,floor(x)+x=pi+1)", |x| {
            x.clone().floor() + x - pi() - 1u32
        }),
        ("solve(x=1,5,agm(1,x)=2)", |x| x.agm(&number(1.0)) - 2u32),
        ("solve(x=1/2,2,gauss-mean(ah,x,1)=1.1+x/pi^5)", |x| {
            x.clone().sqrt() - number(11.0) / 10u32 - x / pi().pow(5u32)
        }),
        ("solve(x=0,0.99,elliptic-k(x)=2)", |k| {
            pi() / 4u32 - oracle::complement(k).agm(&number(1.0))
        }),
        ("solve(x=0,1,elliptic-e(x)=1.25)", |k| {
            oracle::elliptic_e(k) - 1.25f64
        }),
        ("solve(x=1,2,digamma(x))", Float::digamma),
        ("solve(x=-0.9,-0.1,digamma(x))", Float::digamma),
        ("solve(x=3,4,x^2-x!)", |x| {
            x.clone().square() - (x + 1u32).gamma()
        }),
        ("solve(x=1,3,log-gamma(x)=1/2)", |x| x.ln_gamma() - 0.5f64),
        ("solve(x=1.1,3,zeta(x)=2)", |x| x.zeta() - 2u32),
        ("solve(x=-1,0,zeta(x)=-1/4)", |x| x.zeta() + 0.25f64),
        ("solve(x=-2.5,-2.1,zeta(x)=1/128)", |x| {
            x.zeta() - 1.0 / 128f64
        }),
        ("solve(x=0,1,dilog(x)=1)", |x| x.li2() - 1u32),
        ("solve(x=-9,0,dilog(x)=-3)", |x| x.li2() + 3u32),
        ("solve(x=0,10,erfc(x)=2^-60)", |x| {
            x.erfc() - (number(1.0) >> 60)
        }),
        ("solve(x=1.1,2,li(x))", |x| x.ln().eint()),
        ("solve(x=30,31,besselj(0,x))", Float::j0),
        ("solve(x=2,3,bessely(1,x))", Float::y1),
        ("solve(x=-3,-2,airyai(x))", Float::ai),
        ("solve(x=0,9,lambertw(x)=pi/3)", |x| {
            x - (pi() / 3u32).exp() * pi() / 3u32
        }),
        ("solve(x=0,2,hypergeom([x],[],1/2)=3)", |x| x.exp2() - 3u32),
        ("solve(x=0,2,sum(k=0,inf,x^k/k!)=3)", |x| x.exp() - 3u32),
        ("solve(x=1/2,2,sum(k=1,inf,1/(k^2+x^2))=1)", |x| {
            (x.clone() * pi()).coth() * pi() * x.clone() - 1u32 - x.square() * 2u32
        }),
        ("solve(x=0,1,sum(k=1,5,sin(x/k))=1)", |x| {
            (1..=5u32).fold(number(-1.0), |sum, k| sum + (x.clone() / k).sin())
        }),
        ("solve(x=1,2,solve(y=0,2,y^3+y=x)=x/2+1/8)", |x| {
            let y = x.clone() / 2u32 + 0.125f64;
            y.clone().pow(3u32) + y - x
        }),
    ];
    for (value, function) in cases {
        assert_root(value, function);
    }
}

/// sin(x) = c has its roots at arcsin c and π − arcsin c, and whole turns from those.
#[test]
fn a_root_is_given_exactly_if_there_is_one_between_the_ends() {
    for_all(
        120,
        (-300..300i32, 1..90i32, -110..110i32),
        |(from, length, c)| {
            let value = format!(
                "solve(x={from}/10,{}/10,sin(x)={c}/101+1/1000)",
                from + length
            );
            let first = (number(c.into()) / 101u32 + number(1.0) / 1000u32).asin();
            let roots =
                (-8..8).flat_map(|n| [pi() * (2 * n) + &first, pi() * (2 * n + 1) - &first]);
            let is_between = |x: &Float| {
                (f64::from(from)..f64::from(from + length)).contains(&(10.0 * x.to_f64()))
            };
            match &Vec::from_iter(roots.filter(is_between))[..] {
                [] => assert_eq!(refusal_of(&value).reason, NoRoot, "{value}"),
                [root] => assert_eq!(decimals(&value, 100), truncated(root, 10, 100), "{value}"),
                _ => assert_eq!(refusal_of(&value).reason, SeveralRoots, "{value}"),
            }
        },
    );
}

#[test]
fn a_root_that_needs_no_step_has_a_small_estimate_and_its_digits() {
    // The Dottie number, A003957 in the OEIS.
    let published = "0.739085133215160641655312087673";
    for digits in 1..=30 {
        let task = task_for("solve(x=0,1,cos(x)=x)", "", 10, digits);
        assert!(task.estimate(2).time.as_secs() < 1, "{digits}");
        let computed = compute(&task, 1).0.digits;
        assert_eq!(text(&computed), published[..2 + digits as usize]);
    }
}

#[test]
fn a_rational_root_is_exact() {
    assert_exact(&[
        ("solve(x=0,3,x^2=4)", "2"),
        ("solve(x=0,3,x^2-2x+1)", "1"),
        ("solve(x=1,2,x^2-1)", "1"),
        (
            "solve(x=0,1,(10^30*x-123456789)*(x^2-2))",
            "123456789/1000000000000000000000000000000",
        ),
        ("solve(x=1/pi,pi,8x^3-1)", "1/2"),
        ("solve(x=0,2,exp(x)=e)", "1"),
        ("solve(x=0,1,sin(x))", "0"),
    ]);
    assert_root("solve(x=0,3,(x^2-2)^2*(x+1))", |x| x.square() - 2u32);
}

#[test]
fn an_equation_is_refused_with_which_fault_it_has_and_where() {
    assert_refusals(&[
        ("solve(x=-9,9,x^2+1)", NoRoot, "no root"),
        ("solve(x=0,2,cos(x-1)=1+10^-9)", NoRoot, "no root"),
        ("solve(x=-2,2,x^2-1)", SeveralRoots, "at -1"),
        ("solve(x=0,2,(x-1)*(x^2-2))", SeveralRoots, "near 1.41421"),
        // The signs at the ends differ, as they would for one root.
        ("solve(x=-4,4,sin(x))", SeveralRoots, "between"),
        ("solve(x=0,2,cos(x-1)=1-10^-9)", SeveralRoots, "between"),
        ("solve(x=0,1,x-x)", SeveralRoots, "every number"),
        ("solve(x=1,2,tan(x))", Pole, "near 1.5708"),
        ("solve(x=-1,1,1/x)", Pole, "near 0"),
        ("solve(x=-1,2,x*(x-1)/x)", Pole, "near 0"),
        ("solve(x=-1/2,1/2,gamma(x)=9)", Pole, "near 0"),
        ("solve(x=3,4,sin(x)^2)", NoProof, "near 3.14159"),
        ("solve(x=0,3,floor(x)-1/2)", NoProof, "near 1"),
        ("solve(x=-1,4,log(x))", OutsideDomain, "near -1"),
    ]);
}

#[test]
fn the_rows_are_newtons_steps() {
    let (outcome, rows) = compute(
        &task_for("solve(x=0,1,x*exp(x)=1)", "newton", 10, 30_000),
        2,
    );
    let root = Float::with_val(100_000, Float::parse(text(&outcome.digits)).unwrap());
    assert!((root.clone().exp() * root - 1u32).abs() < Float::with_val(64, 10).pow(-29_999i32));
    let digits = Vec::from_iter(rows.iter().map(|row| row.correct_digits));
    assert!(
        digits.len() > 8 && digits.ends_with(&[30_000]),
        "{digits:?}"
    );
    assert!(
        digits[digits.len() - 5..]
            .windows(2)
            .all(|pair| 10 * pair[1] > 19 * pair[0]),
        "{digits:?}"
    );
}
