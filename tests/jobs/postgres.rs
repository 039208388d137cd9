//! What only PostgreSQL does: outages, row locks, and commits out of order.

use futures::future::join_all;
use ludolph_proto::v1::JobState::Succeeded;
use ludolph_proto::v1::watch_jobs_response::Change;
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tonic::Code;

use crate::calls::*;
use crate::cluster::PASSWORD;
use crate::database::Db;
use crate::support::{SHA256_1E6, Server, eventually, receive, sha256, spec};

#[tokio::test]
async fn nothing_is_lost_when_a_worker_dies_another_freezes_and_the_database_restarts() {
    let mut db = Db::postgres().await;
    let front = db.serve(&["--workers", "0"]).await;
    let (mut killed, frozen) = (
        db.serve_faulty(STALL, &[]).await,
        db.serve_faulty(STALL, &[]).await,
    );
    let mut jobs = Vec::new();
    // Each has two workers and a quick lane.
    for _ in 0..6 {
        jobs.push(front.running(recompute(STALLED)).await);
    }
    let watches = join_all(jobs.iter().map(|job| front.watch(&job.id, 0))).await;
    killed.kill();
    db.freeze(&frozen).await;
    let _survivor = db.serve(&[]).await;
    let others = join_all((1..=50).map(|n| front.submit(recompute(1000 * n)))).await;
    db.end_leases().await;
    for (job, mut watch) in jobs.iter().zip(watches) {
        assert_whole(&rest(&mut watch).await.unwrap());
        assert_eq!(front.wait_for(&job.id, Succeeded).await.attempt, 2);
    }
    let histories = join_all(jobs.iter().map(|job| front.history(&job.id))).await;
    frozen.signal(Signal::SIGCONT);
    eventually("the stale worker to notice", async || {
        (frozen.log().matches("job stopped").count() == 3).then_some(())
    })
    .await;

    let last = join_all((1..=20).map(|n| front.submit(recompute(20_000 * n)))).await;
    db.cluster().crash();
    db.cluster().run(&[]).await;
    eventually("readiness", async || {
        (front.get("/readyz").await.status == 200).then_some(())
    })
    .await;
    for job in others.iter().chain(&last) {
        assert_eq!(
            states(&front.history(&job.id).await).last().unwrap().0,
            Succeeded
        );
    }
    assert_eq!(
        join_all(jobs.iter().map(|job| front.history(&job.id))).await,
        histories
    );
}

#[tokio::test]
async fn calls_are_unavailable_while_the_database_is_down_and_then_go_on() {
    let mut db = Db::postgres().await;
    let mut server = db.serve_faulty(STALL, &[]).await;
    let _onlooker = db.serve(&["--workers", "0"]).await;
    let stalled = server.running(spec(STALLED)).await;
    let computing = server.running(spec(5_000_000)).await;
    db.cluster().crash();

    let (submit, read, ready, alive) = tokio::join!(
        server.try_submit(request(spec(10))),
        server.read(0, 1),
        server.get("/readyz"),
        server.get("/healthz")
    );
    let messages = [
        refused(submit, Code::Unavailable, "DATABASE_UNAVAILABLE"),
        refused(read, Code::Unavailable, "DATABASE_UNAVAILABLE"),
    ];
    assert_eq!((ready.status, alive.status), (503, 200));
    let metrics = server.get("/metrics").await.body;
    for line in [
        "database_up 0",
        "database_writable 0",
        "jobs_submitted_total 2",
    ] {
        assert!(
            metrics.contains(&format!("\nludolph_{line}\n")),
            "{metrics}"
        );
    }
    for gauge in [
        "jobs_queued",
        "jobs_running",
        "oldest_queued",
        "worker_processes",
        "cached_digits",
    ] {
        assert!(!metrics.contains(gauge), "{metrics}");
    }

    db.cluster().run(&[]).await;
    eventually("readiness", async || {
        (server.get("/readyz").await.status == 200).then_some(())
    })
    .await;
    // The result waited in memory, and the stalled job kept its worker.
    assert_eq!(server.wait_for(&computing.id, Succeeded).await.attempt, 1);
    assert_eq!(sha256(server.pi(1_000_000).await.unwrap()), SHA256_1E6);
    assert_eq!(server.job(&stalled.id).await.attempt, 1);
    server.metric("ludolph_database_writable 1").await;
    server.metric("ludolph_jobs_running 1").await;

    db.cluster().crash();
    assert!(server.terminate().await.success());
    assert!(!server.log().contains(PASSWORD) && !messages.concat().contains(PASSWORD));
}

