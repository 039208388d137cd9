//! What checkpoints save after a kill, and what they cost a job that needs none.

use std::time::{Duration, Instant};

use ludolph_proto::v1::JobState::{Queued, Running, Succeeded};
use ludolph_proto::v1::*;

use crate::calls::result;
use crate::figures::{Times, ended_threads_time, instant, peak_mb, report, timed};
use crate::support::{Server, eventually, spec};

pub const E8: (u64, &str) = (
    100_000_000,
    "3dd4bc2392f543a8b4dff7634fb18da86e36c88cf35acb7b3fe7b70d864fa823",
);
pub const E9: (u64, &str) = (
    1_000_000_000,
    "f5b642520190fea7f15589a6dc2d364aa7dac4c70f8b02685ed75d3c4b64e03e",
);

/// From the start of a finished job's last attempt.
fn seconds(job: &Job, sha256: &str) -> f64 {
    assert_eq!(result(job).sha256, sha256);
    let time = instant(job.end_time).duration_since(instant(job.start_time));
    time.unwrap().as_secs_f64()
}

pub async fn resume() {
    for _ in 0..5 {
        let whole = async |interval| {
            let server = Server::with(&["--checkpoint-every", interval]).await;
            seconds(&server.compute(spec(E8.0)).await, E8.1)
        };
        let (plain, whole) = (whole("never").await, whole("2s").await);
        let mut server = Server::with(&["--checkpoint-every", "2s"]).await;
        let id = server.submit(spec(E8.0)).await.id;
        eventually("70%", async || {
            (server.job(&id).await.progress?.fraction >= 0.7).then_some(())
        })
        .await;
        server.restart().await;
        let saved = server.job(&id).await.saved_fraction;
        let second = seconds(&server.wait_for(&id, Succeeded).await, E8.1);
        report(
            "10^8 digits, killed at 70%",
            format!(
                "{:.0}% saved; the second attempt took {second:.1} s, or {:.0}% of a whole run, and {:.0}% of {plain:.1} s without checkpoints",
                100.0 * saved,
                100.0 * second / whole,
                100.0 * second / plain
            ),
        );
    }
}

/// The number of cores that compute does not depend on whether the machine keeps its speed.
pub async fn cost() {
    for (size, interval) in [(E8, "60s"), (E9, "60s"), (E9, "never")] {
        let server = Server::with(&["--checkpoint-every", interval]).await;
        let (mut client, id) = (server.jobs(), server.submit(spec(size.0)).await.id);
        let (mut times, mut disk, started) = (Vec::new(), 0, Instant::now());
        let job = loop {
            assert!(started.elapsed() < Duration::from_secs(3600));
            tokio::time::sleep(Duration::from_millis(50)).await;
            let (time, reply) = timed(client.get_job(GetJobRequest { id: id.clone() })).await;
            times.push(time);
            disk = disk.max(std::fs::metadata(server.db()).unwrap().len());
            let job = reply.unwrap().into_inner().job.unwrap();
            if !matches!(job.state(), Queued | Running) {
                break job;
            }
        };
        let seconds = seconds(&job, size.1);
        report(
            &format!("{} digits, with --checkpoint-every {interval}", size.0),
            format!(
                "{seconds:.1} s with {:.3} cores computing, {:.0} MB of memory, {} MB of disk",
                ended_threads_time(server.pid()).as_secs_f64() / seconds,
                peak_mb(server.pid()),
                disk / 1_000_000
            ),
        );
        report("  GetJob meanwhile", Times::new(times));
    }
}
