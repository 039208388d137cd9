//! The arithmetic-geometric mean of 1 and k′ = √(1 − k²), with the sum that gives E/K:
//!
//! c₀ = k,  c_{n+1} = (a_n − b_n)/2,  E(k)/K(k) = 1 − Σ 2^(n−1)·c_n²

use super::{Forecast, Pair, Scheme};
use crate::ball::{Ball, Mag, Precision, Real};
use crate::checkpoint::saved;

pub struct Agm {
    pub pair: Pair,
    /// The sum up to the current step.
    pub sum: Ball,
}

saved!(Agm { pair, sum });

impl Agm {
    /// `k_squared` is below 1.
    pub fn new(k_squared: &Real, precision: Precision) -> Self {
        Self {
            pair: Self::start(k_squared, precision),
            sum: k_squared.at(precision) >> 1,
        }
    }

    /// The starting pair, without the sum.
    pub fn start(k_squared: &Real, precision: Precision) -> Pair {
        let complement = (1 - k_squared.clone()).root(precision);
        Pair::new(Scheme::AGM, Ball::new(1, precision), complement)
    }

    /// Enough steps for a gap of 2^-bits.
    pub fn steps(k_squared: &Real, bits: u64) -> u64 {
        let b = (1 - k_squared.clone()).size().sqrt_bounds().1;
        Forecast::new(Scheme::AGM, Mag::ONE, b, k_squared.size() / (b + b * b)).steps(bits)
    }

    /// Goes to step `n`.
    pub fn step(&mut self, n: u64) {
        self.sum = &self.sum + (self.pair.gap().square() << (n as i64 - 3));
        self.pair.step();
    }

    /// The halving bound: c at least halves in each step, so the terms after step `n` add up to at
    /// most 2^(n+1)·c²_{n+1}.
    pub fn tail(n: u64, gap: Mag) -> Mag {
        (gap * gap) << (n as i64 - 1)
    }
}
