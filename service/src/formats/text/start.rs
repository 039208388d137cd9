//! Finds where the number starts, among titles that have numbers of their own.
//!
//! A line of only digits is certain to be the number, and so is a long run of digits. Each number up to
//! the first certain one is a candidate, and the one most like the expected value is taken.

use super::marks::{self, LONG_RUN};
use super::scanner::Scanner;
use super::suffix::PLUS_MINUS;
use super::window::{TextWindow, first_line, line_end};
use crate::formats::{DigitReader, Head, parse_error};

pub const MAX_PREAMBLE: usize = 1 << 16;
/// How many bytes of a candidate are read to rate it.
const SAMPLE: usize = 512;
/// The score from which a candidate resembles the value, and the score from which a second one is an error.
const SIMILAR_SCORE: i32 = 3;
const RIVAL_SCORE: i32 = 6;
/// A date with its time has at most this many digits, and so has a count.
const LONGEST_DATE: usize = 14;

#[derive(Clone, Copy, Default)]
pub struct Start {
    /// The offset in the decoded text.
    pub offset: usize,
    pub line: u64,
    pub negative: bool,
    /// Whether earlier lines hold text.
    pub after_text: bool,
    /// For a number with no point: the length of the integer part, or 0 if it seems left out.
    pub whole_digits: usize,
    /// The number of digits that agree with the value's first ones, less the number that do not.
    score: i32,
    has_point: bool,
    /// Whether the rest of its line can be read as part of it.
    clean: bool,
    /// Whether it continues on the next line.
    continues: bool,
    /// How many digits it has on its line.
    length: usize,
    /// Whether words follow it there.
    has_words: bool,
    /// Whether it starts a line of words, as in `20 digits of pi` or `1. Terms`.
    is_count: bool,
    certain: bool,
}

impl Start {
    /// `text` is the file's first `MAX_PREAMBLE` bytes.
    pub fn find(text: &[u8], head: &Head) -> anyhow::Result<Self> {
        let found = candidates(text, head);

        // A certain number with a point wins even if it is wrong, or a title that resembles the value
        // would hide the mistake.
        let certain = found.last().filter(|it| it.certain);
        let pointed = certain.filter(|it| it.has_point);
        let alike = |it: &&Start| it.score >= SIMILAR_SCORE && !(it.is_count && certain.is_some());
        let rank = |it: &&Start| (it.has_point && it.continues, it.score);
        let best = found.iter().filter(alike).max_by_key(rank);
        let count = found.iter().find(|it| it.is_count);
        let plausible = |it: &&Start| (it.has_point || it.length > LONGEST_DATE) && it.clean;
        let likely = found.iter().rfind(plausible);
        let Some(&start) = pointed.or(best).or(certain).or(likely).or(count) else {
            let hex = text.windows(4).any(|it| it.eq_ignore_ascii_case(b"243f"));
            let hint = marks::hex_hint(hex && head.radix == 10);
            let part = if text.len() < MAX_PREAMBLE {
                "it"
            } else {
                "its first 64 KiB"
            };
            return parse_error!("no number in ASCII digits starts in {part}{hint}");
        };
        let mut others = found.iter().filter(|it| it.offset != start.offset);
        let rivals = |it: &&Start| it.score >= RIVAL_SCORE || it.shares_table_with(&start);
        if let Some(rival) = others.find(|it| it.clean && it.has_point && rivals(it)) {
            let (a, b) = (rival.line.min(start.line), rival.line.max(start.line));
            return parse_error!(
                "line {a} and line {b} each hold a number; keep only one in the file"
            );
        }
        Ok(start)
    }

    /// Whether this looks like another row of a table that `start` is in, and not like a title or a footer.
    fn shares_table_with(&self, start: &Self) -> bool {
        let is_as_long = 3 * self.length >= 2 * start.length && !start.continues;
        let is_as_unlike = !start.certain && start.score < SIMILAR_SCORE;
        self.line != start.line && self.has_words == start.has_words && (is_as_long || is_as_unlike)
    }
}

/// The numbers in `text`, up to the first that is certain.
fn candidates(text: &[u8], head: &Head) -> Vec<Start> {
    let (mut found, mut offset, mut after_text) = (Vec::new(), 0, false);
    for number in 1.. {
        let line = first_line(&text[offset..]);
        for column in (0..line.len()).filter(|&column| begins_number(line, column, head.radix)) {
            let mut start = rate(&text[offset + column..], &line[..column], head);
            (start.offset, start.line, start.after_text) = (offset + column, number, after_text);
            found.push(start);
            if start.certain {
                return found;
            }
        }
        after_text |= line.iter().any(u8::is_ascii_alphanumeric);
        let Some(length) = line_end(&text[offset + line.len()..]) else {
            break;
        };
        offset += line.len() + length;
    }
    found
}

