//! `ludolph show`.

use bytesize::ByteSize;
use ludolph_proto::v1::{GetJobRequest, Iteration, Job, JobState, ListIterationsRequest};
use serde_json::json;

use crate::cli::client::{Client, Target, all_pages};
use crate::cli::terminal::job_text::{algorithm, labels, status};
use crate::cli::terminal::screen::{self, Width};
use crate::cli::terminal::{
    StepTable, duration, facts, job_text, percent, say, say_json, time, timestamp,
};
use crate::text::brief;

#[derive(clap::Args)]
pub struct Args {
    /// The job's id, or its end
    id: String,
    /// Print the job and its iterations as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let query = async |client: &Client| {
            let id = client.resolve_id(&self.id).await?;
            let reply = client.jobs().get_job(GetJobRequest { id }).await?;
            let mut job = reply.into_inner().job.unwrap_or_default();
            if job.state() == JobState::Queued
                && !self.json
                && let Some(wait) = client.wait(&job.id).await
            {
                job.wait_reason = wait;
            }
            Ok((iterations(client, &job).await?, job))
        };
        let (iterations, job) = self.target.query(query).await?;
        if self.json {
            return say_json(&json!({"job": job, "iterations": iterations}));
        }
        let width = screen::stdout();
        let mut steps = StepTable::new(&job, width);
        let steps: Vec<_> = iterations.iter().map(|row| steps.row(row)).collect();
        let mut parts = vec![describe(&job, width), steps.join("\n")];
        parts.extend(job.result.and_then(|it| job_text::phases(&it, width)));
        parts.retain(|part| !part.is_empty());
        // On a terminal the facts come last, so that they do not scroll away.
        parts.rotate_left(width.is_some().into());
        Ok(say!("{}", parts.join("\n\n"))?)
    }
}

/// A job that the cache answered shows the steps of the job that did the work.
async fn iterations(client: &Client, job: &Job) -> anyhow::Result<Vec<Iteration>> {
    let source = job.result.as_ref().map(|result| &result.source_job_id);
    let id = source.filter(|id| !id.is_empty()).unwrap_or(&job.id);
    let page = async |page_token| {
        let request = ListIterationsRequest {
            id: id.clone(),
            page_token,
            ..Default::default()
        };
        let page = client.jobs().list_iterations(request).await?.into_inner();
        Ok((page.iterations, page.next_page_token))
    };
    all_pages(page).await
}

fn describe(job: &Job, width: Width) -> String {
    const NAMES: usize = "compute time  ".len();
    let spec = job.spec.clone().unwrap_or_default();
    let unless_zero = |number: i64| match number {
        0 => String::new(),
        _ => number.to_string(),
    };
    let is_cut = brief(&spec.value) != spec.value;
    let mut known = vec![
        ("job", job.id.clone()),
        ("request", job_text::request(job)),
        ("value", if is_cut { spec.value } else { String::new() }),
        ("state", status(job)),
        ("waiting", job.wait_reason.clone()),
        ("algorithm", algorithm(job)),
        ("verify with", spec.verify_with),
        ("caveat", job.check_caveat.clone()),
        ("priority", unless_zero(spec.priority.into())),
        ("attempt", unless_zero(job.attempt.into())),
        ("labels", labels(job)),
        ("client", job.client.clone()),
        ("request id", job.request_id.clone()),
        ("created", timestamp(job.create_time)),
        ("started", timestamp(job.start_time)),
        ("ended", timestamp(job.end_time)),
    ];
    if let (JobState::Running, Some(progress)) = (job.state(), &job.progress) {
        known.push(("phase", progress.phase.clone()));
        known.push(("time left", time(duration(progress.remaining))));
        if progress.swap_bytes > 0 {
            known.push(("swap", ByteSize(progress.swap_bytes).to_string()));
        }
    }
    if job.saved_fraction > 0.0 {
        known.push(("saved", percent(job.saved_fraction)));
    }
    if let Some(result) = &job.result {
        if result.cached {
            known.push(("computed by", result.source_job_id.clone()));
        } else {
            known.push(("compute time", time(duration(result.compute_time))));
            known.push(("total time", time(job_text::total(result))));
            known.push(("version", result.version.clone()));
            known.push(("kernel", result.kernel.clone()));
            known.push(("threads", unless_zero(result.threads.into())));
        }
        if result.swap_bytes > 0 {
            let [size, written] = [result.swap_bytes, result.swap_written_bytes].map(ByteSize);
            known.push(("swap", format!("{size}, with {written} written")));
        }
        known.push(("checks", result.checks.join(", ")));
        known.push(("SHA-256", result.sha256.clone()));
        let room = width.map(|width| width.saturating_sub(NAMES));
        known.push(("digits", job_text::digits(job, result, room)));
    }
    if let Some(error) = &job.error {
        known.push(("error", format!("{}: {}", error.reason, error.message)));
    }
    facts(width, known)
}
