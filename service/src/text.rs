//! Users' text in messages and tables: it must not steer a terminal, or change how the text around it reads.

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

/// Only the ends of a long text, such as a value or an integer part, for a message or a table.
pub fn brief(text: &str) -> String {
    const END: usize = 30;
    if text.len() <= 2 * END + 1 {
        return text.into();
    }
    let start = &text[..text.floor_char_boundary(END)];
    format!(
        "{start}…{}",
        &text[text.ceil_char_boundary(text.len() - END)..]
    )
}
