//! Gregory's series, Peter (2.2): arctan r = Σ (−1)^k · r^(2k+1)/(2k + 1), for r = u/v in (0, 1).

use std::ops::Range;

use ludolph_arith::{self as arith, Residue, Term, bit_len, shifted};
use rug::{Integer, Rational};

use super::sum::{ExactSum, Series, in_lanes};
use crate::ball::Mag;

/// No job has 2^35 terms, so with a v of this many bits (2k + 1)·v² fits 128.
const NARROW_BITS: u64 = 46;

/// The bits that a factor 2k + 1 adds to a long sum, once common factors are divided out.
const INDEX_BITS: f64 = 11.0;
/// The measured peak memory, as base + slope · expansion, for short, middling and long exact sums.
const PEAKS: [(f64, f64); 3] = [(0.0, 1.1), (-2.0, 1.4), (19.0, 0.55)];

/// The peak memory of a sum, in full-length numbers beyond what a short series needs, if its exact
/// value is `expansion` times as long as the result. It grows because each stretch stays in memory
/// until the later ones are done, and because a block is summed exactly however long it is.
pub(super) fn peak_numbers(expansion: f64) -> f64 {
    let [short, middle, long] = PEAKS.map(|(base, slope)| base + slope * expansion);
    short.max(middle).min(long)
}

/// What decides the length and the cost of a series.
#[derive(Clone, Copy, Debug)]
pub struct GregoryShape {
    /// log₂(v/u).
    gain: f64,
    /// log₂ v.
    height: f64,
    /// The factors of two in v, which cost nothing in q.
    twos: f64,
}

impl GregoryShape {
    pub fn new(gain: f64, height: f64, twos: f64) -> Self {
        Self { gain, height, twos }
    }

    /// Enough terms for an error of 2^-bits, by Peter's (2.3).
    pub fn terms(self, bits: u64) -> u64 {
        (bits as f64 / (2.0 * self.gain) - 0.5).ceil().max(1.0) as u64
    }

    /// How many times longer than `bits` the exact sum would be.
    pub fn expansion(self, bits: u64) -> f64 {
        let terms = self.terms(bits) as f64;
        terms * (2.0 * self.height + terms.log2()) / bits as f64
    }

    pub fn numbers(self) -> f64 {
        peak_numbers((self.height + INDEX_BITS) / self.gain)
    }

    /// The seconds that one thread takes to sum it.
    pub fn seconds(self, bits: u64) -> f64 {
        // The lower levels still have all of each factor 2k + 1. Compared with t, p is shorter by
        // the term's gain, and q by its factors of two.
        let index_bits = (self.terms(bits) as f64).log2().midpoint(INDEX_BITS);
        let mean_bits = 2.0 * (self.height - (self.gain + self.twos) / 3.0) + index_bits;
        super::seconds(self.terms(bits), mean_bits)
    }
}

#[derive(Debug)]
pub struct Gregory {
    pub shape: GregoryShape,
    u: Integer,
    /// v is this odd number times 2^twos.
    odd: Integer,
    twos: u64,
    /// The squares of `u` and `odd`.
    squares: (Integer, Integer),
    /// The residues of |u|, v and their squares. They are taken from the originals, so that a fault
    /// in a copy shows.
    residues: [Residue; 4],
    /// u and v, if they are short enough for vector lanes.
    narrow: Option<(u128, u128)>,
}

impl Gregory {
    /// The series for arctan(|u|/v).
    pub fn new(u: &Integer, v: &Integer) -> Self {
        let [a, b] = [u, v].map(Residue::of);
        let (u, twos) = (u.clone().abs(), arith::twos(v));
        let odd = shifted(v, -(twos as i64));
        let height = Mag::bounds_of(v).0.log2();
        let gain = height - Mag::bounds_of(&u).1.log2();
        Self {
            shape: GregoryShape::new(gain, height, twos as f64),
            squares: (arith::mul(&u, &u), arith::mul(&odd, &odd)),
            narrow: (bit_len(v) <= NARROW_BITS)
                .then(|| (u.to_u128_wrapping(), v.to_u128_wrapping())),
            residues: [a, b, a * a, b * b],
            u,
            odd,
            twos,
        }
    }

    /// r, in lowest terms.
    pub fn argument(&self) -> Rational {
        (self.u.clone(), shifted(&self.odd, self.twos as i64)).into()
    }

    /// The rest of the series after `n` terms, over its first term: Σ (−r²)^j (2n + 1)/(2n + 1 + 2j).
    /// For r ≤ 1/2 it is good to 2^-44.
    pub fn rest_factor(&self, n: u64) -> f64 {
        let (square, first) = ((-2.0 * self.shape.gain).exp2(), 2.0 * n as f64 + 1.0);
        let horner = |later: f64, j| first / (first + 2.0 * f64::from(j)) - square * later;
        (0..26).rev().fold(0.0, horner)
    }
}

impl Series for Gregory {
    fn term(&self, k: u64) -> ExactSum {
        let (q, twos) = match k {
            0 => (self.odd.clone(), self.twos),
            _ => (Integer::from(&self.squares.1 * (2 * k + 1)), 2 * self.twos),
        };
        let p = -Integer::from(&self.squares.0 * (2 * k + 1));
        let t = self.u.clone();
        ExactSum { p, q, twos, t }
    }

    fn residues(&self, k: u64) -> [Residue; 3] {
        let ([u, v, uu, vv], odd) = (self.residues, Residue::new((2 * k + 1).into()));
        [-(odd * uu), if k == 0 { v } else { odd * vv }, u]
    }

    fn degree(&self) -> u64 {
        1
    }

    fn batch(&self, terms: Range<u64>) -> Option<Vec<ExactSum>> {
        let (u, v) = self.narrow?;
        let term = |k: u64| {
            let odd = u128::from(2 * k + 1);
            let (a, p, q) = (u, odd * u * u, if k == 0 { v } else { odd * v * v });
            Term { a, p, q, twos: 0 }
        };
        in_lanes(terms, true, term)
    }

    /// Both p and q have the factor 2k + 1.
    fn pairs(&self, _prime: u64) -> u64 {
        1
    }
}
