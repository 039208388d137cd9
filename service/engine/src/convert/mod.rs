//! From a ball to proven digits.
//!
//! The midpoint is converted to as many digits as the radius is small enough for. If the digits past
//! the wanted ones are neither all zeros nor all nines, then no number in the ball has other digits.

mod packed;
mod stream;
mod tree;

use ludolph_arith::{self as arith, Fingerprint, StopReason};
use rug::Integer;

pub use self::tree::Powers;
use crate::attempt::Op::*;
use crate::attempt::{Attempt, Goal, Radix, faults};
use crate::ball::Ball;

/// The conversion's measured peak memory, in full-size numbers, beside the scratch memory of a product.
/// A digit takes four bits, which in a low radix is much more than it holds.
pub fn numbers(goal: Goal) -> f64 {
    4.8f64.max(3.5 + 4.0 / goal.radix.bits_per_digit())
}

/// The digits of a number, truncated toward zero.
#[derive(Clone, PartialEq, Eq)]
pub struct Digits {
    /// The integer part with its sign, such as "-0" for log(1/2).
    pub integer_part: String,
    pub count: u64,
    /// The digits after the point, two a byte, the first in the high half. A last lone digit is
    /// followed by a zero.
    pub packed: Vec<u8>,
}

impl Digits {
    /// Appends the digits after the point.
    pub(crate) fn write_fraction(&self, text: &mut String) {
        let letter = |digit: u8| b"0123456789abcdef"[usize::from(digit & 0xf)];
        let letters = Vec::from_iter(
            self.packed
                .iter()
                .map(|&two| [letter(two >> 4), letter(two)]),
        );
        let letters = &letters.as_flattened()[..self.count as usize];
        *text += str::from_utf8(letters).expect("digits are ASCII");
    }
}

impl std::fmt::Debug for Digits {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} and {} digits", self.integer_part, self.count)
    }
}

pub fn seconds(goal: Goal) -> f64 {
    match goal.radix {
        // There is a pass each for the fraction, its shift and its bytes, and two for their
        // residues.
        Radix::HEX => goal.seconds(&[Pass; 5]),
        _ => tree::seconds(goal),
    }
}

/// The digits past the wanted ones are converted only up to this count.
fn most_digits(goal: Goal) -> u64 {
    goal.digits + goal.guard_bits + 64
}

/// The powers of the radix that [`digits`] needs, if any. They do not depend on the number.
pub fn powers(goal: Goal) -> Option<Powers> {
    (goal.radix != Radix::HEX).then(|| Powers::new(most_digits(goal), goal.radix))
}

/// The digits that all numbers in `ball` share, or `None` if they do not share enough. It works
/// out the [`powers`] unless it is given them.
pub fn digits(ball: Ball, early: Option<Powers>, attempt: &Attempt<'_>) -> Option<Digits> {
    let goal = attempt.goal;
    let (radix, count) = (goal.radix, goal.digits);
    let proven = goal.digits_within(ball.radius());
    let proven = proven.min(most_digits(goal));
    if proven <= count {
        return None;
    }
    let (mantissa, exponent) = ball.into_midpoint();
    let sign = if mantissa.is_negative() { "-" } else { "" };
    let point = (-exponent).max(0) as u64;
    let (whole, fraction) = mantissa.negated_if(!sign.is_empty()).split(point);
    let whole = whole.shifted(exponent.max(0));
    let integer_part = sign.to_owned() + &whole.to_string_radix(radix.get() as i32);

    // Gives the fraction to `bits` bits, with its fingerprint. Dropping the fraction checks its
    // seal, which proves that the fingerprint came from undamaged bits.
    let scaled = move |bits: u64| {
        let (fraction, shift) = (fraction, bits as i64 - point as i64);
        let fingerprint = Fingerprint::of_shifted(&fraction, shift);
        (arith::shifted(&fraction, shift), fingerprint)
    };
    let (mut packed, expected) = match early.or_else(|| powers(goal)) {
        None => expand_hex(scaled, proven),
        Some(powers) => tree::expand(scaled, powers, &integer_part, attempt),
    };
    faults::on_digits("conversion", goal, &mut packed);
    if packed::fingerprint(&packed, radix) != expected {
        arith::stop(StopReason::CheckFailed("the radix conversion"));
    }

    let all_guards_are = |digit| (count..proven).all(|i| packed::digit(&packed, i) == digit);
    if all_guards_are(0) || all_guards_are(radix.get() as u8 - 1) {
        return None;
    }
    packed::truncate(&mut packed, count);
    Some(Digits {
        integer_part,
        count,
        packed,
    })
}

/// At least `count` hex digits of a fraction, and their fingerprint as a whole number.
fn expand_hex(
    scaled: impl FnOnce(u64) -> (Integer, Fingerprint),
    count: u64,
) -> (Vec<u8>, Fingerprint) {
    let limbs = count.div_ceil(16) as usize;
    let (digits, fingerprint) = scaled(64 * limbs as u64);
    arith::release_idle_memory(8 * limbs);
    let mut packed = vec![0; 8 * limbs];
    let words = packed.as_chunks_mut().0.iter_mut().rev();
    for (bytes, limb) in words.zip(digits.as_limbs()) {
        *bytes = limb.to_be_bytes();
    }
    (packed, fingerprint)
}
