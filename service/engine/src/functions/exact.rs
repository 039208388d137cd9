//! Rational values. One may lie on a digit boundary, where no enclosure could decide its digits.

use rug::{Integer, Rational};

use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Precision, height};

/// The measured peak memory.
const NUMBERS: f64 = 5.5;

/// The precision of the move to a representative. A power of the radix loses up to 35 bits of it.
const MOVE_PRECISION: Precision = Precision(256);

#[derive(Debug)]
pub struct Exact(pub Rational);

impl Exact {
    fn precision(&self, goal: Goal) -> Precision {
        Precision(goal.precision().0 + 2 * height(&self.0))
    }
}

impl Method for Exact {
    fn exact(&self) -> Option<&Rational> {
        Some(&self.0)
    }

    fn cost(&self, goal: Goal) -> Cost {
        Cost::new([("division", goal.seconds(&[Pass, Pass]))], NUMBERS).with_half_scratch()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        Ball::ratio(&self.0, self.precision(attempt.goal))
    }

    /// Moves the ball to the middle of the half of a last place in which the number lies, counted
    /// away from zero. That changes no digit, whether truncated or rounded.
    fn representative(&self, ball: Ball, goal: Goal) -> Ball {
        let (u, v) = (self.0.numer().as_abs(), self.0.denom());
        let radix = Integer::from(goal.radix.get());
        let power = radix.clone().pow_mod(&goal.digits.into(), v);
        let rest = power.expect("the exponent is not negative") * &*u * 2u32 % v;
        let halves = Ball::ratio(
            &(Rational::from((1, 2)) - Rational::from((rest, v))),
            MOVE_PRECISION,
        );
        let outward = (halves >> 1) / Ball::new(radix, MOVE_PRECISION).pow(goal.digits);
        match self.0.is_negative() {
            true => ball - outward,
            false => ball + outward,
        }
    }
}
