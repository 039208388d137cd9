//! Files with an index and one digit on each line, such as the b-files of the OEIS.
//!
//! A b-file of a constant has no sign and no point, and mostly starts at the first digit that is not zero.
//! Its indexes may start anywhere, and go up or down by one.

use std::io;

use super::marks::hex_hint;
use super::window::{LOOKAHEAD, TextWindow, excerpt, line_end, lines};
use super::{ParsedFile, split};
use crate::formats::{DigitReader, Head, Layout, OtherReading, parse_error};

/// This many lines tell whether a file has indexes, and where its digits start.
const OPENING: usize = 32;
/// If we have guessed a file's first position wrongly, its digits differ from ours within this many.
const MISPLACED: u64 = 8;

#[derive(Clone, Copy)]
struct IndexedDigit {
    index: i64,
    term: u64,
}

/// How a file with indexes begins.
pub struct IndexedStart {
    /// The first line with an entry.
    line: u64,
    index: i64,
    step: i64,
    digits: String,
}

impl IndexedStart {
    /// Recognises a file in which most of the first lines have indexes. So one with a gap is refused, and
    /// not read as plain digits.
    pub fn find(text: &[u8], head: &Head) -> Option<Self> {
        let content = lines(text).filter(|(_, line)| !fields(line).is_empty());
        let mut content = content.peekable();
        let is_title = |(_, line): &(u64, &[u8])| line.iter().any(u8::is_ascii_alphabetic);
        let titles = std::iter::from_fn(|| content.next_if(is_title)).count();
        let line = content.peek()?.0;
        let entries: Vec<_> = content.take(OPENING).map(|(_, it)| entry(it)).collect();
        let first = entries[0]?;

        let steps = |step| {
            let pairs = entries.windows(2).filter_map(|pair| pair[0].zip(pair[1]));
            let follows =
                |(a, b): &(IndexedDigit, IndexedDigit)| b.index - a.index == step && b.term < 16;
            pairs.filter(follows).count()
        };
        let step = if steps(-1) > steps(1) { -1 } else { 1 };
        let is_indexed = first.term < 16
            && 2 * steps(step) >= entries.len() - 1
            && (titles == 0 || entries.len() > 2);

        // Plain digits can look indexed: pi in two columns has 3, 4 and 5 in the first.
        let both = |entry: &IndexedDigit| format!("{}{}", entry.index, entry.term);
        let plain: String = entries.iter().flatten().map(both).collect();
        let is_plain = [&head.digits(), &head.fraction]
            .into_iter()
            .any(|ours| ours.starts_with(&plain) || plain.starts_with(ours));

        let digit = |entry: &IndexedDigit| char::from_digit(entry.term.try_into().ok()?, 16);
        (is_indexed && !is_plain).then(|| Self {
            line,
            index: first.index,
            step,
            digits: entries.iter().flatten().filter_map(digit).collect(),
        })
    }

    pub fn scan_file(
        &self,
        open: impl Fn() -> io::Result<TextWindow>,
        head: &Head,
    ) -> anyhow::Result<ParsedFile> {
        let read = || {
            io::Result::Ok(Box::new(IndexedReader {
                window: open()?,
                radix: head.radix,
                first_line: self.line,
                line: 0,
                next: self.index,
                step: self.step,
                digit: [0],
            }))
        };
        let (mut all, mut count) = (read()?, 0);
        while !all.next_run()?.0.is_empty() {
            count += 1;
        }
        let (mut layout, digits) = match self.place(head) {
            Placement::Start { whole } => {
                if count == 1 && whole > 0 {
                    return parse_error!("the number on line {} has only one digit", self.line);
                }
                let negative = head.integer_part.starts_with('-');
                split(read()?, count, whole, negative, self.line)?
            }
            Placement::Position(first) => {
                let (line, index) = (self.line, self.index);
                let cause = format!(
                    "line {line}: the digits are neither the value's first, nor those from position {first}, \
                     where the OEIS has index {index}; start the file at the first digit"
                );
                let through = first + MISPLACED;
                let layout = Layout {
                    first,
                    count,
                    ambiguity: Some(OtherReading { cause, through }),
                    ..Layout::default()
                };
                (layout, read()? as Box<dyn DigitReader>)
            }
        };
        let remark = "the first number of each line is taken for an index, as in a b-file";
        layout.remarks.push(remark.into());
        Ok((layout, digits))
    }

