//! Programs that take turns, so that a noisy machine slows them alike. Times and ratios are medians.

use anyhow::{Result, ensure};

use crate::program::Program::{self, Flint, Ludolph, Mpfr};
use crate::program::{Measurement, median};

/// Runs each program on its number of threads, in turn, `runs` times. All must write the same digits.
fn take_turns(
    entrants: &[(&Program, usize)],
    digits: u64,
    runs: u32,
) -> Result<Vec<Vec<Measurement>>> {
    let mut results: Vec<Vec<Measurement>> = entrants.iter().map(|_| Vec::new()).collect();
    for _ in 0..runs {
        for (&(program, threads), results) in entrants.iter().zip(&mut results) {
            results.push(program.run(digits, threads)?);
        }
    }
    let same = results
        .iter()
        .flatten()
        .all(|run| run.sha256 == results[0][0].sha256);
    ensure!(same, "the programs disagree at {digits} digits");
    Ok(results)
}

fn seconds(runs: &[Measurement]) -> f64 {
    median(runs.iter().map(|run| run.seconds))
}

/// How many times as long `slow` takes as `fast`.
fn ratio(slow: &[Measurement], fast: &[Measurement]) -> f64 {
    median(
        slow.iter()
            .zip(fast)
            .map(|(slow, fast)| slow.seconds / fast.seconds),
    )
}

fn megabytes(runs: &[Measurement]) -> f64 {
    runs.iter()
        .map(|run| run.peak_bytes / 1e6)
        .fold(0.0, f64::max)
}

pub fn pi(sizes: &[u64], thread_counts: &[usize], runs: u32) -> Result<()> {
    let (ours, flint) = (Ludolph(""), Flint(Program::flint()?, "pi"));
    println!(
        "    digits threads  Ludolph s    FLINT s  speed ratio  Ludolph MB  FLINT MB  speed-up  equal digits"
    );
    for &digits in sizes {
        let entrants: Vec<_> = thread_counts
            .iter()
            .flat_map(|&threads| [(&ours, threads), (&flint, threads)])
            .collect();
        let results = take_turns(&entrants, digits, runs)?;
        for (threads, [ours, flint]) in thread_counts.iter().zip(results.as_chunks().0) {
            println!(
                "{digits:>10} {threads:>7} {:>10.3} {:>10.3} {:>12.2} {:>11.0} {:>9.0} {:>9.2}  {}…",
                seconds(ours),
                seconds(flint),
                ratio(flint, ours),
                megabytes(ours),
                megabytes(flint),
                ratio(&results[0], ours),
                &ours[0].sha256[..12],
            );
        }
    }
    Ok(())
}

pub fn threads(sizes: &[u64], thread_counts: &[usize], runs: u32) -> Result<()> {
    println!("    digits threads    seconds  speed-up  least  most  serial, by Amdahl's law");
    let entrants: Vec<_> = thread_counts
        .iter()
        .map(|&threads| (&Ludolph(""), threads))
        .collect();
    for &digits in sizes {
        let results = take_turns(&entrants, digits, runs)?;
        for (&threads, runs) in thread_counts.iter().zip(&results) {
            let pairs = results[0]
                .iter()
                .zip(runs)
                .map(|(first, run)| first.seconds / run.seconds);
            let (least, most) = (
                pairs.clone().fold(f64::MAX, f64::min),
                pairs.fold(0.0, f64::max),
            );
            let (speedup, ideal) = (
                ratio(&results[0], runs),
                threads as f64 / thread_counts[0] as f64,
            );
            print!(
                "{digits:>10} {threads:>7} {:>10.3} {speedup:>9.2} {least:>6.2} {most:>5.2}",
                seconds(runs)
            );
            match ideal > 1.0 {
                true => println!("  {:.0}%", 100.0 * (ideal / speedup - 1.0) / (ideal - 1.0)),
                false => println!(),
            }
        }
    }
    Ok(())
}

