//! Rational values. One may lie on a digit boundary, where no enclosure could decide its digits.

use ludolph_arith::bit_len;
use rug::Rational;

use crate::attempt::Op::*;
use crate::attempt::{Attempt, Cost, Goal, Method};
use crate::ball::{Ball, Precision, height};

/// The measured peak memory.
const NUMBERS: f64 = 5.5;

#[derive(Debug)]
pub struct Exact(pub Rational);

impl Exact {
    fn precision(&self, goal: Goal) -> Precision {
        Precision(goal.precision().0 + 2 * height(&self.0))
    }
}

impl Method for Exact {
    fn is_exact(&self) -> bool {
        true
    }

    fn cost(&self, goal: Goal) -> Cost {
        Cost::new([("division", goal.seconds(&[Pass, Pass]))], NUMBERS).with_half_scratch()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("division");
        Ball::ratio(&self.0, self.precision(attempt.goal))
    }

    /// Moves the ball slightly away from zero, off any digit boundary. That changes no digit,
    /// because the next boundary beyond u/v is at least 1/v of a last place away.
    fn representative(&self, ball: Ball, goal: Goal) -> Ball {
        let place = goal.bits() + bit_len(self.0.denom());
        let outward = if self.0.is_negative() { -1 } else { 1 };
        ball + (Ball::new(outward, self.precision(goal)) >> place as i64)
    }
}
