//! The special functions against MPFR. The Python tests hold those that it lacks against mpmath.

use rug::Rational;

use super::*;
use crate::RefusalReason::*;
use crate::ball::Precision;
use crate::summation::bernoulli;

type Oracle = fn(Float) -> Float;

/// Each call with `#` for its argument, the range of that, and MPFR's function.
const FUNCTIONS: &[(&str, (i32, i32), Oracle)] = &[
    ("gamma(#)", (-30, 60), Float::gamma),
    ("#!", (-5, 5), |x| (x + 1u32).gamma()),
    ("log-gamma(#)", (0, 3000), Float::ln_gamma),
    ("digamma(#)", (-1500, 500), Float::digamma),
    ("beta(#,pi)", (-9, 9), |x| {
        let pi = Float::with_val(x.prec(), Constant::Pi);
        x.clone().gamma() * pi.clone().gamma() / (x + pi).gamma()
    }),
    ("zeta(#)", (-40, 40), Float::zeta),
    ("zeta(#,1/2)", (-9, 9), |s| {
        s.clone().zeta() * (s.exp2() - 1u32)
    }),
    ("dilog(#)", (-20, 1), Float::li2),
    ("dilog(#)", (-1, 1), Float::li2),
    ("erf(#)", (-8, 8), Float::erf),
    ("erfc(#)", (-3, 12), Float::erfc),
    ("ei(#)", (-60, 60), Float::eint),
    ("li(#)", (0, 1000), |x| x.ln().eint()),
    ("besselj(0,#)", (-80, 80), Float::j0),
    ("besselj(-3,#)", (-300, 300), |x| x.jn(-3)),
    ("bessely(4,#)", (0, 60), |x| x.yn(4)),
    ("bessely(-1,#)", (0, 9), |x| x.yn(-1)),
    ("airyai(#)", (-20, 10), Float::ai),
    ("cot(#)+sec(#)+csc(#)", (-9, 9), |x| {
        x.clone().cot() + x.clone().sec() + x.csc()
    }),
    ("coth(#)+sech(#)+csch(#)", (-9, 9), |x| {
        x.clone().coth() + x.clone().sech() + x.csch()
    }),
    ("arcsec(#)+2arccsc(#)+arcoth(#)", (-9, -1), |x| {
        let y = x.recip();
        y.clone().acos() + y.clone().asin() * 2u32 + y.atanh()
    }),
    ("arccot(#)+arsech(#)+arcsch(#)", (0, 1), |x| {
        let y = x.recip();
        y.clone().atan() + y.clone().acosh() + y.asinh()
    }),
    ("floor(#)+ceil(#)/2+e", (-9, 9), |x| {
        x.clone().floor() + x.clone().ceil() / 2u32 + Float::with_val(x.prec(), 1).exp()
    }),
    ("log_7(#)+sqrtn(#,5/2)", (0, 9), |x| {
        let seven = Float::with_val(x.prec(), 7);
        x.clone().ln() / seven.ln() + x.square().root(5)
    }),
];

/// A fraction in the range, or an irrational number beside one, as text and as a float.
fn argument(
    (low, high): (i32, i32),
    place: u32,
    is_irrational: bool,
    bits: u32,
) -> (String, Float) {
    let fraction = Rational::from((place, 1009)) * (high - low) + low;
    let float = Float::with_val(bits, &fraction);
    match is_irrational {
        true => (
            format!("({fraction}+pi/9999)"),
            float + Float::with_val(bits, Constant::Pi) / 9999u32,
        ),
        false => (format!("({fraction})"), float),
    }
}

#[test]
fn each_function_agrees_with_mpfr_at_random_arguments() {
    for &(call, range, oracle) in FUNCTIONS {
        for_all(
            10,
            (1..1008u32, any::<bool>(), 1..300u64),
            |(place, is_irrational, digits)| {
                let (text, x) = argument(range, place, is_irrational, 4 * digits as u32 + 600);
                let value = call.replace('#', &text);
                assert_eq!(
                    decimals(&value, digits),
                    truncated(&oracle(x), 10, digits),
                    "{value}"
                );
            },
        );
    }
}

/// Only long numbers take the blocks of a product, the later Bernoulli numbers, and other threads.
#[test]
fn long_results_agree_with_mpfr() {
    let bits = 8600;
    let (pi, fraction) = (
        || Float::with_val(bits, Constant::Pi),
        Float::with_val(bits, 1.5),
    );
    let cases = [
        ("gamma(pi)", pi().gamma()),
        ("digamma(-pi)", (-pi()).digamma()),
        ("zeta(3/2)", fraction.zeta()),
        ("zeta(-pi)", (-pi()).zeta()),
        ("dilog(3/pi)", (3u32 / pi()).li2()),
        ("erf(pi)", pi().erf()),
        ("bessely(1,pi)", pi().y1()),
        (
            "erfc(200)*exp(40000)",
            Float::with_val(bits, 200).erfc() * Float::with_val(bits, 40_000).exp(),
        ),
    ];
    for (value, expected) in cases {
        assert!(
            decimals(value, 2500) == truncated(&expected, 10, 2500),
            "{value}"
        );
    }
}

