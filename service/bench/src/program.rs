//! Runs one program from nothing to a file of digits, and measures the whole process.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use sha2::{Digest, Sha256};
use tempfile::TempDir;
use wait4::Wait4;

#[derive(Clone)]
pub enum Program {
    /// `ludolph compute` on an empty database, with these flags.
    Ludolph(&'static str),
    /// The built peer, for this value.
    Flint(PathBuf, &'static str),
    /// This value, on one thread.
    Mpfr(&'static str),
}

pub struct Measurement {
    pub seconds: f64,
    pub peak_bytes: f64,
    pub sha256: String,
}

/// The binary that was built beside this one.
pub fn ludolph() -> Result<Command> {
    let path = std::env::current_exe()?.with_file_name("ludolph");
    ensure!(
        path.exists(),
        "{} is missing: run `make bench`",
        path.display()
    );
    let mut command = Command::new(path);
    command.env_remove("LUDOLPH_SERVER");
    Ok(command)
}

/// A folder on the build's disk. The system's own may be in memory, which would flatter storing.
pub fn scratch() -> Result<TempDir> {
    Ok(TempDir::new_in(
        std::env::current_exe()?
            .parent()
            .context("a binary has a folder")?,
    )?)
}

impl Program {
    /// Builds the FLINT peer, outside the workspace, unless that has been done.
    pub fn flint() -> Result<PathBuf> {
        eprintln!("Preparing FLINT. The first build takes about ten minutes.");
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("flint-peer/build");
        let output = Command::new(script).stderr(Stdio::inherit()).output()?;
        ensure!(output.status.success(), "FLINT did not build");
        Ok(String::from_utf8(output.stdout)?.trim().into())
    }

    pub fn run(&self, digits: u64, threads: usize) -> Result<Measurement> {
        let folder = scratch()?;
        let file = folder.path().join("digits.txt");
        let (digits, threads) = (digits.to_string(), threads.to_string());
        let mut command = match self {
            Self::Ludolph(_) => ludolph()?,
            Self::Flint(path, _) => Command::new(path),
            Self::Mpfr(_) => Command::new(std::env::current_exe()?),
        };
        match self {
            Self::Ludolph(flags) => {
                command
                    .args(["compute", &digits, "--threads", &threads, "-q"])
                    .args(flags.split_whitespace());
                // A user's database is created once, so that is not timed.
                let db = folder.path().join("empty.db");
                let created = ludolph()?.args(["values", "--db"]).arg(&db).output()?;
                ensure!(
                    created.status.success() && db.exists(),
                    "cannot create {db:?}"
                );
                command.arg("--db").arg(db).arg("-o")
            }
            Self::Flint(..) => command.args([&digits, &threads]),
            Self::Mpfr(value) => command.args(["mpfr", value, &digits]),
        };
        command.arg(&file);
        if let Self::Flint(_, value) = self {
            command.arg(value);
        }
        let clock = Instant::now();
        let usage = command.spawn()?.wait4()?;
        let seconds = clock.elapsed().as_secs_f64();
        ensure!(usage.status.success(), "{command:?} failed");
        Ok(Measurement {
            seconds,
            peak_bytes: usage.rusage.maxrss as f64,
            sha256: digest(&file)?,
        })
    }
}

fn digest(file: &Path) -> Result<String> {
    let (mut reader, mut hasher) = (
        BufReader::with_capacity(1 << 18, File::open(file)?),
        Sha256::new(),
    );
    loop {
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return Ok(hex::encode(hasher.finalize()));
        }
        hasher.update(bytes);
        let len = bytes.len();
        reader.consume(len);
    }
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
}
