//! Names as people type them.

use super::refusal::{Refusal, quote};

/// The longest name or value, in bytes.
const MAX_TEXT: usize = 1000;

/// Lower case, with each run of spaces, underscores and dashes made one hyphen.
pub fn normalize(what: &str, text: &str) -> Result<String, Refusal> {
    if text.len() > MAX_TEXT {
        let message = format!(
            "the {what} has {} bytes, and the limit is {MAX_TEXT}",
            text.len()
        );
        return Err(Refusal::new("TEXT_TOO_LONG", message));
    }
    let is_gap =
        |c: char| c.is_whitespace() || matches!(c, '_' | '-' | '\u{2010}'..='\u{2015}' | '−');
    let mut name = String::new();
    for character in text.trim().to_lowercase().chars() {
        if !is_gap(character) {
            name.push(character);
        } else if !name.ends_with('-') {
            name.push('-');
        }
    }
    Ok(name)
}

/// The message for a name that is none of `known`, with the nearest as a hint.
pub fn unknown<'a>(what: &str, text: &str, known: impl Iterator<Item = &'a str>) -> String {
    let typed = text.trim().to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&typed, name);
    let nearest = known
        .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
        .unwrap_or_default();
    format!(
        "unknown {what} {}; the nearest is \"{nearest}\"",
        quote(text)
    )
}
