use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::process::Stdio;

use nix::sys::signal::Signal;

use crate::support::*;

#[tokio::test]
async fn digits_go_to_stdout_truncated_and_timings_to_stderr() {
    let run = Scratch::new()
        .cli(&["compute", "4", "-a", " Gauss–Legendre", "--value", "π"])
        .await;
    for expected in [
        "PROVEN DIGITS",
        "3.14057925052216824831",
        "PHASE",
        "4 digits of pi by gauss-legendre",
    ] {
        assert!(run.stderr.contains(expected), "{}", run.stderr);
    }
    assert!(
        !run.stderr.contains(['\r', '\x1b']),
        "a bar without a terminal"
    );
    assert_eq!(run.ok(), "3.1415\n");
}

#[tokio::test]
async fn a_terminal_gets_a_bar_with_the_time_left() {
    let scratch = Scratch::new();
    let on_terminal = "import pty, sys; pty.spawn(sys.argv[1:])";
    let mut command = tool("python3");
    command.args([
        "-c",
        on_terminal,
        env!("CARGO_BIN_EXE_ludolph"),
        "compute",
        "1e5",
        "-o",
        &scratch.path("pi.txt"),
    ]);
    command
        .args(["--db", &scratch.db()])
        .env("TERM", "xterm")
        .env_remove("NO_COLOR");
    let screen = run(&mut command).await.ok();
    let is_bar = |line: &str| line.contains("] ") && line.contains('%') && line.contains(" left");
    assert!(screen.split('\r').any(is_bar), "{screen}");
}

#[tokio::test]
async fn each_algorithm_writes_a_file_with_the_published_digest() {
    for algorithm in [
        "chudnovsky",
        "gauss-legendre",
        "borwein-quadratic",
        "borwein-quartic",
    ] {
        let scratch = Scratch::new();
        let run = scratch
            .cli(&["compute", "1M", "-a", algorithm, "-o", "pi.txt", "-q"])
            .await;
        assert_eq!((run.code, &*run.stdout, &*run.stderr), (0, "", ""));
        assert_eq!(sha256(scratch.read("pi.txt")), SHA256_1E6, "{algorithm}");
        assert_eq!(scratch.names(), ["pi.txt"]);
    }
}

#[tokio::test]
async fn hex_digits_keep_their_leading_zeros() {
    let run = Scratch::new()
        .cli(&["compute", "16", "--radix", "16"])
        .await;
    assert_eq!(run.ok(), "3.243f6a8885a308d3\n");
}

#[tokio::test]
async fn a_second_run_is_answered_from_the_cache_unless_it_asks_not_to_be() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "1,000"]).await.ok();
    for (flags, cached) in [(&[][..], true), (&["--recompute"], false)] {
        let run = scratch.cli(&[&["compute", "50"], flags].concat()).await;
        assert_eq!(
            run.stderr.contains("from the cache"),
            cached,
            "{}",
            run.stderr
        );
        assert_eq!(run.ok().trim_end(), PI_50);
    }
}

#[tokio::test]
async fn bad_requests_exit_2_and_name_the_cause() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    for (args, cause) in [
        (&["0"][..], "digit"),
        (&["18446744073709551615"], "digits"),
        (&["18446744073709551616"], "too large"),
        (&["1.000"], "ambiguous"),
        (&["-5"], "whole number"),
        (&["10", "-a", "chudnovski"], "chudnovsky"),
        (&["10", "-a", "bbp"], "verify_with"),
        (&["10", "--verify-with", "bpp"], "nearest is \"bbp\""),
        (&["10", "--radix", "17"], "from 2 to 16"),
        (&["10", "--start", "0"], "the first position is 1"),
        (&["10", "--start", "5", "--format", "ycd"], "with --start"),
        (&["10", "--label", "bare"], "KEY=VALUE"),
        (&["10", "--threads", "0"], "--threads"),
        (&["10", "--memory", "8"], "unit"),
        (&["10", "--db", ":memory:"], ":memory:"),
        (
            &["10", "--db", "x.db", "--server", &server.url()],
            "cannot be used with",
        ),
        (
            &["10", "--server", &format!("{}x", server.url())],
            "takes a URL",
        ),
    ] {
        scratch
            .cli(&[&["compute", "-o", "pi.txt"], args].concat())
            .await
            .fails(2, cause);
    }
    assert_eq!(scratch.names(), [""; 0]);
}

