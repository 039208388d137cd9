//! Text for people, and JSON for programs.

use std::time::Duration;

use chrono::{DateTime, SecondsFormat, Utc};
use indicatif::HumanCount;
use ludolph_proto::v1::JobState;
use serde::Serialize;

use super::screen;
pub use crate::text::printable;

/// Writes a line to stdout, and returns an `io::Result`.
macro_rules! say {
    ($($text:tt)*) => {
        $crate::cli::terminal::write_line(&format!($($text)*))
    };
}

/// Writes a line to stderr, wrapped on a terminal. Errors are ignored, so the work goes on if stderr is closed.
macro_rules! note {
    ($($text:tt)*) => {
        $crate::cli::terminal::write_note(&format!($($text)*))
    };
}

pub(crate) use note;
pub(crate) use say;

pub fn write_line(text: &str) -> std::io::Result<()> {
    let line = printable_lines(text) + "\n";
    std::io::Write::write_all(&mut std::io::stdout(), line.as_bytes())
}

pub fn write_note(text: &str) {
    let line = screen::wrap(&printable_lines(text), screen::stderr()) + "\n";
    let _ = std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes());
}

/// Writes sentences to stdout, wrapped on a terminal.
pub fn say_wrapped(text: &str) -> std::io::Result<()> {
    say!("{}", screen::wrap(text, screen::stdout()))
}

pub fn say_json(message: &impl Serialize) -> anyhow::Result<()> {
    Ok(say!("{}", crate::api::json::encode(message)?)?)
}

/// Escapes unprintable characters other than line feeds. All that a command prints passes through here.
fn printable_lines(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(printable).collect();
    lines.join("\n")
}

pub fn grouped(count: u64) -> String {
    HumanCount(count).to_string()
}

/// Formats a count as "1 digit" or "1,000 hex digits".
pub fn digit_count(count: u64, radix: u32) -> String {
    let kind = match radix {
        10 => String::new(),
        2 => "binary ".into(),
        16 => "hex ".into(),
        _ => format!("base-{radix} "),
    };
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {kind}digit{plural}", grouped(count))
}

/// Rounds down, so that unfinished work never shows 100%.
pub fn percent(fraction: f64) -> String {
    format!("{:.0}%", (100.0 * fraction).floor())
}

pub fn duration(duration: Option<pbjson_types::Duration>) -> Duration {
    duration.and_then(crate::time::duration).unwrap_or_default()
}

/// Formats a duration in the unit that suits its size.
pub fn time(time: Duration) -> String {
    let whole = time.as_secs();
    match time.as_secs_f64() {
        seconds if seconds < 1e-3 => format!("{:.1} µs", seconds * 1e6),
        seconds if seconds < 1.0 => format!("{:.1} ms", seconds * 1e3),
        seconds if seconds < 100.0 => format!("{seconds:.2} s"),
        ..6000.0 => format!("{} min {} s", whole / 60, whole % 60),
        _ => format!("{} h {} min", whole / 3600, whole / 60 % 60),
    }
}

pub fn timestamp(moment: Option<pbjson_types::Timestamp>) -> String {
    let Some(moment) = moment.and_then(|it| DateTime::<Utc>::try_from(it).ok()) else {
        return String::new();
    };
    moment.to_rfc3339_opts(SecondsFormat::Secs, true)
}

/// The time since `moment`, in the largest unit that it fills.
pub fn age(moment: Option<pbjson_types::Timestamp>) -> String {
    match crate::time::elapsed(moment).as_secs() {
        seconds @ ..60 => format!("{seconds}s"),
        seconds @ ..3600 => format!("{}m", seconds / 60),
        seconds @ ..86_400 => format!("{}h", seconds / 3600),
        seconds => format!("{}d", seconds / 86_400),
    }
}

pub fn state_name(state: JobState) -> String {
    state
        .as_str_name()
        .trim_start_matches("JOB_STATE_")
        .to_lowercase()
}
