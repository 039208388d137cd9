//! The syntax that values and algorithms share: a name, and perhaps arguments in brackets.

use super::names;
use super::refusal::{Refusal, quote};

/// The longest value or algorithm, in bytes.
const MAX_TEXT: usize = 1000;

pub struct Call<'a> {
    /// The name as it was typed.
    pub typed: &'a str,
    /// The name in its normal form.
    pub name: String,
    pub arguments: Vec<&'a str>,
}

impl<'a> Call<'a> {
    /// `what` is "value" or "algorithm", for messages.
    pub fn parse(what: &str, text: &'a str) -> Result<Self, Refusal> {
        if text.len() > MAX_TEXT {
            let length = text.len();
            let message = format!(
                "the {what} is too long: it has {length} bytes, and the limit is {MAX_TEXT}"
            );
            return Err(Refusal::new("TEXT_TOO_LONG", message));
        }
        let (typed, inside) = match text.split_once('(') {
            None => (text, ""),
            Some((typed, rest)) => match rest.trim_end().strip_suffix(')') {
                Some(inside) if !typed.trim().is_empty() && !inside.contains(['(', ')']) => {
                    (typed, inside.trim())
                }
                _ => {
                    let message = format!(
                        "the {what} {} is not a name with one pair of brackets around its arguments",
                        quote(text)
                    );
                    return Err(Refusal::new("INVALID_SYNTAX", message));
                }
            },
        };
        let arguments = inside.split(',').map(str::trim);
        Ok(Self {
            typed,
            name: names::normalize(typed),
            arguments: arguments.filter(|_| !inside.is_empty()).collect(),
        })
    }

    /// The arguments, if there are `N`. `usage` shows how to write them.
    pub fn exactly<const N: usize>(&self, usage: &str) -> Result<[&'a str; N], Refusal> {
        self.arguments[..].try_into().map_err(|_| match N {
            0 => self.miscounted(usage, "no arguments"),
            1 => self.miscounted(usage, "1 argument"),
            _ => self.miscounted(usage, &format!("{N} arguments")),
        })
    }

    /// The one argument, if there is one.
    pub fn optional(&self, usage: &str) -> Result<Option<&'a str>, Refusal> {
        match self.arguments[..] {
            [] | [_] => Ok(self.arguments.first().copied()),
            _ => Err(self.miscounted(usage, "at most 1 argument")),
        }
    }

    pub fn miscounted(&self, usage: &str, expected: &str) -> Refusal {
        let message = format!("{usage} takes {expected}, not {}", self.arguments.len());
        Refusal::new("WRONG_ARGUMENT_COUNT", message)
    }
}
