use super::*;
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
fn refusals_name_the_cause() {
    let unknown = refusal(Request {
        algorithm: "chudnovski",
        digits: 1,
        ..Request::default()
    });
    assert!(
        unknown.message.contains("\"chudnovski\"") && unknown.message.contains("\"chudnovsky\"")
    );
    assert_eq!(refusal(Request::default()).reason, "ZERO_DIGITS");
    let too_many = refusal(Request {
        digits: u64::MAX,
        ..Request::default()
    });
    assert!(too_many.reason == "TOO_MANY_DIGITS" && too_many.message.contains("10000000000"));
    assert_eq!(
        refusal(Request {
            radix: 2,
            digits: 1,
            ..Request::default()
        })
        .reason,
        "INVALID_RADIX"
    );
    assert_eq!(
        refusal(Request {
            verify_with: "chudnovsky",
            digits: 1,
            ..Request::default()
        })
        .reason,
        "SAME_ALGORITHM"
    );
}

#[test]
fn quoted_input_is_short_and_on_one_line() {
    assert_eq!(quote("a\n\"b\""), r#""a\n\"b\"""#);
    assert_eq!(quote(&"é".repeat(60)), format!("\"{}\"…", "é".repeat(50)));
}

#[test]
fn the_listed_limit_is_the_one_that_admission_applies() {
    let budget = Budget {
        memory_bytes: 1 << 30,
        threads: 2,
    };
    for name in CORE_ALGORITHMS {
        let most = catalogue(budget)
            .iter()
            .find(|algorithm| algorithm.name == name)
            .unwrap()
            .values[0]
            .max_digits;
        assert!(task(name, 10, most).admit(budget).is_ok());
        assert!(
            task(name, 10, most + 1)
                .admit(budget)
                .unwrap_err()
                .message
                .contains(&most.to_string())
        );
    }
}
