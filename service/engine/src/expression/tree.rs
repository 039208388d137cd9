//! An expression in its canonical form. Rationals are folded as it is built, and sums and products
//! are flat, so brackets that change nothing leave no trace.

use rug::Rational;
use rug::ops::Pow;

use crate::ball::{height, words};
use crate::means::Means;
use crate::symbolic::Function;

/// A power of rationals is spelled out if it has about 50 digits at most.
const SPELLED_POWER_BITS: u64 = 166;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expression {
    Number(Rational),
    /// A constant has no arguments.
    Call(&'static Function, Option<Means>, Vec<Expression>),
    /// Two terms or more, of which none is a sum and at most one is a number.
    Sum(Vec<Expression>),
    /// A coefficient, factors and divisors. No factor or divisor is a number. None is a product
    /// either, except for a divisor that has divisors of its own: flattening would turn those into
    /// factors, and lose the condition that they are not zero.
    Product(Rational, Vec<Expression>, Vec<Expression>),
    Power(Box<[Expression; 2]>),
    /// An argument, in a function's definition.
    Parameter(usize),
    Variable(Variable),
    /// Only the upper end of a sum or a product.
    Infinity,
    /// Only an argument of a hypergeometric series.
    List(Vec<Expression>),
}

/// An index or an unknown. It keeps no name, so texts that differ only in those are one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variable {
    pub is_unknown: bool,
    /// How many others of its kind are bound around it.
    pub level: usize,
}

use Expression::{Call, Infinity, List, Number, Parameter, Power, Product, Sum};

/// A sum that is being built. Its numbers are added up where the first of them stood.
#[derive(Default)]
pub struct SumBuilder {
    others: Vec<Expression>,
    /// The number, and how many of the other terms come before it.
    number: Option<(Rational, usize)>,
}

impl SumBuilder {
    pub fn add(&mut self, term: Expression) {
        let mut parts = term.terms();
        if let Some(place) = parts.iter().position(|part| matches!(part, Number(_)))
            && let Number(x) = parts.remove(place)
        {
            match &mut self.number {
                Some((sum, _)) => *sum += x,
                None => self.number = Some((x, self.others.len() + place)),
            }
        }
        self.others.append(&mut parts);
        let is_alone = self.others.is_empty();
        self.number.take_if(|(x, _)| x.is_zero() && !is_alone);
    }

    pub fn number(&self) -> Option<&Rational> {
        self.number.as_ref().map(|(x, _)| x)
    }

    pub fn sum(self) -> Expression {
        let mut terms = self.others;
        if let Some((x, place)) = self.number {
            terms.insert(place, Number(x));
        }
        match terms.len() {
            1 => terms.remove(0),
            _ => Sum(terms),
        }
    }
}

impl Expression {
    pub fn negated(self) -> Self {
        self.times(Number((-1).into()))
    }

    pub fn times(self, other: Self) -> Self {
        let ((a, mut factors, mut divisors), (b, above, below)) = (self.factors(), other.factors());
        factors.extend(above);
        divisors.extend(below);
        match (a * b, factors.len(), divisors.len()) {
            (coefficient, 0, 0) => Number(coefficient),
            (coefficient, 1, 0) if coefficient == 1 => factors.remove(0),
            (coefficient, ..) => Product(coefficient, factors, divisors),
        }
    }

    /// The quotient, or `None` if `divisor` is plainly zero.
    pub fn over(self, divisor: Self) -> Option<Self> {
        let reciprocal = match divisor.factors() {
            (coefficient, ..) if coefficient.is_zero() => return None,
            (coefficient, above, below) if below.is_empty() => {
                Product(coefficient.recip(), below, above)
            }
            (coefficient, above, below) => Product(
                1.into(),
                Vec::new(),
                vec![Product(coefficient, above, below)],
            ),
        };
        Some(self.times(reciprocal))
    }

    pub fn raised(self, exponent: Self) -> Self {
        if let (Number(x), Number(n)) = (&self, &exponent)
            && let Some(n) = n.numer().to_i32().filter(|_| n.is_integer())
            && (height(x) - 1) * u64::from(n.unsigned_abs()) <= SPELLED_POWER_BITS
            && (n >= 0 || !x.is_zero())
        {
            let power = x.clone().pow(n);
            if height(&power) <= SPELLED_POWER_BITS {
                return Number(power);
            }
        }
        Power(Box::new([self, exponent]))
    }

    fn terms(self) -> Vec<Self> {
        match self {
            Sum(terms) => terms,
            term => vec![term],
        }
    }

    fn factors(self) -> (Rational, Vec<Self>, Vec<Self>) {
        match self {
            Number(x) => (x, Vec::new(), Vec::new()),
            Product(coefficient, factors, divisors) => (coefficient, factors, divisors),
            factor => (1.into(), vec![factor], Vec::new()),
        }
    }

    /// Its value if it is a number, or else its numeric term or its coefficient.
    pub(super) fn number(&self) -> Option<&Rational> {
        match self {
            Number(x) | Product(x, ..) => Some(x),
            Sum(terms) => terms
                .iter()
                .find(|term| matches!(term, Number(_)))?
                .number(),
            _ => None,
        }
    }

    /// The machine words of all its numbers.
    pub fn words(&self) -> u64 {
        let own = match self {
            Number(x) | Product(x, ..) => words(x),
            _ => 0,
        };
        own + self.parts().map(Self::words).sum::<u64>()
    }

    /// How many expressions it consists of, itself included.
    pub fn size(&self) -> u64 {
        1 + self.parts().map(Self::size).sum::<u64>()
    }

    /// Whether the variable occurs in it.
    pub fn mentions(&self, variable: Variable) -> bool {
        *self == Self::Variable(variable) || self.parts().any(|part| part.mentions(variable))
    }

    /// A copy of an expression without free variables, for a place inside so many bound indexes and
    /// unknowns.
    pub fn nested_in(&self, bound: [usize; 2]) -> Self {
        let all = |parts: &[Self]| parts.iter().map(|part| part.nested_in(bound)).collect();
        match self {
            Self::Variable(variable) => Self::Variable(Variable {
                level: variable.level + bound[usize::from(variable.is_unknown)],
                ..*variable
            }),
            Call(function, means, arguments) => Call(function, *means, all(arguments)),
            Sum(terms) => Sum(all(terms)),
            List(members) => List(all(members)),
            Product(coefficient, above, below) => {
                Product(coefficient.clone(), all(above), all(below))
            }
            Power(parts) => Power(Box::new(parts.each_ref().map(|part| part.nested_in(bound)))),
            Number(_) | Parameter(_) | Infinity => self.clone(),
        }
    }

    pub(super) fn parts(&self) -> impl Iterator<Item = &Self> {
        let (first, second): (&[Self], &[Self]) = match self {
            Number(_) | Parameter(_) | Self::Variable(_) | Infinity => (&[], &[]),
            Call(_, _, parts) | Sum(parts) | List(parts) => (parts, &[]),
            Product(_, factors, divisors) => (factors, divisors),
            Power(parts) => (&parts[..], &[]),
        };
        first.iter().chain(second)
    }
}
