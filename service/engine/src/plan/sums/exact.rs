//! Works out a rational term without any nodes, which is what lets a finite sum have many.

use rug::Rational;
use rug::ops::Pow;

use super::MAX_TERMS;
use crate::attempt::Work;
use crate::ball::{height, words};
use crate::expression::{Expression, Variable};
use crate::plan::binding::Binding;
use crate::plan::graph::Graph;
use crate::symbolic::{Binder, MAX_BITS};

/// The price for planning of a visit to an expression, and of a bit of a power.
const VISIT_NANOS: u64 = 100;
const POWER_BIT_NANOS: u64 = 2;

type Indexes = Vec<(Variable, Rational)>;

impl Graph {
    /// `None` if it is not plainly rational, or has a fault. Its nodes then show which.
    pub fn exact_value(
        &mut self,
        expression: &Expression,
        indexes: &mut Indexes,
    ) -> Option<Rational> {
        self.fuel.try_spend(Work::time(VISIT_NANOS))?;
        match expression {
            Expression::Number(x) => self.copy(x),
            Expression::Parameter(index) => self
                .rational(self.scope.parameters.as_ref()?[*index])
                .cloned(),
            Expression::Variable(variable) => {
                match indexes.iter().rfind(|(index, _)| index == variable) {
                    Some((_, value)) => self.copy(value),
                    None => self.rational(self.scope.node_of(*variable)?).cloned(),
                }
            }
            Expression::Sum(terms) => self.exact_fold(terms, Binder::Sum, indexes),
            Expression::Product(coefficient, factors, divisors) => {
                let above = self.exact_fold(factors, Binder::Product, indexes)?;
                let below = self.exact_fold(divisors, Binder::Product, indexes)?;
                let quotient = self.join(
                    above,
                    &(!below.is_zero()).then(|| below.recip())?,
                    Binder::Product,
                )?;
                self.join(quotient, coefficient, Binder::Product)
            }
            Expression::Power(parts) => {
                let (base, n) = (
                    self.exact_value(&parts[0], indexes)?,
                    self.exact_value(&parts[1], indexes)?,
                );
                let n = n
                    .numer()
                    .to_i32()
                    .filter(|&whole| n.is_integer() && (whole >= 0 || !base.is_zero()))?;
                let bits = (height(&base) - 1) * u64::from(n.unsigned_abs());
                (bits <= MAX_BITS).then_some(())?;
                self.fuel
                    .try_spend(Work::time(VISIT_NANOS + POWER_BIT_NANOS * bits))?;
                Some(base.pow(n))
            }
            Expression::Call(function, _, arguments) => match function.binder() {
                Some(Binder::Solve) => None,
                Some(binder) => self.exact_binding(binder, &Binding::of(arguments), indexes),
                None => {
                    let arguments = arguments.iter().map(|x| self.exact_value(x, indexes));
                    let arguments = arguments.collect::<Option<Vec<_>>>()?;
                    function.of_rationals(&arguments, &mut self.fuel)
                }
            },
            Expression::Infinity | Expression::List(_) => None,
        }
    }

    fn copy(&mut self, x: &Rational) -> Option<Rational> {
        self.fuel.try_spend(Work::time(words(x)))?;
        Some(x.clone())
    }

    fn join(&mut self, x: Rational, y: &Rational, binder: Binder) -> Option<Rational> {
        match binder {
            Binder::Product if *y == 1 => return Some(x),
            Binder::Product if x == 1 => return self.copy(y),
            _ => self.fuel.try_spend(Work::plain_arithmetic(&x, y))?,
        }
        Some(if binder == Binder::Product {
            x * y
        } else {
            x + y
        })
    }

    fn exact_fold(
        &mut self,
        parts: &[Expression],
        binder: Binder,
        indexes: &mut Indexes,
    ) -> Option<Rational> {
        let start = Rational::from(binder.identity());
        parts.iter().try_fold(start, |all, part| {
            let part = self.exact_value(part, indexes)?;
            self.join(all, &part, binder)
        })
    }

    fn exact_binding(
        &mut self,
        binder: Binder,
        binding: &Binding<'_>,
        indexes: &mut Indexes,
    ) -> Option<Rational> {
        let mut index = self
            .exact_value(binding.from, indexes)
            .filter(Rational::is_integer)?;
        let last = self.exact_value(binding.to, indexes)?;
        (Rational::from(&last - &index) < MAX_TERMS).then_some(())?;
        let mut all = Rational::from(binder.identity());
        while index <= last {
            indexes.push((binding.variable, index));
            let term = self.exact_value(binding.body, indexes)?;
            index = indexes.pop()?.1 + 1u32;
            all = self.join(all, &term, binder)?;
        }
        Some(all)
    }
}
