//! A job's request, phases and outcome, as text.

use std::time::Duration;

use ludolph_proto::v1::{Job, JobResult, JobState};

use super::print::{digit_count, duration, grouped, note, percent, printable, state_name, time};
use super::screen::{Width, cut};
use super::table::Column::{Cut, Right};
use super::table::table;
use crate::text::brief;

/// Formats a number, with only the ends of a long integer part.
pub fn number(text: &str) -> String {
    match text.split_once('.') {
        Some((whole, fraction)) => format!("{}.{fraction}", brief(whole)),
        None => text.into(),
    }
}

/// Returns the table of phases, or `None` for a job that computed nothing.
pub fn phases(result: &JobResult, width: Width) -> Option<String> {
    let times = result.phases.iter().map(|phase| duration(phase.duration));
    let total: f64 = times.map(|time| time.as_secs_f64()).sum();
    let rows = result.phases.iter().map(|phase| {
        let spent = duration(phase.duration);
        [
            phase.phase.clone(),
            time(spent),
            format!("{:.0}%", 100.0 * spent.as_secs_f64() / total),
        ]
    });
    let headings = [("PHASE", Cut), ("TIME", Right), ("SHARE", Right)];
    (total > 0.0).then(|| table(width, headings, rows))
}

/// The time spent computing and storing.
pub fn total(result: &JobResult) -> Duration {
    let storing = result.phases.iter().filter(|it| it.phase == "storing");
    let storing = storing.map(|phase| duration(phase.duration));
    storing.fold(duration(result.compute_time), Duration::saturating_add)
}

/// Describes the request, as in "1,000 digits of pi".
pub fn request(job: &Job) -> String {
    let spec = job.spec.clone().unwrap_or_default();
    let count = digit_count(spec.digits, spec.radix);
    let from = match spec.start {
        0 => String::new(),
        start => format!(" from position {}", grouped(start)),
    };
    format!("{count} of {}{from}", printable(&brief(&spec.value)))
}

/// What was computed, how, and the digest.
pub fn summary(job: &Job, result: &JobResult, width: Width) -> String {
    let how = match result.cached {
        true => "from the cache".into(),
        false => format!(
            "by {} in {}",
            printable(&brief(&job.algorithm)),
            time(total(result))
        ),
    };
    let (request, digest) = (request(job), printable(&result.sha256));
    let then = if width.is_some() { "\n" } else { ", " };
    format!("{request} {how}{then}SHA-256 {digest}")
}

/// Warns that a requested check does not count. Even a quiet command does this.
pub fn note_caveat(job: &Job) {
    if !job.check_caveat.is_empty() {
        note!("warning: {}", printable(&job.check_caveat));
    }
}

/// Returns the result's first digits, and its last ones if there are more.
pub fn digits(job: &Job, result: &JobResult, width: Width) -> String {
    const ALWAYS_LAST: usize = 10;
    if !result.digits.is_empty() {
        return printable(&result.digits);
    }
    let shown = result.head.split_once('.').unwrap_or_default().1.len() as u64;
    let count = job.spec.as_ref().map_or(0, |spec| spec.digits);
    let (missing, tail) = (count.saturating_sub(shown), result.tail.len() as u64);
    let overlap = tail.saturating_sub(missing) as usize;
    let rest = result.tail.get(overlap..).unwrap_or_default();
    let gap = if missing > tail { "…" } else { "" };
    let (head, rest) = (printable(&number(&result.head)), printable(rest));
    let all = format!("{head}{gap}{rest}");
    let Some(width) = width.filter(|&width| all.chars().count() > width) else {
        return all;
    };
    // The text is too wide, so its middle is cut out, together with any ellipsis that is there already.
    let last = width.saturating_sub(head.chars().count() + 1);
    let last = last.max(ALWAYS_LAST);
    let start = cut(&(head + "…"), width.saturating_sub(last));
    let end: String = all
        .chars()
        .skip(all.chars().count().saturating_sub(last))
        .collect();
    start + &end
}

pub fn status(job: &Job) -> String {
    match (job.state(), &job.progress, &job.result) {
        (JobState::Running, Some(progress), _) => {
            format!("running, {}", percent(progress.fraction))
        }
        (_, _, Some(result)) if result.cached => "succeeded, cached".into(),
        (state, ..) => state_name(state),
    }
}

/// The algorithm that runs the job, or else the one that was requested.
pub fn algorithm(job: &Job) -> String {
    let asked = job.spec.as_ref().filter(|_| job.algorithm.is_empty());
    asked.map_or(&job.algorithm, |spec| &spec.algorithm).clone()
}

pub fn labels(job: &Job) -> String {
    let pairs = job
        .labels
        .iter()
        .map(|(key, value)| format!("{key}={value}"));
    pairs.collect::<Vec<_>>().join(", ")
}
