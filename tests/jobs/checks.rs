//! A fault in the computation fails its own job, and reaches neither the cache nor another job.

use ludolph_proto::v1::JobState::{Queued, Running, Succeeded};
use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E6, Server, spec};

async fn fails_alone(fault: &str, reason: &str, attempts: u32) {
    let db = Db::sqlite();
    let server = db
        .serve_faulty(&format!("{fault}:300000"), &["--workers", "1"])
        .await;
    server.compute(spec(1000)).await;
    let before = server.values().await;
    let job = server.submit(spec(300_000)).await;
    server.history(&job.id).await;
    let job = server.job(&job.id).await;
    assert_eq!(
        (job.error.unwrap().reason.as_str(), job.attempt, job.result),
        (reason, attempts, None)
    );
    assert_eq!(server.values().await, before);
    assert_eq!(db.number("SELECT count(*) FROM chunks").await, 1);
    assert_eq!(
        result(&server.compute(spec(1_000_000)).await).sha256,
        SHA256_1E6
    );
}

#[tokio::test]
async fn a_bit_flipped_in_a_product_is_caught() {
    fails_alone("product", "CHECK_FAILED", 2).await;
}

#[tokio::test]
async fn a_bit_flipped_in_the_conversion_is_caught() {
    fails_alone("conversion", "CHECK_FAILED", 2).await;
}

on_both!(a_job_whose_check_fails_once_is_tried_again);

async fn a_job_whose_check_fails_once_is_tried_again(db: Db) {
    // Two workers could claim both jobs at once, and then either might lead.
    let server = db
        .serve_faulty("product-once:1000000", &["--workers", "1"])
        .await;
    let (job, twin) = (
        server.submit(spec(1_000_000)).await,
        server.submit(spec(1_000_000)).await,
    );
    assert_eq!(
        states(&server.history(&job.id).await),
        [
            (Queued, 0),
            (Running, 1),
            (Queued, 1),
            (Running, 2),
            (Succeeded, 2)
        ]
    );
    for id in [job.id, twin.id] {
        assert_eq!(
            result(&server.wait_for(&id, Succeeded).await).sha256,
            SHA256_1E6
        );
    }
    server.metric("ludolph_failed_checks_total 1").await;
    assert_eq!(server.log().matches("a check failed").count(), 1);
}

#[tokio::test]
async fn a_panic_fails_its_own_job() {
    fails_alone("panic", "PANICKED", 1).await;
}

#[tokio::test]
async fn verify_with_adds_its_check_to_the_result() {
    let server = Server::start().await;
    let plain = server.compute(spec(1_000_000)).await;
    for second in ["bbp", "gauss-legendre"] {
        let job = server
            .compute(JobSpec {
                verify_with: second.into(),
                ..spec(1_000_000)
            })
            .await;
        let names = |job: &Job| {
            result(job)
                .checks
                .iter()
                .any(|check| check.contains(second))
        };
        assert!(names(&job) && !names(&plain), "{job:?}");
        assert_eq!(
            (result(&job).cached, result(&job).sha256.as_str()),
            (false, SHA256_1E6)
        );
    }
}

#[tokio::test]
async fn a_verification_by_the_same_computation_runs_but_is_no_check() {
    let db = Db::sqlite();
    let server = db.serve(&[]).await;
    let defaults = ["series-mod-p", "numbers-mod-p", "conversion-mod-p"];
    for (digits, value, algorithm, second) in [
        (100, "pi", "salamin(3/5)", "salamin(4/5)"),
        (100, "arctan(1/3)", "bit-burst", "gregory"),
        (200, "pi", "machin", "machin-like(4:5,-1:239)"),
    ] {
        let job = server.compute(JobSpec {
            value: value.into(),
            verify_with: second.into(),
            ..with_algorithm(algorithm, digits)
        });
        let job = job.await;
        // Salamin's formula sums no series.
        let first = usize::from(algorithm.starts_with("salamin"));
        assert_eq!(result(&job).checks, defaults[first..]);
        assert!(job.check_caveat.contains("it shares"), "{job:?}");
        let shown = server.cli(&["show", &job.id]).await.ok();
        assert!(shown.contains(&job.check_caveat), "{shown}");
    }
    let words = "compute 300 -a machin --verify-with machin-like(4:5,-1:239)";
    let words: Vec<_> = words.split(' ').collect();
    server
        .cli(&words)
        .await
        .fails(0, "does not count as a check");

    // As version 0.1.0 stored it.
    db.execute("UPDATE prefixes SET checks = checks || '\nmachin-like(4:5,-1:239)'")
        .await;
    let hit = server.compute(spec(50)).await;
    assert_eq!(result(&hit).checks, defaults);
    assert_eq!(hit.check_caveat, "");
}

/// The digits are those of A006752 and A064853 in the OEIS.
#[tokio::test]
async fn an_unproven_series_is_verified_unless_the_cache_reaches_its_end() {
    let server = Server::start().await;
    for (value, head) in [
        ("catalan", "0.91596559417721901505"),
        ("lemniscate", "5.24411510858423962092"),
    ] {
        let run = async |digits| {
            let spec = JobSpec {
                value: value.into(),
                ..with_algorithm("zuniga", digits)
            };
            let job = server.compute(spec).await;
            assert!(result(&job).head.starts_with(head), "{job:?}");
            assert_eq!((&*job.algorithm, job.attempt), ("zuniga", 1));
            let checks = result(&job).checks.iter();
            checks.filter(|check| !check.ends_with("-mod-p")).count()
        };
        assert_eq!(
            [run(1000).await, run(999).await, run(1001).await],
            [1, 0, 1]
        );
    }
}

#[tokio::test]
async fn an_unproven_series_is_verified_after_all_if_the_cache_is_deleted_meanwhile() {
    let db = Db::postgres().await;
    let server = db.serve(&[]).await;
    let catalan = |spec| JobSpec {
        value: "catalan".into(),
        ..spec
    };
    let proven = server.compute(catalan(spec(1000))).await;
    // The job can start, but not compare its digits.
    let lock = db.holding("LOCK chunks").await;
    let job = server
        .running(catalan(with_algorithm("zuniga", 1000)))
        .await;
    let delete = ["delete", "--value", "catalan"];
    server.cli(&delete).await.ok();
    drop(lock);
    let job = server.wait_for(&job.id, Succeeded).await;
    assert_eq!(
        (job.attempt, &result(&job).sha256),
        (2, &result(&proven).sha256)
    );
    assert!(result(&job).checks.contains(&proven.algorithm));
}
