//! Which job runs when, and how a job is stopped and forgotten.

use ludolph_proto::v1::*;
use sqlx::{Connection, PgConnection};
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, eventually, spec};

on_both!(
    higher_priority_runs_first_and_then_older,
    cancelling_frees_the_worker_in_another_process,
    only_an_unfinished_job_is_cancelled_and_only_a_finished_one_deleted,
    a_quick_job_passes_busy_workers_and_a_slow_one_waits,
    a_job_waits_for_memory,
    a_job_too_large_for_this_worker_does_not_block_the_queue,
    old_finished_jobs_are_dropped_only_when_asked,
);

async fn memory_for(server: &Server, digits: u64) -> u64 {
    server.estimate(spec(digits)).await.memory_bytes
}

async fn waits_for(server: &Server, id: &str, words: &str) {
    eventually(words, async || {
        server
            .job(id)
            .await
            .wait_reason
            .contains(words)
            .then_some(())
    })
    .await;
}

async fn higher_priority_runs_first_and_then_older(db: Db) {
    let mut server = db.serve(&["--workers", "0"]).await;
    let mut jobs = Vec::new();
    for priority in [0, i32::MIN, 5, 0, i32::MAX, 5] {
        jobs.push(
            server
                .submit(JobSpec {
                    priority,
                    ..recompute(SLOW)
                })
                .await,
        );
    }
    assert!(
        jobs.iter()
            .all(|job| job.attempt == 0 && job.wait_reason == "waiting for a worker")
    );

    server
        .restart_with(&["--workers", "1"], &[("LUDOLPH_FAULT", STALL_SLOW)])
        .await;
    let running = ListJobsRequest {
        states: vec![JobState::Running.into()],
        ..Default::default()
    };
    for next in [4, 2, 5, 0, 3, 1] {
        let job = eventually("a running job", async || {
            server.list(running.clone()).await.pop()
        })
        .await;
        assert_eq!((&job.id, job.wait_reason.as_str()), (&jobs[next].id, ""));
        server.cancel(&job.id).await.unwrap();
    }
}

async fn cancelling_frees_the_worker_in_another_process(db: Db) {
    let front = db.serve(&["--workers", "0"]).await;
    let _worker = db.serve_faulty(STALL_SLOW, &["--workers", "1"]).await;
    let first = front.running(recompute(SLOW)).await;
    let second = front.submit(recompute(SLOW)).await;
    assert_eq!(
        front.cancel(&first.id).await.unwrap().state(),
        JobState::Cancelled
    );
    front.wait_for(&second.id, JobState::Running).await;
    let expected = [
        (JobState::Queued, 0),
        (JobState::Running, 1),
        (JobState::Cancelled, 1),
    ];
    assert_eq!(states(&front.history(&first.id).await), expected);
}

async fn only_an_unfinished_job_is_cancelled_and_only_a_finished_one_deleted(db: Db) {
    let server = db.serve_faulty(STALL, &[]).await;
    let stalled = server.running(spec(STALLED)).await;
    refused(
        server.delete(&stalled.id).await,
        Code::FailedPrecondition,
        "JOB_NOT_FINISHED",
    );
    let cancelled = server.cancel(&stalled.id).await.unwrap();
    assert_eq!(server.cancel(&stalled.id).await.unwrap(), cancelled);
    server.delete(&stalled.id).await.unwrap();

    let labelled = SubmitJobRequest {
        labels: [("k".into(), "v".into())].into(),
        ..request(spec(20_000))
    };
    let done = server
        .finished(&server.try_submit(labelled).await.unwrap().id)
        .await;
    refused(
        server.cancel(&done.id).await,
        Code::FailedPrecondition,
        "JOB_FINISHED",
    );
    server.delete(&done.id).await.unwrap();
    refused(
        server.delete(&done.id).await,
        Code::NotFound,
        "JOB_NOT_FOUND",
    );
    assert_eq!(
        db.number("SELECT (SELECT count(*) FROM events) + (SELECT count(*) FROM labels)")
            .await,
        0
    );
    assert_eq!(server.read(0, 5).await.unwrap(), "31415");
}

async fn a_quick_job_passes_busy_workers_and_a_slow_one_waits(db: Db) {
    let server = db.serve_faulty(STALL_SLOW, &["--workers", "1"]).await;
    server.running(recompute(SLOW)).await;
    let slow = server
        .submit(JobSpec {
            priority: 9,
            ..recompute(SLOW)
        })
        .await;
    assert_eq!(server.compute(spec(1000)).await.attempt, 1);
    assert_eq!(
        server.job(&slow.id).await.wait_reason,
        "waiting for a worker"
    );
}

async fn a_job_waits_for_memory(db: Db) {
    let mut server = db.serve(&["--workers", "0"]).await;
    let room = (memory_for(&server, SLOW).await * 3 / 2).to_string();
    server
        .restart_with(&["--memory", &room], &[("LUDOLPH_FAULT", STALL_SLOW)])
        .await;
    let first = server.running(recompute(SLOW)).await;
    let second = server.submit(recompute(SLOW)).await;
    waits_for(&server, &second.id, "memory").await;
    server.compute(spec(1000)).await;
    assert_eq!(server.job(&second.id).await.state(), JobState::Queued);
    server.cancel(&first.id).await.unwrap();
    server.wait_for(&second.id, JobState::Running).await;
    assert_eq!(
        server
            .try_submit(request(spec(3 * SLOW)))
            .await
            .unwrap_err()
            .code(),
        Code::InvalidArgument
    );
}

