//! Runs that go on from the parts of earlier ones.

use std::sync::Arc;

use sha2::{Digest, Sha256};

use super::resuming::{FinishedRun, Parts, Stored, fresh, resume};
use super::*;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag};
use crate::{Failure, Unusable};

/// Enough for numbers that are parts of their own, even in a series' blocks.
const DIGITS: u64 = 6000;

/// Seeded numbers below a bound.
fn dice() -> impl FnMut(usize) -> usize {
    let mut count = 0u64;
    move |bound| {
        count += 1;
        let word = *Sha256::digest(count.to_le_bytes()).first_chunk().unwrap();
        u32::from_le_bytes(word) as usize % bound
    }
}

fn verified(value: &str, verify_with: &str) -> Task {
    Task::new(&Request {
        value,
        verify_with,
        digits: DIGITS + 1,
        ..Request::default()
    })
    .unwrap()
}

/// Every algorithm, and every kind of stage, each with its value by MPFR.
fn samples() -> Vec<(Task, Float)> {
    let bits = oracle::bits(DIGITS);
    let x = |x: f64| Float::with_val(bits, x);
    let constant = |constant| Float::with_val(bits, constant);
    let pi = || constant(Constant::Pi);
    let by_oracle = [
        "pi",
        "sqrt(2)",
        "log(3/7)",
        "arctan(7/9)",
        "arccos(1/3)",
        "arcosh(2)",
        "agm(1,2)",
        "elliptic-k(1/2)",
        "archimedes-mean(hg,2,1)",
    ];
    let by_oracle = by_oracle.map(|value| (value, oracle::value(value, bits)));
    let short = |x: f64| Float::with_val(4000, x);
    let others = [
        ("elliptic-e(1/2)", oracle::elliptic_e(short(0.5))),
        ("e", x(1.0).exp()),
        ("phi", (x(5.0).sqrt() + 1) / 2),
        ("euler-gamma", constant(Constant::Euler)),
        ("catalan", constant(Constant::Catalan)),
        ("lemniscate", pi() * 2 / x(2.0).sqrt().agm(&x(1.0))),
        ("zeta(3)", Float::with_val(bits, Float::zeta_u(3))),
        ("zeta(5)", Float::with_val(4000, Float::zeta_u(5))),
        ("gamma(1/5)", (short(1.0) / 5u32).gamma()),
        ("gamma(1e-12)", short(10.0).pow(-12i32).gamma()),
        ("exp(-1/3)", (x(-1.0) / 3u32).exp()),
        ("exp(pi)+pi", pi().exp() + pi()),
        ("sin(sqrt(2))*tan(1)", x(2.0).sqrt().sin() * x(1.0).tan()),
        ("cos(1e9*e)", (x(1.0).exp() * 1e9f64).cos()),
        ("log(pi/4)", (pi() / 4u32).ln()),
        (
            "log(1+1e-70*e)",
            (x(1.0).exp() / x(10.0).pow(70u32) + 1u32).ln(),
        ),
        ("arcosh(pi)-arctan(e)", pi().acosh() - x(1.0).exp().atan()),
        (
            "elliptic-k(pi/4)",
            pi() / 2u32 / oracle::complement(pi() / 4u32).agm(&x(1.0)),
        ),
    ];
    let mut samples = Vec::new();
    for (value, expected) in by_oracle.into_iter().chain(others) {
        for algorithm in algorithms_of(value) {
            let (algorithm, digits) = match algorithm {
                "machin-like" => ("machin-like(12:18,8:57,-5:239)", DIGITS),
                "stirling" | "euler-maclaurin" => continue,
                "gregory-leibniz" => (algorithm, 4),
                "archimedes" => (algorithm, 500),
                _ if expected.prec() < bits => (algorithm, 900),
                _ => (algorithm, DIGITS),
            };
            samples.push((task_for(value, algorithm, 10, digits), expected.clone()));
        }
    }
    samples.push((task("", 16, DIGITS), pi()));
    samples.push((verified("pi", "bbp"), pi()));
    samples.push((verified("pi", "gauss-legendre"), pi()));
    samples.push((verified("-log(2)", ""), -x(2.0).ln()));
    samples
}

