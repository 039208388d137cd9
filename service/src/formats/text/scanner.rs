//! Reads one number from its first character to the end of the text.

use super::counter::Counters;
use super::marks;
use super::suffix::{NumberContext, Suffix};
use super::window::{LOOKAHEAD, TextWindow, excerpt, line_end};
use crate::formats::{DigitReader, Head, OtherReading, parse_error};

/// What may close a number: an ellipsis, a full stop, or the end of a literal.
const CLOSING: &str = ".…⋯\"”’`)]};";

#[derive(Default)]
pub struct Scanner {
    /// How many digits have been read, and how many of them stand before the point.
    pub digits: u64,
    pub point: Option<u64>,
    pub suffix: Suffix,
    pub ambiguity: Option<OtherReading>,
    /// The first line with words after the number.
    pub footer: Option<u64>,
    pub line: u64,
    window: TextWindow,
    radix: u32,
    /// The most digits that a point is likely to follow.
    whole_limit: u64,
    /// The length of the value's integer part, with no sign.
    whole: u64,
    /// The length of the latest group of digits.
    group: u64,
    underscored: bool,
    /// Digits read before this line.
    earlier: u64,
    in_line: bool,
    after_digit: bool,
    decimal_comma: bool,
    /// How many groups of digits began with `0x`.
    hex_words: u64,
    counters: Counters,
}

impl DigitReader for Scanner {
    /// Returns the next run of digits in lower case, with its line. At the end, the run is empty.
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)> {
        while let ahead @ &[next, ..] = self.window.fill(LOOKAHEAD)? {
            // A `0x` after plain digits on its line, as in `base 16 0x243F`, starts another number, so it
            // is not skipped.
            let leads = self.digits == self.earlier || self.point == Some(self.digits);
            let word_may_start = !self.after_digit && (leads || self.hex_words > 0);
            if !std::mem::replace(&mut self.in_line, true) {
                self.begin_line()?;
            } else if word_may_start && marks::is_prefixed(ahead, self.radix) {
                self.hex_words += 1;
                self.window.skip(2);
            } else if marks::is_digit(next, self.radix) {
                break;
            } else if !self.end_line() {
                self.pass()?;
            }
            self.after_digit = false;
        }
        let length = marks::run_length(self.window.ahead(), self.radix);
        (self.digits, self.after_digit) = (self.digits + length as u64, true);
        self.group = length as u64;
        let run = self.window.skip(length);
        run.make_ascii_lowercase();
        Ok((run, Some(self.line)))
    }
}

impl Scanner {
    pub fn new(window: TextWindow, head: &Head, line: u64) -> Self {
        let mut new = Self::default();
        (new.window, new.radix, new.line) = (window, head.radix, line);
        new.whole_limit = head.integer_part.len() as u64 + 1;
        new.whole = head.whole().len() as u64;
        new.counters.slack = new.whole_limit;
        new
    }

    fn end_line(&mut self) -> bool {
        let Some(length) = line_end(self.window.ahead()) else {
            return false;
        };
        self.window.skip(length);
        (self.line, self.earlier, self.in_line) = (self.line + 1, self.digits, false);
        true
    }

    /// Skips a leading counter, or a footer whose first word starts like a hex digit.
    fn begin_line(&mut self) -> anyhow::Result<()> {
        let line = self.window.line();
        let lettered = matches!(marks::skip_blanks(line), [c, ..] if c.is_ascii_alphabetic());
        if self.digits > 0 && lettered && marks::is_prose(line, self.radix) {
            return self.finish();
        }
        let length = self.counters.leading(line, self.digits);
        self.window.skip(length.unwrap_or(0));
        Ok(())
    }

