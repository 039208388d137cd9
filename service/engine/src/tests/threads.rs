//! Work that runs side by side when threads are idle.

use super::resuming::{fresh, resume};
use super::*;

/// Jobs that are long enough for work ahead and short enough for MPFR, each with its value.
fn samples() -> Vec<(Task, Float)> {
    let sample = |value, algorithm, digits, expected: fn(Float) -> Float| {
        let one = Float::with_val(oracle::bits(digits), 1);
        (task_for(value, algorithm, 10, digits), expected(one))
    };
    let pi = |one: Float| Float::with_val(one.prec(), Constant::Pi);
    vec![
        sample("pi", "chudnovsky", 400_000, pi),
        sample("pi", "gauss-legendre", 400_000, pi),
        sample("pi", "machin", 60_000, pi),
        sample("arctan(sqrt(2))", "", 45_000, |one| {
            (one * 2u32).sqrt().atan()
        }),
        sample("e", "taylor", 200_000, Float::exp),
        sample("zeta(3)", "", 20_000, |one| {
            Float::with_val(one.prec(), Float::zeta_u(3))
        }),
        sample("euler-gamma", "brent-mcmillan", 21_000, |one| {
            Float::with_val(one.prec(), Constant::Euler)
        }),
        // Its terms grow before they fall.
        sample("euler-gamma", "sweeney", 21_000, |one| {
            Float::with_val(one.prec(), Constant::Euler)
        }),
        sample("sin(sqrt(2))+exp(-e)*log(1+e)", "", 45_000, |one| {
            let e = one.clone().exp();
            (one * 2u32).sqrt().sin() + (-e.clone()).exp() * e.ln_1p()
        }),
    ]
}

#[test]
fn sixteen_threads_give_the_true_digits_with_the_rows_and_phases_of_one() {
    for (task, value) in samples() {
        let [one, many] = [1, 16].map(|threads| fresh(&task, threads, u64::MAX));
        let name = task.computation();
        assert!(
            text(&many.outcome.digits) == truncated(&value, 10, task.digits()),
            "{name}"
        );
        many.assert_same_as(&one, &task);
        let [one, many] = [one, many]
            .map(|run| Vec::from_iter(run.outcome.phases.into_iter().map(|(name, _)| name)));
        assert_eq!(one, many, "{name}");
    }
}

#[test]
fn a_checkpoint_goes_on_between_one_thread_and_sixteen() {
    for (task, _) in samples() {
        for (before, after) in [(1, 16), (16, 1), (16, 16)] {
            let whole = fresh(&task, before, 11);
            let history = &whole.log.history;
            assert!(!history.is_empty(), "{}", task.computation());
            for stored in history.iter().step_by(history.len().div_ceil(3)) {
                resume(&task, after, u64::MAX, &stored.parts).assert_same_as(&whole, &task);
            }
        }
    }
}

#[test]
fn work_that_runs_ahead_is_cancelled_too() {
    for value in ["euler-gamma", "sin(sqrt(2))+exp(e)", "zeta(3)"] {
        let (task, monitor) = (task_for(value, "", 10, 2_000_000), Monitor::default());
        std::thread::scope(|scope| {
            let job = scope.spawn(|| run(&task, &Cores::new(16), &monitor));
            while monitor.progress().fraction < 0.02 && !job.is_finished() {
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            monitor.cancel();
            assert_eq!(job.join().unwrap().unwrap_err(), crate::Failure::Cancelled);
        });
    }
}