/// The algorithms that came after 0.2.0, whose parts have a digest of their own.
fn later_samples() -> Vec<(Task, Float)> {
    let x = |x: f64| Float::with_val(4000, x);
    let pi = || Float::with_val(4000, Constant::Pi);
    let cases = [
        ("sum(k=0,inf,(-1)^k/k!^2)", "series", x(2.0).j0()),
        ("sum(k=0,inf,pi^k/k!)", "series", pi().exp()),
        (
            "sum(k=1,inf,1/(k^2+1))",
            "series",
            (pi() * pi().coth() - 1u32) / 2u32,
        ),
        ("solve(x=3,4,sin(x))", "newton", pi()),
        ("lambertw(pi*exp(pi))", "newton", pi()),
        ("gamma(pi)", "stirling", pi().gamma()),
        ("zeta(3/2)", "euler-maclaurin", x(1.5).zeta()),
    ];
    (cases.map(|(value, algorithm, expected)| (task_for(value, algorithm, 10, 900), expected)))
        .into()
}

/// Each sample, with the whole run that has about `checkpoints` checkpoints.
fn for_samples(threads: usize, checkpoints: u64, mut test: impl FnMut(&Task, &FinishedRun)) {
    for (task, value) in samples().into_iter().chain(later_samples()) {
        let steps = fresh(&task, 1, u64::MAX).log.steps;
        let whole = fresh(&task, threads, (steps / checkpoints) | 1);
        let expected = truncated(&value, task.radix().get(), task.digits());
        assert!(
            text(&whole.outcome.digits) == expected,
            "{}",
            task.computation()
        );
        test(&task, &whole);
    }
}

#[test]
fn every_algorithm_goes_on_from_a_checkpoint_and_repeats_no_step() {
    let mut algorithms = Vec::new();
    for_samples(1, 9, |task, whole| {
        let (name, history) = (task.computation(), &whole.log.history);
        assert!(history.len() >= 5, "{name}");
        for (stored, threads) in history.iter().zip([1, 3].into_iter().cycle()) {
            let again = resume(task, threads, u64::MAX, &stored.parts);
            again.assert_same_as(whole, task);
            assert_eq!(stored.steps + again.log.steps, whole.log.steps, "{name}");
        }
        let rises = |pair: &[Stored]| pair[0].fraction <= pair[1].fraction + 0.02;
        assert!(history.windows(2).all(rises), "{name}");
        algorithms.push(task.algorithm());
    });
    for algorithm in crate::algorithm_table::Algorithm::ALL {
        let is_it = |name: &String| name.split('(').next() == Some(algorithm.name());
        assert!(algorithms.iter().any(is_it), "{}", algorithm.name());
    }
}

#[test]
fn any_mixture_of_two_checkpoints_gives_the_same_digits_and_rows() {
    let mut roll = dice();
    for_samples(3, 20, |task, whole| {
        let history = &whole.log.history;
        for _ in 0..3 {
            let [mut parts, more] = [(); 2].map(|()| history[roll(history.len())].parts.clone());
            parts.extend(more);
            parts.retain(|_, _| roll(6) > 0);
            // The second run's checkpoints list what was restored, and serve a third.
            let second = resume(task, 1 + roll(2), 1 + roll(30) as u64, &parts);
            second.assert_same_as(whole, task);
            if let Some(stored) = second.log.history.get(roll(3)) {
                resume(task, 1, u64::MAX, &stored.parts).assert_same_as(whole, task);
            }
        }
    });
}

