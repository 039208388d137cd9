//! Lowers sums and products. A finite one is written out term by term. An infinite sum is too, up to
//! the last index at which a factor vanishes or has a pole. From there on its terms are `read` as
//! hypergeometric ones.

mod exact;
pub mod read;

use rug::{Integer, Rational};

use self::read::{Reader, Unread};
use super::binding::Binding;
use super::graph::Graph;
use crate::attempt::Work;
use crate::expression::Expression;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::summation::lower::{self, no_proof};
use crate::summation::{Scalar, Symbolic};
use crate::symbolic::{Binder, Builder, Lowered};

pub const MAX_TERMS: u32 = 10_000;

impl Graph {
    pub fn sum_or_product(&mut self, binder: Binder, binding: &Binding<'_>) -> Lowered {
        let total = match (binder, binding.to) {
            (Binder::Sum, Expression::Infinity) => self.series(binding)?,
            (_, Expression::Infinity) => {
                return Err(no_proof(&self.label, "it is an infinite product"));
            }
            _ => {
                let (first, count) = self.range(binding)?;
                self.finite(binder, binding, &first, count)?
            }
        };
        Ok(total.node(self))
    }

    fn first_index(&mut self, binding: &Binding<'_>) -> Lowered<Integer> {
        let first = self.part(binding.from)?;
        let first = self.exact(first)?.filter(|first| first.is_integer());
        first
            .map(|first| first.numer().clone())
            .ok_or_else(|| self.unsupported_ends())
    }

    fn unsupported_ends(&self) -> Refusal {
        let cause =
            "is not supported: an index needs a whole first value, and a last one that is known";
        Refusal::of(RefusalReason::UnsupportedValue, &self.label, cause)
    }

    /// The first index of a finite sum or product, and the number of its terms.
    fn range(&mut self, binding: &Binding<'_>) -> Lowered<(Integer, u32)> {
        let (first, last) = (self.first_index(binding)?, self.part(binding.to)?);
        let last = self.floor(last)?;
        let last = self.exact(last)?.ok_or_else(|| self.unsupported_ends())?;
        let count = self.count(Integer::from(last.numer() - &first) + 1u32)?;
        Ok((first, count))
    }

    fn count(&self, terms: Integer) -> Lowered<u32> {
        let count = terms
            .max(Integer::new())
            .to_u32()
            .filter(|&count| count <= MAX_TERMS);
        let cause = || format!("needs more than {MAX_TERMS} terms one by one");
        count.ok_or_else(|| Refusal::too_large(&self.label, &cause()).with_limit(MAX_TERMS.into()))
    }

    /// Joins `count` terms in a balanced tree, which keeps exact ones short.
    fn finite(
        &mut self,
        binder: Binder,
        binding: &Binding<'_>,
        first: &Integer,
        count: u32,
    ) -> Lowered<Scalar> {
        match count {
            0 => return Ok(binder.identity().into()),
            1 => return self.term(binding, first),
            _ => {}
        }
        let left = self.finite(binder, binding, first, count / 2)?;
        let right = self.finite(
            binder,
            binding,
            &(first + count / 2).into(),
            count - count / 2,
        )?;
        match binder {
            Binder::Product => left.times(&right, self),
            _ => left.plus(&right, self),
        }
    }

    fn term(&mut self, binding: &Binding<'_>, index: &Integer) -> Lowered<Scalar> {
        if let Some(exact) =
            self.exact_value(binding.body, &mut vec![(binding.variable, index.into())])
        {
            return Ok(exact.into());
        }
        let (label, node) = (self.label.clone(), self.number(index));
        self.met_a_pole = false;
        match self.with_bound(binding.variable, node, |graph| graph.part(binding.body)) {
            Ok(term) => Ok(Scalar::of(term, self)),
            Err(refusal) if self.scope.parameters.is_some() => Err(refusal),
            Err(refusal) if refusal.reason == RefusalReason::ValueTooLarge => {
                // It is the whole sum that takes a request past its budget.
                self.label = label;
                self.spend(Work::default()).and(Err(refusal))
            }
            Err(refusal) => {
                let place = format!("at {} = {}", binding.variable, short(index));
                Err(
                    match refusal.reason == RefusalReason::DivisionByZero || self.met_a_pole {
                        true => Refusal::of(
                            RefusalReason::Pole,
                            &label,
                            &format!("meets a pole {place}"),
                        ),
                        false => Refusal {
                            message: format!("{place}: {}", refusal.message),
                            ..refusal
                        },
                    },
                )
            }
        }
    }

    fn series(&mut self, binding: &Binding<'_>) -> Lowered<Scalar> {
        let first = self.first_index(binding)?;
        let mut start = first.clone();
        let terms = loop {
            let line = Symbolic::new([Rational::from(&start), 1.into()]);
            let mut last_root = None;
            let terms = self.tentatively(|graph| {
                Reader::new(graph, &mut last_root, false).read_with(
                    binding.variable,
                    line,
                    binding.body,
                )
            });
            // A pole is the better refusal, so the term is tried where one may be.
            self.term(binding, &(last_root.clone().unwrap_or_default() + &start))?;
            match (last_root, terms) {
                (Some(root), _) => start += root + 1u32,
                (None, Ok(terms)) => break terms,
                (None, Err(Unread::Refused(refusal))) => return Err(refusal),
                (None, Err(Unread::Part(part))) => {
                    let cause = format!("{} gives its terms no rational ratio", quote(&part));
                    return Err(no_proof(&self.label, &cause));
                }
            }
            self.count((&start - &first).into())?;
        };
        let count = self.count(start - &first)?;
        let head = self.finite(Binder::Sum, binding, &first, count)?;
        lower::sum(head, &terms, self)
    }
}

/// An index for a message.
fn short(index: &Integer) -> String {
    match index.to_i64() {
        Some(index) => index.to_string(),
        None => format!("about 2^{}", index.significant_bits()),
    }
}
