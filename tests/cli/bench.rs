//! `ludolph bench`.

use serde_json::Value;

use crate::support::{Run, Scratch, command, run};

async fn bench(args: &[&str], fault: &str) -> Run {
    let home = Scratch::new();
    let mut bench = command(&["bench", "--digits", "1,000,000"]);
    bench.args(args).env("LUDOLPH_FAULT", fault);
    let run = run(bench.env("LUDOLPH_DB", home.path("unused.db"))).await;
    assert!(!std::path::Path::new(&home.path("unused.db")).exists());
    run
}

#[tokio::test]
async fn it_doubles_the_threads_up_to_all_and_measures_each_run() {
    let lines = bench(&["--threads", "3", "--json"], "").await.ok();
    let parse = |line| serde_json::from_str::<Value>(line).unwrap();
    let runs: Vec<_> = lines.lines().map(parse).collect();
    assert_eq!(
        Vec::from_iter(runs.iter().map(|run| &run["threads"])),
        [1, 2, 3]
    );
    for run in &runs {
        let number = |name: &str| run[name].as_f64().unwrap();
        let on_one_thread = runs[0]["seconds"].as_f64().unwrap();
        assert!((number("speedup") * number("seconds") / on_one_thread - 1.0).abs() < 1e-6);
        assert_eq!(run["digits"], 1_000_000);
        assert!(number("peakBytes") > 1e6);
        assert_eq!(run["kernel"], ludolph_engine::kernel_name());
        assert_ne!(run["processor"], "");
    }

    let table = bench(&["--threads", "1"], "").await.ok();
    let lines: Vec<_> = table.lines().collect();
    assert!(lines[0].contains(ludolph_engine::kernel_name()), "{table}");
    assert!(lines[1].contains("SPEED-UP") && lines[2].contains("1,000,000"));
    assert_eq!(lines.len(), 3);
}

#[tokio::test]
async fn a_test_of_the_hardware_stops_at_the_first_fault_with_no_retry() {
    for (fault, cause) in [
        ("product-once:1000000", "failed its check"),
        // No built-in check sees this one, which comes after the conversion.
        ("digit-once:1000000", "published digest"),
    ] {
        let run = bench(&["--for", "1h", "--json"], fault).await;
        assert_eq!(run.stdout, "");
        assert!(run.stderr.contains("run 1,"), "{}", run.stderr);
        run.fails(1, cause);
    }
}

#[tokio::test]
async fn a_test_of_the_hardware_repeats_until_its_time_is_up() {
    let started = std::time::Instant::now();
    let lines = bench(&["--for", "2s", "--threads", "1", "--json"], "").await;
    assert!(!lines.ok().is_empty());
    assert!(started.elapsed().as_secs() >= 2);
}

#[tokio::test]
async fn a_size_without_a_digest_is_refused() {
    bench(&["--digits", "2M"], "")
        .await
        .fails(2, "1M, 10M, 100M or 1G");
}
