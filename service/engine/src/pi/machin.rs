//! Formulas π/4 = Σ c·arctan(1/x), as lists of c and x (Peter §2).

use std::f64::consts::FRAC_PI_4;
use std::sync::Arc;

use rug::{Integer, Rational};

use crate::attempt::Method;
use crate::series::ArctanSum;

/// Peter (2.4).
pub const MACHIN: [(i64, u32); 2] = [(4, 5), (-1, 239)];
pub const EULER: [(i64, u32); 2] = [(1, 2), (1, 3)];

/// The method for pi by `formula`, which must be true.
pub fn like<X: Into<Rational>>(formula: impl IntoIterator<Item = (i64, X)>) -> Arc<dyn Method> {
    let terms = formula.into_iter().map(|(c, x)| (4 * c, x.into().recip()));
    Arc::new(ArctanSum::new(terms))
}

/// Decides exactly whether a formula is true. Its sum is the angle of z = Π (u + iv)^c, for x = u/v,
/// up to whole turns. So z must be a positive multiple of 1 + i, and floats are enough to count the turns.
///
/// Each x is positive, and the terms are few and small enough for floats to keep the sum within 1.
pub fn is_quarter_pi(terms: &[(i64, Rational)]) -> bool {
    let angle = |(c, x): &(i64, Rational)| *c as f64 * x.to_f64().recip().atan();
    if (terms.iter().map(angle).sum::<f64>() - FRAC_PI_4).abs() > 1.0 {
        return false;
    }
    // All the powers are raised together, bit by bit, with whole factors of z divided out. In a
    // true formula what is left stays below the norm bound, so no number grows large.
    let norms = terms
        .iter()
        .map(|(_, x)| x.numer().clone().square() + x.denom().square_ref());
    let norm_bound = norms.product::<Integer>() * 2u32;
    let (mut re, mut im) = (Integer::from(1), Integer::new());
    for bit in (0..u64::BITS).rev() {
        (re, im) = (re.clone().square() - im.clone().square(), re * im * 2u32);
        let has_bit = |(c, _): &&(i64, Rational)| c.unsigned_abs() >> bit & 1 == 1;
        for (c, x) in terms.iter().filter(has_bit) {
            let (u, v) = (x.numer(), x.denom().clone() * c.signum());
            (re, im) = (re.clone() * u - im.clone() * &v, im * u + re * v);
        }
        let common = re.clone().gcd(&im);
        (re, im) = (re / &common, im / &common);
        if re.clone().square() + im.clone().square() > norm_bound {
            return false;
        }
    }
    re == 1 && im == 1
}
