//! The numbers whose digits can be asked for.

use std::fmt;

use super::names;
use super::refusal::Refusal;

/// It displays in its canonical spelling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value(());

impl Value {
    /// Empty text means pi.
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        match names::normalize("value", text)?.as_str() {
            "" | "pi" | "π" => Ok(Self(())),
            _ => Err(Refusal::new(
                "UNKNOWN_VALUE",
                names::unknown("value", text, ["pi"].into_iter()),
            )),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("pi")
    }
}
