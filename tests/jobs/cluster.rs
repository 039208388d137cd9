//! A private PostgreSQL server on loopback, which ends with the test.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::support::{PATIENCE, Process, eventually, run};

pub const PASSWORD: &str = "open-sesame-314";
/// PostgreSQL will not run as root.
const NOBODY: u32 = 65534;

pub struct Cluster {
    server: Option<Process>,
    addr: SocketAddr,
    dir: TempDir,
    /// A program that replaces itself with the server.
    pub wrapper: Vec<String>,
}

impl Cluster {
    pub async fn start() -> Self {
        let mut cluster = Self::stopped();
        cluster.run(&[]).await;
        cluster
    }

    pub fn stopped() -> Self {
        let dir = TempDir::new().unwrap();
        copy(&template(), dir.path());
        Self::at(dir, 0)
    }

    fn at(dir: TempDir, port: u16) -> Self {
        if is_root() {
            succeed(
                Command::new("chown")
                    .args(["-R", &NOBODY.to_string()])
                    .arg(dir.path()),
            );
        }
        fs::set_permissions(&dir, fs::Permissions::from_mode(0o700)).unwrap();
        Self {
            server: None,
            addr: free_address(port),
            dir,
            wrapper: Vec::new(),
        }
    }

    /// A streaming standby, with the same port on another address.
    pub async fn standby(&self) -> Self {
        let dir = TempDir::new().unwrap();
        let options = ["--write-recovery-conf", "--checkpoint=fast", "--no-sync"];
        let mut backup = program("pg_basebackup");
        backup.args(options).args(["-d", &self.url(), "-D"]);
        run(backup.arg(dir.path())).await.ok();
        let mut standby = Self::at(dir, self.addr.port());
        standby.run(&[]).await;
        standby
    }

    /// Waits until this standby has all that `primary` has committed.
    pub async fn catch_up_with(&self, primary: &Self) {
        let end = primary.ask("SELECT pg_current_wal_flush_lsn()").await;
        let query = format!("SELECT pg_last_wal_replay_lsn() >= '{end}'");
        eventually(&query, async || {
            (self.ask(&query).await == "t").then_some(())
        })
        .await;
    }

    pub async fn promote(&self) {
        assert_eq!(self.ask("SELECT pg_promote()").await, "t");
    }

    /// Changes a setting for all sessions, the open ones too.
    pub async fn set(&self, setting: &str) {
        self.ask(&format!("ALTER SYSTEM SET {setting}")).await;
        self.reload().await;
    }

    pub async fn reload(&self) {
        self.ask("SELECT pg_reload_conf()").await;
    }

    async fn ask(&self, sql: &str) -> String {
        let answer = run(program("psql").args(["-XAtc", sql, &self.url()])).await;
        answer.ok().trim().into()
    }

    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    pub fn url(&self) -> String {
        format!("postgres://ludolph:{PASSWORD}@{}/postgres", self.addr)
    }

    pub fn addr(&self) -> SocketAddr {
        self.addr
    }

    #[allow(dead_code, reason = "for the load tool")]
    pub fn pid(&self) -> u32 {
        self.server.as_ref().unwrap().pid()
    }

    /// Puts a file that only the server may read in its data directory.
    pub fn install(&self, name: &str, contents: &str) {
        let path = self.dir.path().join(name);
        fs::write(&path, contents).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        chown(path, is_root().then_some(NOBODY), None).unwrap();
    }

