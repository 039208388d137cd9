//! The form in which an answer is written.

use super::float::{BinaryFormat, F32, F64, F128};
use crate::attempt::Radix;
use crate::refusal::{Refusal, RefusalReason, quote};

const DEFAULT_DIGITS: u64 = 50;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Format {
    /// So many digits after the point.
    Fixed {
        rounds: bool,
    },
    Significant {
        rounds: bool,
    },
    BFile,
    ContinuedFraction {
        as_b_file: bool,
    },
    Float(BinaryFormat),
    DoubleDouble,
}

const FORMATS: [(&str, Format); 8] = [
    ("digits", Format::Fixed { rounds: false }),
    (
        "continued-fraction",
        Format::ContinuedFraction { as_b_file: false },
    ),
    ("b-file", Format::BFile),
    ("b-file-cf", Format::ContinuedFraction { as_b_file: true }),
    ("f32", Format::Float(F32)),
    ("f64", Format::Float(F64)),
    ("f128", Format::Float(F128)),
    ("double-double", Format::DoubleDouble),
];

/// A style as a client wrote it. Empty text and zeros mean the defaults.
#[derive(Clone, Copy, Debug, Default)]
pub struct StyleRequest<'a> {
    pub digits: u64,
    pub radix: u32,
    pub round: bool,
    pub significant: bool,
    pub format: &'a str,
}

#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Digits after the point, significant digits, or terms. It is also the tolerance of an identity.
    pub(super) count: u64,
    pub(super) radix: Radix,
    pub(super) format: Format,
}

impl Style {
    pub fn new(request: &StyleRequest<'_>) -> Result<Self, Refusal> {
        let radix = Radix::new(request.radix)?;
        let (name, format) = find_format(request.format)?;
        let misfit = match format {
            Format::BFile if request.round => Some("rounding"),
            Format::Fixed { .. } | Format::Significant { .. } | Format::BFile => None,
            Format::ContinuedFraction { .. } if request.round => Some("rounding"),
            _ if request.significant => Some("significant digits"),
            _ if radix != Radix::DECIMAL => Some("radix"),
            _ => None,
        };
        if let Some(misfit) = misfit {
            let message = format!("the format {name} takes no {misfit}");
            return Err(Refusal::new(RefusalReason::InvalidFormat, message));
        }
        let (rounds, digits) = (request.round, request.digits);
        let most = radix.max_digits();
        if digits > most {
            let message = format!("{digits} digits are too many: the arithmetic's limit is {most}");
            return Err(Refusal::new(RefusalReason::TooManyDigits, message).with_limit(most));
        }
        Ok(Self {
            count: if digits == 0 { DEFAULT_DIGITS } else { digits },
            radix,
            format: match format {
                Format::Fixed { .. } if request.significant => Format::Significant { rounds },
                Format::Fixed { .. } => Format::Fixed { rounds },
                format => format,
            },
        })
    }

    /// The digits or terms that were asked for.
    pub fn count(self) -> u64 {
        self.count
    }

    /// The bytes of a typical answer. A long integer part, or long terms, make it longer.
    pub fn text_bytes(self) -> u64 {
        let index_bytes = u64::from(self.count.ilog10()) + 2;
        match self.format {
            Format::Fixed { .. } | Format::Significant { .. } => self.count + 2,
            Format::BFile | Format::ContinuedFraction { as_b_file: true } => {
                self.count * (index_bytes + 3)
            }
            Format::ContinuedFraction { as_b_file: false } => self.count * 3,
            Format::Float(_) | Format::DoubleDouble => 50,
        }
    }
}

fn find_format(text: &str) -> Result<(&'static str, Format), Refusal> {
    let wanted = match text.trim() {
        "" => FORMATS[0].0.to_owned(),
        name => name.to_ascii_lowercase().replace('_', "-"),
    };
    FORMATS
        .into_iter()
        .find(|(name, _)| *name == wanted)
        .ok_or_else(|| {
            let (text, names) = (quote(text), FORMATS.map(|(name, _)| name).join(", "));
            let message = format!("there is no format {text}; the formats are: {names}");
            Refusal::new(RefusalReason::InvalidFormat, message)
        })
}
