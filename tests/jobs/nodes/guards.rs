//! A server without tokens is no way around those of the others.

use futures::future::join_all;
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use tonic::Code;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, eventually, ludolph, spec};

on_both!(
    a_worker_without_tokens_serves_only_health_and_metrics,
    a_server_closes_before_a_later_one_with_tokens_serves,
    a_server_opens_once_the_one_with_tokens_is_dead,
);

async fn api_node(db: &Db) -> Server {
    let builder = db.builder().with_tokens("");
    builder.args(&["--workers", "0"]).start().await
}

async fn assert_closed(server: &Server) {
    let deleted = server.delete_pi().await;
    let message = refused(deleted, Code::PermissionDenied, "HEALTH_ONLY");
    assert!(message.contains("--tokens"), "{message}");
}

async fn opens(server: &Server) {
    let submit = async || server.try_submit(request(spec(5))).await.ok();
    eventually("the server to open", submit).await;
}

async fn a_worker_without_tokens_serves_only_health_and_metrics(db: Db) {
    let mut front = api_node(&db).await;
    let worker = db.serve(&[]).await;
    assert_closed(&worker).await;
    front.compute(spec(100)).await;
    let paths = [
        "/",
        "/v1/jobs",
        "/v1/digits?count=5",
        "/v1/access",
        "/metrics/",
        "/healthz/../v1/jobs",
    ];
    for reply in join_all(paths.map(|path| worker.get(path))).await {
        assert_eq!(reply.refusal(), (403, "HEALTH_ONLY".into()));
    }
    for path in ["/healthz", "/readyz", "/metrics"] {
        assert_eq!(worker.get(path).await.status, 200);
    }
    let mut health = HealthClient::new(worker.channel());
    health.check(HealthCheckRequest::default()).await.unwrap();

    let local = ludolph(&["digits", "1", "4", "--db", &db.url()]).await;
    assert_eq!(local.ok(), "1415\n");

    assert!(front.terminate().await.success());
    let listed = "SELECT count(*) FROM servers WHERE authenticates = 1";
    assert_eq!(db.number(listed).await, 0);
    opens(&worker).await;
}

async fn a_server_closes_before_a_later_one_with_tokens_serves(db: Db) {
    let (awake, frozen) = (
        db.serve(&["--workers", "0"]).await,
        db.serve(&["--workers", "0"]).await,
    );
    let job = awake.submit(spec(10)).await;
    let mut stream = awake.watch(&job.id, 0).await;
    db.freeze(&frozen).await;
    let _front = api_node(&db).await;
    frozen.signal(Signal::SIGCONT);
    tokio::join!(assert_closed(&awake), assert_closed(&frozen));
    refused(
        rest(&mut stream).await,
        Code::PermissionDenied,
        "HEALTH_ONLY",
    );
}

async fn a_server_opens_once_the_one_with_tokens_is_dead(db: Db) {
    let mut front = api_node(&db).await;
    front.kill();
    // An outage of the database ages a live server's row in the same way, so its age proves nothing.
    db.execute("UPDATE servers SET lease_until = 0").await;
    let worker = db.serve(&[]).await;
    opens(&worker).await;
    let watched = "SELECT max(lease_until - 10000 - steady_since) FROM servers";
    assert!(db.number(watched).await >= 10_000);
}

#[tokio::test]
async fn the_server_of_a_backup_is_not_closed_by_that_of_its_source() {
    let (db, backup) = (Db::sqlite(), Db::sqlite());
    let _front = api_node(&db).await;
    ludolph(&["backup", &backup.url(), "--db", &db.url()])
        .await
        .ok();
    let server = backup.serve(&[]).await;
    assert_eq!(server.compute(spec(5)).await.state(), JobState::Succeeded);
}
