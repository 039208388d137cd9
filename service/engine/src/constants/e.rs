//! e = 2.718…, by Taylor's series at 1 and at −1. Term k + 1 is at most 1/k of term k.

use std::sync::Arc;

use crate::ball::Ball;
use crate::series::{Factors, Formula, Hypergeometric};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static E: Function = Function {
    usage: "e",
    samples: &["e"],
    exact: &[ClosedForm(|_, _, _| Some(Form::atom(Atom::E)))],
    algorithms: &[
        (Algorithm::Taylor, Always, Constant(|| Arc::new(taylor()))),
        (Algorithm::AlternatingTaylor, Always, Constant(|| Arc::new(alternating()))),
    ],
    ..Function::PLAIN
};

/// e = Σ k/k!.
pub fn taylor() -> Formula {
    Formula::times(
        1,
        Hypergeometric::new([1, 0], Factors::new(1, &[(1, 0, 1)]), Factors::new(1, &[])),
    )
}

/// 1/e = 1/2! − 1/3! + …
pub fn alternating() -> Formula {
    let series = Hypergeometric::new([1], Factors::new(1, &[(1, 1, 1)]), Factors::new(-1, &[]));
    Formula::over(|precision| Ball::new(1, precision), series)
}
