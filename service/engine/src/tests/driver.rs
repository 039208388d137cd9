use std::sync::Arc;

use super::*;
use crate::ball::Ball;
use crate::driver::attempt::Attempt;
use crate::driver::cost::Cost;
use crate::driver::goal::Goal;
use crate::driver::{Method, run_for};
use crate::{Failure, Radix};

#[test]
fn too_few_guard_bits_cause_a_retry_that_adds_no_rows() {
    for algorithm in CORE_ALGORITHMS.into_iter().chain(MORE_ALGORITHMS) {
        let (goal, monitor) = (
            Goal {
                guard_bits: 1,
                ..Goal::new(Radix::Decimal, 761)
            },
            Monitor::default(),
        );
        let mut task = task(algorithm, 10, 761);
        task.method = Arc::new(Altered(task.method, |ball, goal| {
            ball.widened(goal.tolerance())
        }));
        let outcome = run_for(&task, goal, &Cores::new(1), &monitor).unwrap();
        assert_eq!(text(&outcome.digits), mpfr_pi(10, 761));
        assert_eq!(outcome.phases.last().unwrap().0, "retry");
        assert!(
            monitor
                .take_rows()
                .windows(2)
                .all(|pair| pair[1].first_step == pair[0].last_step + 1)
        );
    }
}

/// A method whose ball is changed afterwards.
#[derive(Debug)]
struct Altered(Arc<dyn Method>, fn(Ball, Goal) -> Ball);

impl Method for Altered {
    fn cost(&self, goal: Goal) -> Cost {
        self.0.cost(goal)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        self.1(self.0.enclose(attempt), attempt.goal)
    }
}

#[test]
fn verification_passes_pi_and_catches_a_wrong_last_digit() {
    for verify_with in ["bbp", "gauss-legendre"] {
        for (radix, digits) in [(10, 1), (16, 7), (10, 100), (16, 3000), (10, 250_000)] {
            let mut task = Task::new(&Request {
                verify_with,
                radix,
                digits,
                ..Request::default()
            })
            .unwrap();
            assert_eq!(compute(&task, 3).0.checks.last().unwrap(), verify_with);

            task.method = Arc::new(Altered(task.method, |ball, goal| {
                let last_place = Integer::from(goal.radix.get()).pow(goal.digits as u32);
                ball + 1 / Ball::new(last_place, goal.precision())
            }));
            let outcome = run(&task, &Cores::new(2), &Monitor::default());
            assert_eq!(
                outcome.unwrap_err(),
                Failure::Mismatch(verify_with.to_owned())
            );
        }
    }
}

#[test]
fn any_value_is_verified_by_its_other_algorithm() {
    for (value, verify_with) in [("", "gregory-leibniz"), ("log(1/3)", "archimedes")] {
        let mut task = Task::new(&Request {
            value,
            verify_with,
            digits: 4,
            ..Request::default()
        })
        .unwrap();
        let outcome = compute(&task, 2).0;
        assert_eq!(outcome.checks.last().unwrap(), verify_with);
        assert_eq!(outcome.phases.last().unwrap().0, "verification");

        task.method = Arc::new(Altered(task.method, |ball, _| ball + 1));
        let failure = run(&task, &Cores::new(2), &Monitor::default()).unwrap_err();
        assert_eq!(failure, Failure::Mismatch(verify_with.to_owned()));
    }
}

#[test]
fn the_wide_enclosure_of_gregory_leibniz_passes_bbp() {
    let request = Request {
        algorithm: "gregory-leibniz",
        verify_with: "bbp",
        digits: 3,
        ..Request::default()
    };
    let outcome = compute(&Task::new(&request).unwrap(), 1).0;
    assert_eq!(text(&outcome.digits), "3.141");
}

#[test]
fn checks_list_only_what_ran() {
    let exact = Request {
        value: "sqrt(4)",
        verify_with: "heron",
        digits: 10,
        ..Request::default()
    };
    assert_eq!(
        compute(&Task::new(&exact).unwrap(), 1).0.checks,
        ["conversion-mod-p"]
    );
    assert_eq!(compute(&task("", 10, 10), 1).0.checks, ["conversion-mod-p"]);
    assert_eq!(
        compute(&task("", 10, 200_000), 1).0.checks,
        ["products-mod-p", "conversion-mod-p"]
    );
}

#[test]
fn progress_never_falls_and_a_cancelled_run_stops() {
    let fast = CORE_ALGORITHMS.map(|algorithm| task(algorithm, 10, 20_000_000));
    let others = ["log(2)", "arctan(1/3)", "arccos(1/3)", "elliptic-e(1/2)"];
    let others = others.map(|value| task_for(value, "", 10, 5_000_000));
    let slow = [
        task("archimedes", 10, 30_000),
        task("gregory-leibniz", 10, 8),
    ];
    for task in fast.into_iter().chain(others).chain(slow) {
        let monitor = Monitor::default();
        std::thread::scope(|scope| {
            let job = scope.spawn(|| run(&task, &Cores::new(2), &monitor));
            let mut fraction = 0.0;
            while fraction < 0.02 && !job.is_finished() {
                let now = monitor.progress().fraction;
                assert!(now >= fraction);
                fraction = now;
                std::thread::yield_now();
            }
            monitor.cancel();
            assert_eq!(job.join().unwrap().unwrap_err(), Failure::Cancelled);
        });
    }
}
