//! `ludolph delete`.

use std::io::{self, IsTerminal, Write};

use anyhow::{bail, ensure};
use clap::ArgGroup;
use ludolph_proto::v1::{DeleteJobRequest, DeleteValueRequest, GetAccessRequest, ListJobsRequest};

use super::each_job::each_job;
use crate::cli::UsageError;
use crate::cli::client::{Client, Target};
use crate::cli::job_filters::JobFilters;
use crate::cli::terminal::{grouped, note, printable, say};
use crate::store::is_final;
use crate::text::brief;

/// Any of these makes the command one about jobs. `--value` alone is about digits.
const FILTERS: [&str; 7] = [
    "jobs",
    "state",
    "algorithm",
    "label",
    "client",
    "request_id",
    "hide_cached",
];

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("filters").args(FILTERS).multiple(true),
    mut_arg("value", |arg| arg.help("Drop this value's cached digits, and keep its jobs. With --jobs or another filter: only jobs of this value")),
)]
pub struct Args {
    /// Each finished job's id, or its end; its digits stay in the cache
    #[arg(value_name = "ID", required_unless_present_any = ["value", "filters"], conflicts_with_all = ["value", "radix", "filters"])]
    ids: Vec<String>,
    /// Delete the finished jobs that pass the filters, or all of them; any filter but --value implies it
    #[arg(long)]
    jobs: bool,
    #[command(flatten)]
    only: JobFilters,
    /// Do not ask before deleting the jobs that pass the filters
    #[arg(short, long, requires = "filters")]
    yes: bool,
    /// The base of the digits to drop
    #[arg(long, default_value_t = 10, conflicts_with = "filters")]
    radix: u32,
    #[command(flatten)]
    target: Target,
}

impl Args {
    pub async fn run(self) -> anyhow::Result<()> {
        // A script's unset variable must not widen the filters.
        let blank = self.only.blank_flag();
        let value = self.only.value.clone();
        let filters = self.only.request();
        let value_alone = ListJobsRequest {
            value: filters.value.clone(),
            ..Default::default()
        };
        let value = value.filter(|_| !self.jobs && filters == value_alone);
        if let Some(flag) = blank.filter(|flag| value.is_none() || *flag != "--value") {
            bail!(UsageError(format!(
                "{flag} is empty, and would match every job"
            )));
        }
        let delete = async |client: &Client| {
            if let Some(value) = value {
                let (shown, radix) = (printable(&brief(&value)), self.radix);
                let request = DeleteValueRequest { value, radix };
                client.digits().delete_value(request).await?;
                return Ok(say!("deleted the digits of {shown} in radix {radix}")?);
            }
            let ids = match self.ids.is_empty() {
                true => confirmed(deletable(client, filters).await?, self.yes).await?,
                false => self.ids,
            };
            let one = async |id| client.jobs().delete_job(DeleteJobRequest { id }).await;
            each_job(client, &ids, "deleted", one).await
        };
        self.target.query(delete).await
    }
}

/// The ids of the jobs that pass the filters, have finished, and are the caller's to delete.
async fn deletable(client: &Client, filters: ListJobsRequest) -> anyhow::Result<Vec<String>> {
    let access = client.jobs().get_access(GetAccessRequest {}).await?;
    let access = access.into_inner();
    let mut jobs = client.list_jobs(filters, u64::MAX).await?.jobs;
    ensure!(access.writes, "the token may only read, and deletes no job");
    let unfinished = jobs.extract_if(.., |job| !is_final(job.state())).count();
    let foreign = jobs.extract_if(.., |job| !access.administers && job.client != access.client);
    for (count, kind) in [
        (unfinished, "unfinished"),
        (foreign.count(), "of other clients"),
    ] {
        if count > 0 {
            note!("leaving out {} ({kind})", job_count(count));
        }
    }
    Ok(jobs.into_iter().map(|job| job.id).collect())
}

/// Says how many jobs there are, and returns them once the user has agreed.
async fn confirmed(ids: Vec<String>, has_agreed: bool) -> anyhow::Result<Vec<String>> {
    let count = job_count(ids.len());
    if ids.is_empty() {
        note!("no jobs to delete");
    } else if has_agreed {
        note!("deleting {count}");
    } else {
        ensure!(
            io::stdin().is_terminal() && io::stderr().is_terminal(),
            UsageError(format!(
                "this would delete {count}, and there is no terminal to ask at: pass --yes"
            ))
        );
        write!(io::stderr(), "delete {count}, with all timings? [y/N] ")?;
        let answer = read_line().await?.trim().to_lowercase();
        ensure!(matches!(&*answer, "y" | "yes"), "nothing was deleted");
    }
    Ok(ids)
}

/// The thread is not the runtime's, which would wait for the line even after Ctrl-C.
async fn read_line() -> anyhow::Result<String> {
    let (sender, line) = tokio::sync::oneshot::channel();
    std::thread::spawn(|| sender.send(io::stdin().lines().next().transpose()));
    Ok(line.await??.unwrap_or_default())
}

fn job_count(count: usize) -> String {
    match count {
        1 => "1 job".into(),
        _ => format!("{} jobs", grouped(count as u64)),
    }
}
