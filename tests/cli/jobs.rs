use ludolph_proto::v1::JobState;

use crate::support::*;

#[tokio::test]
async fn a_submitted_job_can_be_watched_shown_and_listed() {
    let server = Server::start().await;
    let id = server
        .cli(&["submit", "1e6", "-a", "agm", "--label", "team=a=b"])
        .await
        .ok();
    let id = id.trim_end();
    let watched = server.cli(&["watch", id]).await;
    // Milla's p_2.
    assert!(
        watched.stderr.contains("3.141592646213542282149344431982"),
        "{}",
        watched.stderr
    );
    let (watched, shown) = (watched.ok(), server.cli(&["show", id]).await.ok());
    for text in [&watched, &shown] {
        assert!(
            text.contains(SHA256_1E6) && text.contains(PI_50) && text.contains("5779458151"),
            "{text}"
        );
    }
    for expected in ["succeeded", "team=a=b", "PROVEN DIGITS", "PHASE"] {
        assert!(shown.contains(expected), "{shown}");
    }
    assert!(server.cli(&["jobs"]).await.ok().contains(id));

    let events = server.cli(&["watch", id, "--json"]).await.ok();
    for (line, sequence) in events.lines().zip(1..) {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        assert_eq!(event["sequence"], format!("{sequence}"));
    }
    assert!(events.lines().last().unwrap().contains(SHA256_1E6));
}

#[tokio::test]
async fn a_cached_job_shows_the_timings_of_its_source() {
    let server = Server::start().await;
    let (source, cached) = (
        server.compute(spec(2000)).await,
        server.compute(spec(60)).await,
    );
    let show = async |id| server.cli(&["show", id, "--json"]).await.json()["iterations"].take();
    assert!(show(&source.id).await[0].is_object());
    assert_eq!(show(&cached.id).await, show(&source.id).await);
    assert!(
        server
            .cli(&["show", &cached.id])
            .await
            .ok()
            .contains(&format!("{PI_50}5820974944\n"))
    );
}

#[tokio::test]
async fn a_local_submit_waits_for_a_server_and_says_so() {
    let scratch = Scratch::new();
    let submitted = scratch.cli(&["submit", "5000"]).await;
    assert!(
        submitted.stderr.contains("ludolph serve"),
        "{}",
        submitted.stderr
    );
    let id = submitted.ok().trim_end().to_owned();
    scratch.cli(&["compute", "10"]).await.ok();
    assert_eq!(
        scratch.cli(&["show", &id, "--json"]).await.json()["job"]["state"],
        "JOB_STATE_QUEUED"
    );

    let watch = Process::spawn(&mut scratch.command(&["watch", &id]));
    let _server = Server::builder().db(scratch.db()).start().await;
    assert!(watch.finish().await.ok().contains(PI_50));
}

#[tokio::test]
async fn submit_passes_on_every_flag_and_a_dry_run_stores_nothing() {
    let server = Server::with(&["--workers", "0"]).await;
    assert!(
        server
            .cli(&["submit", "2.5m", "--dry-run"])
            .await
            .ok()
            .starts_with("2,500,000 digits of pi would take")
    );
    assert_eq!(server.cli(&["jobs"]).await.ok(), "");

    let flags = [
        "submit",
        "7",
        "--priority",
        "-3",
        "--timeout",
        "1m 30s",
        "--request-id",
        "once",
        "--radix",
        "16",
        "--recompute",
        "--verify-with",
        "agm",
        "--json",
    ];
    let job = server.cli(&flags).await.json()["job"].take();
    let expected = serde_json::json!({
        "digits": "7", "value": "pi", "radix": 16, "priority": -3, "timeout": "90s", "recompute": true, "verifyWith": "gauss-legendre",
    });
    assert_eq!(job["spec"], expected);
    assert_eq!(server.cli(&flags).await.json()["job"]["id"], job["id"]);
    server
        .cli(&["submit", "7", "--label", "bare"])
        .await
        .fails(2, "KEY=VALUE");
    server
        .cli(&["submit", "7", "--label", "a=1", "--label", "a=2"])
        .await
        .fails(2, "twice");
}

#[tokio::test]
async fn cancelling_ends_a_watch_with_a_failure() {
    let server = Server::builder().stalling().start().await;
    let id = server.stalled_job().await;
    let watch = server.spawn(&["watch", &id]);
    watch.wait_for_stderr("running").await;
    server.cli(&["cancel", &id]).await.ok();
    watch.finish().await.fails(1, "was cancelled");
    for command in ["watch", "show", "cancel"] {
        server
            .cli(&[command, "no-such-job"])
            .await
            .fails(1, "no-such-job");
    }
}

#[tokio::test]
async fn interrupting_a_watch_leaves_the_job_running() {
    let server = Server::builder().stalling().start().await;
    let id = server.stalled_job().await;
    let watch = server.spawn(&["watch", &id]);
    watch.wait_for_stderr("running").await;
    watch.signal(nix::sys::signal::Signal::SIGINT);
    watch.finish().await.fails(1, "interrupted");
    assert_eq!(server.job(&id).await.state(), JobState::Running);
}

