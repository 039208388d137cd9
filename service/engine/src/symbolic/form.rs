//! Exact forms of numbers, by which a rational is recognised however it is written.
//!
//! A form is a sum of rationals times products of powers of atoms. Equal forms are equal numbers.
//! Unequal forms may be equal numbers too, in which case the value is simply computed with balls.
//! An operation returns `None` if its result has no form, if the form would be too long, or if the
//! fuel does not pay for it.

use std::collections::BTreeMap;

use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::attempt::{Fuel, Work};
use crate::ball::{height, words};

/// The most bits of an exact number's numerator or denominator: 20,000 digits.
pub const MAX_BITS: u64 = 66_439;
/// The limit for an exponent, and for a coefficient in a sum of several terms. It is lower because
/// such numbers take part in more operations.
const SHORT_BITS: u64 = 4000;
const MAX_TERMS: usize = 12;
const MAX_ATOMS: usize = 24;
/// Whole numbers are factored into the primes below this, and one remaining factor.
const PRIME_LIMIT: u32 = 1000;
/// The memory of a term and of an atom, beside their numbers: each map allocates room for eleven.
const TERM_BYTES: u64 = 1400;
const ATOM_BYTES: u64 = 200;

/// A factor of a monomial. Every atom but a `Node` is positive.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Atom {
    /// A whole number above 1. Its exponent is between 0 and 1.
    Whole(Integer),
    E,
    Pi,
    /// The logarithm of a whole number or of pi.
    Log(Box<Atom>),
    /// Any other number, by its node. Its exponent is whole.
    Node(usize),
}

/// Each atom with its exponent, which is not zero.
type Monomial = BTreeMap<Atom, Rational>;

/// Each monomial with its coefficient, which is not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Form(BTreeMap<Monomial, Rational>);

impl Form {
    pub fn number(x: impl Into<Rational>) -> Self {
        Self::term(Monomial::new(), x.into())
    }

    pub fn atom(atom: Atom) -> Self {
        Self::term([(atom, 1.into())].into(), 1.into())
    }

    fn term(monomial: Monomial, coefficient: Rational) -> Self {
        Self(
            (!coefficient.is_zero())
                .then_some((monomial, coefficient))
                .into_iter()
                .collect(),
        )
    }

    /// The memory that it takes.
    pub fn bytes(&self) -> u64 {
        let atom = |(atom, n): (&Atom, &Rational)| ATOM_BYTES + 8 * (atom.words() + words(n));
        let term = |(monomial, x): (&Monomial, &Rational)| {
            TERM_BYTES + 8 * words(x) + monomial.iter().map(atom).sum::<u64>()
        };
        self.0.iter().map(term).sum()
    }

    fn copy(&self, fuel: &mut Fuel) -> Option<Self> {
        fuel.try_spend(Work::time(self.bytes()))?;
        Some(self.clone())
    }

    /// The rational r for which this is r·`unit`, if there is one. `unit` must not be plainly zero.
    pub fn multiple_of(&self, unit: &Self, fuel: &mut Fuel) -> Option<Rational> {
        let (monomial, coefficient) = unit.0.first_key_value()?;
        let Some(ours) = self.0.get(monomial) else {
            return self.0.is_empty().then(Rational::new);
        };
        let inverse = coefficient.clone().recip();
        fuel.try_spend(Work::arithmetic(ours, &inverse))?;
        let ratio = inverse * ours;
        (unit.times(&Self::number(&ratio), fuel)? == *self).then_some(ratio)
    }

    pub fn rational(&self) -> Option<Rational> {
        match self.0.first_key_value() {
            None => Some(Rational::new()),
            _ => self
                .single()
                .filter(|(monomial, _)| monomial.is_empty())
                .map(|(_, x)| x.clone()),
        }
    }

    /// The coefficient of its only term.
    pub fn coefficient(&self) -> Option<&Rational> {
        self.single().map(|(_, coefficient)| coefficient)
    }

    /// Whether it is n or −n.
    pub fn has_size(&self, n: i32) -> bool {
        self.rational().is_some_and(|x| *x.as_abs() == n)
    }

    fn single(&self) -> Option<(&Monomial, &Rational)> {
        self.0.first_key_value().filter(|_| self.0.len() == 1)
    }

    pub fn plus(&self, other: &Self, fuel: &mut Fuel) -> Option<Self> {
        self.copy(fuel)?.add(other.copy(fuel)?, fuel)
    }

    fn add(self, other: Self, fuel: &mut Fuel) -> Option<Self> {
        let Self(mut sum) = self;
        for (monomial, coefficient) in other.0 {
            let total = sum.entry(monomial).or_default();
            fuel.try_spend(Work::arithmetic(total, &coefficient))?;
            *total += coefficient;
        }
        sum.retain(|_, coefficient| !coefficient.is_zero());
        let most = if sum.len() > 1 { SHORT_BITS } else { MAX_BITS };
        (sum.len() <= MAX_TERMS && sum.values().all(|x| height(x) <= most)).then_some(Self(sum))
    }

