//! The forms of an answer, against MPFR and exact arithmetic.

use rug::Rational;
use rug::float::Round;

use super::*;
use crate::{
    Answer, Budget, Failure, Question, RefusalReason, Style, StyleRequest, Unanswered,
    on_one_thread,
};

const BITS: u32 = 40_000;
const BUDGET: Budget = Budget::in_memory(1 << 30, 2);

/// A style from words such as "round significant" or "f64".
fn style(words: &str, radix: u32, digits: u64) -> Style {
    let is_flag = |word: &&str| ["round", "significant"].contains(word);
    let request = StyleRequest {
        digits,
        radix,
        round: words.contains("round"),
        significant: words.contains("significant"),
        format: words.split(' ').find(|word| !is_flag(word)).unwrap_or(""),
    };
    Style::new(&request).unwrap()
}

fn ask(value: &str, style: Style) -> Result<Answer, Unanswered> {
    let (cores, monitor) = (Cores::new(2), Monitor::default());
    let work = || Question::new(value, style)?.answer(&cores, &monitor, BUDGET);
    on_one_thread(&cores, &monitor, work).unwrap()
}

fn answer(value: &str, words: &str, radix: u32, digits: u64) -> String {
    let found = ask(value, style(words, radix, digits));
    found
        .unwrap_or_else(|cause| panic!("{value}, {words}, {digits} in {radix}: {cause}"))
        .text
}

/// A function of a fraction, times a power of two, with its value by MPFR.
fn irrationals(most_twos: i32) -> impl Strategy<Value = (String, Float)> {
    let parts = (
        0..5_usize,
        1..100_000_u32,
        1..1000_u32,
        -most_twos..=most_twos,
        any::<bool>(),
        any::<bool>(),
    );
    parts.prop_map(|(function, u, v, twos, is_negative, is_plain)| {
        let (u, v) = (2 * u + 1, 2 * v);
        let x = Float::with_val(6000, u) / v;
        let (name, y) = match function {
            0 => ("log", x.ln()),
            1 => ("sin", x.sin()),
            2 => ("cos", x.cos()),
            3 => ("arctan", x.atan()),
            _ if u / v < 500 => ("exp", x.exp()),
            _ => ("log", x.ln()),
        };
        match (is_plain, if is_negative { -1 } else { 1 }) {
            (true, _) => (format!("{name}({u}/{v})"), y),
            (_, sign) => (
                format!("{sign}*{name}({u}/{v})*2^({twos})"),
                (y << twos) * sign,
            ),
        }
    })
}

/// The nearest whole number of last places, with a tie to even, as text.
fn rounded(x: &Rational, radix: u32, digits: u64) -> String {
    let scale = Integer::from(radix).pow(digits as u32);
    let (rest, whole) = (x.clone().abs() * &scale).fract_floor(Integer::new());
    let is_up = rest > 0.5 || (rest == 0.5 && whole.is_odd());
    let whole = whole + u32::from(is_up);
    let sign = if *x < 0 && whole != 0 { "-" } else { "" };
    let all = format!(
        "{:0>1$}",
        whole.to_string_radix(radix as i32),
        digits as usize + 1
    );
    let (before, after) = all.split_at(all.len() - digits as usize);
    format!("{sign}{before}.{after}")
}

#[test]
fn fixed_digits_are_truncated_or_rounded() {
    for_all(
        300,
        (irrationals(200), 2..=16_u32, 1..1200_u64),
        |((value, x), radix, digits)| {
            assert_eq!(
                answer(&value, "", radix, digits),
                truncated(&x, radix, digits),
                "{value}"
            );
            let nearest = rounded(&x.to_rational().unwrap(), radix, digits);
            assert_eq!(answer(&value, "round", radix, digits), nearest, "{value}");
        },
    );
}

#[test]
fn an_exact_tie_goes_to_even() {
    for_all(
        600,
        (-2000..2000_i32, 0..5_u32, 2..=16_u32, 1..4_u64),
        |(u, power, radix, digits)| {
            let v = 2 * radix.pow(power);
            let found = answer(&format!("{u}/{v}"), "round", radix, digits);
            assert_eq!(
                found,
                rounded(&(u, v).into(), radix, digits),
                "{u}/{v} in {radix}"
            );
        },
    );
}

