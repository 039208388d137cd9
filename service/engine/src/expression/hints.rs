//! The refusal of a name that we do not know.

use super::names;
use crate::function_table::FUNCTIONS;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::symbolic::Function;

/// The refusal of the word at the start of `text`, where the `bound` names are known too.
pub fn unknown(text: &str, bound: &[&str]) -> Refusal {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    let (word, rest) = text.split_at(text.find(|c| !in_word(c)).unwrap_or(text.len()));
    let word = word.trim_end_matches('-');
    let spellings = |function: &Function| [&[function.name()], function.aliases].concat();
    let message = if rest.trim_start().starts_with(['(', '[']) {
        let functions = FUNCTIONS.iter().filter(|function| function.arity() > 0);
        let typed = names::normalize(word);
        let mut near = functions
            .flat_map(|it| spellings(it))
            .filter(|name| is_slip(&typed, name));
        let hint = match (near.next(), near.next()) {
            (Some(name), other) if other.is_none_or(|other| other == name) => {
                format!("the nearest is \"{name}\"")
            }
            _ => "the list of algorithms names every function".to_owned(),
        };
        format!("unknown function {}; {hint}", quote(word))
    } else if let Some(last) = bound.last() {
        let word = names::word(text).map_or(word, |(word, _)| word);
        format!(
            "unknown name {}; the last one that is bound here is {}",
            quote(word),
            quote(last)
        )
    } else {
        let constants = FUNCTIONS.iter().filter(|function| function.arity() == 0);
        names::unknown(
            "value",
            word,
            constants.map(|it| spellings(it)).chain([vec!["apery"]]),
        )
    };
    Refusal::new(RefusalReason::UnknownValue, message)
}

/// Whether `typed` looks like a slip of the hand for `name`. Short names that differ in a letter are
/// mostly other functions, as are those that differ at an end: `sinc`, `sign`, `trigamma`, `besselh`.
fn is_slip(typed: &str, name: &str) -> bool {
    if typed.len().abs_diff(name.len()) > 2 {
        return false;
    }
    let sorted = |text: &str| {
        let mut letters = Vec::from_iter(text.chars());
        letters.sort_unstable();
        letters
    };
    let ends = |text: &str| (text.chars().next(), text.chars().last());
    let is_inside =
        typed.len() > 4 && ends(typed) == ends(name) && !typed.contains(char::is_numeric);
    strsim::damerau_levenshtein(typed, name) == 1 && (is_inside || sorted(typed) == sorted(name))
}
