//! Rational values. One may lie on a digit boundary, where no enclosure could decide its digits.

use ludolph_arith::bit_len;
use rug::Rational;

use crate::ball::{Ball, rational_root};
use crate::driver::Method;
use crate::driver::attempt::Attempt;
use crate::driver::cost::{Cost, product_seconds};
use crate::driver::goal::Goal;
use crate::request::value::Expression;

/// It is not negative, and has at most 50 digits above and below the line.
#[derive(Debug)]
pub struct Exact(Rational);

impl Exact {
    pub fn of(expression: &Expression) -> Option<Self> {
        use Expression::*;
        let value = match expression {
            Sqrt(x) => rational_root(x)?,
            Log(x) | Arccos(x) | Arcosh(x) if *x == 1 => 0.into(),
            Arctan(x) if x.is_zero() => 0.into(),
            EllipticE(k) if *k.as_abs() == 1 => 1.into(),
            Agm(a, b) | ArchimedesMean(_, a, b) | GaussMean(_, a, b) if a == b => a.clone(),
            // Peter (6.2).
            GaussMean(means, a, b) if !means.has_geometric() => rational_root(&(a * b).into())?,
            _ => return None,
        };
        Some(Self(value))
    }
}

impl Method for Exact {
    fn is_exact(&self) -> bool {
        true
    }

    fn cost(&self, goal: Goal) -> Cost {
        let seconds = 0.2 * product_seconds(goal.precision());
        Cost {
            numbers: 10.0,
            scratch: 4.5,
            ..Cost::new(vec![("division", seconds)], 0.0)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        Ball::ratio(&self.0, attempt.goal.wide_precision())
    }

    /// The next boundary above u/v is at least 1/v of a last place away, so less than that changes
    /// no digit.
    fn stand_in(&self, ball: Ball, goal: Goal) -> Ball {
        let place = goal.bits() + bit_len(self.0.denom());
        ball + (Ball::new(1, goal.wide_precision()) >> place as i64)
    }
}
