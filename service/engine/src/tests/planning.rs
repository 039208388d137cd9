//! The budget for the work on a request's text.

use std::process::Command;

use super::*;
use crate::RefusalReason::*;
use crate::attempt::Work;
use crate::{Budget, Refusal, Value, canonical_algorithm, canonical_value};

fn joined(count: u32, sign: &str, part: impl Fn(u32) -> String) -> String {
    Vec::from_iter((0..count).map(part)).join(sign)
}

/// Its exact form has twelve terms of twenty long roots, and each factor would take them all again.
fn roots(order: u32) -> String {
    let product = joined(20, "*", |i| format!("root(3^41000+{},{order})", 2 + i));
    format!("(1+{product})^11{}", "*e*pi".repeat(400))
}

fn plan(value: &str, algorithm: &str, verify_with: &str) -> Result<Task, Refusal> {
    Task::new(&Request {
        value,
        algorithm,
        verify_with,
        radix: 10,
        digits: 10,
    })
}

/// Texts near the longest, each heavy in another part of planning.
fn heavy_values() -> Vec<String> {
    let tiny = "1/(1-cos(10^-11000))";
    let primes = "(2*3*5*7*11*13*17*19*23*29*31*37*41*43*47*53*59*61*67*71*73*79*83*89*97)";
    vec![
        roots(97),
        roots(997),
        joined(190, "+", |i| format!("gamma({})", 16_000 - i)),
        joined(140, "+", |i| format!("gamma(-{}/3)", 20_000 + 3 * i)),
        joined(190, "+", |i| format!("gamma(1/{})", 7 + i)),
        joined(110, "+", |i| format!("gamma(1/(7^{}+1))", 23_000 - i)),
        joined(110, "+", |i| format!("gamma(1/(7^{}+1))", 300 - i)),
        joined(240, "+", |_| "zeta(200)".to_owned()),
        joined(98, "+", |i| format!("zeta({})", 199 - 2 * i)),
        joined(200, "+", |i| format!("arctan({i})")),
        joined(200, "+", |i| format!("arsinh(-{i})")),
        joined(280, "+", |i| format!("sin({i})")),
        joined(270, "+", |i| format!("log({})", 700 + i)),
        joined(200, "+", |i| format!("(2/3)^{}", 41_000 - i)),
        joined(80, "+", |i| format!("(3^41000+{i})/(7^23000+1)")),
        joined(40, "+", |i| format!("log({primes}^{})", 540 - i)),
        joined(100, "+", |i| format!("root(3^41000+{i},3)")),
        joined(100, "+", |i| format!("(e+pi^{i}+phi)^3")),
        joined(140, "+", |i| format!("sin(10^{})", 19_999 - i)),
        joined(60, "+", |i| {
            format!("archimedes-mean(ah,1,10^{})", 19_000 + i)
        }),
        joined(100, "+", |i| format!("agm(1,10^{})", 19_000 + i)),
        format!("log({tiny}){}", "*e".repeat(1200)),
        format!("log({tiny}){}", "+e".repeat(1200)),
        format!("log({tiny})+zeta(199)"),
        format!("log({tiny})+gamma(1/7)+euler-gamma+catalan+zeta(5)"),
        format!(
            "{}e{}{}",
            "sin(".repeat(48),
            "+e".repeat(1100),
            ")".repeat(48)
        ),
        format!(
            "{}{}e{}",
            "sin(".repeat(48),
            "1e999*e+".repeat(280),
            ")".repeat(48)
        ),
        format!("{}1{}", "tanh(".repeat(48), ")".repeat(48)),
        format!("{}1{}", "erf(".repeat(48), ")".repeat(48)),
        format!("{}1{}", "besselk(9,".repeat(48), ")".repeat(48)),
        format!("{}sin(k){}", "sum(k=1,9,".repeat(6), ")".repeat(6)),
        format!("{}1{}", "prod(k=1,9999,2+".repeat(6), ")".repeat(6)),
        joined(60, "+", |i| format!("sum(k=1,inf,1/(k^100+k+{i}))")),
        joined(50, "+", |i| format!("sum(k=1,inf,(k+1e99)^90/(k+{i})!^30)")),
        joined(60, "+", |i| {
            format!("solve(x=0,1,zeta(x+2)=1+x+1/{})", i + 2)
        }),
        joined(150, "+", |i| format!("floor(e^{})", 40_000 + i)),
        joined(150, "+", |i| format!("zeta(-{},e)", 499 - i)),
        joined(150, "+", |i| format!("si({}*e)", 8000 + i)),
        joined(90, "+", |i| format!("polylog({},1-1/e^99)", i + 2)),
        "sum(k=1,inf,(1+2^k+3^k+5^k)^100/k!)".to_owned(),
    ]
}

