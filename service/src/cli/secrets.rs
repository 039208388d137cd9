//! Keeps the secrets that this process was given out of its messages.
//!
//! A token or a password in the wrong argument would come back in an error about a file, a value or
//! a job. So all errors and logs pass through `hide`, whichever layer wrote them.

use std::path::Path;
use std::sync::LazyLock;

use crate::server::MIN_TOKEN_BYTES;

pub const HIDDEN: &str = "***";
/// Messages quote parts of their input. A part of a token that is this long is hidden too.
const LONG_PART: usize = 8;

static SECRETS: LazyLock<Secrets> = LazyLock::new(Secrets::of_this_process);

pub fn hide(message: &str) -> String {
    SECRETS.hide(message)
}

#[derive(Default)]
struct Secrets {
    /// Tokens, and the lines of private keys.
    words: Vec<String>,
    /// Each password, with the text before it, such as `user:`. A password may be a common word, so it is
    /// hidden only after that text: hiding the word everywhere would give it away.
    passwords: Vec<(String, String)>,
}

impl Secrets {
    fn of_this_process() -> Self {
        let (mut secrets, mut flag) = (Self::default(), String::new());
        for argument in std::env::args_os().skip(1) {
            let argument = argument.to_string_lossy();
            match argument.split_once('=') {
                Some((flag, value)) if flag.starts_with("--") => secrets.add(flag, value),
                _ => secrets.add(&flag, &argument),
            }
            flag = argument.into();
        }
        for (name, value) in std::env::vars_os() {
            let (name, value) = (name.to_string_lossy(), value.to_string_lossy());
            if name.starts_with("LUDOLPH_") {
                secrets.add(&name, &value);
            } else if name.starts_with("OTEL_") || name.starts_with("PG") {
                secrets.add_passwords_and_keys(&value);
            }
        }
        secrets
    }

    /// `setting` is the flag or the variable that was given `value`.
    fn add(&mut self, setting: &str, value: &str) {
        self.add_passwords_and_keys(value);
        let is_token = match setting {
            "--token" | "LUDOLPH_TOKEN" => |_: &str| true,
            // These take a file's name, but may have been given the file's contents by mistake.
            "--tokens" | "LUDOLPH_TOKENS" => |word: &str| !word.contains('.') && !is_path(word),
            _ => |word: &str| looks_random(word) && !is_path(word),
        };
        let words = value.split_whitespace();
        let tokens = words.filter(|word| word.len() >= MIN_TOKEN_BYTES && is_token(word));
        self.words.extend(tokens.map(Into::into));
    }

    fn add_passwords_and_keys(&mut self, value: &str) {
        if value.contains("PRIVATE KEY-----") {
            let parts = value.split(|c: char| c.is_whitespace() || matches!(c, '-' | '\\'));
            let lines = parts.filter(|part| part.len() >= LONG_PART);
            self.words.extend(lines.map(Into::into));
        }
        // A password in a URL may itself hold `@`, `:` or `/`, if nobody has encoded it.
        let after_scheme = value.split_once("://").map_or(value, |(_, rest)| rest);
        if let Some((credentials, _)) = after_scheme.rsplit_once('@') {
            match credentials.split_once(':') {
                Some((user, password)) => {
                    self.passwords.push((format!("{user}:"), password.into()))
                }
                None if credentials.len() >= MIN_TOKEN_BYTES => self.words.push(credentials.into()),
                None => {}
            }
        }
        let lower = value.to_ascii_lowercase();
        for key in ["password", "token", "bearer"] {
            for (start, _) in lower.match_indices(key) {
                let rest = &value[start + key.len()..];
                let secret = rest.trim_start_matches([' ', '=']);
                let gap = &rest[..rest.len() - secret.len()];
                if gap.contains('=') || (key == "bearer" && !gap.is_empty()) {
                    let secret = match secret.strip_prefix('\'') {
                        Some(quoted) => &secret[..1 + quoted.find('\'').unwrap_or(quoted.len())],
                        None => secret.split(['&', ' ']).next().unwrap_or_default(),
                    };
                    let before = &value[start..start + key.len() + gap.len()];
                    self.passwords.push((before.into(), secret.into()));
                }
            }
        }
    }

    fn hide(&self, message: &str) -> String {
        let mut message = message.to_owned();
        for (before, password) in &self.passwords {
            for spelling in [password.clone(), password.escape_debug().to_string()] {
                message = hide_after(&message, before, &spelling);
            }
        }
        for word in &self.words {
            message = hide_with_parts(&message, word);
        }
        message
    }
}

/// Hides `password` where it follows `before`, also if a quotation cuts it short with `…`.
fn hide_after(message: &str, before: &str, password: &str) -> String {
    let mut pieces = message.split(before);
    let mut shown = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let same = piece
            .chars()
            .zip(password.chars())
            .take_while(|(a, b)| a == b);
        let same: usize = same.map(|(c, _)| c.len_utf8()).sum();
        let rest = &piece[same..];
        let is_cut = rest.trim_start_matches('"').starts_with('…');
        shown += before;
        if same > 0 && (same == password.len() || is_cut) {
            shown += HIDDEN;
            shown += rest;
        } else {
            shown += piece;
        }
    }
    shown
}

fn hide_with_parts(message: &str, token: &str) -> String {
    let (message, lower) = (message.replace(token, HIDDEN), token.to_ascii_lowercase());
    let is_gap = |c: char| !is_token_character(c);
    let hide_part = |piece: &str| {
        let word = piece.trim_end_matches(is_gap);
        if word.len() >= LONG_PART && lower.contains(&word.to_ascii_lowercase()) {
            HIDDEN.to_owned() + &piece[word.len()..]
        } else {
            piece.to_owned()
        }
    };
    message.split_inclusive(is_gap).map(hide_part).collect()
}

/// The characters of hex, of both kinds of base64, and of a UUID.
fn is_token_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_+/=".contains(c)
}

/// Whether a word is like a generated token, and unlike a flag, a count, a label or a job's id.
fn looks_random(word: &str) -> bool {
    let count = |kind: fn(&u8) -> bool| word.bytes().filter(kind).count();
    let is_mixed = count(u8::is_ascii_digit) > 0
        || count(u8::is_ascii_uppercase).min(count(u8::is_ascii_lowercase)) >= 3;
    // Job ids, which are UUIDs of version 7, and their ends are not secret. A version 4 from `uuidgen`
    // may be a token.
    let is_id = word.contains('-')
        && word.chars().all(|c| c == '-' || c.is_ascii_hexdigit())
        && !uuid::Uuid::try_parse(word).is_ok_and(|id| id.get_version_num() == 4);
    word.chars().all(is_token_character)
        && !word.starts_with("--")
        && !word.trim_end_matches('=').contains('=')
        && count(u8::is_ascii_alphabetic) >= 2
        && is_mixed
        && !is_id
}

/// Whether a word starts with the name of a file or folder that exists.
fn is_path(word: &str) -> bool {
    let mut starts = Path::new(word).ancestors();
    starts.any(|start| start.file_name().is_some() && start.exists())
}
