//! Hex digits of pi from a position. The expected ones are Bailey's.

use ludolph_proto::v1::JobState::{Queued, Running, Succeeded};
use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::clients::Front;
use crate::database::Db;
use crate::support::{Server, eventually, ludolph, sha256, spec};

on_both!(
    far_digits_are_computed_once_and_the_cache_answers_where_it_reaches,
    workers_share_the_ranges_and_a_death_costs_one,
    ranges_give_way_to_priority_and_count_against_max_running,
    far_digits_stay_until_their_value_is_deleted,
    a_result_that_opted_out_of_its_check_answers_no_job_that_wants_one,
);

pub const AT_1E6: &str = "26c65e52cb4593";
pub const AT_1E7: &str = "17af5863efed8d";
const AT_1E8: &str = "ecb840e21926ec";

const HELD: &str = "SELECT count(holder) FROM units";
const SUMS: &str = "SELECT count(*) FROM parts WHERE state = 'whole'";
const ONE_THREAD: [&str; 4] = ["--workers", "1", "--threads", "1"];

pub fn far(start: u64) -> JobSpec {
    JobSpec {
        start,
        radix: 16,
        ..spec(14)
    }
}

fn verified(start: u64) -> JobSpec {
    JobSpec {
        verify_with: "bbp".into(),
        ..far(start)
    }
}

fn unchecked(start: u64) -> JobSpec {
    JobSpec {
        verify_with: "none".into(),
        ..far(start)
    }
}

async fn at_least(db: &Db, query: &str, least: i64) {
    eventually(query, async || {
        (db.number(query).await >= least).then_some(())
    })
    .await;
}

pub async fn gauge(server: &Server, name: &str) -> i64 {
    let metrics = server.get("/metrics").await.body;
    let line = metrics.lines().find_map(|line| line.strip_prefix(name));
    line.unwrap().trim().parse().unwrap()
}

async fn far_digits_are_computed_once_and_the_cache_answers_where_it_reaches(db: Db) {
    let server = db.serve(&[]).await;
    let job = server.compute(far(1_000_000)).await;
    let found = result(&job);
    assert_eq!([&found.digits, &found.head, &found.tail], [AT_1E6; 3]);
    assert_eq!((&*job.algorithm, &found.sha256), ("bbp", &sha256(AT_1E6)));
    let events = server.history(&job.id).await;
    assert_eq!(states(&events), [(Queued, 0), (Running, 1), (Succeeded, 1)]);
    assert_eq!(server.values().await, []);

    let again = server.submit(far(1_000_000)).await;
    assert_eq!(
        (&*result(&again).digits, &result(&again).source_job_id),
        (AT_1E6, &job.id)
    );
    assert_eq!([&found.checks, &result(&again).checks], [&["bbp"]; 2]);

    // No far job answers an ordinary one of as many digits.
    let hex = |digits| JobSpec { digits, ..far(0) };
    assert_eq!(
        result(&server.compute(hex(14)).await).head,
        "3.243f6a8885a308"
    );
    let prefix = server.compute(hex(1_000_020)).await;
    for (start, cached) in [(1_000_007, true), (1_000_008, false)] {
        let job = server.compute(far(start)).await;
        let found = result(&job);
        assert!(
            found
                .digits
                .starts_with(&AT_1E6[start as usize - 1_000_000..])
        );
        assert_eq!(
            (found.cached, found.source_job_id == prefix.id),
            (cached, cached)
        );
    }
    db.reaches(
        "SELECT (SELECT count(*) FROM parts) + (SELECT count(*) FROM units)",
        0,
    )
    .await;
}

#[tokio::test]
async fn a_queued_job_for_far_digits_is_answered_by_what_comes_before_it() {
    let db = Db::sqlite();
    let front = db.serve(&["--workers", "0"]).await;
    let (first, second) = (
        front.submit(far(10_000_000)).await,
        front.submit(far(10_000_000)).await,
    );
    let _worker = db.serve(&[]).await;
    let second = front.wait_for(&second.id, Succeeded).await;
    assert_eq!(
        (&*result(&second).digits, &result(&second).source_job_id),
        (AT_1E7, &first.id)
    );
}

