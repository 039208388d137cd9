//! Jobs that go on from their saved parts.

use ludolph_proto::v1::JobState::{Cancelled, Running, Succeeded};
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Process, SHA256_1E7, Server, command, eventually, ludolph, sha256, spec};

on_both!(
    a_killed_job_goes_on_elsewhere_and_replays_its_rows,
    damaged_parts_are_computed_again,
    an_equal_job_that_was_waiting_goes_on_from_the_saved_work,
    saved_work_outlives_a_cancel_a_timeout_and_its_job,
    kept_work_is_bounded_and_the_oldest_goes_first,
);

const DIGITS: u64 = 10_000_000;
const OFTEN: [&str; 4] = ["--checkpoint-every", "50ms", "--threads", "1"];
const PARTS: &str = "SELECT (SELECT count(*) FROM parts) + (SELECT count(*) FROM blocks)";
const KEPT: &str = "SELECT count(*) FROM parts WHERE state = 'kept'";
const WHOLE: &str = "SELECT count(*) FROM parts WHERE state = 'whole'";

async fn saved(server: &Server, id: &str, share: f64) -> Job {
    eventually("saved work", async || {
        let job = server.job(id).await;
        assert!(job.end_time.is_none(), "{job:?}");
        (job.saved_fraction > share).then_some(job)
    })
    .await
}

/// A job of a server that was stopped once some of it was saved.
async fn interrupted(db: &Db, spec: JobSpec) -> Job {
    let mut server = db.serve(&OFTEN).await;
    let job = saved(&server, &server.submit(spec).await.id, 0.2).await;
    assert!(server.terminate().await.success());
    job
}

/// The events of each attempt.
fn attempts(events: &[Event]) -> Vec<Vec<Kind>> {
    let kinds: Vec<_> = events.iter().flat_map(|event| event.kind.clone()).collect();
    let starts = |kind: &Kind| matches!(kind, Kind::Job(job) if job.state() == Running);
    kinds.split(starts).skip(1).map(<[Kind]>::to_vec).collect()
}

async fn a_killed_job_goes_on_elsewhere_and_replays_its_rows(db: Db) {
    let mut doomed = db.serve(&OFTEN).await;
    let job = doomed
        .submit(with_algorithm("gauss-legendre", DIGITS))
        .await;
    // Two deaths are forgiven, because this attempt stores a part.
    db.execute("UPDATE units SET expired_leases = 2").await;
    saved(&doomed, &job.id, 0.2).await;
    let timed = doomed.iterations(&job.id).await;
    let share = saved(&doomed, &job.id, 0.4).await.saved_fraction;
    doomed.kill();
    db.end_leases().await;

    let heir = db.builder().env("LUDOLPH_SIMD", "portable");
    let heir = heir.args(&["--threads", "3", "--checkpoint-every", "never"]);
    let heir = heir.start().await;
    let events = heir.history(&job.id).await;
    let job = heir.job(&job.id).await;
    assert_eq!((job.attempt, job.saved_fraction), (2, 0.0));
    assert_eq!(result(&job).sha256, SHA256_1E7);
    assert!(matches!(&attempts(&events)[1][0], Kind::Progress(first) if first.fraction >= share));
    // Equal times, to the nanosecond, show that these steps were not made again.
    let rows = heir.iterations(&job.id).await;
    assert!(
        !timed.is_empty() && rows.starts_with(&timed),
        "{timed:?}\n{rows:?}"
    );
    assert!((0..).zip(&rows).all(|(step, row)| row.first_step == step));
    heir.metric("ludolph_parts_total{outcome=\"stored\"} 0")
        .await;
    db.reaches(PARTS, 0).await;
}

/// The share at which a finished job's first attempt began.
async fn began_at(server: &Server, id: &str) -> f64 {
    match &attempts(&server.history(id).await)[0][0] {
        Kind::Progress(first) => first.fraction,
        other => panic!("{other:?}"),
    }
}

async fn an_equal_job_that_was_waiting_goes_on_from_the_saved_work(db: Db) {
    let first = interrupted(&db, spec(DIGITS)).await;
    let front = db.serve(&["--workers", "0"]).await;
    let urgent = JobSpec {
        priority: 1,
        ..spec(DIGITS)
    };
    let second = front.submit(urgent).await;
    let worker = db.serve(&["--workers", "1"]).await;
    assert!(began_at(&front, &second.id).await >= first.saved_fraction);
    worker.logs("going on from saved work").await;
    for job in [first, second] {
        let job = front.wait_for(&job.id, Succeeded).await;
        assert_eq!(result(&job).sha256, SHA256_1E7);
    }
    db.reaches(PARTS, 0).await;
}

