//! y-cruncher's compressed digit files.
//!
//! A text header ends with a zero byte. Little-endian 64-bit words follow, each with 19 decimal or
//! 16 hex digits from after the point. A last word that is not full is padded on the right.

mod read;
mod write;

pub use self::read::Reader;
pub use self::write::{refuse_terminal, write};

pub const MAGIC: &str = "#Compressed Digit File";

fn digits_per_word(radix: u32) -> usize {
    if radix == 16 { 16 } else { 19 }
}