    /// Skips something that is not a digit, or fails if it does not belong in a number.
    fn pass(&mut self) -> anyhow::Result<()> {
        let (ahead, digits, line) = (self.window.ahead(), self.digits, self.line);
        let counter = self.counters.trailing(ahead, self.earlier..digits);
        if let length @ 1.. = counter.unwrap_or(ahead.len() - marks::skip_blanks(ahead).len()) {
            self.window.skip(length);
            return Ok(());
        }
        let rest = self.window.line();
        let mark = String::from_utf8_lossy(&rest[..rest.len().min(4)]);
        let mark = mark.chars().next().unwrap_or_default();
        let mut length = mark.len_utf8();
        let digit_follows = marks::run_length(&rest[length..], self.radix) > 0;
        let suffix = marks::suffix(rest);
        let second =
            || parse_error!("line {line}: a second number starts here; keep only one in the file");
        let number = NumberContext {
            radix: self.radix,
            whole: self.whole_limit,
            may_have_exponent: self.point.is_some() || (digits == 1 && self.after_digit),
            touches: self.after_digit && self.hex_words == 0,
            underscored: self.underscored,
        };
        if let Some(suffix) = Suffix::parse(rest, &number) {
            self.point = self.point.or(suffix.exponent.and(Some(digits)));
            self.suffix = suffix;
            self.window.skip(suffix.length);
            return self.finish();
        }
        // If the value is 1,000 or more, the mark in 1,024 or 1.024 may be a thousands separator.
        let may_part_thousands = self.whole > 3
            && (1..=3).contains(&digits)
            && marks::run_length(&rest[length..], self.radix) == 3
            && !rest.get(length + 3).is_some_and(u8::is_ascii_alphabetic);
        match mark {
            // bc's line continuation, and TeX's thin space.
            '\\' if rest[1..].trim_ascii().is_empty() => {}
            '\\' if rest.get(1) == Some(&b',') => length = 2,
            '.' | '·'
                if self.point.is_none()
                    && !rest.starts_with(b"..")
                    && (digit_follows || digits <= self.whole_limit) =>
            {
                let wrapped = (marks::LONG_RUN as u64..=self.whole_limit).contains(&digits);
                if !wrapped
                    && self.earlier > 0
                    && (digits > self.earlier || self.earlier > self.whole_limit)
                {
                    return second();
                }
                let cause = if may_part_thousands {
                    Some("the point may part thousands; write the number with no such marks")
                } else if digits > self.whole && self.group == self.whole {
                    Some("another number may stand before this one; keep only one in the file")
                } else {
                    None
                };
                self.ambiguity = cause.map(|cause| OtherReading {
                    cause: format!("line {line}: {cause}"),
                    through: 0,
                });
                self.point = Some(digits);
            }
            '.' if digit_follows => return second(),
            // Any other comma sets off groups, as in 3.141,592 or 3,1,4,1.
            ',' if digit_follows && digits - self.earlier <= self.whole_limit => {
                // A comma before the point, as in 1,234.5, separates thousands.
                let thousands = marks::run_length(&rest[1..], self.radix) == 3
                    && matches!(rest[4..], [b'.', next, ..] if marks::is_digit(next, self.radix));
                let alone = !thousands && !may_part_thousands && !rest[1..].contains(&b',');
                if alone && self.decimal_comma {
                    return second();
                } else if alone && self.point.is_none() && self.earlier == 0 {
                    (self.point, self.decimal_comma) = (Some(digits), true);
                }
            }
            ',' | '\'' => {}
            '_' => self.underscored = true,
            _ if self.hex_words > 0 && self.after_digit && suffix > 0 => length = suffix,
            _ if CLOSING.contains(mark)
                || !self.after_digit && marks::is_remark(rest)
                || digits == self.earlier && marks::is_prose(rest, self.radix) =>
            {
                return self.finish();
            }
            _ => {
                let hint = marks::hex_hint(marks::run_length(rest, 16) >= rest.len().min(3));
                let text = excerpt(rest);
                return parse_error!("line {line}: expected digits, but found {text}{hint}");
            }
        }
        self.window.skip(length);
        Ok(())
    }

    /// Reads the text after the number's end, and fails if any of it could be more of the number.
    fn finish(&mut self) -> anyhow::Result<()> {
        let (end, cause) = (self.line, excerpt(self.window.line()));
        while !self.window.fill(LOOKAHEAD)?.is_empty() {
            if self.end_line() {
                continue;
            }
            let (all, digits) = (self.window.line(), self.earlier..self.digits);
            let mut places = (0..all.len()).take_while(|_| self.line == end);
            let counter =
                places.find(|&at| self.counters.trailing(&all[at..], digits.clone()).is_some());
            let text = &all[..counter.unwrap_or(all.len())];
            let more_words =
                self.hex_words > 1 && text.windows(3).any(|it| marks::is_prefixed(it, 16));
            if more_words || !marks::is_prose(text, self.radix) {
                let place = match self.line {
                    line if line == end => "that line".into(),
                    line => format!("line {line}"),
                };
                return parse_error!(
                    "line {end}: the number seems to end at {cause}, but more digits follow on {place}"
                );
            }
            if text.iter().any(u8::is_ascii_alphanumeric) {
                self.footer.get_or_insert(self.line);
            }
            self.window.skip(all.len());
        }
        Ok(())
    }
}
