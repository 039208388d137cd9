//! Where the password comes from.

use ludolph_proto::v1::ListJobsRequest;
use sqlx::{Connection, Executor, PgConnection};
use tonic::Code;

use super::Home;
use crate::calls::*;
use crate::cluster::{Cluster, PASSWORD};
use crate::support::{Server, eventually, spec};

fn without_password(cluster: &Cluster) -> String {
    cluster.url().replace(&format!(":{PASSWORD}"), "")
}

#[tokio::test]
async fn the_password_file_is_read_as_libpq_reads_it() {
    let (cluster, home) = (Cluster::start().await, Home::new());
    let url = without_password(&cluster);
    let right = format!("{}:*:ludolph:{PASSWORD}", cluster.addr());
    for (before, after, gets_in) in [
        (&b"*:*:*:other:wrong\n"[..], "\n", true),
        (b"# caf\xe9\n*:*:*:andr\xe9:wrong\n", "", true),
        (b"\\*:*:*:*:wrong\n*:*:*:*\n", "\r\n", true),
        (b"", ":a note\n", true),
        (b"", "\\:\n", false),
        (b"*:*:*:*:wrong\n", "\n", false),
        (b"#", "\n", false),
    ] {
        home.write(
            ".pgpass",
            [before, right.as_bytes(), after.as_bytes()].concat(),
        );
        let outcome = home.like_psql(&url, &[]).await;
        assert_eq!(outcome.code == 0, gets_in, "{before:?} {after:?}");
    }

    // A stated file replaces the one in the home folder.
    home.write(".pgpass", &right);
    home.write("stated", "");
    let missing = home.like_psql(&url, &[("PGPASSFILE", "stated")]).await;
    missing.fails(1, "password missing");
    home.write(".pgpass", "");
    home.write("stated", &right);
    let url = format!("{url}?passfile=stated");
    home.like_psql(&url, &[]).await.ok();
    home.chmod("stated", 0o644);
    home.like_psql(&url, &[])
        .await
        .fails(1, "ignoring a password file");
}

#[tokio::test]
async fn a_plus_in_the_urls_query_stands_for_itself() {
    let (cluster, home) = (Cluster::start().await, Home::new());
    let mut admin = PgConnection::connect(&cluster.url()).await.unwrap();
    admin
        .execute("ALTER ROLE ludolph PASSWORD 'a+b c'")
        .await
        .unwrap();
    let url = format!("{}?password=a+b%20c", without_password(&cluster));
    home.like_psql(&url, &[]).await.ok();
}

#[tokio::test]
async fn a_node_is_unavailable_until_its_password_file_has_the_new_password() {
    let (cluster, home) = (Cluster::start().await, Home::new());
    home.write(".pgpass", format!("*:*:*:*:{PASSWORD}"));
    let node = Server::builder().db(without_password(&cluster));
    let node = node
        .env("PGPASSFILE", &home.files.path(".pgpass"))
        .start()
        .await;

    let mut admin = PgConnection::connect(&cluster.url()).await.unwrap();
    admin
        .execute("ALTER ROLE ludolph PASSWORD 'rotated'")
        .await
        .unwrap();
    let end_sessions =
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'ludolph'";
    let refusal = eventually("a refused password", async || {
        admin.execute(end_sessions).await.unwrap();
        let listing = node.jobs().list_jobs(ListJobsRequest::default()).await;
        listing
            .err()
            .filter(|it| it.message().contains("password authentication failed"))
    });
    refused(
        Err::<(), _>(refusal.await),
        Code::Unavailable,
        "DATABASE_UNAVAILABLE",
    );
    eventually("the node to be unready", async || {
        (node.get("/readyz").await.status == 503).then_some(())
    })
    .await;

    home.write(".pgpass", "*:*:*:*:rotated");
    let submit = async || node.try_submit(request(spec(100))).await.ok();
    let job = eventually("the new password", submit).await;
    node.history(&job.id).await;
}