#[tokio::test]
async fn jobs_are_filtered_and_limited() {
    let server = Server::with(&["--workers", "0"]).await;
    let first = server.cli(&["submit", "1", "--label", "k=v"]).await.ok();
    let second = server.cli(&["submit", "2", "-a", "agm"]).await.ok();
    let third = server.cli(&["submit", "3"]).await.ok();
    server.cli(&["cancel", third.trim_end()]).await.ok();
    for (flags, expected) in [
        (&["--label", "k=v"][..], first.clone()),
        (&["-a", "Brent_Salamin"], second.clone()),
        (&["--state", "Canceled,failed"], third.clone()),
        (&["--limit", "2"], third + &second),
    ] {
        let listed = server
            .cli(&[&["jobs", "--json"], flags].concat())
            .await
            .json();
        let ids = listed["jobs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|job| format!("{}\n", job["id"].as_str().unwrap()));
        assert_eq!(ids.collect::<String>(), expected, "{flags:?}");
    }
}

#[tokio::test]
async fn text_in_an_error_cannot_drive_the_terminal() {
    let scratch = Scratch::new();
    for args in [
        &["submit", "5", "--label", "k=\x1b[2J"][..],
        &["compute", "5", "-o", "\x1b[2J/pi.txt"],
    ] {
        let said = scratch.cli(args).await.stderr;
        assert!(said.contains("[2J") && !said.contains('\x1b'), "{said}");
    }
}

#[tokio::test]
async fn a_label_cannot_reorder_or_break_a_listing() {
    let server = Server::start().await;
    let label = "k=a\u{202e}b\u{2028}c";
    let id = server.cli(&["submit", "5", "--label", label]).await.ok();
    for args in [&["jobs"][..], &["jobs", "--json"], &["show", id.trim_end()]] {
        let said = server.cli(args).await.ok();
        assert!(
            said.contains("202e") && !said.contains(['\u{202e}', '\u{2028}']),
            "{said}"
        );
    }
    let listed = server.cli(&["jobs", "--json"]).await.json();
    assert_eq!(listed["jobs"][0]["labels"]["k"], label[2..]);

    let refusal = server.call("POST", "/v1/jobs").body(r#"{"\u001b[2J": 1}"#);
    let message = refusal.send().await.body;
    let message: serde_json::Value = serde_json::from_str(&message).unwrap();
    let message = message["message"].as_str().unwrap();
    assert!(
        message.contains("[2J") && !message.contains('\x1b'),
        "{message}"
    );
}

#[tokio::test]
async fn algorithms_are_listed_with_limits_that_follow_the_memory() {
    let limit = async |memory| {
        let listed = Server::with(&["--memory", memory])
            .await
            .cli(&["algorithms", "--json"])
            .await
            .json();
        let all = listed["algorithms"].as_array().unwrap();
        let default = all
            .iter()
            .find(|algorithm| algorithm["name"] == "chudnovsky")
            .unwrap();
        default["values"][0]["maxDigits"]
            .as_str()
            .unwrap()
            .parse::<u64>()
            .unwrap()
    };
    assert!(limit("200MB").await < limit("2 GiB").await);
    let text = Scratch::new().cli(&["algorithms"]).await.ok();
    assert!(
        text.contains("chudnovsky (default)") && text.contains("brent-salamin"),
        "{text}"
    );
}

#[tokio::test]
async fn backup_and_copy_give_databases_that_open_whole() {
    let (server, scratch) = (Server::start().await, Scratch::new());
    let job = server.compute(spec(50)).await;
    scratch
        .cli(&["backup", "backup.db", "--db", server.db()])
        .await
        .ok();
    scratch
        .cli(&["copy", "--from", "backup.db", "--to", "copy.db"])
        .await
        .ok();
    for db in ["backup.db", "copy.db"] {
        assert!(
            scratch
                .cli(&["show", &job.id, "--db", db])
                .await
                .ok()
                .contains(PI_50)
        );
        assert_eq!(
            scratch
                .cli(&["digits", "1", "50", "--db", db])
                .await
                .ok()
                .trim_end(),
            &PI_50[2..]
        );
    }
    assert_ne!(
        scratch
            .cli(&["backup", "backup.db", "--db", server.db()])
            .await
            .code,
        0
    );
}

#[tokio::test]
async fn a_dry_run_says_when_the_cache_would_answer() {
    let server = Server::start().await;
    server.compute(spec(1000)).await;
    for (words, cached) in [("1000", true), ("1001", false), ("10 --recompute", false)] {
        let words = format!("submit --dry-run {words}");
        let run = server.cli(&words.split(' ').collect::<Vec<_>>()).await;
        let text = run.stderr.clone() + &run.ok();
        assert!(text.contains("would take about"), "{text}");
        assert_eq!(text.contains("the cache would answer"), cached, "{text}");
    }
}

#[tokio::test]
async fn a_cancelled_job_has_no_time_remaining() {
    let server = Server::builder().stalling().start().await;
    let id = server.stalled_job().await;
    assert!(server.job(&id).await.progress.unwrap().remaining.is_some());
    server.cli(&["cancel", &id]).await.ok();
    assert_eq!(server.job(&id).await.progress.unwrap().remaining, None);
}