#[test]
fn a_chain_of_short_runs_does_each_step_once() {
    for task in [
        task("", 10, DIGITS),
        task_for("exp(pi)*log(e+1)", "", 10, 2000),
    ] {
        let whole = fresh(&task, 1, u64::MAX);
        let (mut parts, mut steps, every) = (Parts::new(), 0, whole.log.steps / 12);
        let last = loop {
            let ran = resume(&task, 1, every, &parts);
            let Some(stored) = ran.log.history.get(1) else {
                break ran;
            };
            (parts, steps) = (stored.parts.clone(), steps + stored.steps);
        };
        last.assert_same_as(&whole, &task);
        assert!(steps > whole.log.steps / 2);
        assert_eq!(steps + last.log.steps, whole.log.steps);
    }
}

#[test]
fn a_long_series_goes_on_while_its_threads_merge() {
    // Long enough for transforms, and to divide out common factors.
    let task = task_for("arctan(2/5)", "gregory", 10, 170_000);
    let whole = fresh(&task, 4, 13);
    let expected = truncated(
        &oracle::value("arctan(2/5)", oracle::bits(170_000)),
        10,
        170_000,
    );
    assert!(text(&whole.outcome.digits) == expected && whole.log.history.len() > 2);
    for stored in &whole.log.history {
        let again = resume(&task, 2, u64::MAX, &stored.parts);
        again.assert_same_as(&whole, &task);
        assert!(again.log.steps < whole.log.steps);
    }
}

#[test]
fn saved_rows_come_back_with_their_times() {
    for algorithm in ["chudnovsky", "gauss-legendre"] {
        let task = task(algorithm, 10, DIGITS);
        let whole = fresh(&task, 1, 1);
        let stored = &whole.log.history[whole.log.history.len() * 2 / 3];
        let (again, half) = (resume(&task, 1, 1, &stored.parts), whole.rows.len() / 3);
        assert_eq!(again.rows[..half], whole.rows[..half]);
    }
}

#[test]
fn progress_starts_at_the_share_that_is_restored() {
    let task = task("", 10, 100_000);
    let history = fresh(&task, 1, 1).log.history;
    assert!(history[history.len() - 1].fraction > 0.5);
    for stored in history.iter().step_by(7) {
        let monitor = Monitor::default();
        for (name, bytes) in stored.parts.clone() {
            monitor.restore(&name, bytes).unwrap();
        }
        monitor.cancel();
        let outcome = run(&task, &Cores::new(1), &monitor);
        assert_eq!(outcome.unwrap_err(), Failure::Cancelled);
        let fraction = monitor.progress().fraction;
        assert!(stored.fraction - 1e-9 <= fraction && fraction < 1.0);
    }
}

#[test]
fn a_number_that_several_states_have_is_stored_once() {
    // Each step makes two new numbers, beside pi.
    let task = task_for("elliptic-k(1/2)", "", 10, DIGITS);
    let history = fresh(&task, 1, 1).log.history;
    let numbers = |stored: &Stored| {
        let names = stored.parts.keys().filter(|name| !name.contains("record"));
        Vec::from_iter(names.cloned())
    };
    let [earlier, later] = [3, 2].map(|back| numbers(&history[history.len() - back]));
    assert_eq!((earlier.len(), later.len()), (3, 3));
    assert_eq!(
        later.iter().filter(|name| earlier.contains(name)).count(),
        1
    );
}

#[test]
fn damaged_truncated_and_unknown_parts_are_refused_and_their_work_is_done_again() {
    let mut roll = dice();
    for task in [task("", 10, DIGITS), task_for("log(pi)", "", 10, 2000)] {
        let whole = fresh(&task, 1, 7);
        for stored in &whole.log.history {
            let mut parts = stored.parts.clone();
            let (name, bytes) = parts.iter_mut().nth(roll(stored.parts.len())).unwrap();
            let (at, restore) = (roll(bytes.len()), |name: &str, bytes: &[u8]| {
                Monitor::default().restore(name, bytes.to_vec())
            });
            assert_eq!(restore(&format!("9{name}"), bytes), Err(Unusable::Unknown));
            match roll(4) {
                0 => bytes.truncate(at),
                1 => bytes.truncate(at / 8 * 8),
                2 => bytes.extend([0; 8]),
                _ => bytes[at] ^= 1 << roll(8),
            }
            assert_eq!(restore(name, bytes), Err(Unusable::Damaged));
            resume(&task, 1, u64::MAX, &parts).assert_same_as(&whole, &task);
        }
    }
}

