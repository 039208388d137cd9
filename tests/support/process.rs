//! Child processes whose output can be read while they run, and which end with the test.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tempfile::NamedTempFile;

use super::eventually;

/// The binary under test, with none of the developer's own `LUDOLPH_*` settings but the kernel.
pub fn command(args: &[&str]) -> Command {
    wrapped(&[], args)
}

/// The same, through a program that replaces itself with it.
pub fn wrapped(wrapper: &[String], args: &[&str]) -> Command {
    let wrapper = wrapper.iter().map(String::as_str);
    let mut words = wrapper.chain([env!("CARGO_BIN_EXE_ludolph")]);
    let mut command = Command::new(words.next().unwrap());
    command.args(words).args(args);
    for (name, _) in std::env::vars_os() {
        if name.to_string_lossy().starts_with("LUDOLPH_") && name != "LUDOLPH_SIMD" {
            command.env_remove(name);
        }
    }
    // A test that forgets `--db` must not reach the developer's own database.
    command.env("XDG_DATA_HOME", env!("CARGO_TARGET_TMPDIR"));
    command
}

/// Runs `ludolph` to its end.
pub async fn ludolph(args: &[&str]) -> Run {
    run(&mut command(args)).await
}

/// Runs any command to its end.
pub async fn run(command: &mut Command) -> Run {
    Process::spawn(command).finish().await
}

#[derive(Debug)]
pub struct Run {
    /// -1 if a signal ended it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    /// Asserts success, and gives stdout.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{}\n{}", self.stdout, self.stderr);
        self.stdout
    }

    /// Asserts success, and parses stdout.
    #[track_caller]
    pub fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// Asserts the exit status, and that stderr says `words`.
    #[track_caller]
    pub fn fails(&self, code: i32, words: &str) {
        assert_eq!(self.code, code, "{}", self.stderr);
        assert!(
            self.stderr.contains(words),
            "no {words:?} in {}",
            self.stderr
        );
    }
}

pub struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Process {
    pub fn spawn(command: &mut Command) -> Self {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let child = command
            .stdin(Stdio::null())
            .stdout(stdout.reopen().unwrap())
            .stderr(stderr.reopen().unwrap())
            .spawn()
            .unwrap_or_else(|error| {
                let program = command.get_program();
                panic!("cannot start {program:?}; `make test` installs what tests need: {error}")
            });
        Self {
            child,
            stdout,
            stderr,
        }
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn stdout(&self) -> String {
        super::seen(read(&self.stdout))
    }

    pub fn stderr(&self) -> String {
        super::seen(read(&self.stderr))
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.pid() as i32), signal).unwrap();
    }

    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    pub async fn wait(&mut self) -> ExitStatus {
        eventually("the process to exit", async || self.status()).await
    }

    pub async fn wait_for_stderr(&self, words: &str) {
        eventually(words, async || self.stderr().contains(words).then_some(())).await;
    }

    pub async fn finish(mut self) -> Run {
        super::seen(Run {
            code: self.wait().await.code().unwrap_or(-1),
            stdout: self.stdout(),
            stderr: self.stderr(),
        })
    }

    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- stderr of process {}\n{}", self.pid(), self.stderr());
        }
    }
}

fn read(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file).unwrap()).into_owned()
}

/// A program that `scripts/setup` put in `target/tools`, or else one on the `PATH`.
pub fn tool(name: &str) -> Command {
    let installed = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("target/tools/bin")
        .join(name);
    let mut command = Command::new(if installed.exists() {
        installed
    } else {
        name.into()
    });
    // The servers under test are on loopback, where no proxy can reach them.
    command
        .env("no_proxy", "*")
        .env("no_grpc_proxy", "127.0.0.0/8");
    command
}
