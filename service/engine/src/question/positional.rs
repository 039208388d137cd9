//! Digits in a radix: to a fixed place or to so many significant ones, truncated or rounded.
//!
//! All of them come from a job's conversion, which truncates. To round, half a last place is added
//! first.

use std::cmp::Ordering::{Greater, Less};
use std::fmt::Write;

use rug::ops::Pow;
use rug::{Integer, Rational};

use crate::attempt::{Attempt, Goal, Radix};
use crate::ball::Ball;
use crate::convert::{self, Digits, Powers};

/// With more zeros than this between the point and the first digit, an exponent is easier to read.
const MOST_LEADING_ZEROS: i64 = 3;

/// A value's ball, and the value itself if it is a known rational.
#[derive(Clone)]
pub struct Number {
    pub ball: Ball,
    pub exact: Option<Rational>,
}

/// The number ±d.ddd · radix^exponent.
pub struct Significand {
    is_negative: bool,
    digits: String,
    pub exponent: i64,
}

/// The exponent of the first digit of `x`, give or take one.
pub fn rough_exponent(x: &Ball, radix: Radix) -> i64 {
    (x.upper().log2() / radix.bits_per_digit()).floor() as i64
}

impl Number {
    /// The number times radix^`exponent`.
    pub fn shifted(self, radix: Radix, exponent: i64) -> Self {
        let power = Ball::new(radix.get(), self.ball.precision()).pow(exponent.unsigned_abs());
        let exact = |x| x * Rational::from(radix.get()).pow(exponent as i32);
        Self {
            ball: match exponent {
                0 => self.ball,
                1.. => self.ball * power,
                _ => self.ball / power,
            },
            exact: self.exact.map(exact),
        }
    }

    pub fn abs(self) -> Self {
        match self.ball.is_negative() {
            true => Self {
                ball: -self.ball,
                exact: self.exact.map(Rational::abs),
            },
            false => self,
        }
    }

    /// The text with `places` digits after the point. The `powers` must be for as many, or more.
    pub fn fixed(
        self,
        places: u64,
        rounds: bool,
        powers: Option<Powers>,
        attempt: &Attempt<'_>,
    ) -> Option<String> {
        let digits = self.digits(places, rounds, powers, attempt)?;
        // What rounds to zero may have either sign.
        let is_zero =
            rounds && digits.integer_part == "-0" && digits.packed.iter().all(|&two| two == 0);
        let mut text = format!("{}.", &digits.integer_part[usize::from(is_zero)..]);
        digits.write_fraction(&mut text);
        Some(text)
    }

    /// Its first `count` digits, from the first that is not zero.
    pub fn significant(
        self,
        count: u64,
        rounds: bool,
        attempt: &Attempt<'_>,
    ) -> Option<Significand> {
        if self.exact.as_ref().is_some_and(Rational::is_zero) {
            return Some(Significand {
                is_negative: false,
                digits: "0".repeat(count as usize),
                exponent: 0,
            });
        }
        let (radix, is_negative) = (attempt.goal.radix, self.ball.sign()? == Less);
        let mut exponent = rough_exponent(&self.ball, radix);
        let mut x = self.abs().shifted(radix, -exponent);
        loop {
            let step = match [1, radix.get().into()].map(|edge: i64| (&x.ball - edge).sign()) {
                [Some(Less), _] => -1,
                [_, Some(Greater)] => 1,
                _ => break,
            };
            (x, exponent) = (x.shifted(radix, -step), exponent + step);
        }
        // The ball may still reach below 1, where the last place is smaller. If it is this narrow,
        // its numbers round to 1 there too.
        (attempt.goal.digits_within(x.ball.radius()) > count + 1).then_some(())?;
        let found = x.digits(count - 1, rounds, None, attempt)?;
        (found.integer_part != "0").then_some(())?;
        // The integer part is one digit, or else "10".
        exponent += found.integer_part.len() as i64 - 1;
        let mut digits = found.integer_part.clone();
        found.write_fraction(&mut digits);
        digits.truncate(count as usize);
        Some(Significand {
            is_negative,
            digits,
            exponent,
        })
    }

    fn digits(
        self,
        places: u64,
        rounds: bool,
        powers: Option<Powers>,
        attempt: &Attempt<'_>,
    ) -> Option<Digits> {
        let Attempt { goal, .. } = *attempt;
        // The conversion looks as far as the method has computed.
        let further = goal.digits.saturating_sub(places);
        let goal = Goal {
            digits: places,
            ..goal.finer(further.min(64))
        };
        let is_tie_toward_zero = |x| is_tie_above_even(x, goal);
        let mut ball = self.ball;
        if rounds && !self.exact.as_ref().is_some_and(is_tie_toward_zero) {
            let half = 1 / (Ball::new(goal.radix.get(), ball.precision()).pow(places) << 1);
            ball = if ball.is_negative() {
                ball - half
            } else {
                ball + half
            };
        }
        let cost = attempt.cost.clone();
        convert::digits(
            ball,
            powers,
            &Attempt {
                goal,
                cost,
                ..*attempt
            },
        )
    }
}

/// Whether |x|, in the goal's last places, is an even number and a half.
fn is_tie_above_even(x: &Rational, goal: Goal) -> bool {
    let modulus = Integer::from(x.denom() << 2);
    let power = Integer::from(goal.radix.get()).pow_mod(&goal.digits.into(), &modulus);
    let halves = power.expect("the exponent is not negative") * &*x.numer().as_abs() * 2;
    halves % modulus == *x.denom()
}

impl Significand {
    /// With an exponent, unless the number is as short and as clear without one. In a radix other
    /// than ten the exponent follows an `@`, as in MPFR, because `e` may be a digit.
    pub fn text(self, radix: Radix) -> String {
        let Self {
            digits: mut text,
            exponent,
            ..
        } = self;
        let is_plain = (-MOST_LEADING_ZEROS - 1..text.len() as i64).contains(&exponent);
        let shown = if is_plain { exponent } else { 0 };
        text.insert_str(0, &"0".repeat((-shown).max(0) as usize));
        let point = shown.max(0) as usize + 1;
        if point < text.len() {
            text.insert(point, '.');
        }
        if !is_plain {
            let mark = if radix == Radix::DECIMAL { 'e' } else { '@' };
            text += &format!("{mark}{exponent:+}");
        }
        if self.is_negative {
            text.insert(0, '-');
        }
        text
    }

    /// The OEIS's lines. Its offset is the count of digits before the point, and its terms have no sign.
    pub fn b_file(self) -> String {
        let terms = self.digits.chars().filter_map(|digit| digit.to_digit(16));
        let comment = if self.is_negative {
            "# The value is negative.\n"
        } else {
            ""
        };
        b_file(comment.into(), self.exponent + 1, terms)
    }
}

/// Appends a line for each term to `text`, with indexes from `offset` on.
pub fn b_file(
    mut text: String,
    offset: i64,
    terms: impl IntoIterator<Item = impl std::fmt::Display>,
) -> String {
    for (index, term) in (offset..).zip(terms) {
        writeln!(text, "{index} {term}").expect("a string takes any text");
    }
    text.pop();
    text
}
