//! Databases that a release wrote open whole. The fixtures' README says what they hold.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use ludolph_proto::v1::*;

use super::copy;
use super::writing::TRACE;
use crate::calls::*;
use crate::cluster::{program, succeed};
use crate::database::Db;
use crate::far::{AT_1E6, AT_1E7, far};
use crate::support::{PI_50, SHA256_1E6, Server, ludolph, sha256};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

/// Every release that has a fixture of either kind.
pub fn releases() -> Vec<String> {
    let names = fs::read_dir(FIXTURES).unwrap();
    let names = names.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let stem = |name: String| {
        let stem = name
            .strip_suffix(".sqlite")
            .or(name.strip_suffix(".pgdump"));
        stem.map(String::from)
    };
    let mut releases: Vec<_> = names.filter_map(stem).collect();
    releases.sort();
    releases.dedup();
    assert!(releases.starts_with(&["0.1.0".into(), "0.2.0".into()]));
    releases
}

impl Db {
    /// Fills this database as a release left it.
    pub fn restored(self, release: &str) -> Self {
        let fixture = |kind| Path::new(FIXTURES).join(format!("{release}.{kind}"));
        if let Self::Sqlite(_) = self {
            fs::copy(fixture("sqlite"), self.url()).unwrap();
            fs::set_permissions(self.url(), fs::Permissions::from_mode(0o644)).unwrap();
        } else {
            let options = ["--exit-on-error", "--dbname", &self.url()];
            succeed(program("pg_restore").args(options).arg(fixture("pgdump")));
        }
        self
    }
}

#[tokio::test]
async fn every_released_sqlite_file_opens_whole() {
    for release in releases() {
        opens_whole(Db::sqlite().restored(&release), &release).await;
    }
}

#[tokio::test]
async fn every_released_postgres_database_opens_whole() {
    for release in releases() {
        opens_whole(Db::postgres().await.restored(&release), &release).await;
    }
}

#[tokio::test]
async fn every_released_sqlite_file_is_copied_whole() {
    for release in releases() {
        let (file, postgres) = (Db::sqlite().restored(&release), Db::postgres().await);
        copy(&file, &postgres).await.ok();
        opens_whole(postgres, &release).await;
    }
}

async fn named(server: &Server, name: &str) -> Job {
    let filter = ListJobsRequest {
        labels: vec![format!("name={name}")],
        ..Default::default()
    };
    server.list(filter).await.pop().expect(name)
}

async fn read(server: &Server, value: &str, radix: u32, range: [u64; 2]) -> GetDigitsResponse {
    let request = GetDigitsRequest {
        value: value.into(),
        radix,
        start: range[0],
        count: range[1],
    };
    let reply = server.digits().get_digits(request).await;
    reply.unwrap().into_inner()
}

async fn opens_whole(db: Db, release: &str) {
    let is_first = release == "0.1.0";
    let mut server = db.serve(&["--workers", "0"]).await;
    let jobs = server.list(Default::default()).await;
    let count = match release {
        "0.1.0" => 8,
        "0.2.0" => 16,
        _ => 15,
    };
    assert_eq!(jobs.len(), count);
    has_pi(&server).await;
    has_ordinary_jobs(&server).await;
    if !is_first {
        has_far_digits(&server).await;
        has_a_clients_expression(&db, &server).await;
        for name in ["saved", "far-saved"] {
            assert!(named(&server, name).await.saved_fraction > 0.1);
        }
    }
    if release == "0.2.0" {
        has_the_costly_value(&server).await;
    }

    // The unfinished jobs run, and their digits are compared with the stored ones.
    server.restart_with(&[], &[]).await;
    for job in jobs {
        server.history(&job.id).await;
    }
    assert_eq!(result(&named(&server, "queued").await).sha256, SHA256_1E6);
    assert_eq!(named(&server, "running").await.attempt, 2);
    if !is_first {
        goes_on_from_saved_work(&db, &server).await;
    }
}

async fn has_pi(server: &Server) {
    let long = named(server, "long").await;
    let pi = server.pi(70_001).await.unwrap();
    assert!(pi.starts_with(PI_50) && sha256(&pi) == result(&long).sha256);
    assert_eq!(server.read(762, 6).await.unwrap(), "999999");
    let count = CountDigitsRequest {
        start: 1,
        count: 70_001,
        ..Default::default()
    };
    let counts = server.digits().count_digits(count).await;
    let expected = ('0'..='9').map(|digit| pi[2..].matches(digit).count() as u64);
    assert!(expected.eq(counts.unwrap().into_inner().counts));
    assert_eq!(read(server, "pi", 16, [13, 4]).await.digits, "08d3");
}

