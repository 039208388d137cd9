//! Reads an expression in an index as a sum of hypergeometric terms.
//!
//! The index is a line in a new one that starts at 0. The reading holds only beyond the last whole
//! root of any factor that it divides by or puts in a ratio, so it notes that root.

use rug::{Integer, Rational};

use crate::expression::{Expression, Variable};
use crate::functions::exp::EXP;
use crate::plan::binding::Binding;
use crate::plan::graph::Graph;
use crate::refusal::Refusal;
use crate::summation::{Factored, HypergeometricTerm, MAX_DEGREE, Scalar, Symbolic};
use crate::symbolic::{Binder, Builder, Function};

/// The most terms with different ratios in one sum.
const MAX_KINDS: usize = 64;

pub enum Unread {
    Refused(Refusal),
    /// The spelling of a part that is no such sum.
    Part(String),
}

impl From<Refusal> for Unread {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

/// No two have the same ratio, and none is plainly zero.
type Terms = Vec<HypergeometricTerm>;
type Read<T = Terms> = Result<T, Unread>;

pub struct Reader<'a> {
    graph: &'a mut Graph,
    last_root: &'a mut Option<Integer>,
    /// Whether all but a polynomial is left unread.
    wants_polynomial: bool,
    line: Option<(Variable, Symbolic)>,
}

fn unread<T>(part: &Expression) -> Read<T> {
    Err(Unread::Part(part.to_string()))
}

fn single(term: impl Into<HypergeometricTerm>) -> Terms {
    Vec::from_iter(Some(term.into()).filter(|term| !term.value.scale.is(0)))
}

/// The scalar, if it is a whole number of at most this size.
fn whole(x: &Scalar, most: usize) -> Option<i32> {
    let n = x.exact().filter(|x| x.is_integer())?.numer().to_i32()?;
    (n.unsigned_abs() as usize <= most).then_some(n)
}

impl<'a> Reader<'a> {
    pub fn new(
        graph: &'a mut Graph,
        last_root: &'a mut Option<Integer>,
        wants_polynomial: bool,
    ) -> Self {
        Self {
            graph,
            last_root,
            wants_polynomial,
            line: None,
        }
    }

    /// Reads `body`, in which the variable is `line`. It must not mention any variable of an outer line.
    pub fn read_with(&mut self, variable: Variable, line: Symbolic, body: &Expression) -> Read {
        let start = line.coefficient(0);
        let outer = self.line.replace((variable, line));
        let terms = self.read_at(variable, &start, body);
        self.line = outer;
        terms
    }

    /// Reads `body` while the variable starts at `value`.
    fn read_at(&mut self, variable: Variable, value: &Scalar, body: &Expression) -> Read {
        let node = value.node(self.graph);
        self.graph.scope.variables.push((variable, node));
        let terms = self.read(body);
        self.graph.scope.variables.pop();
        terms
    }

    fn varies(&self, part: &Expression) -> bool {
        (self.line.as_ref()).is_some_and(|&(variable, _)| part.mentions(variable))
    }

    /// The part's value where the new index is 0.
    fn start(&mut self, part: &Expression) -> Read<Scalar> {
        let node = self.graph.part(part)?;
        Ok(Scalar::of(node, self.graph))
    }

    fn read(&mut self, part: &Expression) -> Read {
        let one = || single(Factored::constant(1));
        match part {
            Expression::Number(x) => Ok(single(Factored::constant(x))),
            _ if !self.varies(part) => Ok(single(Factored::constant(self.start(part)?))),
            Expression::Variable(_) => Ok(self
                .line
                .iter()
                .map(|(_, line)| Factored::from(line.clone()).into())
                .collect()),
            Expression::Sum(terms) => terms.iter().try_fold(Vec::new(), |sum, term| {
                let term = self.read(term)?;
                self.plus(sum, term, part)
            }),
            Expression::Product(coefficient, factors, divisors) => {
                let mut product = single(Factored::constant(coefficient));
                for (i, factor) in factors.iter().chain(divisors).enumerate() {
                    let mut terms = self.read(factor)?;
                    if i >= factors.len() {
                        terms = self.recip(terms, factor)?;
                    }
                    product = self.times(&product, &terms, part)?;
                }
                Ok(product)
            }
            Expression::Power(parts) if !self.varies(&parts[1]) => {
                let Some(n) = whole(&self.start(&parts[1])?, MAX_DEGREE) else {
                    return unread(part);
                };
                let mut base = self.read(&parts[0])?;
                if n < 0 {
                    base = self.recip(base, &parts[0])?;
                }
                (0..n.abs()).try_fold(one(), |power, _| self.times(&power, &base, part))
            }
            _ if self.wants_polynomial => unread(part),
            Expression::Power(parts) if !self.varies(&parts[0]) => {
                let (base, slope) = (
                    self.graph.part(&parts[0])?,
                    self.slope(&parts[1])?.node(self.graph),
                );
                let ratio = self.graph.power(base, slope)?;
                self.with_ratio(part, Factored::constant(Scalar::of(ratio, self.graph)))
            }
            Expression::Call(function, _, x) if **function == EXP => {
                let slope = self.slope(&x[0])?.node(self.graph);
                let ratio = self.graph.define("exp(x)", &[slope])?;
                self.with_ratio(part, Factored::constant(Scalar::of(ratio, self.graph)))
            }
            Expression::Call(function, _, arguments) => match function.binder() {
                Some(Binder::Solve) => unread(part),
                Some(binder) => self.binding(binder, &Binding::of(arguments), part),
                None => self.gammas(function, arguments, part),
            },
            _ => unread(part),
        }
    }

