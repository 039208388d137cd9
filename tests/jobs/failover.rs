//! Real standbys: failovers that lose commits, switchovers that lose none, and spells without writes.

use std::fs;
use std::time::Duration;

use futures::future::join_all;
use ludolph_proto::v1::JobState::{Cancelled, Queued, Running, Succeeded};
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use sqlx::{Connection, PgConnection};
use tonic::Code;

use crate::calls::*;
use crate::cluster::{Cluster, free_address};
use crate::database::Db;
use crate::support::{SHA256_1E7, Scratch, Server, eventually, receive, sha256, spec};

/// A URL that lists both servers.
fn either(first: &Cluster, second: &Cluster) -> String {
    let hosts = format!("{},{}", first.addr(), second.addr());
    first.url().replace(&first.addr().to_string(), &hosts) + "?target_session_attrs=read-write"
}

/// The standby, which has been away, takes over without what it has missed.
async fn fail_over(mut primary: Db, mut standby: Cluster) -> Db {
    primary.cluster().crash();
    standby.run(&[]).await;
    standby.promote().await;
    Db::Postgres(standby)
}

async fn submit_once_possible(server: &Server, spec: JobSpec) -> Job {
    let submit = async || server.try_submit(request(spec.clone())).await.ok();
    eventually("a submit to be taken", submit).await
}

#[tokio::test]
async fn chunks_that_a_failover_loses_are_stored_again() {
    let mut db = Db::postgres().await;
    let mut standby = db.cluster().standby().await;
    let url = either(db.cluster(), &standby);
    let server = Server::builder().db(url).start().await;
    server.compute(spec(1_000_000)).await;

    // While we hold these locks, publishing stops after its first chunks, and before its last step.
    db.execute(
        "CREATE FUNCTION gate() RETURNS trigger LANGUAGE plpgsql
             AS 'BEGIN PERFORM pg_advisory_xact_lock(TG_ARGV[0]::BIGINT); RETURN new; END';
         CREATE TRIGGER gate BEFORE INSERT ON chunks FOR EACH ROW WHEN (new.number = 64) EXECUTE FUNCTION gate(1);
         CREATE TRIGGER gate BEFORE INSERT ON prefixes FOR EACH ROW EXECUTE FUNCTION gate(2)",
    )
    .await;
    let mut gates = PgConnection::connect(&db.url()).await.unwrap();
    let close = sqlx::raw_sql("SELECT pg_advisory_lock(1), pg_advisory_lock(2)");
    close.execute(&mut gates).await.unwrap();
    let job = server.submit(spec(10_000_000)).await;
    let waits = "SELECT count(*) FROM pg_locks WHERE objid = 1 AND NOT granted";
    db.reaches(waits, 1).await;
    assert!(db.number("SELECT count(*) FROM chunks").await > 16);
    standby.catch_up_with(db.cluster()).await;
    standby.crash();
    let open = sqlx::raw_sql("SELECT pg_advisory_unlock(1)");
    open.execute(&mut gates).await.unwrap();
    db.reaches(
        "SELECT count(*) FROM pg_locks WHERE objid = 2 AND NOT granted",
        1,
    )
    .await;

    let db = fail_over(db, standby).await;
    db.reaches("SELECT count(*) FROM jobs WHERE state = 'succeeded'", 2)
        .await;
    db.reaches("SELECT count(*) FROM chunks", 153).await;
    assert_eq!(sha256(server.pi(10_000_000).await.unwrap()), SHA256_1E7);
    assert_eq!(server.job(&job.id).await.attempt, 1);
    assert!(server.log().contains("storing them again"));
}

