//! A disk that another program has filled.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use ludolph_proto::v1::*;
use tempfile::TempDir;
use tonic::Code;

use crate::calls::*;
use crate::cluster::{Cluster, copy};
use crate::database::Db;
use crate::support::{
    Process, SHA256_1E6, Scratch, Server, eventually, run, sha256, spec, wrapped,
};

/// A small tmpfs, in a mount namespace that ends with the test.
struct Disk {
    holder: Process,
    /// Where the test sees it.
    view: PathBuf,
}

impl Disk {
    async fn mount(path: &Path, megabytes: u32) -> Self {
        let script = format!(
            r#"mount -t tmpfs -o size={megabytes}m disk "$0" && echo mounted >&2 && exec sleep 600"#
        );
        let mut holder = Command::new("unshare");
        holder.args(["--map-root-user", "--mount", "sh", "-c", &script]);
        let holder = Process::spawn(holder.arg(path));
        holder.wait_for_stderr("mounted").await;
        let view = format!("/proc/{}/root{}", holder.pid(), path.display()).into();
        Self { holder, view }
    }

    /// Runs a program where it sees the disk.
    fn wrapper(&self) -> Vec<String> {
        let words = format!(
            "nsenter --target {} --user --mount --preserve-credentials",
            self.holder.pid()
        );
        words.split(' ').map(String::from).collect()
    }

    /// Takes all but `room` of the free space.
    fn fill(&self, room: u64) {
        let mut file = fs::File::options();
        let mut file = file
            .append(true)
            .create(true)
            .open(self.view.join("ballast"))
            .unwrap();
        std::io::copy(&mut std::io::repeat(1), &mut file).unwrap_err();
        file.set_len(file.metadata().unwrap().len().saturating_sub(room))
            .unwrap();
    }

    fn empty(&self) {
        fs::remove_file(self.view.join("ballast")).unwrap();
    }

    async fn fill_until_refused(&self, server: &Server) {
        let refusal = eventually("a refusal", async || {
            self.fill(0);
            server.try_submit(request(recompute(100))).await.err()
        });
        let message = refused(
            Err::<(), _>(refusal.await),
            Code::ResourceExhausted,
            "DISK_FULL",
        );
        assert!(message.contains("disk is full"));
        eventually("the gauge to say so", async || {
            self.fill(0);
            let metrics = server.get("/metrics").await.body;
            metrics
                .contains("\nludolph_database_writable 0")
                .then_some(())
        })
        .await;
    }
}

async fn on_sqlite(dir: &TempDir) -> (Disk, Server) {
    let disk = Disk::mount(dir.path(), 12).await;
    let server = Server::builder().db(dir.path().join("ludolph.db").display().to_string());
    let server = server.wrapper(&disk.wrapper()).start().await;
    (disk, server)
}

#[tokio::test]
async fn a_full_disk_gives_a_clear_error_and_work_resumes_with_room() {
    let dir = TempDir::new().unwrap();
    let (disk, server) = on_sqlite(&dir).await;
    let job = server.compute(spec(1_000_000)).await;
    disk.fill_until_refused(&server).await;
    assert_eq!(server.job(&job.id).await, job);
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);

    // Room for a job, but not for its digits.
    disk.fill(2 << 20);
    assert_eq!(server.failure(spec(10_000_000)).await.reason, "DISK_FULL");
    assert_eq!(server.values().await[0].digits, 1_000_000);

    disk.empty();
    server.compute(spec(2_000_000)).await;
    for job in server.list(ListJobsRequest::default()).await {
        server.history(&job.id).await;
    }
}

#[tokio::test]
async fn a_job_goes_on_without_the_parts_that_the_disk_cannot_hold() {
    let dir = TempDir::new().unwrap();
    let (_disk, mut server) = on_sqlite(&dir).await;
    server
        .restart_with(&["--checkpoint-every", "20ms"], &[])
        .await;
    let job = server
        .compute(with_algorithm("gauss-legendre", 6_000_000))
        .await;
    assert_eq!(job.attempt, 1);
    assert!(server.log().contains("could not save the job's work"));
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
}