    /// Starts the server, with these settings besides the usual ones.
    pub async fn run(&mut self, settings: &[&str]) {
        let mut command = match &self.wrapper[..] {
            [] => unprivileged("postgres"),
            [wrapper, words @ ..] => {
                let mut command = Command::new(wrapper);
                command.args(words).arg(programs().join("postgres"));
                command
            }
        };
        command.arg("-D").arg(self.dir.path());
        command.args([
            "-h",
            &self.addr.ip().to_string(),
            "-p",
            &self.addr.port().to_string(),
        ]);
        // No test cuts the power, so nothing need be synced.
        for setting in [
            "unix_socket_directories=",
            "fsync=off",
            "shared_buffers=16MB",
        ]
        .iter()
        .chain(settings)
        {
            command.args(["-c", setting]);
        }
        let url = self.url();
        let server = self.server.insert(Process::spawn(&mut command));
        eventually("PostgreSQL to start", async || {
            assert_eq!(server.status(), None, "PostgreSQL did not start");
            let probe = run(program("pg_isready").args(["-d", &url])).await;
            (probe.code == 0).then_some(())
        })
        .await;
    }

    /// Stops the server with no clean shutdown, so that it must recover from its log. One that is stuck is killed.
    pub fn crash(&mut self) {
        if !self.ends_on(Signal::SIGQUIT) {
            self.server = None;
        }
    }

    /// Stops the server, once its standbys have all that it wrote.
    pub fn stop(&mut self) {
        assert!(self.ends_on(Signal::SIGINT), "PostgreSQL did not stop");
    }

    fn ends_on(&mut self, signal: Signal) -> bool {
        let Some(server) = &mut self.server else {
            return true;
        };
        if server.status().is_none() {
            server.signal(signal);
        }
        let asked = Instant::now();
        while server.status().is_none() && asked.elapsed() < PATIENCE {
            std::thread::sleep(Duration::from_millis(5));
        }
        server.status().is_some()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.crash();
    }
}

/// On a loopback address of its own, nothing takes the port while its server is down.
pub fn free_address(port: u16) -> SocketAddr {
    let ip = Ipv4Addr::new(
        127,
        fastrand::u8(1..),
        fastrand::u8(..),
        fastrand::u8(1..255),
    );
    TcpListener::bind((ip, port)).unwrap().local_addr().unwrap()
}

/// Copies what a folder holds, as this user's.
pub fn copy(from: &Path, to: &Path) {
    let options = ["-a", "--no-preserve=ownership"];
    succeed(Command::new("cp").args(options).arg(from.join(".")).arg(to));
}

pub fn is_root() -> bool {
    fs::metadata("/proc/self").unwrap().uid() == 0
}

/// Where Debian puts the newest server's programs.
fn programs() -> PathBuf {
    let versions = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path().join("bin"));
    let newest = versions.filter(|bin| bin.join("initdb").exists()).max();
    newest.expect("these tests need Debian's postgresql package, which `make test` installs")
}

pub fn program(name: &str) -> Command {
    Command::new(programs().join(name))
}

fn unprivileged(name: &str) -> Command {
    let mut command = program(name);
    command.current_dir("/");
    if is_root() {
        command.uid(NOBODY).gid(NOBODY);
    }
    command
}

/// A new data directory, made once, because copying it is several times quicker than `initdb`.
fn template() -> PathBuf {
    let version = programs().parent().unwrap().file_name().unwrap().to_owned();
    let template =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("postgres-{}", version.display()));
    let lock = File::create(template.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    if !template.exists() {
        let dir = TempDir::new().unwrap();
        chown(&dir, is_root().then_some(NOBODY), None).unwrap();
        let (data, password) = (dir.path().join("data"), dir.path().join("password"));
        fs::write(&password, PASSWORD).unwrap();
        let options = [
            "--username=ludolph",
            "--auth=password",
            "--encoding=UTF8",
            "--locale=C",
            "--no-sync",
            "--wal-segsize=1",
        ];
        succeed(
            unprivileged("initdb")
                .args(options)
                .arg("--pwfile")
                .arg(password)
                .arg(&data),
        );
        let draft = template.with_extension("draft");
        let _ = fs::remove_dir_all(&draft);
        succeed(Command::new("cp").arg("-a").arg(data).arg(&draft));
        fs::rename(draft, &template).unwrap();
    }
    template
}

pub fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    output
}
