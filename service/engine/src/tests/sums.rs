//! Sums and products, against MPFR and closed forms.

use super::*;
use crate::RefusalReason::*;

const BITS: u32 = 9000;
pub const CHUDNOVSKY: &str =
    "sum(k=0,inf,(-1)^k*(6k)!*(13591409+545140134k)/((3k)!*k!^3*640320^(3k)))";

fn number(x: impl Into<rug::Rational>) -> Float {
    Float::with_val(BITS, x.into())
}

fn pi() -> Float {
    Float::with_val(BITS, Constant::Pi)
}

/// The first 6,000 terms from `first` on, which must fall fast.
fn by_terms(first: i32, term: impl Fn(Float) -> Float) -> Float {
    (first..first + 6000).fold(number(0), |sum, k| sum + term(number(k)))
}

#[test]
fn each_kind_of_series_has_its_closed_form() {
    let root = pi().sqrt();
    let catalan = "sum(k=1,inf,(580k^2-184k+15)/(11664k^4-23328k^3+14904k^2-3240k+225)\
                   *prod(j=1,k-1,(64j^4-32j^3)/(11664j^4-23328j^3+14904j^2-3240j+225)))";
    let cases = [
        (CHUDNOVSKY, number(10_005).sqrt() * 426_880u32 / pi()),
        (catalan, Float::with_val(BITS, Constant::Catalan) * 2u32),
        ("sum(k=1,inf,k/prod(j=1,k,j))", number(1).exp()),
        (
            "sum(k=0,oo,(4/(8k+1)-2/(8k+4)-1/(8k+5)-1/(8k+6))/16^k)",
            pi(),
        ),
        (
            "sum(k=1,inf,(-1)^(k-1)/(k^3*binomial(2k,k)))",
            number(3).zeta() * 2u32 / 5u32,
        ),
        ("sum(k=1,inf,1/(k*2^k)+1/(k*3^k))", number(3).ln()),
        ("sum(k=1,inf,0.99^k/k)", number(100).ln()),
        ("sum(k=0,inf,binomial(1/2,k)/2^k)", number((3, 2)).sqrt()),
        (
            "sum(k=0,inf,(-1000)^k/k!)*10^434",
            number(-1000).exp() * number(10).pow(434u32),
        ),
        ("sum(k=0,inf,(k+pi)/k!)", number(1).exp() * (pi() + 1u32)),
        ("sum(k=0,inf,pochhammer(pi,k)/k!/2^k)", pi().exp2()),
        ("sum(k=1,inf,exp(-k)/k)", -(1u32 - number(-1).exp()).ln()),
        ("sum(k=0,inf,(-1)^k*(pi/2)^(2k)/k!^2)", pi().j0()),
        (
            "sum(k=1,inf,1/((k-7/2)*2^k))",
            by_terms(1, |k| 1u32 / ((k.clone() - 3.5f64) * k.exp2())),
        ),
        (
            "sum(k=-5,inf,1/((k^2+1)*2^k))",
            by_terms(-5, |k| 1u32 / ((k.clone().square() + 1u32) * k.exp2())),
        ),
        ("sum(k=1,inf,1/(k^2+1))", (pi() * pi().coth() - 1u32) / 2u32),
        (
            "sum(k=1,∞,1/(k^2+pi))",
            (root.clone() * pi() * (root * pi()).coth() - 1u32) / pi() / 2u32,
        ),
        ("suminf(k=0,(-1)^k/(2k+1))", pi() / 4u32),
        ("sum(k=1,inf,1/k-1/(k+1/2))", 2u32 - number(4).ln()),
        (
            "sum(k=1,inf,sum(j=1,3,1/(k+j)^2))",
            number(2).zeta() * 3u32 - number((65, 18)),
        ),
        (
            "prod(k=1,20,sin(k))",
            (1..=20).fold(number(1), |product, k| product * number(k).sin()),
        ),
        ("sum(k=1,250,log(k))", number(251).ln_gamma()),
    ];
    for (value, expected) in cases {
        for digits in [1, 40, 1500] {
            assert_eq!(
                decimals(value, digits),
                truncated(&expected, 10, digits),
                "{value}"
            );
        }
    }
}

