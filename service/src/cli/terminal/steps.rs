//! The table of a job's steps.

use ludolph_proto::v1::{Iteration, Job};

use super::job_text::number;
use super::print::{duration, grouped, printable, time};
use super::screen::{Width, cut};

const PROVEN: &str = "PROVEN DIGITS";
/// If fewer differing digits than this would fit, an enclosure's ends are shown without their common start.
const DIFFERING: usize = 2;

/// Rows are printed as they arrive, so the columns are laid out before the rows are known.
pub struct StepTable {
    width: Width,
    /// The widths of the columns of steps, times and proven digits.
    widths: [usize; 3],
    started: bool,
}

impl StepTable {
    pub fn new(job: &Job, width: Width) -> Self {
        let digits = job.spec.as_ref().map_or(0, |spec| spec.digits);
        let count = grouped(digits).len();
        let widths = match width {
            Some(_) => [count.max("STEPS".len()), 8, count.max(PROVEN.len())],
            None => [21, 10, 14],
        };
        Self {
            width,
            widths,
            started: false,
        }
    }

    /// Formats a row, with the headings above it if it is the first.
    pub fn row(&mut self, row: &Iteration) -> String {
        // A terminal shows only the last step, since each row starts where the one before ended.
        let steps = match (row.first_step, row.last_step) {
            (first, last) if first == last || self.width.is_some() => grouped(last),
            (first, last) => format!("{}-{}", grouped(first), grouped(last)),
        };
        let (time, proven) = (time(duration(row.duration)), grouped(row.correct_digits));
        let (lower, mut upper) = (shown(&row.approximation), shown(&row.upper_bound));
        // The upper end's last digit is rounded up, so it is not a true digit, and an ellipsis replaces it.
        if upper.pop().is_some() {
            upper.push('…');
        }
        let ends = match upper.is_empty() {
            true => ["APPROXIMATION", ""],
            false => ["LOWER END", "UPPER END"],
        };
        let column = lower.chars().count();
        let line = self.line([&steps, &time, &proven], [&lower, &upper], column);
        if std::mem::replace(&mut self.started, true) {
            return line;
        }
        let headings = self.line(["STEPS", "TIME", PROVEN], ends, column);
        format!("{headings}\n{line}")
    }

    fn line(&self, counts: [&str; 3], [lower, upper]: [&str; 2], column: usize) -> String {
        let ([steps, time, proven], [a, b, c]) = (counts, self.widths);
        let start = format!("{steps:>a$}  {time:>b$}  {proven:>c$}  ");
        let room = self.width.unwrap_or(usize::MAX);
        let room = room.saturating_sub(start.chars().count());
        let half = room.saturating_sub(2) / 2;
        let pairs = lower.chars().zip(upper.chars());
        let shared = pairs.take_while(|(a, b)| a == b).count();
        let is_hidden = shared + DIFFERING >= half;
        // If the ends agree in every digit, one number is shown, in the room of both.
        if upper.is_empty() || is_hidden && shared + 1 == upper.chars().count() {
            return start + &cut(lower, room);
        }
        let end = |end: &str| match is_hidden && shared > half / 2 {
            true => {
                let rest: String = end.chars().skip(shared - half / 3).collect();
                cut(&format!("…{rest}"), half)
            }
            false => cut(end, half),
        };
        let (lower, upper, column) = (end(lower), end(upper), column.min(half));
        format!("{start}{lower:<column$}  {upper}")
    }
}

fn shown(approximation: &str) -> String {
    printable(&number(approximation))
}
