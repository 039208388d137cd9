//! `--format ycd`.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::ensure;
use sha2::{Digest, Sha256};

use super::UsageError;
use super::output::ReadBack;
use crate::formats::{DigitReader, ycd};

/// Zero means 10.
pub fn check_radix(radix: u32) -> anyhow::Result<()> {
    ensure!(
        matches!(radix, 0 | 10 | 16),
        UsageError(format!(
            "a .ycd file holds radix 10 or 16, not {radix}: leave out --format to write text"
        ))
    );
    Ok(())
}

pub fn refuse_terminal(path: Option<&Path>) -> anyhow::Result<()> {
    ensure!(
        path.is_some() || !io::stdout().is_terminal(),
        UsageError("a .ycd file is binary: pass -o FILE, or redirect stdout".into())
    );
    Ok(())
}

/// The SHA-256 of the text that a file stands for, as in a job's result.
pub fn digest(file: ReadBack) -> anyhow::Result<String> {
    let mut reader = ycd::YcdReader::new(file)?;
    let whole = reader.layout.integer_part.take().unwrap_or_default();
    let mut hasher = Sha256::new_with_prefix(whole + ".");
    while let (run @ [_, ..], _) = reader.next_run()? {
        hasher.update(run);
    }
    Ok(hex::encode(hasher.finalize()))
}
