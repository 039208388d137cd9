//! The command line. Each command has a file; all but `serve` and the database tools are clients.

mod address;
mod algorithms;
mod cache_flags;
mod cancel;
mod check;
mod client;
mod compare;
mod compute;
mod count;
mod database;
mod delete;
mod digits;
mod failure;
mod hints;
mod job_flags;
mod jobs;
mod logs;
mod manual;
mod memory_limit;
mod output;
mod pem;
mod print;
mod progress;
mod read;
mod resources;
mod screen;
mod secrets;
mod serve;
mod several;
mod show;
mod signals;
mod steps;
mod submit;
mod table;
mod timings;
mod values;
mod watch;
mod whoami;
mod workers;
mod ycd;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::failure::Usage;

const EXAMPLES: &str = "\
Examples:
  ludolph compute 100              100 decimals of pi
  ludolph compute 1M -o pi.txt     a million, into a file
  ludolph compute 50 --value e     another number
  ludolph compute 9 -a archimedes  an algorithm, step by step
  ludolph search 999999            where that occurs in the digits so far
  ludolph serve                    the service, with its dashboard";

/// Computes proven digits of pi and other numbers, here or on a server.
#[derive(Parser)]
#[command(name = "ludolph", version = env!("BUILD_VERSION"), after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the service: gRPC, HTTP and the dashboard, on one port
    Serve(serve::Args),
    /// Compute digits and write them out
    Compute(compute::Args),
    /// Queue a job and print its id
    Submit(submit::Args),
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
    Search(read::Search),
    /// Count each digit in a cached range
    Counts(read::Counts),
    /// Run a value's algorithms side by side
    Compare(compare::Args),
    /// Find the first wrong digit in your own program's output
    Check(check::Args),
    /// Show what the token may do
    Whoami(whoami::Args),
    /// Copy a live SQLite database to a new file
    Backup(database::Backup),
    /// Copy all jobs, timings and digits to another database
    Copy(database::Copy),
    /// Print a shell's completion script
    Completions(manual::Completions),
    /// Write the man pages
    #[command(hide = true)]
    Manual(manual::Pages),
}

impl Command {
    async fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Serve(args) => args.run().await,
            Self::Compute(args) => args.run().await,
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
            Self::Whoami(args) => args.run().await,
            Self::Backup(args) => args.run().await,
            Self::Copy(args) => args.run().await,
            Self::Completions(args) => args.run(),
            Self::Manual(args) => args.run(),
        }
    }
}

pub fn main() -> ExitCode {
    ludolph_engine::prepare_allocators();
    let Err(error) = run(parse().command) else {
        return ExitCode::SUCCESS;
    };
    // As in `ludolph digits 0 1M | head -c 5`: the reader has all that it wants.
    if error.downcast_ref::<io::Error>().map(io::Error::kind) == Some(io::ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    failure::report(&error)
}

/// An empty variable counts as unset, unless that would leave a server less protected than was meant.
fn parse() -> Cli {
    const GUARDS: [&str; 4] = ["tokens", "tls_cert", "tls_key", "tls_client_ca"];
    let mut cli = Cli::command().mut_subcommands(|command| {
        command.mut_args(|arg| match arg.get_env().and_then(std::env::var_os) {
            Some(value) if value.is_empty() && !GUARDS.contains(&arg.get_id().as_str()) => {
                arg.env(None)
            }
            // Any variable may hold a secret by mistake, so the help shows none.
            Some(_) => arg.hide_env_values(true),
            None => arg,
        })
    });
    let matches = cli.try_get_matches_from_mut(std::env::args_os());
    let matches = matches.unwrap_or_else(|error| {
        let words = std::env::args_os().skip(1);
        let words: Vec<String> = words.map(|word| word.to_string_lossy().into()).collect();
        exit(hints::improve(error, &cli, &words))
    });
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| exit(error.format(&mut cli)))
}

/// clap repeats the words that it refuses as they are, with any secrets and control characters.
fn exit(error: clap::Error) -> ! {
    let text = error.render().to_string();
    let lines = secrets::hide(&text);
    let lines: Vec<_> = lines.split('\n').map(print::printable).collect();
    let hidden = lines.join("\n");
    if hidden == text || !error.use_stderr() {
        error.exit()
    }
    let _ = io::Write::write_all(&mut io::stderr(), hidden.as_bytes());
    std::process::exit(error.exit_code())
}

fn run(command: Command) -> anyhow::Result<()> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    match &command {
        Command::Serve(args) => args.logs.start(),
        _ => {
            logs::Logs::WARNINGS.start();
            runtime.worker_threads(1);
        }
    }
    let runtime = runtime.enable_all().build()?;
    let outcome = runtime.block_on(command.run());
    // Dropping it would wait for a computation that is still winding down.
    runtime.shutdown_background();
    outcome
}
