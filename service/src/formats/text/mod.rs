//! Digits as people save them in text. `docs/check.md` lists the forms.

mod counter;
mod indexed;
mod marks;
mod scanner;
mod start;
mod suffix;
#[cfg(test)]
mod tests;
mod window;

use std::io::{self, Read};

use self::indexed::IndexedStart;
use self::scanner::Scanner;
use self::start::{MAX_PREAMBLE, Start};
use self::suffix::StatedError;
use self::window::TextWindow;
use super::{DigitReader, ENCODING_ADVICE, Head, Layout, OtherReading, parse_error};

/// No value that we compute has a longer integer part: 20,000 decimal digits are 66,439 binary ones.
const MAX_WHOLE: i64 = 70_000;

/// What a file holds, and its digits after the point.
type ParsedFile = (Layout, Box<dyn DigitReader>);

/// Reads a whole file to learn its layout. `open` returns its bytes from the start, and may invalidate
/// earlier readers.
pub fn scan_file<R: Read + Send + 'static>(
    open: impl Fn() -> io::Result<R>,
    head: &Head,
) -> anyhow::Result<ParsedFile> {
    let open = || open().map(TextWindow::open);
    let mut window = open()?;
    let preamble = window.fill(MAX_PREAMBLE)?;
    let preamble = preamble.get(..MAX_PREAMBLE).unwrap_or(preamble);
    if preamble.contains(&0) {
        return parse_error!(
            "it has zero bytes, so it is binary or in another encoding: {ENCODING_ADVICE}"
        );
    }
    if let Some(opening) = IndexedStart::find(preamble, head) {
        return opening.scan_file(open, head);
    }
    let start = Start::find(preamble, head)?;
    let line = start.line;
    let scan = || {
        let mut text = open()?;
        let skipped = text.fill(start.offset)?.len().min(start.offset);
        text.skip(skipped);
        io::Result::Ok(Box::new(Scanner::new(text, head, line)))
    };
    let mut all = scan()?;
    while !all.next_run()?.0.is_empty() {}

    let (digits, exponent) = (all.digits as i64, all.suffix.exponent);
    // Digits with no point are usually a number's first digits. But if the value is an integer, they are
    // that integer, unless there are more of them than the head has.
    let is_integer = head.is_integer() && digits <= head.digits().len() as i64;
    let point = all.point.or(is_integer.then_some(all.digits));
    let whole = point.map_or(start.whole_digits as i64, |point| {
        point as i64 + exponent.unwrap_or(0)
    });
    if digits == 0 || (digits == 1 && whole > 0 && exponent.is_none() && !is_integer) {
        return parse_error!("the number on line {line} has no digits after its point");
    }
    // Digits with no point are often saved with no sign either.
    let negative = start.negative || (point.is_none() && head.integer_part.starts_with('-'));
    let (mut layout, fraction) = split(scan()?, all.digits, whole, negative, line)?;

    let title = format!("the number starts on line {line}, after other text");
    let footer = |line| format!("the text from line {line} on is not part of the number");
    let remarks = [start.after_text.then_some(title), all.footer.map(footer)];
    layout.remarks = remarks.into_iter().flatten().collect();
    layout.has_point = point.is_some();
    if layout.has_point && whole <= 0 {
        layout.integer_part = Some(if negative { "-" } else { "" }.into());
    }
    layout.radius = all.suffix.error.map(|error| match error {
        StatedError::Absolute(radius) => radius,
        StatedError::Precision(precision) => whole as f64 - precision,
        StatedError::LastDigit => (whole - digits) as f64,
    });
    let written = layout.integer_part.as_deref().unwrap_or_default();
    let may_lack_point = is_integer
        && all.point.is_none()
        && whole > head.whole().len() as i64
        && head.digits().starts_with(written.trim_start_matches('-'));
    let lacks_point = may_lack_point.then(|| OtherReading {
        cause: format!("line {line}: the last zeros may be decimals; if they are, write the point"),
        through: 0,
    });
    let ambiguity = counter::unmarked(preamble, line).or(all.ambiguity.take());
    layout.ambiguity = ambiguity.or(lacks_point);
    Ok((layout, fraction))
}

/// Takes the integer part off a number of `count` digits, of which `whole` stand before the point. If that is
/// below zero, the number leaves out zeros after the point. If it is above `count`, it leaves out places before it.
fn split(
    mut rest: Box<dyn DigitReader>,
    count: u64,
    whole: i64,
    negative: bool,
    line: u64,
) -> anyhow::Result<ParsedFile> {
    if whole.abs() > MAX_WHOLE {
        return parse_error!(
            "the number on line {line} has its point {whole} digits from its start"
        );
    }
    let mut early = vec![b'0'; whole.min(0).unsigned_abs() as usize];
    let (written, mut early_line) = (whole.clamp(0, count as i64) as usize, Some(line));
    while early.len() < written {
        let run;
        (run, early_line) = rest.next_run()?;
        anyhow::ensure!(!run.is_empty(), "it changed while it was being read");
        early.extend_from_slice(run);
    }
    let integer_part: String = early.drain(..written).map(char::from).collect();
    // A zero such as `0e5` leaves no places unwritten, since all its places are zero.
    let is_zero = integer_part.bytes().all(|digit| digit == b'0');
    let sign = if negative { "-" } else { "" };
    let layout = Layout {
        integer_part: (whole > 0).then(|| format!("{sign}{integer_part}")),
        unwritten: (whole - count as i64).max(0) as usize * usize::from(!is_zero),
        first: 1,
        count: (count as i64 - whole).max(0) as u64,
        line: Some(line),
        ..Layout::default()
    };
    let fraction = Fraction {
        early_taken: early.is_empty(),
        early,
        early_line,
        rest,
    };
    Ok((layout, Box::new(fraction)))
}

struct Fraction {
    /// The digits that were read ahead, or left out as zeros. They come before those of `rest`.
    early: Vec<u8>,
    early_line: Option<u64>,
    early_taken: bool,
    rest: Box<dyn DigitReader>,
}

impl DigitReader for Fraction {
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)> {
        if std::mem::replace(&mut self.early_taken, true) {
            return self.rest.next_run();
        }
        Ok((&self.early, self.early_line))
    }
}
