//! Hypergeometric terms: those whose ratio is a rational function of the index, which starts at 0.

use rug::{Integer, Rational};

use super::roots::RationalRoots;
use super::scalar::{Scalar, Symbolic};
use crate::attempt::Work;
use crate::refusal::Refusal;
use crate::symbolic::{Builder, Lowered};

pub const MAX_DEGREE: usize = 100;
/// Factors of a ratio that are at most this many steps apart are made a polynomial.
const MAX_DISTANCE: u32 = 16;

/// The rational function `scale` · Π `above` / Π `below`. No factor is a constant.
#[derive(Clone, Debug)]
pub struct Factored {
    pub scale: Scalar,
    pub above: Vec<Symbolic>,
    /// These are always [split](Factored::split).
    pub below: Vec<Symbolic>,
}

pub fn degree(factors: &[Symbolic]) -> usize {
    factors.iter().map(Symbolic::degree).sum()
}

/// What is left of `factors` without one for each that is also in `others`.
fn without(factors: &[Symbolic], others: &[Symbolic]) -> Vec<Symbolic> {
    let mut left = factors.to_vec();
    for other in others {
        if let Some(place) = left.iter().position(|factor| factor == other) {
            left.remove(place);
        }
    }
    left
}

/// The slope and the root of a linear factor with rational coefficients.
fn slope_and_root(factor: &Symbolic) -> Option<(&Rational, Rational)> {
    match &factor.0[..] {
        [Scalar::Exact(b), Scalar::Exact(a)] => Some((a, -Rational::from(b / a))),
        _ => None,
    }
}

impl From<Symbolic> for Factored {
    fn from(polynomial: Symbolic) -> Self {
        match polynomial.degree() {
            0 => Self::constant(polynomial.leading()),
            _ => Self {
                above: vec![polynomial],
                ..Self::constant(1)
            },
        }
    }
}

impl Factored {
    pub fn constant(scale: impl Into<Scalar>) -> Self {
        Self {
            scale: scale.into(),
            above: Vec::new(),
            below: Vec::new(),
        }
    }

    pub fn is_constant(&self) -> bool {
        self.above.is_empty() && self.below.is_empty()
    }

    pub fn is_exact(&self) -> bool {
        let mut scalars = self.above.iter().chain(&self.below).flat_map(|f| &f.0);
        self.scale.exact().is_some() && scalars.all(|c| c.exact().is_some())
    }

    /// The degree above less the degree below.
    pub fn excess(&self) -> i64 {
        degree(&self.above) as i64 - degree(&self.below) as i64
    }

    /// The quotient of the leading coefficients, with the scale.
    pub fn leading(&self, graph: &mut dyn Builder) -> Lowered<Scalar> {
        let mut leading = self.scale.clone();
        for factor in &self.above {
            leading = leading.times(&factor.leading(), graph)?;
        }
        for factor in &self.below {
            leading = leading.times(&factor.leading().recip(graph)?, graph)?;
        }
        Ok(leading)
    }

    /// The numerator, multiplied out and with the scale.
    pub fn numerator(&self, graph: &mut dyn Builder) -> Lowered<Symbolic> {
        Symbolic::product(&self.above, graph)?.scaled(self.scale.clone(), graph)
    }

    /// The greatest whole root of a factor, if one is not negative. It must be split.
    pub fn last_whole_root(&self) -> Option<Integer> {
        let lines = self.above.iter().chain(&self.below);
        let roots = lines.filter_map(slope_and_root).map(|(_, root)| root);
        let whole = roots.filter(|root| root.is_integer() && !root.is_negative());
        whole.max().map(|root| root.into_numer_denom().0)
    }

    pub fn times(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        let above = [&self.above[..], &other.above].concat();
        let below = [&self.below[..], &other.below].concat();
        Self {
            scale: self.scale.times(&other.scale, graph)?,
            above: without(&above, &below),
            below: without(&below, &above),
        }
        .checked(graph)
    }

    pub fn plus(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        // A common scale stays outside, so that the coefficients may stay rational.
        let is_common = self.scale == other.scale;
        let mut numerator = |ours: &Self, theirs: &Self| {
            let factors = [ours.above.clone(), without(&theirs.below, &ours.below)].concat();
            let scale = if is_common { &1.into() } else { &ours.scale };
            Symbolic::product(&factors, graph)?.scaled(scale.clone(), graph)
        };
        let (left, right) = (numerator(self, other)?, numerator(other, self)?);
        let rest = Self {
            below: [self.below.clone(), without(&other.below, &self.below)].concat(),
            ..Self::constant(if is_common {
                self.scale.clone()
            } else {
                1.into()
            })
        };
        rest.times(&left.plus(&right, graph)?.into(), graph)
    }

    fn checked(self, graph: &mut dyn Builder) -> Lowered<Self> {
        let factors = (self.above.len() + self.below.len()) as u64;
        graph.spend(Work::time(factors * (300 + 10 * factors)))?;
        if degree(&self.above).max(degree(&self.below)) <= MAX_DEGREE {
            return Ok(self);
        }
        let cause = format!("has polynomials of a degree above {MAX_DEGREE}");
        Err(Refusal::too_large(graph.label(), &cause).with_limit(MAX_DEGREE as u64))
    }