#[tokio::test]
async fn a_path_that_cannot_be_written_is_refused_before_any_work() {
    let scratch = Scratch::new();
    scratch
        .cli(&["compute", "10", "-o", "no/pi.txt"])
        .await
        .fails(1, "no directory");
    scratch
        .cli(&["compute", "10", "-o", "."])
        .await
        .fails(1, "is a directory");
    assert_eq!(scratch.cli(&["jobs", "--json"]).await.ok(), "{}\n");
}

#[tokio::test]
async fn a_failed_job_leaves_the_old_file_as_it_was() {
    let scratch = Scratch::new();
    scratch.file("pi.txt", "old");
    let mut command = scratch.command(&["compute", "100", "-o", "pi.txt"]);
    run(command.env("LUDOLPH_FAULT", "panic:100"))
        .await
        .fails(1, "PANICKED");
    assert_eq!(
        (scratch.read("pi.txt"), scratch.names()),
        ("old".into(), vec!["pi.txt".into()])
    );
}

#[tokio::test]
async fn a_write_that_fails_midway_leaves_no_file() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let mut limited = tool("sh");
    limited.args([
        "-c",
        "trap '' XFSZ; ulimit -f 64; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_ludolph"),
    ]);
    limited.args([
        "compute",
        "200k",
        "-q",
        "--server",
        &server.url(),
        "-o",
        &scratch.path("pi.txt"),
    ]);
    run(&mut limited).await.fails(1, "cannot write");
    assert_eq!(scratch.names(), [""; 0]);
}

#[tokio::test]
async fn links_pipes_and_permissions_survive_being_written_to() {
    let scratch = Scratch::new();
    let real = scratch.file("real", "old");
    std::fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();
    symlink(&real, scratch.path("link")).unwrap();
    scratch.cli(&["compute", "50", "-o", "link"]).await.ok();
    assert_eq!(scratch.read("real"), PI_50);
    assert_eq!(
        std::fs::metadata(&real).unwrap().permissions().mode() & 0o777,
        0o640
    );

    let pipe = scratch.path("pipe");
    run(tool("mkfifo").arg(&pipe)).await.ok();
    let reader = Process::spawn(tool("cat").arg(&pipe));
    scratch.cli(&["compute", "50", "-o", "pipe"]).await.ok();
    assert!(std::fs::metadata(&pipe).unwrap().file_type().is_fifo());
    assert_eq!(reader.finish().await.ok(), PI_50);
}

#[tokio::test]
async fn a_reader_that_leaves_early_is_no_failure() {
    let scratch = Scratch::new();
    let mut command = scratch.command(&["compute", "200k"]);
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop((child.stdout.take(), child.stderr.take()));
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[tokio::test]
async fn ctrl_c_cancels_the_job_here_and_on_a_server() {
    let (server, scratch) = (Server::builder().stalling().start().await, Scratch::new());
    for target in [["--db", &scratch.db()], ["--server", &server.url()]] {
        let mut command = scratch.command(&["compute", &STALLED.to_string(), "-o", "pi.txt"]);
        let compute = Process::spawn(
            command
                .args(target)
                .env("LUDOLPH_FAULT", format!("stall:{STALLED}")),
        );
        compute.wait_for_stderr("running").await;
        compute.signal(Signal::SIGINT);
        compute.finish().await.fails(1, "cancelled job");
        let listed = run(scratch.command(&["jobs", "--json"]).args(target))
            .await
            .json();
        assert_eq!(listed["jobs"].as_array().unwrap().len(), 1);
        assert_eq!(listed["jobs"][0]["state"], "JOB_STATE_CANCELLED");
        assert_eq!(scratch.names(), [""; 0]);
    }
}

#[tokio::test]
async fn a_flag_beats_the_other_targets_variable() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let job = server.compute(spec(10)).await;
    let list = async |args: &[&str]| {
        run(scratch
            .command(args)
            .env("LUDOLPH_SERVER", server.addr().to_string()))
        .await
        .ok()
    };
    assert!(list(&["jobs"]).await.contains(&job.id));
    assert_eq!(list(&["jobs", "--db", &scratch.db()]).await, "");
}

#[tokio::test]
async fn the_default_database_is_in_the_data_directory() {
    let scratch = Scratch::new();
    run(command(&["compute", "5"]).env("XDG_DATA_HOME", scratch.path("data")))
        .await
        .ok();
    let db = scratch.path("data/ludolph/ludolph.db");
    assert_eq!(
        ludolph(&["digits", "0", "6", "--db", &db]).await.ok(),
        "314159\n"
    );
}

