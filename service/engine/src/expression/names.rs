//! Names as people type them.

use crate::refusal::quote;

fn is_gap(character: char) -> bool {
    character.is_whitespace() || character == '_' || is_dash(character)
}

/// A hyphen, or what a word processor makes of one.
pub fn is_dash(character: char) -> bool {
    matches!(character, '-' | '\u{2010}'..='\u{2015}' | '−')
}

/// Lower case, with each run of spaces, underscores and dashes made one hyphen.
pub fn normalize(text: &str) -> String {
    let mut name = String::new();
    for character in text.trim().to_lowercase().chars() {
        if !is_gap(character) {
            name.push(character);
        } else if !name.ends_with('-') {
            name.push('-');
        }
    }
    name
}

/// What follows `name` in `text`, if that starts with it as a whole word, in any case, and with
/// any gaps or none for its hyphens.
pub fn strip<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    // Most names that are tried fail here.
    if let ([typed, ..], [wanted, ..]) = (text.as_bytes(), name.as_bytes())
        && typed.is_ascii()
        && !typed.eq_ignore_ascii_case(wanted)
    {
        return None;
    }
    let mut rest = text;
    for wanted in name.chars() {
        rest = match wanted {
            '-' => rest.trim_start_matches(is_gap),
            // Γ is a function, and γ a constant.
            'Γ' | 'γ' => rest.strip_prefix(wanted)?,
            _ => rest.strip_prefix(|typed: char| typed.to_lowercase().eq([wanted]))?,
        };
    }
    let goes_on = rest.starts_with(|next: char| next.is_ascii_alphanumeric() || next == '_');
    (!name.is_ascii() || !goes_on).then_some(rest)
}

/// What follows the infinity at the start of `text`.
pub fn after_infinity(text: &str) -> Option<&str> {
    (["inf", "infinity", "oo", "∞"].iter()).find_map(|name| strip(text, name))
}

/// The name that a client may give to an index, an unknown or a part, if `text` starts with one, and
/// what follows it. That is a word in ASCII, or one other letter.
pub fn word(text: &str) -> Option<(&str, &str)> {
    let first = text.chars().next().filter(|first| first.is_alphabetic())?;
    let length = match first.is_ascii() {
        true => text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_'),
        false => Some(first.len_utf8()),
    };
    Some(text.split_at(length.unwrap_or(text.len())))
}

/// The message for an unknown name. Each list in `known` is a name and its aliases. The message
/// suggests the nearest name if one is near, and otherwise lists them all.
pub fn unknown(what: &str, text: &str, known: impl Iterator<Item = Vec<&'static str>>) -> String {
    let typed: String = normalize(text).chars().take(40).collect();
    let known = Vec::from_iter(known);
    let distance = |name: &str| match strsim::damerau_levenshtein(&typed, name) {
        edits if 3 * edits <= name.len().min(typed.len()) => Some(edits),
        // A part of a name is near too, such as `leibniz` for `gregory-leibniz`.
        edits => (typed.len() > 3 && name.contains(&typed)).then_some(edits),
    };
    let near = known.iter().flatten();
    let near = near.filter_map(|name| Some((distance(name)?, name)));
    let hint = match near.min_by_key(|&(edits, _)| edits) {
        Some((_, name)) => format!("the nearest is \"{name}\""),
        None => {
            let names: Vec<&str> = known.iter().map(|names| names[0]).collect();
            format!("there are: {}", names.join(", "))
        }
    };
    format!("unknown {what} {}; {hint}", quote(text))
}
