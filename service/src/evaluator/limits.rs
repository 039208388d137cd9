//! What one call may take.

use std::time::Duration;

use crate::calls::MemoryPlan;
use crate::error::{Error, Reason, Result};

pub const MAX_VALUES: usize = 100_000;
/// What a result adds to a reply beside its text.
pub const RESULT_BYTES: u64 = 16;
const ADVICE: &str = "SubmitJob computes a value of any size";

#[derive(Clone, Copy)]
pub struct Limits {
    /// The time on one thread: as measured for planning and for quick values, and as estimated for the others.
    pub time: Duration,
    /// The time from the call's arrival to its reply, in case an estimate is wrong.
    pub wait: Duration,
    pub reply_bytes: u64,
    /// What a value may use beyond the memory that was reserved for it. Planning has as much.
    pub unreserved_bytes: u64,
}

impl Limits {
    /// For a command without a server, whose user has the machine itself.
    pub const NONE: Self = Self {
        time: Duration::MAX,
        wait: Duration::MAX,
        reply_bytes: u64::MAX,
        unreserved_bytes: u64::MAX,
    };

    pub fn of_server(memory: MemoryPlan) -> Self {
        Self {
            time: Duration::from_secs(10),
            wait: Duration::from_secs(60),
            reply_bytes: memory.evaluation_reply(),
            unreserved_bytes: 24 << 20,
        }
    }

    pub fn check_value(self, time: Duration) -> Result<()> {
        let (seconds, limit) = (time.as_secs().saturating_add(1), self.time.as_secs());
        let cause = || {
            format!(
                "the value would take about {seconds} s on one thread, and Evaluate's limit is {limit} s"
            )
        };
        (time <= self.time)
            .then_some(())
            .ok_or_else(|| too_costly(cause(), limit))
    }

    pub fn check_call(self, time: Duration, reply_bytes: u64) -> Result<()> {
        let (what, limit, unit) = match (time > self.time, reply_bytes > self.reply_bytes) {
            (true, _) => (
                "the values, with their planning, take",
                self.time.as_secs(),
                "s on one thread",
            ),
            (_, true) => ("the reply would have", self.reply_bytes, "bytes"),
            _ => return Ok(()),
        };
        let cause = format!(
            "{what} more than Evaluate's limit of {limit} {unit}: ask for fewer values or digits"
        );
        Err(too_costly(cause, limit))
    }

    pub fn waited_too_long(self) -> Error {
        let limit = self.wait.as_secs();
        too_costly(
            format!("the values were not done within Evaluate's limit of {limit} s"),
            limit,
        )
    }
}

pub fn check_count(values: usize) -> Result<()> {
    let message =
        || format!("{values} values are too many for one call: the limit is {MAX_VALUES}");
    match values {
        0 => Err(Error::new(
            Reason::ValueRequired,
            "there are no values to evaluate",
        )),
        1..=MAX_VALUES => Ok(()),
        _ => Err(Error::new(Reason::TooManyValues, message()).with("limit", MAX_VALUES as u64)),
    }
}

fn too_costly(cause: String, limit: u64) -> Error {
    Error::new(Reason::TooCostly, format!("{cause}; {ADVICE}")).with("limit", limit)
}
