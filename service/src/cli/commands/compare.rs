//! `ludolph compare`. It learns the algorithms and their costs from the service.

use std::time::Duration;

use anyhow::{anyhow, ensure};
use ludolph_proto::v1::event::Kind;
use ludolph_proto::v1::{self as pb, Job, JobSpec};
use serde_json::json;
use tonic::{Code, Status};

use crate::cli::client::{self, Client, Target};
use crate::cli::count;
use crate::cli::job_flags::ValueFlags;
use crate::cli::resources::Resources;
use crate::cli::terminal::Column::{Left, Right, Wrap};
use crate::cli::terminal::progress::{Detail, ProgressView};
use crate::cli::terminal::{
    digit_count, duration, grouped, note, printable, say, say_json, screen, table, time,
};
use crate::error::Reason;
use crate::text::brief;

/// An algorithm that was not named is left out if its estimate exceeds both of these limits.
const SLOW_TIME: Duration = Duration::from_secs(20);
const SLOW_FACTOR: u32 = 20;

#[derive(clap::Args)]
pub struct Args {
    /// Digits after the point: 1000000, 1,000,000, 1e6 or 1M
    #[arg(value_parser = count::parse, allow_negative_numbers = true)]
    digits: u64,
    /// Run these; repeat it, or separate with commas [default: all that end in reasonable time]
    #[arg(short, long)]
    algorithm: Vec<String>,
    #[command(flatten)]
    of: ValueFlags,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    resources: Resources,
}

struct PlannedRun {
    /// The spec as the server spells it.
    spec: JobSpec,
    estimate: Duration,
}

#[derive(serde::Serialize)]
struct TimedRun {
    job: Job,
    /// The number of the last step or term.
    steps: u64,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let base = JobSpec {
            digits: self.digits,
            value: self.of.value,
            radix: self.of.radix,
            recompute: true,
            ..Default::default()
        };
        let compare = async |client: &Client| {
            let candidates = match self.algorithm.is_empty() {
                true => choose(client, &base).await?,
                false => named(client, &base, &self.algorithm).await?,
            };
            // The jobs run one at a time, so that each has all the threads.
            let mut runs = Vec::new();
            for candidate in candidates {
                runs.push(run(client, candidate.spec).await?);
            }
            Ok(runs)
        };
        let runs = self.target.with_worker(&self.resources, compare).await?;
        let digest = |run: &TimedRun| run.job.result.as_ref().map(|result| result.sha256.clone());
        let agree = runs
            .iter()
            .all(|run| digest(run).is_some() && digest(run) == digest(&runs[0]));
        if self.json {
            say_json(&json!({"agree": agree, "runs": runs}))?;
        } else {
            let headings = [
                ("ALGORITHM", Wrap),
                ("STEPS", Right),
                ("TIME", Right),
                ("DIGITS A SECOND", Right),
                ("SHA-256", Left),
            ];
            let rows = runs.iter().map(row);
            say!("{}", table(screen::stdout(), headings, rows))?;
        }
        for run in &runs {
            client::result(&run.job)?;
        }
        ensure!(agree, "the algorithms do not agree");
        if !self.json && runs.len() > 1 {
            let spec = runs[0].job.spec.clone().unwrap_or_default();
            let count = digit_count(spec.digits, spec.radix);
            say!("all {} agree on {count}", runs.len())?;
        }
        Ok(())
    }
}

async fn validate(client: &Client, base: &JobSpec, algorithm: &str) -> Result<PlannedRun, Status> {
    let spec = JobSpec {
        algorithm: algorithm.into(),
        ..base.clone()
    };
    let request = pb::SubmitJobRequest {
        validate_only: true,
        ..client::request(spec)
    };
    let reply = client.jobs().submit_job(request).await?.into_inner();
    Ok(PlannedRun {
        spec: reply.job.and_then(|job| job.spec).unwrap_or_default(),
        estimate: duration(reply.estimate.and_then(|estimate| estimate.time)),
    })
}

/// Checks every name before anything runs.
async fn named(
    client: &Client,
    base: &JobSpec,
    lists: &[String],
) -> anyhow::Result<Vec<PlannedRun>> {
    let mut candidates = Vec::new();
    for list in lists {
        // A comma inside parentheses separates arguments.
        let mut depth = 0;
        let names = list.split(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            c == ',' && depth == 0
        });
        for name in names {
            candidates.push(validate(client, base, name).await?);
        }
    }
    Ok(candidates)
}

/// The value's algorithms that end in reasonable time, the fastest first.
async fn choose(client: &Client, base: &JobSpec) -> anyhow::Result<Vec<PlannedRun>> {
    // If even the default algorithm refuses the request, the request is wrong, so the command fails here.
    validate(client, base, "").await?;
    let request = pb::ListAlgorithmsRequest {};
    let catalogue = client.jobs().list_algorithms(request).await?.into_inner();
    // The catalogue does not cover special arguments, so the server is asked about each algorithm.
    let is_unsuited = |status: &Status| Reason::of(status) == Some(Reason::UnsupportedValue);
    let (mut candidates, mut left_out) = (Vec::new(), Vec::new());
    for algorithm in catalogue.algorithms {
        let mut validated = validate(client, base, &algorithm.name).await;
        if validated.is_err() && !algorithm.example.is_empty() {
            validated = validate(client, base, &algorithm.example).await;
        }
        match validated {
            Ok(candidate) => candidates.push(candidate),
            Err(status) if is_unsuited(&status) => {}
            Err(status) if status.code() == Code::InvalidArgument => left_out.push(algorithm.name),
            Err(status) => return Err(status.into()),
        }
    }
    candidates.sort_by_key(|candidate| candidate.estimate);
    let fastest = candidates
        .first()
        .ok_or_else(|| anyhow!("no algorithm is listed for this value"))?;
    let longest = SLOW_TIME.max(fastest.estimate * SLOW_FACTOR);
    if candidates.len() == 1 && left_out.is_empty() {
        note!("this value has only one algorithm, so there is none to compare it with");
    }
    if !left_out.is_empty() {
        note!(
            "left out, as they cannot reach this size: {}",
            printable(&left_out.join(", "))
        );
    }
    for slow in candidates.extract_if(.., |candidate| candidate.estimate > longest) {
        note!(
            "left out, as it would take about {}: {}",
            time(slow.estimate),
            printable(&slow.spec.algorithm)
        );
    }
    Ok(candidates)
}

async fn run(client: &Client, spec: JobSpec) -> anyhow::Result<TimedRun> {
    note!("running {}", printable(&spec.algorithm));
    let (mut view, mut steps) = (ProgressView::new(Detail::Bar), 0);
    let on_event = |event: &pb::Event| {
        if let Some(Kind::Iteration(row)) = &event.kind {
            steps = row.last_step;
        }
        view.show(event)
    };
    let job = client.run_job(client::request(spec), on_event).await?;
    Ok(TimedRun { job, steps })
}

fn row(TimedRun { job, steps }: &TimedRun) -> [String; 5] {
    let spec = job.spec.clone().unwrap_or_default();
    let Some(result) = &job.result else {
        let cause = job.error.as_ref().map_or("cancelled", |it| &it.reason);
        return [&brief(&spec.algorithm), "-", "-", "-", cause].map(String::from);
    };
    let spent = duration(result.compute_time);
    let rate = spec.digits as f64 / spent.as_secs_f64().max(1e-6);
    let digest = result.sha256.chars().take(16).collect();
    [
        brief(&spec.algorithm),
        grouped(*steps),
        time(spent),
        grouped(rate as u64),
        digest,
    ]
}
