//! What a job will take, for admission and for progress.

use std::time::Duration;

use super::{JobMethods, LEAST_SHARED_SECONDS, Verifier};
use crate::attempt::Work;
use crate::attempt::{Cost, Goal, Method};
use crate::convert;
use crate::pi::bbp;

/// The process's own memory, and what each thread keeps in its stack and its allocator's arena.
/// Measured with 1, 2 and 16 threads.
const BASE_BYTES: f64 = 24e6;
const THREAD_BYTES: f64 = 1.4e6;
/// What each thread after the second adds by work that runs side by side, and by its own scratch
/// memory. The most that was measured, on 4 to 64 threads, is half of this.
const SIDE_BY_SIDE_BYTES: f64 = 2.5e6;
/// A small job touches only a part of the process's own memory: one huge page, and this many times
/// the size of its numbers.
const LEAST_BASE_BYTES: f64 = 2e6;
const BASE_FACTOR: f64 = 4.0;
/// A thread fills its arena however short the numbers are, but only while it has work. These are
/// the memory of an idle thread, and the most memory that a second's work touches. Measured with up
/// to 64 threads.
const IDLE_THREAD_BYTES: f64 = 6e4;
const TOUCHED_BYTES_PER_SECOND: f64 = 1e9;
/// `BASE_BYTES` already includes a plan of this size.
const PLAN_BYTES: u64 = 100_000;
/// The heap keeps up to a twelfth more than is in use. This factor is a little less, because the
/// methods' own counts have the difference to spare.
const HEAP_SLACK: f64 = 1.07;
/// The time to start a job's threads and to work out its rows, which even the smallest job takes.
const START_SECONDS: f64 = 1e-3;
/// The time to hash and store one digit, which the caller does afterwards. On Zen 3 that is 2% of
/// the time for 10^8 digits of pi.
const STORING_SECONDS: f64 = 3e-9;

/// What a task would cost.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub time: Duration,
    pub memory_bytes: u64,
    pub(crate) slow: bool,
    pub(crate) reaches_goal: bool,
}

/// The cost of `method` with the conversion of its result.
pub fn whole_cost(method: &dyn Method, goal: Goal) -> Cost {
    let mut cost = method.cost(goal);
    cost.phases.push(("conversion", convert::seconds(goal)));
    cost.numbers = cost.numbers.max(convert::numbers(goal));
    cost
}

/// The seconds on one thread that follow the first attempt: verifying, and the caller's storing.
pub fn seconds_after(job: &JobMethods, goal: Goal, speedup: f64) -> f64 {
    let verifying = match &job.verifier {
        None => 0.0,
        Some(Verifier::Bbp) => bbp::seconds(goal),
        Some(Verifier::Second(_, method)) => whole_cost(&**method, goal).seconds(),
    };
    verifying + goal.digits as f64 * STORING_SECONDS * speedup
}

/// What a job needs, for any number of threads. It is kept because pricing a long expression takes
/// milliseconds, whereas an estimate from it is immediate.
#[derive(Clone, Debug)]
pub struct Requirements {
    /// The cost of the algorithm, and of a second one if that verifies it.
    costs: Vec<Cost>,
    storing_seconds: f64,
    /// The peak memory of the numbers.
    bytes: f64,
    planning: Work,
}

impl Requirements {
    /// `planning` counts too, because a worker plans the request again and keeps the plan while the
    /// job runs.
    pub fn new(job: &JobMethods, goal: Goal, planning: Work) -> Self {
        let mut costs = vec![whole_cost(&*job.method, goal)];
        let mut bytes = costs[0].bytes(goal);
        match &job.verifier {
            None => {}
            Some(Verifier::Bbp) => costs[0].phases.push(("bbp", bbp::seconds(goal))),
            Some(Verifier::Second(_, method)) => {
                costs.push(whole_cost(&**method, goal));
                bytes = bytes.max(costs[1].bytes(goal) + goal.digits as f64 / 2.0);
            }
        }
        Self {
            costs,
            storing_seconds: goal.digits as f64 * STORING_SECONDS,
            bytes,
            planning,
        }
    }

    pub fn estimate(&self, threads: usize) -> Estimate {
        let shared = |cost: &Cost| cost.seconds() / cost.speedup(threads);
        let serial = START_SECONDS + self.planning.nanos as f64 * 1e-9 + self.storing_seconds;
        let seconds = serial + self.costs.iter().map(shared).sum::<f64>();
        let base = BASE_BYTES.min(LEAST_BASE_BYTES + BASE_FACTOR * self.bytes);
        let bytes = self.bytes * HEAP_SLACK + base + self.thread_bytes(threads as f64);
        Estimate {
            time: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
            memory_bytes: bytes as u64 + self.planning.bytes.saturating_sub(PLAN_BYTES),
            slow: self.costs.iter().any(|cost| cost.slow),
            reaches_goal: self.costs.iter().all(|cost| cost.reaches_goal),
        }
    }

    fn thread_bytes(&self, threads: f64) -> f64 {
        let work =
            self.costs.iter().map(Cost::seconds).sum::<f64>() + self.storing_seconds * threads;
        let started = if work < LEAST_SHARED_SECONDS {
            1.0
        } else {
            threads
        };
        let busy = started * THREAD_BYTES + (started - 2.0).max(0.0) * SIDE_BY_SIDE_BYTES;
        busy.min(started * IDLE_THREAD_BYTES + work * TOUCHED_BYTES_PER_SECOND)
    }
}
