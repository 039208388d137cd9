//! Writes the fixtures of a release. Their README says what they hold.

use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use tonic::Request;

use crate::calls::*;
use crate::cluster::{program, succeed};
use crate::database::Db;
use crate::far::far;
use crate::support::{Process, Scratch, Server, command, eventually, spec};

pub const TRACE: &str = "00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01";
const OFTEN: [&str; 4] = ["--checkpoint-every", "20ms", "--threads", "1"];

fn named(name: &str, spec: JobSpec) -> SubmitJobRequest {
    SubmitJobRequest {
        request_id: name.into(),
        labels: [("name".into(), name.into())].into(),
        ..request(spec)
    }
}

async fn submit(server: &Server, name: &str, spec: JobSpec) -> String {
    server.try_submit(named(name, spec)).await.unwrap().id
}

async fn at_least(db: &Db, query: &str, least: i64) {
    let probe = async || (db.number(query).await >= least).then_some(());
    eventually(query, probe).await;
}

async fn add_a_clients_job(db: &Db) {
    const TOKEN: &str = "a-token-for-the-fixtures";
    let dir = Scratch::new();
    let tokens = dir.file("tokens", format!("write {TOKEN} name=ada max-running=2\n"));
    let mut server = db.serve(&["--tokens", &tokens]).await;
    let spec = JobSpec {
        value: "log(1/2) - 100*sqrt(2)".into(),
        priority: 3,
        ..spec(1000)
    };
    let mut job = named("expression", spec);
    job.labels.insert("team".into(), "π".into());
    let mut job = Request::new(job);
    let headers = job.metadata_mut();
    headers.insert("authorization", format!("Bearer {TOKEN}").parse().unwrap());
    headers.insert("traceparent", TRACE.parse().unwrap());
    server.jobs().submit_job(job).await.unwrap();
    at_least(db, "SELECT count(ended_at) FROM jobs", 1).await;
    assert!(server.terminate().await.success());
}

async fn add_an_interrupted_command(db: &Db) {
    let mut compute = command(&["compute", "9000", "-a", "archimedes", "--db", &db.url()]);
    let mut compute = Process::spawn(compute.args(["--label", "name=kept"]).args(OFTEN));
    at_least(db, "SELECT coalesce(max(saved_ppm), 0) FROM parts", 100_000).await;
    compute.signal(Signal::SIGINT);
    compute.wait().await;
    // That is the year 2100, so that the fixture does not expire.
    db.execute("UPDATE parts SET kept_until = 4102444800000 WHERE kept_until IS NOT NULL")
        .await;
}

async fn add_finished_jobs(server: &Server) {
    let hex = JobSpec {
        radix: 16,
        ..spec(100)
    };
    let hasty = JobSpec {
        timeout: millis(1),
        ..recompute(STALLED)
    };
    let verified = JobSpec {
        verify_with: "bbp".into(),
        ..far(10_000_000)
    };
    for (name, spec) in [
        ("long", spec(70_001)),
        ("timed", with_algorithm("gauss-legendre", 1000)),
        ("hex", hex),
        ("cached", spec(500)),
        ("failed", hasty),
        ("far", far(1_000_000)),
        ("far-cached", far(1_000_000)),
        ("far-verified", verified),
    ] {
        server.finished(&submit(server, name, spec).await).await;
    }
}

/// Kills the server while it runs three of them.
async fn add_unfinished_jobs(db: &Db, server: &mut Server) {
    let running = submit(server, "running", recompute(STALLED)).await;
    server.wait_for(&running, JobState::Running).await;
    let far = submit(server, "far-saved", far(100_000_000)).await;
    let saves = async |id: &str, share: f64| {
        let probe = async || (server.job(id).await.saved_fraction > share).then_some(());
        eventually("saved work", probe).await;
    };
    saves(&far, 0.6).await;
    let saved = submit(server, "saved", with_algorithm("archimedes", 8000)).await;
    saves(&saved, 0.1).await;

    server.restart_with(&["--workers", "0"], &[]).await;
    let cancelled = submit(server, "cancelled", recompute(10)).await;
    server.cancel(&cancelled).await.unwrap();
    submit(server, "queued", spec(1_000_000)).await;
    assert!(server.terminate().await.success());
    let running = "SELECT count(*) FROM jobs WHERE state = 'running'";
    assert_eq!(db.number(running).await, 3);
    db.end_leases().await;
}

#[tokio::test]
#[ignore = "writes this version's fixtures, for a release"]
async fn write_fixtures() {
    let stem = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/",
        env!("CARGO_PKG_VERSION")
    );
    let (file, dump) = (format!("{stem}.sqlite"), format!("{stem}.pgdump"));
    assert!(
        !std::fs::exists(&file).unwrap(),
        "this version has its fixtures already"
    );
    let (sqlite, postgres) = (Db::sqlite(), Db::postgres().await);
    for db in [&sqlite, &postgres] {
        add_a_clients_job(db).await;
        add_an_interrupted_command(db).await;
        let server = db.builder().env("LUDOLPH_FAULT", STALL);
        let mut server = server.args(&OFTEN).args(&["--workers", "3"]).start().await;
        add_finished_jobs(&server).await;
        add_unfinished_jobs(db, &mut server).await;
    }
    std::fs::copy(sqlite.url(), file).unwrap();
    let options = ["--format=custom", "--no-owner", "--file", &dump];
    succeed(program("pg_dump").args(options).arg(postgres.url()));
}
