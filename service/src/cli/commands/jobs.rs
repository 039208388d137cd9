//! `ludolph jobs`.

use ludolph_proto::v1::{Job, ListJobsRequest};

use crate::cli::client::{Target, short_ids};
use crate::cli::count;
use crate::cli::job_filters::JobFilters;
use crate::cli::terminal::Column::{Cut, Left, Right};
use crate::cli::terminal::job_text::{algorithm, labels, status};
use crate::cli::terminal::{
    age, duration, grouped, job_text, note, say, say_json, screen, table, time, timestamp,
};
use crate::text::brief;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    only: JobFilters,
    /// List finished jobs, the one that ended last first
    #[arg(long)]
    by_end: bool,
    /// The most jobs to list; 0 lists all
    #[arg(long, value_name = "N", default_value = "100", value_parser = count::parse)]
    limit: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        let request = ListJobsRequest {
            by_end: self.by_end,
            ..self.only.request()
        };
        let limit = if self.limit == 0 {
            u64::MAX
        } else {
            self.limit
        };
        let list = self
            .target
            .query(async |client| client.list_jobs(request, limit).await)
            .await?;
        if self.json {
            say_json(&list)?;
        } else if list.jobs.is_empty() {
            note!("no jobs");
        } else if let Some(width) = screen::stdout() {
            say!("{}", for_terminal(&list.jobs, width))?;
        } else {
            say!("{}", whole(&list.jobs))?;
        }
        if !list.next_page_token.is_empty() {
            note!("there are more: --limit 0 lists all");
        }
        Ok(())
    }
}

fn whole(jobs: &[Job]) -> String {
    let has_clients = jobs.iter().any(|job| !job.client.is_empty());
    let headings = [
        ("ID", Left),
        ("STATE", Left),
        ("REQUEST", Left),
        ("ALGORITHM", Left),
        ("TIME", Right),
        ("CREATED", Left),
        (if has_clients { "CLIENT" } else { "" }, Left),
        ("LABELS", Left),
    ];
    let row = |job: &Job| {
        [
            job.id.clone(),
            status(job),
            job_text::request(job),
            brief(&algorithm(job)),
            compute_time(job),
            timestamp(job.create_time),
            job.client.clone(),
            labels(job),
        ]
    };
    table(None, headings, jobs.iter().map(row))
}

fn for_terminal(jobs: &[Job], width: usize) -> String {
    let headings = [
        ("ID", Left),
        ("STATE", Left),
        ("DIGITS", Right),
        ("VALUE", Cut),
        ("CLIENT", Cut),
        ("ALGORITHM", Cut),
        ("TIME", Right),
        ("AGE", Right),
        ("LABELS", Cut),
    ];
    let row = |(job, id): (&Job, &str)| {
        let spec = job.spec.clone().unwrap_or_default();
        let value = brief(&spec.value);
        let value = match (spec.start, spec.radix) {
            (0, 0 | 10) => value,
            (0, radix) => format!("{value}, base {radix}"),
            (start, _) => format!("{value}, hex at {}", grouped(start)),
        };
        [
            id.into(),
            status(job).replace("succeeded, ", ""),
            grouped(spec.digits),
            value,
            job.client.clone(),
            brief(&algorithm(job)),
            compute_time(job),
            age(job.create_time),
            labels(job),
        ]
    };
    let rows = jobs.iter().zip(short_ids(jobs)).map(row);
    table(Some(width), headings, rows)
}

fn compute_time(job: &Job) -> String {
    let computed = job.result.as_ref().filter(|result| !result.cached);
    let spent = computed.map(|result| time(duration(result.compute_time)));
    spent.unwrap_or_default()
}