#[test]
fn random_hypergeometric_terms_have_the_sum_of_their_terms() {
    let line = || (1..5i32, -12..12i32);
    let lines = |most| prop::collection::vec(line(), 0..most);
    let strategy = (
        lines(3),
        lines(3),
        -9..9i32,
        0..3u32,
        -3..4i32,
        any::<bool>(),
    );
    for_all(
        60,
        strategy,
        |(above, below, c, factorials, first, is_irrational)| {
            let spell = |lines: &[(i32, i32)]| {
                String::from_iter(lines.iter().map(|(a, b)| format!("*({a}k+{b}+1/7)")))
            };
            let x = if is_irrational { "sqrt(2)/31" } else { "1/21" };
            let value = format!(
                "pi+sum(k={first},inf,(({c}+1/2)*{x})^k{}/((k+3)!^{factorials}{}))",
                spell(&above),
                spell(&below)
            );
            let x = if is_irrational {
                number(2).sqrt() / 31u32
            } else {
                number((1, 21))
            };
            let x = Float::with_val(1200, x * number((2 * c + 1, 2)));
            let term = |k: i32| {
                let product = |lines: &[(i32, i32)]| {
                    let factors = lines
                        .iter()
                        .map(|(a, b)| rug::Rational::from((7 * (a * k + b) + 1, 7)));
                    factors.product::<rug::Rational>()
                };
                let factorial = Integer::from(Integer::factorial((k + 3) as u32)).pow(factorials);
                x.clone().pow(k) * (product(&above) / product(&below) / factorial)
            };
            let expected = (first..800).fold(pi(), |sum, k| sum + term(k));
            assert_eq!(
                decimals(&value, 200),
                truncated(&expected, 10, 200),
                "{value}"
            );
        },
    );
}

#[test]
fn random_rational_terms_have_the_sum_that_digamma_gives() {
    for_all(
        30,
        (-40..4000i32, 1..500i32, any::<bool>()),
        |(a, gap, alternates)| {
            let (a, b) = (
                rug::Rational::from((7 * a + 1, 21)),
                rug::Rational::from((7 * (a + gap) + 2, 21)),
            );
            let psi = |x: rug::Rational| Float::with_val(1500, x).digamma();
            // Σ (−1)^k/(k + x) is half of ψ((x + 1)/2) − ψ(x/2).
            let own = |x: &rug::Rational| match alternates {
                true => (psi((x.clone() + 1u32) / 2u32) - psi(x.clone() / 2u32)) / 2u32,
                false => -psi(x.clone()),
            };
            let sign = if alternates { -1 } else { 1 };
            let value = format!("sum(k=0,inf,({sign})^k/((k+{a})*(k+{b})))");
            let expected = (own(&a) - own(&b)) / (b - a);
            assert_eq!(
                decimals(&value, 300),
                truncated(&expected, 10, 300),
                "{value}"
            );
        },
    );
}

/// Their terms fall as 1/k², where a wrong degree in Gosper's algorithm leaves a limit that is not 0.
#[test]
fn series_that_nearly_telescope_have_the_sum_of_their_partial_fractions() {
    let shift = || (1..30i32, prop::sample::select(vec![1, 1, 2, 3]));
    for_all(
        150,
        ([shift(), shift(), shift()], -3..9i32),
        |(shifts, c)| {
            let shifts = shifts.map(rug::Rational::from);
            let part = |i: usize| {
                let others = [1, 2].map(|step| shifts[(i + step) % 3].clone() - &shifts[i]);
                let below =
                    Some(others[0].clone() * &others[1]).filter(|below| !below.is_zero())?;
                Some(Float::with_val(600, &shifts[i]).digamma() * ((shifts[i].clone() - c) / below))
            };
            if let [Some(first), Some(second), Some(third)] = [0, 1, 2].map(part) {
                let [a, b, d] = &shifts;
                let value = format!("e+sum(k=0,inf,(k+{c})/((k+{a})*(k+{b})*(k+{d})))");
                let expected = first + second + third + Float::with_val(600, 1).exp();
                assert_eq!(
                    decimals(&value, 60),
                    truncated(&expected, 10, 60),
                    "{value}"
                );
            }
        },
    );
}

#[test]
fn geometric_telescoping_and_finite_rational_sums_are_exact() {
    assert_exact(&[
        ("sum(k=1,inf,9/10^k)", "1"),
        ("sum(k=0,inf,(-1/4)^k)", "4/5"),
        ("sum(k=1,inf,k^2/2^k)", "6"),
        ("sum(k=1,inf,1/(k(k+1)))", "1"),
        ("sum(k=1,inf,1/k-1/(k+2))", "3/2"),
        ("sum(k=2,inf,1/binomial(k,2))", "2"),
        ("sum(k=1,inf,k/(k+1)!)", "1"),
        ("sum(k=0,inf,binomial(5,k))", "32"),
        ("sum(k=0,inf,binomial(k,2)/3^k)", "3/8"),
        ("sum(k=0,inf,binomial(-2,k)/2^k)", "4/9"),
        ("sum(k=0,inf,0^k)", "1"),
        ("sum(k=1,10000,k)", "50005000"),
        ("sum(k=1,9999,1/k-1/(k+1))", "9999/10000"),
        ("prod(k=2,100,1-1/k^2)", "101/200"),
        ("sum(i=1,4,sum(j=1,i,binomial(i,j)))", "26"),
        ("sum(k=1,sqrt(10),k)+sum(k=1,0,k)+prod(k=1,0,k)", "7"),
    ]);
}

