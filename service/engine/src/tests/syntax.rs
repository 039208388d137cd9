//! Values and algorithms as people type them.

use rug::Rational;

use super::*;
use crate::RefusalReason::*;
use crate::{Budget, Refusal, RefusalReason, Value, canonical_algorithm};

fn canonical(value: &str) -> Result<String, Refusal> {
    Value::parse(value).map(|value| value.to_string())
}

/// Apart from a list of names.
fn is_brief(refusal: &Refusal) -> bool {
    refusal.message.split("there are: ").next().unwrap().len() < 250
}

fn assert_refused(outcome: Result<String, Refusal>, reason: RefusalReason, words: &str) {
    let refusal = outcome.unwrap_err();
    assert_eq!(refusal.reason, reason, "{refusal}");
    assert!(
        refusal.message.contains(words) && is_brief(&refusal),
        "{refusal}"
    );
}

#[test]
fn spellings_of_one_value_are_one_value() {
    let long_half = format!("sqrt(0.5{})", "0".repeat(900));
    for (typed, expected) in [
        ("", "pi"),
        ("PI()", "pi"),
        ("sqrt(0.5)", "sqrt(1/2)"),
        ("SQRT( 2/4 )", "sqrt(1/2)"),
        (" sqrt (+.5) ", "sqrt(1/2)"),
        ("sqrt(-1.5 / -3.)", "sqrt(1/2)"),
        ("sqrt(50E-2)", "sqrt(1/2)"),
        (&long_half, "sqrt(1/2)"),
        ("sqrt(-0e999999999)", "sqrt(0)"),
        ("ln(1e+3)", "log(1000)"),
        ("arctan(−22/7)", "arctan(-22/7)"),
        ("Elliptic-K(0.25)", "elliptic-k(1/4)"),
        ("agm(2, 1.0)", "agm(2,1)"),
        ("Gauss Mean(AH, 1, 4)", "gauss-mean(ah,1,4)"),
        ("elliptic k(1/2)", "elliptic-k(1/2)"),
        ("elliptic−k(1/2)", "elliptic-k(1/2)"),
        ("sqrt(2.)", "sqrt(2)"),
        ("sqrt(1e2000/5e1999)", "sqrt(2)"),
        ("-2^2", "-4"),
        ("2**3^2", "512"),
        ("2e3", "2000"),
        ("2e", "2*e"),
        ("2e - 3", "2*e-3"),
        ("2πe", "2*pi*e"),
        ("((pi)) · (2)", "2*pi"),
        ("0.5 Pi", "pi/2"),
        ("1 ÷ (2pi)", "1/(2*pi)"),
        ("1+(e+(pi−3))", "-2+e+pi"),
        ("-(e*pi)", "-e*pi"),
        ("e-(pi-1)", "e-(pi-1)"),
        ("e/(1/pi)/2", "e/2/(1/pi)"),
        ("2√3", "2*sqrt(3)"),
        ("2^-e", "2^(-e)"),
        ("10^100", "10^100"),
        ("-25e-100", "-1/4e98"),
        ("Euler", "euler-gamma"),
        ("γ + Γ(1/3)", "euler-gamma+gamma(1/3)"),
        ("golden ratio - apery", "phi-zeta(3)"),
        ("acosh(2)", "arcosh(2)"),
    ] {
        assert_eq!(canonical(typed).unwrap(), expected);
    }
    for (typed, expected) in [
        ("salamin", "salamin(3/5)"),
        ("Salamin(0.60)", "salamin(3/5)"),
        ("borwein product", "borwein-product"),
        ("borwein-product( 4/2 )", "borwein-product(2)"),
        (
            "machin_like(12:18, 8 : 57, −5:239)",
            "machin-like(12:18,8:57,-5:239)",
        ),
        ("salamin( 1 / √2 )", "salamin(1/sqrt(2))"),
        ("AGM", "gauss-legendre"),
        ("agm log", "agm-log"),
    ] {
        assert_eq!(canonical_algorithm(typed).unwrap(), expected);
    }
}