#[tokio::test]
async fn what_has_no_far_digits_is_refused_with_the_cause() {
    let server = Server::start().await;
    let of = |change: fn(&mut JobSpec)| {
        let mut spec = far(100);
        change(&mut spec);
        spec
    };
    for (spec, reason, words) in [
        (
            of(|it| it.value = "e".into()),
            "UNSUPPORTED_VALUE",
            "only pi",
        ),
        (of(|it| it.radix = 0), "INVALID_RADIX", "radix 16"),
        (of(|it| it.digits = 33), "TOO_MANY_DIGITS", "32"),
        (of(|it| it.start = u64::MAX), "INVALID_START", "position"),
        (
            of(|it| it.algorithm = "machin".into()),
            "UNKNOWN_ALGORITHM",
            "bbp",
        ),
    ] {
        let reply = server.try_submit(request(spec)).await;
        let message = refused(reply, Code::InvalidArgument, reason);
        assert!(message.contains(words), "{message}");
    }
    let hasty = JobSpec {
        timeout: millis(300),
        ..far(10_000_000_000_000)
    };
    assert_eq!(server.failure(hasty).await.reason, "TIMED_OUT");
}

async fn workers_share_the_ranges_and_a_death_costs_one(db: Db) {
    let (mut doomed, survivor) = (db.serve(&ONE_THREAD).await, db.serve(&ONE_THREAD).await);
    let job = survivor.submit(verified(100_000_000)).await;
    at_least(&db, SUMS, 2).await;
    eventually(
        "a moment at which the doomed worker holds a range",
        async || {
            db.freeze(&doomed).await;
            let listed = survivor
                .jobs()
                .list_workers(ListWorkersRequest::default())
                .await;
            let holds = listed.unwrap().into_inner().workers[0].job_ids == [job.id.clone()];
            if !holds {
                doomed.signal(nix::sys::signal::Signal::SIGCONT);
            }
            holds.then_some(())
        },
    )
    .await;
    doomed.kill();
    db.end_leases().await;
    let job = survivor.wait_for(&job.id, Succeeded).await;
    assert_eq!(
        (&*result(&job).digits, &result(&job).checks[..]),
        (AT_1E8, &["bbp".to_owned()][..])
    );
    survivor.metric("ludolph_worker_deaths_total 1").await;

    // Each range but the last is reported when it is stored, so none was stored twice.
    let fractions = survivor
        .history(&job.id)
        .await
        .into_iter()
        .filter_map(|event| match event.kind {
            Some(event::Kind::Progress(progress)) if progress.phase == "series" => {
                Some(progress.fraction)
            }
            _ => None,
        });
    let fractions: Vec<_> = fractions.collect();
    let ranges = fractions.len() as f64 + 1.0;
    assert!(
        (1..)
            .zip(&fractions)
            .all(|(done, it)| (it * ranges - f64::from(done)).abs() < 1e-6)
    );
}

async fn ranges_give_way_to_priority_and_count_against_max_running(db: Db) {
    let front = Front::start(&db).await;
    let status = front.submit("cat", far(SLOW - 12)).await;
    refused(status, Code::ResourceExhausted, "DIGITS_QUOTA");
    let job = front.submit("dan", far(2_000_000_000)).await.unwrap();
    let onlooker = &front.server;
    let ranges = db
        .number("SELECT CAST(sum(waiting_units) AS BIGINT) FROM jobs")
        .await;
    assert!(ranges > 100);
    assert_eq!(gauge(onlooker, "ludolph_jobs_queued ").await, ranges);
    assert_eq!(onlooker.queue().await.queued, 1);

    // Its client may have one worker, so the other stays free while ranges come and go.
    let mut worker = db.serve(&["--workers", "2", "--threads", "1"]).await;
    eventually("three sums", async || {
        assert!(db.number(HELD).await <= 1);
        (db.number(SUMS).await >= 3).then_some(())
    })
    .await;
    onlooker.cancel(&job.id).await.unwrap();

    // With no such limit, the job takes both workers. It goes on from the other's sums.
    let job = front.submit("bob", far(2_000_000_000)).await.unwrap();
    db.reaches(HELD, 2).await;
    let own_sums = format!("{SUMS} AND job_id = '{}' AND id <= 3", job.id);
    assert_eq!(db.number(&own_sums).await, 3);
    worker.metric("ludolph_jobs_running 2").await;
    let urgent = JobSpec {
        priority: 1,
        ..recompute(3_000_000)
    };
    let urgent = front.submit("ann", urgent).await.unwrap();
    onlooker.wait_for(&urgent.id, Succeeded).await;

    assert!(worker.terminate().await.success());
    let stopped = onlooker.job(&job.id).await;
    assert!(
        stopped.state() == Queued && stopped.saved_fraction > 0.0,
        "{stopped:?}"
    );
    worker.restart().await;
    let resumed = onlooker.wait_for(&job.id, Running).await;
    assert!(resumed.progress.unwrap().fraction >= stopped.saved_fraction);
    onlooker.cancel(&job.id).await.unwrap();
    onlooker.history(&job.id).await;
    assert_eq!(db.number("SELECT count(*) FROM units").await, 0);
}

