//! The basic operations, and the method of each.

use std::borrow::Cow;
use std::sync::Arc;

use rug::Rational;

use super::way::Way::{self, *};
use crate::attempt::Op::{Pass, Product, Quotient};
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Real};
use crate::constants::{apery, catalan, e, euler_gamma, gamma, lemniscate, phi, zeta};
use crate::expression::Name;
use crate::functions::{Exp, Side, Trig, arctan, elliptic, log, log_series, power, sector, sqrt};
use crate::means::{Compound, Means, Scheme};
use crate::pi::{self, Salamin};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Number(Rational),
    Arithmetic(Operator),
    /// The arccosine below 1, and the arcosh above.
    Angle,
    /// Pi, of a modulus's square.
    Salamin,
    Call(Name, Option<Means>, Way),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Multiply,
    Divide,
    Abs,
    /// 1 or −1, by the side of zero on which the midpoint lies. It is used only where either is right.
    Sign,
    Power(u32),
    Root(u32),
}

impl Op {
    /// Whether it gets even a long rational as it is, and not as a ball.
    pub fn takes_any_rational(&self) -> bool {
        matches!(self, Self::Arithmetic(_) | Self::Call(Name::Gamma, ..))
    }

    /// Whether its method reports steps of its own.
    pub fn has_rows(&self, arguments: &[Real]) -> bool {
        match self {
            Self::Call(Name::Sqrt, _, Newton) => arguments[0].exact().is_some(),
            Self::Call(Name::Exp | Name::Sin | Name::Cos | Name::Tan | Name::Gamma, ..) => false,
            op => matches!(op, Self::Call(..) | Self::Salamin),
        }
    }

    /// Whether its error stays relative to its result, however small that is.
    pub fn is_relative(&self, arguments: &[Real]) -> bool {
        match self {
            Self::Call(Name::Sqrt, ..) => !self.has_rows(arguments),
            op => matches!(op, Self::Arithmetic(_) | Self::Call(Name::Exp, ..)),
        }
    }

    /// For arguments that lowering has found fit, and a result that is no known rational.
    pub fn method(&self, mut arguments: Vec<Real>) -> Arc<dyn Method> {
        if let Self::Arithmetic(operator) = *self {
            return Arc::new(Arithmetic(operator, arguments));
        }
        arguments.resize(2, 0.into());
        let (y, x) = (arguments.remove(1), arguments.remove(0));
        let exact = || x.exact().expect("this way is offered only for a rational");
        let (name, means, way) = match *self {
            Self::Call(name, means, way) => (name, means.unwrap_or(Means::AG), way),
            Self::Angle if (x.clone() - 1).is_negative() => return arctan::arccos(x),
            Self::Angle => return log::arcosh(x),
            Self::Salamin => return Arc::new(Salamin::new(x)),
            _ => unreachable!("a number is no step"),
        };
        match (name, way) {
            (Name::Pi, Archimedes) => pi::archimedes(),
            (Name::Pi, _) => Arc::new(pi::chudnovsky::SERIES),
            (Name::E, Taylor) => Arc::new(e::taylor()),
            (Name::E, _) => Arc::new(e::alternating()),
            (Name::Catalan, Pilehrood) => Arc::new(catalan::pilehrood()),
            (Name::Catalan, _) => Arc::new(catalan::zuniga()),
            (Name::Lemniscate, Gauss) => Arc::new(lemniscate::Gauss),
            (Name::Lemniscate, _) => Arc::new(lemniscate::zuniga()),
            (_, Fibonacci) => Arc::new(phi::Fibonacci),
            (_, BrentMcMillan) => Arc::new(euler_gamma::BrentMcMillan),
            (_, Sweeney) => Arc::new(euler_gamma::Sweeney),
            (_, AmdeberhanZeilberger) => Arc::new(apery::amdeberhan_zeilberger()),
            (_, Wedeniwski) => Arc::new(apery::wedeniwski()),
            (_, BorweinZeta) => Arc::new(zeta::Borwein(exact().numer().to_u32_wrapping())),
            (_, IncompleteGamma) => Arc::new(gamma::IncompleteGamma(exact().clone())),
            (Name::Sqrt, Newton) => sqrt::newton(x),
            (Name::Sqrt, _) => sqrt::heron(x),
            (Name::Exp, _) => Arc::new(Exp(x)),
            (Name::Log, Zuniga) => Arc::new(log_series::log(exact())),
            (Name::Log, AgmLog) => log::log(x),
            (Name::Log, _) => sector::log(x),
            (Name::Sin, _) => Arc::new(Trig(Side::Sine, x)),
            (Name::Cos, _) => Arc::new(Trig(Side::Cosine, x)),
            (Name::Tan, _) => Arc::new(Trig(Side::Tangent, x)),
            (Name::Arctan, Gregory) => arctan::gregory(exact()),
            (Name::Arctan, _) => arctan::arctan(x),
            (Name::Arccos, BitBurst) => arctan::arccos(x),
            (Name::Arccos, _) => sector::arccos(x),
            (Name::Arcosh, AgmLog) => log::arcosh(x),
            (Name::Arcosh, _) => sector::arcosh(x),
            (Name::EllipticK, _) => elliptic::first_kind(x),
            (Name::EllipticE, _) => elliptic::second_kind(x),
            (Name::ArchimedesMean, _) => Arc::new(Compound::new(Scheme::Archimedes(means), x, y)),
            (Name::Agm | Name::GaussMean, _) => Arc::new(Compound::new(Scheme::Gauss(means), x, y)),
            _ => unreachable!("{name:?} by {way:?} has a definition"),
        }
    }
}

/// The measured peak memory beside the arguments.
const SUM_NUMBERS: f64 = 2.5;
const PRODUCT_NUMBERS: f64 = 5.0;
const ROOT_NUMBERS: f64 = 7.0;

#[derive(Debug)]
struct Arithmetic(Operator, Vec<Real>);

impl Method for Arithmetic {
    fn cost(&self, goal: Goal) -> Cost {
        let is_long = |i: usize| self.1[i].exact().is_none();
        let (seconds, numbers) = match self.0 {
            Operator::Multiply if is_long(0) && is_long(1) => {
                (goal.seconds(&[Product]), PRODUCT_NUMBERS)
            }
            Operator::Divide if is_long(1) => (goal.seconds(&[Quotient]), PRODUCT_NUMBERS),
            Operator::Power(n) => (power::seconds(n, goal), PRODUCT_NUMBERS),
            Operator::Root(n) => (power::root_seconds(n, goal), ROOT_NUMBERS),
            _ => (goal.seconds(&[Pass, Pass]), SUM_NUMBERS),
        };
        Cost::new([("arithmetic", seconds)], numbers)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("arithmetic");
        let ball = |i: usize| match &self.1[i] {
            Real::Ball(x) => Cow::Borrowed(x),
            x => Cow::Owned(x.at(attempt.goal.wide_precision())),
        };
        let x = ball(0);
        match self.0 {
            Operator::Add => &*x + &*ball(1),
            Operator::Multiply => &*x * &*ball(1),
            Operator::Divide => &*x / &*ball(1),
            Operator::Abs if x.is_negative() => -x.into_owned(),
            Operator::Abs => x.into_owned(),
            Operator::Sign => Ball::new(if x.is_negative() { -1 } else { 1 }, x.precision()),
            Operator::Power(n) => power::power(&x, n),
            Operator::Root(n) => power::root(&x, n),
        }
    }
}
