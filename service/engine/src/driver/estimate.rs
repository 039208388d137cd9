//! What a job will take, for admission and for progress.

use std::time::Duration;

use ludolph_arith::Swap;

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

/// With less memory for its pages, a swap would spend its time on moving them.
const LEAST_PAGE_BYTES: f64 = 6e6;
/// A swap takes only blocks of 64 KiB or more. Numbers of this size are long enough for the
/// shorter ones that lead to them to be few.
const LEAST_SWAPPED_NUMBER_BYTES: f64 = 4e5;
/// What a swap adds to a job's time, as a share of its work, for each doubling of its numbers over the
/// memory for pages. Less memory means shorter pages, which cost more to move: the share is
/// higher by one if that memory is `SHORT_PAGES_BYTES`. Measured on a disk that moves 3 GB a second.
const SWAP_SHARE: f64 = 0.06;
const SHORT_PAGES_BYTES: f64 = 7e6;

/// What a server can spend on one job.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Budget {
    pub memory_bytes: u64,
    pub threads: usize,
    /// The disk for a job that does not fit the memory, or zero.
    pub swap_bytes: u64,
}

impl Budget {
    pub const fn in_memory(memory_bytes: u64, threads: usize) -> Self {
        Self {
            memory_bytes,
            threads,
            swap_bytes: 0,
        }
    }

    /// No job fits whose estimate in memory is larger than this.
    pub fn reach(self) -> u64 {
        self.memory_bytes.saturating_add(self.swap_bytes)
    }

    /// The memory that is left for the pages of a swap, beside the short numbers and the buffers for storing.
    pub fn page_bytes(self) -> u64 {
        let threads = (self.threads as f64 * THREAD_BYTES).min(self.memory_bytes as f64 / 8.0);
        let own = BASE_BYTES + threads + self.memory_bytes as f64 / 100.0;
        self.memory_bytes.saturating_sub(own as u64)
    }
}

/// What a task would cost.
#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub time: Duration,
    pub memory_bytes: u64,
    /// It is zero for a job that runs in memory.
    pub swap_bytes: u64,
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
    number_bytes: f64,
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
            number_bytes: goal.number_bytes(),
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
            swap_bytes: 0,
            slow: self.costs.iter().any(|cost| cost.slow),
            reaches_goal: self.costs.iter().all(|cost| cost.reaches_goal),
        }
    }

    /// The estimate with all of the budget's memory and a swap of any size, if a swap can hold this job.
    pub fn with_swap(&self, budget: Budget) -> Option<Estimate> {
        let threads = budget.threads.min(Swap::most_threads(budget.page_bytes()));
        let (in_memory, pages) = (self.estimate(threads), budget.page_bytes() as f64);
        let is_long = self.number_bytes >= LEAST_SWAPPED_NUMBER_BYTES && !in_memory.slow;
        (is_long && pages >= LEAST_PAGE_BYTES + self.planning.bytes as f64).then_some(())?;
        let work = self.costs.iter().map(Cost::seconds).sum::<f64>();
        let waiting =
            (SWAP_SHARE + SHORT_PAGES_BYTES / pages) * work * (1.0 + self.bytes / pages).log2();
        Some(Estimate {
            time: in_memory
                .time
                .saturating_add(Duration::try_from_secs_f64(waiting).ok()?),
            memory_bytes: budget.memory_bytes,
            swap_bytes: (self.bytes - pages / 2.0).max(pages / 2.0) as u64,
            ..in_memory
        })
    }

    /// The estimate in memory, or with a swap if only that lets the job fit `budget`.
    pub fn within(&self, budget: Budget) -> Estimate {
        let in_memory = self.estimate(budget.threads);
        let swapped =
            (in_memory.memory_bytes > budget.memory_bytes).then(|| self.with_swap(budget));
        swapped
            .flatten()
            .filter(|it| it.swap_bytes <= budget.swap_bytes)
            .unwrap_or(in_memory)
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
