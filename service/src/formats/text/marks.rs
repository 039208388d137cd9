//! Recognises the text that can stand among digits. Each function looks at part of one line.

/// A run of this many digits is too long for a count, a date or a time.
pub const LONG_RUN: usize = 20;

/// Accepts 0 to 9 in any radix, because counters are decimal, and a 2 among binary digits must be
/// reported as wrong.
pub fn is_digit(byte: u8, radix: u32) -> bool {
    byte.is_ascii_digit() || (radix > 10 && char::from(byte).is_digit(radix))
}

pub fn run_length(text: &[u8], radix: u32) -> usize {
    text.iter().take_while(|&&b| is_digit(b, radix)).count()
}

/// Ctrl-Z, with which DOS ends a file, counts as a blank.
pub fn skip_blanks(text: &[u8]) -> &[u8] {
    let blank = |byte: &&u8| matches!(byte, b' ' | b'\t' | 0x0b | 0x0c | 0x1a);
    &text[text.iter().take_while(blank).count()..]
}

/// Whether this starts with a hex word's `0x`.
pub fn is_prefixed(text: &[u8], radix: u32) -> bool {
    radix == 16
        && matches!(text, [b'0', b'x' | b'X', next, ..] if is_digit(*next, 16) || *next == b'.')
}

/// The length of C's `UL` and the like after a hex word, or 0.
pub fn suffix(text: &[u8]) -> usize {
    let length = text.iter().take_while(|b| b"uUlL".contains(b)).count();
    length * usize::from(!text.get(length).is_some_and(u8::is_ascii_alphanumeric))
}

/// True if none of this can be more of the number: it has no digits, or it starts with a word and
/// has only short numbers.
pub fn is_prose(text: &[u8], radix: u32) -> bool {
    let runs = text.split(|&byte| !is_digit(byte, radix));
    let longest = runs.map(<[u8]>::len).max().unwrap_or(0);
    let text = String::from_utf8_lossy(text);
    let mut tokens = text.split(|c: char| !c.is_alphanumeric());
    let first = tokens.find(|token| !token.is_empty()).unwrap_or_default();
    let is_word = first.chars().all(char::is_alphabetic)
        && first.len() > 1
        && run_length(first.as_bytes(), radix) < first.len();
    longest == 0 || (is_word && longest < LONG_RUN)
}

/// Whether the text is words with no number among them, such as `(truncated)`.
pub fn is_remark(text: &[u8]) -> bool {
    let letter = |byte: &&u8| byte.is_ascii_alphabetic() && !byte.is_ascii_hexdigit();
    text.iter().filter(letter).count() > 2 && !text.iter().any(u8::is_ascii_digit)
}

pub fn hex_hint(looks_hex: bool) -> &'static str {
    match looks_hex {
        true => "; for hex digits, pass --radix 16",
        false => "",
    }
}