    pub fn times(&self, other: &Self, fuel: &mut Fuel) -> Option<Self> {
        let mut product = Self::default();
        for (left, a) in &self.0 {
            for (right, b) in &other.0 {
                fuel.try_spend(Work::arithmetic(a, b))?;
                let atoms = left
                    .iter()
                    .chain(right)
                    .map(|(atom, n)| (atom.clone(), n.clone()));
                product = product.add(Self::product((a * b).into(), atoms, fuel)?, fuel)?;
            }
        }
        Some(product)
    }

    /// `coefficient` times each atom to its power, with what is rational moved into the coefficient.
    fn product(
        mut coefficient: Rational,
        atoms: impl Iterator<Item = (Atom, Rational)>,
        fuel: &mut Fuel,
    ) -> Option<Self> {
        let mut monomial = Monomial::new();
        for (atom, exponent) in atoms {
            fuel.try_spend(Work::time(ATOM_BYTES + 8 * atom.words()))?;
            let total = monomial.entry(atom).or_default();
            fuel.try_spend(Work::arithmetic(total, &exponent))?;
            *total += exponent;
        }
        for (atom, exponent) in &mut monomial {
            let size = atom.words();
            let Atom::Whole(whole) = atom else { continue };
            let index = exponent
                .denom()
                .to_u32()
                .filter(|&n| n <= whole.significant_bits());
            fuel.try_spend(Work::time(index.map_or(0, |_| (1000 + size) * size)))?;
            let root = index.map(|n| whole.clone().root_rem(Integer::new(), n));
            let (base, times);
            (base, (*exponent, times)) = match root {
                Some((root, rest)) if rest.is_zero() => {
                    (root, (0.into(), exponent.numer().clone()))
                }
                _ => (whole.clone(), exponent.clone().fract_floor(Integer::new())),
            };
            let power = whole_power(&base.into(), &times, fuel)?;
            fuel.try_spend(Work::arithmetic(&coefficient, &power))?;
            coefficient *= power;
            (height(&coefficient) <= MAX_BITS).then_some(())?;
        }
        monomial.retain(|_, exponent| !exponent.is_zero());
        let is_short =
            monomial.len() <= MAX_ATOMS && monomial.values().all(|n| height(n) <= SHORT_BITS);
        is_short.then(|| Self::term(monomial, coefficient))
    }

    /// The real power. A negative base needs an odd denominator.
    pub fn power(&self, exponent: &Rational, fuel: &mut Fuel) -> Option<Self> {
        let Some((monomial, coefficient)) = self.single() else {
            let times = exponent
                .numer()
                .to_usize()
                .filter(|&n| n <= MAX_TERMS && exponent.is_integer());
            return match self.0.is_empty() {
                true => exponent.is_positive().then(Self::default),
                false => (0..times?).try_fold(Self::number(1), |power, _| power.times(self, fuel)),
            };
        };
        let (coefficient, atoms) = match exponent.is_integer() {
            true => (
                whole_power(coefficient, exponent.numer(), fuel)?,
                monomial.clone().into_iter().collect(),
            ),
            false => {
                let sign = if coefficient.is_negative() && exponent.numer().is_odd() {
                    -1
                } else {
                    1
                };
                (sign.into(), self.positive_factors(fuel)?)
            }
        };
        let atoms = atoms.into_iter().map(|(atom, n)| (atom, n * exponent));
        Self::product(coefficient, atoms, fuel)
    }

    /// The magnitude of a single term as a product of powers of positive atoms.
    fn positive_factors(&self, fuel: &mut Fuel) -> Option<Vec<(Atom, Rational)>> {
        let (monomial, coefficient) = self.single().filter(|_| self.is_closed())?;
        let size = words(coefficient);
        fuel.try_spend(Work::time(self.bytes() + (4000 + size) * size))?;
        let mut factors: Vec<_> = monomial.clone().into_iter().collect();
        for (whole, sign) in [(coefficient.numer(), 1), (coefficient.denom(), -1)] {
            let mut rest = whole.clone().abs();
            for divisor in 2..PRIME_LIMIT {
                if rest < divisor * divisor {
                    break;
                } else if rest.is_divisible_u(divisor) {
                    let times = rest.remove_factor_mut(&divisor.into());
                    factors.push((Atom::Whole(divisor.into()), Rational::from(times) * sign));
                }
            }
            factors.extend((rest > 1).then(|| (Atom::Whole(rest), sign.into())));
        }
        Some(factors)
    }

