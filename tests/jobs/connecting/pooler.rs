//! PgBouncer between the nodes and PostgreSQL.

use tokio::net::TcpStream;

use crate::calls::*;
use crate::cluster::{PASSWORD, free_address, is_root};
use crate::database::Db;
use crate::support::{Process, SHA256_1E6, Scratch, Server, eventually, ludolph, sha256, tool};

/// Starts PgBouncer with its defaults, but for its addresses and `more`. Gives the URL through it.
async fn pooler(db: &mut Db, files: &Scratch, more: &str) -> (Process, String) {
    let addr = free_address(0);
    let real = db.cluster().addr();
    let users = files.file("users", format!("\"ludolph\" \"{PASSWORD}\"\n"));
    let settings = format!(
        "[databases]\n* = host={} port={}\n\
         [pgbouncer]\nlisten_addr = {}\nlisten_port = {}\nunix_socket_dir =\nauth_file = {users}\n{more}\n",
        real.ip(),
        real.port(),
        addr.ip(),
        addr.port()
    );
    let mut pooler = tool("pgbouncer");
    pooler.args(is_root().then_some("--user=nobody"));
    let pooler = Process::spawn(pooler.arg(files.file("pgbouncer.ini", settings)));
    eventually("PgBouncer", async || TcpStream::connect(addr).await.ok()).await;

    let url = db.url().replace(&real.to_string(), &addr.to_string());
    (pooler, url)
}

#[tokio::test]
async fn a_pooler_that_shares_sessions_is_refused_at_the_start() {
    let (mut db, files) = (Db::postgres().await, Scratch::new());
    for settings in [
        "pool_mode = transaction",
        "pool_mode = statement",
        "pool_mode = transaction\nserver_round_robin = 1\nmin_pool_size = 2",
    ] {
        let (_pooler, url) = pooler(&mut db, &files, settings).await;
        // The second finds the server's processes that the first has left.
        for _ in 0..2 {
            let refused = Server::builder().db(&url).refused().await;
            refused.fails(1, "set pool_mode = session");
        }
    }
}

#[tokio::test]
async fn nodes_work_through_pgbouncer_in_the_schema_of_their_role() {
    let (mut db, files) = (Db::postgres().await, Scratch::new());
    db.execute("CREATE SCHEMA pi; ALTER ROLE ludolph SET search_path = pi")
        .await;
    let (_pooler, url) = pooler(&mut db, &files, "").await;
    let front = Server::builder()
        .db(&url)
        .args(&["--workers", "0"])
        .start()
        .await;
    // The second worker and the command get the sessions that those before them have left.
    for _ in 0..2 {
        let _worker = Server::builder().db(&url).start().await;
        front
            .history(&front.submit(recompute(1_000_000)).await.id)
            .await;
    }
    assert_eq!(sha256(front.pi(1_000_000).await.unwrap()), SHA256_1E6);
    assert_eq!(
        ludolph(&["compute", "4", "--db", &url]).await.ok(),
        "3.1415\n"
    );
    assert_eq!(
        db.number("SELECT count(*) FROM pi.jobs WHERE state = 'succeeded'")
            .await,
        3
    );
}
