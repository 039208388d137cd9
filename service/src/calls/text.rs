//! Keeps users' text from steering a terminal, or from changing how the text around it reads.

use unicode_properties::GeneralCategory::{Format, LineSeparator, ParagraphSeparator};
use unicode_properties::UnicodeGeneralCategory;

/// Controls, line separators, and invisible format characters such as those that reverse the direction
/// of writing. The two joiners are not among them, because Persian words and emoji need them.
pub fn is_unprintable(character: char) -> bool {
    match character {
        ' '..='~' | '\u{200c}' | '\u{200d}' => false,
        _ if character.is_control() => true,
        _ => matches!(
            character.general_category(),
            Format | LineSeparator | ParagraphSeparator
        ),
    }
}

/// The text on one line, with each unprintable character as an escape such as `\u{202e}`.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match is_unprintable(character) {
            true => shown.extend(character.escape_default()),
            false => shown.push(character),
        }
    }
    shown
}
