//! A view of the text just ahead, however long its lines are, and however it was saved.

use std::io::{self, Read};

use ludolph_engine::quote;
use unicode_properties::GeneralCategory::Format;
use unicode_properties::UnicodeGeneralCategory;

use crate::formats::{ENCODING_ADVICE, decode};

/// This much of a line is enough to judge any mark in it.
pub const LOOKAHEAD: usize = 1024;
const REFILL: u64 = 1 << 16;

/// Shows UTF-8 with plain spaces and no invisible characters, so that no rule need know of them.
#[derive(Default)]
pub struct TextWindow {
    /// `None` once the input has ended.
    input: Option<Box<dyn Read + Send>>,
    /// Bytes that were read, but are only the start of a character.
    raw: Vec<u8>,
    buffer: Vec<u8>,
    at: usize,
}

impl TextWindow {
    pub fn open(bytes: impl Read + Send + 'static) -> Self {
        Self {
            input: Some(Box::new(decode(bytes))),
            ..Self::default()
        }
    }

    /// Wraps text that another window has already decoded.
    pub fn over(text: &[u8]) -> Self {
        Self {
            buffer: text.into(),
            ..Self::default()
        }
    }

    /// Brings at least `length` bytes into view, unless the text ends first.
    pub fn fill(&mut self, length: usize) -> io::Result<&[u8]> {
        while let Some(input) = &mut self.input
            && self.buffer.len() - self.at < length
        {
            self.buffer.drain(..std::mem::take(&mut self.at));
            let ended = (input.take(REFILL).read_to_end(&mut self.raw)? as u64) < REFILL;
            self.input.take_if(|_| ended);
            let whole = self.raw.utf8_chunks().next().map_or("", |it| it.valid());
            simplify(whole, &mut self.buffer);
            self.raw.drain(..whole.len());
        }
        Ok(self.ahead())
    }

    pub fn ahead(&self) -> &[u8] {
        &self.buffer[self.at..]
    }

    /// The rest of the line, as far as it is sure to be in view.
    pub fn line(&self) -> &[u8] {
        first_line(self.ahead().get(..LOOKAHEAD).unwrap_or(self.ahead()))
    }

    /// Skips bytes and returns them. They stay valid until the next `fill`.
    pub fn skip(&mut self, length: usize) -> &mut [u8] {
        self.at += length;
        &mut self.buffer[self.at - length..self.at]
    }
}

fn simplify(text: &str, out: &mut Vec<u8>) {
    if text.is_ascii() {
        return out.extend_from_slice(text.as_bytes());
    }
    for c in text.chars() {
        match c {
            '\0'..='\x7f' => out.push(c as u8),
            // These become spaces, because they stand between words, or between files that were joined.
            '\u{ad}' | '\u{200b}' | '\u{2060}' | '\u{feff}' => out.push(b' '),
            _ if c.is_whitespace() => out.push(b' '),
            _ if c.general_category() != Format => out.extend(c.to_string().bytes()),
            // Other invisible characters are dropped, but after a label one becomes a space, to set the
            // number apart.
            _ => match out[..] {
                [.., c, b'.'] | [.., c] if c.is_ascii_alphabetic() => out.push(b' '),
                _ => {}
            },
        }
    }
}

pub fn first_line(text: &[u8]) -> &[u8] {
    &text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())]
}

/// The length of the line end that `text` starts with. Text mode on Windows can double the CR.
pub fn line_end(text: &[u8]) -> Option<usize> {
    match text {
        [b'\r', b'\r', b'\n', ..] => Some(3),
        [b'\r', b'\n', ..] => Some(2),
        _ => matches!(text, [b'\r' | b'\n', ..]).then_some(1),
    }
}

/// The lines of a text, with their numbers.
pub fn lines(mut text: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    (1..).map_while(move |number| {
        let line = Some(first_line(text)).filter(|_| !text.is_empty())?;
        text = &text[line.len()..];
        text = &text[line_end(text).unwrap_or(0)..];
        Some((number, line))
    })
}

/// The start of the rest of a line, for a message.
pub fn excerpt(text: &[u8]) -> String {
    let start: String = String::from_utf8_lossy(text).chars().take(24).collect();
    if start.is_empty() {
        "the line's end".into()
    } else if start.contains(char::REPLACEMENT_CHARACTER) {
        let start = quote(&start);
        format!("{start} (the file is in another encoding: {ENCODING_ADVICE})")
    } else {
        quote(&start)
    }
}
