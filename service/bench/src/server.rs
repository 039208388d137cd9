//! One job through a real server, checked against what the server says about it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use ludolph_proto::v1::job_service_client::JobServiceClient;
use ludolph_proto::v1::{
    CancelJobRequest, JobSpec, JobState, SubmitJobRequest, SubmitJobResponse, WatchJobRequest,
    event::Kind,
};
use tonic::transport::Channel;

use crate::program::{ludolph, scratch};

type JobClient = JobServiceClient<Channel>;

/// The shares of a job's time after which it is cancelled.
const CANCEL_AT: [f64; 3] = [0.2, 0.5, 0.8];
/// Larger jobs take too long to run three more times.
const CANCEL_UP_TO: u64 = 100_000_000;

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

impl Server {
    /// A figure of the process's memory, in bytes.
    fn memory(&self, field: &str) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.0.id()))?;
        let line = status
            .lines()
            .find_map(|line| line.strip_prefix(field))
            .context("no such figure")?;
        Ok(1024.0 * line.trim_end_matches("kB").trim().parse::<f64>()?)
    }
}

pub fn measure(algorithm: &str, sizes: &[u64], threads: usize) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    for &digits in sizes {
        let folder = scratch()?;
        let mut command = ludolph()?;
        command.args([
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--log-level",
            "warn",
            "--threads",
            &threads.to_string(),
        ]);
        let mut server = Server(
            command
                .arg("--db")
                .arg(folder.path().join("empty.db"))
                .stdout(Stdio::piped())
                .spawn()?,
        );
        let mut line = String::new();
        BufReader::new(server.0.stdout.as_mut().context("stdout is piped")?)
            .read_line(&mut line)?;
        let address = line
            .trim()
            .strip_prefix("listening on ")
            .context("the server did not start")?;

        println!("{algorithm}, {digits} digits, {threads} threads");
        let spec = JobSpec {
            algorithm: algorithm.to_owned(),
            digits,
            recompute: true,
            ..JobSpec::default()
        };
        runtime.block_on(async {
            let mut client = JobClient::connect(format!("http://{address}")).await?;
            let seconds = run_job(&mut client, &server, &spec).await?;
            for share in CANCEL_AT.iter().filter(|_| digits <= CANCEL_UP_TO) {
                cancel_job(
                    &mut client,
                    &server,
                    &spec,
                    Duration::from_secs_f64(share * seconds),
                )
                .await?;
            }
            anyhow::Ok(())
        })?;
    }
    Ok(())
}

async fn submit(client: &mut JobClient, spec: &JobSpec) -> Result<(String, SubmitJobResponse)> {
    let request = SubmitJobRequest {
        spec: Some(spec.clone()),
        ..SubmitJobRequest::default()
    };
    let response = client.submit_job(request).await?.into_inner();
    Ok((
        response.job.as_ref().context("no job")?.id.clone(),
        response,
    ))
}

async fn run_job(client: &mut JobClient, server: &Server, spec: &JobSpec) -> Result<f64> {
    let (idle, clock) = (server.memory("VmRSS:")?, Instant::now());
    let (id, response) = submit(client, spec).await?;
    let mut events = client
        .watch_job(WatchJobRequest {
            id,
            after_sequence: 0,
        })
        .await?
        .into_inner();
    let (mut fractions, mut last) = (Vec::new(), None);
    while let Some(message) = events.message().await? {
        match message.event.and_then(|event| event.kind) {
            Some(Kind::Progress(progress)) => {
                fractions.push((clock.elapsed().as_secs_f64(), progress.fraction))
            }
            Some(Kind::Job(job)) => last = Some(job),
            _ => {}
        }
    }
    let seconds = clock.elapsed().as_secs_f64();
    let job = last.context("no event")?;
    let Some(result) = job.result else {
        bail!("the job failed: {:?}", job.error)
    };
    let estimate = response.estimate.context("no estimate")?;
    let in_seconds = |time: Option<pbjson_types::Duration>| {
        time.map_or(0.0, |time| {
            time.seconds as f64 + f64::from(time.nanos) / 1e9
        })
    };

    println!("  sha256    {}", result.sha256);
    println!(
        "  time      {seconds:.2} s, estimated at {:.2} s",
        in_seconds(estimate.time)
    );
    for phase in result.phases {
        println!(
            "    {:<12} {:>3.0}%",
            phase.phase,
            100.0 * in_seconds(phase.duration) / seconds
        );
    }
    let peak = server.memory("VmHWM:")?;
    println!(
        "  memory    {:.0} MB at the peak, or {:.2} bytes a digit, and {:.0} MB when idle; the estimate is {:.2} times the peak",
        peak / 1e6,
        peak / spec.digits as f64,
        idle / 1e6,
        estimate.memory_bytes as f64 / peak,
    );
    let worst = fractions
        .iter()
        .map(|(time, fraction)| (fraction - time / seconds).abs())
        .fold(0.0, f64::max);
    println!("  progress  at most {worst:.3} from the share of time used");
    Ok(seconds)
}

/// Times how long the server takes to give back three quarters of the job's memory.
async fn cancel_job(
    client: &mut JobClient,
    server: &Server,
    spec: &JobSpec,
    after: Duration,
) -> Result<()> {
    let idle = server.memory("VmRSS:")?;
    let (id, _) = submit(client, spec).await?;
    tokio::time::sleep(after).await;
    let (busy, clock) = (server.memory("VmRSS:")?, Instant::now());
    let cancelled = client
        .cancel_job(CancelJobRequest { id })
        .await
        .ok()
        .and_then(|reply| reply.into_inner().job);
    if cancelled.is_none_or(|job| job.state() == JobState::Succeeded) {
        println!("  cancel    after {after:.1?}: the job had ended");
        return Ok(());
    }
    while server.memory("VmRSS:")? > idle + (busy - idle) / 4.0
        && clock.elapsed() < Duration::from_secs(10)
    {
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
    println!(
        "  cancel    after {after:.1?}: memory back in {:.0?}",
        clock.elapsed()
    );
    Ok(())
}