#[tokio::test]
async fn no_one_builds_on_what_a_failover_has_forgotten() {
    let mut db = Db::postgres().await;
    let mut standby = db.cluster().standby().await;
    let url = either(db.cluster(), &standby);
    let node = || Server::builder().db(&url).env("LUDOLPH_FAULT", STALL);
    let front = node().args(&["--workers", "0"]).start().await;
    let kept = front.submit(recompute(STALLED)).await;
    standby.catch_up_with(db.cluster()).await;
    standby.crash();

    let stale = node().start().await;
    front.wait_for(&kept.id, Running).await;
    let lost = front.running(recompute(STALLED)).await;
    let (mut watch_kept, mut watch_lost) = (
        front.watch(&kept.id, 1).await,
        front.watch(&lost.id, 0).await,
    );
    receive(&mut watch_kept).await.unwrap();
    let all = front.jobs().watch_jobs(WatchJobsRequest::default()).await;
    let mut all = all.unwrap().into_inner();
    db.freeze(&stale).await;
    let db = fail_over(db, standby).await;

    refused(
        rest(&mut watch_kept).await,
        Code::Unavailable,
        "HISTORY_LOST",
    );
    refused(rest(&mut watch_lost).await, Code::NotFound, "JOB_NOT_FOUND");
    let end = eventually("the stream's end", async || all.message().await.err()).await;
    refused(Err::<(), _>(end), Code::Unavailable, "HISTORY_LOST");

    // The job's attempt 1 is given out again, while its first holder still runs.
    let heir = node().start().await;
    assert_eq!(heir.wait_for(&kept.id, Running).await.attempt, 1);
    stale.signal(Signal::SIGCONT);
    let stopped = || stale.log().matches("job stopped").count();
    eventually("the stale worker to notice", async || {
        (stopped() == 2).then_some(())
    })
    .await;
    heir.cancel(&kept.id).await.unwrap();
    let history = front.history(&kept.id).await;
    assert_eq!(
        states(&history),
        [(Queued, 0), (Running, 1), (Cancelled, 1)]
    );
    assert_eq!(db.number("SELECT count(*) FROM jobs").await, 1);
}

/// The server has an `/etc/hosts` of its own, in a mount namespace.
#[tokio::test]
async fn a_node_on_the_demoted_primary_follows_the_name_to_the_new_one() {
    let (mut old, files) = (Cluster::start().await, Scratch::new());
    let new = old.standby().await;
    let hosts = files.file("hosts", format!("{} primary.test\n", old.addr().ip()));
    let mount = r#"mount --bind "$0" /etc/hosts && exec "$@""#;
    let server = Server::builder()
        .db(old
            .url()
            .replace(&old.addr().ip().to_string(), "primary.test"))
        .wrapper(&[
            "unshare",
            "--map-root-user",
            "--mount",
            "sh",
            "-c",
            mount,
            &hosts,
        ])
        .env("LUDOLPH_FAULT", STALL)
        .start()
        .await;
    let job = server.running(spec(STALLED)).await;
    let (mut watch, mut events) = (server.watch(&job.id, 0).await, Vec::new());
    // Up to a heartbeat, after which the watcher waits, and no longer reads what is stored.
    while events.len() < 4 {
        let message = receive(&mut watch).await;
        events.extend(message.unwrap().unwrap().event);
    }

    old.stop();
    new.promote().await;
    old.install("standby.signal", "");
    old.run(&[]).await;
    server.metric("ludolph_database_up 1").await;
    let submit = server.try_submit(request(spec(10))).await;
    assert!(refused(submit, Code::Unavailable, "DATABASE_UNAVAILABLE").contains("standby"));
    server.metric("ludolph_database_writable 0").await;

    fs::write(&hosts, format!("{} primary.test\n", new.addr().ip())).unwrap();
    let next = submit_once_possible(&server, spec(10)).await;
    server.wait_for(&next.id, Succeeded).await;
    server.metric("ludolph_database_writable 1").await;
    // Nothing was lost, so the attempt and its watcher go on.
    assert_eq!(server.cancel(&job.id).await.unwrap().attempt, 1);
    events.extend(rest(&mut watch).await.unwrap());
    assert_whole(&events);
}

#[tokio::test]
async fn of_several_hosts_the_one_that_takes_writes_is_used() {
    let mut primary = Cluster::start().await;
    let standby = primary.standby().await;
    let url = either(&standby, &primary).replace('@', &format!("@{},", free_address(0)));
    let strict = Server::builder().db(&url).start().await;
    let (lenient, _) = url.split_once('?').unwrap();
    let lenient = Server::builder().db(lenient).start().await;
    let job = strict.compute(spec(100)).await;
    lenient.compute(spec(200)).await;

    primary.stop();
    let refusal = Server::builder().db(&url).refused().await;
    refusal.fails(1, "read-only standby, which target_session_attrs rules out");
    assert_eq!(strict.get("/readyz").await.status, 503);
    eventually("a read from the standby", async || {
        lenient.read(200, 1).await.ok()
    })
    .await;

    standby.promote().await;
    for server in [strict, lenient] {
        let next = submit_once_possible(&server, recompute(300)).await;
        server.wait_for(&next.id, Succeeded).await;
        assert_eq!(server.job(&job.id).await, job);
    }
}

