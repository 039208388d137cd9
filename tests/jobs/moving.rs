//! `ludolph copy`, and databases that an earlier release wrote.

mod one_value;
mod releases;
mod upgrades;
mod writing;

use ludolph_proto::v1::*;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Run, SHA256_1E6, ludolph, sha256, spec};

async fn copy(from: &Db, to: &Db) -> Run {
    ludolph(&["copy", "--from", &from.url(), "--to", &to.url()]).await
}

#[tokio::test]
async fn copy_moves_jobs_timings_and_digits_there_and_back() {
    let (file, postgres, back) = (Db::sqlite(), Db::postgres().await, Db::sqlite());
    let mut old = file.serve_faulty(STALL, &[]).await;
    let labels = [("team".into(), "π".into())].into();
    let named = SubmitJobRequest {
        request_id: "first".into(),
        labels,
        ..request(with_algorithm("agm", 1000))
    };
    old.finished(&old.try_submit(named.clone()).await.unwrap().id)
        .await;
    old.compute(spec(1_000_000)).await;
    old.compute(JobSpec {
        radix: 16,
        ..spec(5000)
    })
    .await;
    // More than a page of jobs.
    for digits in 1..=210 {
        old.submit(spec(digits)).await;
    }
    let finished = old.list(Default::default()).await;
    let unfinished = old.running(recompute(STALLED)).await;
    old.kill();

    assert!(copy(&file, &postgres).await.code == 0);
    copy(&file, &postgres).await.fails(1, "empty");
    copy(&file, &file).await.fails(1, "empty");
    assert!(copy(&postgres, &back).await.code == 0);
    old.restart().await;
    for db in [&postgres, &back] {
        let new = db.serve(&[]).await;
        assert_eq!(
            new.wait_for(&unfinished.id, JobState::Succeeded)
                .await
                .attempt,
            2
        );
        new.history(&unfinished.id).await;
        assert_eq!(new.list(Default::default()).await[1..], finished);
        for job in &finished[209..] {
            assert_eq!(new.history(&job.id).await, old.history(&job.id).await);
            assert_eq!(new.iterations(&job.id).await, old.iterations(&job.id).await);
        }
        assert_eq!(new.values().await, old.values().await);
        assert_eq!(sha256(new.pi(1_000_000).await.unwrap()), SHA256_1E6);
        let team = ListJobsRequest {
            labels: vec!["team=π".into()],
            ..Default::default()
        };
        assert_eq!(
            new.list(team).await,
            [new.try_submit(named.clone()).await.unwrap()]
        );
        let newest = new.compute(spec(1_000_001)).await;
        assert_eq!(new.list(Default::default()).await[0], newest);
    }
}

#[tokio::test]
async fn copy_refuses_a_missing_or_damaged_source() {
    let (from, to) = (Db::sqlite(), Db::sqlite());
    copy(&from, &to).await.fails(1, "no database");
    ludolph(&["compute", "1000", "--db", &from.url()])
        .await
        .ok();
    from.damage_chunk(0).await;
    copy(&from, &to).await.fails(1, "damaged");
    assert!(!std::fs::exists(to.url()).unwrap());
}
