//! The terms of a simple continued fraction that all numbers in an interval share.
//!
//! A term is proven if both ends have it as their floor. For long numbers, the leading halves give
//! a wider interval, whose terms are found first and then applied to the whole numbers at once.

use ludolph_arith::{self as arith, Residue, Sealed, StopReason, bit_len, shifted};
use rug::Integer;

use crate::ball::Ball;

/// Up to this length, Euclid's algorithm is faster than halving.
const EUCLID_BITS: u64 = 1024;

/// A numerator and a denominator. A denominator of zero stands for infinity.
type Fraction = [Integer; 2];
/// The lower and the upper end.
type Interval = [Fraction; 2];
/// The rows that give a later remainder's numerator and denominator from those of an earlier one.
type Matrix = [[Integer; 2]; 2];

/// Up to `count` terms of all numbers in `ball`, from its bits down to 2^-`point`.
pub fn of_ball(ball: Ball, point: u64, count: u64) -> Vec<Integer> {
    let scaled = ball << point as i64;
    let radius_bits = scaled.radius().ceiling().max(0);
    if radius_bits >= point as i64 {
        return Vec::new();
    }
    // Truncating the midpoint moves it by less than 1, so twice the radius covers both.
    let one = Sealed::from(1);
    let (middle, reach) = (scaled.truncated(), one.shifted(radius_bits + 1));
    let end = |subtract| [middle.sum(&reach, subtract), one.shifted(point as i64)];
    checked([end(true), end(false)], count)
}

/// Up to `count` terms of a rational, or all that it has.
pub fn of_rational(x: &rug::Rational, count: u64) -> Vec<Integer> {
    let end = || [x.numer(), x.denom()].map(Sealed::from);
    checked([end(), end()], count)
}

/// Expands the interval, and then checks the terms: they must lead from what is left of each end,
/// which must be above 1, back to that end, modulo a prime.
fn checked(ends: [[Sealed; 2]; 2], count: u64) -> Vec<Integer> {
    let mut rests = ends
        .each_ref()
        .map(|end| end.each_ref().map(|x| Integer::clone(x)));
    let mut terms = Vec::new();
    expand(&mut rests, &mut terms, count as usize);
    if terms.len() % 2 == 1 {
        rests.reverse();
    }
    let residue = |x: &Integer| {
        if x.is_negative() {
            -Residue::of(x)
        } else {
            Residue::of(x)
        }
    };
    let leads_back = |(end, rest): (&[Sealed; 2], &Fraction)| {
        let step = |[above, below]: [Residue; 2], term| [residue(term) * above + below, above];
        let found = terms.iter().rfold(rest.each_ref().map(residue), step);
        found == end.each_ref().map(Sealed::seal) && rest[0] > rest[1] && rest[1] >= 0
    };
    let is_right =
        ends.iter().zip(&rests).all(leads_back) && terms.iter().skip(1).all(Integer::is_positive);
    if !terms.is_empty() && !is_right {
        arith::stop(StopReason::CheckFailed("a continued fraction"));
    }
    terms
}

/// Appends the interval's terms until there are `count`, and leaves the interval of what remains.
/// Returns the matrix that has led there.
fn expand(ends: &mut Interval, terms: &mut Vec<Integer>, count: usize) -> Matrix {
    let mut matrix = [[1, 0], [0, 1]].map(|row| row.map(Integer::from));
    while terms.len() < count && !ends[0][1].is_zero() && !ends[1][1].is_zero() {
        arith::poll_cancel();
        let (known, bits) = (terms.len(), bit_len(&ends[0][1]).min(bit_len(&ends[1][1])));
        if bits > EUCLID_BITS && known > 0 {
            let cut = |x: &Integer, up: u32| shifted(x, -(bits as i64 / 2)) + up;
            let [[a, b], [c, d]] = &*ends;
            let later = expand(
                &mut [[cut(a, 0), cut(b, 1)], [cut(c, 1), cut(d, 0)]],
                terms,
                count,
            );
            if terms.len() > known {
                *ends = ends
                    .each_ref()
                    .map(|[above, below]| apply(&later, above, below));
                if (terms.len() - known) % 2 == 1 {
                    ends.reverse();
                }
                let [[a, c], [b, d]] = [0, 1].map(|i| apply(&later, &matrix[0][i], &matrix[1][i]));
                matrix = [[a, b], [c, d]];
                continue;
            }
        }
        let [(term, low), (other, high)]: [(Integer, Integer); 2] = ends
            .each_ref()
            .map(|[above, below]| above.div_rem_floor_ref(below).into());
        if term != other {
            break;
        }
        // The reciprocal swaps the ends.
        let [[_, low_below], [_, high_below]] = std::mem::take(ends);
        *ends = [[high_below, high], [low_below, low]];
        let [above, below] = &mut matrix;
        above
            .iter_mut()
            .zip(&*below)
            .for_each(|(x, y)| *x -= &term * y);
        matrix.reverse();
        terms.push(term);
    }
    matrix
}

fn apply(matrix: &Matrix, above: &Integer, below: &Integer) -> Fraction {
    matrix
        .each_ref()
        .map(|[x, y]| arith::mul(x, above) + arith::mul(y, below))
}

/// Such as `[3;7,15]`.
pub fn text(terms: &[Integer]) -> String {
    let mut text = String::new();
    for (i, term) in terms.iter().enumerate() {
        text.push(['[', ';', ','][i.min(2)]);
        text += &term.to_string();
    }
    text + "]"
}