#[tokio::test]
async fn a_damaged_sum_is_computed_again_also_after_a_copy() {
    let (db, copy) = (Db::sqlite(), Db::sqlite());
    let mut server = db.serve(&ONE_THREAD).await;
    let job = server.submit(far(100_000_000)).await;
    at_least(&db, SUMS, 3).await;
    server.kill();
    db.damage("blocks", "data", "part = 2", |data| data[20] ^= 1)
        .await;
    ludolph(&["copy", "--from", &db.url(), "--to", &copy.url()])
        .await
        .ok();
    let server = copy.serve(&[]).await;
    assert_eq!(
        result(&server.wait_for(&job.id, Succeeded).await).digits,
        AT_1E8
    );
    server
        .metric("ludolph_parts_total{outcome=\"unusable\"} 1")
        .await;
}

#[tokio::test]
async fn a_wrong_sum_fails_its_verification_and_is_tried_once_more() {
    let (once, always) = (Db::sqlite(), Db::sqlite());
    let server = once.serve_faulty("sum-once:14", &[]).await;
    let job = server.compute(far(1_000_000)).await;
    assert_eq!((&*result(&job).digits, job.attempt), (AT_1E6, 2));
    server.metric("ludolph_failed_checks_total 1").await;

    let server = always.serve_faulty("sum:14", &[]).await;
    let job = server.submit(verified(1_000_000)).await;
    let job = server.finished(&job.id).await;
    assert_eq!((job.result, job.attempt), (None, 2));
    assert_eq!(job.error.unwrap().reason, "VERIFICATION_FAILED");

    let hex = |digits| JobSpec { digits, ..far(0) };
    server.compute(hex(2000)).await;
    let job = server
        .submit(JobSpec {
            recompute: true,
            ..unchecked(1000)
        })
        .await;
    let job = server.finished(&job.id).await;
    assert_eq!(job.error.unwrap().reason, "CACHE_MISMATCH");
}

async fn far_digits_stay_until_their_value_is_deleted(db: Db) {
    let mut server = db.serve(&[]).await;
    let job = server.compute(far(1_000_000)).await;
    server.delete(&job.id).await.unwrap();
    server.compute(far(1000)).await;
    let forgetful = ["--keep-jobs", "1ms", "--workers", "0"];
    server.restart_with(&forgetful, &[]).await;
    db.reaches("SELECT count(*) FROM jobs", 0).await;

    server.restart_with(&["--workers", "0"], &[]).await;
    let again = server.submit(far(1_000_000)).await;
    let found = result(&again);
    assert_eq!((&*found.digits, &*found.source_job_id), (AT_1E6, ""));
    assert_eq!(found.checks, ["bbp"]);
    assert!(result(&server.submit(far(1000)).await).cached);

    let delete = ["delete", "--value", "pi", "--radix", "16"];
    server.cli(&delete).await.ok();
    assert_eq!(server.submit(far(1_000_000)).await.state(), Queued);
    server.cli(&delete).await.fails(1, "no digits");
}

async fn a_result_that_opted_out_of_its_check_answers_no_job_that_wants_one(db: Db) {
    let server = db.serve_faulty("sum-once:14", &[]).await;
    let wrong = server.compute(unchecked(1_000_000)).await;
    assert!(result(&wrong).digits != AT_1E6 && result(&wrong).checks.is_empty());
    assert_eq!(wrong.spec.as_ref().unwrap().verify_with, "none");
    assert!(result(&server.submit(unchecked(1_000_000)).await).cached);

    let checked = server.compute(far(1_000_000)).await;
    assert_eq!((&*result(&checked).digits, checked.attempt), (AT_1E6, 1));
    for spec in [unchecked(1_000_000), verified(1_000_000)] {
        let answered = server.submit(spec).await;
        assert_eq!(result(&answered).source_job_id, checked.id);
    }

    db.damage("far_results", "record", "start > 0", |record| {
        record[5] ^= 1
    })
    .await;
    let anew = server.compute(far(1_000_000)).await;
    assert_eq!((&*result(&anew).digits, anew.attempt), (AT_1E6, 1));
    assert!(result(&server.submit(far(1_000_000)).await).cached);
}

#[tokio::test]
async fn a_range_that_kills_three_workers_fails_its_job() {
    let db = Db::sqlite();
    let server = db.serve(&["--workers", "0"]).await;
    let job = server.submit(far(10_000_000_000_000)).await;
    for deaths in 0..3 {
        let mut worker = db.serve(&ONE_THREAD).await;
        let held = format!("{HELD} WHERE expired_leases = {deaths}");
        db.reaches(&held, 1).await;
        worker.kill();
        db.end_leases().await;
        db.reaches(HELD, 0).await;
    }
    assert_eq!(
        server.finished(&job.id).await.error.unwrap().reason,
        "WORKER_DIED"
    );
}
