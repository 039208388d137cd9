//! The syntax of an algorithm: a name, and perhaps arguments in brackets.

use crate::expression::{MAX_TEXT, names};
use crate::refusal::{Refusal, RefusalReason, quote};

pub struct AlgorithmCall<'a> {
    /// The name as it was typed.
    pub typed: &'a str,
    /// The name in its normal form.
    pub name: String,
    pub arguments: Vec<&'a str>,
}

impl<'a> AlgorithmCall<'a> {
    pub fn parse(text: &'a str) -> Result<Self, Refusal> {
        Refusal::check_length("algorithm", text, MAX_TEXT)?;
        let (typed, arguments) = match text.split_once('(') {
            None => (text, Some(Vec::new())),
            Some((typed, rest)) => {
                let inside = rest.trim_end().strip_suffix(')');
                (
                    typed,
                    inside.filter(|_| !typed.trim().is_empty()).and_then(split),
                )
            }
        };
        let arguments = arguments.ok_or_else(|| {
            let message = format!(
                "the algorithm {} is not a name with brackets around its arguments",
                quote(text)
            );
            Refusal::new(RefusalReason::InvalidSyntax, message)
        })?;
        Ok(Self {
            typed,
            name: names::normalize(typed),
            arguments,
        })
    }

    /// Refuses any arguments.
    pub fn check_no_arguments(&self, usage: &str) -> Result<(), Refusal> {
        match self.arguments.len() {
            0 => Ok(()),
            count => Err(Refusal::wrong_argument_count(usage, "no arguments", count)),
        }
    }

    /// The one argument, if there is one.
    pub fn optional_argument(&self, usage: &str) -> Result<Option<&'a str>, Refusal> {
        match self.arguments.len() {
            0 | 1 => Ok(self.arguments.first().copied()),
            count => Err(Refusal::wrong_argument_count(
                usage,
                "at most 1 argument",
                count,
            )),
        }
    }
}

/// Splits at the commas that are outside all brackets. `None` if the brackets are not balanced.
fn split(inside: &str) -> Option<Vec<&str>> {
    let (mut depth, mut least) = (0, 0);
    let is_comma = |character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        least = least.min(depth);
        character == ',' && depth == 0
    };
    let parts = inside.split(is_comma).map(str::trim);
    let parts = parts.filter(|_| !inside.trim().is_empty()).collect();
    (depth == 0 && least == 0).then_some(parts)
}
