//! Files of digits, as text and as .ycd. Callers open them, and decide where bytes go.

pub mod text;
pub mod ycd;

use std::io::Read;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Ends a message about text that `decode` could not read.
pub const ENCODING_ADVICE: &str = "save it as UTF-8, or as UTF-16 with a byte-order mark";

/// Turns UTF-8, or UTF-16 with a byte-order mark, into valid UTF-8. Bytes that do not decode become
/// U+FFFD, so they do no harm in a title or a comment.
pub fn decode(bytes: impl Read) -> impl Read {
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder
        .encoding(Some(UTF_8))
        .bom_override(true)
        .build(bytes)
}

/// A file that cannot be read for certain.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(pub String);

/// Makes an `Err` that holds a `ParseError` with this message.
macro_rules! parse_error {
    ($($message:tt)+) => {
        Err($crate::formats::ParseError(format!($($message)+)).into())
    };
}
use parse_error;

/// How the value begins.
#[derive(Clone, Default)]
pub struct Head {
    pub radix: u32,
    /// The integer part, with its sign.
    pub integer_part: String,
    pub fraction: String,
}

impl Head {
    /// All the digits, with no sign and no point.
    fn digits(&self) -> String {
        self.whole().to_owned() + &self.fraction
    }

    fn whole(&self) -> &str {
        self.integer_part.trim_start_matches('-')
    }

    /// Whether the value is an integer, as far as these digits show.
    fn is_integer(&self) -> bool {
        self.fraction.bytes().all(|digit| digit == b'0')
    }
}

/// What a file holds.
#[derive(Default)]
pub struct Layout {
    /// The integer part with its sign, unless the file leaves it out.
    pub integer_part: Option<String>,
    /// How many places at the end of the integer part the file leaves out, as `2.68e43` does.
    pub unwritten: usize,
    /// Whether the file has a point. Without one, the length of the integer part is a guess.
    pub has_point: bool,
    /// The position of its first digit after the point, and how many there are.
    pub first: u64,
    pub count: u64,
    /// Where the number starts, in a file that has lines.
    pub line: Option<u64>,
    /// Notes on the text that was skipped, for the user to confirm.
    pub remarks: Vec<String>,
    /// The decimal logarithm of the error that the file states for itself.
    pub radius: Option<f64>,
    pub ambiguity: Option<OtherReading>,
}

/// Another way to read a file, which could explain a difference.
#[derive(Clone)]
pub struct OtherReading {
    /// The message for the user, with the line and what to change.
    pub cause: String,
    /// The last position at which the other reading could explain a difference.
    pub through: u64,
}

/// A file's digits after the point.
pub trait DigitReader: Send {
    /// Returns the next run of digits in lower case, with its line. At the end, the run is empty.
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)>;
}
