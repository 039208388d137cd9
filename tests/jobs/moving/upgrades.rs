//! Who may migrate a database and when, and that `copy` and `backup` leave their source alone.

use std::fs;

use futures::future::join_all;
use nix::sys::signal::Signal;
use tempfile::TempDir;

use super::copy;
use crate::calls::*;
use crate::database::Db;
use crate::files::folder;
use crate::support::{Scratch, command, ludolph, run, spec};

on_both!(
    an_upgrade_says_so_once_also_if_servers_start_together,
    an_upgrade_is_refused_while_an_older_node_runs,
    copy_refuses_a_source_with_a_live_server,
    copy_creates_no_source_and_upgrades_no_target,
);

const SCHEMA: &str = "SELECT max(version) FROM ludolph_migrations";
/// That of release 0.2.0.
const OLD_SCHEMA: i64 = 4;
const NOTICE: &str = "migrating schema 4 to";

async fn an_upgrade_says_so_once_also_if_servers_start_together(db: Db) {
    let db = db.restored("0.2.0");
    let servers = join_all([0; 3].map(|_| db.serve(&["--workers", "0"]))).await;
    let logs: String = servers.iter().map(|server| server.log()).collect();
    assert_eq!(logs.matches(NOTICE).count(), 1, "{logs}");
    assert!(db.number(SCHEMA).await > OLD_SCHEMA);
}

/// A server of this version stands in for the older one. It has no workers, so the table `workers` does not show it.
async fn an_upgrade_is_refused_while_an_older_node_runs(db: Db) {
    let old = db.serve(&["--workers", "0"]).await;
    db.execute(&format!(
        "DELETE FROM ludolph_migrations WHERE version > {OLD_SCHEMA}"
    ))
    .await;
    let refused = db.builder().refused().await;
    refused.fails(1, "cannot be migrated while an older");
    assert!(!refused.stderr.contains(NOTICE));
    if let Db::Sqlite(_) = db {
        db.freeze(&old).await;
        let values = ludolph(&["values", "--db", &db.url()]).await;
        values.fails(1, "cannot be migrated while an older");
        copy(&db, &Db::sqlite()).await.fails(1, "live server");
        old.signal(Signal::SIGCONT);
    }
    assert_eq!(db.number(SCHEMA).await, OLD_SCHEMA);
    old.submit(spec(10)).await;
}

#[tokio::test]
async fn a_node_of_another_schema_holds_up_no_upgrade() {
    let db = Db::postgres().await.restored("0.2.0");
    db.execute("CREATE SCHEMA other").await;
    let url = format!("{}?options[search_path]=other", db.url());
    let _other = db.builder().db(url).start().await;
    db.serve(&["--workers", "0"]).await.logs(NOTICE).await;
}

#[tokio::test]
async fn a_command_upgrades_a_file_and_says_so() {
    let db = Db::sqlite().restored("0.2.0");
    for says_so in [true, false] {
        let run = ludolph(&["digits", "762", "6", "--db", &db.url()]).await;
        assert_eq!(run.stderr.contains(NOTICE), says_so, "{run:?}");
        assert_eq!(run.ok(), "999999\n");
    }
}

#[tokio::test]
async fn no_command_upgrades_postgres() {
    let db = Db::postgres().await.restored("0.2.0");
    for words in [&["values"][..], &["compute", "10"]] {
        let run = run(command(words).args(["--db", &db.url()])).await;
        run.fails(1, "only `ludolph serve` migrates it");
    }
    let copied = copy(&db, &Db::sqlite()).await;
    copied.fails(1, "only `ludolph serve` migrates it");
    assert_eq!(db.number(SCHEMA).await, OLD_SCHEMA);
}

async fn copy_refuses_a_source_with_a_live_server(db: Db) {
    let mut server = db.serve(&["--workers", "0"]).await;
    let job = server.submit(spec(10)).await;
    let target = Db::sqlite();
    copy(&db, &target).await.fails(1, "live server");
    assert!(!fs::exists(target.url()).unwrap());

    server.kill();
    copy(&db, &target).await.ok();
    let heir = target.serve(&["--workers", "0"]).await;
    assert_eq!(heir.job(&job.id).await, job);
}

async fn copy_creates_no_source_and_upgrades_no_target(db: Db) {
    let is_file = matches!(db, Db::Sqlite(_));
    if is_file {
        fs::write(db.url(), "").unwrap();
    }
    copy(&db, &Db::sqlite()).await.fails(1, "it is empty");
    if is_file {
        assert!(fs::read(db.url()).unwrap().is_empty());
    }
    // PostgreSQL would refuse the dump if the tables had been made.
    let db = db.restored("0.2.0");
    let source = Db::sqlite().restored("0.1.0");
    copy(&source, &db).await.fails(1, "older version");
    assert_eq!(db.number(SCHEMA).await, OLD_SCHEMA);
}

#[tokio::test]
async fn copy_and_backup_leave_a_file_as_it_is() {
    let [closed, crashed, backup] = [0; 3].map(|_| Db::sqlite());
    ludolph(&["compute", "1000", "--db", &closed.url()])
        .await
        .ok();
    ludolph(&["backup", &backup.url(), "--db", &closed.url()])
        .await
        .ok();
    let mut server = crashed.serve(&[]).await;
    server.compute(spec(1000)).await;
    server.kill();
    let old = ["0.1.0", "0.2.0"].map(|release| Db::sqlite().restored(release));

    for source in [closed, crashed, backup].iter().chain(&old) {
        // The log's index is shared memory, in which readers too take their places.
        let files = || {
            let mut files = folder(&source.url());
            files.remove(std::ffi::OsStr::new("ludolph.db-shm"));
            (files, fs::metadata(source.url()).unwrap().permissions())
        };
        let (before, scratch) = (files(), TempDir::new().unwrap());
        let [copied, saved] = [0; 2].map(|_| Db::sqlite());
        for words in [
            &["copy", "--from", &source.url(), "--to", &copied.url()][..],
            &["backup", &saved.url(), "--db", &source.url()],
        ] {
            let run = run(command(words).env("TMPDIR", scratch.path())).await;
            assert!(!run.stderr.contains("migrating"), "{run:?}");
            run.ok();
        }
        copy(source, source).await.fails(1, "the source itself");
        assert_eq!(files(), before);
        assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0);
        for db in [copied, saved] {
            let digits = ludolph(&["digits", "762", "6", "--db", &db.url()]).await;
            assert_eq!(digits.ok(), "999999\n");
        }
    }
}

#[tokio::test]
async fn backup_does_not_take_another_database_for_a_servers() {
    let (scratch, db) = (Scratch::new(), Db::sqlite());
    scratch.cli(&["compute", "5"]).await.ok();
    let server = db.serve(&[]).await;
    server.compute(recompute(1000)).await;
    let backup = async |flags: &[&str]| {
        let mut command = scratch.command(&["backup", "saved.db"]);
        run(command.args(flags).env("LUDOLPH_SERVER", server.url())).await
    };
    backup(&[]).await.fails(2, "LUDOLPH_SERVER is set");
    assert!(scratch.names().is_empty());
    backup(&["--db", &db.url()]).await.ok();
    let digits = scratch
        .cli(&["digits", "762", "6", "--db", "saved.db"])
        .await;
    assert_eq!(digits.ok(), "999999\n");
}
