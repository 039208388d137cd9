//! From an expression to basic operations: each function's domain, and the definitions of those that are not basic.

use rug::{Integer, Rational};

use super::graph::Bound::{self, *};
use super::graph::{Graph, Id};
use super::op::{Op, Operator};
use super::way::{Way, ways};
use crate::attempt::Work;
use crate::ball::height;
use crate::constants::zeta;
use crate::expression::Name::*;
use crate::expression::{self, Expression, Name};
use crate::functions::power::MAX_INDEX;
use crate::means::Means;
use crate::refusal::{Refusal, RefusalReason, quote};

const MAX_ZETA: u32 = 200;
/// The longest product that takes Γ from between 0 and 1 to its argument.
const MAX_SHIFT_BITS: u64 = 250_000;
/// The prices, in nanoseconds, of a factor and of a bit of that product, of each of the n² steps that give
/// ζ(n)/π^n, and of a byte of text or a word of a number that is spelled.
const FACTOR_NANOS: u64 = 200;
const BIT_NANOS: u64 = 20;
const ZETA_NANOS: u64 = 80;
const TEXT_NANOS: u64 = 200;

type Lowered<T = Id> = Result<T, Refusal>;

/// The bounds of a function's numbers, and their wording.
fn domain(name: Name) -> (&'static [Bound], &'static str) {
    match name {
        Sqrt => (&[AtLeast(0)], "x >= 0"),
        Log | Log2 | Log10 => (&[Above(0)], "x > 0"),
        Arcsin | Arccos => (&[AtLeast(-1), AtMost(1)], "-1 <= x <= 1"),
        Arcosh => (&[AtLeast(1)], "x >= 1"),
        Artanh => (&[Above(-1), Below(1)], "-1 < x < 1"),
        EllipticK => (&[Above(-1), Below(1)], "-1 < k < 1"),
        EllipticE => (&[AtLeast(-1), AtMost(1)], "-1 <= k <= 1"),
        Agm | GaussMean | ArchimedesMean => (&[Above(0)], "a > 0 and b > 0"),
        _ => (&[], ""),
    }
}

fn definition(name: Name, way: Way) -> Option<&'static str> {
    Some(match name {
        Tau => "2*pi",
        Phi if way == Way::Newton => "(1+sqrt(5))/2",
        Cbrt => "root(x,3)",
        Log2 => "log(x)/log(2)",
        Log10 => "log(x)/log(10)",
        Sinh => "(exp(x)-1/exp(x))/2",
        Cosh => "(exp(x)+1/exp(x))/2",
        Tanh => "2/(1+exp(-2*x))-1",
        Arcsin => "pi/2-arccos(x)",
        Arsinh => "log(x+sqrt(x^2+1))",
        Artanh => "log((1+x)/(1-x))/2",
        _ => return None,
    })
}

/// Γ at twelfths, from the singular values K(1/√2) and K(sin 15°), reflection and duplication.
fn gamma_definition(twelfths: u32) -> &'static str {
    match twelfths {
        2 => "gamma(1/3)^2*sqrt(3/pi)/cbrt(2)",
        3 => "sqrt(2*pi*sqrt(2*pi)/agm(1,sqrt(2)))",
        4 => "cbrt(root(65536/27,12)*pi^2/agm(1,sqrt(2+sqrt(3))/2))",
        6 => "sqrt(pi)",
        8 => "2*pi/sqrt(3)/gamma(1/3)",
        9 => "pi*sqrt(2)/gamma(1/4)",
        _ => "2*pi/gamma(1/6)",
    }
}

/// Peter (5.1) and (5.2), and their reciprocals: a cosine, and the limit in terms of its angle z.
fn mean_definition(means: Means) -> [&'static str; 2] {
    match &*means.to_string() {
        "hg" => ["y/x", "y*z/sqrt(abs(1-(y/x)^2))"],
        "ag" => ["x/y", "y/z*sqrt(abs(1-(x/y)^2))"],
        "gh" => ["sqrt(x/y)", "y*z/sqrt(abs(y/x-1))"],
        _ => ["sqrt(y/x)", "y/z*sqrt(abs(x/y-1))"],
    }
}

