//! Many processes on one database.

mod guards;

use futures::future::join_all;
use futures::{StreamExt, stream};
use ludolph_proto::v1::JobState::{Queued, Running, Succeeded};
use ludolph_proto::v1::*;
use tonic::Code;

use crate::calls::*;
use crate::database::Db;
use crate::support::{Server, ludolph, sha256, spec};

on_both!(
    nodes_that_start_together_finish_300_jobs_once_each,
    an_api_node_accepts_what_the_live_workers_can_run,
);

async fn nodes_that_start_together_finish_300_jobs_once_each(db: Db) {
    let nodes =
        join_all(["0", "2", "2", "2"].map(async |workers| db.serve(&["--workers", workers]).await))
            .await;
    let jobs = stream::iter(1..=300).map(|n| nodes[0].submit(recompute(10 * n)));
    let jobs: Vec<_> = jobs.buffered(16).collect().await;
    for job in &jobs {
        assert_eq!(
            states(&nodes[0].history(&job.id).await),
            [(Queued, 0), (Running, 1), (Succeeded, 1)]
        );
    }
    let logs: Vec<_> = nodes.iter().map(Server::log).collect();
    let starts = |log: &String| log.matches("job started").count();
    assert_eq!((starts(&logs[0]), logs.iter().map(starts).sum()), (0, 300));
    assert!(
        logs.iter()
            .all(|log| !log.contains("WARN") && !log.contains("ERROR")),
        "{logs:?}"
    );

    let pi = nodes[3].pi(3000).await.unwrap();
    for job in nodes[1].list(Default::default()).await {
        assert_eq!(
            result(&job).sha256,
            sha256(&pi[..2 + job.spec.as_ref().unwrap().digits as usize])
        );
    }
}

async fn an_api_node_accepts_what_the_live_workers_can_run(db: Db) {
    let front = db.serve(&["--workers", "0", "--memory", "500MB"]).await;
    let limit = async |server: &Server| {
        let algorithms = server
            .jobs()
            .list_algorithms(ListAlgorithmsRequest {})
            .await
            .unwrap()
            .into_inner()
            .algorithms;
        algorithms
            .iter()
            .find(|algorithm| algorithm.name == "chudnovsky")
            .unwrap()
            .values[0]
            .max_digits
    };
    let accepts_up_to = async |digits| {
        let dry = |digits| SubmitJobRequest {
            validate_only: true,
            ..request(spec(digits))
        };
        front.try_submit(dry(digits)).await.unwrap();
        assert_eq!(
            front
                .try_submit(dry(digits * 11 / 10))
                .await
                .unwrap_err()
                .code(),
            Code::InvalidArgument
        );
        assert_eq!(limit(&front).await, digits);
    };
    let own = limit(&front).await;
    accepts_up_to(own).await;

    let mut small = db.serve(&["--memory", "200MB"]).await;
    assert!(limit(&small).await < own);
    accepts_up_to(limit(&small).await).await;

    let mut large = db.serve(&["--memory", "1GB"]).await;
    assert!(limit(&large).await > own);
    accepts_up_to(limit(&large).await).await;

    assert!(small.terminate().await.success());
    large.kill();
    db.execute("UPDATE servers SET lease_until = 0").await;
    accepts_up_to(own).await;
    assert_eq!(front.submit(spec(own)).await.state(), Queued);
}

#[tokio::test]
async fn the_command_the_workers_and_a_metric_give_the_version() {
    let (version, commit) = (env!("CARGO_PKG_VERSION"), env!("BUILD_COMMIT"));
    let expected = match commit {
        "" => format!("ludolph {version}\n"),
        _ => format!("ludolph {version} ({commit})\n"),
    };
    assert_eq!(ludolph(&["--version"]).await.ok(), expected);
    let server = Server::start().await;
    assert!(server.cli(&["workers"]).await.ok().contains(version));
    let line = format!(r#"ludolph_build_info{{version="{version}",commit="{commit}"}} 1"#);
    server.metric(&line).await;
}
