//! From text to an expression.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed | power}     the last only before a name, a bracket or √
//! signed  = ("+" | "-") signed | power
//! power   = atom ["^" signed]
//! atom    = number | "(" sum ")" | "√" atom | name ["(" [sum {"," sum}] ")"]
//! ```

use rug::Rational;

use super::ambiguity;
use super::limits::{self, MAX_DEPTH, MAX_DIGITS, check_short, check_spelling, too_deep, too_long};
use super::names::{self, is_dash};
use super::number;
use super::tree::Expression::{self, Call, Number, Parameter};
use super::tree::SumBuilder;
use crate::ball;
use crate::constants::{euler_gamma::EULER_GAMMA, zeta::ZETA};
use crate::function_table::FUNCTIONS;
use crate::functions::sqrt::SQRT;
use crate::means::Means;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::symbolic::Function;

/// The longest value or algorithm as it is typed, in bytes.
pub const MAX_TEXT: usize = 10_000;
/// The budget for folding a text's numbers, in products of two machine words: a fixed amount, and
/// more for each byte. The longest text gets a few milliseconds. A canonical spelling always fits,
/// because its numbers are already folded.
const FOLDING_WORK: u64 = 1 << 18;
const FOLDING_WORK_PER_BYTE: u64 = 100;
/// A level of an expression takes up to four levels of its canonical spelling.
const MAX_NESTING: usize = 4 * MAX_DEPTH;

type Parsed<T = Expression> = Result<T, Refusal>;

/// Parses `text`. It gives up early if the canonical spelling is sure to have more than
/// `most_bytes`.
pub fn parse(text: &str, most_bytes: usize) -> Parsed {
    let expression = Parser::whole(text, &[], most_bytes)?;
    limits::check(&expression, most_bytes)?;
    Ok(expression)
}

/// Parses a function's definition, in which x, y and z are the parameters.
pub fn definition(text: &str) -> Expression {
    Parser::whole(text, &["x", "y", "z"], MAX_TEXT).expect("a definition is well formed")
}

struct Parser<'a> {
    text: &'a str,
    /// The text that is still unread, without leading spaces.
    rest: &'a str,
    parameters: &'a [&'a str],
    nesting: usize,
    /// Where the last exponent began, if nothing has been read since it ended.
    exponent: Option<usize>,
    /// Where the last operand of a `√` without brackets began, if nothing has been read since it
    /// ended.
    radicand: Option<usize>,
    /// What is left of the budget for folding numbers.
    work: u64,
    /// The number of names read so far. Folding drops none, so they give a lower bound on the
    /// spelling's length, whose limit is `most_bytes`.
    names: usize,
    most_bytes: usize,
}