/// Each value as our flag, and the digits at which it is timed.
const VALUES: &[(&str, u64)] = &[
    ("--value e", 10_000_000),
    ("--value sqrt(2)", 10_000_000),
    ("--value log(2)", 10_000_000),
    ("--value zeta(3)", 10_000_000),
    ("--value catalan", 10_000_000),
    ("--value gamma(1/3)", 10_000_000),
    ("--value gamma(1/4)", 10_000_000),
    ("--value euler-gamma", 1_000_000),
    ("--value zeta(5)", 1_000_000),
    ("--value gamma(1/5)", 1_000_000),
    ("--value sin(sqrt(2))", 1_000_000),
    ("--value log(pi)", 1_000_000),
    ("--value exp(pi*sqrt(163))", 1_000_000),
    ("--value erf(1)", 1_000_000),
    ("--value ei(1)", 1_000_000),
    ("--value besselj(0,2)", 1_000_000),
    ("--value lambertw(1)", 1_000_000),
    ("--value erf(sqrt(2))", 100_000),
    ("--value gamma(pi)", 10_000),
    ("--value digamma(pi)", 10_000),
    ("--value zeta(3/2)", 10_000),
];

/// `sizes`, if there are any, stand in for each value's own.
pub fn values(sizes: &[u64], threads: usize, runs: u32, only: &[String]) -> Result<()> {
    let peer = Program::flint()?;
    println!("On {threads} threads. The digits of each pair are equal.");
    println!(
        "value                  digits  Ludolph s    FLINT s  speed ratio  Ludolph MB  FLINT MB"
    );
    for (flags, own) in VALUES {
        let value = flags.trim_start_matches("--value ");
        if !only.is_empty() && !only.iter().any(|name| name == value) {
            continue;
        }
        for &digits in if sizes.is_empty() {
            std::slice::from_ref(own)
        } else {
            sizes
        } {
            let entrants = [
                (&Ludolph(flags), threads),
                (&Flint(peer.clone(), value), threads),
            ];
            let results = take_turns(&entrants, digits, runs)?;
            let (ours, flint) = (&results[0], &results[1]);
            println!(
                "{value:<18} {digits:>10} {:>10.3} {:>10.3} {:>12.2} {:>11.0} {:>9.0}",
                seconds(ours),
                seconds(flint),
                ratio(flint, ours),
                megabytes(ours),
                megabytes(flint),
            );
        }
    }
    Ok(())
}

/// Our flags, and what they are held against.
const METHODS: [(&str, Program); 10] = [
    ("-a gauss-legendre", Mpfr("pi")),
    ("-a borwein-quartic", Ludolph("-a gauss-legendre")),
    ("-a borwein-quadratic", Ludolph("-a gauss-legendre")),
    ("-a ramanujan", Ludolph("-a chudnovsky")),
    ("-a machin", Ludolph("-a chudnovsky")),
    ("--verify-with bbp", Ludolph("-a chudnovsky")),
    ("--value sqrt(2)", Mpfr("sqrt(2)")),
    ("--value log(2)", Mpfr("log(2)")),
    ("--value arctan(1/3)", Mpfr("arctan(1/3)")),
    ("--value agm(1,2)", Mpfr("agm(1,2)")),
];

pub fn methods(sizes: &[u64], threads: usize, runs: u32, only: &[String]) -> Result<()> {
    let wanted = |flags: &str| only.is_empty() || only.iter().any(|part| flags.contains(part));
    for &digits in sizes {
        println!(
            "\n{digits} digits on {threads} threads; MPFR has one. The digits of each pair are equal."
        );
        println!(
            "Ludolph                 seconds     MB  against              seconds     MB  time ratio  speed ratio"
        );
        for (flags, other) in METHODS.iter().filter(|(flags, _)| wanted(flags)) {
            let results = take_turns(
                &[(&Ludolph(flags), threads), (other, threads)],
                digits,
                runs,
            )?;
            let (ours, theirs) = (&results[0], &results[1]);
            println!(
                "{flags:<22} {:>8.3} {:>6.0}  {:<19} {:>8.3} {:>6.0} {:>11.2} {:>12.2}",
                seconds(ours),
                megabytes(ours),
                if let Ludolph(flags) = other {
                    flags
                } else {
                    "MPFR"
                },
                seconds(theirs),
                megabytes(theirs),
                ratio(ours, theirs),
                ratio(theirs, ours),
            );
        }
    }
    Ok(())
}
