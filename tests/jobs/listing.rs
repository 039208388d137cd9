//! ListJobs and ListIterations.

use futures::future::join_all;
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, eventually, spec};

on_both!(
    a_bare_algorithm_name_lists_its_jobs_with_any_arguments,
    finished_jobs_are_listed_by_their_end,
    timings_outlast_a_requeue,
    jobs_are_listed_newest_first_by_every_filter,
    timings_come_in_order_and_in_pages
);

async fn jobs_are_listed_newest_first_by_every_filter(db: Db) {
    let server = db.serve_faulty(STALL, &[]).await;
    let mut ids = Vec::new();
    for (spec, team, run) in [
        (spec(100), "a", "1"),
        (with_algorithm("agm", 100), "a", "2"),
        (spec(50), "b", "1"),
        (with_algorithm("agm", STALLED), "a", "1"),
        (recompute(STALLED), "b", "2"),
    ] {
        let state = if spec.digits == STALLED {
            JobState::Running
        } else {
            JobState::Succeeded
        };
        let labels = [("team".into(), team.into()), ("run".into(), run.into())].into();
        let job = server
            .try_submit(SubmitJobRequest {
                labels,
                ..request(spec)
            })
            .await
            .unwrap();
        ids.push(server.wait_for(&job.id, state).await.id);
    }
    server.cancel(&ids[4]).await.unwrap();

    use JobState::{Cancelled, Failed, Running, Succeeded};
    let check = async |states: &[JobState],
                       algorithm: &str,
                       value: &str,
                       labels: &[&str],
                       expected: &[usize]| {
        for page_size in [0, 1, 2, i32::MAX] {
            let request = ListJobsRequest {
                page_size,
                page_token: String::new(),
                states: states.iter().map(|&state| state.into()).collect(),
                algorithm: algorithm.into(),
                value: value.into(),
                labels: labels.iter().map(|&label| label.into()).collect(),
                ..Default::default()
            };
            let jobs = server.list(request.clone()).await;
            let found: Vec<_> = jobs
                .iter()
                .map(|job| ids.iter().position(|id| *id == job.id).unwrap())
                .collect();
            assert_eq!(found, expected, "{request:?}");
        }
    };
    check(&[], "", "", &[], &[4, 3, 2, 1, 0]).await;
    check(
        &[Succeeded, Cancelled, Succeeded],
        "",
        "",
        &[],
        &[4, 2, 1, 0],
    )
    .await;
    check(&[Failed], "", "", &[], &[]).await;
    check(&[], "Brent Salamin", "", &[], &[3, 1]).await;
    // The cache answered job 2, so no algorithm ran it.
    check(&[], "chudnovsky", "π", &[], &[4, 0]).await;
    check(&[], "", "", &["team=a"], &[3, 1, 0]).await;
    check(&[], "", "", &["team=a", "run=1"], &[3, 0]).await;
    check(
        &[Running, Cancelled],
        "agm",
        "pi",
        &["run=1", "team=a"],
        &[3],
    )
    .await;
    check(&[], "", "", &["team=c"], &[]).await;
}

async fn timings_come_in_order_and_in_pages(db: Db) {
    let server = db.serve(&[]).await;
    let job = server.compute(spec(100_000)).await;
    let row = |event: Event| match event.kind {
        Some(Kind::Iteration(row)) => Some(row),
        _ => None,
    };
    let watched: Vec<_> = server
        .history(&job.id)
        .await
        .into_iter()
        .filter_map(row)
        .collect();
    assert!(
        watched.len() >= 20
            && watched
                .windows(2)
                .all(|pair| pair[0].last_step + 1 == pair[1].first_step)
    );

    let mut request = ListIterationsRequest {
        id: job.id,
        page_size: 7,
        page_token: String::new(),
    };
    for (index, expected) in watched.chunks(7).enumerate() {
        assert_eq!(request.page_token.is_empty(), index == 0);
        let page = server
            .jobs()
            .list_iterations(request.clone())
            .await
            .unwrap()
            .into_inner();
        assert_eq!(page.iterations, expected);
        request.page_token = page.next_page_token;
    }
    assert_eq!(request.page_token, "");
}

