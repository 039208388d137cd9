use super::*;
use crate::RefusalReason::*;
use crate::algorithm_table::Algorithm;
use crate::function_table::FUNCTIONS;
use crate::request::catalogue::samples;
use crate::{Budget, catalogue, quote};

fn refusal(request: Request<'_>) -> crate::Refusal {
    Task::new(&request).unwrap_err()
}

#[test]
fn names_ignore_case_spaces_and_the_kind_of_dash() {
    for name in [
        " Gauss–Legendre ",
        "gauss_legendre",
        "GAUSS LEGENDRE",
        "gauss -- legendre",
        "Brent—Salamin",
    ] {
        assert_eq!(task(name, 0, 1).algorithm(), "gauss-legendre");
    }
    assert_eq!(crate::Value::parse(" π ").unwrap().to_string(), "pi");
}

#[test]
fn no_name_or_alias_stands_twice_in_a_table() {
    // A function's name may stand once for each number of arguments.
    let algorithms = Algorithm::ALL
        .iter()
        .flat_map(|it| it.row().names)
        .map(|&name| (name, 0));
    let functions = FUNCTIONS
        .iter()
        .flat_map(|it| it.spellings().map(|name| (name, it.arity())));
    for mut names in [Vec::from_iter(algorithms), Vec::from_iter(functions)] {
        names.sort_unstable();
        assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
    }
}

#[test]
fn refusals_name_the_cause() {
    let unknown = refusal(Request {
        algorithm: "chudnovski",
        digits: 1,
        ..Request::default()
    });
    assert!(
        unknown.message.contains("\"chudnovski\"") && unknown.message.contains("\"chudnovsky\"")
    );
    assert_eq!(refusal(Request::default()).reason, ZeroDigits);
    let too_many = refusal(Request {
        digits: u64::MAX,
        ..Request::default()
    });
    assert!(too_many.reason == TooManyDigits && too_many.message.contains("12000000000"));
    assert_eq!(
        refusal(Request {
            radix: 17,
            digits: 1,
            ..Request::default()
        })
        .reason,
        InvalidRadix
    );
    assert_eq!(
        refusal(Request {
            verify_with: "chudnovsky",
            digits: 1,
            ..Request::default()
        })
        .reason,
        SameAlgorithm
    );
}

#[test]
fn an_unknown_algorithm_is_answered_only_with_those_of_the_value() {
    let message = |value, algorithm, verify_with| {
        let request = Request {
            value,
            algorithm,
            verify_with,
            radix: 10,
            digits: 1,
        };
        refusal(request).message
    };
    assert!(message("sqrt(2)", "wallis", "").ends_with("there are: newton, heron"));
    assert!(message("sqrt(2)", "", "chudnovski").ends_with("there are: newton, heron"));
    let for_pi = message("pi", "wallis", "");
    assert!(for_pi.contains("machin") && !for_pi.contains("newton") && !for_pi.contains("bbp"));
    assert!(message("pi", "", "wallis").ends_with("archimedes, bbp"));
}

#[test]
fn only_an_unproven_series_requires_a_verifier() {
    let required = |value, algorithm, verify_with| {
        let request = Request {
            value,
            algorithm,
            verify_with,
            radix: 10,
            digits: 1,
        };
        Task::new(&request).unwrap().required_verifier()
    };
    assert_eq!(required("catalan", "Zuniga", ""), Some("pilehrood"));
    assert_eq!(required("1*(lemniscate)", "zuniga", ""), Some("gauss"));
    assert_eq!(required("catalan", "zuniga", "pilehrood"), None);
    assert_eq!(required("catalan", "", "zuniga"), None);
    assert!(samples().all(|(_, value)| task_for(value, "", 10, 1).required_verifier().is_none()));
}

#[test]
fn a_request_is_trivial_only_if_it_has_plain_names() {
    let is_trivial = |value, algorithm| {
        let request = Request {
            value,
            algorithm,
            ..Request::default()
        };
        request.is_trivial()
    };
    assert!(is_trivial("", "") && is_trivial(" Euler gamma ", "sweeney") && is_trivial("π", "agm"));
    assert!(!is_trivial("e-e", "") && !is_trivial("e pi", "") && !is_trivial("", "salamin(1/e)"));
}

