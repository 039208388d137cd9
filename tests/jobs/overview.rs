//! What a dashboard asks: filters, the queue and the workers.

use ludolph_proto::v1::JobState::{Cancelled, Queued, Running};
use ludolph_proto::v1::watch_jobs_response::Change;
use ludolph_proto::v1::*;
use tonic::{Code, Streaming};

use crate::calls::*;
use crate::database::Db;
use crate::support::{receive, spec};

on_both!(
    jobs_are_found_by_the_end_of_their_id_and_cache_hits_hidden,
    a_filtered_stream_sends_what_matches_and_what_stops_matching,
    the_queue_and_the_workers_are_listed,
);

async fn jobs_are_found_by_the_end_of_their_id_and_cache_hits_hidden(db: Db) {
    let server = db.serve(&[]).await;
    let computed = server.compute(spec(100)).await;
    let hit = server.compute(spec(50)).await;
    let by_id = |id: &str| ListJobsRequest {
        id: id.into(),
        ..Default::default()
    };
    for id in [&*hit.id, &hit.id[28..], &hit.id[20..].to_uppercase()] {
        assert_eq!(server.list(by_id(id)).await, std::slice::from_ref(&hit));
    }
    assert_eq!(server.list(by_id(&hit.id[..13])).await, []);
    for id in ["abc", "%%%%", "a_b_c", "abcd\0"] {
        let reply = server.jobs().list_jobs(by_id(id)).await;
        refused(reply, Code::InvalidArgument, "INVALID_ID");
    }
    let hidden = ListJobsRequest {
        hide_cached: true,
        ..Default::default()
    };
    assert_eq!(server.list(hidden).await, [computed]);
    let page = server.get("/v1/jobs?hideCached=true").await;
    assert!(page.status == 200 && !page.body.contains(&hit.id));
}

async fn next(stream: &mut Streaming<WatchJobsResponse>) -> Option<(String, JobState)> {
    let message = receive(stream).await;
    match message.unwrap().unwrap().change.unwrap() {
        Change::Job(job) => Some((job.id.clone(), job.state())),
        _ => None,
    }
}

async fn a_filtered_stream_sends_what_matches_and_what_stops_matching(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let of = |value: &str| JobSpec {
        value: value.into(),
        ..spec(10)
    };
    let (wanted, other) = (server.submit(of("e")).await, server.submit(of("pi")).await);
    let filter = WatchJobsRequest {
        value: "E".into(),
        states: vec![Queued.into()],
        ..Default::default()
    };
    let mut stream = server.jobs().watch_jobs(filter).await.unwrap().into_inner();
    assert_eq!(next(&mut stream).await, Some((wanted.id.clone(), Queued)));
    assert_eq!(next(&mut stream).await, None);
    server.cancel(&other.id).await.unwrap();
    server.submit(of("phi")).await;
    server.cancel(&wanted.id).await.unwrap();
    assert_eq!(next(&mut stream).await, Some((wanted.id, Cancelled)));
    let later = server.submit(of("e")).await;
    assert_eq!(next(&mut stream).await, Some((later.id, Queued)));

    let wrong = WatchJobsRequest {
        labels: vec!["team".into()],
        ..Default::default()
    };
    let reply = server.jobs().watch_jobs(wrong).await;
    refused(reply, Code::InvalidArgument, "INVALID_LABEL");
}

async fn the_queue_and_the_workers_are_listed(db: Db) {
    const LONG: u64 = 50_000_000;
    let flags = ["--workers", "1", "--threads", "3", "--memory", "2GiB"];
    let worker = db.serve_faulty("stall:50000000", &flags).await;
    let front = db.serve(&["--workers", "0"]).await;
    front.compute(spec(10)).await;
    let running = front
        .wait_for(&front.submit(spec(LONG)).await.id, Running)
        .await;
    let follower = front.submit(spec(LONG)).await;
    let last = front.submit(recompute(LONG)).await;
    let urgent = JobSpec {
        priority: 1,
        ..recompute(LONG)
    };
    let first = front.submit(urgent).await;

    let queue = front.queue().await;
    let counts = (queue.queued, queue.running, queue.succeeded, queue.failed);
    assert_eq!(counts, (3, 1, 1, 0));
    let places: Vec<_> = queue.jobs.iter().map(|job| (&job.id, job.place)).collect();
    assert_eq!(places, [(&first.id, 1), (&last.id, 2), (&follower.id, 0)]);
    assert!(queue.jobs[2].wait_reason.contains(&running.id));

    let listed = front
        .jobs()
        .list_workers(ListWorkersRequest::default())
        .await;
    let [listed] = &listed.unwrap().into_inner().workers[..] else {
        panic!("one process has workers");
    };
    assert_eq!(
        (listed.slots, listed.threads, listed.memory_bytes),
        (1, 3, 2 << 30)
    );
    assert_eq!(
        (&*listed.version, &listed.job_ids[..]),
        (env!("CARGO_PKG_VERSION"), &[running.id][..])
    );
    drop(worker);
}
