//! Line counters: a count or a range that punctuation sets off, or a bare range that matches its line.

use std::ops::Range;

use super::marks::skip_blanks;
use super::window::lines;
use crate::formats::OtherReading;

#[derive(Default)]
pub struct Counters {
    /// How far a counter may be off, since it may start at 0 or 1, and may include the integer part.
    pub slack: u64,
    /// Whether this file's counters start their lines, once that is known.
    lead: Option<bool>,
    /// Where the next bare range starts.
    next: Option<u64>,
}

impl Counters {
    /// Returns the length of a counter such as `51:` or `51-100` at the start of a line that follows
    /// `digits` digits.
    pub fn leading(&mut self, line: &[u8], digits: u64) -> Option<usize> {
        let counter @ (first, .., length) = parse(line, true)?;
        // In `14 : 2`, either side could be the counter. We take the one nearer to the number of digits so far.
        let rival = parse(&line[length - 1..], false).filter(|_| line[length - 1] == b':');
        let after = digits + length as u64 / 2;
        let beaten = rival.is_some_and(|rival| rival.1.abs_diff(after) < first.abs_diff(digits));
        // The 0 of a hex word's `0x` is no digit.
        let rest = line[length..].iter();
        let on_line = rest.map(|&b| i64::from(b.is_ascii_hexdigit()) - i64::from(b == b'x'));
        let digits = digits..digits.saturating_add_signed(on_line.sum());
        self.lead
            .unwrap_or(!beaten)
            .then(|| self.take(counter, true, digits))?
    }

    /// Returns the length of a counter such as `: 50` or `1 to 50` at the end of the line that holds `digits`.
    pub fn trailing(&mut self, text: &[u8], digits: Range<u64>) -> Option<usize> {
        self.take(parse(text, false)?, false, digits)
    }

    fn take(&mut self, counter: Counter, leads: bool, digits: Range<u64>) -> Option<usize> {
        let (first, last, marked, length) = counter;
        let near = |count: u64, other| count.abs_diff(other) <= self.slack;
        // A counter counts digits or lines, so a much larger number is not one.
        let could_count = match leads {
            true => first <= 2 * digits.start + 200,
            false => first <= last && last <= 2 * digits.end + 200,
        };
        let spans = near(first, digits.start) && near(last, digits.end) && !near(first, last);
        // A range that continues the last one counts too, since a file that has lost digits no longer
        // matches its ranges.
        let in_step = spans || self.next == Some(first);
        (could_count && (marked || in_step)).then(|| {
            self.lead.get_or_insert(leads);
            self.next = last.checked_add(1).filter(|_| !marked);
            length
        })
    }
}

/// Looks for a first or last column that counts lines or digits with no mark, and so is read as digits.
pub fn unmarked(text: &[u8], first_line: u64) -> Option<OtherReading> {
    let rows = lines(text).skip(first_line as usize - 1).take(6);
    let rows = rows.filter_map(|(number, line)| {
        let fields = line.split(|byte| b" \t,;".contains(byte));
        let fields: Vec<_> = fields.filter(|field| !field.is_empty()).collect();
        let is_bare = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b'.';
        (fields.len() > 1 && fields.concat().iter().all(is_bare)).then_some((number, fields))
    });
    let rows: Vec<_> = rows.take(4).collect();
    let counts = |leads: bool| {
        // The number in that column, and how many characters stand beside it.
        let split = |fields: &[&[u8]]| {
            let field = fields[if leads { 0 } else { fields.len() - 1 }];
            let count: u64 = str::from_utf8(field).ok()?.parse().ok()?;
            Some((count, (fields.concat().len() - field.len()) as u64))
        };
        let steps = rows.windows(2).map(|pair| {
            let (before, after) = (split(&pair[0].1)?, split(&pair[1].1)?);
            let step = after.0.checked_sub(before.0).filter(|&step| step > 0)?;
            let digits = if leads { before.1 } else { after.1 };
            // The first line may also hold a units digit and the point.
            Some(step == 1 || (digits.saturating_sub(2)..=digits).contains(&step))
        });
        rows.len() > 1 && steps.into_iter().all(|counts| counts == Some(true))
    };
    let side = [(true, "first"), (false, "last")];
    let (_, side) = side.into_iter().find(|&(leads, _)| counts(leads))?;
    let cause = format!(
        "line {}: the {side} number of each line may be a counter; if it is one, set it off from the digits with a colon",
        rows[0].0
    );
    let through = u64::MAX;
    Some(OtherReading { cause, through })
}

/// A counter's first and last number, whether punctuation sets it off, and its length.
type Counter = (u64, u64, bool, usize);

fn parse(text: &[u8], leads: bool) -> Option<Counter> {
    let (open, rest) = one_of([":", "(", "["], text);
    let (first, rest) = count(rest)?;
    let (to, rest) = one_of(["-", "–", "to"], rest);
    let (last, rest) = match (open, to, leads) {
        // This is an ordinary group of digits, which is the common case.
        ("", "", false) => return None,
        (_, "", _) => (first, rest),
        _ => count(rest)?,
    };
    let (unit, rest) = one_of(["digits", "decimals", "places"], rest);
    let (close, rest) = one_of([":", ")", "]"], rest);
    let ends_line = matches!(skip_blanks(rest), [] | [b'\r' | b'\n', ..]);
    let apart = rest.first().is_none_or(u8::is_ascii_whitespace);
    let (fits, marked) = match (open, close) {
        ("(", ")") | ("[", "]") | (":", "") => (ends_line && !leads, true),
        ("", ":") => (leads && unit.is_empty(), true),
        ("", "") => (leads != ends_line && apart && !to.is_empty(), false),
        _ => return None,
    };
    fits.then_some((first, last, marked, text.len() - rest.len()))
}

/// Skips blanks, and splits off one of `words`. If none is there, the word is empty.
fn one_of<'a>(words: [&'a str; 3], text: &'a [u8]) -> (&'a str, &'a [u8]) {
    let start = skip_blanks(text);
    let after = |word: &'a str| Some((word, start.strip_prefix(word.as_bytes())?));
    words.into_iter().find_map(after).unwrap_or(("", text))
}

/// Skips blanks, and splits off a count such as `50` or `1,000`.
fn count(text: &[u8]) -> Option<(u64, &[u8])> {
    let (mut count, mut rest) = (0_u64, skip_blanks(text));
    rest.first().filter(|byte| byte.is_ascii_digit())?;
    while let [byte @ (b'0'..=b'9' | b','), tail @ ..] = rest {
        if let Some(digit) = byte.checked_sub(b'0') {
            count = count.checked_mul(10)?.checked_add(digit.into())?;
        }
        rest = tail;
    }
    Some((count, rest))
}
