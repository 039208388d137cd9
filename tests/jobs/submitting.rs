//! SubmitJob: what it stores, and what it refuses.

use std::collections::{BTreeMap, HashSet};

use futures::future::join_all;
use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{PI_50, SHA256_1E6, Server, reason, sha256, spec};

on_both!(
    a_job_gives_the_published_digits_which_outlast_a_restart,
    a_repeated_request_gives_the_same_job,
    a_full_queue_refuses_until_there_is_room,
    awkward_text_is_stored_as_it_is,
);

async fn a_job_gives_the_published_digits_which_outlast_a_restart(db: Db) {
    let mut server = db.serve(&[]).await;
    let job = server.compute(spec(1_000_000)).await;
    let summary = result(&job);
    assert_eq!(
        (summary.head.as_str(), summary.sha256.as_str()),
        (PI_50, SHA256_1E6)
    );
    assert!(summary.tail.len() == 50 && summary.tail.ends_with("5779458151"));
    assert!(!summary.cached && summary.compute_time.is_some());
    assert_eq!(
        (&*summary.version, &*summary.kernel),
        (env!("CARGO_PKG_VERSION"), ludolph_engine::kernel_name())
    );
    let workers = server
        .jobs()
        .list_workers(ListWorkersRequest::default())
        .await;
    assert!([1, workers.unwrap().into_inner().workers[0].threads].contains(&summary.threads));
    assert_eq!(summary.phases.last().unwrap().phase, "storing");
    assert_eq!((job.attempt, job.algorithm.as_str()), (1, "chudnovsky"));
    assert_eq!(job.progress.as_ref().unwrap().fraction, 1.0);
    let times = [job.create_time, job.start_time, job.end_time]
        .map(|time| time.map(|time| (time.seconds, time.nanos)).unwrap());
    assert!(times.is_sorted());
    let events = server.history(&job.id).await;
    assert!(
        server
            .log()
            .lines()
            .any(|line| line.contains(&job.id) && line.contains("job succeeded"))
    );

    server.restart().await;
    assert_eq!(server.job(&job.id).await, job);
    assert_eq!(server.history(&job.id).await, events);
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
}

async fn a_repeated_request_gives_the_same_job(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let named = |spec| SubmitJobRequest {
        request_id: "nightly".into(),
        ..request(spec)
    };
    let jobs =
        join_all((0..16).map(|_| server.try_submit(named(with_algorithm("agm", 100))))).await;
    let ids: HashSet<_> = jobs.into_iter().map(|job| job.unwrap().id).collect();
    assert_eq!(ids.len(), 1);

    let respelled = JobSpec {
        value: " π".into(),
        radix: 10,
        ..with_algorithm("Gauss–Legendre", 100)
    };
    assert!(ids.contains(&server.try_submit(named(respelled)).await.unwrap().id));
    let other = server.try_submit(named(with_algorithm("agm", 101))).await;
    assert!(refused(other, Code::AlreadyExists, "REQUEST_ID_REUSED").contains("nightly"));
    assert_eq!(server.list(Default::default()).await.len(), 1);
}

async fn a_full_queue_refuses_until_there_is_room(db: Db) {
    let server = db.serve(&["--workers", "0", "--max-queued", "5"]).await;
    let replies = join_all((0..20).map(|_| server.try_submit(request(spec(100))))).await;
    let (accepted, refusals): (Vec<_>, Vec<_>) = replies.into_iter().partition(Result::is_ok);
    assert_eq!(accepted.len(), 5);
    for refusal in refusals {
        assert!(refused(refusal, Code::ResourceExhausted, "QUEUE_FULL").contains("5 jobs"));
    }
    server
        .cancel(&accepted[0].as_ref().unwrap().id)
        .await
        .unwrap();
    server.submit(spec(100)).await;
    refused(
        server.try_submit(request(spec(100))).await,
        Code::ResourceExhausted,
        "QUEUE_FULL",
    );
}

async fn awkward_text_is_stored_as_it_is(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let text = "'; DROP TABLE jobs; -- $1 FOR UPDATE %_\\ =π🥧";
    let labels = BTreeMap::from([
        ("k'\"".to_owned(), text.to_owned()),
        ("empty".to_owned(), String::new()),
    ]);
    let lowest = JobSpec {
        priority: i32::MIN,
        ..spec(10)
    };
    let submit = SubmitJobRequest {
        request_id: text.into(),
        labels: labels.clone(),
        ..request(lowest)
    };
    let job = server.try_submit(submit.clone()).await.unwrap();
    assert_eq!(job.labels, labels);
    assert_eq!(server.try_submit(submit).await.unwrap(), job);
    let filter = ListJobsRequest {
        labels: vec![format!("k'\"={text}"), "empty=".into()],
        ..Default::default()
    };
    assert_eq!(server.list(filter).await, [job]);
    for id in ["", "\0", text, "0195c0de-0000-7000-8000-000000000000"] {
        refused(
            server.jobs().get_job(GetJobRequest { id: id.into() }).await,
            Code::NotFound,
            "JOB_NOT_FOUND",
        );
        refused(server.cancel(id).await, Code::NotFound, "JOB_NOT_FOUND");
        refused(server.delete(id).await, Code::NotFound, "JOB_NOT_FOUND");
        let watch = WatchJobRequest {
            id: id.into(),
            after_sequence: 0,
        };
        refused(
            server.jobs().watch_job(watch).await,
            Code::NotFound,
            "JOB_NOT_FOUND",
        );
    }
}

