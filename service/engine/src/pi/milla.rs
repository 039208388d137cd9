//! What three algorithms share: Milla's sequence p_n, which rises to pi.

use std::f64::consts::{LOG2_E, PI};

use crate::attempt::Goal;
use crate::ball::Mag;

/// Both of the Borweins' iterations begin with this value. A quartic step equals two quadratic ones
/// even from a wrong start, so the two do not check each other.
pub const BORWEINS_START: &str = "the start value 3 - sqrt(8)";

/// Milla's bound: 0 < π − p_n < (2^(n+4)·π² − 8π) · exp(−2^(n+1)·π).
pub fn error(n: u64) -> Mag {
    let power = 2f64.powi(n as i32 + 1);
    Mag::exp2((8.0 * power * PI * PI - 8.0 * PI).log2() - power * PI * LOG2_E)
}

/// The first n for which p_n is close enough.
pub fn steps(goal: Goal) -> u64 {
    (0..)
        .find(|&n| error(n) <= goal.tolerance())
        .expect("the bound falls to zero")
}
