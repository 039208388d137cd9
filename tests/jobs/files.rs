//! The SQLite file: what is refused, backups and sharing.

mod modes;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::path::Path;

use futures::future::join_all;
use sqlx::Connection;
use tempfile::TempDir;
use tonic::Code;

use crate::calls::*;
use crate::database::{Db, sqlite};
use crate::support::{PI_50, SHA256_1E6, Server, command, ludolph, run, sha256, spec};

/// Every file beside this one, with its digest.
pub fn folder(file: &str) -> BTreeMap<OsString, String> {
    let entries = fs::read_dir(Path::new(file).parent().unwrap())
        .unwrap()
        .map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name(), sha256(fs::read(entry.path()).unwrap())))
        .collect()
}

async fn is_refused_untouched(db: &Db, words: &str) {
    let before = folder(&db.url());
    db.builder().refused().await.fails(1, words);
    ludolph(&["jobs", "--db", &db.url()]).await.fails(1, words);
    assert_eq!(folder(&db.url()), before);
}

#[tokio::test]
async fn a_file_that_is_not_ours_is_refused_untouched() {
    for text in ["3", PI_50, &"x".repeat(10_000)] {
        let db = Db::sqlite();
        fs::write(db.url(), text).unwrap();
        is_refused_untouched(&db, "not a Ludolph database").await;
    }
    for sql in [
        "CREATE TABLE jobs (id)",
        "PRAGMA journal_mode = WAL; CREATE TABLE notes (text)",
        "PRAGMA application_id = 7",
    ] {
        let db = Db::sqlite();
        db.execute(sql).await;
        is_refused_untouched(&db, "not a Ludolph database").await;
    }
}

#[tokio::test]
async fn a_file_from_a_newer_version_is_refused_untouched() {
    let db = Db::sqlite();
    ludolph(&["compute", "10", "--db", &db.url()]).await.ok();
    db.execute("UPDATE ludolph_migrations SET version = version + 1000")
        .await;
    is_refused_untouched(&db, "newer version").await;
}

#[tokio::test]
async fn what_is_no_file_is_refused_by_name() {
    let dir = TempDir::new().unwrap();
    for (db, words) in [
        (":memory:", ":memory:"),
        ("sqlite::memory:", ":memory:"),
        ("file:x?mode=memory", ":memory:"),
        ("mysql://me:hunter2@127.0.0.1/pi", "postgres://"),
        ("postgres://me:hunter2@127.0.0.1:port/pi", "postgres://"),
        (
            "postgres://127.0.0.1:1/hunter2@127.0.0.1/pi",
            "percent-encode",
        ),
        (
            "postgres://me:hunter2@127.0.0.1:1/pi?ssl_mode=require",
            "sslmode",
        ),
        (dir.path().to_str().unwrap(), "directory"),
    ] {
        let run = Server::builder().db(db).refused().await;
        assert!(
            run.code > 0 && run.stderr.contains(words) && !run.stderr.contains("hunter2"),
            "{run:?}"
        );
    }
}

#[tokio::test]
async fn an_empty_file_or_a_new_folder_becomes_a_database() {
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("empty"), "").unwrap();
    for name in ["empty", "new/folder/π #1 100%?.db"] {
        let path = dir.path().join(name);
        assert_eq!(
            ludolph(&["compute", "4", "--db", path.to_str().unwrap()])
                .await
                .ok(),
            "3.1415\n"
        );
        assert!(fs::metadata(path).unwrap().len() > 0);
    }
}

/// The one is copied from the binary, and the other runs the migrations.
fn missing_and_empty() -> [Db; 2] {
    let both = [Db::sqlite(), Db::sqlite()];
    fs::write(both[1].url(), "").unwrap();
    both
}

#[tokio::test]
async fn a_missing_file_and_an_empty_one_become_the_same_database() {
    const LAYOUT: &str = "
        SELECT sql FROM sqlite_schema WHERE sql IS NOT NULL
        UNION ALL SELECT concat_ws(' ', version, success, hex(checksum)) FROM ludolph_migrations
        UNION ALL SELECT concat_ws(' ', page_size, auto_vacuum, application_id, journal_mode)
        FROM pragma_page_size, pragma_auto_vacuum, pragma_application_id, pragma_journal_mode
        ORDER BY 1";
    let mut found = Vec::new();
    for db in missing_and_empty() {
        ludolph(&["compute", "4", "--db", &db.url()]).await.ok();
        let mut connection = sqlite(&db.url()).await;
        let layout = sqlx::query_scalar(LAYOUT).fetch_all(&mut connection).await;
        let layout: Vec<String> = layout.unwrap();
        connection.close().await.unwrap();
        let mode = fs::metadata(db.url()).unwrap().permissions();
        found.push((layout, mode, folder(&db.url()).len()));
    }
    assert!(found[0].0.contains(&"16384 2 1282761839 wal".into()));
    assert_eq!(found[0], found[1]);
}

