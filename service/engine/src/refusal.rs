//! Why a request cannot be run.

use ludolph_arith::Kernel;

/// A fault in a request.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub reason: RefusalReason,
    pub message: String,
    /// The numeric limit that the request passed, if the message names one.
    pub limit: Option<u64>,
    /// What the message says that a job needs, by name.
    pub needs: Vec<(&'static str, u64)>,
}

/// The kind of fault, for programs to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefusalReason {
    UnknownValue,
    UnknownAlgorithm,
    UnsupportedValue,
    SameAlgorithm,
    InvalidSyntax,
    InvalidNumber,
    WrongArgumentCount,
    OutsideDomain,
    DivisionByZero,
    FalseFormula,
    SeriesDiverges,
    Pole,
    NoRoot,
    SeveralRoots,
    NoProof,
    ValueTooLarge,
    NumberTooLong,
    TextTooLong,
    ZeroDigits,
    TooManyDigits,
    InvalidRadix,
    InvalidStart,
    InvalidFormat,
    ValueRequired,
}

impl Refusal {
    pub(crate) fn new(reason: RefusalReason, message: impl Into<String>) -> Self {
        Self {
            reason,
            message: message.into(),
            limit: None,
            needs: Vec::new(),
        }
    }

    #[must_use]
    pub fn with_limit(self, limit: u64) -> Self {
        let limit = Some(limit);
        Self { limit, ..self }
    }

    /// Refuses a call outside its domain. `usage` names the function, and `needs` states the
    /// domain.
    pub(crate) fn outside_domain(text: &str, usage: &str, needs: &str) -> Self {
        let message = format!(
            "{} is outside the domain: {usage} needs {needs}",
            quote(text)
        );
        Self::new(RefusalReason::OutsideDomain, message)
    }

    /// Refuses a call that has a value, but not one that we compute. `supported` says which we do.
    pub(crate) fn unsupported(text: &str, usage: &str, supported: &str) -> Self {
        let cause = format!("is not supported: {usage} is computed only for {supported}");
        Self::of(RefusalReason::UnsupportedValue, text, &cause)
    }

    pub(crate) fn too_large(text: &str, cause: &str) -> Self {
        Self::of(RefusalReason::ValueTooLarge, text, cause)
    }

    /// The refusal whose message is the quoted `text`, and then the rest of a sentence.
    pub(crate) fn of(reason: RefusalReason, text: &str, cause: &str) -> Self {
        Self::new(reason, format!("{} {cause}", quote(text)))
    }

    /// Refuses a request whose budget for planning ran out. `part` names the work that exhausted
    /// it.
    pub(crate) fn too_costly(text: &str, part: &str) -> Self {
        let cause = format!(
            "takes the request past its budget for planning, in {part}: use fewer or smaller parts"
        );
        Self::too_large(text, &cause)
    }

    pub(crate) fn wrong_argument_count(usage: &str, expected: &str, count: usize) -> Self {
        Self::new(
            RefusalReason::WrongArgumentCount,
            format!("{usage} takes {expected}, not {count}"),
        )
    }

    pub(crate) fn check_length(what: &str, text: &str, most: usize) -> Result<(), Self> {
        let message = || {
            format!(
                "the {what} is too long: it has {} bytes, and the limit is {most}",
                text.len()
            )
        };
        (text.len() <= most)
            .then_some(())
            .ok_or_else(|| Self::new(RefusalReason::TextTooLong, message()).with_limit(most as u64))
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

/// Refuses a `LUDOLPH_SIMD` that names no kernel that this processor can run.
pub fn validate_environment() -> Result<(), String> {
    Kernel::chosen().map(drop).map_err(|name| {
        let supported: Vec<&str> = Kernel::supported().into_iter().map(Kernel::name).collect();
        let (name, supported) = (quote(name), supported.join(", "));
        format!("LUDOLPH_SIMD is {name}, but this processor runs: {supported}")
    })
}
