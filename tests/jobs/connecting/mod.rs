//! The ways to PostgreSQL: libpq's settings, TLS, a password file, and a pooler.

mod passwords;
mod pooler;
mod settings;
mod tls;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::cluster::program;
use crate::support::{Run, Scratch, run, wrapped};

/// Environment variables.
type Env<'a> = &'a [(&'a str, &'a str)];

/// A user's home folder, which is also where that user runs commands.
struct Home {
    files: Scratch,
    /// A program that replaces itself with each command of ours.
    wrapper: Vec<String>,
}

impl Home {
    fn new() -> Self {
        let (files, wrapper) = (Scratch::new(), Vec::new());
        fs::create_dir(files.path(".postgresql")).unwrap();
        Self { files, wrapper }
    }

    /// Writes a file that only its owner may read.
    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        self.files.file(name, contents);
        self.chmod(name, 0o600);
    }

    fn chmod(&self, name: &str, mode: u32) {
        fs::set_permissions(self.files.path(name), fs::Permissions::from_mode(mode)).unwrap();
    }

    async fn ludolph(&self, url: &str, env: Env<'_>) -> Run {
        self.run(&mut wrapped(&self.wrapper, &["jobs", "--db", url]), env)
            .await
    }

    /// Gives our outcome, and asserts that psql gets in just if we do.
    async fn like_psql(&self, url: &str, env: Env<'_>) -> Run {
        let mut psql = program("psql");
        let theirs = self.run(psql.args(["-Xwc", "SELECT", url]), env).await;
        let ours = self.ludolph(url, env).await;
        assert_eq!(
            ours.code == 0,
            theirs.code == 0,
            "{url} {env:?}: {ours:?}, {theirs:?}"
        );
        ours
    }

    async fn run(&self, command: &mut Command, env: Env<'_>) -> Run {
        for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("PG")) {
            command.env_remove(name);
        }
        let home = self.files.path("");
        run(command
            .env("HOME", &home)
            .current_dir(home)
            .envs(env.to_vec()))
        .await
    }
}