#[tokio::test]
async fn the_log_of_a_deleted_database_does_not_enter_a_new_one() {
    let db = Db::sqlite();
    let mut server = db.serve(&["--workers", "0"]).await;
    server.submit(spec(5)).await;
    server.kill();
    assert!(fs::metadata(db.url() + "-wal").unwrap().len() > 0);
    fs::remove_file(db.url()).unwrap();
    ludolph(&["compute", "4", "--db", &db.url()]).await.ok();
    assert_eq!(db.number("SELECT count(*) FROM jobs").await, 1);
}

#[tokio::test]
async fn commands_that_start_together_share_one_new_file() {
    for db in missing_and_empty() {
        let runs = join_all((43..=50).map(async |digits: usize| {
            let text = ludolph(&["compute", &digits.to_string(), "--db", &db.url()])
                .await
                .ok();
            assert_eq!(text.trim_end(), &PI_50[..digits + 2]);
        }));
        runs.await;
        let succeeded = "SELECT count(*) FROM jobs WHERE state = 'succeeded'";
        assert_eq!(db.number(succeeded).await, 8);
    }
}

#[tokio::test]
async fn the_bundled_sqlite_has_the_fix_for_a_log_that_many_write() {
    let db = Db::sqlite();
    let mut connection = sqlite(&db.url()).await;
    let version: String = sqlx::query_scalar("SELECT sqlite_version()")
        .fetch_one(&mut connection)
        .await
        .unwrap();
    let numbers: Vec<u32> = version
        .split('.')
        .map(|number| number.parse().unwrap())
        .collect();
    assert!(numbers >= vec![3, 51, 3], "{version}");
}

#[tokio::test]
async fn a_held_write_lock_gives_unavailable_and_reads_go_on() {
    let server = Server::start().await;
    server.compute(spec(100)).await;
    let mut connection = sqlite(server.db()).await;
    sqlx::raw_sql("PRAGMA busy_timeout = 60000")
        .execute(&mut connection)
        .await
        .unwrap();
    let lock = connection.begin_with("BEGIN IMMEDIATE").await.unwrap();
    refused(
        server.try_submit(request(spec(200))).await,
        Code::Unavailable,
        "DATABASE_UNAVAILABLE",
    );
    assert_eq!(server.read(0, 3).await.unwrap(), "314");
    lock.rollback().await.unwrap();
    server.compute(spec(200)).await;
}

#[tokio::test]
async fn a_command_that_deletes_a_value_gives_its_space_back() {
    let db = Db::sqlite();
    let size_after = async |words: &[&str]| {
        run(command(words).args(["--db", &db.url()])).await.ok();
        fs::metadata(db.url()).unwrap().len()
    };
    let before = size_after(&["compute", "6M", "--value", "1/7"]).await;
    let after = size_after(&["delete", "--value", "1/7"]).await;
    // Two digits take a byte.
    assert!(after + 3_000_000 <= before, "from {before} to {after}");
}

#[tokio::test]
async fn a_backup_of_a_busy_database_opens_whole() {
    let server = Server::start().await;
    let job = server.compute(spec(1_000_000)).await;
    let copy = server.path("copy.db");
    let backup = ["backup", &copy, "--db", server.db()];
    let busy = async {
        loop {
            server.compute(recompute(1000)).await;
        }
    };
    tokio::select! {
        run = ludolph(&backup) => run.ok(),
        never = busy => never,
    };
    let before = fs::read(&copy).unwrap();
    ludolph(&backup).await.fails(1, "exists");
    assert!(fs::read(&copy).unwrap() == before);
    ludolph(&[
        "backup",
        &server.path("other.db"),
        "--db",
        &server.path("typo.db"),
    ])
    .await
    .fails(1, "no database");

    let restored = Server::builder().db(&copy).start().await;
    assert_eq!(restored.job(&job.id).await, job);
    assert_eq!(
        restored.history(&job.id).await,
        server.history(&job.id).await
    );
    assert_eq!(sha256(restored.pi(1_000_000).await.unwrap()), SHA256_1E6);
    restored.compute(recompute(100)).await;
}