async fn has_ordinary_jobs(server: &Server) {
    let job = async |name| named(server, name).await;
    let timed = job("timed").await;
    let rows = server.iterations(&timed.id).await;
    assert_eq!(rows.last().unwrap().correct_digits, 1000);
    assert_eq!(timed.algorithm, "gauss-legendre");
    let repeat = SubmitJobRequest {
        request_id: "timed".into(),
        ..request(with_algorithm("gauss-legendre", 1000))
    };
    assert_eq!(server.try_submit(repeat).await.unwrap(), timed);
    let source = job("long").await.id;
    assert_eq!(result(&job("cached").await).source_job_id, source);
    assert_eq!(job("failed").await.error.unwrap().reason, "TIMED_OUT");
    assert_eq!(job("cancelled").await.state(), JobState::Cancelled);
    assert_eq!(job("queued").await.state(), JobState::Queued);
}

async fn has_far_digits(server: &Server) {
    let (first, second) = (
        named(server, "far").await,
        named(server, "far-cached").await,
    );
    assert_eq!(
        [&result(&first).digits, &result(&second).digits],
        [AT_1E6; 2]
    );
    assert_eq!(result(&second).source_job_id, first.id);
    let verified = named(server, "far-verified").await;
    assert_eq!(result(&verified).digits, AT_1E7);
    assert_eq!(result(&verified).checks, ["bbp"]);
    // This server has no workers, so only the stored digits can answer.
    assert_eq!(result(&server.submit(far(10_000_000)).await).digits, AT_1E7);
}

/// The digest is of mpmath's digits.
async fn has_a_clients_expression(db: &Db, server: &Server) {
    const SHA256: &str = "133f6f976a6753f95283c6ab8384d627b61a2192874b9490ebf3ae182167a6a7";
    let filter = ListJobsRequest {
        client: "ada".into(),
        labels: vec!["team=π".into()],
        ..Default::default()
    };
    let job = named(server, "expression").await;
    assert_eq!(server.list(filter).await, std::slice::from_ref(&job));
    let spec = job.spec.unwrap();
    assert_eq!((spec.priority, &*job.request_id), (3, "expression"));
    for spelling in [&*spec.value, "log(1/2) - 100*sqrt(2)"] {
        let found = read(server, spelling, 10, [1, 1000]).await;
        assert_eq!(sha256(found.integer_part + "." + &found.digits), SHA256);
    }
    let trace_id = &TRACE[3..35];
    let tagged = format!("SELECT max_running FROM jobs WHERE trace LIKE '%{trace_id}%'");
    assert_eq!(db.number(&tagged).await, 2);
}

/// Later releases plan this value in another way. The digits are mpmath's.
async fn has_the_costly_value(server: &Server) {
    let value = named(server, "costly").await.spec.unwrap().value;
    assert_eq!(read(server, &value, 10, [1, 10]).await.digits, "4061416850");
    let is_listed = async || server.values().await.iter().any(|it| it.value == value);
    assert!(is_listed().await);
    let request = DeleteValueRequest {
        value: value.clone(),
        radix: 10,
    };
    server.digits().delete_value(request).await.unwrap();
    assert!(!is_listed().await);
}

async fn goes_on_from_saved_work(db: &Db, server: &Server) {
    let pi = server.pi(9000).await.unwrap();
    let saved = named(server, "saved").await;
    assert_eq!(result(&saved).sha256, sha256(&pi[..8002]));
    assert_eq!(server.log().matches("going on from saved work").count(), 1);
    assert_eq!(
        result(&named(server, "far-saved").await).digits,
        "ecb840e21926ec"
    );
    server
        .metric("ludolph_parts_total{outcome=\"unusable\"} 0")
        .await;

    assert_eq!(named(server, "kept").await.state(), JobState::Cancelled);
    let again = ["compute", "9000", "-a", "archimedes", "--db", &db.url()];
    let again = ludolph(&again).await.ok();
    assert_eq!(again.trim_end(), pi);
    let job = server.list(Default::default()).await.remove(0);
    let fraction = |event: Event| match event.kind? {
        event::Kind::Progress(progress) => Some(progress.fraction),
        _ => None,
    };
    let events = server.history(&job.id).await;
    assert!(events.into_iter().find_map(fraction).unwrap() >= 0.1);
}