#[test]
fn quoted_input_is_short_and_on_one_line() {
    assert_eq!(quote("a\n\"b\""), r#""a\n\"b\"""#);
    assert_eq!(quote(&"é".repeat(60)), format!("\"{}\"…", "é".repeat(50)));
}

const BUDGET: Budget = Budget::in_memory(1 << 30, 2);

#[test]
fn the_listed_limit_is_the_one_that_admission_applies() {
    for info in catalogue(BUDGET) {
        assert!(!info.values.is_empty(), "{}", info.name);
        let name = match info.name {
            "machin-like" => info.example,
            name => name,
        };
        for support in info.values {
            let (_, sample) = samples()
                .find(|(usage, _)| *usage == support.value)
                .unwrap();
            let admit = |digits| task_for(sample, name, 10, digits).admit(BUDGET);
            assert_eq!(admit(support.max_digits), Ok(()));
            let message = admit(support.max_digits + 1).unwrap_err().message;
            assert!(message.contains(&support.max_digits.to_string()));
            assert_eq!(message.contains("is faster"), !support.is_default);
        }
    }
}

#[test]
fn each_value_has_its_default() {
    let all = catalogue(BUDGET);
    let default = |usage| {
        let is_default =
            |support: &crate::ValueSupport| support.is_default && support.value == usage;
        let mut defaults = all.iter().filter(|info| info.values.iter().any(is_default));
        (defaults.next().unwrap().name, defaults.count())
    };
    assert!(samples().all(|(usage, _)| default(usage).1 == 0));
    for (usage, algorithm) in [
        ("pi", "chudnovsky"),
        ("sqrt(x)", "newton"),
        ("log(x)", "zuniga"),
        ("arcosh(x)", "agm-log"),
        ("arctan(x)", "bit-burst"),
        ("arccos(x)", "bit-burst"),
        ("agm(a,b)", "gauss"),
        ("elliptic-k(k)", "gauss"),
        ("elliptic-e(k)", "gauss"),
        ("gauss-mean(MM',a,b)", "gauss"),
        ("archimedes-mean(MM',a,b)", "closed-form"),
    ] {
        assert_eq!(default(usage).0, algorithm);
    }
    assert_eq!(algorithms_of("log(1234567)"), ["agm-log", "archimedes"]);
    assert_eq!(algorithms_of("archimedes-mean(ah,1,2)"), ["archimedes"]);
}

#[test]
fn a_slow_job_is_refused_with_its_limit_and_a_faster_algorithm() {
    for (value, slow, fast) in [
        ("pi", "gregory-leibniz", "chudnovsky"),
        ("pi", "archimedes", "chudnovsky"),
        ("log(2)", "archimedes", "zuniga"),
    ] {
        let refusal = task_for(value, slow, 10, 10_000_000).admit(BUDGET);
        let message = refusal.unwrap_err().message;
        assert!(
            message.contains("15 minutes") && message.contains(fast),
            "{message}"
        );
    }
    assert!((9..=10).contains(&task("gregory-leibniz", 10, 1).max_digits(BUDGET)));
}

#[test]
fn a_limit_follows_the_arguments() {
    let most = |value, algorithm| task_for(value, algorithm, 10, 1).max_digits(BUDGET);
    let long = format!("arctan(0.4{})", "1".repeat(48));
    assert!(2 * most(&long, "gregory") < most("arctan(1/3)", "gregory"));
    // An exact result takes no steps.
    assert!(most("log(1)", "archimedes") > 100 * most("log(2)", "archimedes"));
}

#[test]
fn an_algorithm_that_cannot_compute_the_value_is_refused_with_those_that_can() {
    for (value, algorithm, verify_with, able) in [
        ("sqrt(2)", "chudnovsky", "", "newton, heron"),
        ("sqrt(4)", "salamin", "", "newton, heron"),
        ("agm(1,2)", "agm", "", "gauss"),
        ("pi", "heron", "", "chudnovsky"),
        ("log(2)", "", "bbp", "agm-log, archimedes"),
        ("log(2)", "", "machin", "agm-log, archimedes"),
    ] {
        let refusal = refusal(Request {
            value,
            algorithm,
            verify_with,
            radix: 10,
            digits: 1,
        });
        assert_eq!(refusal.reason, UnsupportedValue);
        assert!(refusal.message.contains(able), "{refusal}");
    }
}
