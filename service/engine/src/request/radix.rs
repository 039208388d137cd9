//! The bases that digits come in.

use super::refusal::Refusal;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Radix {
    Decimal,
    Hex,
}

impl Radix {
    /// Zero means 10.
    pub fn new(radix: u32) -> Result<Self, Refusal> {
        match radix {
            0 | 10 => Ok(Self::Decimal),
            16 => Ok(Self::Hex),
            _ => Err(Refusal::new(
                "INVALID_RADIX",
                format!("the radix must be 10 or 16, not {radix}"),
            )),
        }
    }

    pub fn get(self) -> u32 {
        match self {
            Self::Decimal => 10,
            Self::Hex => 16,
        }
    }

    pub(crate) fn bits_per_digit(self) -> f64 {
        f64::from(self.get()).log2()
    }
}