#[tokio::test]
async fn a_worker_frozen_inside_a_transaction_loses_its_locks() {
    let db = Db::postgres().await;
    let stale = db.serve_faulty(STALL, &[]).await;
    let job = stale.running(spec(STALLED)).await;
    // We hold the job's row until the worker is waiting for it, and freeze it as it gets it.
    let mut connection = PgConnection::connect(&db.url()).await.unwrap();
    sqlx::raw_sql("BEGIN; SELECT 1 FROM jobs FOR UPDATE; UPDATE units SET lease_until = 0")
        .execute(&mut connection)
        .await
        .unwrap();
    db.reaches(
        "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'",
        1,
    )
    .await;
    db.freeze(&stale).await;
    sqlx::raw_sql("COMMIT")
        .execute(&mut connection)
        .await
        .unwrap();

    let heir = db.serve(&[]).await;
    assert_eq!(heir.wait_for(&job.id, Succeeded).await.attempt, 2);
    stale.signal(Signal::SIGCONT);
    stale.logs("job stopped").await;
    heir.history(&job.id).await;
}

/// Else it would take back the jobs that it has just requeued, and spend an attempt of each.
#[tokio::test]
async fn a_claim_that_is_under_way_at_sigterm_starts_no_job() {
    let db = Db::postgres().await;
    let front = db.serve(&["--workers", "0"]).await;
    let job = front.submit(spec(STALLED)).await;
    let mut connection = PgConnection::connect(&db.url()).await.unwrap();
    let mut execute = async |sql| sqlx::raw_sql(sql).execute(&mut connection).await.unwrap();
    // Claims pass over a locked row, and wait for a locked table.
    execute("BEGIN; SELECT FROM jobs FOR UPDATE").await;
    let mut worker = db.serve_faulty(STALL, &[]).await;
    let mut watch = worker.watch(&job.id, 0).await;
    execute("LOCK TABLE jobs IN EXCLUSIVE MODE").await;
    let claims = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%own_workers%'";
    eventually("a claim", async || {
        (db.number(claims).await > 0).then_some(())
    })
    .await;
    worker.signal(Signal::SIGTERM);
    refused(rest(&mut watch).await, Code::Unavailable, "SHUTTING_DOWN");
    execute("COMMIT").await;

    assert!(worker.terminate().await.success());
    assert_eq!(front.job(&job.id).await, job);
}

#[tokio::test]
async fn a_change_that_commits_late_and_with_no_notice_is_seen() {
    let db = Db::postgres().await;
    let server = db.serve(&["--workers", "0"]).await;
    let job = server
        .cancel(&server.submit(spec(10)).await.id)
        .await
        .unwrap();
    let mut stream = server
        .jobs()
        .watch_jobs(WatchJobsRequest::default())
        .await
        .unwrap()
        .into_inner();
    let mut next = async || receive(&mut stream).await.unwrap().unwrap().change.unwrap();
    assert_eq!(next().await, Change::CaughtUp(true));

    let mut connection = PgConnection::connect(&db.url()).await.unwrap();
    sqlx::raw_sql("BEGIN; DELETE FROM jobs")
        .execute(&mut connection)
        .await
        .unwrap();
    let later = server.submit(spec(20)).await;
    assert_eq!(next().await, Change::Job(later));
    sqlx::raw_sql("COMMIT")
        .execute(&mut connection)
        .await
        .unwrap();
    assert_eq!(next().await, Change::DeletedId(job.id));
}

