//! Why a request cannot be run.

/// A fault in a request.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    /// A stable UPPER_SNAKE_CASE cause.
    pub reason: &'static str,
    pub message: String,
}

impl Refusal {
    pub(crate) fn new(reason: &'static str, message: impl Into<String>) -> Self {
        Self {
            reason,
            message: message.into(),
        }
    }
}

/// A client's text, fit for a message: in quotes, escaped, and cut to 100 bytes.
pub fn quote(input: &str) -> String {
    let mut shown = String::new();
    for character in input.chars() {
        let escaped = match character {
            '\'' => "'".to_owned(),
            _ => character.escape_debug().to_string(),
        };
        if shown.len() + escaped.len() > 100 {
            return format!("\"{shown}\"…");
        }
        shown += &escaped;
    }
    format!("\"{shown}\"")
}