#[tokio::test]
async fn a_bad_listing_is_refused() {
    let server = Server::with(&["--workers", "0"]).await;
    let job = server.submit(spec(10)).await;
    server.submit(spec(10)).await;
    let list = async |request| server.jobs().list_jobs(request).await;
    let token = list(ListJobsRequest {
        page_size: 1,
        ..Default::default()
    })
    .await
    .unwrap()
    .into_inner()
    .next_page_token;
    for page_token in [
        "1",
        "not a token",
        &token[..token.len() - 1],
        &format!("{token}A"),
    ] {
        let request = ListJobsRequest {
            page_token: page_token.into(),
            ..Default::default()
        };
        refused(
            list(request).await,
            Code::InvalidArgument,
            "INVALID_PAGE_TOKEN",
        );
    }
    let elsewhere = ListIterationsRequest {
        id: job.id,
        page_size: 0,
        page_token: token,
    };
    refused(
        server.jobs().list_iterations(elsewhere).await,
        Code::InvalidArgument,
        "INVALID_PAGE_TOKEN",
    );
    for (request, why) in [
        (
            ListJobsRequest {
                page_size: -1,
                ..Default::default()
            },
            "INVALID_PAGE_SIZE",
        ),
        (
            ListJobsRequest {
                states: vec![99],
                ..Default::default()
            },
            "INVALID_STATE",
        ),
        (
            ListJobsRequest {
                labels: vec!["team".into()],
                ..Default::default()
            },
            "INVALID_LABEL",
        ),
    ] {
        refused(list(request).await, Code::InvalidArgument, why);
    }
}

#[tokio::test]
async fn no_page_passes_what_a_default_client_accepts() {
    let server = Server::with(&["--workers", "0"]).await;
    let labels = (0..16)
        .map(|n| (format!("{n:063}"), "v".repeat(255)))
        .collect();
    let (client, heavy) = (
        server.jobs(),
        SubmitJobRequest {
            labels,
            ..request(spec(10))
        },
    );
    for _ in 0..18 {
        join_all((0..50).map(async |_| client.clone().submit_job(heavy.clone()).await.unwrap()))
            .await;
    }
    // Together they are over 4 MiB.
    assert_eq!(
        server
            .list(ListJobsRequest {
                page_size: 1000,
                ..Default::default()
            })
            .await
            .len(),
        900
    );
}

async fn a_bare_algorithm_name_lists_its_jobs_with_any_arguments(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    for algorithm in ["salamin", "salamin(1/2)", "machin", "machin-like(1:2,1:3)"] {
        server.submit(with_algorithm(algorithm, 10)).await;
    }
    for (algorithm, count) in [
        ("Salamin", 2),
        ("salamin(0.5)", 1),
        ("machin", 1),
        ("machin-like", 1),
    ] {
        let request = ListJobsRequest {
            algorithm: algorithm.into(),
            ..Default::default()
        };
        assert_eq!(server.list(request).await.len(), count, "{algorithm}");
    }
}

async fn timings_outlast_a_requeue(db: Db) {
    let (front, mut worker) = (db.serve(&["--workers", "0"]).await, db.serve(&[]).await);
    let job = front.submit(with_algorithm("archimedes", 50_000)).await;
    let first = eventually("a row", async || {
        front.iterations(&job.id).await.into_iter().next()
    })
    .await;
    assert!(worker.terminate().await.success());
    assert_eq!(front.job(&job.id).await.state(), JobState::Queued);
    assert_eq!(front.iterations(&job.id).await[0], first);
}

async fn finished_jobs_are_listed_by_their_end(db: Db) {
    let server = db.builder().stalling().start().await;
    let long = server.stalled_job().await;
    let mut ended = Vec::new();
    for digits in 1..=5 {
        ended.push(server.compute(spec(digits)).await.id);
    }
    let far = JobSpec {
        radix: 16,
        start: 9,
        ..spec(4)
    };
    ended.push(server.compute(far).await.id);
    // Jobs that end in the same millisecond are ordered by their age, also across pages.
    db.execute(
        "UPDATE jobs SET ended_at = (SELECT min(ended_at) FROM jobs) WHERE ended_at IS NOT NULL",
    )
    .await;
    server.cancel(&long).await.unwrap();
    ended.push(long);
    ended.reverse();
    server.stalled_job().await;

    use JobState::{Cancelled, Running, Succeeded};
    for (states, algorithm, expected) in [
        (&[][..], "", &ended[..]),
        (&[Succeeded, Cancelled, Running], "", &ended),
        (&[Succeeded], "", &ended[1..]),
        (&[], "BBP", &ended[1..2]),
    ] {
        for page_size in [0, 1, 2] {
            let states = states.iter().map(|&state| state.into()).collect();
            let request = ListJobsRequest {
                by_end: true,
                page_size,
                states,
                algorithm: algorithm.into(),
                ..Default::default()
            };
            assert_eq!(
                Vec::from_iter(server.list(request).await.into_iter().map(|job| job.id)),
                expected
            );
        }
    }
    let newest = server
        .cli(&["jobs", "--by-end", "--limit", "1", "--json"])
        .await
        .json();
    assert_eq!(newest["jobs"][0]["id"], ended[0]);
}
