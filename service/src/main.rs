//! The `ludolph` binary. Calls go one way, down the layers that docs/architecture.md maps.

// These macros panic when the reader of a pipe has gone. `cli::terminal` has ones that do not.
#![warn(clippy::print_stdout, clippy::print_stderr)]

mod api;
mod app;
mod cache;
mod calls;
mod cli;
mod error;
mod evaluator;
mod formats;
mod queue;
mod server;
mod store;
mod tasks;
mod text;
mod time;
mod tls;
mod traces;
mod web;
mod worker;

fn main() -> std::process::ExitCode {
    cli::main()
}