#[test]
fn a_fraction_on_a_far_digit_boundary_is_decided_in_any_radix() {
    for (radix, digits) in [(2, 200), (2, 66_000), (3, 500), (10, 19_000)] {
        let (value, zeros) = (
            format!("1/{radix}^{digits}"),
            "0".repeat(digits as usize - 1),
        );
        let job = compute(&task_for(&value, "", radix, digits), 1).0;
        assert_eq!(text(&job.digits), format!("0.{zeros}1"));
        let top = char::from_digit(radix - 1, radix).unwrap().to_string();
        assert_eq!(
            answer(&format!("1-{value}"), "", radix, 5),
            format!("0.{}", top.repeat(5))
        );
    }
}

/// The sign, the significant digits and the exponent of the first of them.
fn significand(text: &str, radix: u32) -> (bool, String, i32) {
    let (number, exponent) = text
        .split_once(if radix == 10 { 'e' } else { '@' })
        .unwrap_or((text, "0"));
    let size = number.trim_start_matches('-');
    let (all, point) = (size.replace('.', ""), size.find('.').unwrap_or(size.len()));
    let digits = all.trim_start_matches('0');
    let before_point = point as i32 - (all.len() - digits.len()) as i32;
    (
        size != number,
        digits.into(),
        exponent.parse::<i32>().unwrap() + before_point - 1,
    )
}

#[test]
fn significant_digits_are_those_of_mpfr() {
    for most_twos in [30, 300, 1_000_000_000] {
        for_all(
            120,
            (irrationals(most_twos), 2..=16_u32, 1..80_u64),
            |((value, x), radix, digits)| {
                for (words, round) in [
                    ("significant", Round::Zero),
                    ("significant round", Round::Nearest),
                ] {
                    let (sign, expected, exponent) =
                        x.to_sign_string_exp_round(radix as i32, Some(digits as usize), round);
                    let found = answer(&value, words, radix, digits);
                    assert_eq!(
                        significand(&found, radix),
                        (sign, expected, exponent.unwrap() - 1),
                        "{value}: {found}"
                    );
                }
            },
        );
    }
}

