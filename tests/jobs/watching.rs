//! WatchJob, ListEvents and WatchJobs.

use std::collections::HashMap;

use futures::future::join_all;
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::watch_jobs_response::Change;
use ludolph_proto::v1::*;
use tonic::transport::Channel;
use tonic::{Code, Streaming};

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, receive, spec};

on_both!(
    watchers_on_another_node_see_every_event_and_resume_anywhere,
    a_long_poll_waits_for_the_next_event,
    watch_jobs_sends_the_unfinished_and_then_every_change,
    a_slow_reader_of_watch_jobs_ends_with_the_newest_states,
    slow_watcher_misses_no_event,
);

/// A client that takes in only a few bytes more than it has been asked for.
fn narrow(server: &Server) -> JobServiceClient<Channel> {
    JobServiceClient::new(
        Channel::from_shared(server.url())
            .unwrap()
            .initial_stream_window_size(1024)
            .connect_lazy(),
    )
}

async fn change(stream: &mut Streaming<WatchJobsResponse>) -> Change {
    receive(stream).await.unwrap().unwrap().change.unwrap()
}

async fn watchers_on_another_node_see_every_event_and_resume_anywhere(db: Db) {
    let front = db.serve(&["--workers", "0"]).await;
    let job = front.submit(spec(500_000)).await;
    let mut live = join_all((0..10).map(|_| front.watch(&job.id, 0))).await;
    let mut ahead = front.watch(&job.id, u64::MAX).await;
    let _worker = db.serve(&[]).await;

    let events = front.history(&job.id).await;
    assert_eq!(
        states(&events),
        [
            (JobState::Queued, 0),
            (JobState::Running, 1),
            (JobState::Succeeded, 1)
        ]
    );
    assert_eq!(
        events.last().unwrap().kind,
        Some(Kind::Job(front.job(&job.id).await))
    );
    for stream in &mut live {
        assert_eq!(rest(stream).await.unwrap(), events);
    }
    assert_eq!(rest(&mut ahead).await.unwrap(), []);
    for after in [1, 5, events.len() - 1, events.len()] {
        assert_eq!(
            rest(&mut front.watch(&job.id, after as u64).await)
                .await
                .unwrap(),
            events[after..]
        );
    }
}

async fn a_long_poll_waits_for_the_next_event(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let job = server.submit(spec(100)).await;
    let poll = async |after_sequence, page_size, wait| {
        let request = ListEventsRequest {
            id: job.id.clone(),
            after_sequence,
            page_size,
            wait,
        };
        let reply = server.jobs().list_events(request).await?.into_inner();
        Ok::<_, tonic::Status>((
            reply
                .events
                .iter()
                .map(|event| event.sequence)
                .collect::<Vec<_>>(),
            reply.done,
        ))
    };
    assert_eq!(poll(0, 0, millis(60_000)).await.unwrap(), (vec![1], false));
    assert_eq!(poll(1, 0, None).await.unwrap(), (vec![], false));
    let cancel_later = async {
        assert_eq!(poll(1, 0, millis(50)).await.unwrap(), (vec![], false));
        server.cancel(&job.id).await.unwrap();
    };
    assert_eq!(
        tokio::join!(poll(1, 0, millis(60_000)), cancel_later)
            .0
            .unwrap(),
        (vec![2], true)
    );
    assert_eq!(poll(0, 1, None).await.unwrap(), (vec![1], false));
    assert_eq!(poll(2, 0, millis(60_000)).await.unwrap(), (vec![], true));
    refused(
        poll(0, 0, millis(-1)).await,
        Code::InvalidArgument,
        "INVALID_WAIT",
    );
}

async fn watch_jobs_sends_the_unfinished_and_then_every_change(db: Db) {
    let (front, other) = (
        db.serve(&["--workers", "0"]).await,
        db.serve(&["--workers", "0"]).await,
    );
    let finished = other
        .cancel(&other.submit(spec(10)).await.id)
        .await
        .unwrap();
    let queued = other.submit(spec(20)).await;
    let mut stream = front
        .jobs()
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap()
        .into_inner();
    assert_eq!(change(&mut stream).await, Change::Job(queued.clone()));
    assert_eq!(change(&mut stream).await, Change::CaughtUp(true));

    let new = other.submit(spec(30)).await;
    assert_eq!(change(&mut stream).await, Change::Job(new));
    let cancelled = other.cancel(&queued.id).await.unwrap();
    assert_eq!(change(&mut stream).await, Change::Job(cancelled));
    other.delete(&finished.id).await.unwrap();
    assert_eq!(change(&mut stream).await, Change::DeletedId(finished.id));
}