/// A number does not begin inside a word, or at a later group or the radius of another number.
fn begins_number(line: &[u8], column: usize, radix: u32) -> bool {
    let (before, rest) = line.split_at(column);
    let follows_group = || {
        let parts = |byte: &&u8| byte.is_ascii() && !b" \t,._'".contains(byte);
        let previous = before.iter().rfind(parts);
        previous.is_some_and(|&it| marks::is_digit(it, radix)) && after_point(rest, radix).is_none()
    };
    let is_radius = |mark: &&str| before.trim_ascii_end().ends_with(mark.as_bytes());
    match (before, rest) {
        _ if PLUS_MINUS.iter().any(is_radius) => false,
        _ if marks::is_prefixed(rest, radix) => {
            !follows_group() || !before.windows(2).any(|it| it == b"0x")
        }
        ([.., last], _) if last.is_ascii_alphanumeric() || *last == b'.' => false,
        (_, [b'0', b'x', ..] | []) => false,
        (_, [b'.', first, ..] | [first, ..]) => marks::is_digit(*first, radix) && !follows_group(),
    }
}

/// The length of the first group of digits, and what follows the point after it.
fn after_point(text: &[u8], radix: u32) -> Option<(usize, &[u8])> {
    let text = &text[2 * usize::from(marks::is_prefixed(text, radix))..];
    let group = marks::run_length(text, radix);
    Some((group, text[group..].strip_prefix(b".")?))
}

fn rate(text: &[u8], label: &[u8], head: &Head) -> Start {
    let sample = &text[..text.len().min(SAMPLE)];
    let line = first_line(sample);
    let ((digits, _), (on_line, has_words)) = (read(sample, head), read(line, head));

    let (whole, bare) = (head.whole(), head.digits());
    let score = |digits: &[u8], expected: &str| -> i32 {
        let pairs = digits
            .iter()
            .zip(expected.bytes().take(head.fraction.len()));
        pairs.map(|(&a, b)| if a == b { 1 } else { -1 }).sum()
    };
    let (with_whole, without) = (score(&digits, &bare), score(&digits, &head.fraction));
    // The digits may follow a zero, as in 0.31415e1.
    let shifted = score(digits.strip_prefix(b"0").unwrap_or_default(), &bare);
    let score = with_whole.max(without).max(shifted);

    let label = String::from_utf8_lossy(label);
    let unsigned = label.strip_suffix(['-', '−']);
    let unsigned = unsigned.filter(|it| !it.ends_with(|c: char| c.is_alphanumeric() || c == '-'));
    let alone = marks::skip_blanks(unsigned.unwrap_or(&label).as_bytes()).is_empty();
    let has_point = after_point(line, head.radix).is_some_and(|(group, rest)| {
        group <= whole.len() && !rest.starts_with(b".") || marks::run_length(rest, head.radix) > 0
    });
    // A count is short or round, like 1048576 or 1.5 million. A number that nearly matches the value is
    // not a count.
    let significant = on_line.iter().rposition(|&digit| digit != b'0');
    // A word in brackets is a remark on the number, and not what it counts.
    let word = line.iter().find(|&&b| b.is_ascii_alphabetic() || b == b'(');
    let is_count = alone
        && has_words == Some(true)
        && word != Some(&b'(')
        && significant < Some(if has_point { 2 } else { 8 })
        && (score < SIMILAR_SCORE || score == on_line.len() as i32);
    Start {
        negative: unsigned.is_some(),
        whole_digits: whole.len() * usize::from(with_whole >= without),
        score,
        has_point,
        clean: has_words.is_some(),
        continues: digits.len() > on_line.len(),
        length: on_line.len(),
        has_words: has_words == Some(true),
        is_count,
        certain: (alone && has_words.is_some() && !is_count) || on_line.len() >= LONG_RUN,
        ..Start::default()
    }
}

/// Returns the digits that can be read from `text`. If all of it can be read, also returns whether words
/// follow them.
fn read(text: &[u8], head: &Head) -> (Vec<u8>, Option<bool>) {
    let (mut scanner, mut digits) = (Scanner::new(TextWindow::over(text), head, 1), Vec::new());
    loop {
        match scanner.next_run() {
            Ok(([], _)) => return (digits, Some(scanner.footer.is_some())),
            Ok((run, _)) => digits.extend_from_slice(run),
            Err(_) => return (digits, None),
        }
    }
}
