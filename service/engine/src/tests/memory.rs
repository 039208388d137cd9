//! The estimate of memory, checked against what the system counts.

use std::process::Command;

use super::*;

const JOB: &str = "LUDOLPH_TEST_JOB";

/// A process has one peak, so each job gets a process.
#[test]
fn a_small_job_keeps_within_its_estimate_on_any_number_of_threads() {
    let roots = Vec::from_iter((2..200).map(|n| format!("cbrt({n})"))).join("+");
    for job in [
        "pi 10 1",
        "pi 30000 64",
        "pi 100000 16",
        "zeta(199) 5000 64",
        "gamma(1/5) 30000 16",
        &format!("10^19000*({roots}) 10 1"),
    ] {
        let output = Command::new(std::env::current_exe().unwrap())
            .args(["--ignored", "the_named_job_keeps_within"])
            .env(JOB, job)
            .output()
            .unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        assert!(report.contains("ok. 1 passed"), "{job}: {report}");
    }
}

#[test]
#[ignore = "the test above runs it for each job"]
fn the_named_job_keeps_within_its_estimate() {
    let job = std::env::var(JOB).unwrap_or("pi 10 1".to_owned());
    let words = Vec::from_iter(job.split(' '));
    let (digits, threads) = (words[1].parse().unwrap(), words[2].parse().unwrap());
    crate::prepare_allocators();
    let before = resident_bytes("RssAnon:");
    let task = task_for(words[0], "", 10, digits);
    compute(&task, threads);
    // The program's own pages are no part of a job.
    let peak = resident_bytes("VmHWM:").saturating_sub(resident_bytes("RssFile:") + before);
    let estimate = task.estimate(threads).memory_bytes;
    assert!(peak <= estimate, "{peak} bytes, against {estimate}");
}

fn resident_bytes(field: &str) -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let kibibytes = status
        .split_once(field)
        .unwrap()
        .1
        .split_whitespace()
        .next();
    kibibytes.unwrap().parse::<u64>().unwrap() << 10
}
