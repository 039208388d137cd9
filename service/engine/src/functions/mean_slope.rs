//! The derivative of a compound mean in one of its two numbers.
//!
//! Every such mean is concave, and scales with its numbers. So the derivative depends only on their
//! ratio t, and lies between the difference quotients just above and just below t.

use std::sync::Arc;

use crate::attempt::{Attempt, Cost, Fuel, Goal, Method, enclose_unseen};
use crate::ball::{Ball, Precision, Real};
use crate::means::{Compound, Scheme};
use crate::symbolic::{Numerics, Routine};

/// Its argument is the ratio of the number at `place` to the other.
#[derive(Clone, Copy, Debug)]
pub struct MeanSlope {
    pub scheme: Scheme,
    pub place: usize,
}

impl Routine for MeanSlope {
    fn numerics(&self) -> &'static Numerics {
        &Numerics::MEAN
    }

    fn method(&self, mut arguments: Vec<Real>, _: &mut Fuel) -> Option<Arc<dyn Method>> {
        Some(Arc::new(Differences(*self, arguments.pop()?)))
    }
}

#[derive(Debug)]
struct Differences(MeanSlope, Real);

impl Differences {
    fn mean(&self, t: Ball) -> Compound {
        match self.0.place {
            0 => Compound::new(self.0.scheme, Real::Ball(t), 1),
            _ => Compound::new(self.0.scheme, 1, Real::Ball(t)),
        }
    }

    /// A difference loses as many bits as it is to have.
    fn finer(&self, goal: Goal) -> Goal {
        goal.finer(goal.bits() + 2 * self.1.size().ceiling().unsigned_abs())
    }
}

impl Method for Differences {
    fn cost(&self, goal: Goal) -> Cost {
        let middle = self.1.at(Precision(64)).exact_midpoint();
        let one = self.mean(middle).cost(self.finer(goal));
        Cost::of_slow_series(
            goal,
            4.0 * one.seconds(),
            0.0,
            one.numbers + 4.0,
            self.finer(goal).precision().0,
        )
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let goal = self.finer(attempt.goal);
        let t = self.1.at(goal.precision());
        attempt.phase("series");
        if t.is_negative() || t.lower().is_zero() {
            return Ball::unknown(goal.precision());
        }
        let log2_step = t.lower().ceiling() - attempt.goal.bits() as i64;
        let step = Ball::new(1, goal.precision()) << log2_step;
        let at = |t: Ball| {
            let mean = self.mean(t);
            enclose_unseen(&mean, goal, mean.cost(goal))
        };
        let [low, high] = t.ends();
        let below = at(low.clone()) - at(low - &step);
        let above = at(&high + step) - at(high);
        below.hull(&above) >> log2_step
    }
}