#[test]
fn edges_are_decided_where_the_form_allows_it() {
    const ONE: &str = "(sin(1)^2+cos(1)^2)";
    for (value, words, digits, expected) in [
        ("exp(-10000)", "significant", 5, "1.1354e-4343"),
        ("exp(-10000)", "significant round", 5, "1.1355e-4343"),
        ("exp(1e6)", "significant", 5, "3.0332e+434294"),
        ("12345.678", "significant", 5, "12345"),
        ("123456.7", "significant", 5, "1.2345e+5"),
        ("-0.00012345", "significant", 3, "-0.000123"),
        ("0.000012345", "significant", 1, "1e-5"),
        ("0", "significant", 3, "0.00"),
        ("1000", "significant", 5, "1000.0"),
        ("1e100", "significant", 2, "1.0e+100"),
        ("1-1e-900", "significant", 3, "0.999"),
        ("1-exp(-1000)", "significant", 3, "0.999"),
        ("tanh(1e15)", "significant", 3, "0.999"),
        ("1-cos(1e-200)", "significant", 3, "4.99e-401"),
        ("9.995", "significant round", 3, "10.0"),
        ("9.985", "significant round", 3, "9.98"),
        (&format!("1000*{ONE}"), "significant round", 5, "1000.0"),
        (&format!("{ONE}-1"), "round", 3, "0.000"),
        ("-1e-9", "round", 3, "0.000"),
        ("-1e-9", "", 3, "-0.000"),
        ("0.135*tanh(1e15)", "round", 2, "0.13"),
        ("pi", "b-file", 3, "1 3\n2 1\n3 4"),
        ("exp(pi)", "b-file", 2, "2 2\n3 3"),
        ("euler-gamma", "b-file", 2, "0 5\n1 7"),
        (
            "-0.0123",
            "b-file",
            2,
            "# The value is negative.\n-1 1\n0 2",
        ),
        ("pi", "b-file-cf", 3, "0 3\n1 7\n2 15"),
        ("pi", "continued-fraction", 5, "[3;7,15,1,292]"),
        ("-pi", "continued-fraction", 4, "[-4;1,6,15]"),
        ("415/93", "continued-fraction", 50, "[4;2,6,7]"),
        ("3", "continued-fraction", 5, "[3]"),
        ("pi", "f32", 0, "0x1.921fb6p+1"),
        ("pi", "f64", 0, "0x1.921fb54442d18p+1"),
        ("pi", "f128", 0, "0x1.921fb54442d18469898cc51701b8p+1"),
        (
            "pi",
            "double-double",
            0,
            "0x1.921fb54442d18p+1 0x1.1a62633145c07p-53",
        ),
        ("1+2^-53", "f64", 0, "0x1.0000000000000p+0"),
        ("1+3*2^-53", "f64", 0, "0x1.0000000000002p+0"),
        ("2^-1075", "f64", 0, "0x0.0p+0"),
        ("-3*2^-1075", "f64", 0, "-0x0.0000000000002p-1022"),
        ("2^1024-2^970", "f64", 0, "inf"),
        ("2^1024-2^970-1", "f64", 0, "0x1.fffffffffffffp+1023"),
        ("-exp(1e6)", "f128", 0, "-inf"),
        ("-exp(-1e9)", "f32", 0, "-0x0.0p+0"),
        (ONE, "double-double", 0, "0x1.0000000000000p+0 0x0.0p+0"),
    ] {
        assert_eq!(
            answer(value, words, 10, digits),
            expected,
            "{value}, {words}"
        );
    }
    for (value, words) in [
        (ONE, ""),
        (ONE, "significant"),
        (ONE, "continued-fraction"),
        (&format!("{ONE}/2000"), "round"),
        (&format!("{ONE}-1"), "significant round"),
        // Its sign is known, but not one digit.
        ("1-tanh(1e15)", "significant round"),
        (&format!("{ONE}+2^-24"), "f32"),
    ] {
        let found = ask(value, style(words, 10, 3));
        assert!(
            matches!(found, Err(Unanswered::Failed(Failure::Undecided(_)))),
            "{value}, {words}: {found:?}"
        );
    }
}

fn hex_float(text: &str) -> Float {
    let Some((digits, exponent)) = text.split_once('p') else {
        return Float::with_val(200, Float::parse(text).unwrap());
    };
    let digits = Float::parse_radix(digits.replace("0x", ""), 16).unwrap();
    Float::with_val(200, digits) << exponent.parse::<i32>().unwrap()
}

#[test]
fn floats_are_those_of_mpfr() {
    for most_twos in [160, 1100] {
        for_all(200, irrationals(most_twos), |(value, x)| {
            let float = |format| hex_float(&answer(&value, format, 10, 0));
            assert_eq!(float("f32"), x.to_f32(), "{value}");
            assert_eq!(float("f64"), x.to_f64(), "{value}");
            assert_eq!(float("f128"), Float::with_val(113, &x), "{value}");
            let pair = answer(&value, "double-double", 10, 0);
            let (high, low) = pair.split_once(' ').unwrap();
            assert_eq!(hex_float(high), x.to_f64(), "{value}");
            if x.to_f64().is_finite() {
                assert_eq!(hex_float(low), (x.clone() - x.to_f64()).to_f64(), "{value}");
            }
        });
    }
}

fn by_euclid(x: Rational, count: usize) -> String {
    let (mut above, mut below) = x.into_numer_denom();
    let mut terms = Vec::new();
    while terms.len() < count && below != 0 {
        let (term, rest) = above.div_rem_floor(below.clone());
        (above, below) = (below, rest);
        terms.push(term.to_string());
    }
    format!("[{}]", terms.join(",").replacen(',', ";", 1))
}

