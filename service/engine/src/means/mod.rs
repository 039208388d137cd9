//! Compound means: two numbers, each replaced by a mean of both, until they meet (Peter §4).

mod agm;
mod compound;
mod forecast;
mod pair;
mod period;

use std::fmt;

pub use self::agm::Agm;
pub use self::compound::Compound;
pub use self::forecast::Forecast;
pub use self::pair::Pair;
pub use self::period::Period;
use crate::attempt::Goal;
use crate::attempt::Op::*;
use crate::ball::{Ball, Mag};
use crate::checkpoint::{Decoder, Encoder, Saved};

/// A mean of two numbers. Its discriminant is the letter that names it in a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Mean {
    Arithmetic = b'a',
    Geometric = b'g',
    Harmonic = b'h',
}

impl Mean {
    const ALL: [Self; 3] = [Self::Arithmetic, Self::Geometric, Self::Harmonic];

    fn of(self, a: &Ball, b: &Ball) -> Ball {
        match self {
            Self::Arithmetic => (a + b) >> 1,
            Self::Geometric => (a * b).sqrt(),
            Self::Harmonic => ((a * b) << 1) / (a + b),
        }
    }

    /// The mean of two magnitudes, with at most three roundings.
    fn of_sizes(self, a: Mag, b: Mag) -> Mag {
        match self {
            Self::Arithmetic => (a + b) >> 1,
            Self::Geometric => (a * b).sqrt_bounds().1,
            Self::Harmonic => ((a * b) << 1) / (a + b),
        }
    }

    fn seconds(self, goal: Goal) -> f64 {
        goal.seconds(match self {
            Self::Arithmetic => &[Pass],
            Self::Geometric => &[Product, Root],
            Self::Harmonic => &[Product, Quotient],
        })
    }
}

/// M and M′, which differ. They are written as two letters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Means(Mean, Mean);

impl Means {
    pub const AG: Self = Self(Mean::Arithmetic, Mean::Geometric);
    pub const AH: Self = Self(Mean::Arithmetic, Mean::Harmonic);
    pub const GH: Self = Self(Mean::Geometric, Mean::Harmonic);
    pub const HG: Self = Self(Mean::Harmonic, Mean::Geometric);

    pub fn parse(letters: &str) -> Option<Self> {
        let pairs = Mean::ALL.map(|first| Mean::ALL.map(|second| Self(first, second)));
        let mut pairs = pairs.into_iter().flatten();
        pairs.find(|means| means.0 != means.1 && means.to_string().eq_ignore_ascii_case(letters))
    }

    pub fn has_geometric(self) -> bool {
        [self.0, self.1].contains(&Mean::Geometric)
    }
}

impl fmt::Display for Means {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0 as u8 as char, self.1 as u8 as char)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Scheme {
    /// (A): a_{n+1} = M(a_n, b_n), b_{n+1} = M′(a_{n+1}, b_n). The gap falls fourfold a step.
    Archimedes(Means),
    /// (G): a_{n+1} = M(a_n, b_n), b_{n+1} = M′(a_n, b_n). The gap is squared.
    Gauss(Means),
}

impl Scheme {
    pub const AGM: Self = Self::Gauss(Means::AG);

    /// The seconds that one thread takes for a step.
    pub fn step_seconds(self, goal: Goal) -> f64 {
        let (Self::Archimedes(means) | Self::Gauss(means)) = self;
        means.0.seconds(goal) + means.1.seconds(goal)
    }

    /// The next a and b, by `mean`.
    fn step<T>(self, a: T, b: T, mut mean: impl FnMut(Mean, &T, &T) -> T) -> (T, T) {
        match self {
            Self::Archimedes(Means(first, second)) => {
                let a = mean(first, &{ a }, &b);
                let b = mean(second, &a, &b);
                (a, b)
            }
            Self::Gauss(Means(first, second)) => (mean(first, &a, &b), mean(second, &a, &b)),
        }
    }
}

impl Saved for Scheme {
    fn save(&mut self, to: &mut Encoder) {
        let (Self::Archimedes(means) | Self::Gauss(means)) = *self;
        to.put((matches!(self, Self::Gauss(_)), means.to_string()));
    }

    fn load(from: &mut Decoder<'_>) -> Option<Self> {
        let (is_gauss, letters): (bool, String) = from.get()?;
        Means::parse(&letters).map(if is_gauss {
            Self::Gauss
        } else {
            Self::Archimedes
        })
    }
}
