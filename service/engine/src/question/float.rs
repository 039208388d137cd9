//! Correctly rounded binary floats, written in hex.
//!
//! Rounding is monotone. So if both ends of a ball round to one float, every number in it does.

use rug::{Integer, Rational};

use crate::ball::{Ball, Mag};

/// One of IEEE 754's formats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BinaryFormat {
    /// The bits after the leading one.
    fraction_bits: i32,
    /// The largest exponent. The least is 1 less this.
    max_exponent: i32,
}

pub const F32: BinaryFormat = BinaryFormat {
    fraction_bits: 23,
    max_exponent: 127,
};
pub const F64: BinaryFormat = BinaryFormat {
    fraction_bits: 52,
    max_exponent: 1023,
};
pub const F128: BinaryFormat = BinaryFormat {
    fraction_bits: 112,
    max_exponent: 16_383,
};

impl BinaryFormat {
    /// The bits after the point that tell which float is nearest to a number of about this `size`.
    pub fn places(self, size: Mag) -> u64 {
        let exponent = (size.ceiling() - 2).max((1 - self.max_exponent).into());
        (i64::from(self.fraction_bits) + 1 - exponent).max(1) as u64
    }

    /// A short rational that rounds to the same infinity as all numbers in `x`, if they overflow.
    pub fn overflow(self, x: &Ball) -> Option<Rational> {
        let (exponent, sign) = (self.max_exponent + 1, x.sign()? as i32);
        (x.lower() >= Mag::ONE << exponent.into()).then(|| Rational::from(sign) << exponent)
    }

    /// The float nearest to all numbers between the `ends`, if they have the same one.
    pub fn text(self, ends: &[Rational; 2]) -> Option<String> {
        let [low, high] = ends.each_ref().map(|end| self.nearest(end));
        // A zero has a sign only if that is known.
        (low == high).then(|| self.hex(low.as_ref(), ends[1].is_negative()))
    }

    /// The nearest float, with a tie to even. `None` is an infinity.
    fn nearest(self, x: &Rational) -> Option<Rational> {
        let last_place = self.exponent(x) - self.fraction_bits;
        let (rest, mut whole) = (x.clone() >> last_place).fract_round(Integer::new());
        if whole.is_odd() && *rest.denom() == 2 {
            whole += rest.numer();
        }
        let float = Rational::from(whole) << last_place;
        (self.exponent(&float) <= self.max_exponent).then_some(float)
    }

    /// The exponent of the leading bit of `x`, or the least exponent if that is larger.
    fn exponent(self, x: &Rational) -> i32 {
        let least = 1 - self.max_exponent;
        if x.is_zero() {
            return least;
        }
        let most = x.numer().significant_bits() as i32 - x.denom().significant_bits() as i32;
        least.max(most - i32::from((x.clone().abs() >> most) < 1))
    }

    /// As Python's `float.hex` writes a float.
    fn hex(self, float: Option<&Rational>, is_negative: bool) -> String {
        let sign = if is_negative { "-" } else { "" };
        match float {
            None => format!("{sign}inf"),
            Some(x) if x.is_zero() => format!("{sign}0x0.0p+0"),
            Some(x) => {
                let (exponent, places) = (self.exponent(x), (self.fraction_bits + 3) / 4);
                let whole = x.clone().abs() << (4 * places - exponent);
                let digits = format!("{:01$x}", whole.numer(), places as usize + 1);
                format!("{sign}0x{}.{}p{exponent:+}", &digits[..1], &digits[1..])
            }
        }
    }
}

/// The nearest f64, and the f64 nearest to the rest.
pub fn double_double(ends: &[Rational; 2]) -> Option<String> {
    let high = F64.text(ends)?;
    let rest = match F64.nearest(&ends[0]) {
        Some(high) => ends.clone().map(|end| end - &high),
        None => Default::default(),
    };
    Some(format!("{high} {}", F64.text(&rest)?))
}