#[test]
fn continued_fractions_are_those_of_euclid() {
    for_all(
        100,
        (irrationals(300), 1..1200_usize),
        |((value, x), count)| {
            let found = answer(&value, "continued-fraction", 10, count as u64);
            assert_eq!(found, by_euclid(x.to_rational().unwrap(), count), "{value}");
        },
    );
    let long = Rational::from((Integer::from(3).pow(9000), Integer::from(7).pow(5000)));
    let pi = Float::with_val(BITS, Constant::Pi).to_rational().unwrap();
    let tiny = Float::with_val(BITS, -3000).exp().to_rational().unwrap();
    for (value, x, count) in [
        ("3^9000/7^5000", long, 100_000),
        ("pi", pi, 10_000),
        ("exp(-3000)", tiny, 50),
    ] {
        assert_eq!(
            answer(value, "continued-fraction", 10, count as u64),
            by_euclid(x, count)
        );
    }
}

/// Euler found these terms. They grow, so they need more bits than most numbers' terms do.
#[test]
fn the_continued_fraction_of_e_has_its_pattern_to_any_length() {
    let term = |i: u64| {
        if i % 3 == 2 {
            (2 * (i + 1) / 3).to_string()
        } else {
            "1".into()
        }
    };
    let expected = format!("[2;{}]", Vec::from_iter((1..100_000).map(term)).join(","));
    assert_eq!(answer("e", "continued-fraction", 10, 100_000), expected);
}

#[test]
fn an_identity_holds_or_has_a_difference() {
    for (identity, digits, difference) in [
        ("zeta(2) = pi^2/6", 1000, None),
        ("pi = 4*arctan(1)", 50, None),
        ("e == sum(k=0,inf,1/k!)", 50, None),
        ("a = 2; b = a+1; sqrt(a)*sqrt(b) = sqrt(6);", 50, None),
        ("pi = 22/7", 2, None),
        ("pi = 22/7", 3, Some("-0.001264489267")),
        ("exp(pi*sqrt(163)) = 640320^3+744", 12, None),
        (
            "exp(pi*sqrt(163)) = 640320^3+744",
            13,
            Some("-7.499274028e-13"),
        ),
        ("1e-50 = 0", 50, Some("1.000000000e-50")),
        ("1e-50 = 1e-900", 50, None),
        ("sin(1)^2+cos(1)^2 = 2", 50, Some("-1.000000000")),
        (
            "sin(1)^2+cos(1)^2 = -0.0000000005",
            50,
            Some("1.0000000005"),
        ),
    ] {
        let size = difference.map_or(format!("less than 10^-{digits}"), Into::into);
        let expected = Answer {
            text: format!("the sides differ by {size}"),
            holds: Some(difference.is_none()),
        };
        assert_eq!(
            ask(identity, style("", 10, digits)).unwrap(),
            expected,
            "{identity}"
        );
    }
}

#[test]
fn what_is_no_question_is_refused() {
    use RefusalReason::*;
    for (value, reason) in [
        (" ", ValueRequired),
        ("1=1=1", InvalidSyntax),
        ("pi=", InvalidSyntax),
        ("x=2", UnknownValue),
        ("1=log(0)", OutsideDomain),
    ] {
        let found = ask(value, style("", 10, 5));
        assert!(
            matches!(&found, Err(Unanswered::Refused(it)) if it.reason == reason),
            "{value}: {found:?}"
        );
    }
    for (format, radix, round, significant, cause) in [
        (
            "f16",
            10,
            false,
            false,
            "the formats are: digits, continued-fraction",
        ),
        ("b-file", 10, true, false, "takes no rounding"),
        ("continued-fraction", 16, false, false, "takes no radix"),
        ("F64", 10, true, true, "takes no significant digits"),
    ] {
        let refusal = Style::new(&StyleRequest {
            digits: 5,
            radix,
            round,
            significant,
            format,
        })
        .unwrap_err();
        assert!(
            refusal.reason == InvalidFormat && refusal.message.contains(cause),
            "{refusal:?}"
        );
    }
}
