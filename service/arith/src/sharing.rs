//! Shares a job's work among its threads.
//!
//! Each task has a *share*: the threads that it can expect to have to itself. A job starts with all
//! of them, and a fork divides them. The share only says how finely to cut work, and how much may be
//! in memory at once. Any idle thread may still take any task.

use crate::context::{poll_cancel, share, threads, with_share};

// The figures below were chosen from replays of the forks and joins on 16 and 64 cores, with
// 3 µs for handing a task over.

/// Work is cut into this many tasks for each thread of its share, so that uneven tasks even out.
/// Half and twice as many were both slower.
const TASKS_PER_THREAD: f64 = 4.0;
/// No task is shorter. Half of it gained nothing, and twice it lost a seventh in an iteration.
const LEAST_TASK_NANOS: usize = 20_000;
/// A task with a small share may be among the last to end, and then has more threads than it
/// expects. So it cuts a pass into this many tasks for each thread, if they stay long enough for
/// their handing over to cost little.
const LONG_TASKS_PER_THREAD: f64 = 16.0;
const LONG_TASK_NANOS: usize = 80_000;
/// Whatever its share, a pass has tasks that are short enough for idle threads to help. The other
/// threads wait for the last one, so the job's threads times the length of a task is at most this.
const MOST_WAITING_NANOS: usize = 5_000_000;
/// A product with this many bits for each thread keeps about four in five of them busy.
/// Twice as many took a sixth more memory for pi.
const THREAD_BITS: f64 = 4e6;
/// A product of fewer bits takes less than two of the shortest tasks.
const LEAST_BITS: u64 = 1 << 17;
/// The part of a share that goes to minor work [`beside`] the main work.
const MINOR_SHARE: f64 = 1.0 / 16.0;

/// Runs `a` and `b`, at once if a thread is idle. Each gets half the share.
pub fn join<A: Send, B: Send>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    join_by([1.0; 2], a, b)
}

/// As [`join`], for work whose times are about in the ratio of `weights`.
pub fn join_by<A: Send, B: Send>(
    weights: [f64; 2],
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    let [first, second] = weights.map(|weight| weight.max(f64::EPSILON));
    fork(
        [first, second].map(|weight| weight / (first + second)),
        a,
        b,
    )
}

/// As [`join`], for `minor` work that fills the gaps which `main` leaves.
pub fn beside<A: Send, B: Send>(
    main: impl FnOnce() -> A + Send,
    minor: impl FnOnce() -> B + Send,
) -> (A, B) {
    fork([1.0, MINOR_SHARE], main, minor)
}

fn fork<A: Send, B: Send>(
    parts: [f64; 2],
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    match share() {
        0.0 => (a(), b()),
        share => rayon::join(
            || with_share(share * parts[0], a),
            || with_share(share * parts[1], b),
        ),
    }
}

/// As [`join_by`], for any number of `items` with their weights.
pub fn map_by<T: Send, R: Send>(
    mut items: Vec<(f64, T)>,
    work: &(impl Fn(T) -> R + Sync),
) -> Vec<R> {
    if items.len() < 2 {
        return items.into_iter().map(|(_, item)| work(item)).collect();
    }
    let later = items.split_off(items.len() / 2);
    let weights = [&items, &later].map(|half| half.iter().map(|(weight, _)| weight).sum());
    let (mut results, later) = join_by(weights, || map_by(items, work), || map_by(later, work));
    results.extend(later);
    results
}

/// Runs `work` without any fork. A thread that holds a lock needs this: while it waits for a fork
/// it takes up other tasks, and one of those may want the same lock.
pub fn alone<T>(work: impl FnOnce() -> T) -> T {
    with_share(0.0, work)
}

/// Whether products of `bits` bits keep the task's threads busy, if they run one after another.
pub fn fills_threads(bits: u64) -> bool {
    bits as f64 > share() * THREAD_BITS
}