impl Graph {
    /// Also gives the ways of the outermost function, of which it takes `way` or else the first.
    pub fn lower(&mut self, expression: &Expression, way: Option<Way>) -> Lowered<(Id, Vec<Way>)> {
        let outer = std::mem::replace(&mut self.label, expression.to_string().into());
        let length = self.label.len() as u64 + expression.words();
        self.fuel.spend(Work::time(TEXT_NANOS * length));
        let lowered = self.combine(expression, way, &mut |graph, part| {
            Ok(graph.lower(part, None)?.0)
        })?;
        if !self.fuel.spent.is_within(Work::LOWERING) {
            return Err(self.too_costly());
        }
        self.label = outer;
        Ok(lowered)
    }

    pub fn salamin(&mut self, k: &Expression) -> Lowered {
        self.label = format!("salamin({k})").into();
        let k = self.lower(k, None)?.0;
        self.require(k, &[Above(0), Below(1)], |label| {
            Refusal::outside(label, "salamin(k)", "0 < k < 1")
        })?;
        let square = self.arithmetic(Operator::Power(2), &[k]);
        Ok(self.apply(Op::Salamin, vec![square]))
    }

    /// One of our own formulas. Its nodes belong to the sub-expression that uses it.
    fn define(&mut self, definition: &str, parameters: &[Id]) -> Lowered {
        self.fuel
            .spend(Work::time(TEXT_NANOS * definition.len() as u64));
        self.substitute(&expression::definition(definition), parameters)
    }

    /// An odd function whose definition cancels or overflows far below zero. Unless that gives an exact
    /// form, it is taken as s·f(s·x), where s is the sign of x.
    fn define_odd(&mut self, definition: &str, x: Id) -> Lowered {
        self.has_odd_function = true;
        let guards = self.guards.len();
        let plain = self.define(definition, &[x])?;
        if self.nodes[plain].form.is_closed() {
            return Ok(plain);
        }
        self.guards.truncate(guards);
        let sign = self.arithmetic(Operator::Sign, &[x]);
        let size = self.arithmetic(Operator::Multiply, &[sign, x]);
        let value = self.define(definition, &[size])?;
        Ok(self.arithmetic(Operator::Multiply, &[sign, value]))
    }

    fn substitute(&mut self, definition: &Expression, parameters: &[Id]) -> Lowered {
        match definition {
            Expression::Parameter(index) => Ok(parameters[*index]),
            _ => Ok(self
                .combine(definition, None, &mut |graph, part| {
                    graph.substitute(part, parameters)
                })?
                .0),
        }
    }

    /// The outermost operation, on what `part` makes of its parts.
    fn combine(
        &mut self,
        expression: &Expression,
        way: Option<Way>,
        part: &mut dyn FnMut(&mut Self, &Expression) -> Lowered,
    ) -> Lowered<(Id, Vec<Way>)> {
        let mut all = |parts: &[Expression]| -> Lowered<Vec<Id>> {
            parts.iter().map(|x| part(self, x)).collect()
        };
        let id = match expression {
            Expression::Number(x) => self.number(x),
            Expression::Parameter(_) => unreachable!("only a definition has parameters"),
            Expression::Call(name, means, arguments) => {
                let arguments = all(arguments)?;
                let ways = ways(
                    *name,
                    *means,
                    arguments.first().and_then(|&x| self.rational(x)),
                );
                let way = way.filter(|way| ways.contains(way)).unwrap_or(ways[0]);
                let id = self.call(*name, *means, way, &arguments)?;
                if arguments.iter().all(|&argument| argument < id) {
                    self.nodes[id].call = Some((*name, arguments));
                }
                return Ok((id, ways.to_vec()));
            }
            Expression::Sum(terms) => {
                let terms = all(terms)?;
                terms[1..].iter().fold(terms[0], |sum, &term| {
                    self.arithmetic(Operator::Add, &[sum, term])
                })
            }
            Expression::Product(coefficient, factors, divisors) => {
                let (factors, divisors) = (all(factors)?, all(divisors)?);
                let (above, below) = (self.product(&factors), self.product(&divisors));
                // Apart, the coefficient's two whole numbers cost only passes.
                let (numerator, denominator) = (
                    self.number(coefficient.numer()),
                    self.number(coefficient.denom()),
                );
                let above = self.arithmetic(Operator::Multiply, &[above, numerator]);
                let quotient = self.divide(above, below)?;
                self.arithmetic(Operator::Divide, &[quotient, denominator])
            }
            Expression::Power(parts) => {
                let parts = all(&parts[..])?;
                self.power(parts[0], parts[1])?
            }
        };
        Ok((id, vec![Way::Expression]))
    }

