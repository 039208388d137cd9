//! y-cruncher's compressed digit files.
//!
//! A text header ends with a zero byte. Little-endian 64-bit words follow, each with 19 decimal or
//! 16 hex digits from after the point. A last word that is not full is padded on the right.

mod read;

use anyhow::Context;

pub use self::read::{YcdReader, digest};

pub const MAGIC: &str = "#Compressed Digit File";
/// y-cruncher's reader rejects a smaller `Blocksize`.
const SMALLEST_BLOCK: u64 = 100;

fn digits_per_word(radix: u32) -> usize {
    if radix == 16 { 16 } else { 19 }
}

/// Returns the header of a file that is one block of `count` digits. `head` is how the value begins.
pub fn header(radix: u32, head: &str, count: u64) -> String {
    // `TotalDigits` is 0, unless the digits end before the block does.
    let total = if count < SMALLEST_BLOCK { count } else { 0 };
    let size = count.max(SMALLEST_BLOCK);
    format!(
        "{MAGIC}\r\n\r\nFileVersion:\t1.1.0\r\n\r\nBase:\t{radix}\r\n\r\nFirstDigits:\t{head}\r\n\r\n\
         TotalDigits:\t{total}\r\n\r\nBlocksize:\t{size}\r\nBlockID:\t0\r\n\r\nEndHeader\r\n\r\n\0"
    )
}

/// Packs and removes the full words of `digits`. If they are the `last`, a partial word is padded and packed too.
pub fn pack(digits: &mut Vec<u8>, radix: u32, last: bool) -> anyhow::Result<Vec<u8>> {
    let width = digits_per_word(radix);
    if last {
        digits.resize(digits.len().next_multiple_of(width), b'0');
    }
    let mut bytes = Vec::with_capacity(digits.len() / 2);
    for group in digits.chunks_exact(width) {
        let word = str::from_utf8(group).ok();
        let word = word.and_then(|word| u64::from_str_radix(word, radix).ok());
        bytes.extend(word.context("these are not digits")?.to_le_bytes());
    }
    digits.drain(..digits.len() / width * width);
    Ok(bytes)
}