async fn saved_work_outlives_a_cancel_a_timeout_and_its_job(db: Db) {
    let first = interrupted(&db, spec(DIGITS)).await;
    let mut server = db.serve(&["--workers", "0"]).await;
    assert_eq!(server.cancel(&first.id).await.unwrap().saved_fraction, 0.0);
    server.delete(&first.id).await.unwrap();
    let kept = db.number(KEPT).await;
    assert!(kept > 0);

    let stall = [("LUDOLPH_FAULT", "stall:10000000")];
    server.restart_with(&[], &stall).await;
    let hasty = JobSpec {
        timeout: millis(1),
        ..spec(DIGITS)
    };
    assert_eq!(server.failure(hasty).await.reason, "TIMED_OUT");
    assert_eq!(db.number(KEPT).await, kept);

    server.restart_with(&[], &[]).await;
    let last = server.compute(spec(DIGITS)).await;
    assert_eq!(result(&last).sha256, SHA256_1E7);
    assert!(began_at(&server, &last.id).await >= first.saved_fraction);
    db.reaches(PARTS, 0).await;
}

async fn kept_work_is_bounded_and_the_oldest_goes_first(db: Db) {
    let job = interrupted(&db, spec(DIGITS)).await;
    let server = db.serve(&["--workers", "0"]).await;
    let whole = db.number(WHOLE).await;
    db.execute(
        "INSERT INTO parts (id, job_id, attempt, computation, name, bytes, state, kept_until)
         SELECT 1000000 + column1, 'job ' || column1, 1, 'another', 'part', 4000000000, 'kept', now + column1 * 3600000
         FROM clock, (VALUES (1), (2), (3)) AS hours",
    )
    .await;
    server.cancel(&job.id).await.unwrap();
    let oldest = "SELECT min(id) FROM parts WHERE computation = 'another' AND state = 'kept'";
    assert_eq!(db.number(oldest).await, 1_000_002);
    assert_eq!(db.number(KEPT).await, whole + 2);
}

#[tokio::test]
async fn ctrl_c_on_a_command_with_a_server_keeps_the_saved_work() {
    let db = Db::sqlite();
    let job = interrupted(&db, spec(DIGITS)).await;
    let server = db.serve(&["--workers", "0"]).await;
    server.cancel(&job.id).await.unwrap();
    let _worker = db.serve_faulty("stall:10000000", &[]).await;
    let run = server.spawn(&["compute", "1e7"]);
    db.reaches(KEPT, 0).await;
    let whole = db.number(WHOLE).await;
    run.signal(Signal::SIGINT);
    let stderr = run.finish().await.stderr;
    assert!(stderr.contains("stays for 7 days"), "{stderr}");
    assert_eq!(db.number(KEPT).await, whole);
}

async fn damaged_parts_are_computed_again(db: Db) {
    let job = interrupted(&db, spec(DIGITS)).await;
    let nth = async |index: i64| {
        let query = format!(
            "SELECT id FROM parts WHERE state = 'whole' ORDER BY bytes DESC, id LIMIT 1 OFFSET {index}"
        );
        db.number(&query).await
    };
    let (flipped, short, foreign) = (nth(0).await, nth(1).await, nth(2).await);
    let first_block = format!("part = {flipped} AND number = 0");
    db.damage("blocks", "data", &first_block, |data| {
        data[data.len() / 2] ^= 4
    })
    .await;
    db.execute(&format!(
        "DELETE FROM blocks WHERE part = {short};
         UPDATE parts SET computation = 'another' WHERE id = {foreign}"
    ))
    .await;

    let server = db.serve(&[]).await;
    let job = server.wait_for(&job.id, Succeeded).await;
    assert_eq!((job.attempt, &*result(&job).sha256), (2, SHA256_1E7));
    assert_eq!(server.log().matches("dropped a saved part").count(), 3);
    server
        .metric("ludolph_parts_total{outcome=\"unusable\"} 3")
        .await;
    db.reaches(PARTS, 0).await;
}

#[tokio::test]
async fn a_retry_after_a_failed_check_uses_no_part() {
    let db = Db::sqlite();
    let job = interrupted(&db, spec(DIGITS)).await;
    let server = db.serve_faulty("product-once:10000000", &[]).await;
    let events = server.history(&job.id).await;
    let first_fraction = |attempt: &Vec<Kind>| match &attempt[0] {
        Kind::Progress(progress) => progress.fraction > 0.0,
        other => panic!("{other:?}"),
    };
    let resumed: Vec<_> = attempts(&events).iter().map(first_fraction).collect();
    assert_eq!(resumed, [false, true, false]);
    assert_eq!(server.log().matches("going on from saved work").count(), 1);
    assert_eq!(result(&server.job(&job.id).await).sha256, SHA256_1E7);
}

