//! Catalan's constant G = 1 − 1/3² + 1/5² − … = 0.915…

use std::sync::Arc;

use crate::series::{Factors, Formula, Hypergeometric};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static CATALAN: Function = Function {
    usage: "catalan",
    samples: &["catalan"],
    algorithms: &[
        (Algorithm::Pilehrood, Always, Constant(|| Arc::new(pilehrood()))),
        (Algorithm::Zuniga, Unproven, Constant(|| Arc::new(zuniga()))),
    ],
    ..Function::PLAIN
};

/// Hessami Pilehrood and Hessami Pilehrood, 2010. The terms' ratio tends to 4/729.
pub fn pilehrood() -> Formula {
    let q = Factors::new(9, &[(6, -1, 2), (6, -5, 2)]);
    let r = Factors::new(32, &[(1, 0, 3), (2, -1, 1)]);
    Formula::times((1, 2), Hypergeometric::new([580, -184, 15], q, r))
}

/// Zuniga, 2023, from a numerical search. The terms' ratio tends to −1/12500.
#[rustfmt::skip]
pub fn zuniga() -> Formula {
    let p = [43_203_456, -92_809_152, 76_613_904, -30_494_304, 6_004_944, -536_620, 17_325];
    let q = Factors::new(5, &[
        (10, -1, 1), (10, -3, 1), (10, -7, 1), (10, -9, 1),
        (12, -1, 1), (12, -5, 1), (12, -7, 1), (12, -11, 1),
    ]);
    let r = Factors::new(-128, &[(1, 0, 3), (2, -1, 1), (3, -1, 1), (3, -2, 1), (6, -1, 1), (6, -5, 1)]);
    Formula::times((1, 6), Hypergeometric::new(p, q, r))
}