/// Whether pieces of work whose numbers have `bits` bits in all should run side by side. Longer
/// ones run in turn, which is as fast and takes less memory.
pub fn has_idle_threads(bits: u64) -> bool {
    bits >= LEAST_BITS && share() * TASKS_PER_THREAD >= 2.0 && !fills_threads(bits)
}

/// [`join`] if [`has_idle_threads`], and otherwise `a` and then `b`.
pub fn side_by_side<A: Send, B: Send>(
    bits: u64,
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    match has_idle_threads(bits) {
        true => join(a, b),
        false => (a(), b()),
    }
}

/// [`beside`] if [`has_idle_threads`], and otherwise `minor` and then `main`.
pub fn beside_if_idle<A: Send>(
    bits: u64,
    main: impl FnOnce() -> A + Send,
    minor: impl FnOnce() + Send,
) -> A {
    if has_idle_threads(bits) {
        return beside(main, minor).0;
    }
    minor();
    main()
}

/// [`beside`], for a pass of `nanos` nanoseconds. If that is too short for a task, it runs first.
pub(crate) fn beside_pass<A: Send, B: Send>(
    nanos: usize,
    main: impl FnOnce() -> A + Send,
    pass: impl FnOnce() -> B + Send,
) -> (A, B) {
    if is_shared(2 * nanos) {
        return beside(main, pass);
    }
    let passed = pass();
    (main(), passed)
}

/// The number of tasks for work that takes one thread about `nanos` nanoseconds.
fn tasks(nanos: usize) -> usize {
    let most = nanos / LEAST_TASK_NANOS;
    if most < 2 {
        return 1;
    }
    let own = share().round().max(1.0) as usize;
    // One task more than the threads would double the time.
    let even = if most > own { most - most % own } else { most };
    let for_share = |each: f64| (share() * each).round() as usize;
    let long = for_share(LONG_TASKS_PER_THREAD).min(2 * threads());
    let longest = (MOST_WAITING_NANOS / threads().max(1)).max(LONG_TASK_NANOS);
    let counts = [
        even.min(for_share(TASKS_PER_THREAD)),
        long.min(nanos / LONG_TASK_NANOS),
        nanos / longest,
    ];
    counts.into_iter().fold(1, usize::max)
}

/// Whether work of `nanos` nanoseconds is worth a fork.
pub(crate) fn is_shared(nanos: usize) -> bool {
    tasks(nanos) > 1 && share() > 0.0
}

/// How many of `len` items go into each task, as a multiple of `unit`, if all take `nanos`.
pub(crate) fn task_len(len: usize, unit: usize, nanos: usize) -> usize {
    len.div_ceil(tasks(nanos)).max(1).next_multiple_of(unit)
}

/// Runs `work` on each of `items`, which take about equally long, and `nanos` nanoseconds in all.
pub(crate) fn for_each<T: Send>(
    nanos: usize,
    items: impl Iterator<Item = T>,
    work: impl Fn(T) + Sync,
) {
    if nanos < 2 * LEAST_TASK_NANOS {
        return items.for_each(work);
    }
    let work = |item| {
        poll_cancel();
        work(item);
    };
    match is_shared(nanos) {
        true => in_tasks(&mut Vec::from_iter(items.map(Some)), tasks(nanos), &work),
        false => items.for_each(work),
    }
}

fn in_tasks<T: Send>(items: &mut [Option<T>], tasks: usize, work: &(impl Fn(T) + Sync)) {
    let tasks = tasks.min(items.len());
    if tasks < 2 {
        return items.iter_mut().filter_map(Option::take).for_each(work);
    }
    let (left, right) = items.split_at_mut(items.len() * (tasks / 2) / tasks);
    join_by(
        [left.len() as f64, right.len() as f64],
        || in_tasks(left, tasks / 2, work),
        || in_tasks(right, tasks - tasks / 2, work),
    );
}
