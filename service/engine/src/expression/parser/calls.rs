//! Constants, and calls of functions in round brackets or in Mathematica's square ones.

use super::{Parsed, Parser};
use crate::constants::{euler_gamma::EULER_GAMMA, gamma::GAMMA, zeta::ZETA};
use crate::expression::limits::check_spelling;
use crate::expression::names::{self, is_dash};
use crate::expression::tree::Expression::{self, Call, List, Number};
use crate::expression::{ambiguity, hints, number};
use crate::function_table::{FUNCTIONS, HELPERS};
use crate::functions::binders::{PROD, SUM};
use crate::functions::log::{LOG, LOG2, LOG10};
use crate::means::Means;
use crate::refusal::{Refusal, RefusalReason};
use crate::symbolic::Function;

/// PARI's names for a sum and a product without an upper end.
const INFINITE: [(&str, &Function); 2] = [("sum-inf", &SUM), ("prod-inf", &PROD)];

/// Whether the word is the name of a constant or a function.
pub fn is_known(word: &str) -> bool {
    let others = INFINITE.iter().map(|&(name, _)| name).chain(["apery"]);
    let mut known = FUNCTIONS.iter().flat_map(|it| it.spellings()).chain(others);
    known.any(|name| names::strip(word, name) == Some(""))
}

/// Whether the name that `text` has before `rest` is really a difference of two names, as in
/// `euler - gamma(1/2)`. It is if arguments follow, which a constant does not take, and the dash is
/// anything but a bare hyphen.
fn is_difference(function: &Function, text: &str, rest: &str) -> bool {
    let typed = &text[..text.len() - rest.len()];
    let gap = typed.trim_matches(char::is_alphabetic);
    *function == EULER_GAMMA
        && rest.trim_start().starts_with('(')
        && gap != "-"
        && gap.contains(is_dash)
}

fn logarithm(x: Expression, base: Expression) -> Expression {
    let of = |function, x| Call(function, None, vec![x]);
    match base {
        Number(base) if base == 2 => of(&LOG2, x),
        Number(base) if base == 10 => of(&LOG10, x),
        base => of(&LOG, x)
            .over(of(&LOG, base))
            .expect("a call is not plainly zero"),
    }
}

