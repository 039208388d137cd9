//! `ludolph bench`.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use bytesize::ByteSize;
use clap::builder::RangedU64ValueParser;
use ludolph_engine::{Budget, Cores, Monitor, Request, Task, kernel_name};
use serde::Serialize;
use sysinfo::{CpuRefreshKind, RefreshKind, System};

use crate::cache::Summary;
use crate::cli::count;
use crate::cli::resources::Resources;
use crate::cli::terminal::{grouped, note, say, say_json, time};
use crate::error::Error;

/// The SHA-256 of "3." and that many decimals of pi, from the published digits.
#[rustfmt::skip]
const DIGESTS: [(u64, &str); 4] = [
    (1_000_000, "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839"),
    (10_000_000, "46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25"),
    (100_000_000, "3dd4bc2392f543a8b4dff7634fb18da86e36c88cf35acb7b3fe7b70d864fa823"),
    (1_000_000_000, "f5b642520190fea7f15589a6dc2d364aa7dac4c70f8b02685ed75d3c4b64e03e"),
];

#[derive(clap::Args)]
pub struct Args {
    /// A size, of 1M, 10M, 100M or 1G; repeat it for several [default: those up to 100M that fit in memory]
    #[arg(long, value_name = "N", value_parser = parse_size)]
    digits: Vec<(u64, &'static str)>,
    /// The most threads to use [default: all cores]
    #[arg(long, env = "LUDOLPH_THREADS", value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=4096))]
    threads: Option<usize>,
    /// Test the hardware: repeat the runs for this long, such as 30m, and fail at the first wrong result
    #[arg(long = "for", value_name = "TIME", value_parser = humantime::parse_duration)]
    duration: Option<Duration>,
    /// Print each run as a line of JSON
    #[arg(long)]
    json: bool,
}

/// One computation whose digits were right.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Measurement<'a> {
    version: &'a str,
    processor: &'a str,
    kernel: &'a str,
    digits: u64,
    threads: usize,
    seconds: f64,
    /// Against the latest run of this size on one thread.
    speedup: f64,
    /// Of the whole process.
    peak_bytes: Option<u64>,
}

impl Args {
    pub fn run(self) -> anyhow::Result<()> {
        ludolph_engine::validate_environment().map_err(anyhow::Error::msg)?;
        let compute = Resources::with_threads(self.threads).for_command(1)?;
        let most = compute.threads;
        let tasks = self.tasks(Budget::in_memory(compute.memory.jobs, most))?;
        let (version, processor, kernel) = (env!("BUILD_VERSION"), &processor(), kernel_name());
        if !self.json {
            say!("Ludolph {version} on {processor}, with the {kernel} kernel")?;
            say!(
                "{}",
                line(["DIGITS", "THREADS", "TIME", "SPEED-UP", "PEAK MEMORY"])
            )?;
        }
        let doubling = (0..)
            .map(|power| 1 << power)
            .take_while(|threads| *threads < most);
        let counts: Vec<usize> = doubling.chain([most]).collect();
        let round = tasks
            .iter()
            .flat_map(|task| counts.iter().map(move |threads| (task, *threads)));
        let rounds = self.duration.map_or(1, |_| usize::MAX);

        let (started, mut on_one_thread, mut runs) = (Instant::now(), Duration::ZERO, 0);
        for ((task, digest), threads) in std::iter::repeat_n(round, rounds).flatten() {
            let digits = task.digits();
            let (elapsed, peak_bytes) = measure(task, threads, digest).with_context(|| {
                format!(
                    "run {}, of {} digits with --threads {threads}",
                    runs + 1,
                    grouped(digits)
                )
            })?;
            if threads == 1 {
                on_one_thread = elapsed;
            }
            let (seconds, speedup) = (
                elapsed.as_secs_f64(),
                on_one_thread.div_duration_f64(elapsed),
            );
            if self.json {
                say_json(&Measurement {
                    version,
                    processor,
                    kernel,
                    digits,
                    threads,
                    seconds,
                    speedup,
                    peak_bytes,
                })?;
            } else {
                let peak = peak_bytes.map_or("unknown".into(), |bytes| ByteSize(bytes).to_string());
                say!(
                    "{}",
                    line([
                        &grouped(digits),
                        &threads.to_string(),
                        &time(elapsed),
                        &format!("{speedup:.2}"),
                        &peak
                    ])
                )?;
            }
            runs += 1;
            if self
                .duration
                .is_some_and(|duration| started.elapsed() >= duration)
            {
                break;
            }
        }
        note!(
            "every run gave the published digits: {runs} in {}",
            time(started.elapsed())
        );
        Ok(())
    }

    /// A size that was asked for must fit the budget. A default one is left out if it does not.
    fn tasks(&self, budget: Budget) -> Result<Vec<(Task, &'static str)>, Error> {
        let sizes = if self.digits.is_empty() {
            &DIGESTS[..3]
        } else {
            &self.digits
        };
        let mut tasks = Vec::new();
        for &(digits, digest) in sizes {
            let task = Task::new(&Request {
                value: "pi",
                algorithm: "",
                verify_with: "",
                radix: 10,
                digits,
            })?;
            match task.admit(budget) {
                Ok(()) => tasks.push((task, digest)),
                Err(_) if self.digits.is_empty() && !tasks.is_empty() => {
                    note!(
                        "leaving out {} digits, which do not fit in memory",
                        grouped(digits)
                    )
                }
                Err(refusal) => return Err(refusal.into()),
            }
        }
        Ok(tasks)
    }
}

/// The time and the peak memory of one computation. Unlike a job, it gets no second attempt.
fn measure(task: &Task, threads: usize, digest: &str) -> anyhow::Result<(Duration, Option<u64>)> {
    // This resets the process's peak, as proc(5) describes. If it fails, the peak includes earlier runs.
    let _ = fs::write("/proc/self/clear_refs", "5");
    let started = Instant::now();
    let outcome = ludolph_engine::run(task, &Cores::new(threads), &Monitor::default())?;
    let elapsed = started.elapsed();
    ensure!(
        Summary::of(&outcome.digits).sha256 == digest,
        "the digits do not have the published digest: suspect this machine's memory or processor"
    );
    Ok((elapsed, peak_bytes()))
}

fn peak_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes << 10)
}

fn processor() -> String {
    let system =
        System::new_with_specifics(RefreshKind::nothing().with_cpu(CpuRefreshKind::nothing()));
    let cpu = system
        .as_ref()
        .ok()
        .and_then(|system| system.cpus().first());
    let brand = cpu.map(|cpu| cpu.brand().trim());
    brand
        .filter(|brand| !brand.is_empty())
        .unwrap_or("an unknown processor")
        .into()
}

/// The columns have fixed widths, since each line is printed as soon as its run ends.
fn line([digits, threads, time, speedup, peak]: [&str; 5]) -> String {
    format!("{digits:>13}  {threads:>7}  {time:>11}  {speedup:>8}  {peak:>11}")
}

fn parse_size(text: &str) -> Result<(u64, &'static str), String> {
    let digits = count::parse(text).ok();
    let known = DIGESTS.into_iter().find(|(size, _)| Some(*size) == digits);
    known.ok_or_else(|| "expected 1M, 10M, 100M or 1G, the sizes whose digests are built in".into())
}