#[test]
fn a_bad_value_is_refused_with_its_cause() {
    for (typed, reason, words) in [
        ("sqrt(-1e-49)", OutsideDomain, "x >= 0"),
        ("log(0)", OutsideDomain, "x > 0"),
        (
            &format!("arccos(-{ABOVE_ONE})"),
            OutsideDomain,
            "-1 <= x <= 1",
        ),
        (&format!("arcosh({BELOW_ONE})"), OutsideDomain, "x >= 1"),
        ("elliptic-k(-1)", OutsideDomain, "-1 < k < 1"),
        ("elliptic-e(1.1)", OutsideDomain, "-1 <= k <= 1"),
        ("agm(1,0)", OutsideDomain, "b > 0"),
        ("gauss-mean(ag,-1,1)", OutsideDomain, "a > 0"),
        ("archimedes-mean(aa,1,2)", OutsideDomain, "ag, ah"),
        ("sqrt", WrongArgumentCount, "1 argument, not 0"),
        ("sqrt(1,000)", WrongArgumentCount, "1 argument, not 2"),
        ("gauss-mean(1,2)", WrongArgumentCount, "3 arguments, not 2"),
        ("pi(1)", WrongArgumentCount, "no arguments"),
        ("sqrt(1/0)", DivisionByZero, "\"1/0\" divides by zero"),
        ("sqrt(1e999999999)", NumberTooLong, "1000 digits"),
        (
            "sqrt(1e-99999999999999999999999)",
            NumberTooLong,
            "1000 digits",
        ),
        ("sqrt(2e1000)", NumberTooLong, "1000 digits"),
        ("sqrt(1e-1001)", NumberTooLong, "1000 digits"),
        (&format!("sqrt({})", "7".repeat(9995)), TextTooLong, "10000"),
        ("(1e999+1)*pi+(1e999+1)*e+1e999+1", TextTooLong, "2500"),
        (
            "sqrt(2",
            InvalidSyntax,
            "closing bracket, but found the end at character 7",
        ),
        (
            "sqrt(2)+*1",
            InvalidSyntax,
            "found \"*\" at character 9, after \"sqrt(2)+\"",
        ),
        ("√(2))", InvalidSyntax, "at character 5"),
        ("1/2pi", InvalidSyntax, "write \"(1/2)*pi\" or \"1/(2*pi)\""),
        (
            "1+e^2(pi)",
            InvalidSyntax,
            "write \"(e^2)*(pi)\" or \"e^(2*(pi))\"",
        ),
        ("sqrrt(2)", UnknownValue, "the nearest is \"sqrt\""),
        (
            "2*catalon",
            UnknownValue,
            "\"catalon\"; the nearest is \"catalan\"",
        ),
        ("feigenbaum", UnknownValue, "there are: pi, tau, e,"),
        ("sqrt(x,y)", UnknownValue, "\"x\""),
    ] {
        assert_refused(canonical(typed), reason, words);
    }
    for (reason, numbers) in [
        (
            InvalidSyntax,
            &[".", "-", "1_0", "1 0", "1.2.3", "٢", "1/"][..],
        ),
        (UnknownValue, &["e1", "0x10", "nan"]),
    ] {
        for number in numbers {
            assert_refused(canonical(&format!("arctan({number})")), reason, "\"");
            let as_argument = canonical_algorithm(&format!("borwein-product({number})"));
            assert_refused(as_argument, reason, "");
        }
    }
}

#[test]
fn a_bad_algorithm_is_refused_with_its_cause() {
    let seventeen = format!("machin-like({}1:2)", "1:2,".repeat(16));
    for (typed, reason, words) in [
        ("salamin(1)", OutsideDomain, "0 < k < 1"),
        ("salamin(0)", OutsideDomain, "0 < k < 1"),
        ("salamin(1/2,1/3)", WrongArgumentCount, "at most 1"),
        ("borwein-product(5)", UnsupportedValue, "1, 2, 3 or 4"),
        ("borwein-product(1.5)", UnsupportedValue, "1, 2, 3 or 4"),
        ("borwein-product(e)", InvalidNumber, "is not a number"),
        ("chudnovsky(1)", WrongArgumentCount, "no arguments"),
        ("machin-like", WrongArgumentCount, "1 to 16"),
        (&seventeen, WrongArgumentCount, "not 17"),
        ("machin-like(4)", InvalidSyntax, "c:x"),
        ("machin-like(1:1)", UnsupportedValue, "x >= 2"),
        ("machin-like(1:5/2)", FalseFormula, "is false"),
        ("machin-like(0:2)", UnsupportedValue, "1000000000000"),
        ("machin-like(-1e13:2)", UnsupportedValue, "1000000000000"),
        ("machin-like(4:5,-1:238)", FalseFormula, "not pi/4"),
        // 9π/4, 5π/4 and −7π/4 have the tangent of π/4.
        ("machin-like(9:2,9:3)", FalseFormula, "not pi/4"),
        ("machin-like(5:2,5:3)", FalseFormula, "not pi/4"),
        ("machin-like(-7:2,-7:3)", FalseFormula, "not pi/4"),
        // It is off by 10^-94.
        (
            &format!(
                "machin-like(1:2,1:3,10000:1e49,-10000:1{}1)",
                "0".repeat(48)
            ),
            FalseFormula,
            "not pi/4",
        ),
    ] {
        assert_refused(canonical_algorithm(typed), reason, words);
    }
}

#[test]
fn published_machin_like_formulas_give_pi() {
    for formula in [
        "2:2,-1:7",
        "2:3,1:7",
        "44:57,7:239,-12:682,24:12943",
        "12:49,32:57,-5:239,12:110443",
        "183:239,32:1023,-68:5832,12:110443,-12:4841182,-100:6826318",
    ] {
        let task = task(&format!("machin-like({formula})"), 10, 20_000);
        assert!(
            text(&compute(&task, 2).0.digits) == mpfr_pi(10, 20_000),
            "{formula}"
        );
    }
}

