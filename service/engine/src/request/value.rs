//! The numbers whose digits can be asked for.

use std::fmt;

use crate::algorithm_table::{Algorithm, Computes};
use crate::constants::pi::PI;
use crate::expression::{self, Expression, MAX_TEXT};
use crate::plan::Plan;
use crate::refusal::Refusal;
use crate::symbolic::Applies;

/// The longest canonical spelling, in bytes. Together with two algorithms' names it fits an index
/// entry of PostgreSQL, whose limit is 2,704 bytes.
pub const MAX_SPELLING: usize = 2500;

/// An expression in which exact arithmetic finds no fault. It displays in its canonical spelling.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub(crate) expression: Expression,
    /// The algorithms of its outermost function, the fastest first.
    pub(crate) offered: Vec<Algorithm>,
    spelling: String,
}

impl Value {
    /// Empty text means pi.
    pub fn parse(text: &str) -> Result<Self, Refusal> {
        Self::planned(text).map(|(value, _)| value)
    }

    /// The value, and its plan by the fastest algorithm.
    pub(crate) fn planned(text: &str) -> Result<(Self, Plan), Refusal> {
        let (expression, spelling) = read(text)?;
        let plan = Plan::new(&expression, None)?;
        let value = Self {
            expression,
            offered: plan.algorithms.clone(),
            spelling,
        };
        Ok((value, plan))
    }

    /// The names of its algorithms, the fastest first.
    pub fn algorithms(&self) -> Vec<&'static str> {
        let is_only_for_pi = |it: &&Algorithm| !matches!(it.row().computes, Computes::Functions);
        let for_pi = Algorithm::ALL.iter().filter(is_only_for_pi);
        let (default, others) = self.offered.split_at(1);
        let all = (default.iter().chain(for_pi.filter(|_| self.is_pi()))).chain(others);
        all.map(|algorithm| algorithm.name()).collect()
    }

    /// Its fastest algorithm.
    pub(crate) fn default_algorithm(&self) -> Algorithm {
        self.offered[0]
    }

    pub(crate) fn is_pi(&self) -> bool {
        matches!(self.expression, Expression::Call(function, ..) if *function == PI)
    }

    /// Whether the series that `algorithm` sums is known to equal this value only from numerical agreement.
    pub(crate) fn is_unproven_by(&self, algorithm: &str) -> bool {
        let Expression::Call(function, ..) = self.expression else {
            return false;
        };
        let mut rows = function.algorithms.iter();
        rows.any(|row| row.0.name() == algorithm && matches!(row.1, Applies::Unproven))
    }

    /// Its outermost function with that one's parameters, for messages.
    pub(crate) fn usage(&self) -> &'static str {
        match self.expression {
            Expression::Call(function, ..) => function.usage,
            _ => "this expression",
        }
    }
}

/// The spelling under which a value is stored. Empty text means pi. It only parses, in a few
/// milliseconds at most, and so also spells a value that has no digits, such as `log(0)`.
pub fn canonical_value(text: &str) -> Result<String, Refusal> {
    read(text).map(|(_, spelling)| spelling)
}

/// The expression, and its canonical spelling.
fn read(text: &str) -> Result<(Expression, String), Refusal> {
    Refusal::check_length("value", text, MAX_TEXT)?;
    let text = if text.trim().is_empty() { "pi" } else { text };
    let expression = expression::parse(text, MAX_SPELLING)?;
    let spelling = expression.to_string();
    Refusal::check_length("value's canonical spelling", &spelling, MAX_SPELLING)?;
    Ok((expression, spelling))
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelling)
    }
}