#[tokio::test]
async fn kept_work_gives_way_on_a_full_disk() {
    let (dir, kept) = (TempDir::new().unwrap(), "SELECT count(*) FROM parts");
    let (disk, server) = on_sqlite(&dir).await;
    let query = async |sql: &str| {
        let script = "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1], 60, isolation_level=None).execute(sys.argv[2]))";
        let wrapper = disk.wrapper();
        let mut python = Command::new(&wrapper[0]);
        python
            .args(&wrapper[1..])
            .args(["python3", "-c", script, server.db(), sql]);
        run(&mut python).await.ok()
    };
    query(
        "INSERT INTO parts (id, job_id, attempt, computation, name, bytes, state, kept_until)
         VALUES (1, 'gone', 1, 'another', 'part', 1, 'kept', 4102444800000)",
    )
    .await;
    server.compute(spec(10)).await;
    assert_eq!(query(kept).await, "(1,)\n");
    disk.fill_until_refused(&server).await;
    eventually("the kept part to go", async || {
        // The server first frees what else it can, and keeps the part if that was enough.
        disk.fill(0);
        (query(kept).await == "(0,)\n").then_some(())
    })
    .await;
}

#[tokio::test]
async fn starting_reading_backing_up_and_deleting_all_work_on_a_full_disk() {
    let (dir, elsewhere) = (TempDir::new().unwrap(), Scratch::new());
    let (disk, mut server) = on_sqlite(&dir).await;
    let job = server.compute(spec(6_000_000)).await;
    assert!(server.terminate().await.success());

    // The other program takes whatever each step leaves.
    let command = async |words: &[&str]| {
        disk.fill(0);
        run(wrapped(&disk.wrapper(), words).args(["--db", server.db()]))
            .await
            .ok()
    };
    assert_eq!(command(&["digits", "762", "6"]).await, "999999\n");
    command(&["backup", &elsewhere.path("copy.db")]).await;
    let restored = Server::builder()
        .db(elsewhere.path("copy.db"))
        .start()
        .await;
    assert_eq!(restored.job(&job.id).await, job);
    assert_eq!(sha256(restored.pi(1_000_000).await.unwrap()), SHA256_1E6);

    // A start after a clean stop, and one after a crash.
    for _ in 0..2 {
        server.kill();
        disk.fill(0);
        server.restart().await;
        assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
        disk.fill_until_refused(&server).await;
    }
    deleting_makes_room(&disk, &server, &job).await;
}

/// The log is on another disk: PostgreSQL stops when it cannot write that.
#[tokio::test]
async fn a_full_disk_under_postgres_gives_the_same_error_and_deleting_works() {
    let (mut cluster, log) = (Cluster::stopped(), TempDir::new().unwrap());
    let disk = Disk::mount(cluster.dir(), 40).await;
    copy(cluster.dir(), &disk.view);
    copy(&cluster.dir().join("pg_wal"), log.path());
    fs::remove_dir_all(disk.view.join("pg_wal")).unwrap();
    symlink(log.path(), disk.view.join("pg_wal")).unwrap();
    cluster.wrapper = disk.wrapper();
    cluster
        .wrapper
        .extend(["unshare", "--map-user=314", "--map-group=314"].map(String::from));
    cluster.run(&[]).await;
    let db = Db::Postgres(cluster);

    let mut server = db.serve(&[]).await;
    let job = server.compute(spec(6_000_000)).await;
    disk.fill_until_refused(&server).await;
    server.restart().await;
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
    deleting_makes_room(&disk, &server, &job).await;
}

async fn deleting_makes_room(disk: &Disk, server: &Server, job: &Job) {
    disk.fill(0);
    server.delete(&job.id).await.unwrap();
    disk.fill(0);
    server.delete_pi().await.unwrap();
    eventually("room for a job", async || {
        let job = server.try_submit(request(spec(1_000_000))).await.ok()?;
        server.finished(&job.id).await.result
    })
    .await;
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
    server.metric("ludolph_database_writable 1").await;
}
