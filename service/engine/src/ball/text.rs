//! The 50 decimals that a row shows.

use ludolph_arith::shifted;
use rug::Integer;

use super::{Ball, Mag};

const DECIMALS: usize = 50;
/// The fixed point at which a ball's ends are worked out.
const POINT: i64 = 768;
/// A ball is narrow if its radius is below 2^-this, which is far less than a last place.
const NARROW_BITS: i64 = 200;
/// About twice the longest integer part that a value may have.
const MAX_INTEGER_BITS: i64 = 1 << 17;

#[derive(Clone, Copy, Debug)]
pub enum Rounding {
    /// The midpoint, to the nearest last place.
    Nearest,
    /// Truncated, as a result's digits are. A narrow ball around a boundary, such as the ball of
    /// 0.3, counts as lying on it.
    TowardZero,
    /// Not above any number in the ball.
    Down,
    /// Not below any number in the ball.
    Up,
}

impl Ball {
    /// A number that is far larger than any value is shown as `inf`. A method may start from one, and
    /// its digits could take longer to find than the whole job.
    pub fn decimals(&self, rounding: Rounding) -> String {
        if self.upper() > Mag::ONE << MAX_INTEGER_BITS {
            return if self.is_negative() { "-inf" } else { "inf" }.into();
        }
        let ball = self.aligned(-POINT);
        let radius = match ball.radius.is_zero() {
            true => Integer::new(),
            // The clamp would understate a huge radius, but no method reports a ball that wide.
            false => shifted(
                Integer::ONE,
                (ball.radius.ceiling() + POINT).clamp(0, 4 * POINT),
            ),
        };
        let scale = Integer::from(Integer::u_pow_u(10, DECIMALS as u32));
        let midpoint = Integer::clone(&ball.mantissa);
        let scaled: Integer = match rounding {
            Rounding::Nearest => {
                (midpoint * scale + shifted(Integer::ONE, POINT - 1)) >> POINT as u32
            }
            Rounding::TowardZero => {
                let is_narrow = ball.radius.ceiling() <= -NARROW_BITS;
                let size = midpoint.abs() + if is_narrow { radius } else { Integer::new() };
                ((size * scale) >> POINT as u32) * if self.is_negative() { -1 } else { 1 }
            }
            Rounding::Down => ((midpoint - radius) * scale) >> POINT as u32,
            Rounding::Up => -((-(midpoint + radius) * scale) >> POINT as u32),
        };
        // As in a result, a number that is surely negative keeps its sign before a zero.
        let keeps_sign = matches!(rounding, Rounding::TowardZero) && !self.lower().is_zero();
        let is_negative = scaled.is_negative() || (keeps_sign && self.is_negative());
        let sign = if is_negative { "-" } else { "" };
        let digits = format!("{:0>1$}", scaled.abs().to_string(), DECIMALS + 1);
        let (whole, decimals) = digits.split_at(digits.len() - DECIMALS);
        format!("{sign}{whole}.{decimals}")
    }
}
