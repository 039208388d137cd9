//! The names that a text gives: to its parts, and to the indexes and unknowns of sums and equations.

use super::{MAX_TEXT, Parsed, Parser, calls};
use crate::expression::limits::{self, MAX_BOUND};
use crate::expression::names::{self, after_infinity};
use crate::expression::tree::Expression::{self, Call, Infinity, Parameter};
use crate::expression::tree::Variable;
use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::{Binder, Function};

/// A part is copied to each place that names it. All copies may have this size.
const MAX_COPIED: u64 = 4 * MAX_TEXT as u64;

/// The name at the start of `text` and what follows its `=`, if there is one.
fn assignment(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = names::word(text.trim_start())?;
    Some((name, rest.trim_start().strip_prefix('=')?)).filter(|(_, rest)| !rest.starts_with('='))
}

/// Whether `text` starts as `NAME=` does.
pub fn starts_with_name_of_part(text: &str) -> bool {
    assignment(text).is_some()
}

impl<'a> Parser<'a> {
    /// Reads the named parts before the value.
    pub(super) fn parts(&mut self) -> Parsed<()> {
        // With no value after it, as in `pi = 4*arctan(1)`, a name before `=` is a side of an identity.
        let has_value_later = |rest: &str| rest.trim_end().trim_end_matches(';').contains(';');
        while (!self.takes_identity || has_value_later(self.rest))
            && let Some(name) = self.new_name()?
        {
            let part = self.sum()?;
            limits::check(&part, self.most_bytes)?;
            self.close(";", "an operator, or a semicolon and then the value")?;
            self.scope.push((name, part));
            self.names = 0;
        }
        Ok(())
    }

    /// Takes `NAME=`, if that comes next.
    fn new_name(&mut self) -> Parsed<Option<&'a str>> {
        let Some((name, rest)) = assignment(self.rest) else {
            return Ok(None);
        };
        if calls::is_known(name) || after_infinity(name).is_some() {
            let cause = "is a known name, so it cannot name an index, an unknown or a part";
            return Err(Refusal::of(RefusalReason::InvalidSyntax, name, cause));
        }
        self.skip_to(rest);
        Ok(Some(name))
    }

    /// How many indexes and how many unknowns are bound here.
    fn bound(&self) -> [usize; 2] {
        [false, true].map(|kind| {
            let is_of_kind =
                |x: &Expression| matches!(x, Expression::Variable(x) if x.is_unknown == kind);
            self.scope.iter().filter(|(_, x)| is_of_kind(x)).count()
        })
    }

    /// Takes a name that the text has given, if one comes next. Its case matters.
    pub(super) fn given_name(&mut self) -> Parsed<Option<Expression>> {
        let Some((word, rest)) = names::word(self.rest) else {
            return Ok(None);
        };
        let meaning = match self.scope.iter().rfind(|(name, _)| *name == word) {
            None => return Ok(None),
            Some((_, own @ (Expression::Variable(_) | Parameter(_)))) => own.clone(),
            Some((_, part)) => {
                self.copied += part.size() + part.words();
                if self.copied > MAX_COPIED {
                    limits::check_spelling(usize::MAX, self.most_bytes)?;
                }
                part.nested_in(self.bound())
            }
        };
        self.skip_to(rest);
        Ok(Some(meaning))
    }

    /// Reads `k=a,b,BODY`, or `k=a,BODY` for a sum that `is_infinite` by its name.
    pub(super) fn binding(&mut self, function: &'static Function, is_infinite: bool) -> Parsed {
        let usage = format!("a name and its first value, as in {}", function.usage);
        let name = self.new_name()?.ok_or_else(|| self.expected(&usage))?;
        let is_unknown = function.binder() == Some(Binder::Solve);
        let level = self.bound()[usize::from(is_unknown)];
        if level >= MAX_BOUND {
            return Err(limits::too_many_bound());
        }
        let comma = format!("an operator or a comma, as in {}", function.usage);
        let from = self.sum()?;
        self.close(",", &comma)?;
        let to = match after_infinity(self.rest.trim_start_matches(['+', ' '])) {
            _ if is_infinite => Infinity,
            Some(rest) if !is_unknown => {
                self.skip_to(rest);
                Infinity
            }
            _ => self.sum()?,
        };
        if !is_infinite {
            self.close(",", &comma)?;
        }
        let variable = Expression::Variable(Variable { is_unknown, level });
        self.scope.push((name, variable.clone()));
        let mut body = self.sum()?;
        if is_unknown {
            (body, _) = self.less_right_side(body)?;
        }
        self.scope.pop();
        Ok(Call(function, None, vec![variable, from, to, body]))
    }
}
