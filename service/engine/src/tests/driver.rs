use std::sync::Arc;

use super::*;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::Ball;
use crate::{Failure, Radix};

#[test]
fn too_few_guard_bits_cause_a_retry_that_adds_no_rows() {
    for algorithm in CORE_ALGORITHMS.into_iter().chain(MORE_ALGORITHMS) {
        let (goal, monitor) = (
            Goal {
                guard_bits: 1,
                ..Goal::new(Radix::DECIMAL, 761)
            },
            Monitor::default(),
        );
        let mut task = task(algorithm, 10, 761);
        task.job.method = Arc::new(Altered(task.job.method, |ball, goal| {
            ball.widened(goal.tolerance())
        }));
        let outcome = crate::driver::run(&task.job, goal, &Cores::new(1), &monitor).unwrap();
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

            task.job.method = Arc::new(Altered(task.job.method, |ball, goal| {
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

        task.job.method = Arc::new(Altered(task.job.method, |ball, _| ball + 1));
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
        ["numbers-mod-p", "conversion-mod-p"]
    );
    assert_eq!(
        compute(&task("", 10, 10), 1).0.checks,
        ["series-mod-p", "numbers-mod-p", "conversion-mod-p"]
    );
    assert_eq!(
        compute(&task("", 10, 200_000), 1).0.checks,
        [
            "products-mod-p",
            "series-mod-p",
            "numbers-mod-p",
            "conversion-mod-p"
        ]
    );
}

/// Whether the verification is among the checks. It must run, and have a caveat if it is not.
fn counts(value: &str, algorithm: &str, verify_with: &str) -> bool {
    let mut task = Task::new(&Request {
        value,
        algorithm,
        verify_with,
        radix: 10,
        digits: 200,
    })
    .unwrap();
    let outcome = compute(&task, 1).0;
    let expected = oracle::value(value, oracle::bits(200));
    assert_eq!(text(&outcome.digits), truncated(&expected, 10, 200));
    let counts = outcome.checks.contains(&task.verify_with().unwrap());
    assert_eq!(counts, task.check_caveat().is_none());

    task.job.method = Arc::new(Altered(task.job.method, |ball, _| ball + 1));
    let failure = run(&task, &Cores::new(1), &Monitor::default()).unwrap_err();
    assert!(matches!(failure, Failure::Mismatch(_)), "{failure}");
    counts
}

#[test]
fn a_verification_that_shares_a_computation_runs_but_is_no_check() {
    for (value, first, second) in [
        ("pi", "machin", "machin-like(4:5,-1:239)"),
        ("pi", "machin", "machin-like(-1:239,2:5,7:9,2:5,-7:9)"),
        ("pi", "euler", "machin-like(1:3,1:2)"),
        // Only arctan(1/3) is split up, so arctan(1/2) goes unchecked.
        ("pi", "euler", "machin-like(1:2,1:5,1:8)"),
        ("pi", "machin-like(2:3,1:7)", "machin-like(1:7,2:3)"),
        ("pi", "salamin", "salamin(4/5)"),
        ("pi", "salamin(5/13)", "salamin(12/13)"),
        ("pi", "borwein-product", "borwein-product(1)"),
        ("pi", "borwein-quadratic", "borwein-quartic"),
        ("arctan(1/3)", "bit-burst", "gregory"),
        ("arctan(-22/7)", "bit-burst", "gregory"),
        ("arctan(1e-49)", "bit-burst", "gregory"),
    ] {
        assert!(!counts(value, first, second), "{value} {first} {second}");
        assert!(!counts(value, second, first), "{value} {second} {first}");
    }
}

#[test]
fn a_verification_that_shares_nothing_at_the_same_weight_is_a_check() {
    for (value, first, second) in [
        ("pi", "machin", "euler"),
        ("pi", "machin", "machin-like(12:18,8:57,-5:239)"),
        ("pi", "salamin(3/5)", "salamin(1/2)"),
        ("pi", "borwein-product", "borwein-product(2)"),
        ("pi", "gauss-legendre", "borwein-quartic"),
        ("sqrt(2)", "newton", "heron"),
        ("arctan(1)", "bit-burst", "gregory"),
        // π/4 − arctan(1/5) against 3·arctan(1/5) − arctan(1/239).
        ("arctan(2/3)", "bit-burst", "gregory"),
        ("arctan(0.31415926535)", "bit-burst", "gregory"),
    ] {
        assert!(counts(value, first, second), "{value} {first} {second}");
    }
}

#[test]
fn a_caveat_says_why_the_check_does_not_count() {
    let caveat = |value, algorithm, verify_with| {
        let task = Task::new(&Request {
            value,
            algorithm,
            verify_with,
            radix: 10,
            digits: 1,
        });
        task.unwrap().check_caveat()
    };
    assert_eq!(
        caveat("pi", "machin", "machin-like(4:5,-1:239)").unwrap(),
        "The verification by machin-like does not count as a check: it shares the term \
         16*arctan(1/5) with machin, so a fault there would not show."
    );
    assert!(caveat("sqrt(4)", "", "heron").unwrap().contains("exact"));
    assert_eq!(caveat("pi", "", "bbp"), None);
    assert_eq!(caveat("pi", "", ""), None);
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
