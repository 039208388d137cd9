//! One job's threads, and what they share: its kernel, its limit on memory and its cancel flag.
//!
//! Each thread belongs to one job for its whole life and finds the job in a thread-local, so that
//! arithmetic reads as formulas. A job stops by unwinding, which frees everything on the way out.

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::cores::Cores;
use crate::kernel::{Kernel, Profile};
use crate::memory;
use crate::memory::swap::{Swap, SwapFailure};

/// How a job is to run.
#[derive(Clone, Debug)]
pub struct Settings {
    pub cores: Cores,
    pub threads: usize,
    pub kernel: Kernel,
    pub cancel: Arc<AtomicBool>,
    /// A product that would need more bytes of scratch memory is done in parts, if it can be.
    pub scratch_limit: u64,
    /// Where its long numbers lie, if not in memory.
    pub swap: Option<Swap>,
}

impl Settings {
    /// A thread for each core, and the chosen kernel, with no limit on memory.
    pub fn new(cores: Cores) -> Self {
        Self {
            threads: cores.threads(),
            cores,
            kernel: Kernel::chosen().unwrap_or_else(|_| Kernel::supported()[0]),
            cancel: Arc::default(),
            scratch_limit: u64::MAX,
            swap: None,
        }
    }
}

/// Why a job ended early.
#[derive(Debug, PartialEq)]
pub enum StopReason {
    Cancelled,
    /// The named operation failed its check.
    CheckFailed(&'static str),
    /// The file of its swap could not be read or written, for this cause.
    SwapFailed(String),
    Panicked(String),
}

impl From<SwapFailure> for StopReason {
    fn from(failure: SwapFailure) -> Self {
        match failure {
            SwapFailure::Damage => Self::CheckFailed("a page of the swap file"),
            SwapFailure::Disk(cause) => Self::SwapFailed(cause),
        }
    }
}

struct Context {
    settings: Settings,
    checked_a_product: AtomicBool,
    product_fault: AtomicBool,
}

impl Context {
    fn new(settings: Settings) -> Arc<Self> {
        Arc::new(Self {
            settings,
            checked_a_product: AtomicBool::new(false),
            product_fault: AtomicBool::new(false),
        })
    }
}

thread_local!(static CURRENT: OnceCell<Arc<Context>> = const { OnceCell::new() });

// The running task's share of the threads. It is zero where nothing may fork: in a job of one
// thread, and outside a job.
thread_local!(static SHARE: Cell<f64> = const { Cell::new(0.0) });

/// Outside [`run`], a thread has default settings of its own.
fn with<T>(read: impl FnOnce(&Context) -> T) -> T {
    CURRENT.with(|current| read(current.get_or_init(|| Context::new(Settings::new(Cores::new(1))))))
}

/// Runs `job` on threads of its own, which have ended and freed their memory when this returns.
pub fn run<T: Send>(
    mut settings: Settings,
    job: impl FnOnce() -> T + Send,
) -> Result<T, StopReason> {
    memory::prepare();
    let (cores, start) = (settings.cores.clone(), Instant::now());
    let swap = settings.swap.clone();
    if let Some(swap) = &swap {
        settings.threads = settings
            .threads
            .min(Swap::most_threads(swap.memory_bytes()));
    }
    let context = Context::new(settings);
    let builder = rayon::ThreadPoolBuilder::new()
        .num_threads(context.settings.threads)
        .thread_name(|i| format!("compute-{i}"))
        .stack_size(16 << 20);
    let outcome = builder.build_scoped(
        |thread| {
            CURRENT.with(|current| drop(current.set(context.clone())));
            let threads = context.settings.threads;
            SHARE.set(if threads > 1 { threads as f64 } else { 0.0 });
            match &swap {
                Some(swap) => swap.enter(|| thread.run()),
                None => thread.run(),
            }
        },
        |pool| cores.count_job(|| catch_unwind(AssertUnwindSafe(|| pool.install(job)))),
    );
    memory::release_idle_memory(usize::MAX);
    // A short job leaves too little behind to be worth a walk through the heap.
    if start.elapsed() > Duration::from_millis(20) {
        memory::trim_allocator();
    }
    let outcome =
        outcome.map_err(|error| StopReason::Panicked(format!("cannot start threads: {error}")))?;
    // Whatever else the job has found may come from a page that the swap has lost.
    swap.as_ref().and_then(Swap::failure).map_or_else(
        || outcome.map_err(stop_reason),
        |failure| Err(failure.into()),
    )
}

/// Runs `job` on one thread. If the calling thread is the only one of a job, it runs there, with
/// that job's settings, which saves the start of a thread.
pub fn run_on_one_thread<T: Send>(job: impl FnOnce() -> T + Send) -> Result<T, StopReason> {
    match rayon::current_thread_index().is_some() && threads() == 1 {
        true => catch_unwind(AssertUnwindSafe(job)).map_err(stop_reason),
        false => run(Settings::new(Cores::new(1)), job),
    }
}

fn stop_reason(payload: Box<dyn Any + Send>) -> StopReason {
    match payload.downcast::<StopReason>() {
        Ok(stop) => *stop,
        Err(payload) => {
            let text = payload.downcast_ref::<String>().map(String::as_str);
            let text = text.or(payload.downcast_ref::<&str>().copied());
            StopReason::Panicked(text.unwrap_or("no message").to_owned())
        }
    }
}

/// Ends the current job.
pub fn stop(why: StopReason) -> ! {
    resume_unwind(Box::new(why))
}

/// Ends the current job if it was cancelled, or if its swap has failed. If other jobs share its
/// cores, it may also sleep to leave them their share.
pub fn poll_cancel() {
    with(|context| {
        if context.settings.cancel.load(Relaxed) {
            stop(StopReason::Cancelled);
        }
        if let Some(failure) = context.settings.swap.as_ref().and_then(Swap::failure) {
            stop(failure.into());
        }
        context.settings.cores.throttle();
    });
}

/// Whether any product of the current job has passed its check. GMP's small products have none.
pub fn checked_a_product() -> bool {
    with(|context| context.checked_a_product.load(Relaxed))
}

/// Changes one value inside the current job's next transform product.
#[cfg(any(test, feature = "faults"))]
pub fn corrupt_next_product() {
    with(|context| context.product_fault.store(true, Relaxed));
}

/// Flips a bit of a number that the current job, which has one thread, makes from now on.
#[cfg(feature = "faults")]
pub fn flip_a_bit(flip: memory::flips::Flip) {
    assert!(threads() == 1 && rayon::current_thread_index().is_some());
    // SAFETY: this is the job's only thread, and it ends before the job's result is handed over.
    unsafe { memory::flips::watch(flip) };
}

pub(crate) fn take_product_fault() -> bool {
    cfg!(any(test, feature = "faults"))
        && with(|context| context.product_fault.swap(false, Relaxed))
}

pub(crate) fn note_checked_product() {
    // Reading first keeps the flag's cache line shared among the threads.
    if !checked_a_product() {
        with(|context| context.checked_a_product.store(true, Relaxed));
    }
}

pub(crate) fn kernel() -> &'static Profile {
    with(|context| context.settings.kernel.0)
}

pub(crate) fn threads() -> usize {
    with(|context| context.settings.threads)
}

pub(crate) fn scratch_limit() -> u64 {
    with(|context| context.settings.scratch_limit)
}

/// Whether `bytes` of scratch memory are within the running task's part of the limit. Every thread
/// has at least an equal part.
pub(crate) fn has_room(bytes: usize) -> bool {
    // What is kept only to save time is no gain once it has to go to the disk.
    let in_memory = with(|context| {
        context
            .settings
            .swap
            .as_ref()
            .map(|swap| swap.memory_bytes() / 2)
    });
    let limit = scratch_limit().min(in_memory.unwrap_or(u64::MAX));
    bytes as f64 * threads() as f64 <= limit as f64 * share().max(1.0)
}

pub(crate) fn share() -> f64 {
    SHARE.get()
}

/// Runs `task` with a share of its own. The thread may be inside another task, whose share it
/// then gets back.
pub(crate) fn with_share<T>(share: f64, task: impl FnOnce() -> T) -> T {
    let outer = SHARE.replace(share);
    let result = task();
    SHARE.set(outer);
    result
}
