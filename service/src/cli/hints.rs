//! What to say when the words on the command line make no command.

use clap::error::{ContextKind, ContextValue, ErrorKind};
use ludolph_engine::Value;

use super::terminal::{printable, screen};
use super::{count, secrets};
use crate::server::MIN_TOKEN_BYTES;

/// What clap puts before a tip.
const INDENT: &str = "       ";

/// Replaces clap's suggestions, which include every command that shares a few letters with the typed word.
pub fn improve(mut error: clap::Error, cli: &clap::Command, words: &[String]) -> clap::Error {
    let commands = cli.get_subcommands().filter(|it| !it.is_hide_set());
    let commands: Vec<_> = commands.map(clap::Command::get_name).collect();
    let tip = match (error.kind(), words) {
        (ErrorKind::InvalidSubcommand, _) => {
            let typed = error.get(ContextKind::InvalidSubcommand);
            let typed = typed.map(ToString::to_string).unwrap_or_default();
            as_compute(words).or_else(|| Some(choices(&typed, &commands)))
        }
        (ErrorKind::ValueValidation | ErrorKind::UnknownArgument, [command, rest @ ..])
            if command == "compute" && rest.iter().take(2).any(|it| is_value(it)) =>
        {
            as_compute(rest)
        }
        _ => None,
    };
    if let Some(tip) = tip {
        let room = screen::stderr().map(|width| width.saturating_sub(INDENT.len()));
        let tip = screen::wrap(&printable(&tip), room).replace('\n', &format!("\n{INDENT}"));
        error.remove(ContextKind::SuggestedSubcommand);
        error.insert(
            ContextKind::Suggested,
            ContextValue::StyledStrs(vec![tip.into()]),
        );
    }
    hide_stray_word(&mut error);
    // Control characters are escaped here, or clap would take the user's escape sequence for a colour of its own.
    for context in [
        ContextKind::InvalidArg,
        ContextKind::InvalidSubcommand,
        ContextKind::InvalidValue,
    ] {
        if let Some(ContextValue::String(word)) = error.get(context) {
            let shown = printable(&secrets::hide(word));
            error.insert(context, ContextValue::String(shown));
        }
    }
    error
}

/// Hides a long unexpected argument, because it may be a token whose flag was forgotten.
fn hide_stray_word(error: &mut clap::Error) {
    let context = match error.kind() {
        ErrorKind::UnknownArgument => ContextKind::InvalidArg,
        ErrorKind::InvalidSubcommand => ContextKind::InvalidSubcommand,
        _ => return,
    };
    let word = error
        .get(context)
        .map(ToString::to_string)
        .unwrap_or_default();
    if word.len() >= MIN_TOKEN_BYTES && !word.starts_with(['-', '/']) && !is_value(&word) {
        error.insert(context, ContextValue::String(secrets::HIDDEN.into()));
    }
}

/// Suggests the `compute` command that words such as `100`, `pi 100` or `50 e` must mean.
fn as_compute(words: &[String]) -> Option<String> {
    let is_count = |word: &String| count::parse(word).is_ok();
    let (digits, value) = match words {
        [value, digits, ..] if is_value(value) && is_count(digits) => (&**digits, &**value),
        [digits, value, ..] if is_count(digits) && is_value(value) => (&**digits, &**value),
        [digits, ..] if is_count(digits) => (&**digits, "pi"),
        [value, ..] if is_value(value) => ("100", &**value),
        _ => return None,
    };
    let value = match value {
        "pi" => String::new(),
        value => format!(" --value {}", for_shell(value)),
    };
    let digits = for_shell(digits);
    Some(format!(
        "to compute digits: ludolph compute {digits}{value}"
    ))
}

/// Counts, and flags such as `-e`, also parse as values, but are not meant as values.
fn is_value(word: &str) -> bool {
    !word.starts_with('-') && count::parse(word).is_err() && Value::parse(word).is_ok()
}

fn for_shell(word: &str) -> String {
    let is_plain = |it: char| it.is_alphanumeric() || "-_.,/".contains(it);
    match word.chars().all(is_plain) {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

/// Suggests the commands that `typed` is a typo or a prefix of. If there are none, lists all.
fn choices(typed: &str, commands: &[&str]) -> String {
    let typed = typed.to_lowercase();
    let distance = |command: &&str| strsim::osa_distance(&typed, command);
    let fewest = commands.iter().map(distance).min().unwrap_or(usize::MAX);
    let is_near = |command: &&str| match fewest <= typed.len().div_ceil(6).min(2) {
        true => distance(command) == fewest,
        false => typed.len() >= 3 && command.starts_with(&typed),
    };
    let near: Vec<_> = commands.iter().copied().filter(is_near).collect();
    match near.is_empty() {
        true => format!("the commands are {}", commands.join(", ")),
        false => format!("did you mean {}?", near.join(" or ")),
    }
}