#[tokio::test]
async fn a_database_that_is_not_ours_or_is_newer_is_refused() {
    let db = Db::postgres().await;
    let wrong = Server::builder()
        .db(db.url().replace(PASSWORD, "hunter2"))
        .refused()
        .await;
    wrong.fails(1, "password authentication failed");
    assert!(!wrong.stderr.contains("hunter2"));

    db.execute("CREATE TABLE notes (text TEXT)").await;
    db.builder()
        .refused()
        .await
        .fails(1, "not a Ludolph database");
    assert_eq!(
        db.number("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'")
            .await,
        1
    );

    db.execute("CREATE SCHEMA pi").await;
    let own_schema = || Server::builder().db(format!("{}?options[search_path]=pi", db.url()));
    own_schema().start().await.compute(spec(100)).await;
    db.execute("UPDATE pi.ludolph_migrations SET version = version + 1000")
        .await;
    own_schema().refused().await.fails(1, "newer version");
}

#[tokio::test]
async fn a_long_lock_leaves_no_sessions_behind() {
    let db = Db::postgres().await;
    let server = db.serve(&[]).await;
    let mut connection = PgConnection::connect(&db.url()).await.unwrap();
    let lock = connection.begin_with("BEGIN; LOCK jobs").await.unwrap();
    let listing = server.jobs().list_jobs(ListJobsRequest::default()).await;
    // The database has ended the statement, so its session is free for the next.
    let message = refused(listing, Code::Unavailable, "DATABASE_UNAVAILABLE");
    assert!(message.contains("statement timeout"), "{message}");
    let sessions = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'ludolph'";
    assert!(db.number(sessions).await <= 8);
    lock.rollback().await.unwrap();
    server.compute(spec(100)).await;
}

/// As after a failover: the old connections are never answered or closed, and new ones work.
#[tokio::test]
async fn connections_that_fall_silent_are_replaced() {
    let mut db = Db::postgres().await;
    let real = db.cluster().addr();
    let relay = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = db
        .url()
        .replace(&real.to_string(), &relay.local_addr().unwrap().to_string());
    let silence = watch::Sender::new(());
    let relaying = silence.clone();
    tokio::spawn(async move {
        while let Ok((mut near, _)) = relay.accept().await {
            let (mut far, mut silenced) = (
                TcpStream::connect(real).await.unwrap(),
                relaying.subscribe(),
            );
            tokio::spawn(async move {
                tokio::select! {
                    _ = tokio::io::copy_bidirectional(&mut near, &mut far) => {}
                    _ = silenced.changed() => std::future::pending().await,
                }
            });
        }
    });

    let server = Server::builder().db(url).start().await;
    let crowd = || join_all((0..16).map(|_| server.try_submit(request(recompute(100)))));
    // Readers are at every stage of a query when it happens.
    let reader = async |_| {
        let mut jobs = server.jobs();
        for _ in 0..20_000 {
            let _ = jobs.list_jobs(ListJobsRequest::default()).await;
        }
    };
    let failover = async {
        let acknowledged = crowd().await;
        silence.send_replace(());
        (acknowledged, crowd().await)
    };
    let (acknowledged, later) = tokio::select! {
        _ = join_all((0..8).map(reader)) => panic!("the readers ran out of calls"),
        replies = failover => replies,
    };
    for reply in later.into_iter().filter(Result::is_err) {
        refused(reply, Code::Unavailable, "DATABASE_UNAVAILABLE");
    }
    eventually("all jobs to end", async || {
        let all = server
            .jobs()
            .list_jobs(ListJobsRequest::default())
            .await
            .ok()?
            .into_inner()
            .jobs;
        assert!(all.len() >= acknowledged.len());
        all.iter().all(|job| job.state() == Succeeded).then_some(())
    })
    .await;
    eventually("a submit", async || {
        server.try_submit(request(spec(10))).await.ok()
    })
    .await;
}
