//! Shares a number of cores among jobs.
//!
//! Each job has threads of its own, because in a common pool a thread that waits for one job would
//! take up another's work and delay the first one's end. So jobs share processor time instead.
//! While several run, a thread that gets ahead of the allowance sleeps the next time it polls for
//! cancelling.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

/// How far the jobs may run ahead of their allowance, and how much unused allowance they may save
/// up.
const SLACK: Duration = Duration::from_millis(10);

/// A thread is charged only once it has used this much, so that many threads seldom meet at the lock.
const LEAST_CHARGE: Duration = Duration::from_millis(1);

/// Jobs that run with clones of one `Cores` together use at most that many threads' time.
#[derive(Clone, Debug)]
pub struct Cores(Arc<Allowance>);

#[derive(Debug)]
struct Allowance {
    threads: usize,
    jobs: AtomicUsize,
    /// When the allowance will have covered the time used so far.
    covered_until: Mutex<Instant>,
}

impl Cores {
    pub fn new(threads: usize) -> Self {
        Self(Arc::new(Allowance {
            threads: threads.max(1),
            jobs: AtomicUsize::new(0),
            covered_until: Mutex::new(Instant::now()),
        }))
    }

    /// How many cores this process may use, if that is known. It is cached, because finding out
    /// reads several files.
    pub fn of_machine() -> Option<usize> {
        static COUNT: OnceLock<Option<usize>> = OnceLock::new();
        *COUNT.get_or_init(|| std::thread::available_parallelism().ok().map(usize::from))
    }

    pub fn threads(&self) -> usize {
        self.0.threads
    }

    /// How many of the threads can run at once.
    pub fn usable(&self) -> usize {
        self.0.threads.min(Self::of_machine().unwrap_or(usize::MAX))
    }

    /// Counts a job for as long as `job`, which must not unwind, runs.
    pub(crate) fn count_job<T>(&self, job: impl FnOnce() -> T) -> T {
        self.0.jobs.fetch_add(1, Relaxed);
        let result = job();
        self.0.jobs.fetch_sub(1, Relaxed);
        result
    }

    /// Charges the calling thread's time since its last call, and waits until that is covered.
    pub(crate) fn throttle(&self) {
        thread_local!(static CHARGED: Cell<Option<Duration>> = const { Cell::new(None) });
        // With the whole machine allowed, the system's scheduler does the sharing.
        if Some(self.usable()) == Self::of_machine() || self.0.jobs.load(Relaxed) < 2 {
            return CHARGED.set(None);
        }
        let used = thread_time();
        let charged = CHARGED.get().unwrap_or(used);
        let due = used.saturating_sub(charged);
        if due < LEAST_CHARGE {
            return CHARGED.set(Some(charged));
        }
        CHARGED.set(Some(used));
        let now = Instant::now();
        let ahead = {
            let mut covered_until = self
                .0
                .covered_until
                .lock()
                .unwrap_or_else(PoisonError::into_inner);
            *covered_until = (*covered_until).max(now - SLACK) + due / self.0.threads as u32;
            covered_until.saturating_duration_since(now)
        };
        if ahead > SLACK {
            std::thread::sleep(ahead);
        }
    }
}

/// The processor time that the calling thread has used.
pub fn thread_time() -> Duration {
    let mut time = libc::timespec {
        tv_sec: 0,
        tv_nsec: 0,
    };
    // SAFETY: `time` is a valid place to write to.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}