    fn plus(&mut self, mut sum: Terms, others: Terms, part: &Expression) -> Read {
        for other in others {
            match sum.iter_mut().find(|term| term.ratio == other.ratio) {
                Some(term) => term.value = term.value.plus(&other.value, self.graph)?,
                None => sum.push(other),
            }
        }
        sum.retain(|term| !term.value.scale.is(0));
        if sum.len() > MAX_KINDS {
            let cause = format!("has more than {MAX_KINDS} terms with different ratios");
            let refusal = Refusal::too_large(&part.to_string(), &cause);
            return Err(refusal.with_limit(MAX_KINDS as u64).into());
        }
        Ok(sum)
    }

    fn times(&mut self, left: &Terms, right: &Terms, part: &Expression) -> Read {
        let mut sum = Vec::new();
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            let product = single(a.times(b, self.graph)?);
            sum = self.plus(sum, product, part)?;
        }
        Ok(sum)
    }

    fn recip(&mut self, mut terms: Terms, part: &Expression) -> Read {
        let term = terms.pop().unwrap_or(Factored::constant(0).into());
        if !terms.is_empty() || self.wants_polynomial && !term.value.is_constant() {
            return unread(part);
        }
        Ok(single(HypergeometricTerm {
            value: self.split(&term.value)?.recip(self.graph)?,
            ratio: term.ratio.recip(self.graph)?,
        }))
    }

    fn split(&mut self, function: &Factored) -> Read<Factored> {
        let split = function.split(self.graph)?;
        self.note_root(split.last_whole_root());
        Ok(split)
    }

    fn note_root(&mut self, root: Option<Integer>) {
        *self.last_root = self.last_root.take().max(root);
    }

    /// The term that starts at the part's value, and has this ratio.
    fn with_ratio(&mut self, part: &Expression, ratio: Factored) -> Read {
        let value = Factored::constant(self.start(part)?);
        Ok(single(
            HypergeometricTerm { value, ratio }.absorbed(true, self.graph)?,
        ))
    }

    fn rational_function(mut terms: Terms, part: &Expression) -> Read<Factored> {
        let term = terms.pop().unwrap_or(Factored::constant(0).into());
        match term.rational_function() {
            Some(function) if terms.is_empty() => Ok(function.clone()),
            _ => unread(part),
        }
    }

    fn linear(&mut self, part: &Expression) -> Read<Symbolic> {
        match Self::rational_function(self.read(part)?, part)? {
            function if function.below.is_empty() && function.excess() <= 1 => {
                Ok(function.numerator(self.graph)?)
            }
            _ => unread(part),
        }
    }

    fn slope(&mut self, part: &Expression) -> Read<Scalar> {
        Ok(self.linear(part)?.coefficient(1))
    }

    /// A product of gamma functions of lines with whole slopes, by Γ(z + 1) = z·Γ(z).
    fn gammas(&mut self, function: &Function, arguments: &[Expression], part: &Expression) -> Read {
        let Some(gammas) = function.gammas() else {
            return unread(part);
        };
        let lines = arguments
            .iter()
            .map(|x| self.linear(x))
            .collect::<Read<Vec<_>>>()?;
        let mut ratio = Factored::constant(1);
        for &[a, b, c, power] in gammas {
            let mut z = Symbolic::new([c]);
            for (line, times) in lines.iter().zip([a, b]) {
                z = line.scaled(times, self.graph)?.plus(&z, self.graph)?;
            }
            let Some(slope) = whole(&z.coefficient(1), MAX_DEGREE) else {
                return unread(part);
            };
            for i in slope.min(0)..slope.max(0) {
                let factor = z.plus(&Symbolic::new([i]), self.graph)?;
                let mut factor = self.split(&factor.into())?;
                if slope * power < 0 {
                    factor = factor.recip(self.graph)?;
                }
                ratio = ratio.times(&factor, self.graph)?;
            }
        }
        self.with_ratio(part, ratio)
    }

    /// An inner sum or product: one with fixed ends, or a product whose last index rises with ours.
    fn binding(&mut self, binder: Binder, binding: &Binding<'_>, part: &Expression) -> Read {
        if self.varies(binding.from) || *binding.to == Expression::Infinity {
            return unread(part);
        } else if self.varies(binding.to) {
            return match binder == Binder::Product && !self.varies(binding.body) {
                true => self.growing_product(binding, part),
                false => unread(part),
            };
        }
        let (first, count) = self.graph.range(binding)?;
        let start = single(Factored::constant(binder.identity()));
        (0..count).try_fold(start, |all, i| {
            let term = self.read_at(
                binding.variable,
                &Integer::from(&first + i).into(),
                binding.body,
            )?;
            match binder {
                Binder::Product => self.times(&all, &term, part),
                _ => self.plus(all, term, part),
            }
        })
    }

    fn growing_product(&mut self, binding: &Binding<'_>, part: &Expression) -> Read {
        let (first, last) = (self.graph.first_index(binding)?, self.linear(binding.to)?);
        let (Some(slope @ 1..), Scalar::Exact(last)) =
            (whole(&last.coefficient(1), MAX_DEGREE), last.coefficient(0))
        else {
            return unread(part);
        };
        let last = last.floor();
        // Until its last index reaches the first, the product stays empty.
        let lacking: Rational = first - 1u32 - last.clone();
        if lacking.is_positive() {
            self.note_root(Some((lacking / slope).ceil().into_numer_denom().0 - 1u32));
            return unread(part);
        }
        let mut ratio = Factored::constant(1);
        for i in 1..=slope {
            let line = Symbolic::new([last.clone() + i, slope.into()]);
            let terms = self.read_with(binding.variable, line, binding.body)?;
            let factor = self.split(&Self::rational_function(terms, binding.body)?)?;
            ratio = ratio.times(&factor, self.graph)?;
        }
        self.with_ratio(part, ratio)
    }
}