#[test]
fn lambert_w_undoes_its_product_on_both_branches() {
    for_all(60, (-40_000..40_000i32, 0..60i32), |(steps, nearness)| {
        let w = format!("(-1+({steps}+1/2)*pi/(1000*2^{nearness}))");
        let branch = if steps < 0 { -1 } else { 0 };
        let expected = Float::with_val(2000, Constant::Pi) * (f64::from(steps) + 0.5) / 1000u32;
        let value = format!("lambertw({w}*exp({w}),{branch})");
        assert_eq!(
            decimals(&value, 400),
            truncated(&((expected >> nearness) - 1u32), 10, 400),
            "{value}"
        );
    });
}

#[test]
fn later_bernoulli_numbers_are_those_of_the_recurrence() {
    let (mut numbers, precision) = (bernoulli::Descending::new(400), Precision(8000));
    for expected in bernoulli::exact(400).into_iter().rev() {
        let [least, most] = numbers.next(precision).rational_ends().unwrap();
        assert!(least <= expected && expected <= most && (most - least) << 2000 < 1);
    }
    assert_eq!(bernoulli::exact(6)[5], Rational::from((-691, 2730)));
}

#[test]
fn rational_results_are_exact() {
    assert_exact(&[
        ("20!", "2432902008176640000"),
        ("binomial(-3,4)+binomial(3,5)+binomial(3,-1)", "15"),
        ("binomial(1/2,3)", "1/16"),
        ("binomial(10^9,10^9-1)", "1000000000"),
        ("pochhammer(-3,2)+pochhammer(-3,5)+pochhammer(3,-2)", "13/2"),
        ("beta(2,3)+beta(1/2,-3/2)", "1/12"),
        ("exp(log-gamma(5))", "24"),
        ("zeta(0)+zeta(-2)+zeta(-1000)", "-1/2"),
        ("zeta(-1,1/2)", "1/24"),
        ("zeta(10)/pi^10", "1/93555"),
        ("polylog(-3,1/2)+polylog(7,0)", "26"),
        ("dilog(-1)/pi^2", "-1/12"),
        ("hyp2f1(-2,1,-3,3)", "6"),
        (
            "erf(0)+erfc(0)+si(0)+li(0)+besselj(0,0)+besseli(1/2,0)",
            "2",
        ),
        (
            "lambertw(0)+lambertw(e)+lambertw(-2/e^2,-1)+lambertw(-1/e)",
            "-2",
        ),
        (
            "floor(10^60*pi)+ceil(-e)",
            "3141592653589793238462643383279502884197169399375105820974942",
        ),
        ("sin(30°)+log_3(81)+sqrtn(8,3/2)", "17/2"),
    ]);
}

#[test]
fn values_too_near_a_whole_number_for_a_ball_have_their_side() {
    for (value, expected) in [
        ("erf(1e15)", "0.99999"),
        ("erfc(-1e9)", "1.99999"),
        ("ei(-1e6)", "-0.00000"),
        ("zeta(10^30)", "1.00000"),
        ("besselk(0,1e9)", "0.00000"),
    ] {
        assert_eq!(decimals(value, 5), expected, "{value}");
    }
}

#[test]
fn what_has_a_value_is_never_called_outside_the_domain() {
    assert_refusals(&[
        ("(-1)!", OutsideDomain, "factorial(x) needs"),
        ("digamma(0)", OutsideDomain, "digamma(x) needs"),
        ("zeta(1,2)", OutsideDomain, "zeta(s,a) needs"),
        ("dilog(pi)", OutsideDomain, "dilog(x) needs x <= 1"),
        ("hypergeom([1],[-2],1/2)", OutsideDomain, "each b"),
        ("lambertw(-1)", OutsideDomain, "x >= -1/e"),
        ("lambertw(1,-1)", OutsideDomain, "x < 0"),
        ("arcsec(1/2)", OutsideDomain, "arcsec(x) needs"),
        ("cot(pi)", OutsideDomain, "cot(x) needs"),
        ("besselj(1/3,-1)", OutsideDomain, "besselj(n,x) needs"),
        ("li(1)", OutsideDomain, "li(x) needs"),
        ("hypergeom([1,1],[],1/2)", SeriesDiverges, "diverges"),
        ("polylog(1/2,1/2)", UnsupportedValue, "a whole n"),
        ("polygamma(pi,1)", UnsupportedValue, "a whole n"),
        ("hyp2f1(1,1,2,-1)", UnsupportedValue, "|x| < 1"),
        ("lambertw(-1,1)", UnsupportedValue, "real branches"),
        ("binomial(-1,-2)", UnsupportedValue, "not both negative"),
    ]);
}

#[test]
fn each_function_reaches_its_stated_digits_and_an_asymptotic_series_no_more_than_it_has() {
    let budget = crate::Budget::in_memory(1 << 30, 1);
    let hard = [
        "sum(k=1,inf,1/(k^2+pi))",
        "gamma(pi)",
        "zeta(pi,e)",
        "digamma(-pi)",
        "dilog(1-1/pi^9)",
        "hypergeom([pi],[e,1/3],pi)",
        "si(24001)",
        "besselj(0,12001)",
        "airybi(-700)",
    ];
    for value in crate::request::catalogue::samples()
        .map(|(_, value)| value)
        .chain(hard)
    {
        let digits = if value == "khinchin" { 1000 } else { 10_000 };
        assert!(
            task_for(value, "", 10, digits).admit(budget).is_ok(),
            "{value}"
        );
    }
    let refusal = task_for("si(30000)", "", 10, 14_000)
        .admit(budget)
        .unwrap_err();
    assert!(
        refusal.message.contains("asymptotic")
            && (12_500..13_029).contains(&refusal.limit.unwrap()),
        "{refusal}"
    );
}
