//! `ludolph manual`, which makes man pages from the command line's own description.

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;

use super::Cli;

#[derive(clap::Args)]
pub struct Args {
    /// Gets one page for each command
    directory: PathBuf,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        std::fs::create_dir_all(&self.directory)
            .and_then(|()| clap_mangen::generate_to(Cli::command(), &self.directory))
            .with_context(|| format!("cannot write to {}", self.directory.display()))
    }
}
