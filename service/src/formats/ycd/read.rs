//! Reads a .ycd file, which may be any block of a set, in little memory.

use std::io::{BufRead, ErrorKind, Read};

use anyhow::{bail, ensure};
use indicatif::HumanCount;
use ludolph_engine::quote;
use sha2::{Digest, Sha256};

use super::digits_per_word;
use crate::formats::{DigitReader, Layout, ParseError};

const MAX_HEADER: u64 = 1 << 16;

pub struct YcdReader<R> {
    pub radix: u32,
    pub layout: Layout,
    input: R,
    taken: u64,
    word: [u8; 19],
}

impl<R: BufRead> YcdReader<R> {
    pub fn new(mut input: R) -> anyhow::Result<Self> {
        let mut header = Vec::new();
        input.by_ref().take(MAX_HEADER).read_until(0, &mut header)?;
        let header = String::from_utf8_lossy(&header);
        ensure!(
            header.ends_with('\0') && header.contains("EndHeader"),
            ParseError("its .ycd header has no end".into())
        );
        let field = |name: &str| {
            let mut lines = header.lines();
            let text = lines.find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
            let missing = || ParseError(format!("its .ycd header has no {name}"));
            text.map(str::trim).ok_or_else(missing)
        };
        let number = |name: &str| {
            let text = field(name)?;
            let wrong = |_| ParseError(format!("its .ycd header gives {name} as {}", quote(text)));
            text.parse::<u64>().map_err(wrong)
        };

        let radix = match number("Base")? {
            10 => 10,
            16 => 16,
            base => bail!(ParseError(format!("its base is {base}, not 10 or 16"))),
        };
        let (size, id) = (number("Blocksize")?, number("BlockID")?);
        let before = size.saturating_mul(id);
        let end = match number("TotalDigits")? {
            0 => before.saturating_add(size),
            total => before.saturating_add(size).min(total),
        };
        ensure!(
            before < end && end < u64::MAX,
            ParseError("its Blocksize, BlockID and TotalDigits give no range of digits".into())
        );
        let head = field("FirstDigits")?.split_once('.').filter(|_| id == 0);
        Ok(Self {
            radix,
            layout: Layout {
                integer_part: head.map(|(whole, _)| whole.to_lowercase()),
                has_point: true,
                first: before + 1,
                count: end - before,
                ..Layout::default()
            },
            input,
            taken: 0,
            word: [0; 19],
        })
    }
}

/// Returns the SHA-256 of the text that a file stands for, as a job's result has it.
pub fn digest(file: impl BufRead + Send) -> anyhow::Result<String> {
    let mut reader = YcdReader::new(file)?;
    let whole = reader.layout.integer_part.take().unwrap_or_default();
    let mut hasher = Sha256::new_with_prefix(whole + ".");
    while let (run @ [_, ..], _) = reader.next_run()? {
        hasher.update(run);
    }
    Ok(hex::encode(hasher.finalize()))
}

impl<R: BufRead + Send> DigitReader for YcdReader<R> {
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)> {
        let width = digits_per_word(self.radix);
        let length = (self.layout.count - self.taken).min(width as u64);
        if length == 0 {
            return Ok((&[], None));
        }
        let mut bytes = [0; 8];
        match self.input.read_exact(&mut bytes) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => bail!(ParseError(format!(
                "it is cut short, after {} of the {} digits that its header promises",
                HumanCount(self.taken),
                HumanCount(self.layout.count)
            ))),
            outcome => outcome?,
        }
        let (word, text) = (u64::from_le_bytes(bytes), &mut self.word[..width]);
        let overflow = match self.radix {
            16 => spell::<16>(word, text),
            _ => spell::<10>(word, text),
        };
        ensure!(
            overflow == 0,
            ParseError(format!(
                "the word at position {} does not hold 19 decimal digits",
                HumanCount(self.layout.first + self.taken)
            ))
        );
        self.taken += length;
        Ok((&self.word[..length as usize], None))
    }
}

/// Fills `text` with the word's last digits, and gives what does not fit.
fn spell<const RADIX: u64>(mut word: u64, text: &mut [u8]) -> u64 {
    for digit in text.iter_mut().rev() {
        *digit = b"0123456789abcdef"[(word % RADIX) as usize];
        word /= RADIX;
    }
    word
}