/// arctan(1/x) = arctan(1/(x + 1)) + arctan(1/(x² + x + 1)).
#[test]
fn true_formulas_of_any_size_pass_and_their_neighbours_do_not() {
    let split = (1..=10_000i32, "[2-9][0-9]{0,24}");
    for_all(50, prop::collection::vec(split, 1..=4), |splits| {
        let formula = |slip: u32| {
            let terms = splits.iter().map(|(c, x)| {
                let x: Integer = x.parse().unwrap();
                let (next, last) = (x.clone() + 1u32, x.clone().square() + &x + 1u32 + slip);
                format!(",{c}:{x},-{c}:{next},-{c}:{last}")
            });
            canonical_algorithm(&format!(
                "machin-like(4:5,-1:239{})",
                terms.collect::<String>()
            ))
        };
        assert!(formula(0).is_ok());
        assert_refused(formula(1), FalseFormula, "false");
    });
}

#[test]
fn a_number_is_read_as_what_it_says() {
    let parts = (
        "[-+]?",
        "[0-9]{1,12}",
        "[0-9]{0,12}",
        -12..12i32,
        1..1_000_000u32,
    );
    for_all(500, parts, |(sign, before, after, exponent, below)| {
        let above: Rational = format!("{sign}{before}{after}").parse().unwrap();
        let expected = above * Rational::from(10).pow(exponent - after.len() as i32) / below;
        let typed = format!("arctan({sign}{before}.{after}e{exponent}/{below})");
        assert_eq!(canonical(&typed).unwrap(), format!("arctan({expected})"));
    });
}

#[test]
fn any_text_is_refused_briefly_or_has_a_stable_spelling() {
    let names = "(sqrt|ln|arctan|arccos|arcosh|agm|elliptic-[ke]|(gauss|archimedes)-mean|salamin|machin-like)";
    let number = "(-?[0-9]{1,3}([./:e]-?[0-9]{1,2})?|[agh]{2})";
    let near = format!(r"{names}\({number}(,{number}){{0,2}}\)");
    let near = prop::string::string_regex(&near).unwrap();
    let text =
        prop_oneof![4 => near, 1 => "([(),:/. 0-9−*^√-]|e|pi|sin|log){0,20}", 1 => ".{0,400}"];
    let budget = Budget::in_memory(1 << 30, 2);
    for_all(3000, text, |text| {
        for canonical in [canonical, canonical_algorithm] {
            match canonical(&text) {
                Ok(spelling) => assert_eq!(canonical(&spelling).unwrap(), spelling),
                Err(refusal) => assert!(is_brief(&refusal), "{refusal}"),
            }
        }
        match Task::new(&Request {
            value: &text,
            digits: 1000,
            ..Request::default()
        }) {
            Ok(task) => assert_eq!(task.admit(budget), Ok(())),
            Err(refusal) => assert!(
                canonical(&text).is_err() || text.contains(['e', 'p', 's', 'l', '√', '^']),
                "{refusal}"
            ),
        }
    });
}

#[test]
fn a_hint_names_only_what_is_near_and_otherwise_every_choice() {
    let algorithm = |name| canonical_algorithm(name).unwrap_err().message;
    let value = |name| canonical(name).unwrap_err().message;
    assert!(algorithm("leibniz").ends_with("the nearest is \"gregory-leibniz\""));
    assert!(algorithm("chudnovski").ends_with("the nearest is \"chudnovsky\""));
    assert_eq!(canonical("acos(1/3)").unwrap(), "arccos(1/3)");
    let long = "x".repeat(200);
    for name in ["acos", "spigot", &long] {
        let message = algorithm(name);
        assert!(message.contains("; there are: chudnovsky, ") && message.ends_with(", bbp"));
    }
    for name in ["leibniz", "sinc", &long] {
        let message = value(name);
        assert!(message.contains("; there are: pi, ") && message.ends_with(", apery"));
    }
}

#[test]
fn a_refusal_carries_the_limit_that_it_names() {
    let deep = format!("{}1{}", "sin(".repeat(100), ")".repeat(100));
    let budget = Budget::in_memory(1 << 26, 1);
    for (value, algorithm, radix, digits) in [
        ("pi", "", 17, 1),
        ("pi", "", 10, u64::MAX),
        ("pi", "", 10, 1 << 30),
        ("pi", "machin-like(1:1e60)", 10, 1),
        ("1e99999", "", 10, 1),
        (&deep, "", 10, 1),
    ] {
        let request = Request {
            value,
            algorithm,
            radix,
            digits,
            ..Request::default()
        };
        let refusal = Task::new(&request)
            .and_then(|task| task.admit(budget))
            .unwrap_err();
        let limit = refusal.limit.unwrap_or_else(|| panic!("{refusal}"));
        assert!(refusal.message.contains(&format!(" {limit}")), "{refusal}");
    }
}