    /// The same function, in which each factor with rational coefficients has whole ones without a
    /// common divisor, a positive leading one, and no rational root unless it is linear.
    pub fn split(&self, graph: &mut dyn Builder) -> Lowered<Self> {
        let mut split = Self {
            above: Vec::new(),
            ..self.clone()
        };
        for factor in &self.above {
            let Some(coefficients) = factor.exact() else {
                split.above.push(factor.clone());
                continue;
            };
            let found = RationalRoots::of(&coefficients, graph)?;
            split.scale = split.scale.times(&found.content.into(), graph)?;
            let line = |(u, v): (Integer, Integer)| Symbolic::new([-u, v]);
            let roots = found.roots.into_iter().map(Rational::into_numer_denom);
            split.above.extend(roots.map(line));
            (split.above).extend((found.rest.len() > 1).then(|| Symbolic::new(found.rest)));
        }
        Ok(split)
    }

    /// The reciprocal of a function that is split.
    pub fn recip(&self, graph: &mut dyn Builder) -> Lowered<Self> {
        Ok(Self {
            scale: self.scale.recip(graph)?,
            above: self.below.clone(),
            below: self.above.clone(),
        })
    }
}

impl PartialEq for Factored {
    fn eq(&self, other: &Self) -> bool {
        let same = |a: &[Symbolic], b: &[Symbolic]| a.len() == b.len() && without(a, b).is_empty();
        self.scale == other.scale
            && same(&self.above, &other.above)
            && same(&self.below, &other.below)
    }
}

/// Term k is value(k) · ratio(0)·…·ratio(k − 1). The ratio is split.
#[derive(Clone, Debug)]
pub struct HypergeometricTerm {
    pub value: Factored,
    pub ratio: Factored,
}

impl From<Factored> for HypergeometricTerm {
    fn from(value: Factored) -> Self {
        let ratio = Factored::constant(1);
        Self { value, ratio }
    }
}

impl HypergeometricTerm {
    /// The value, if that is all there is.
    pub fn rational_function(&self) -> Option<&Factored> {
        (self.ratio.is_constant() && self.ratio.scale.is(1)).then_some(&self.value)
    }

    pub fn times(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        let product = Self {
            value: self.value.times(&other.value, graph)?,
            ratio: self.ratio.times(&other.ratio, graph)?,
        };
        product.absorbed(true, graph)
    }

    /// The same term, in which each pair of the ratio's factors that telescopes is a polynomial in
    /// the value instead. Unless `also_below`, none is put in the value's denominator.
    pub fn absorbed(mut self, also_below: bool, graph: &mut dyn Builder) -> Lowered<Self> {
        while let Some((distance, i, j)) = self.nearest_pair(also_below) {
            let (above, below) = (self.ratio.above.remove(i), self.ratio.below.remove(j));
            // Π_{j<k} f(j + n)/f(j) = Π_{i<n} f(k + i)/f(i).
            let lower = if distance > 0 { below } else { above };
            let mut polynomial = Factored::constant(1);
            for i in 0..distance.abs() {
                let factor = lower.at_line(1, i, graph)?;
                let first = factor.coefficient(0).recip(graph)?;
                polynomial.scale = polynomial.scale.times(&first, graph)?;
                polynomial.above.push(factor);
            }
            if distance < 0 {
                polynomial = polynomial.recip(graph)?;
            }
            self.value = self.value.times(&polynomial, graph)?;
        }
        Ok(self)
    }

    /// A factor above and one below in the ratio that are f(k + n) and f(k), with their n.
    fn nearest_pair(&self, also_below: bool) -> Option<(i32, usize, usize)> {
        let room = MAX_DEGREE - degree(&self.value.above).max(degree(&self.value.below));
        let lines = |factors| {
            let lines = <[Symbolic]>::iter(factors).map(slope_and_root).enumerate();
            let lines = lines.filter_map(|(place, line)| Some((place, line?)));
            Vec::from_iter(lines.filter(|(_, (_, root))| root.is_negative() || !root.is_integer()))
        };
        let (above, below) = (lines(&self.ratio.above), lines(&self.ratio.below));
        let pairs = above.iter().flat_map(|(i, (slope, root))| {
            let parallel = below.iter().filter(move |(_, (other, _))| other == slope);
            parallel.filter_map(move |(j, (_, other))| {
                let distance = Some(Rational::from(other - root)).filter(Rational::is_integer)?;
                Some((distance.numer().to_i32()?, *i, *j))
            })
        });
        let most = MAX_DISTANCE.min(room as u32);
        let near = pairs.filter(|(n, ..)| n.unsigned_abs() <= most && (also_below || *n > 0));
        near.min_by_key(|(n, ..)| n.abs())
    }

    /// The same term with a polynomial as its value: the denominator has gone into the ratio.
    pub fn with_polynomial_value(&self, graph: &mut dyn Builder) -> Lowered<Self> {
        let (mut scale, mut step) = (self.value.scale.clone(), Factored::constant(1));
        for factor in &self.value.below {
            scale = scale.times(&factor.coefficient(0).recip(graph)?, graph)?;
            step.above.push(factor.clone());
            step.below.push(factor.at_line(1, 1, graph)?);
        }
        Ok(Self {
            value: Factored {
                above: self.value.above.clone(),
                ..Factored::constant(scale)
            },
            ratio: self.ratio.times(&step, graph)?,
        })
    }
}
