//! The engine, checked against MPFR and published values.

mod ambiguities;
mod balls;
mod checkpoints;
mod constants;
mod conversion;
mod driver;
mod equations;
mod expressions;
mod flips;
mod functions;
mod limits;
#[cfg(target_os = "linux")]
mod memory;
mod milla;
mod models;
mod notation;
mod oracle;
mod papers;
mod pi;
mod planning;
mod questions;
mod requests;
mod resuming;
mod rows;
mod shortcuts;
mod sides;
mod special;
mod sums;
mod syntax;
mod threads;
mod values;
mod verdicts;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rug::float::Constant;
use rug::ops::Pow;
use rug::{Float, Integer};

use crate::{Cores, Digits, Monitor, Outcome, Request, Task, TimingRow, run};

const CORE_ALGORITHMS: [&str; 4] = [
    "chudnovsky",
    "gauss-legendre",
    "borwein-quadratic",
    "borwein-quartic",
];

/// With the core ones, every algorithm for pi that reaches thousands of digits.
const MORE_ALGORITHMS: [&str; 12] = [
    "ramanujan",
    "borwein-product",
    "borwein-product(1)",
    "borwein-product(2)",
    "borwein-product(3)",
    "borwein-product(4)",
    "salamin",
    "salamin(1e-49)",
    "machin",
    "machin-like(12:18,8:57,-5:239)",
    "euler",
    "archimedes",
];

/// 1 + 10^-49 and 1 − 10^-49, and the largest argument.
const ABOVE_ONE: &str = "1.0000000000000000000000000000000000000000000000001";
const BELOW_ONE: &str = "0.9999999999999999999999999999999999999999999999999";
const LARGEST: &str = "99999999999999999999999999999999999999999999999999";

const MEANS: [&str; 6] = ["ag", "ah", "ga", "gh", "ha", "hg"];

fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(314),
        max_shrink_iters: 0,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

fn task(algorithm: &str, radix: u32, digits: u64) -> Task {
    task_for("", algorithm, radix, digits)
}

fn task_for(value: &str, algorithm: &str, radix: u32, digits: u64) -> Task {
    Task::new(&Request {
        value,
        algorithm,
        radix,
        digits,
        ..Request::default()
    })
    .unwrap()
}

/// The fastest first.
fn algorithms_of(value: &str) -> Vec<&'static str> {
    crate::Value::parse(value).unwrap().algorithms()
}

fn compute(task: &Task, threads: usize) -> (Outcome, Vec<TimingRow>) {
    let monitor = Monitor::default();
    let outcome = run(task, &Cores::new(threads), &monitor).unwrap();
    (outcome, monitor.take_rows())
}

/// The decimals of a value, by its fastest algorithm.
fn decimals(value: &str, digits: u64) -> String {
    text(&compute(&task_for(value, "", 10, digits), 2).0.digits)
}

fn refusal_of(value: &str) -> crate::Refusal {
    let request = Request {
        value,
        digits: 10,
        ..Request::default()
    };
    Task::new(&request)
        .map(|task| task.value().to_string())
        .expect_err(value)
}

/// Checks each value's reason, and a part of its message.
fn assert_refusals(cases: &[(&str, crate::RefusalReason, &str)]) {
    for &(value, reason, cause) in cases {
        let refusal = refusal_of(value);
        assert!(
            refusal.reason == reason && refusal.message.contains(cause),
            "{value}: {refusal:?}"
        );
    }
}

/// Checks that each value is found to be the fraction, without running any method.
fn assert_exact(cases: &[(&str, &str)]) {
    for &(value, fraction) in cases {
        assert!(
            task_for(value, "", 10, 40).job.method.exact().is_some(),
            "{value}"
        );
        let fraction = Float::with_val(900, fraction.parse::<rug::Rational>().unwrap());
        let outward = fraction * (1u32 + (Float::with_val(900, 1) >> 800));
        assert_eq!(decimals(value, 40), truncated(&outward, 10, 40), "{value}");
    }
}

fn text(digits: &Digits) -> String {
    assert_eq!(digits.packed.len() as u64, digits.count.div_ceil(2));
    let all = hex::encode(&digits.packed);
    let (after_point, padding) = all.split_at(digits.count as usize);
    assert!(matches!(padding, "" | "0"));
    format!("{}.{after_point}", digits.integer_part)
}

/// `x`, truncated toward zero to `digits` digits.
fn truncated(x: &Float, radix: u32, digits: u64) -> String {
    let scaled = x.clone().abs() * Integer::from(radix).pow(digits as u32);
    let all = scaled
        .trunc()
        .to_integer()
        .unwrap()
        .to_string_radix(radix as i32);
    let all = "0".repeat((digits as usize + 1).saturating_sub(all.len())) + &all;
    let (whole, after_point) = all.split_at(all.len() - digits as usize);
    format!("{}{whole}.{after_point}", if *x < 0 { "-" } else { "" })
}

fn mpfr_pi(radix: u32, digits: u64) -> String {
    truncated(
        &Float::with_val(4 * digits as u32 + 200, Constant::Pi),
        radix,
        digits,
    )
}