#[test]
fn a_heavy_value_is_planned_within_the_budget_or_refused_and_keeps_its_spelling() {
    for value in heavy_values() {
        let spelling = canonical_value(&value).unwrap();
        assert_eq!(canonical_value(&spelling).as_ref(), Ok(&spelling));
        match plan(&value, "", "") {
            Ok(task) => {
                let estimate = task.estimate(64);
                assert!(task.planning.nanos < 1_000_000_000 && task.planning.bytes < 25_000_000);
                assert!(estimate.time.as_nanos() >= u128::from(task.planning.nanos));
                assert!(estimate.memory_bytes >= task.planning.bytes);
            }
            Err(refusal) if refusal.reason == NoProof => {
                assert!(refusal.message.contains("budget for planning"), "{refusal}");
            }
            Err(refusal) => assert_eq!(refusal.reason, ValueTooLarge, "{refusal}"),
        }
    }
}

#[test]
fn what_is_past_the_budget_for_exact_forms_is_computed_as_balls() {
    let number = |x: u32| Float::with_val(80_000, x);
    let root = |i: u32| (number(3).pow(41_000u32) + (2 + i)).root(997);
    let product = (0..20u32).map(root).fold(number(1), |a, b| a * b);
    let factor = number(1).exp() * Float::with_val(80_000, Constant::Pi);
    let expected = (product + 1u32).pow(11u32) * factor.pow(400u32);
    // No method takes these arguments, so they must be seen without any fuel.
    let zeros = "+log(1)+arccos(1)+sin(0)+cbrt(0)+arctan(0)";
    let task = plan(&(roots(997) + zeros), "", "").unwrap();
    assert!(task.planning.nanos > Work::FORMS.nanos);
    assert!(text(&compute(&task, 1).0.digits) == truncated(&expected, 10, 10));
}

#[test]
fn long_exact_arithmetic_is_refused_with_its_cause() {
    let sum = joined(190, "+", |_| "gamma(16000)".to_owned());
    let modulus = format!("salamin(1/({}))", &sum[..13 * 90 - 1]);
    assert_eq!(canonical_algorithm(&modulus).as_ref(), Ok(&modulus));
    for refusal in [
        Value::parse(&sum).unwrap_err(),
        plan("", &modulus, "").unwrap_err(),
    ] {
        assert!(refusal.message.contains("budget for planning"), "{refusal}");
    }
    assert!(plan("gamma(16000)/gamma(8000)^2", "", "").is_ok());
}

#[test]
fn only_a_spelling_past_the_limit_is_refused_as_too_long() {
    for part in ["e+", "1e999*e+", "1e999^1e999+", "2^e*", "sin(1)-"] {
        let text = |bytes: usize| part.repeat((bytes - 1) / part.len()) + "e";
        assert_eq!(canonical_value(&text(2500)), Ok(text(2500)));
        let refusal = canonical_value(&text(10_000)).unwrap_err();
        assert_eq!((refusal.reason, refusal.limit), (TextTooLong, Some(2500)));
    }
}

#[test]
fn both_algorithms_share_one_budget() {
    let sum = joined(200, "+", |i| format!("sin({i})"));
    let value = format!("sqrt(9+{sum}+1/(1-cos(1e-99)))");
    assert!(plan(&value, "newton", "").is_ok() && plan(&value, "heron", "").is_ok());
    let refusal = plan(&value, "newton", "heron").unwrap_err();
    assert!(refusal.message.contains("budget for planning"), "{refusal}");
}

#[test]
fn the_limit_in_the_refusal_of_a_heavy_value_is_admitted() {
    let value = joined(190, "+", |i| format!("gamma(1/{})", 7 + i));
    let budget = Budget::in_memory(1 << 30, 2);
    let admit = |digits| task_for(&value, "", 10, digits).admit(budget);
    let limit = admit(1 << 30).unwrap_err().limit.unwrap();
    assert!(admit(limit).is_ok() && admit(limit + limit / 10).is_err());
}

#[test]
fn a_retry_of_costly_parts_gets_fewer_guard_bits() {
    let guard_bits = |value: &str| {
        let method = task_for(value, "", 10, 10).job.method;
        method.last_guard_bits(crate::attempt::Goal::new(crate::Radix::DECIMAL, 10))
    };
    assert_eq!(guard_bits("sin(1)^2+cos(1)^2"), Some(16_384));
    let costly = joined(20, "+", |i| format!("zeta({})", 199 - 2 * i));
    assert!(guard_bits(&costly).unwrap() <= 4096);
}

/// A process has one kernel and one table of prices, so each gets a process.
#[test]
fn planning_counts_the_same_work_with_every_kernel() {
    let counts = ["avx512", "avx2", "portable"].map(|kernel| {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--ignored", "--nocapture", "print_the_work_of_planning"])
            .env("LUDOLPH_SIMD", kernel)
            .output()
            .unwrap();
        String::from_utf8(output.stderr).unwrap()
    });
    assert!(
        counts[0].starts_with("Work") && counts.iter().all(|count| *count == counts[0]),
        "{counts:?}"
    );
}

#[test]
#[ignore = "the test above runs it for each kernel"]
fn print_the_work_of_planning() {
    for value in ["log(1-cos(10^-11000))", "agm(e,pi^5000)*tanh(1e15)"] {
        eprintln!("{:?}", plan(value, "", "").unwrap().planning);
    }
}
