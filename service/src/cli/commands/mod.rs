//! The commands, one to a file. All but `serve`, `bench` and the database tools are clients.

mod algorithms;
mod backup;
mod bench;
mod cancel;
mod check;
mod compare;
mod completions;
mod compute;
mod copy;
mod counts;
mod delete;
mod digits;
mod dry_run;
mod each_job;
pub mod eval;
mod jobs;
mod manual;
mod private_server;
mod search;
mod serve;
mod show;
mod submit;
mod values;
mod watch;
mod whoami;
mod workers;

use clap::{Parser, Subcommand};

const EXAMPLES: &str = "\
Examples:
  ludolph eval pi e -d 30          30 decimals of each, at once
  ludolph compute 100              100 decimals of pi, as a job
  ludolph compute 1M -o pi.txt     a million, into a file
  ludolph compute 50 --value e     another number
  ludolph compute 9 -a archimedes  an algorithm, step by step
  ludolph search 999999            where that occurs in the digits so far
  ludolph serve                    the service, with its dashboard";

/// Computes proven digits of pi and other numbers, here or on a server.
#[derive(Parser)]
#[command(name = "ludolph", version = env!("BUILD_VERSION"), after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run the service: gRPC, HTTP and the dashboard, on one port
    Serve(serve::Args),
    /// Compute digits and write them out
    Compute(compute::Args),
    /// Queue a job and print its id
    Submit(submit::Args),
    /// Print values at once, without a job or a database
    Eval(eval::Args),
    /// Follow a job to its end
    Watch(watch::Args),
    /// Show a job with its timings
    Show(show::Args),
    /// Stop jobs
    Cancel(cancel::Args),
    /// Forget finished jobs, or drop a value's cached digits
    Delete(delete::Args),
    /// List jobs, newest first
    Jobs(jobs::Args),
    /// List the processes that run jobs
    Workers(workers::Args),
    /// List the algorithms, constants and functions
    Algorithms(algorithms::Args),
    /// List the cached values
    Values(values::Args),
    /// Print cached digits
    Digits(digits::Args),
    /// Find a run of digits in the cache
    Search(search::Args),
    /// Count each digit in a cached range
    Counts(counts::Args),
    /// Run a value's algorithms side by side
    Compare(compare::Args),
    /// Find the first wrong digit in your own program's output
    Check(check::Args),
    /// Time this machine on pi, or test its hardware
    Bench(bench::Args),
    /// Show what the token may do
    Whoami(whoami::Args),
    /// Copy a live SQLite database to a new file
    Backup(backup::Args),
    /// Copy all jobs, timings and digits to another database, or one value
    Copy(copy::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
    /// Write the man pages
    #[command(hide = true)]
    Manual(manual::Args),
    /// Serve one Python program, until stdin ends
    #[command(hide = true)]
    PrivateServer(private_server::Args),
}

impl Command {
    pub async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Serve(args) => args.run().await,
            Self::Compute(args) => args.run().await,
            Self::Eval(args) => args.run().await,
            Self::Submit(args) => args.run().await,
            Self::Watch(args) => args.run().await,
            Self::Show(args) => args.run().await,
            Self::Cancel(args) => args.run().await,
            Self::Delete(args) => args.run().await,
            Self::Jobs(args) => args.run().await,
            Self::Workers(args) => args.run().await,
            Self::Algorithms(args) => args.run().await,
            Self::Values(args) => args.run().await,
            Self::Digits(args) => args.run().await,
            Self::Search(args) => args.run().await,
            Self::Counts(args) => args.run().await,
            Self::Compare(args) => args.run().await,
            Self::Check(args) => args.run().await,
            Self::Bench(args) => args.run(),
            Self::Whoami(args) => args.run().await,
            Self::Backup(args) => args.run().await,
            Self::Copy(args) => args.run().await,
            Self::Completions(args) => args.run(),
            Self::Manual(args) => args.run(),
            Self::PrivateServer(args) => args.run().await,
        }
    }
}
