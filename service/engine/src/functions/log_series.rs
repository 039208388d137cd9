//! The logarithm of a small rational, by Zuniga's series (arXiv:2506.08245). For y = u/v:
//!
//! log y = r/g · Σ (α·k + β)/Q(k) · Π_{j<k} R(j)/Q(j),  Q = q·(6k − 1)(6k − 5),  R = r·k·(2k − 1)
//!
//! Here r/q = (u − v)⁶/(6u²v²(u + v)²) and g = 2(u − v)⁵. Any other x is first made such a y times a power of two.

use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::ball::height;
use crate::series::{Factors, Formula, Hypergeometric};

/// If x has more bits than this, apart from its factors of two, the arithmetic-geometric mean is
/// faster.
const SMALL_BITS: u64 = 10;

/// n and y with x = 2^n·y, and y within a factor √2 of 1.
fn reduce(x: &Rational) -> (i32, Rational) {
    let n = x.to_f64().log2().round() as i32;
    (n, x.clone() >> n)
}

/// Whether the series is the fastest way to log x. `x` must be positive, and within the range of a
/// float.
pub fn is_small(x: &Rational) -> bool {
    *x != 1 && height(&reduce(x).1) <= SMALL_BITS
}

/// The series for log x, where x passes [`is_small`].
pub fn log(x: &Rational) -> Formula {
    let (n, y) = reduce(x);
    let parts = [(1, y), (n, 2.into())].into_iter();
    let parts = parts.filter(|(times, y)| *times != 0 && *y != 1);
    Formula::sum(parts.map(|(times, y)| part(times, &y)).collect())
}

/// For 1/2 ≤ y ≤ 2 we have |β| ≤ α/2 and r/q ≤ 1/216, so each term is below a hundredth of the last.
fn part(times: i32, y: &Rational) -> (Rational, Hypergeometric) {
    let (u, v) = (y.numer().to_i128_wrapping(), y.denom().to_i128_wrapping());
    let alpha = 2 * (u + v) * (14 * u * v - u * u - v * v) * (u * u + 4 * u * v + v * v);
    let beta = (u + v).pow(3) * (u * u - 8 * u * v + v * v);
    let ratio = Rational::from(((u - v).pow(6), 6 * (u * v * (u + v)).pow(2)));
    let weight = Rational::from((
        ratio.numer() * Integer::from(times),
        Integer::from(u - v).pow(5) * 2,
    ));
    let q = Factors::new(ratio.denom(), &[(6, -1, 1), (6, -5, 1)]);
    let r = Factors::new(ratio.numer(), &[(1, 0, 1), (2, -1, 1)]);
    (weight, Hypergeometric::new([alpha, beta], q, r))
}
