//! Any text is refused briefly, or makes a task that has an estimate and a stable spelling. A quick
//! task is run too, and must not panic or fail a check.
//!
//! The input's lines are the value, the algorithm and the verifier. Its length picks the radix and the count.

#![no_main]

use std::time::Duration;

use libfuzzer_sys::fuzz_target;
use ludolph_engine::{Budget, Cores, Failure, Monitor, Refusal, Request, Task, Value};
use ludolph_engine::{canonical_algorithm, canonical_value, run};

const BUDGET: Budget = Budget::in_memory(1 << 30, 2);

const QUICK: Duration = Duration::from_millis(20);

/// A message quotes little of the input, but may list every known name.
const MAX_MESSAGE: usize = 700;

fuzz_target!(|text: &str| {
    if let Err(refusal) = check(text) {
        let message = &refusal.message;
        assert!(
            message.len() < MAX_MESSAGE && !message.contains('\n'),
            "{message}"
        );
    }
});

fn check(text: &str) -> Result<(), Refusal> {
    let mut lines = text.splitn(3, '\n');
    let [value, algorithm, verify_with] = [(); 3].map(|()| lines.next().unwrap_or_default());
    // Reads and filters only spell a value.
    let canonical = canonical_value(value)?;
    assert_eq!(canonical_value(&canonical).as_ref(), Ok(&canonical));
    let parsed = Value::parse(value)?;
    assert_eq!(parsed.to_string(), canonical);
    let respelled = Value::parse(&canonical);
    assert_eq!(respelled.as_ref(), Ok(&parsed));
    assert!(!parsed.algorithms().is_empty());

    let request = Request {
        value,
        algorithm,
        verify_with,
        radix: 2 + text.len() as u32 % 15,
        digits: 10u64.pow(text.len() as u32 % 11),
    };
    let task = Task::new(&request)?;
    let spell = |task: &Task| {
        (
            task.value().to_string(),
            task.algorithm(),
            task.verify_with(),
        )
    };
    let spelling = spell(&task);
    let again = Task::new(&Request {
        value: &spelling.0,
        algorithm: &spelling.1,
        verify_with: spelling.2.as_deref().unwrap_or_default(),
        ..request
    });
    assert_eq!(again.as_ref().map(spell).as_ref(), Ok(&spelling));
    assert_eq!(canonical_algorithm(&spelling.1), Ok(spelling.1));
    task.admit(BUDGET)?;
    if task.estimate(1).time < QUICK {
        match run(&task, &Cores::new(1), &Monitor::default()) {
            Ok(_) => {}
            // A survey that panics shows as this.
            Err(Failure::Undecided(cause)) => assert!(!cause.starts_with("the survey"), "{cause}"),
            Err(failure) => panic!("{failure}"),
        }
    }
    Ok(())
}