    /// Whether none of its atoms is a node, and so all are positive.
    pub fn is_closed(&self) -> bool {
        let mut atoms = self.0.keys().flat_map(Monomial::keys);
        atoms.all(|atom| !matches!(atom, Atom::Node(_)))
    }

    /// Its sign, 1 or −1, if it is closed and all its terms have that sign. Zero counts as 1.
    pub fn sign(&self) -> Option<i32> {
        let has = |sign: &i32| self.0.values().all(|x| x.cmp0() as i32 == *sign);
        [1, -1].into_iter().find(has).filter(|_| self.is_closed())
    }

    pub fn abs(&self, fuel: &mut Fuel) -> Option<Self> {
        let sign = self.sign().filter(|_| self.0.len() <= 1)?;
        self.times(&Self::number(sign), fuel)
    }

    /// The logarithm, for a number that is positive.
    pub fn log(&self, fuel: &mut Fuel) -> Option<Self> {
        self.positive_factors(fuel)?.into_iter().try_fold(
            Self::default(),
            |sum, (atom, exponent)| {
                let log = match atom {
                    Atom::E => Monomial::new(),
                    Atom::Log(_) => return None,
                    atom => [(Atom::Log(atom.into()), 1.into())].into(),
                };
                sum.add(Self::term(log, exponent), fuel)
            },
        )
    }

    pub fn exp(&self, fuel: &mut Fuel) -> Option<Self> {
        let base = |(monomial, exponent): (&Monomial, &Rational)| match Vec::from_iter(monomial)[..]
        {
            [] => Some((Atom::E, exponent.clone())),
            [(Atom::Log(atom), n)] if *n == 1 => Some((*atom.clone(), exponent.clone())),
            _ => None,
        };
        let atoms: Option<Vec<_>> = self.0.iter().map(base).collect();
        Self::product(1.into(), atoms?.into_iter(), fuel)
    }

    /// The cosine, at the multiples of π/6 and π/4.
    pub fn cos(&self, fuel: &mut Fuel) -> Option<Self> {
        let twelfths = self.multiple_of(&Self::atom(Atom::Pi), fuel)? * 12u32;
        let twelfths = twelfths.is_integer().then(|| twelfths.numer().mod_u(24))?;
        let angle = twelfths.min(24 - twelfths);
        // Four times the cosine's square, from 0 to π/2.
        let square = [Some(4), None, Some(3), Some(2), Some(1), None, Some(0)]
            [angle.min(12 - angle) as usize]?;
        let sign = if angle > 6 { -1 } else { 1 };
        Self::number(square)
            .power(&(1, 2).into(), fuel)?
            .times(&Self::number((sign, 2)), fuel)
    }

    pub fn sin(&self, fuel: &mut Fuel) -> Option<Self> {
        self.plus(&Self::twelfths(-6), fuel)?.cos(fuel)
    }

    pub fn tan(&self, fuel: &mut Fuel) -> Option<Self> {
        let secant = self.cos(fuel)?.power(&(-1).into(), fuel)?;
        self.sin(fuel)?.times(&secant, fuel)
    }

    /// That many twelfths of π.
    pub fn twelfths(count: i32) -> Self {
        Self::term([(Atom::Pi, 1.into())].into(), (count, 12).into())
    }

    /// Finds the angle, among these twelfths of π, at which `function` has this value.
    pub fn inverse(
        &self,
        function: fn(&Self, &mut Fuel) -> Option<Self>,
        twelfths: impl Iterator<Item = i32>,
        fuel: &mut Fuel,
    ) -> Option<Self> {
        // No value at such an angle has a longer coefficient than the 1/3 of √3/3.
        (self.is_closed() && self.0.values().all(|x| height(x) <= 2)).then_some(())?;
        twelfths
            .map(Self::twelfths)
            .find(|angle| function(angle, fuel).as_ref() == Some(self))
    }
}

impl Atom {
    fn words(&self) -> u64 {
        match self {
            Self::Whole(x) => x.as_limbs().len() as u64,
            Self::Log(atom) => atom.words(),
            _ => 0,
        }
    }
}

/// x^n, for an x that is not zero.
fn whole_power(x: &Rational, n: &Integer, fuel: &mut Fuel) -> Option<Rational> {
    if *x.as_abs() == 1 {
        return Some(if n.is_odd() { x.clone() } else { 1.into() });
    }
    let n = n.to_i32()?;
    let least_bits = (height(x) - 1) * u64::from(n.unsigned_abs());
    (least_bits <= MAX_BITS).then_some(())?;
    fuel.try_spend(Work::time(4 * least_bits))?;
    Some(x.clone().pow(n)).filter(|power| height(power) <= MAX_BITS)
}