async fn a_job_too_large_for_this_worker_does_not_block_the_queue(db: Db) {
    let mut server = db.serve(&["--workers", "0"]).await;
    let large = server
        .submit(JobSpec {
            priority: 1,
            ..spec(2 * SLOW)
        })
        .await;
    let room = (memory_for(&server, SLOW).await + 1000).to_string();
    server
        .restart_with(&["--memory", &room], &[("LUDOLPH_FAULT", STALL_SLOW)])
        .await;
    server.running(spec(SLOW)).await;
    waits_for(&server, &large.id, "memory").await;
}

async fn old_finished_jobs_are_dropped_only_when_asked(db: Db) {
    let mut server = db.serve_faulty(STALL, &[]).await;
    let (old, recent) = (
        server.compute(spec(100)).await,
        server.compute(spec(200)).await,
    );
    let unfinished = server.running(spec(STALLED)).await;
    const DAY: i64 = 86_400_000;
    db.execute(&format!(
        "UPDATE jobs SET ended_at = ended_at - CASE id WHEN '{}' THEN {} ELSE {} END",
        old.id,
        31 * DAY,
        29 * DAY
    ))
    .await;
    // Replacing a prefix leaves litter, so its going shows that a round of tidying has passed.
    server.compute(spec(300)).await;
    db.reaches("SELECT count(*) FROM results", 1).await;
    assert_eq!(server.job(&old.id).await, old);

    server
        .restart_with(&["--keep-jobs", "30d", "--workers", "0"], &[])
        .await;
    db.reaches("SELECT count(*) FROM jobs", 3).await;
    assert_eq!(server.job(&recent.id).await, recent);
    assert!(server.job(&unfinished.id).await.end_time.is_none());
    assert_eq!(server.read(0, 5).await.unwrap(), "31415");
}

#[tokio::test]
async fn the_slow_job_of_these_tests_is_far_from_quick() {
    let server = Server::with(&["--workers", "0", "--threads", "1"]).await;
    let time = server.estimate(spec(SLOW / 2)).await.time.unwrap();
    assert!(time.seconds >= 2, "{time:?}");
}

#[tokio::test]
async fn an_attempt_past_its_timeout_fails() {
    let db = Db::sqlite();
    let server = db.serve_faulty(STALL, &[]).await;
    let error = server
        .failure(JobSpec {
            timeout: millis(50),
            ..spec(STALLED)
        })
        .await;
    assert_eq!(error.reason, "TIMED_OUT");
    assert!(error.message.contains("50ms"), "{error:?}");
    server
        .compute(JobSpec {
            timeout: millis(315_576_000_000_000),
            ..spec(100)
        })
        .await;
}

#[tokio::test]
async fn metrics_count_jobs_hits_and_the_queue() {
    let db = Db::sqlite();
    let server = db.serve_faulty(STALL_SLOW, &["--workers", "1"]).await;
    server.compute(spec(1000)).await;
    server.compute(spec(900)).await;
    server.running(recompute(SLOW)).await;
    server.submit(recompute(SLOW)).await;
    server
        .cancel(&server.submit(recompute(SLOW)).await.id)
        .await
        .unwrap();
    let metrics = server.get("/metrics").await.body;
    for line in [
        "ludolph_jobs_submitted_total 5",
        "ludolph_jobs_finished_total{state=\"succeeded\"} 2",
        "ludolph_jobs_finished_total{state=\"cancelled\"} 1",
        "ludolph_jobs_finished_total{state=\"failed\"} 0",
        "ludolph_cache_hits_total 1",
        "ludolph_job_wait_seconds_count 2",
        "ludolph_job_phase_seconds_count{phase=\"storing\"} 1",
        "ludolph_jobs_queued 1",
        "ludolph_jobs_running 1",
        "ludolph_worker_processes 1",
        "ludolph_cached_digits 1000",
    ] {
        assert!(
            metrics.lines().any(|found| found == line),
            "no {line} in {metrics}"
        );
    }
}

#[tokio::test]
async fn no_job_overtakes_one_that_waits_for_memory_while_another_node_looks_at_it() {
    let db = Db::postgres().await;
    let mut server = db.serve(&["--workers", "0"]).await;
    let room = (memory_for(&server, SLOW).await * 19 / 10).to_string();
    server
        .restart_with(&["--memory", &room], &[("LUDOLPH_FAULT", STALL_SLOW)])
        .await;
    let first = server.running(recompute(SLOW)).await;
    let starved = server.submit(recompute(SLOW)).await;
    waits_for(&server, &starved.id, "memory").await;
    assert!(server.terminate().await.success());

    let mut other_node = PgConnection::connect(&db.url()).await.unwrap();
    let look = "BEGIN; SELECT 1 FROM jobs WHERE waits_for = 'memory' FOR UPDATE";
    let _look = other_node.begin_with(look).await.unwrap();
    // The new process has never seen the locked job. So the quick job can run only after its free
    // worker has come to the smaller job, and has either taken it or called on the quick lane.
    server.restart().await;
    server.wait_for(&first.id, JobState::Running).await;
    let smaller = server.submit(recompute(SLOW / 2)).await;
    server.compute(spec(1000)).await;
    assert_eq!(server.job(&smaller.id).await.state(), JobState::Queued);
}