#[test]
fn a_series_is_refused_with_which_fault_it_has() {
    let deep = (0..10).fold("1".to_owned(), |term, i| format!("sum(k{i}=1,9,{term})"));
    assert_refusals(&[
        ("sum(k=1,inf,1/k)", SeriesDiverges, "diverges"),
        ("sum(k=1,inf,(-1)^k*k/(k+1))", SeriesDiverges, "diverges"),
        // The first hundred terms fall fast.
        ("sum(k=1,inf,k!/1000^k)", SeriesDiverges, "diverges"),
        ("sum(k=1,inf,2^k-3^k)", SeriesDiverges, "diverges"),
        ("sum(k=1,inf,(pi/3)^k/k^9)", SeriesDiverges, "diverges"),
        (
            "sum(k=0,inf,binomial(2k,k)/4^k)",
            SeriesDiverges,
            "diverges",
        ),
        ("sum(k=0,inf,1/k^2)", Pole, "at k = 0"),
        ("sum(k=1,inf,1/(k!*(k-10^9)))", Pole, "at k = 1000000000"),
        ("sum(k=1,inf,(k-7)/(2^k*(k^2-49)))", Pole, "at k = 7"),
        ("sum(k=0,inf,gamma(3-k)/k!)", Pole, "meets a pole"),
        ("sum(k=1,inf,prod(j=1,k,1/(j-20)))", Pole, "meets a pole"),
        ("sum(k=1,3,1/(k-2))", Pole, "at k = 2"),
        ("sum(k=1,inf,sin(k)/k^2)", NoProof, "\"sin(k)\""),
        ("sum(k=1,inf,1/k^k)", NoProof, "\"k^k\""),
        ("sum(k=0,inf,binomial(2k,k)/(4^k*(2k+1)))", NoProof, "ratio"),
        ("sum(k=1,inf,(sin(1)^2+cos(1)^2-1)*2^k)", NoProof, "ratio"),
        ("prod(k=1,inf,1+1/k^2)", NoProof, "infinite product"),
        ("sum(k=1,3,log(k-1))", OutsideDomain, "at k = 1"),
        ("sum(k=1/2,3,k)", UnsupportedValue, "whole first value"),
        ("sum(k=1,10^30,sin(k))", ValueTooLarge, "10000 terms"),
        (
            "sum(k=1,9999,sum(j=1,9999,1/(k+j)))",
            ValueTooLarge,
            "budget for planning",
        ),
        (
            "sum(k=1,inf,0.9999999^k/k)",
            ValueTooLarge,
            "budget for planning",
        ),
        (&deep, ValueTooLarge, "nested too deeply"),
    ]);
}

#[test]
fn a_typed_series_has_the_rows_and_checks_of_our_own() {
    let (outcome, rows) = compute(&task_for(CHUDNOVSKY, "", 10, 300_000), 2);
    let bits = 1_000_200;
    let expected =
        Float::with_val(bits, 10_005).sqrt() * 426_880u32 / Float::with_val(bits, Constant::Pi);
    assert!(text(&outcome.digits) == truncated(&expected, 10, 300_000));
    assert!(outcome.checks.iter().any(|check| check == "series-mod-p"));
    assert!(rows.len() >= 30 && rows[0].first_step == 1);
    // Each term gains 14.18 digits.
    for row in &rows[..rows.len() - 1] {
        assert!(
            row.correct_digits
                .abs_diff((row.last_step as f64 * 14.1816) as u64)
                < 20,
            "{row:?}"
        );
    }
}

/// These leave the vector lanes only once their factors are positive and their terms fall.
#[test]
fn long_series_with_irregular_first_terms_are_right() {
    let bits = 140_000;
    let cases = [
        (
            "sum(k=0,inf,(-3000)^k/k!)",
            Float::with_val(bits, -3000).exp(),
        ),
        (
            "sum(k=0,inf,(k-2000)*(-1)^k/k!)",
            Float::with_val(bits, -1).exp() * -2001,
        ),
        (
            "sum(k=0,inf,binomial(6001/2,k)/3^k)",
            (Float::with_val(bits, 4) / 3u32).pow(3000.5f64),
        ),
    ];
    for (value, expected) in cases {
        assert!(
            decimals(value, 40_000) == truncated(&expected, 10, 40_000),
            "{value}"
        );
    }
}
