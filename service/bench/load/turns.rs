//! How fast one worker gets through a queue on PostgreSQL, with few jobs queued and with many, from ten named clients.

use std::time::Duration;

use ludolph_proto::v1::*;
use tonic::Request;

use crate::calls::{recompute, request};
use crate::cluster::Cluster;
use crate::figures::{Times, instant, report};
use crate::support::{Scratch, Server, eventually};

const CLIENTS: usize = 10;
const TIMED: usize = 300;

pub async fn run() {
    let dir = Scratch::new();
    let tokens = (0..CLIENTS).map(|client| format!("write token{client:016} name=team{client}\n"));
    std::fs::write(dir.path("tokens"), tokens.collect::<String>()).unwrap();
    for queued in [TIMED, 10_000, TIMED, 10_000] {
        let mut cluster = Cluster::stopped();
        cluster.run(&["fsync=on"]).await;
        let serve = async |flags: &[&str]| {
            Server::builder()
                .db(cluster.url())
                .args(flags)
                .start()
                .await
        };
        let front = serve(&["--workers", "0", "--tokens", &dir.path("tokens")]).await;
        let client = front.jobs();
        Times::of(64, queued, async |number| {
            let mut request = Request::new(request(recompute(1000)));
            let token = format!("Bearer token{:016}", number % CLIENTS);
            request
                .metadata_mut()
                .insert("authorization", token.parse().unwrap());
            client.clone().submit_job(request).await.unwrap();
        })
        .await;

        let worker = serve(&["--workers", "1", "--threads", "1"]).await;
        eventually("enough jobs", async || {
            tokio::time::sleep(Duration::from_millis(500)).await;
            (worker.log().matches("job succeeded").count() >= TIMED).then_some(())
        })
        .await;
        let done = ListJobsRequest {
            states: vec![JobState::Succeeded.into()],
            ..Default::default()
        };
        let jobs = worker.list(done).await;
        let mut starts: Vec<_> = jobs.iter().map(|job| instant(job.start_time)).collect();
        starts.sort();
        let span = starts[TIMED - 1].duration_since(starts[0]).unwrap();
        report(
            &format!("With {queued} jobs queued"),
            format!("a start every {:.2?}", span / (TIMED as u32 - 1)),
        );
    }
}
