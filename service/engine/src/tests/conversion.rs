use super::*;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Mag, Precision};
use crate::{Failure, Radix};

/// A "method" that reads its number from these digits after the point.
#[derive(Debug)]
struct Given(String, Radix);

impl Method for Given {
    fn cost(&self, _: Goal) -> Cost {
        Cost::new(vec![("reading", 1.0)], 1.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (radix, precision) = (self.1.get(), Precision(attempt.goal.precision().0 + 64));
        let numerator = Ball::new(
            Integer::from_str_radix(&self.0, radix as i32).unwrap(),
            precision,
        );
        let number =
            numerator / Ball::new(Integer::from(radix).pow(self.0.len() as u32), precision);
        (-number).widened(Mag::ONE >> attempt.goal.bits() as i64)
    }
}

fn convert(digits: &str, radix: Radix, count: usize) -> Result<String, Failure> {
    let mut task = task("", radix.get(), count as u64);
    task.job.method = std::sync::Arc::new(Given(digits.to_owned(), radix));
    let outcome = crate::driver::run(
        &task.job,
        Goal::new(radix, count as u64),
        &Cores::new(2),
        &Monitor::default(),
    )?;
    Ok(text(&outcome.digits))
}

/// Runs of up to 30,000 zeros or nines cover whole leaves of the conversion tree, and cross the
/// borders between nodes at every level.
#[test]
fn runs_of_zeros_and_nines_survive_every_split() {
    let run = (
        prop::sample::select(vec!["0", "9", "0", "9", "5", "12"]),
        0.0..10.3f64,
    );
    for_all(
        250,
        (prop::collection::vec(run, 1..60), 2..16u32),
        |(runs, other)| {
            let digits: String = runs
                .iter()
                .map(|(digit, log)| digit.repeat(log.exp() as usize))
                .collect();
            let top = char::from_digit(other - 1, other).unwrap();
            let in_other = digits.chars().map(|digit| {
                if digit != '9' && digit.is_digit(other) {
                    digit
                } else {
                    top
                }
            });
            for (radix, digits) in [
                (Radix(other), in_other.collect()),
                (Radix::DECIMAL, digits.clone()),
                (Radix::HEX, digits.replace('9', "f")),
            ] {
                assert!(
                    convert(&format!("{digits}101"), radix, digits.len())
                        == Ok(format!("-0.{digits}"))
                );
            }
        },
    );
}

#[test]
fn a_long_run_after_the_last_digit_is_decided_by_retries() {
    for digit in ["0", "9"] {
        let digits = format!("25{}5", digit.repeat(5000));
        assert_eq!(convert(&digits, Radix::DECIMAL, 2).unwrap(), "-0.25");
    }
}

#[test]
fn a_number_on_a_digit_boundary_fails_rather_than_guesses() {
    let failure = convert("25", Radix::DECIMAL, 5).unwrap_err();
    assert!(
        matches!(failure, crate::Failure::Undecided(_))
            && failure.to_string().contains("of -0.25,"),
        "{failure}"
    );
}

#[test]
fn digits_are_handed_out_in_order_and_pause_while_nobody_takes_them() {
    let task = task_for("sqrt(2)", "", 10, 3_000_001);
    for (threads, is_wanted, is_taken) in [(16, true, true), (1, true, false), (1, false, true)] {
        let (monitor, mut runs) = (Monitor::default(), Vec::new());
        if is_wanted {
            monitor.want_digits();
        }
        let outcome = std::thread::scope(|scope| {
            let job = scope.spawn(|| run(&task, &Cores::new(threads), &monitor));
            while is_taken && !job.is_finished() {
                runs.extend(monitor.take_digits());
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            job.join().unwrap().unwrap()
        });
        runs.extend(monitor.take_digits());
        let mut early = Vec::new();
        for run in &runs {
            assert_eq!((run.conversion, &*run.integer_part), (1, "1"));
            assert_eq!(run.first, 2 * early.len() as u64);
            early.extend(&run.packed);
        }
        assert!(outcome.digits.packed[..1_500_000].starts_with(&early));
        assert_eq!(early.is_empty(), !is_wanted);
        assert!(is_taken || early.len() <= 750_000);
    }
}
