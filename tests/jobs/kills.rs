//! `kill -9` at random moments: in submits, checkpoints, restores, ranges and publishing.

use std::collections::HashMap;
use std::time::Duration;

use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::far::{AT_1E6, AT_1E7, far};
use crate::support::{SHA256_1E6, sha256, spec};

on_both!(random_kills_lose_nothing);

/// Set `KILLS` for more than a few.
async fn random_kills_lose_nothing(db: Db) {
    const MOST: u64 = 1_000_000;
    let kills = std::env::var("KILLS").map_or(6, |kills| kills.parse().unwrap());
    let mut random = fastrand::Rng::with_seed(kills);
    let mut server = db.serve(&["--checkpoint-every", "10ms"]).await;
    // A node takes a job back once it has watched the lease for three seconds, and the other does not live that long.
    let _survivor = db.serve(&["--workers", "0"]).await;
    server.compute(spec(MOST)).await;
    let pi = server.pi(MOST).await.unwrap();
    assert_eq!(sha256(&pi), SHA256_1E6);
    let digest = |digits: u64| sha256(&pi[..digits as usize + 2]);

    let mut acknowledged = HashMap::new();
    let (mut in_parts, mut in_ranges, mut restores) = (0, 0, 0);
    for _ in 0..kills {
        // With the cache empty, and ever longer jobs, most results must be stored.
        let _ = server.delete_pi().await;
        let lifetime = Duration::from_millis(random.u64(..400));
        let submit = async {
            let mut digits = 0;
            loop {
                digits = (digits + random.u64(1..100_000)).min(MOST);
                let (spec, sha256) = match random.u8(..10) {
                    0 => (far(1_000_000), sha256(AT_1E6)),
                    1 => (far(10_000_000), sha256(AT_1E7)),
                    2 => (with_algorithm("gauss-legendre", digits), digest(digits)),
                    3 => (spec(MOST), digest(MOST)),
                    _ => (spec(digits), digest(digits)),
                };
                let recompute = random.bool();
                let job = server.submit(JobSpec { recompute, ..spec }).await;
                acknowledged.insert(job.id, sha256);
                tokio::time::sleep(Duration::from_millis(random.u64(..80))).await;
            }
        };
        let _ = tokio::time::timeout(lifetime, submit).await;
        server.kill();
        // Only the leases of the process that has just died are above 0.
        let held = "SELECT id FROM jobs JOIN units ON job = jobs.number WHERE lease_until > 0 AND start = 0";
        let writing =
            format!("SELECT count(*) FROM parts WHERE state = 'writing' AND job_id IN ({held})");
        in_parts += db.number(&writing).await.min(1);
        in_ranges += db
            .number("SELECT count(*) FROM jobs JOIN units ON job = jobs.number WHERE lease_until > 0 AND start > 0")
            .await
            .min(1);
        restores += server.log().matches("going on from saved work").count();
        assert!(
            !server.log().contains("dropped a saved part"),
            "{}",
            server.log()
        );
        db.end_leases().await;
        server.restart().await;
        for value in server.values().await {
            assert_eq!(value.sha256, digest(value.digits));
            assert_eq!(sha256(server.pi(value.digits).await.unwrap()), value.sha256);
        }
    }
    let (jobs, mut died) = (acknowledged.len(), 0);
    for (id, sha256) in acknowledged {
        let events = server.history(&id).await;
        match server.job(&id).await {
            Job {
                result: Some(result),
                ..
            } => assert_eq!(result.sha256, sha256),
            job => {
                assert_eq!(job.error.unwrap().reason, "WORKER_DIED");
                // Far digits stay running through a death while another range is held.
                assert!(job.spec.unwrap().start > 0 || states(&events).len() >= 7);
                died += 1;
            }
        }
    }
    println!(
        "{kills} kills: {in_parts} in a part, {in_ranges} in a range; {restores} restores; {jobs} jobs, of which {died} died"
    );
    assert!(kills < 200 || (in_parts > 0 && in_ranges > 0 && restores > 0));
    db.reaches(
        "SELECT (SELECT count(*) FROM parts) + (SELECT count(*) FROM units)",
        0,
    )
    .await;
    db.reaches("SELECT CAST(sum(jobs) AS BIGINT) FROM queue_length", 0)
        .await;
    db.reaches(
        "SELECT count(*) FROM chunks WHERE result NOT IN (SELECT result FROM prefixes)",
        0,
    )
    .await;
}
