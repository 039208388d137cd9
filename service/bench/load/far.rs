//! Far digits on PostgreSQL, by one worker process and by two, each with one thread.

use futures::future::join_all;
use ludolph_proto::v1::JobSpec;

use crate::calls::{recompute, result};
use crate::cluster::Cluster;
use crate::figures::{report, timed};
use crate::support::Server;

/// From Bailey, Borwein and Plouffe 1997.
const AT_1E9: &str = "85895585a0428b";

pub async fn run() {
    let mut cluster = Cluster::stopped();
    cluster.run(&["fsync=on"]).await;
    let serve = async |workers| {
        let flags = ["--workers", workers, "--threads", "1"];
        Server::builder()
            .db(cluster.url())
            .args(&flags)
            .start()
            .await
    };
    let front = serve("0").await;
    let seconds = async |processes| {
        let _workers = join_all((0..processes).map(|_| serve("1"))).await;
        let spec = JobSpec {
            start: 1_000_000_000,
            verify_with: "none".into(),
            radix: 16,
            ..recompute(14)
        };
        let id = front.submit(spec).await.id;
        let time = timed(front.history(&id)).await.0;
        assert_eq!(result(&front.job(&id).await).digits, AT_1E9);
        time.as_secs_f64()
    };
    for _ in 0..3 {
        let (one, two) = (seconds(1).await, seconds(2).await);
        report(
            "14 hex digits from position 10^9",
            format!(
                "{one:.1} s by one worker, {two:.1} s by two: {:.2} times as fast",
                one / two
            ),
        );
    }
}
