//! A private PostgreSQL server on loopback, which ends with the test.

use std::fs::{self, File};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};
use tempfile::TempDir;

use crate::support::{Process, eventually};

pub const PASSWORD: &str = "open-sesame-314";
/// PostgreSQL will not run as root.
const NOBODY: u32 = 65534;

pub struct Cluster {
    server: Option<Process>,
    addr: SocketAddr,
    dir: TempDir,
}

impl Cluster {
    pub async fn start() -> Self {
        let mut cluster = Self::stopped();
        cluster.run(&[]).await;
        cluster
    }

    pub fn stopped() -> Self {
        let dir = TempDir::new().unwrap();
        succeed(
            Command::new("cp")
                .arg("-a")
                .arg(template().join("."))
                .arg(dir.path()),
        );
        if is_root() {
            succeed(
                Command::new("chown")
                    .args(["-R", &NOBODY.to_string()])
                    .arg(dir.path()),
            );
        }
        // On a loopback address of its own, nothing takes the port while the server is down.
        let ip = Ipv4Addr::new(
            127,
            fastrand::u8(1..),
            fastrand::u8(..),
            fastrand::u8(1..255),
        );
        let addr = TcpListener::bind((ip, 0)).unwrap().local_addr().unwrap();
        Self {
            server: None,
            addr,
            dir,
        }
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
        let mut command = unprivileged("postgres");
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
            PgConnection::connect(&url).await.ok()?.close().await.ok()
        })
        .await;
    }

    /// Stops the server with no clean shutdown, so that it must recover from its log.
    pub fn crash(&mut self) {
        if let Some(server) = &mut self.server
            && server.status().is_none()
        {
            server.signal(Signal::SIGQUIT);
            while server.status().is_none() {
                std::thread::sleep(std::time::Duration::from_millis(5));
            }
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.crash();
    }
}

fn is_root() -> bool {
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
