//! Processes that are killed, frozen or told to stop.

use ludolph_proto::v1::JobState::{Failed, Queued, Running, Succeeded};
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E7, Server, eventually, sha256, spec};

on_both!(
    three_deaths_fail_a_job_and_a_shutdown_is_none,
    a_dead_workers_lease_runs_out_by_itself,
    a_frozen_worker_that_wakes_writes_nothing,
    chunks_that_a_dead_worker_left_are_unseen_and_swept,
);

async fn attempt(server: &Server, id: &str, attempt: u32) {
    eventually("the next attempt", async || {
        (server.job(id).await.attempt == attempt).then_some(())
    })
    .await;
}

async fn three_deaths_fail_a_job_and_a_shutdown_is_none(db: Db) {
    let mut server = db.serve_faulty(STALL, &[]).await;
    let job = server.running(spec(STALLED)).await;
    let mut watch = server.watch(&job.id, 0).await;
    let mut all = server
        .jobs()
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap()
        .into_inner();
    assert!(server.terminate().await.success());
    refused(rest(&mut watch).await, Code::Unavailable, "SHUTTING_DOWN");
    refused(
        eventually("the stream's end", async || {
            all.message().await.err().map(Err::<(), _>)
        })
        .await,
        Code::Unavailable,
        "SHUTTING_DOWN",
    );
    assert_eq!(
        db.number("SELECT count(*) FROM jobs WHERE state = 'queued' AND attempt = 1")
            .await,
        1
    );

    server.restart().await;
    for number in 2..=4 {
        attempt(&server, &job.id, number).await;
        server.kill();
        db.end_leases().await;
        server.restart().await;
    }
    let expected = [
        (Queued, 0),
        (Running, 1),
        (Queued, 1),
        (Running, 2),
        (Queued, 2),
        (Running, 3),
        (Queued, 3),
        (Running, 4),
        (Failed, 4),
    ];
    assert_eq!(states(&server.history(&job.id).await), expected);
    assert_eq!(
        server.job(&job.id).await.error.unwrap().reason,
        "WORKER_DIED"
    );
}

/// The one test that waits out a real lease. Meanwhile a live worker keeps its own.
async fn a_dead_workers_lease_runs_out_by_itself(db: Db) {
    let mut doomed = db.serve_faulty(STALL, &[]).await;
    let orphan = doomed.running(spec(STALLED)).await;
    db.freeze(&doomed).await;
    let survivor = db.serve_faulty("stall:55", &[]).await;
    let kept = survivor.running(spec(55)).await;
    doomed.signal(Signal::SIGCONT);
    let onlooker = db.serve(&["--workers", "0"]).await;
    db.reaches("SELECT count(*) FROM units WHERE job = 1 AND lease_until > (SELECT min(lease_until) FROM units)", 1).await;
    doomed.kill();
    assert_eq!(onlooker.wait_for(&orphan.id, Succeeded).await.attempt, 2);
    assert_eq!(states(&onlooker.history(&orphan.id).await).len(), 5);
    let kept = onlooker.job(&kept.id).await;
    assert_eq!((kept.state(), kept.attempt), (Running, 1));
}

async fn a_frozen_worker_that_wakes_writes_nothing(db: Db) {
    let stale = db.serve(&["--threads", "1"]).await;
    let job = stale.running(spec(20_000_000)).await;
    db.freeze(&stale).await;
    db.end_leases().await;
    let heir = db.serve_faulty("stall:20000000", &[]).await;
    attempt(&heir, &job.id, 2).await;

    stale.signal(Signal::SIGCONT);
    stale.logs("job stopped").await;
    assert_eq!(heir.iterations(&job.id).await, []);
    assert_eq!(heir.values().await, []);
    heir.cancel(&job.id).await.unwrap();
    let expected = [
        (Queued, 0),
        (Running, 1),
        (Queued, 1),
        (Running, 2),
        (JobState::Cancelled, 2),
    ];
    assert_eq!(states(&heir.history(&job.id).await), expected);
}

async fn chunks_that_a_dead_worker_left_are_unseen_and_swept(db: Db) {
    let mut server = db.serve(&[]).await;
    server.compute(spec(100)).await;
    // Publishing fails, as it would if the worker died just then, but for as long as we like.
    db.execute(match db {
        Db::Sqlite(_) => "CREATE TRIGGER halt BEFORE INSERT ON events WHEN new.kind = 'job' AND new.sequence > 2 BEGIN SELECT raise(ABORT, 'halt'); END",
        Db::Postgres(_) => "ALTER TABLE events ADD CONSTRAINT halt CHECK (kind <> 'job' OR sequence <= 2) NOT VALID",
    })
    .await;
    let job = server.submit(spec(10_000_000)).await;
    eventually("all chunks", async || {
        (db.number("SELECT count(*) FROM chunks").await > 153).then_some(())
    })
    .await;
    assert_eq!(server.values().await[0].digits, 100);
    refused(
        server.read(101, 1).await,
        Code::OutOfRange,
        "DIGITS_NOT_CACHED",
    );

    server.kill();
    db.execute(match db {
        Db::Sqlite(_) => "DROP TRIGGER halt",
        Db::Postgres(_) => "ALTER TABLE events DROP CONSTRAINT halt",
    })
    .await;
    db.end_leases().await;
    server.restart().await;
    assert_eq!(server.wait_for(&job.id, Succeeded).await.attempt, 2);
    assert_eq!(sha256(server.pi(10_000_000).await.unwrap()), SHA256_1E7);
    db.reaches("SELECT count(*) FROM chunks", 153).await;
    // Only the last attempt's timings are listed.
    assert_eq!(
        server
            .iterations(&job.id)
            .await
            .iter()
            .filter(|row| row.first_step == 1)
            .count(),
        1
    );
}