#[tokio::test]
async fn the_digits_never_replace_a_database_or_a_redirected_file() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "10"]).await.ok();
    scratch
        .cli(&["compute", "5", "-o", &scratch.db()])
        .await
        .fails(2, "is a Ludolph database");
    assert_eq!(scratch.cli(&["digits", "0", "3"]).await.ok(), "314\n");
    // The test's stdout is a file, which a rename would leave empty.
    assert_eq!(
        scratch
            .cli(&["compute", "4", "-o", "/dev/stdout"])
            .await
            .ok(),
        "3.1415"
    );
}

#[tokio::test]
async fn closing_the_terminal_cancels_a_local_job() {
    let scratch = Scratch::new();
    let mut command = tool("env");
    // The tests themselves may run under `nohup`.
    command.args([
        "--default-signal=HUP",
        env!("CARGO_BIN_EXE_ludolph"),
        "compute",
        &STALLED.to_string(),
        "--db",
        &scratch.db(),
    ]);
    let compute = Process::spawn(command.env("LUDOLPH_FAULT", format!("stall:{STALLED}")));
    compute.wait_for_stderr("running").await;
    compute.signal(Signal::SIGHUP);
    compute.finish().await.fails(1, "cancelled job");
}

#[tokio::test]
async fn empty_variables_count_as_unset_unless_they_guard_a_server() {
    let mut builder = Server::builder();
    for name in [
        "THREADS",
        "MEMORY",
        "WORKERS",
        "KEEP_JOBS",
        "ALLOW_ORIGIN",
        "INSECURE",
        "LOG_FORMAT",
    ] {
        builder = builder.env(&format!("LUDOLPH_{name}"), "");
    }
    let server = builder.start().await;
    for authority in ["", "ca.pem"] {
        let mut compute = command(&["compute", "4", "--server", &server.url()]);
        assert_eq!(
            run(compute.env("LUDOLPH_TLS_CA", authority)).await.ok(),
            "3.1415\n"
        );
    }
    Server::builder()
        .env("LUDOLPH_TOKENS", "")
        .refused()
        .await
        .fails(2, "--tokens");
}

#[tokio::test]
async fn a_large_cache_hit_needs_no_server() {
    let scratch = Scratch::new();
    scratch.cli(&["compute", "2.2m", "-o", "pi.txt"]).await.ok();
    let reply = scratch.cli(&["submit", "2.1m", "--json"]).await.json();
    assert_eq!(reply["job"]["state"], "JOB_STATE_SUCCEEDED");
}

#[tokio::test]
async fn json_has_the_job_and_the_digits_that_went_to_no_file() {
    let (server, scratch) = (Server::builder().stalling().start().await, Scratch::new());
    let labelled = ["compute", "50", "--json", "--label", "k=\"v\""];
    let reply = server.cli(&labelled).await.json();
    assert_eq!(reply["digits"], PI_50);
    assert_eq!(reply["job"]["labels"]["k"], "\"v\"");

    let to_file = scratch.cli(&["compute", "50", "--json", "-o", "pi.txt"]);
    let reply = to_file.await.json();
    assert!(reply["digits"].is_null());
    assert_eq!(reply["job"]["result"]["sha256"], sha256(PI_50));
    assert_eq!(scratch.read("pi.txt"), PI_50);

    let stalled = STALLED.to_string();
    let late = ["compute", &stalled, "--json", "--timeout", "50ms"];
    let run = server.cli(&late).await;
    run.fails(1, "TIMED_OUT");
    let reply: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(reply["job"]["error"]["reason"], "TIMED_OUT");
}

/// The leading digits are hashed, stored and written while the rest is converted.
#[tokio::test]
async fn the_file_the_cache_and_the_digest_all_hold_the_final_digits() {
    // The second fault changes a digit after its provisional copy was taken, where no check sees it.
    for (fault, is_right) in [
        ("conversion-once:10000000", true),
        ("digit:10000000", false),
    ] {
        let scratch = Scratch::new();
        let file = scratch.path("pi.txt");
        let mut compute = scratch.command(&["compute", "1e7", "-q", "--json", "-o", &file]);
        let reply = run(compute.env("LUDOLPH_FAULT", fault)).await.ok();
        let reply: serde_json::Value = serde_json::from_str(&reply).unwrap();
        let digest = sha256(scratch.read("pi.txt"));
        assert_eq!(reply["job"]["result"]["sha256"], digest);
        assert_eq!(digest == SHA256_1E7, is_right);
        let cached = scratch.cli(&["digits", "1"]).await.ok();
        assert_eq!(sha256(format!("3.{}", cached.trim())), digest);
        assert!(!scratch.names().iter().any(|name| name.starts_with('.')));
    }
}
