//! Each row holds its paper's number, and says truly and tightly how good that is.

use super::models::{BITS, DIGITS, Sequence, whole};
use super::*;

pub fn number(text: &str) -> Float {
    Float::with_val(BITS, Float::parse(text).unwrap())
}

fn last_place() -> Float {
    whole(10).pow(-50)
}

/// The largest d for which `error` is within radix^-d, from 0 to `most`.
fn true_digits(error: Float, radix: u32, most: u64) -> u64 {
    let log2 = Float::with_val(64, error.abs()).log2().to_f64();
    ((-log2 / f64::from(radix).log2()) as u64).min(most)
}

/// The rows of a job, which must cover its steps without gaps.
fn rows_of(task: &Task) -> Vec<TimingRow> {
    let rows = compute(task, 1).1;
    assert!(rows[0].first_step <= 1 && rows.len() <= 2000);
    assert!(rows.iter().all(|row| row.first_step <= row.last_step));
    assert!(
        rows.windows(2)
            .all(|pair| pair[1].first_step == pair[0].last_step + 1)
    );
    rows
}

/// `exact` gives the number of each step that is asked for, in rising order.
fn check(task: &Task, mut exact: impl FnMut(&TimingRow) -> Float) {
    let (value, radix) = (task.value().to_string(), task.radix().get());
    let limit = oracle::value(&value, oracle::bits(task.digits()));
    let rows = rows_of(task);
    for row in &rows {
        let (exact, context) = (
            exact(row),
            format!("{value} by {}: {row:?}", task.algorithm()),
        );
        let shown = number(&row.approximation);
        // A number with 50 decimals or fewer may be rounded down by a whole place.
        assert!(
            (shown.clone() - &exact).abs() < last_place() * 1.001,
            "{context}"
        );
        if let Some(upper) = &row.upper_bound {
            assert!(shown < limit && limit < number(upper), "{context}");
        }
        let truth = true_digits(exact - &limit, radix, task.digits());
        let proven = row.correct_digits;
        assert!(
            proven <= truth && truth <= proven + 3,
            "{truth} in {context}"
        );
    }
    assert_eq!(rows.last().unwrap().correct_digits, task.digits());
}

fn check_against(task: &Task, steps: Sequence) {
    let mut steps = steps.zip(0..);
    check(task, |row| {
        steps.find(|(_, n)| *n == row.last_step).unwrap().0
    });
}

fn check_model(value: &str, algorithm: &str, radix: u32, digits: u64) {
    let task = task_for(value, algorithm, radix, digits);
    check_against(&task, models::steps(value, &task.algorithm()));
}

#[test]
fn rows_for_pi_are_true_and_tight() {
    let nearly_one = format!("salamin({BELOW_ONE})");
    let more = [
        "salamin(1/100)",
        &nearly_one,
        // Terms that cancel, wholly and nearly, and a fraction too long for vector lanes.
        "machin-like(10000:2,4:5,-10000:2,-1:239)",
        "machin-like(4:5,-1:239,10000:3,-10000:4,-10000:13)",
        "machin-like(4:5,-1:239,7:100000000,-7:100000001,-7:10000000100000001)",
    ];
    for algorithm in CORE_ALGORITHMS
        .into_iter()
        .chain(MORE_ALGORITHMS)
        .chain(more)
    {
        // Short series have a row for each term.
        for (radix, digits) in [(10, 60), (16, 100), (10, DIGITS)] {
            if algorithm != "archimedes" || digits < DIGITS {
                check_model("pi", algorithm, radix, digits);
            }
        }
    }
    for (radix, digits) in [(10, 6), (16, 3)] {
        let task = task("gregory-leibniz", radix, digits);
        check(&task, |row| models::leibniz(row.last_step));
    }
}

#[test]
fn rows_of_the_papers_algorithms_are_true_and_tight() {
    for (value, algorithm) in values::edges() {
        let digits = if algorithm == "archimedes" {
            160
        } else {
            DIGITS
        };
        check_model(&value, algorithm, 10, digits);
    }
}

/// Salamin's bound and that of E each weigh two errors of opposite sign, which never cancel.
#[test]
fn rows_with_opposite_errors_are_tight_for_any_modulus() {
    for_all(12, (1..1000u32, 3..49u32), |(above, tens)| {
        let small = rug::Rational::from((above, Integer::from(10).pow(tens)));
        for k in [1u32 - small.clone(), small] {
            check_model("pi", &format!("salamin({k})"), 10, 200);
            check_model(&format!("elliptic-e({k})"), "gauss", 10, 200);
        }
    });
}

/// With this argument, one row's three rests cancel beyond the 2^-40 to which their bound knows them.
#[test]
fn rows_whose_series_cancel_claim_less_than_the_truth_and_never_more() {
    let value = "arctan(547499297/1065863955)";
    let limit = oracle::value(value, BITS);
    let sums: Vec<Float> = models::steps(value, "gregory").take(100).collect();
    let rows = rows_of(&task_for(value, "gregory", 10, 20));
    let lag = |row: &TimingRow| {
        let error = sums[row.last_step as usize].clone() - &limit;
        true_digits(error, 10, 20) as i64 - row.correct_digits as i64
    };
    let lags: Vec<i64> = rows.iter().map(lag).collect();
    assert!(lags.iter().all(|&lag| lag >= 0), "{lags:?}");
    assert_eq!(lags.iter().filter(|&&lag| lag > 3).count(), 1, "{lags:?}");
}

