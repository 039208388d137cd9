//! The command line: it parses the arguments, runs a command, and reports its failure.

mod cache_flags;
mod client;
mod commands;
mod count;
mod database;
mod failure;
mod hints;
mod job_flags;
mod logs;
mod memory_limit;
mod output;
mod pem;
mod resources;
mod secrets;
mod signals;
mod terminal;

use std::io;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};

use self::commands::{Cli, Command};
use self::failure::UsageError;

pub fn main() -> ExitCode {
    ludolph_engine::prepare_allocators();
    let Err(error) = run(parse().command) else {
        return ExitCode::SUCCESS;
    };
    // A closed pipe is no failure: in `ludolph digits 0 1M | head -c 5`, the reader has all that it wants.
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
    let words = commands::eval::shield_negative_values(std::env::args_os().collect());
    let matches = cli.try_get_matches_from_mut(words);
    let matches = matches.unwrap_or_else(|error| {
        let words = std::env::args_os().skip(1);
        let words: Vec<String> = words.map(|word| word.to_string_lossy().into()).collect();
        exit(hints::improve(error, &cli, &words))
    });
    Cli::from_arg_matches(&matches).unwrap_or_else(|error| exit(error.format(&mut cli)))
}

/// Exits with clap's message, but with secrets and control characters hidden, since clap repeats what it refuses.
fn exit(error: clap::Error) -> ! {
    let text = error.render().to_string();
    let lines = secrets::hide(&text);
    let lines: Vec<_> = lines.split('\n').map(terminal::printable).collect();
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
    // Dropping the runtime would wait for a computation that is still winding down.
    runtime.shutdown_background();
    outcome
}
