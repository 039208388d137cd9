//! One flipped bit, anywhere and at any time, never gives wrong digits.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ludolph_arith::Flip;

use super::*;
use crate::Failure;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::Ball;

/// A method whose job suffers a flip, within the method or after it.
#[derive(Debug)]
struct Flipped(Arc<dyn Method>, Flip);

impl Method for Flipped {
    fn cost(&self, goal: Goal) -> Cost {
        self.0.cost(goal)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        if attempt.enclosing_phase.is_none() {
            ludolph_arith::flip_a_bit(self.1.clone());
        }
        self.0.enclose(attempt)
    }

    fn representative(&self, ball: Ball, goal: Goal) -> Ball {
        self.0.representative(ball, goal)
    }
}

/// Runs the job with `flips` flips, one at a time, or `FLIPS` times as many. Returns the checks
/// that caught them.
fn run_with_flips(task: &Task, flips: u32) -> Vec<&'static str> {
    let (value, radix, digits) = (task.value().to_string(), task.radix().get(), task.digits());
    let number = |x: i32| Float::with_val(oracle::bits(digits), x);
    let expected = match &*value {
        "euler-gamma" => Float::with_val(oracle::bits(digits), Constant::Euler),
        "sin(sqrt(2))+exp(e)" => number(2).sqrt().sin() + number(1).exp().exp(),
        _ => oracle::value(&value, oracle::bits(digits)),
    };
    let expected = truncated(&expected, radix, digits);
    let struck = |flip| {
        let mut task = task.clone();
        task.job.method = Arc::new(Flipped(task.job.method, flip));
        run(&task, &Cores::new(1), &Monitor::default())
    };
    let never = Flip {
        moment: u64::MAX,
        ..Flip::default()
    };
    assert!(text(&struck(never.clone()).unwrap().digits) == expected);

    let flips = flips * std::env::var("FLIPS").map_or(1, |times| times.parse().unwrap());
    let caught = std::cell::RefCell::new(BTreeMap::<_, u32>::new());
    let moments = 0..never.clock.load(Relaxed);
    for_all(flips, (moments, any::<[usize; 2]>()), |(moment, dice)| {
        let clock = Arc::default();
        match struck(Flip {
            moment,
            dice,
            clock,
        }) {
            Ok(outcome) => assert!(text(&outcome.digits) == expected, "wrong digits"),
            Err(Failure::CheckFailed(what)) => *caught.borrow_mut().entry(what).or_default() += 1,
            Err(other) => panic!("{other}"),
        }
    });
    let caught = caught.into_inner();
    println!("{value}, {flips} flips: {caught:?}");
    assert!(caught.values().sum::<u32>() > flips / 2, "few flips struck");
    caught.into_keys().collect()
}

#[test]
fn a_flipped_bit_in_pi_gives_right_digits_or_a_failed_check() {
    let caught = run_with_flips(&task("", 10, 40_000), 500);
    for check in ["a series", "a number", "the radix conversion"] {
        assert!(caught.contains(&check), "{check}");
    }
    run_with_flips(&task("", 16, 20_000), 100);
    run_with_flips(&task("", 10, 300), 100);
}

#[test]
fn a_flipped_bit_in_other_series_gives_right_digits_or_a_failed_check() {
    run_with_flips(&task_for("arccos(1/3)", "", 10, 7000), 150);
    run_with_flips(&task("machin", 10, 7000), 100);
    run_with_flips(&task_for("euler-gamma", "", 10, 2000), 100);
    run_with_flips(&task_for("sin(sqrt(2))+exp(e)", "", 7, 5000), 100);
    // Long enough to divide out common factors.
    run_with_flips(&task_for("arctan(2/5)", "", 10, 170_000), 10);
}

#[test]
fn a_flipped_bit_in_an_iteration_gives_right_digits_or_a_failed_check() {
    run_with_flips(&task_for("log(2)", "agm-log", 10, 13_000), 150);
    run_with_flips(&task_for("sqrt(2)", "", 10, 40_000), 100);
    run_with_flips(&task("borwein-quartic", 16, 11_000), 100);
}
