//! The user's file, whichever form it has.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::Path;

use anyhow::{bail, ensure};
use ludolph_engine::Radix;

use super::reference::Head;
use super::text;
use crate::cli::{Usage, ycd};

/// What a file holds.
pub struct Layout {
    /// With its sign. A file may leave it out.
    pub integer_part: Option<String>,
    /// The position of its first digit after the point, and how many there are.
    pub first: u64,
    pub count: u64,
    /// Where the number starts, in a file that has lines.
    pub line: Option<u64>,
    /// What was passed over, for the user to confirm.
    pub remarks: Vec<String>,
}

/// A file's digits after the point.
pub trait Digits: Send {
    /// The next few in lower case, with their line. There are none after the last.
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)>;
}

impl Digits for ycd::Reader<BufReader<File>> {
    fn next_run(&mut self) -> anyhow::Result<(&[u8], Option<u64>)> {
        Ok((self.next_word()?, None))
    }
}

pub struct Source {
    file: File,
    is_ycd: bool,
}

impl Source {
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
            [] => bail!(Usage("it is empty".into())),
            [0x1f, 0x8b, ..]
            | [b'P', b'K', 3, 4, ..]
            | [0xfd, b'7', b'z', ..]
            | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
                bail!(Usage(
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
            .map_err(|refusal| Usage(refusal.message))?
            .map(Radix::get);
        if !self.is_ycd {
            return Ok(asked.unwrap_or(10));
        }
        let radix = self.ycd()?.radix;
        ensure!(
            asked.is_none_or(|asked| asked == radix),
            Usage(format!("its header gives base {radix}: leave out --radix"))
        );
        Ok(radix)
    }

    /// Reads the whole file, so that nothing is computed for one that cannot be read.
    pub fn survey(&self, head: &Head) -> anyhow::Result<(Layout, Box<dyn Digits>)> {
        if !self.is_ycd {
            return text::survey(&self.file, head);
        }
        let mut reader = self.ycd()?;
        while !reader.next_word()?.is_empty() {}
        let layout = Layout {
            integer_part: reader.integer_part.filter(|_| reader.first == 1),
            first: reader.first,
            count: reader.count,
            line: None,
            remarks: Vec::new(),
        };
        Ok((layout, Box::new(self.ycd()?)))
    }

    fn ycd(&self) -> anyhow::Result<ycd::Reader<BufReader<File>>> {
        ycd::Reader::new(BufReader::with_capacity(1 << 16, rewound(&self.file)?))
    }
}

/// The handles share one offset, so only the newest may be used.
pub fn rewound(file: &File) -> io::Result<File> {
    let mut file = file.try_clone()?;
    file.rewind()?;
    Ok(file)
}

/// A pipe cannot be read twice.
fn spool(mut input: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut input, &mut file)?;
    Ok(file)
}
