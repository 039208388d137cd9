//! Names the constant that a file holds in place of pi.

use ludolph_engine::{Cores, Monitor, Request, Task};

use crate::formats::Layout;

/// How many of a file's digits after the point are looked at.
pub const OPENING: usize = 40;
/// Less agreement than this, about six decimals, could be chance.
const MIN_MATCHING_BITS: f64 = 19.0;

/// Famous numbers, and what a program for pi gives if it lacks its last step.
#[rustfmt::skip]
const CANDIDATES: &[&str] = &[
    "e", "tau", "phi", "euler-gamma", "catalan", "lemniscate", "zeta(3)", "gamma(1/3)", "gamma(1/4)",
    "sqrt(2)", "sqrt(3)", "sqrt(5)", "log(2)", "log(10)", "pi/2", "pi/4", "1/pi", "pi^2", "zeta(2)",
];

/// The candidate that starts as the file does. `opening` is the file's first digits after the point.
pub fn find(layout: &Layout, opening: &[u8], radix: u32) -> Option<&'static str> {
    // The last digit is left out, because it may be rounded.
    let opening = str::from_utf8(opening.split_last()?.1).ok()?;
    let whole = layout.integer_part.as_deref().unwrap_or_default();
    let bare = format!("{whole}{opening}");
    if (bare.len() as f64) * f64::from(radix).log2() < MIN_MATCHING_BITS {
        return None;
    }
    CANDIDATES.iter().copied().find(|value| {
        start(value, radix).is_some_and(|(our_whole, fraction)| match layout.has_point {
            true => {
                whole.trim_start_matches('0') == our_whole.trim_start_matches('0')
                    && fraction.starts_with(opening)
            }
            false => fraction.starts_with(&bare) || (our_whole + &fraction).starts_with(&bare),
        })
    })
}

/// Returns a value's integer part and first digits. They are computed in this process, so that no job is
/// left behind and a read token is enough.
fn start(value: &str, radix: u32) -> Option<(String, String)> {
    let request = Request {
        value,
        radix,
        digits: 2 * OPENING as u64,
        ..Request::default()
    };
    let task = Task::new(&request).ok()?;
    let outcome = ludolph_engine::run(&task, &Cores::new(1), &Monitor::default());
    let digits = outcome.ok()?.digits;
    Some((digits.integer_part, hex::encode(digits.packed)))
}