#[tokio::test]
async fn parts_are_backed_up_and_copied() {
    let (file, backup, postgres) = (Db::sqlite(), Db::sqlite(), Db::postgres().await);
    let job = interrupted(&file, spec(DIGITS)).await;
    ludolph(&["backup", &backup.url(), "--db", &file.url()])
        .await
        .ok();
    ludolph(&["copy", "--from", &backup.url(), "--to", &postgres.url()])
        .await
        .ok();
    assert_eq!(postgres.number(WHOLE).await, file.number(WHOLE).await);
    let server = postgres.serve(&OFTEN).await;
    let done = server.wait_for(&job.id, Succeeded).await;
    assert_eq!(result(&done).sha256, SHA256_1E7);
    assert!(server.log().contains("going on from saved work"));
    assert!(!server.log().contains("WARN"), "{}", server.log());

    let front = file.serve(&["--workers", "0"]).await;
    assert!(front.job(&job.id).await.saved_fraction >= job.saved_fraction);
}

#[tokio::test]
async fn a_job_shorter_than_the_interval_stores_nothing() {
    let db = Db::sqlite();
    let server = db.serve(&[]).await;
    server.compute(spec(2_000_000)).await;
    let ever = "SELECT count(*) FROM sqlite_sequence WHERE name = 'parts'";
    assert_eq!(db.number(ever).await, 0);
}

#[tokio::test]
async fn a_command_goes_on_after_ctrl_c_and_after_a_kill() {
    let db = Db::sqlite();
    ludolph(&["compute", "10", "--db", &db.url()]).await.ok();
    let start = || Process::spawn(command(&["compute", "1e7", "--db", &db.url()]).args(OFTEN));
    let share = "SELECT coalesce(max(saved_ppm), 0) FROM parts WHERE state = 'whole'";
    let passes = async |least: i64| {
        let probe = async || Some(db.number(share).await).filter(|share| *share > least);
        eventually("more saved work", probe).await
    };
    let mut first = start();
    let at_first = passes(100_000).await;
    first.signal(Signal::SIGINT);
    first.wait().await;
    assert_eq!(db.number(WHOLE).await, 0);
    let week = "SELECT (max(kept_until) - (SELECT now FROM clock)) / 3600000 FROM parts";
    assert_eq!(db.number(week).await, 7 * 24 - 1);

    let mut second = start();
    let at_second = passes(at_first + 100_000).await;
    second.kill();
    db.end_leases().await;
    let third = start().finish().await;
    assert!(!third.stderr.contains("WARN"), "{}", third.stderr);
    assert_eq!(sha256(third.ok().trim_end()), SHA256_1E7);
    let killed = ludolph(&["jobs", "--json", "--db", &db.url()]).await.json()["jobs"][1].take();
    assert_eq!(killed["state"], "JOB_STATE_QUEUED");
    assert_eq!(killed["savedFraction"].as_f64().unwrap_or(0.0), 0.0);

    let server = db.serve(&["--workers", "0"]).await;
    let jobs = server.list(ListJobsRequest::default()).await;
    assert_eq!(jobs[2].state(), Cancelled);
    let events = server.history(&jobs[0].id).await;
    let least = at_second as f64 / 1e6;
    assert!(matches!(&attempts(&events)[0][0], Kind::Progress(first) if first.fraction >= least));
    db.reaches(PARTS, 0).await;
}

#[tokio::test]
async fn the_parts_of_an_interrupted_command_go_when_their_time_is_up() {
    let db = Db::sqlite();
    let server = db.serve(&["--workers", "0"]).await;
    let mut run = Process::spawn(command(&["compute", "1e7", "--db", &db.url()]).args(OFTEN));
    eventually("a part", async || {
        (db.number(WHOLE).await > 0).then_some(())
    })
    .await;
    run.signal(Signal::SIGINT);
    run.wait().await;
    db.reaches("SELECT count(*) FROM parts WHERE state <> 'kept'", 0)
        .await;
    assert!(db.number(PARTS).await > 0);
    db.execute("UPDATE parts SET kept_until = kept_until - 7 * 86400000")
        .await;
    db.reaches(PARTS, 0).await;
    drop(server);
}
