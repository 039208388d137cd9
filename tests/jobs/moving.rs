//! `ludolph copy`, and databases that an earlier release wrote.

use std::path::PathBuf;

use ludolph_proto::v1::*;

use crate::calls::*;
use crate::cluster::{program, succeed};
use crate::database::Db;
use crate::support::{PI_50, Run, SHA256_1E6, Server, ludolph, sha256, spec};

async fn copy(from: &Db, to: &Db) -> Run {
    ludolph(&["copy", "--from", &from.url(), "--to", &to.url()]).await
}

#[tokio::test]
async fn copy_moves_jobs_timings_and_digits_there_and_back() {
    let (file, postgres, back) = (Db::sqlite(), Db::postgres().await, Db::sqlite());
    let old = file.serve_faulty(STALL, &[]).await;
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

    assert!(copy(&file, &postgres).await.code == 0);
    copy(&file, &postgres).await.fails(1, "empty");
    copy(&file, &file).await.fails(1, "empty");
    assert!(copy(&postgres, &back).await.code == 0);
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

/// The fixtures' README says what they hold.
async fn opens_whole(db: Db) {
    let mut server = db.serve(&["--workers", "0"]).await;
    let named = async |server: &Server, name: &str| {
        let filter = ListJobsRequest {
            labels: vec![format!("name={name}")],
            ..Default::default()
        };
        server.list(filter).await.pop().unwrap()
    };
    assert_eq!(server.list(Default::default()).await.len(), 8);
    let long = named(&server, "long").await;
    let pi = server.pi(70_001).await.unwrap();
    assert!(pi.starts_with(PI_50) && sha256(&pi) == result(&long).sha256);
    assert_eq!(server.read(762, 6).await.unwrap(), "999999");
    let count = CountDigitsRequest {
        start: 1,
        count: 70_001,
        ..Default::default()
    };
    let counts = server
        .digits()
        .count_digits(count)
        .await
        .unwrap()
        .into_inner()
        .counts;
    assert!(
        counts
            .into_iter()
            .eq(('0'..='9').map(|digit| pi[2..].matches(digit).count() as u64))
    );
    let hex = GetDigitsRequest {
        start: 13,
        count: 4,
        value: String::new(),
        radix: 16,
    };
    assert_eq!(
        server
            .digits()
            .get_digits(hex)
            .await
            .unwrap()
            .into_inner()
            .digits,
        "08d3"
    );

    let timed = named(&server, "timed").await;
    let rows = server.iterations(&timed.id).await;
    assert_eq!(
        (
            rows.last().unwrap().correct_digits,
            timed.algorithm.as_str()
        ),
        (1000, "gauss-legendre")
    );
    let repeat = SubmitJobRequest {
        request_id: "timed".into(),
        ..request(with_algorithm("gauss-legendre", 1000))
    };
    assert_eq!(server.try_submit(repeat).await.unwrap(), timed);
    assert_eq!(
        result(&named(&server, "cached").await).source_job_id,
        long.id
    );
    assert_eq!(
        named(&server, "failed").await.error.unwrap().reason,
        "TIMED_OUT"
    );
    assert_eq!(
        named(&server, "cancelled").await.state(),
        JobState::Cancelled
    );
    assert_eq!(named(&server, "queued").await.state(), JobState::Queued);

    // The unfinished jobs run, and their digits are compared with the stored ones.
    server.restart_with(&[], &[]).await;
    for job in server.list(Default::default()).await {
        server.history(&job.id).await;
    }
    assert_eq!(result(&named(&server, "queued").await).sha256, SHA256_1E6);
    assert_eq!(named(&server, "running").await.attempt, 2);
}

fn fixtures(extension: &str) -> Vec<PathBuf> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures")).unwrap();
    let files = folder.map(|entry| entry.unwrap().path());
    let files: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|found| found == extension))
        .collect();
    assert!(!files.is_empty());
    files
}

#[tokio::test]
async fn every_released_sqlite_file_opens_whole() {
    for fixture in fixtures("sqlite") {
        let db = Db::sqlite();
        std::fs::copy(fixture, db.url()).unwrap();
        opens_whole(db).await;
    }
}

#[tokio::test]
async fn every_released_postgres_database_opens_whole() {
    for fixture in fixtures("pgdump") {
        let db = Db::postgres().await;
        succeed(
            program("pg_restore")
                .args(["--exit-on-error", "--dbname", &db.url()])
                .arg(fixture),
        );
        opens_whole(db).await;
    }
}

#[tokio::test]
#[ignore = "writes this version's fixtures, for a release"]
async fn write_fixtures() {
    let stem = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/",
        env!("CARGO_PKG_VERSION")
    );
    for db in [Db::sqlite(), Db::postgres().await] {
        let mut server = db.serve_faulty(STALL, &[]).await;
        let named = |name: &str, spec| SubmitJobRequest {
            request_id: name.into(),
            labels: [("name".into(), name.into())].into(),
            ..request(spec)
        };
        for (name, spec) in [
            ("long", spec(70_001)),
            ("timed", with_algorithm("gauss-legendre", 1000)),
            (
                "hex",
                JobSpec {
                    radix: 16,
                    ..spec(100)
                },
            ),
            ("cached", spec(500)),
            (
                "failed",
                JobSpec {
                    timeout: millis(1),
                    ..recompute(STALLED)
                },
            ),
        ] {
            server
                .finished(&server.try_submit(named(name, spec)).await.unwrap().id)
                .await;
        }
        let running = server
            .try_submit(named("running", recompute(STALLED)))
            .await
            .unwrap();
        server.wait_for(&running.id, JobState::Running).await;
        server.restart_with(&["--workers", "0"], &[]).await;
        server
            .cancel(
                &server
                    .try_submit(named("cancelled", recompute(10)))
                    .await
                    .unwrap()
                    .id,
            )
            .await
            .unwrap();
        server
            .try_submit(named("queued", spec(1_000_000)))
            .await
            .unwrap();
        assert!(server.terminate().await.success());
        db.end_leases().await;
        match db {
            Db::Sqlite(_) => drop(std::fs::copy(db.url(), format!("{stem}.sqlite")).unwrap()),
            Db::Postgres(_) => {
                let file = format!("{stem}.pgdump");
                succeed(program("pg_dump").args([
                    "--format=custom",
                    "--no-owner",
                    "--file",
                    &file,
                    &db.url(),
                ]));
            }
        }
    }
}
