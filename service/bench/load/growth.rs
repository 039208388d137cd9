//! 10^9 digits against 10^8, against the same without checkpoints, and against the binary
//! that `EARLIER` names, if it names one.
//!
//! A shared machine changes its speed within one such run. So the processes take short turns, and each
//! is charged only for its own.

use std::process::Command;
use std::time::{Duration, Instant};

use nix::sys::signal::Signal;

use crate::checkpoints::{E8, E9};
use crate::figures::report;
use crate::support::{Process, Scratch, command, sha256};

const LONG_TURN: Duration = Duration::from_millis(2000);
const SHORT_TURN: Duration = Duration::from_millis(700);
/// Ends the run within two hours.
const MOST_ROUNDS: usize = 1000;

/// A `compute` that is stopped between its turns.
struct Runner {
    process: Process,
    sha256: &'static str,
    turn: Duration,
    spent: Duration,
    has_ended: bool,
    scratch: Scratch,
}

impl Runner {
    fn start(
        mut program: Command,
        (digits, sha256): (u64, &'static str),
        turn: Duration,
        checkpoint_every: &str,
    ) -> Self {
        let scratch = Scratch::new();
        program.env("LUDOLPH_CHECKPOINT_EVERY", checkpoint_every);
        program.args(["compute", &digits.to_string(), "-q"]);
        program.args(["--db", &scratch.db(), "-o", &scratch.path("pi.txt")]);
        let process = Process::spawn(&mut program);
        process.signal(Signal::SIGSTOP);
        Self {
            process,
            sha256,
            turn,
            spent: Duration::ZERO,
            has_ended: false,
            scratch,
        }
    }

    async fn take_turn(&mut self) {
        if self.has_ended {
            return;
        }
        let started = Instant::now();
        self.process.signal(Signal::SIGCONT);
        while !self.has_ended && started.elapsed() < self.turn {
            tokio::time::sleep(Duration::from_millis(10)).await;
            self.has_ended = self.process.status().is_some();
        }
        self.spent += started.elapsed();
        if self.has_ended {
            assert!(self.process.wait().await.success());
            assert_eq!(sha256(self.scratch.read("pi.txt")), self.sha256);
        } else {
            self.process.signal(Signal::SIGSTOP);
        }
    }
}

pub async fn run() {
    let start_rival = |program| Runner::start(program, E9, LONG_TURN, "never");
    let mut rivals = vec![("The same without checkpoints", start_rival(command(&[])))];
    if let Some(earlier) = std::env::var_os("EARLIER").map(Command::new) {
        rivals.push(("The same by the earlier binary", start_rival(earlier)));
    }
    // The default interval, in the time of the job's own turns.
    let round = SHORT_TURN + LONG_TURN * (1 + rivals.len() as u32);
    let interval = format!("{:.0}s", 60.0 * round.div_duration_f64(LONG_TURN));
    let mut long = Runner::start(command(&[]), E9, LONG_TURN, &interval);
    // It ends before a first checkpoint would be due.
    let start_short = || Runner::start(command(&[]), E8, SHORT_TURN, "never");
    let (mut short, mut shorts) = (start_short(), Vec::new());
    for _ in 0..MOST_ROUNDS {
        long.take_turn().await;
        for (_, rival) in &mut rivals {
            rival.take_turn().await;
        }
        if !short.has_ended {
            short.take_turn().await;
            shorts.extend(short.has_ended.then_some(short.spent.as_secs_f64()));
        } else if !long.has_ended {
            short = start_short();
        } else if rivals.iter().all(|(_, rival)| rival.has_ended) {
            let seconds = long.spent.as_secs_f64();
            let ratio = seconds * shorts.len() as f64 / shorts.iter().sum::<f64>();
            report("10^8 digits", format!("{shorts:.1?} s"));
            report(
                "10^9 digits",
                format!("{seconds:.1} s, or {ratio:.2} times their mean"),
            );
            for (name, rival) in rivals {
                let time = rival.spent.as_secs_f64();
                let ratio = time / seconds;
                report(name, format!("{time:.1} s, or {ratio:.3} times as long"));
            }
            return;
        }
    }
    panic!("the jobs took too long");
}
