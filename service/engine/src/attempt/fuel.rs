//! The budget for all work on one request's text.
//!
//! Operations are counted, and each has a fixed price: about the nanoseconds that it took on a Xeon
//! (Emerald Rapids) with the portable kernel. No clock is read, so every machine finds the same plan.

use std::ops::Add;

use rug::Rational;

use crate::ball::words;

/// An amount of computing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Work {
    pub nanos: u64,
    /// The memory that stays in use afterwards.
    pub bytes: u64,
}

impl Work {
    /// The most for a request: its value, its algorithm and its verifier together.
    pub const REQUEST: Self = Self::new(500_000_000, 24_000_000);
    /// The most for one lowering, of which a request has up to three.
    pub const LOWERING: Self = Self::new(120_000_000, 8_000_000);
    /// The most for the trial runs of one lowering, such as those that isolate a root.
    pub const TRIALS: Self = Self::new(350_000_000, 12_000_000);
    /// A lowering that has taken this much seeks no more exact forms.
    pub const FORMS: Self = Self::new(80_000_000, 5_000_000);

    pub const fn new(nanos: u64, bytes: u64) -> Self {
        Self { nanos, bytes }
    }

    pub const fn time(nanos: u64) -> Self {
        Self::new(nanos, 0)
    }

    /// The price of a sum, a product or a quotient in lowest terms. Most of it is for greatest
    /// common divisors.
    pub fn arithmetic(x: &Rational, y: &Rational) -> Self {
        let below = |x: &Rational| x.denom().as_limbs().len() as u64;
        let (m, n) = (words(x), words(y));
        Self::time(500 * m.min(n) + 3 * (below(x) * n + below(y) * m) + m * n / 4)
    }

    /// As [`Self::arithmetic`], where the numbers are not also copied into a form. Whole numbers
    /// need no divisors, and short ones need few.
    pub fn plain_arithmetic(x: &Rational, y: &Rational) -> Self {
        let (m, n) = (words(x), words(y));
        match x.is_integer() && y.is_integer() || m + n <= 8 {
            true => Self::time(200 + 2 * (m + n) + m * n),
            false => Self::arithmetic(x, y),
        }
    }

    pub fn is_within(self, limit: Self) -> bool {
        self.nanos <= limit.nanos && self.bytes <= limit.bytes
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(
            self.nanos.saturating_add(other.nanos),
            self.bytes.saturating_add(other.bytes),
        )
    }
}

/// The work done so far, and its limit.
#[derive(Clone, Copy, Debug)]
pub struct Fuel {
    pub spent: Work,
    limit: Work,
    /// Whether any work was left undone.
    pub ran_out: bool,
}

impl Fuel {
    pub fn new(limit: Work) -> Self {
        Self {
            spent: Work::default(),
            limit,
            ran_out: false,
        }
    }

    pub fn unlimited(self) -> Self {
        let limit = Work::new(u64::MAX, u64::MAX);
        Self { limit, ..self }
    }

    /// Counts work that is done in any case.
    pub fn spend(&mut self, work: Work) {
        self.spent = self.spent + work;
    }

    /// Counts work that is about to be done. If that would pass the limit, it counts nothing and
    /// returns `None`.
    pub fn try_spend(&mut self, work: Work) -> Option<()> {
        let fits = (self.spent + work).is_within(self.limit);
        self.ran_out |= !fits;
        fits.then(|| self.spend(work))
    }
}