impl Parser<'_> {
    /// Reads an atom that starts with a name.
    pub(super) fn named(&mut self) -> Parsed {
        let text = self.rest;
        if let Some(given) = self.given_name()? {
            return Ok(given);
        } else if let Some(rest) = names::strip(text, "apery") {
            self.skip_to(rest);
            return Ok(Call(&ZETA, None, vec![Number(3.into())]));
        }
        check_spelling(2 * self.names, self.most_bytes)?;
        self.names += 1;
        ambiguity::check_name(text)?;
        let is_log = text
            .get(..4)
            .is_some_and(|start| start.eq_ignore_ascii_case("log_"));
        if is_log && let Some((Some(base), rest)) = number::read(&text[4..]) {
            self.skip_to(rest);
            let Call(_, _, mut x) = self.call(&[&LOG], text, false)? else {
                return Err(self.expected("one argument, as in log_3(x)"));
            };
            return Ok(logarithm(x.remove(0), Number(base)));
        }
        let infinite = |&(name, function): &(&str, _)| Some((function, names::strip(text, name)?));
        if let Some((function, rest)) = INFINITE.iter().find_map(infinite) {
            self.skip_to(rest);
            return self.call(&[function], text, true);
        }
        let helpers = HELPERS.iter().filter(|_| self.is_definition);
        let named = FUNCTIONS.iter().chain(helpers).flat_map(|&function| {
            let rests = function
                .spellings()
                .filter_map(move |name| names::strip(text, name));
            rests.map(move |rest| (function, rest))
        });
        let named =
            Vec::from_iter(named.filter(|&(function, rest)| !is_difference(function, text, rest)));
        // The longest name wins. Functions that share it differ in their number of arguments.
        let Some(rest) = named
            .iter()
            .map(|&(_, rest)| rest)
            .min_by_key(|rest| rest.len())
        else {
            return Err(self.unknown());
        };
        let longest = named.iter().filter(|(_, own)| own.len() == rest.len());
        let mut functions = Vec::from_iter(longest.map(|&(function, _)| function));
        functions.dedup();
        self.skip_to(rest);
        self.call(&functions, text, false)
    }

    fn unknown(&self) -> Refusal {
        match names::after_infinity(self.rest) {
            Some(_) => self.expected("a number, since only the upper end of a sum can be infinite"),
            None => hints::unknown(
                self.rest,
                &Vec::from_iter(self.scope.iter().map(|&(name, _)| name)),
            ),
        }
    }

    /// Reads the arguments of one of `functions`, whose name begins `text`.
    fn call(&mut self, functions: &[&'static Function], text: &str, is_infinite: bool) -> Parsed {
        let (function, is_square) = (functions[0], self.rest.starts_with('['));
        let closing = if is_square { "]" } else { ")" };
        let (mut letters, mut arguments, mut texts) = (None, Vec::new(), Vec::new());
        if !self.take(&["(", "["]) {
            if *function == GAMMA {
                let message = "gamma(x) takes 1 argument, and Euler's constant is \"euler-gamma\"";
                return Err(Refusal::new(RefusalReason::WrongArgumentCount, message));
            } else if function.arity() > 0 && !self.rest.is_empty() {
                return Err(self.expected(&format!("brackets, as in {}", function.usage)));
            }
        } else if function.binder().is_some() {
            let binding = self.binding(function, is_infinite)?;
            self.close(closing, "an operator or a closing bracket")?;
            return Ok(binding);
        } else if !self.take(&[closing]) {
            if function.takes_means() {
                let end = self.rest.find([',', ')', ']']).unwrap_or(self.rest.len());
                letters = Some(self.rest[..end].trim());
                self.skip_to(&self.rest[end..]);
            }
            while arguments.is_empty() && letters.is_none() || self.take(&[","]) {
                let start = self.position();
                let is_list = arguments.len() < function.lists();
                arguments.push(if is_list {
                    self.list(function)?
                } else {
                    self.sum()?
                });
                texts.push(self.since(start));
            }
            self.close(closing, "an operator, a comma or a closing bracket")?;
        }
        if *function == LOG
            && let [first, second] = texts[..]
        {
            let (x, base) = (arguments.remove(1), arguments.remove(0));
            let readings = [
                format!("log({first})/log({second})"),
                format!("log({second})/log({first})"),
            ];
            let call = text[..text.len() - self.rest.len()].trim_end();
            return is_square
                .then(|| logarithm(x, base))
                .ok_or_else(|| ambiguity::refusal(call, readings));
        }
        let count = arguments.len() + usize::from(letters.is_some());
        let Some(&function) = functions.iter().find(|function| function.arity() == count) else {
            let counts = Vec::from_iter(
                functions
                    .iter()
                    .map(|function| function.arity().to_string()),
            );
            let expected = match &*counts.join(" or ") {
                "0" => "no arguments".to_owned(),
                "1" => "1 argument".to_owned(),
                counts => format!("{counts} arguments"),
            };
            return Err(Refusal::wrong_argument_count(
                function.usage,
                &expected,
                count,
            ));
        };
        let needs = "MM' to be one of ag, ah, ga, gh, ha and hg, which name two of the arithmetic, \
                     geometric and harmonic means";
        let means = |letters| {
            Means::parse(letters)
                .ok_or_else(|| Refusal::outside_domain(letters, function.usage, needs))
        };
        Ok(Call(function, letters.map(means).transpose()?, arguments))
    }

    /// Reads `[a,b]` or `{a,b}`.
    fn list(&mut self, function: &Function) -> Parsed {
        let closing = if self.rest.starts_with('{') { "}" } else { "]" };
        if !self.take(&["[", "{"]) {
            return Err(self.expected(&format!(
                "a list in square brackets, as in {}",
                function.usage
            )));
        }
        let mut members = Vec::new();
        while members.is_empty() && !self.rest.starts_with(closing) || self.take(&[","]) {
            members.push(self.sum()?);
        }
        self.close(closing, "an operator, a comma or the end of the list")?;
        Ok(List(members))
    }
}
