//! The user's file, whichever form it has.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use anyhow::{bail, ensure};
use ludolph_engine::Radix;

use crate::cli::UsageError;
use crate::formats::{DigitReader, Head, Layout, text, ycd};

pub struct InputFile {
    file: File,
    is_ycd: bool,
}

impl InputFile {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let mut file = if path.as_os_str() == "-" {
            spool(io::stdin())?
        } else {
            File::open(path)?
        };
        let kind = file.metadata()?.file_type();
        ensure!(!kind.is_dir(), "it is a directory");
        if !kind.is_file() {
            file = spool(file)?;
        }
        let mut start = Vec::new();
        rewound(&file)?.take(64).read_to_end(&mut start)?;
        match start[..] {
            [] => bail!(UsageError("it is empty".into())),
            [0x1f, 0x8b, ..]
            | [b'P', b'K', 3, 4, ..]
            | [0xfd, b'7', b'z', ..]
            | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                bail!(UsageError(
                    "it is compressed: unpack it first, or pipe it to `ludolph check -`".into()
                ))
            }
            _ => {}
        }
        let is_ycd = start.starts_with(ycd::MAGIC.as_bytes());
        Ok(Self { file, is_ycd })
    }

    pub fn radix(&self, asked: Option<u32>) -> anyhow::Result<u32> {
        let asked = asked.map(Radix::new).transpose();
        let asked = asked
            .map_err(|refusal| UsageError(refusal.message))?
            .map(Radix::get);
        if !self.is_ycd {
            return Ok(asked.unwrap_or(10));
        }
        let radix = self.ycd()?.radix;
        ensure!(
            asked.is_none_or(|asked| asked == radix),
            UsageError(format!("its header gives base {radix}: leave out --radix"))
        );
        Ok(radix)
    }

    /// Reads the whole file, so that nothing is computed for one that cannot be read.
    pub fn scan_file(&self, head: &Head) -> anyhow::Result<(Layout, Box<dyn DigitReader>)> {
        if !self.is_ycd {
            return text::scan_file(|| rewound(&self.file), head);
        }
        let mut reader = self.ycd()?;
        while !reader.next_run()?.0.is_empty() {}
        Ok((reader.layout, Box::new(self.ycd()?)))
    }

    fn ycd(&self) -> anyhow::Result<ycd::YcdReader<BufReader<File>>> {
        ycd::YcdReader::new(BufReader::with_capacity(1 << 16, rewound(&self.file)?))
    }
}

/// Returns a handle at the file's start. All handles share one offset, so only the newest may be used.
fn rewound(file: &File) -> io::Result<File> {
    let mut file = file.try_clone()?;
    file.rewind()?;
    Ok(file)
}

/// Copies a pipe to a temporary file, because a pipe cannot be read twice.
fn spool(mut input: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut input, &mut file)?;
    Ok(file)
}