    /// Finds where the file starts. Its digits decide before its index does, since files differ in how they count.
    fn place(&self, head: &Head) -> Placement {
        let ours = head.digits();
        let zeros = |digits: &str| (digits.len() - digits.trim_start_matches('0').len()) as i64;
        let written = (ours.len() - head.fraction.len()) as i64;
        // The OEIS calls this the offset: the digits before the point, or minus the zeros after it.
        let offset = written - zeros(&ours);
        let score = |whole: &i64| -> i64 {
            let ours = ours.bytes().skip((written - whole).max(0) as usize);
            let pairs = self.digits.bytes().zip(ours);
            pairs.map(|(a, b)| if a == b { 1 } else { -1 }).sum()
        };
        let wholes = [0, (offset + zeros(&self.digits)).min(written), offset];
        let whole = wholes.into_iter().max_by_key(score).unwrap_or(offset);
        if score(&whole) >= self.digits.len().min(3) as i64 {
            return Placement::Start { whole };
        }
        // If all the digits that we have are zeros, only the index tells where the first other digit is.
        let is_tiny = zeros(&ours) == ours.len() as i64;
        let offset = if is_tiny { self.index } else { offset };
        let position = self.index - 2 * offset + 1;
        let is_usual = [0, 1, offset].contains(&self.index) && !is_tiny;
        if is_usual || position < 1 || (self.step < 0 && !is_tiny) {
            return Placement::Start { whole: offset };
        }
        Placement::Position(position as u64)
    }
}

enum Placement {
    /// The file starts where the value does, and this many of its digits stand before the point.
    Start { whole: i64 },
    /// It is an excerpt from this position.
    Position(u64),
}

struct IndexedReader {
    window: TextWindow,
    radix: u32,
    first_line: u64,
    line: u64,
    /// The index that the next entry must have.
    next: i64,
    step: i64,
    digit: [u8; 1],
}

impl DigitReader for IndexedReader {
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)> {
        while !self.window.fill(LOOKAHEAD)?.is_empty() {
            self.line += 1;
            let (text, line) = (self.window.line(), self.line);
            if line < self.first_line || fields(text).is_empty() {
                self.skip_line()?;
                continue;
            }
            let Some(IndexedDigit { index, term }) = entry(text) else {
                let text = excerpt(text);
                return parse_error!(
                    "line {line}: expected an index and a digit, but found {text}"
                );
            };
            let (next, radix) = (self.next, self.radix);
            if index != next {
                return parse_error!("line {line}: expected the index {next}, but found {index}");
            }
            // As in other files, a 2 among binary digits is a wrong digit.
            if term >= u64::from(radix.max(10)) {
                let hint = hex_hint(term < 16);
                return parse_error!("line {line}: {term} is no digit in radix {radix}{hint}");
            }
            (self.digit, self.next) = ([b"0123456789abcdef"[term as usize]], next + self.step);
            self.skip_line()?;
            return Ok((&self.digit, Some(line)));
        }
        Ok((&[], None))
    }
}

impl IndexedReader {
    /// Skips a line of any length, since a comment may be longer than the window.
    fn skip_line(&mut self) -> io::Result<()> {
        while !self.window.fill(LOOKAHEAD)?.is_empty() {
            if let Some(length) = line_end(self.window.ahead()) {
                self.window.skip(length);
                break;
            }
            self.window.skip(self.window.line().len());
        }
        Ok(())
    }
}

/// Splits a line at the separators of a b-file or a spreadsheet, and drops any `#` comment.
fn fields(line: &[u8]) -> Vec<&[u8]> {
    let content = line.split(|&byte| byte == b'#').next().unwrap_or_default();
    let parts = content.split(|byte| b" \t,;:|\"\x0c\x1a".contains(byte));
    parts.filter(|part| !part.is_empty()).collect()
}

fn entry(line: &[u8]) -> Option<IndexedDigit> {
    let [index, term] = fields(line)[..] else {
        return None;
    };
    let (index, term) = (str::from_utf8(index).ok()?, str::from_utf8(term).ok()?);
    let index: i64 = index.replace('−', "-").parse().ok()?;
    let term = match term.as_bytes() {
        [digit] => char::from(*digit).to_digit(16)?.into(),
        // A group of digits may start with a zero, but a term does not.
        [b'1'..=b'9', ..] => term.parse().ok()?,
        _ => return None,
    };
    (index.unsigned_abs() < 1 << 60).then_some(IndexedDigit { index, term })
}
