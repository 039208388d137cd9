//! Runs a scheme at a float's precision, to learn its number of steps and roughly its limit.

use super::Scheme;
use crate::attempt::ROW_PRECISION;
use crate::ball::{Ball, Mag};

/// From this relative gap on, a scheme converges at its final rate.
const CLOSE: f64 = 1.0 / 1024.0;
/// Numbers that a survey admits are close after far fewer steps.
const MOST_STEPS: u64 = 1 << 18;

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    scheme: Scheme,
    /// The steps until the numbers are close, and their relative gap then.
    approach: u64,
    gap: Mag,
    /// The numbers when magnitudes can no longer tell them apart.
    ends: (Mag, Mag),
}

impl Forecast {
    /// `a` and `b` may each be off by a few roundings. `gap` is their difference over the smaller.
    /// It is passed separately because they may have too few bits to show it.
    pub fn new(scheme: Scheme, a: Mag, b: Mag, mut gap: Mag) -> Self {
        let step = |(a, b)| scheme.step(a, b, |mean, &a, &b| mean.of_sizes(a, b));
        let (mut ends, mut approach) = ((a, b), 0);
        while gap > Mag::new(CLOSE) && approach < MOST_STEPS {
            ends = step(ends);
            let least = ends.0.min(ends.1);
            gap = ends.0.max(ends.1).lower_difference(least) / least;
            approach += 1;
        }
        Self {
            scheme,
            approach,
            gap,
            ends: (0..22).fold(ends, |ends, _| step(ends)),
        }
    }

    /// Enough steps for a gap of 2^-bits.
    pub fn steps(&self, bits: u64) -> u64 {
        let (wanted, known) = (
            bits as f64 + self.ends.0.log2(),
            -self.gap.log2().min(-10.0),
        );
        let more = match self.scheme {
            Scheme::Archimedes(_) => (wanted - known) / 2.0 + 1.0,
            // A quarter of the relative gap is at least squared.
            Scheme::Gauss(_) => ((wanted + 3.0).max(1.0) / (known + 2.0)).log2(),
        };
        self.approach + more.ceil().max(0.0) as u64
    }

    /// Encloses the limit, for moderate rationals as start values. By the drift bound, fewer than
    /// 400 steps of six roundings each stay below 2^-39.
    pub fn limit(&self) -> Ball {
        let ends = [self.ends.0, self.ends.1].map(Mag::parts);
        let [a, b] =
            ends.map(|(mantissa, exponent)| Ball::float(mantissa, ROW_PRECISION) << exponent);
        let error = (&a - b).upper() + (a.upper() >> 39);
        a.widened(error)
    }
}
