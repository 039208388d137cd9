//! From text to an expression.
//!
//! ```text
//! value   = {name "=" sum ";"} sum
//! question = value ["=" sum]
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed | power}     the last only before a name, a bracket or √
//! signed  = ("+" | "-") signed | power
//! power   = postfix ["^" signed]
//! postfix = atom {"!" | "°" | superscript}
//! atom    = number | "(" sum ")" | "√" postfix | name | call
//! ```

mod calls;
mod scope;

use rug::{Integer, Rational};

pub use self::scope::starts_with_name_of_part;
use super::ambiguity;
use super::limits::{self, MAX_DEPTH, MAX_DIGITS, check_short, too_deep, too_long};
use super::names::is_dash;
use super::number;
use super::tree::Expression::{self, Call, Number, Parameter};
use super::tree::SumBuilder;
use crate::ball;
use crate::constants::pi::PI;
use crate::functions::sqrt::SQRT;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::special::gamma_family::FACTORIAL;

/// The longest value or algorithm as it is typed, in bytes.
pub const MAX_TEXT: usize = 10_000;
/// The budget for folding a text's numbers, in products of two machine words: a fixed amount, and
/// more for each byte. The longest text gets a few milliseconds. A canonical spelling always fits,
/// because its numbers are already folded.
const FOLDING_WORK: u64 = 1 << 18;
const FOLDING_WORK_PER_BYTE: u64 = 100;
/// A level of an expression takes up to four levels of its canonical spelling.
const MAX_NESTING: usize = 4 * MAX_DEPTH;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";

type Parsed<T = Expression> = Result<T, Refusal>;

/// Parses `text`. It gives up early if the canonical spelling is sure to have more than
/// `most_bytes`.
pub fn parse(text: &str, most_bytes: usize) -> Parsed {
    let mut parser = Parser::new(text, &[], most_bytes);
    let expression = parser.value()?;
    parser.end()?;
    limits::check(&expression, most_bytes)?;
    Ok(expression)
}

/// As [`parse`], but also takes an identity `A = B`. It then gives A − B, and true.
pub fn parse_question(text: &str, most_bytes: usize) -> Parsed<(Expression, bool)> {
    let mut parser = Parser::new(text, &[], most_bytes);
    parser.takes_identity = true;
    let left = parser.value()?;
    let (expression, is_identity) = parser.less_right_side(left)?;
    parser.end()?;
    limits::check(&expression, most_bytes)?;
    Ok((expression, is_identity))
}

/// Parses a function's definition, in which x, y, z and w are the parameters.
pub fn definition(text: &str) -> Expression {
    let mut parser = Parser::new(text, &["x", "y", "z", "w"], MAX_TEXT);
    let whole = parser.value().and_then(|it| parser.end().map(|()| it));
    whole.expect("a definition is well formed")
}

