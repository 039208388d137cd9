//! The limits that `docs/limits.md` states, each from both sides.

use std::time::Duration;

use super::*;
use crate::RefusalReason::{self, *};
use crate::{Budget, canonical_algorithm};

fn refusal(value: &str, algorithm: &str, digits: u64) -> Option<RefusalReason> {
    let request = Request {
        value,
        algorithm,
        digits,
        ..Request::default()
    };
    Task::new(&request).err().map(|refusal| refusal.reason)
}

#[test]
fn a_value_is_accepted_at_each_limit_and_refused_past_it() {
    let sum = |terms: usize, last| "e+".repeat(terms) + last;
    let nested = |depth| format!("{}1{}", "sin(".repeat(depth), ")".repeat(depth));
    let sums = |depth| format!("{}k{}", "sum(k=1,2,".repeat(depth), ")".repeat(depth));
    for (at, past, reason) in [
        (
            &*format!("{:10000}", "pi"),
            &*format!("{:10001}", "pi"),
            TextTooLong,
        ),
        (&sum(1249, "pi"), &sum(1250, "e"), TextTooLong),
        (&nested(50), &nested(51), InvalidSyntax),
        ("1e1000", "1e1000+1", NumberTooLong),
        ("10^20000-1", "10^20001", ValueTooLarge),
        ("sin(10^19999)", "sin(10^20001)", ValueTooLarge),
        ("agm(1,10^19999)", "agm(1,10^20001)", ValueTooLarge),
        ("log(gamma(10^12))", "log(gamma(10^13))", ValueTooLarge),
        ("sum(k=1,10000,1/k)", "sum(k=1,10001,1/k)", ValueTooLarge),
        (
            "sum(k=1,inf,k^100/k!)",
            "sum(k=1,inf,k^100*(k+1/2)/k!)",
            ValueTooLarge,
        ),
        (&sums(6), &sums(7), ValueTooLarge),
        ("polylog(1000,-2)", "polylog(1001,-2)", UnsupportedValue),
        ("polygamma(1000,9)", "polygamma(1001,9)", UnsupportedValue),
    ] {
        assert_eq!(refusal(at, "", 1), None, "{at}");
        assert_eq!(refusal(past, "", 1), Some(reason), "{past}");
    }
}

#[test]
fn an_algorithm_is_accepted_at_each_limit_and_refused_past_it() {
    let modulus = |terms: usize, last| format!("salamin({}{last})", "e+".repeat(terms));
    let machin = |c: u64, x: &str, pairs: usize| {
        let cancelling = format!(",{c}:{x},-{c}:{x}").repeat(pairs);
        format!("machin-like(4:5,-1:239{cancelling})")
    };
    for (at, past, reason) in [
        (modulus(599, "pi"), modulus(600, "e"), TextTooLong),
        (machin(1, "2", 7), machin(1, "2", 8), WrongArgumentCount),
        (
            machin(1_000_000_000_000, "2", 1),
            machin(1_000_000_000_001, "2", 1),
            UnsupportedValue,
        ),
        (machin(1, LARGEST, 1), machin(1, "1e50", 1), NumberTooLong),
    ] {
        assert_eq!(canonical_algorithm(&at).as_ref(), Ok(&at));
        assert_eq!(canonical_algorithm(&past).unwrap_err().reason, reason);
    }
}

#[test]
fn with_enough_memory_only_a_slow_method_stops_short_of_twelve_billion_digits() {
    let budget = Budget::in_memory(1 << 42, 4);
    assert_eq!(refusal("pi", "", 12_000_000_001), Some(TooManyDigits));
    for algorithm in CORE_ALGORITHMS {
        assert_eq!(task(algorithm, 10, 12_000_000_000).admit(budget), Ok(()));
    }
    for (value, algorithm) in [
        ("pi", "archimedes"),
        ("pi", "gregory-leibniz"),
        ("pi", "machin-like(1:2,1:3,1:4,-1:5,-1:21,1:6,-1:7,-1:43)"),
        ("arctan(0.4142135623730949)", "gregory"),
        ("zeta(21)", "borwein-zeta"),
        ("gamma(1e-30)", "incomplete-gamma"),
    ] {
        let task = |digits| task_for(value, algorithm, 10, digits);
        let is_in_time = |digits| task(digits).estimate(4).time <= Duration::from_secs(15 * 60);
        let most = task(1).max_digits(budget);
        assert!(is_in_time(most) && !is_in_time(most + 1), "{algorithm}");
    }
}
