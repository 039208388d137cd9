//! Arctangents of rationals, by Gregory's series (Peter §2).

mod identity;
mod series;
mod sum;

use rug::Rational;

pub use self::identity::is_quarter_pi;
pub use self::series::{Gregory, Shape};
pub use self::sum::ArctanSum;

/// k and r with arctan x = k·π/4 + arctan r, where |r| < √2 − 1.
pub fn reduce(x: &Rational) -> (i64, Rational) {
    let size = x.clone().abs();
    let choices = [
        Some((0, size.clone())),
        Some((1, (size.clone() - 1) / (size.clone() + 1))),
        (!size.is_zero()).then(|| (2, -size.recip())),
    ];
    let choices = choices.into_iter().flatten();
    let (quarters, rest): (i64, Rational) = choices
        .min_by(|a, b| a.1.cmp_abs(&b.1))
        .expect("there are two or three");
    if x.is_negative() {
        (-quarters, -rest)
    } else {
        (quarters, rest)
    }
}
