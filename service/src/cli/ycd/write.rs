//! `--format ycd`.

use std::io::{self, IsTerminal};
use std::path::Path;

use anyhow::{Context, ensure};
use ludolph_proto::v1::JobSpec;

use super::{MAGIC, digits_per_word};
use crate::cli::Usage;
use crate::cli::client::Client;
use crate::cli::output::Output;

pub fn refuse_terminal(path: Option<&Path>) -> anyhow::Result<()> {
    ensure!(
        path.is_some() || !io::stdout().is_terminal(),
        Usage("a .ycd file is binary: pass -o FILE, or redirect stdout".into())
    );
    Ok(())
}

/// Writes a finished job's digits as one full block. `head` is from its result.
pub async fn write(
    client: &Client,
    spec: &JobSpec,
    head: &str,
    output: &mut Output,
) -> anyhow::Result<()> {
    let (radix, count) = (spec.radix, spec.digits);
    let header = format!(
        "{MAGIC}\r\n\r\nFileVersion:\t1.1.0\r\n\r\nBase:\t{radix}\r\n\r\nFirstDigits:\t{head}\r\n\r\n\
         TotalDigits:\t0\r\n\r\nBlocksize:\t{count}\r\nBlockID:\t0\r\n\r\nEndHeader\r\n\r\n\0"
    );
    output.write(header.as_bytes()).await?;

    let width = digits_per_word(radix);
    let mut download = client.download(&spec.value, radix, 1, count);
    let mut pending = Vec::new();
    while let Some(piece) = download.next().await? {
        pending.extend_from_slice(piece.digits.as_bytes());
        let full = pending.len() / width * width;
        output.write(&pack(&pending[..full], radix)?).await?;
        pending.drain(..full);
    }
    pending.resize(pending.len().next_multiple_of(width), b'0');
    output.write(&pack(&pending, radix)?).await
}

fn pack(digits: &[u8], radix: u32) -> anyhow::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(digits.len() / 2);
    for group in digits.chunks(digits_per_word(radix)) {
        let word = str::from_utf8(group).ok();
        let word = word.and_then(|word| u64::from_str_radix(word, radix).ok());
        bytes.extend(
            word.context("the server sent other text than digits")?
                .to_le_bytes(),
        );
    }
    Ok(bytes)
}
