//! A temporary directory, with a database for commands that run without a server.

use std::process::Command;

use tempfile::TempDir;

use super::{Run, command, run};

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// One that can hold a swap, which the system's temporary folder cannot if it lies in memory.
    pub fn on_disk() -> Self {
        Self(TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub fn db(&self) -> String {
        self.path("db/ludolph.db")
    }

    /// Writes a file, and gives its path.
    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names in the directory, in order, without the database's.
    pub fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(&self.0).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| name != "db").collect();
        names.sort();
        names
    }

    /// `ludolph`, in this directory and on its database.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = command(args);
        command.current_dir(&self.0).env("LUDOLPH_DB", self.db());
        command
    }

    pub async fn cli(&self, args: &[&str]) -> Run {
        run(&mut self.command(args)).await
    }
}