#[test]
fn a_row_that_is_far_off_has_no_correct_digits() {
    let first = &rows_of(&task_for("sqrt(1e49)", "heron", 10, 5))[0];
    let distance = oracle::value("sqrt(1e49)", BITS) - number(&first.approximation);
    assert!(distance > 1e24 && first.correct_digits == 0);
}

#[test]
fn rows_of_newton_are_true_and_tight() {
    for x in ["2", "22/7", "1e-7", ABOVE_ONE, LARGEST] {
        let task = task_for(&format!("sqrt({x})"), "newton", 10, DIGITS);
        let x = oracle::split(&task.value().to_string(), BITS).2.remove(0);
        let seed = number(&rows_of(&task)[0].approximation);
        let next = move |root: &Float| Some((3u32 - root.clone().square() / &x) * root / 2u32);
        let mut steps = std::iter::successors(Some(seed), next);
        // Rounding moves a step by far less than its error, but may show in 50 decimals.
        let limit = oracle::value(&task.value().to_string(), BITS);
        check(&task, |row| {
            let (step, shown) = (steps.next().unwrap(), number(&row.approximation));
            let moved = (shown.clone() - &step).abs();
            assert!(moved < last_place() + ((step.clone() - &limit).abs() >> 60u32));
            if moved < last_place() { step } else { shown }
        });
    }
}

#[test]
fn rows_of_agm_log_are_true() {
    for value in ["log(2)", "log(1/1000)", "log(1e49)", "arcosh(3/2)"] {
        let (rows, limit) = (
            rows_of(&task_for(value, "agm-log", 10, DIGITS)),
            oracle::value(value, BITS),
        );
        // Step 0 is ±π/2^(j+1).
        let power = (models::pi() / number(&rows[0].approximation)).round();
        let k = 4u32 / (limit.clone() * &power / 2u32).exp();
        for (row, (a, _)) in rows.iter().zip(models::scheme(false, "ag", whole(1), k)) {
            let exact = models::pi() / &power / a;
            assert!((number(&row.approximation) - &exact).abs() < last_place());
            assert!(row.correct_digits <= true_digits(exact - &limit, 10, DIGITS));
        }
        assert_eq!(rows.last().unwrap().correct_digits, DIGITS);
    }
}

/// These methods' numbers depend on our own choices and follow no paper, so only what 50 decimals
/// show can be checked.
#[test]
fn rows_of_the_fast_defaults_are_as_close_as_they_claim() {
    for (value, _) in values::edges() {
        let task = task_for(&value, "", 10, 300);
        if !["newton", "agm-log", "bit-burst"].contains(&&*task.algorithm()) {
            continue;
        }
        let (rows, limit) = (rows_of(&task), oracle::value(&value, BITS));
        for row in rows.iter().filter(|row| row.correct_digits > 0) {
            let claimed = whole(10).pow(-(row.correct_digits as i32)) + last_place();
            assert!(
                (number(&row.approximation) - &limit).abs() < claimed,
                "{value}: {row:?}"
            );
        }
        assert_eq!(rows.last().unwrap().correct_digits, 300);
    }
}

#[test]
fn a_one_digit_job_has_rows_of_50_right_decimals() {
    for (value, algorithm) in values::edges() {
        if algorithm != "gregory" {
            check_model(&value, algorithm, 10, 1);
        }
    }
}

#[test]
fn a_long_iteration_has_100_single_rows_and_then_groups() {
    let rows = rows_of(&task("archimedes", 10, 4000));
    assert!(
        rows[..=100]
            .iter()
            .all(|row| row.first_step == row.last_step)
    );
    assert!(rows[101].first_step < rows[101].last_step);
    assert!(rows.iter().all(|row| !row.duration.is_zero()));
}

#[test]
fn every_large_series_has_20_to_64_rows() {
    for algorithm in ["ramanujan", "machin", "euler"] {
        for digits in [8000, 50_000] {
            let rows = rows_of(&task(algorithm, 10, digits));
            assert!(rows.last().unwrap().last_step >= 1000);
            assert!((20..=64).contains(&rows.len()), "{algorithm}");
        }
    }
}

#[test]
fn rows_that_cover_50_decimals_show_the_true_digits() {
    let float = |x: f64| Float::with_val(BITS, x);
    let pi = CORE_ALGORITHMS.map(|algorithm| ("pi", algorithm, models::pi()));
    let others = [
        ("log(1/2)", "", float(0.5).ln()),
        ("arctan(-2)", "", float(-2.0).atan()),
        ("sqrt(2)", "", float(2.0).sqrt()),
        ("cos(1e-40)", "", number("1e-40").cos()),
        ("-exp(-130)", "", -float(-130.0).exp()),
    ];
    for (value, algorithm, limit) in pi.into_iter().chain(others) {
        let mut rows = rows_of(&task_for(value, algorithm, 10, 300));
        rows.retain(|row| row.correct_digits >= 90);
        assert!(!rows.is_empty());
        for row in rows {
            assert_eq!(row.approximation, truncated(&limit, 10, 50), "{value}");
        }
    }
}

#[test]
fn a_row_of_a_short_decimal_shows_that_decimal() {
    let rows = rows_of(&task_for("arctan(1/5)", "gregory", 10, 20));
    assert_eq!(rows[0].approximation, format!("0.2{}", "0".repeat(49)));
}

#[test]
fn a_row_shows_a_huge_end_as_infinite() {
    let rows = rows_of(&task_for("arccos(exp(-1e9))", "archimedes", 10, 30));
    assert_eq!(rows[0].upper_bound.as_deref(), Some("inf"));
    let half_pi = truncated(&(models::pi() / 2), 10, 29);
    assert!(rows.last().unwrap().approximation.starts_with(&half_pi));
}
