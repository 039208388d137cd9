//! Puts the real server under load, on loopback, and prints figures. `make load ONLY="reads jobs"` runs some of it.
//!
//! Every run is bounded, starts its own servers, and fails if an answer is wrong. The clients share
//! the machine with the server, so the figures are lower bounds.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../../tests/jobs/calls.rs"]
mod calls;
#[allow(dead_code, reason = "shared with the tests")]
#[path = "../../../tests/jobs/cluster.rs"]
mod cluster;
#[path = "../../../tests/support/mod.rs"]
mod support;

mod cancel;
mod checkpoints;
mod far;
mod figures;
mod growth;
mod history;
mod jobs;
mod postgres;
mod reads;
mod shutdown;
mod turns;
mod watchers;

const RUNS: [&str; 12] = [
    "reads",
    "watchers",
    "cancel",
    "shutdown",
    "jobs",
    "history",
    "postgres",
    "turns",
    "far",
    "resume",
    "checkpoints",
    "growth",
];

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let (flags, mut runs): (Vec<_>, Vec<_>) = std::env::args()
        .skip(1)
        .partition(|word| word.starts_with('-'));
    // `cargo test --all-targets` starts this too, unoptimized, and without the flag.
    if !flags.iter().any(|flag| flag == "--bench") {
        return;
    }
    if runs.is_empty() {
        runs = RUNS.map(String::from).into();
    }
    rlimit::increase_nofile_limit(4096).expect("room for a thousand connections");
    for run in runs {
        println!("{run}");
        match run.as_str() {
            "reads" => reads::run().await,
            "watchers" => watchers::run().await,
            "cancel" => cancel::run().await,
            "shutdown" => shutdown::run().await,
            "jobs" => jobs::run().await,
            "history" => history::run().await,
            "postgres" => postgres::run().await,
            "turns" => turns::run().await,
            "far" => far::run().await,
            "resume" => checkpoints::resume().await,
            "checkpoints" => checkpoints::cost().await,
            "growth" => growth::run().await,
            _ => {
                eprintln!("there is no such run; there are {RUNS:?}");
                std::process::exit(2);
            }
        }
    }
}