    fn arithmetic(&mut self, operator: Operator, arguments: &[Id]) -> Id {
        match (operator, arguments) {
            (Operator::Multiply, &[x, y]) if x == y => self.arithmetic(Operator::Power(2), &[x]),
            _ => self.apply(Op::Arithmetic(operator), arguments.to_vec()),
        }
    }

    fn product(&mut self, factors: &[Id]) -> Id {
        let one = self.number(1);
        factors.iter().fold(one, |product, &factor| {
            self.arithmetic(Operator::Multiply, &[product, factor])
        })
    }

    fn divide(&mut self, x: Id, y: Id) -> Lowered {
        self.require(y, &[Not(0)], |label| {
            Refusal::new(
                RefusalReason::DivisionByZero,
                format!("{} divides by zero", quote(label)),
            )
        })?;
        Ok(self.arithmetic(Operator::Divide, &[x, y]))
    }

    fn power(&mut self, x: Id, y: Id) -> Lowered {
        let refusal = |label: &str| {
            Refusal::outside(
                label,
                "x^y",
                "x > 0, or x = 0 and y >= 0, or a rational y with an odd denominator",
            )
        };
        let is_zero = self.rational(x).is_some_and(Rational::is_zero);
        let Some(exponent) = self.rational(y).cloned() else {
            self.require(if is_zero { y } else { x }, &[Above(0)], refusal)?;
            return if is_zero {
                Ok(x)
            } else {
                self.define("exp(y*log(x))", &[x, y])
            };
        };
        if exponent.is_zero() {
            return Ok(self.number(1));
        } else if exponent.is_negative() {
            let opposite = self.number(-exponent);
            let (one, power) = (self.number(1), self.power(x, opposite)?);
            return self.divide(one, power);
        }
        if exponent.denom().is_even() {
            self.require(x, &[AtLeast(0)], refusal)?;
        }
        let index = |n: &Integer| n.to_u32().filter(|&n| n <= MAX_INDEX);
        match (index(exponent.numer()), index(exponent.denom())) {
            _ if is_zero => Ok(x),
            (Some(times), Some(index)) => {
                let root = self.root(x, index)?;
                Ok(self.arithmetic(Operator::Power(times), &[root]))
            }
            _ if exponent.numer().is_even() => self.define("exp(y*log(abs(x)))", &[x, y]),
            _ => self.define("exp(y*log(abs(x)))*x/abs(x)", &[x, y]),
        }
    }

    fn root(&mut self, x: Id, n: u32) -> Lowered {
        let refusal = |label: &str| Refusal::outside(label, "root(x,n)", "x >= 0 for an even n");
        match n {
            1 => return Ok(x),
            _ if n % 2 == 1 => self.require(x, &[Avoid(0)], refusal)?,
            _ => self.require(x, &[AtLeast(0)], refusal)?,
        }
        Ok(match n {
            2 => self.apply(Op::Call(Sqrt, None, Way::Newton), vec![x]),
            _ => self.arithmetic(Operator::Root(n), &[x]),
        })
    }