impl<'a> Parser<'a> {
    fn whole(text: &'a str, parameters: &'a [&'a str], most_bytes: usize) -> Parsed {
        let mut parser = Self {
            text,
            rest: text.trim_start(),
            parameters,
            nesting: 0,
            exponent: None,
            radicand: None,
            work: FOLDING_WORK + FOLDING_WORK_PER_BYTE * text.len() as u64,
            names: 0,
            most_bytes,
        };
        let expression = parser.sum()?;
        match parser.rest {
            "" => Ok(expression),
            rest if rest.starts_with(')') => Err(parser.expected("no more closing brackets")),
            _ => Err(parser.expected("an operator")),
        }
    }

    fn sum(&mut self) -> Parsed {
        let mut terms = SumBuilder::default();
        terms.add(self.product()?);
        while let Some(negative) = self.sign() {
            let term = self.product()?;
            self.spend(words(terms.number()) * words(term.number()))?;
            terms.add(if negative { term.negated() } else { term });
            check_short(terms.number())?;
        }
        Ok(terms.sum())
    }

    fn product(&mut self) -> Parsed {
        let start = self.position();
        let (mut product, mut divisor) = (self.signed()?, None);
        loop {
            let (factor, divides) = if self.take(&["*", "×", "·", "⋅"]) {
                divisor = None;
                (self.signed()?, false)
            } else if self.take(&["/", "÷"]) {
                divisor = Some(self.position());
                (self.signed()?, true)
            } else if self
                .rest
                .starts_with(|c: char| c.is_alphabetic() || "(√".contains(c))
            {
                (self.adjacent_factor(start, divisor)?, false)
            } else {
                return Ok(product);
            };
            self.spend(words(product.number()) * words(factor.number()))?;
            product = match divides {
                false => product.times(factor),
                true => product.over(factor).ok_or_else(|| {
                    let message = format!("{} divides by zero", quote(self.since(start)));
                    Refusal::new(RefusalReason::DivisionByZero, message)
                })?,
            };
            check_short(product.number())?;
        }
    }

    /// Reads a factor that has no `*` before it, in the product that begins at `start`. It is
    /// refused if it could also belong to the exponent, the radicand or the `divisor` before it.
    /// `√2√3` is accepted, because it has only one common reading.
    fn adjacent_factor(&mut self, start: usize, divisor: Option<usize>) -> Parsed {
        let radicand = self.radicand.filter(|_| !self.rest.starts_with('√'));
        let (open, before) = (self.exponent.or(divisor).or(radicand), self.since(start));
        let at = self.position();
        let factor = self.power()?;
        let Some(open) = open else {
            return Ok(factor);
        };
        let ((head, operand), next) = (before.split_at(open - start), self.since(at));
        let readings = [
            format!("({before})*{next}"),
            format!("{head}({operand}*{next})"),
        ];
        Err(ambiguity::refusal(self.since(start), readings))
    }

    fn signed(&mut self) -> Parsed {
        self.nested(|parser| match parser.sign() {
            Some(true) => parser.signed().map(Expression::negated),
            Some(false) => parser.signed(),
            None => parser.power(),
        })
    }

    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if !self.take(&["^", "**"]) {
            return Ok(base);
        }
        let start = self.position();
        let power = base.raised(self.signed()?);
        self.exponent = Some(start);
        Ok(power)
    }

    fn atom(&mut self) -> Parsed {
        if let Some((number, rest)) = number::read(self.rest) {
            let (before, from) = self.text.split_at(self.position());
            ambiguity::check_number(before, &from[..from.len() - rest.len()], rest)?;
            self.skip_to(rest);
            check_short(number.as_ref())?;
            // Raising ten to the number's exponent costs far less than a sum or a product in lowest
            // terms.
            self.spend(words(number.as_ref()).pow(2) / 16)?;
            return number.map(Number).ok_or_else(too_long);
        }
        if self.take(&["("]) {
            let inside = self.sum()?;
            return self
                .close("an operator or a closing bracket")
                .map(|()| inside);
        }
        if self.take(&["√"]) {
            let start = (!self.rest.starts_with('(')).then(|| self.position());
            let radicand = self.nested(Self::atom)?;
            self.radicand = start;
            return Ok(Call(&SQRT, None, vec![radicand]));
        }
        if let Some(rest) = names::strip(self.rest, "apery") {
            self.skip_to(rest);
            return Ok(Call(&ZETA, None, vec![Number(3.into())]));
        }
        check_spelling(2 * self.names, self.most_bytes)?;
        self.names += 1;
        let text = self.rest;
        ambiguity::check_name(text)?;
        let named = FUNCTIONS.iter().flat_map(|&function| {
            let rests = function
                .spellings()
                .filter_map(move |name| names::strip(text, name));
            rests.map(move |rest| (function, rest))
        });
        // The longest name wins.
        let named = named.filter(|&(function, rest)| !is_difference(function, text, rest));
        if let Some((function, rest)) = named.min_by_key(|(_, rest)| rest.len()) {
            self.skip_to(rest);
            return self.call(function);
        }
        match self
            .parameters
            .iter()
            .position(|name| self.rest.starts_with(name))
        {
            Some(index) => {
                self.skip_to(&text[1..]);
                Ok(Parameter(index))
            }
            None if text.starts_with(char::is_alphabetic) => Err(unknown(text)),
            None => {
                Err(self
                    .expected("a number such as 2, -0.25 or 1e-3, a name, or an opening bracket"))
            }
        }
    }