#[tokio::test]
async fn a_read_only_spell_longer_than_a_lease_costs_no_attempt() {
    let mut db = Db::postgres().await;
    let worker = db.serve_faulty(STALL, &[]).await;
    let fronts = join_all([(); 2].map(|()| db.serve(&["--workers", "0"]))).await;
    let job = worker.running(spec(STALLED)).await;

    db.cluster().set("default_transaction_read_only = on").await;
    for server in fronts.iter().chain([&worker]) {
        server.metric("ludolph_database_writable 0").await;
        server.metric("ludolph_jobs_running 1").await;
    }
    db.reaches(
        "SELECT count(*) FROM units, clock WHERE lease_until + 4000 < now",
        1,
    )
    .await;
    // The others are the first to find that writes work again.
    worker.signal(Signal::SIGSTOP);
    db.cluster()
        .set("default_transaction_read_only = off")
        .await;
    for front in &fronts {
        front.metric("ludolph_database_writable 1").await;
    }
    worker.signal(Signal::SIGCONT);
    db.reaches(
        "SELECT count(*) FROM units, clock WHERE lease_until > now",
        1,
    )
    .await;
    worker.cancel(&job.id).await.unwrap();
    let history = worker.history(&job.id).await;
    assert_eq!(
        states(&history),
        [(Queued, 0), (Running, 1), (Cancelled, 1)]
    );
}

#[tokio::test]
async fn commits_that_wait_for_a_standby_take_no_more_connections_and_are_not_acknowledged() {
    let mut db = Db::postgres().await;
    let mut standby = db.cluster().standby().await;
    db.cluster().set("synchronous_standby_names = '*'").await;
    let server = db.serve(&[]).await;
    let hasty = db.url() + "?options[synchronous_commit]=local&application_name=hasty";
    let hasty = Server::builder()
        .db(hasty)
        .args(&["--workers", "0"])
        .start()
        .await;
    server.compute(spec(100)).await;
    standby.crash();

    // The worker's claim is committed, but for longer than it waits for an answer, it gets none.
    let claimed = hasty.submit(recompute(200)).await;
    let claims = "
        SELECT count(DISTINCT pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
        WHERE wait_event = 'SyncRep' AND relation = 'events'::regclass";
    db.reaches(claims, 1).await;
    let sessions = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'ludolph'";
    let impatient = async {
        loop {
            let crowd = join_all((0..4).map(|_| server.try_submit(request(recompute(300)))));
            let _ = tokio::time::timeout(Duration::from_millis(300), crowd).await;
            // A session that has been closed may be listed for a moment longer.
            eventually("eight sessions at most", async || {
                (db.number(sessions).await <= 8).then_some(())
            })
            .await;
        }
    };
    let patient = async {
        let submit = server.try_submit(request(recompute(400))).await;
        refused(submit, Code::Unavailable, "DATABASE_UNAVAILABLE");
        server.metric("ludolph_database_writable 0").await;
        db.reaches(
            &format!(
                "{claims} AND query_start < now() - interval '13 seconds' AND backend_xid::TEXT = (
            SELECT xmax::TEXT FROM jobs WHERE id = '{}')",
                claimed.id
            ),
            1,
        )
        .await;
    };
    tokio::select! {
        () = patient => {}
        never = impatient => never,
    }
    assert!(db.number(sessions).await <= 8);
    assert_eq!(server.read(0, 3).await.unwrap(), "314");

    standby.run(&[]).await;
    assert_eq!(server.wait_for(&claimed.id, Succeeded).await.attempt, 1);
    db.reaches("SELECT count(*) FROM jobs WHERE state <> 'succeeded'", 0)
        .await;
}