async fn a_slow_reader_of_watch_jobs_ends_with_the_newest_states(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let client = server.jobs();
    let submit = async |_| {
        client
            .clone()
            .submit_job(request(spec(10)))
            .await
            .unwrap()
            .into_inner()
            .job
            .unwrap()
            .id
    };
    // More than a page of unfinished jobs, and then more than a page of changes, which commit out of order.
    let mut ids = join_all((0..100).map(submit)).await;
    let mut stream = narrow(&server)
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap()
        .into_inner();
    for _ in 0..9 {
        ids.extend(join_all((0..50).map(submit)).await);
    }
    for some in ids[100..].chunks(50) {
        join_all(some.iter().map(async |id| {
            client
                .clone()
                .cancel_job(CancelJobRequest { id: id.clone() })
                .await
                .unwrap()
        }))
        .await;
    }
    server
        .cancel(&server.submit(spec(10)).await.id)
        .await
        .unwrap();

    let expected: HashMap<_, _> = server
        .list(Default::default())
        .await
        .into_iter()
        .map(|job| (job.id.clone(), job))
        .collect();
    let mut seen = HashMap::new();
    while seen != expected {
        if let Change::Job(job) = change(&mut stream).await {
            seen.insert(job.id.clone(), job);
        }
    }
}

async fn slow_watcher_misses_no_event(db: Db) {
    let server = db.serve(&["--workers", "0"]).await;
    let job = server.submit(spec(100)).await;
    let watch = WatchJobRequest {
        id: job.id.clone(),
        after_sequence: 0,
    };
    let mut slow = narrow(&server).watch_job(watch).await.unwrap().into_inner();
    let mut prompt = server.watch(&job.id, 0).await;

    // Far more events than any buffer holds, at once: no job makes so many so soon.
    const FLOOD: u64 = 2000;
    let rows: Vec<_> = (2..=FLOOD)
        .map(|sequence| {
            let progress = Progress {
                phase: "x".repeat(500),
                ..Default::default()
            };
            let event = Event {
                sequence,
                time: None,
                kind: Some(Kind::Progress(progress)),
            };
            let message = prost::Message::encode_to_vec(&event);
            let checksum = crc32fast::hash(&message).to_le_bytes();
            let record = [&message[..], &[0xfd, 0x7f], &checksum].concat();
            format!("(1, {sequence}, 'progress', {})", db.bytes(&record))
        })
        .collect();
    let rows = rows.join(",");
    db.execute(&format!("BEGIN; INSERT INTO events VALUES {rows}; UPDATE jobs SET last_event = {FLOOD}, record = record; COMMIT")).await;
    server.cancel(&job.id).await.unwrap();

    let events = rest(&mut prompt).await.unwrap();
    assert!(events.iter().map(|event| event.sequence).eq(1..=FLOOD + 1));
    assert!(rest(&mut slow).await.unwrap() == events);
}

#[tokio::test]
async fn a_job_that_makes_no_headway_still_reports() {
    let db = Db::sqlite();
    let server = db.serve_faulty(STALL, &[]).await;
    let job = server.running(spec(STALLED)).await;
    let mut stream = server.watch(&job.id, 2).await;
    for _ in 0..4 {
        let event = receive(&mut stream).await.unwrap().unwrap().event.unwrap();
        assert!(matches!(event.kind, Some(Kind::Progress(_))), "{event:?}");
    }
}

#[tokio::test]
async fn watchers_that_go_away_leave_nothing_behind() {
    let server = Server::with(&["--workers", "0"]).await;
    let job = server.submit(spec(100)).await;
    let mut streams = join_all((0..50).map(|_| server.watch(&job.id, 0))).await;
    server.metric("ludolph_open_streams 50").await;
    streams.truncate(1);
    server.metric("ludolph_open_streams 1").await;
    server.cancel(&job.id).await.unwrap();
    assert_whole(&rest(&mut streams[0]).await.unwrap());
    server.metric("ludolph_open_streams 0").await;
}
