//! How much of the machine computations may use.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use bytesize::ByteSize;
use clap::builder::RangedU64ValueParser;
use ludolph_engine::{Cores, check_swap_folder};

use super::{UsageError, memory_limit};
use crate::app::Compute;
use crate::calls::MemoryPlan;

/// The least that a server, and a command, need beside their jobs.
const SERVER_BYTES: u64 = 96 << 20;
const COMMAND_BYTES: u64 = 32 << 20;

#[derive(clap::Args, Clone, Default, PartialEq)]
pub struct Resources {
    /// Compute threads, shared by all running jobs [default: all cores]
    #[arg(long, env = "LUDOLPH_THREADS", value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    threads: Option<usize>,
    /// Memory for running jobs, such as 8GiB [default: 80% of what the machine, the cgroup and ulimit allow]
    #[arg(long, env = "LUDOLPH_MEMORY", value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Folder on a disk, where a job that does not fit --memory keeps its long numbers [default: such a job is refused]
    #[arg(long, env = "LUDOLPH_SWAP", value_name = "DIR")]
    swap: Option<PathBuf>,
    /// The most disk that --swap may take, such as 100GB [default: half of what is free at the start]
    #[arg(long, env = "LUDOLPH_SWAP_LIMIT", value_name = "SIZE", value_parser = parse_size, requires = "swap")]
    swap_limit: Option<u64>,
    /// How often a running job saves its work, such as 5m, or never [default: 60s]
    #[arg(long, env = "LUDOLPH_CHECKPOINT_EVERY", value_name = "TIME", value_parser = parse_interval)]
    checkpoint_every: Option<Duration>,
}

impl Resources {
    pub fn with_threads(threads: Option<usize>) -> Self {
        Self {
            threads,
            ..Self::default()
        }
    }

    pub fn for_server(&self, workers: usize) -> anyhow::Result<Compute> {
        // The quick lane has one thread.
        self.compute(workers, 1, SERVER_BYTES)
    }

    pub fn for_command(&self, workers: usize) -> anyhow::Result<Compute> {
        self.compute(workers, 0, COMMAND_BYTES)
    }

    fn compute(
        &self,
        workers: usize,
        own_threads: usize,
        own_bytes: u64,
    ) -> anyhow::Result<Compute> {
        let threads = self.threads.or_else(Cores::of_machine).unwrap_or(1);
        let interval = self.checkpoint_every.unwrap_or(Duration::from_secs(60));
        Ok(Compute {
            workers,
            threads,
            // Each running job has threads of its own.
            memory: self.memory(workers, threads * workers + own_threads, own_bytes)?,
            swap_folder: self.swap.clone(),
            swap_bytes: self.swap_bytes()?,
            checkpoint_every: (interval != Duration::MAX).then_some(interval),
        })
    }

    /// The default leaves room for a database on the same disk, with the job's checkpoints and result.
    fn swap_bytes(&self) -> Result<u64, UsageError> {
        let Some(folder) = &self.swap else {
            return Ok(0);
        };
        let unfit = |error| {
            UsageError(format!(
                "cannot use {} for --swap: {error}",
                folder.display()
            ))
        };
        let free = check_swap_folder(folder).map_err(unfit)?;
        let limit = self.swap_limit.unwrap_or(free / 2);
        if limit > free {
            tracing::warn!(
                "--swap-limit is lowered to the {} that are free",
                ByteSize(free)
            );
        }
        Ok(limit.min(free))
    }

    /// Divides the process's memory between the jobs and the rest. `--memory` sets the jobs' part, but
    /// cannot take the `own` bytes that the process needs itself.
    fn memory(&self, workers: usize, threads: usize, own: u64) -> anyhow::Result<MemoryPlan> {
        let limit = memory_limit::usable_bytes(threads).or(self.memory.map(|bytes| 2 * bytes));
        let limit = limit.context("cannot tell how much memory this machine has: pass --memory")?;
        let most = limit.saturating_sub(own).max(limit / 4);
        let jobs = self.memory.unwrap_or(most.min(limit / 5 * 4));
        // Without workers, `--memory` only says which jobs to accept.
        if workers == 0 {
            return Ok(MemoryPlan { jobs, spare: limit });
        }
        if jobs > most {
            let (limit, most) = (ByteSize(limit), ByteSize(most));
            tracing::warn!(
                "--memory is lowered to {most}, since this process may use only {limit}"
            );
        }
        let jobs = jobs.min(most);
        let spare = limit - jobs;
        Ok(MemoryPlan { jobs, spare })
    }
}

fn parse_size(text: &str) -> Result<u64, &'static str> {
    match text.trim().parse() {
        Ok(ByteSize(bytes)) if bytes >= 4 * bytesize::MB => Ok(bytes),
        _ => Err("expected a size of 4MB or more, with its unit, such as 512MiB or 8GB"),
    }
}

fn parse_interval(text: &str) -> Result<Duration, &'static str> {
    match humantime::parse_duration(text.trim()) {
        _ if text.trim().eq_ignore_ascii_case("never") => Ok(Duration::MAX),
        Ok(interval) if !interval.is_zero() => Ok(interval),
        _ => Err("expected a time above zero, with its unit, such as 30s or 5m, or else never"),
    }
}
