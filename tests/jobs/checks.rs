//! A fault in the computation fails its own job, and reaches neither the cache nor another job.

use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::support::{SHA256_1E6, Server, spec};

async fn fails_alone(fault: &str, reason: &str) {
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
        (reason, 1, None)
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
    fails_alone("product", "CHECK_FAILED").await;
}

#[tokio::test]
async fn a_bit_flipped_in_the_conversion_is_caught() {
    fails_alone("conversion", "CHECK_FAILED").await;
}

#[tokio::test]
async fn a_panic_fails_its_own_job() {
    fails_alone("panic", "PANICKED").await;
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