    fn call(&mut self, function: &'static Function) -> Parsed {
        let (mut letters, mut arguments) = (None, Vec::new());
        if !self.take(&["("]) {
            if function.arity() > 0 && !self.rest.is_empty() {
                return Err(self.expected(&format!("brackets, as in {}", function.usage)));
            }
        } else if !self.take(&[")"]) {
            if function.takes_means() {
                let end = self.rest.find([',', ')']).unwrap_or(self.rest.len());
                letters = Some(self.rest[..end].trim());
                self.skip_to(&self.rest[end..]);
            } else {
                arguments.push(self.sum()?);
            }
            while self.take(&[","]) {
                arguments.push(self.sum()?);
            }
            self.close("an operator, a comma or a closing bracket")?;
        }
        let count = arguments.len() + usize::from(letters.is_some());
        if count != function.arity() {
            let expected = match function.arity() {
                0 => "no arguments".to_owned(),
                1 => "1 argument".to_owned(),
                arity => format!("{arity} arguments"),
            };
            return Err(Refusal::wrong_argument_count(
                function.usage,
                &expected,
                count,
            ));
        }
        let needs = "MM' to be one of ag, ah, ga, gh, ha and hg, which name two of the arithmetic, \
                     geometric and harmonic means";
        let means = |letters| {
            Means::parse(letters)
                .ok_or_else(|| Refusal::outside_domain(letters, function.usage, needs))
        };
        Ok(Call(function, letters.map(means).transpose()?, arguments))
    }

    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.nesting += 1;
        if self.nesting > MAX_NESTING {
            return Err(too_deep());
        }
        let expression = read(self);
        self.nesting -= 1;
        expression
    }

    /// Takes a sign, and says whether it is a minus.
    fn sign(&mut self) -> Option<bool> {
        let negative = !self.rest.starts_with('+');
        self.skip_to(self.rest.strip_prefix(|c| c == '+' || is_dash(c))?);
        Some(negative)
    }

    fn take(&mut self, symbols: &[&str]) -> bool {
        let rest = symbols
            .iter()
            .find_map(|symbol| self.rest.strip_prefix(symbol));
        rest.inspect(|rest| self.skip_to(rest)).is_some()
    }

    fn close(&mut self, expected: &str) -> Parsed<()> {
        match self.take(&[")"]) {
            true => Ok(()),
            false => Err(self.expected(expected)),
        }
    }

    fn skip_to(&mut self, rest: &'a str) {
        (self.rest, self.exponent, self.radicand) = (rest.trim_start(), None, None);
    }

    fn spend(&mut self, work: u64) -> Parsed<()> {
        self.work = self.work.checked_sub(work).ok_or_else(|| {
            let message = format!(
                "joining the text's long numbers takes too much arithmetic: write their result, \
                 with at most {MAX_DIGITS} digits above and below the line"
            );
            Refusal::new(RefusalReason::NumberTooLong, message).with_limit(MAX_DIGITS as u64)
        })?;
        Ok(())
    }

    fn position(&self) -> usize {
        self.text.len() - self.rest.len()
    }

    fn since(&self, start: usize) -> &'a str {
        self.text[start..self.position()].trim_end()
    }

    fn expected(&self, what: &str) -> Refusal {
        let read = &self.text[..self.position()];
        let last = &read[read.floor_char_boundary(read.len().saturating_sub(20))..];
        let found = match self.rest.chars().next() {
            Some(next) => quote(&next.to_string()),
            None => "the end".to_owned(),
        };
        let mut message = format!(
            "expected {what}, but found {found} at character {}",
            read.chars().count() + 1
        );
        if !last.trim().is_empty() {
            message += &format!(", after {}", quote(last));
        }
        Refusal::new(RefusalReason::InvalidSyntax, message)
    }
}

fn words(number: Option<&Rational>) -> u64 {
    number.map_or(0, ball::words)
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

/// The refusal of the word at the start of `text`.
fn unknown(text: &str) -> Refusal {
    let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '-';
    let word = text.split(|c| !in_word(c)).next().unwrap_or(text);
    let known = FUNCTIONS
        .iter()
        .map(|function| [&[function.name()], function.aliases].concat());
    let known = known.chain([vec!["apery"]]);
    Refusal::new(
        RefusalReason::UnknownValue,
        names::unknown("value", word.trim_end_matches('-'), known),
    )
}