struct Parser<'a> {
    text: &'a str,
    /// The text that is still unread, without leading spaces.
    rest: &'a str,
    /// The parameters, parts, indexes and unknowns that have a name here, the innermost last.
    scope: Vec<(&'a str, Expression)>,
    is_definition: bool,
    takes_identity: bool,
    /// The size of all copies of named parts so far.
    copied: u64,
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
    fn new(text: &'a str, parameters: &'a [&'a str], most_bytes: usize) -> Self {
        Self {
            text,
            rest: text.trim_start(),
            scope: parameters
                .iter()
                .copied()
                .zip((0..).map(Parameter))
                .collect(),
            is_definition: !parameters.is_empty(),
            takes_identity: false,
            copied: 0,
            nesting: 0,
            exponent: None,
            radicand: None,
            work: FOLDING_WORK + FOLDING_WORK_PER_BYTE * text.len() as u64,
            names: 0,
            most_bytes,
        }
    }

    fn value(&mut self) -> Parsed {
        self.parts()?;
        self.sum()
    }

    fn end(&mut self) -> Parsed<()> {
        self.take(&[";"]);
        match self.rest {
            "" => Ok(()),
            rest if rest.starts_with(')') => Err(self.expected("no more closing brackets")),
            _ => Err(self.expected("an operator")),
        }
    }

    /// Takes `= B` if that comes next, and gives `left` less B. It also says whether it did.
    fn less_right_side(&mut self, left: Expression) -> Parsed<(Expression, bool)> {
        if !self.take(&["==", "="]) {
            return Ok((left, false));
        }
        let mut difference = SumBuilder::default();
        difference.add(left);
        difference.add(self.sum()?.negated());
        Ok((difference.sum(), true))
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
                let at = self.position();
                divisor = Some(at);
                (self.divisor(start, at)?, true)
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

    /// Reads the divisor that begins `at`, in the product that begins at `start`. `1/2°` is refused.
    fn divisor(&mut self, start: usize, at: usize) -> Parsed {
        let divisor = self.signed()?;
        let Some(angle) = self.since(at).strip_suffix(['°', 'º']) else {
            return Ok(divisor);
        };
        let before = &self.text[start..at];
        let readings = [format!("({before}{angle})°"), format!("{before}({angle}°)")];
        Err(ambiguity::refusal(self.since(start), readings))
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
        let base = self.postfix()?;
        if !self.take(&["^", "**"]) {
            return Ok(base);
        }
        let start = self.position();
        let power = base.raised(self.signed()?);
        self.exponent = Some(start);
        Ok(power)
    }

    fn postfix(&mut self) -> Parsed {
        let start = self.position();
        let mut operand = self.atom()?;
        for _ in 0..MAX_DEPTH {
            operand = if self.take(&["!"]) {
                if self.rest.starts_with('!') {
                    let x = self.since(start);
                    let twice = quote(&format!("({x})!"));
                    let cause =
                        format!("is ambiguous: write {twice}, or a double factorial as a product");
                    return Err(Refusal::of(
                        RefusalReason::InvalidSyntax,
                        &format!("{x}!"),
                        &cause,
                    ));
                }
                Call(&FACTORIAL, None, vec![operand])
            } else if self.take(&["°", "º"]) {
                let degree = Call(&PI, None, Vec::new()).times(Number((1, 180).into()));
                operand.times(degree)
            } else if let Some(exponent) = self.superscript() {
                operand.raised(Number(exponent.into()))
            } else {
                return Ok(operand);
            };
        }
        Err(too_deep())
    }

    /// Takes a run of superscript digits, with its sign.
    fn superscript(&mut self) -> Option<Integer> {
        let (sign, text) = self
            .rest
            .strip_prefix('⁻')
            .map_or((1, self.rest), |text| (-1, text));
        let digit = |c: char| SUPERSCRIPTS.chars().position(|digit| digit == c);
        let rest = text.trim_start_matches(|c| digit(c).is_some());
        let digits = text[..text.len() - rest.len()].chars().filter_map(digit);
        let exponent = digits
            .map(Integer::from)
            .reduce(|n, digit| n * 10u32 + digit)?;
        self.skip_to(rest);
        Some(exponent * sign)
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
                .close(")", "an operator or a closing bracket")
                .map(|()| inside);
        }
        if self.take(&["√"]) {
            let start = (!self.rest.starts_with('(')).then(|| self.position());
            let radicand = self.nested(Self::postfix)?;
            self.radicand = start;
            return Ok(Call(&SQRT, None, vec![radicand]));
        }
        if self
            .rest
            .starts_with(|c: char| c.is_alphabetic() || "∑∏∞".contains(c))
        {
            return self.named();
        }
        Err(self.expected("a number such as 2, -0.25 or 1e-3, a name, or an opening bracket"))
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

    fn close(&mut self, bracket: &str, expected: &str) -> Parsed<()> {
        match self.take(&[bracket]) {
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
