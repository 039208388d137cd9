//! The two numbers of a scheme, with rounding errors that add up and never multiply.
//!
//! Plain balls would triple their radii in each harmonic mean. But every mean rises with both
//! numbers and scales with them, so none enlarges a relative error: the drift bound. The numbers
//! are kept as exact midpoints, and their relative errors are summed apart.

use std::mem;

use super::Scheme;
use crate::ball::{Ball, Mag, Precision};
use crate::checkpoint::saved;

pub struct Pair {
    scheme: Scheme,
    a: Ball,
    b: Ball,
    /// The sum of all relative errors so far.
    drift: Mag,
}

saved!(Pair {
    scheme,
    a,
    b,
    drift
});

impl Pair {
    /// `a` and `b` must be positive.
    pub fn new(scheme: Scheme, a: Ball, b: Ball) -> Self {
        Self {
            scheme,
            drift: a.relative_radius() + b.relative_radius(),
            a: a.exact_midpoint(),
            b: b.exact_midpoint(),
        }
    }

    pub fn step(&mut self) {
        let take = |x: &mut Ball| mem::replace(x, Ball::new(0, Precision(0)));
        let (a, b) = (take(&mut self.a), take(&mut self.b));
        (self.a, self.b) = self.scheme.step(a, b, |mean, a, b| {
            let mean = mean.of(a, b);
            self.drift = self.drift + mean.relative_radius();
            mean.exact_midpoint()
        });
    }

    /// The scheme's exact a_n.
    pub fn a(&self, precision: Precision) -> Ball {
        self.a.at(precision).widened(self.drift_error(&self.a))
    }

    pub fn b(&self, precision: Precision) -> Ball {
        self.b.at(precision).widened(self.drift_error(&self.b))
    }

    /// a_n − b_n. The limit lies between the two.
    pub fn gap(&self) -> Ball {
        (&self.a - &self.b).widened(self.drift_error(&self.a) + self.drift_error(&self.b))
    }

    /// The drift bound: factors 1 ± ε stay within 1 ± 2Σε, as long as that sum is below 1.
    fn drift_error(&self, x: &Ball) -> Mag {
        if self.drift >= Mag::ONE {
            return Mag::INFINITE;
        }
        (x.upper() * self.drift) << 1
    }
}
