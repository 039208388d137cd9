//! How much of the machine computations may use.

use std::time::Duration;

use anyhow::Context;
use bytesize::ByteSize;
use clap::builder::RangedU64ValueParser;
use ludolph_engine::Cores;
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, System};

#[derive(clap::Args, Clone, Copy, Default, PartialEq)]
pub struct Resources {
    /// Compute threads, shared by all running jobs [default: all cores]
    #[arg(long, env = "LUDOLPH_THREADS", value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    threads: Option<usize>,
    /// Memory for running jobs, such as 8GiB [default: 80% of the cgroup's or the host's]
    #[arg(long, env = "LUDOLPH_MEMORY", value_name = "SIZE", value_parser = parse_memory)]
    memory: Option<u64>,
    /// How often a running job saves its work, such as 5m, or never [default: 60s]
    #[arg(long, env = "LUDOLPH_CHECKPOINT_EVERY", value_name = "TIME", value_parser = parse_interval)]
    checkpoint_every: Option<Duration>,
}

impl Resources {
    pub fn threads(&self) -> usize {
        self.threads.or_else(Cores::of_machine).unwrap_or(1)
    }

    pub fn checkpoint_every(&self) -> Option<Duration> {
        let interval = self.checkpoint_every.unwrap_or(Duration::from_secs(60));
        (interval != Duration::MAX).then_some(interval)
    }

    pub fn memory_bytes(&self) -> anyhow::Result<u64> {
        let default = || usable_memory().map(|bytes| bytes / 5 * 4);
        let bytes = self.memory.or_else(default);
        bytes.context("cannot tell how much memory this machine has: pass --memory")
    }
}

fn parse_memory(text: &str) -> Result<u64, &'static str> {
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

fn usable_memory() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    // The process's own cgroup: under systemd, the root's limit is not the unit's.
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only_this = ProcessesToUpdate::Some(&[pid]);
        system.refresh_processes_specifics(
            only_this,
            false,
            ProcessRefreshKind::nothing().without_tasks(),
        );
        system.process(pid)?.cgroup_limits()
    });
    let limits = own.or_else(|| system.cgroup_limits());
    let limit = limits.map_or(u64::MAX, |limits| limits.total_memory);
    Some(limit.min(system.total_memory())).filter(|&bytes| bytes > 0)
}