#[tokio::test]
async fn a_dry_run_estimates_and_stores_nothing() {
    let server = Server::start().await;
    let dry = SubmitJobRequest {
        validate_only: true,
        ..request(with_algorithm(" Brent_Salamin ", 1_000_000))
    };
    let reply = server.jobs().submit_job(dry).await.unwrap().into_inner();
    let (job, estimate) = (reply.job.unwrap(), reply.estimate.unwrap());
    assert_eq!(job.id, "");
    assert_eq!(
        job.spec,
        Some(JobSpec {
            value: "pi".into(),
            radix: 10,
            ..with_algorithm("gauss-legendre", 1_000_000)
        })
    );
    assert!(estimate.memory_bytes > 500_000 && estimate.time != millis(0));
    assert_eq!(server.list(Default::default()).await, []);
}

#[tokio::test]
async fn a_bad_spec_is_refused_with_its_cause() {
    let server = Server::start().await;
    for (spec, words) in [
        (spec(0), "digit"),
        (spec(u64::MAX), "digits"),
        (with_algorithm("chudnovski", 10), "chudnovsky"),
        (with_algorithm(&"x".repeat(100_000), 10), "algorithm"),
        (
            JobSpec {
                radix: 17,
                ..spec(10)
            },
            "radix",
        ),
        (
            JobSpec {
                timeout: millis(0),
                ..spec(10)
            },
            "timeout",
        ),
        (
            JobSpec {
                timeout: millis(-5000),
                ..spec(10)
            },
            "timeout",
        ),
        (
            JobSpec {
                timeout: millis(i64::MAX),
                ..spec(10)
            },
            "timeout",
        ),
    ] {
        let status = server.try_submit(request(spec)).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument, "{status:?}");
        assert!(
            !reason(&status).is_empty() && status.message().len() < 500,
            "{status:?}"
        );
        assert!(status.message().contains(words), "{status:?}");
    }
    let status = server
        .try_submit(SubmitJobRequest::default())
        .await
        .unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument);
}

#[tokio::test]
async fn labels_and_request_ids_are_taken_up_to_their_limits() {
    let server = Server::with(&["--workers", "0"]).await;
    let submit = async |count: usize, key: usize, value: usize, id: usize| {
        let labels = (0..count)
            .map(|n| (format!("{n:0key$}"), "v".repeat(value)))
            .collect();
        server
            .try_submit(SubmitJobRequest {
                labels,
                request_id: "r".repeat(id),
                ..request(spec(10))
            })
            .await
    };
    submit(16, 63, 255, 128).await.unwrap();
    assert!(
        refused(
            submit(17, 5, 5, 0).await,
            Code::InvalidArgument,
            "TOO_MANY_LABELS"
        )
        .contains("16")
    );
    assert!(
        refused(
            submit(1, 64, 5, 0).await,
            Code::InvalidArgument,
            "INVALID_LABEL"
        )
        .contains("63")
    );
    assert!(
        refused(
            submit(1, 5, 256, 0).await,
            Code::InvalidArgument,
            "INVALID_LABEL"
        )
        .contains("255")
    );
    assert!(
        refused(
            submit(0, 0, 0, 129).await,
            Code::InvalidArgument,
            "INVALID_REQUEST_ID"
        )
        .contains("128")
    );
    for (key, value) in [("", "v"), ("a=b", "v"), ("k", "\0"), ("\x1b[2J", "v")] {
        let labelled = SubmitJobRequest {
            labels: [(key.into(), value.into())].into(),
            ..request(spec(10))
        };
        refused(
            server.try_submit(labelled).await,
            Code::InvalidArgument,
            "INVALID_LABEL",
        );
    }
}

#[tokio::test]
async fn callers_that_hang_up_leave_no_write_half_done() {
    let db = Db::sqlite();
    let server = db.serve(&["--workers", "0"]).await;
    let client = server.jobs();
    for round in 0..20 {
        let calls = (0..20).map(|n| {
            let mut client = client.clone();
            let labelled = SubmitJobRequest {
                labels: [("k".into(), "v".into())].into(),
                ..request(spec(10))
            };
            let patience = std::time::Duration::from_millis((n + round) % 10);
            tokio::time::timeout(patience, async move { client.submit_job(labelled).await })
        });
        join_all(calls).await;
        server.submit(spec(20)).await;
    }
    let unmatched =
        "SELECT (SELECT count(*) FROM jobs WHERE digits = 10) - (SELECT count(*) FROM labels)";
    assert_eq!(db.number(unmatched).await, 0);
    assert_eq!(
        db.number("SELECT (SELECT count(*) FROM events) - jobs FROM queue_length")
            .await,
        0
    );
    assert_eq!(
        db.number("SELECT count(*) FROM jobs WHERE digits = 20")
            .await,
        20
    );
}