#[test]
fn parts_of_another_computation_are_not_used() {
    let tasks = [
        task_for("sqrt(2)", "", 10, DIGITS),
        task_for("sqrt(3)", "", 10, DIGITS),
        task_for("sqrt(2)", "heron", 10, DIGITS),
        task_for("sqrt(2)", "", 10, DIGITS + 1),
        task_for("sqrt(2)", "", 2, 2 * DIGITS),
        task_for("sqrt(2)", "", 4, DIGITS),
    ];
    let runs = tasks.each_ref().map(|task| fresh(task, 1, 1));
    for (i, (task, whole)) in tasks.iter().zip(&runs).enumerate() {
        let others = runs[..i].iter().chain(&runs[i + 1..]);
        let stored = others.flat_map(|ran| &ran.log.history);
        let again = resume(task, 1, 1, &stored.flat_map(|x| x.parts.clone()).collect());
        again.assert_same_as(whole, task);
        assert_eq!(again.log.steps, whole.log.steps);
    }
}

/// A method whose ball is too wide until it has many guard bits.
#[derive(Debug)]
struct Widened(Arc<dyn Method>);

impl Method for Widened {
    fn cost(&self, goal: Goal) -> Cost {
        self.0.cost(goal)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let is_early = attempt.goal.guard_bits < 100;
        (self.0.enclose(attempt)).widened(if is_early { Mag::ONE } else { Mag::ZERO })
    }
}

#[test]
fn a_retry_goes_on_with_its_own_guard_bits_and_parts() {
    let mut task = task("", 10, DIGITS);
    task.job.method = Arc::new(Widened(task.job.method));
    let whole = fresh(&task, 1, 5);
    assert!(text(&whole.outcome.digits) == mpfr_pi(10, DIGITS));
    assert!(whole.outcome.phases.iter().any(|(name, _)| name == "retry"));
    let mut all = Parts::new();
    for stored in &whole.log.history {
        all.extend(stored.parts.clone());
        let again = resume(&task, 1, u64::MAX, &all);
        again.assert_same_as(&whole, &task);
        assert_eq!(stored.steps + again.log.steps, whole.log.steps);
    }
}

#[test]
fn a_run_that_is_not_asked_has_no_checkpoint_and_one_that_has_ended_holds_nothing() {
    for is_asked in [false, true] {
        let monitor = Monitor::default();
        if is_asked {
            monitor.ask_for_checkpoint();
        }
        run(&task("", 10, DIGITS), &Cores::new(1), &monitor).unwrap();
        assert!(monitor.take_checkpoint().is_none());
    }
}

/// A later build may be given these parts. If this fails, a state has changed its call path or its
/// numbers: change `FORMAT`, and then the digest.
#[test]
fn parts_mean_what_their_format_has_always_meant() {
    assert_eq!(digest_of_parts(samples()), "b46e755179ddc650");
    assert_eq!(digest_of_parts(later_samples()), "af02a8109008e610");
}

fn digest_of_parts(samples: Vec<(Task, Float)>) -> String {
    let mut digest = Sha256::new();
    for (task, _) in samples {
        let (value, digits) = (task.value().to_string(), task.digits().min(700));
        let history = fresh(&task_for(&value, &task.algorithm(), 10, digits), 1, 1)
            .log
            .history;
        // A record has times in it. A number's name stands for its call path and its value.
        let names = history.iter().flat_map(|stored| stored.parts.keys());
        (names.filter(|name| !name.contains("record"))).for_each(|name| digest.update(name));
    }
    hex::encode(&digest.finalize()[..8])
}