    fn call(&mut self, name: Name, means: Option<Means>, way: Way, arguments: &[Id]) -> Lowered {
        let (usage, (bounds, needs)) = (name.function().usage, domain(name));
        for &argument in arguments {
            self.require(argument, bounds, |label| {
                Refusal::outside(label, usage, needs)
            })?;
        }
        if let Some(definition) = definition(name, way) {
            return match name {
                Tanh | Arsinh => self.define_odd(definition, arguments[0]),
                _ => self.define(definition, arguments),
            };
        }
        match (name, arguments) {
            (Abs, _) => return Ok(self.arithmetic(Operator::Abs, arguments)),
            (Root, &[x, n]) => {
                let n = self.whole(n, 1, MAX_INDEX, usage)?;
                return self.root(x, n);
            }
            (Gamma, &[x]) => return self.gamma(x, way),
            (Zeta, &[s]) => {
                let n = self.whole(s, 2, MAX_ZETA, usage)?;
                if way == Way::ClosedForm {
                    self.fuel.spend(Work::time(ZETA_NANOS * u64::from(n * n)));
                    let ratio = self.number(zeta::over_power_of_pi(n));
                    return self.define("y*pi^x", &[s, ratio]);
                }
            }
            (Tan, _) => {
                let cosine = self.define("cos(x)", arguments)?;
                self.require(cosine, &[Not(0)], |label| {
                    Refusal::outside(label, usage, "cos(x) != 0")
                })?;
            }
            (ArchimedesMean, &[a, b]) if way == Way::ClosedForm => {
                let [cosine, limit] = mean_definition(means.expect("it has means"));
                let cosine = self.define(cosine, arguments)?;
                if self.rational(cosine).is_some_and(|cosine| *cosine == 1) {
                    return Ok(a);
                }
                self.require(cosine, &[Avoid(1)], |label| {
                    Refusal::outside(label, usage, needs)
                })?;
                let angle = self.apply(Op::Angle, vec![cosine]);
                return self.define(limit, &[a, b, angle]);
            }
            _ => {}
        }
        Ok(self.apply(Op::Call(name, means, way), arguments.to_vec()))
    }

    /// For an argument that must be a rational. Without fuel, one may have gone unseen.
    fn exact(&self, id: Id) -> Lowered<Option<&Rational>> {
        match self.rational(id) {
            None if self.fuel.ran_out => Err(self.too_costly()),
            x => Ok(x),
        }
    }

    fn too_costly(&self) -> Refusal {
        Refusal::too_costly(&self.label, "its exact arithmetic")
    }

    fn whole(&self, n: Id, least: u32, most: u32, usage: &str) -> Lowered<u32> {
        let n = self.exact(n)?.filter(|n| n.is_integer());
        let n = n
            .and_then(|n| n.numer().to_u32())
            .filter(|n| (least..=most).contains(n));
        n.ok_or_else(|| {
            Refusal::outside(
                &self.label,
                usage,
                &format!("a whole n from {least} to {most}"),
            )
        })
    }

    /// Γ(x + 1) = x·Γ(x) takes it from 0 < f ≤ 1.
    fn gamma(&mut self, x: Id, way: Way) -> Lowered {
        let Some(x) = self
            .exact(x)?
            .filter(|x| x.is_positive() || !x.is_integer())
            .cloned()
        else {
            return Err(Refusal::outside(
                &self.label,
                "gamma(x)",
                "a rational x other than 0, -1, -2, ...",
            ));
        };
        let shift = x.clone().ceil().into_numer_denom().0 - 1u32;
        let f = Rational::from(&x - &shift);
        let count = shift
            .as_abs()
            .to_u32()
            .filter(|&count| u64::from(count) * height(&x) <= MAX_SHIFT_BITS);
        let count =
            count.ok_or_else(|| Refusal::too_large(&self.label, "has too large an argument"))?;
        let factor_nanos = FACTOR_NANOS + BIT_NANOS * height(&x);
        self.fuel.spend(Work::time(u64::from(count) * factor_nanos));
        let (first, v) = x.clone().min(f.clone()).into_numer_denom();
        let product = rising(&first, &v, count);

        let start = match way {
            _ if f == 1 => self.number(1),
            Way::ClosedForm => {
                self.define(gamma_definition((f * 12u32).numer().to_u32_wrapping()), &[])?
            }
            _ => {
                let f = self.number(f);
                self.apply(Op::Call(Gamma, None, way), vec![f])
            }
        };
        let parameters = [
            start,
            self.number(product),
            self.number(ludolph_arith::pow(&v, count.into())),
        ];
        self.define(
            if shift.is_negative() {
                "x*z/y"
            } else {
                "x*y/z"
            },
            &parameters,
        )
    }
}

/// first·(first + step)·…, with `count` factors.
fn rising(first: &Integer, step: &Integer, count: u32) -> Integer {
    match count {
        0 => 1.into(),
        1 => first.clone(),
        _ => {
            rising(first, step, count / 2)
                * rising(
                    &(Integer::from(step * (count / 2)) + first),
                    step,
                    count - count / 2,
                )
        }
    }
}
