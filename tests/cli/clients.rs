//! The examples that the docs give for other clients.

use crate::support::*;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

#[tokio::test]
async fn the_python_example_submits_resumes_a_watch_and_streams_ten_million_digits() {
    let scratch = Scratch::new();
    let mut protoc = tool("python");
    protoc
        .current_dir(ROOT)
        .args(["-m", "grpc_tools.protoc", "-I", "proto"]);
    protoc.args(
        ["--python_out", "--grpc_python_out"].map(|flag| format!("{flag}={}", scratch.path(""))),
    );
    run(protoc.args([
        "proto/ludolph/v1/jobs.proto",
        "proto/ludolph/v1/digits.proto",
    ]))
    .await
    .ok();

    let mut server = Server::with(&["--workers", "0"]).await;
    let mut python = tool("python");
    python
        .current_dir(ROOT)
        .env("PYTHONPATH", scratch.path(""))
        .arg("examples/python/client.py");
    let client = Process::spawn(python.args([
        server.addr().to_string(),
        "10000000".into(),
        scratch.path("pi.txt"),
    ]));
    eventually("the first event", async || {
        client.stdout().contains("QUEUED").then_some(())
    })
    .await;
    server.restart_with(&[], &[]).await;

    let run = client.finish().await;
    run.fails(0, "resuming after event");
    assert!(run.stdout.contains("digits proven") && run.stdout.ends_with("JOB_STATE_SUCCEEDED\n"));
    for (line, sequence) in run.stdout.lines().zip(1..) {
        assert!(line.starts_with(&format!("{sequence} ")), "{}", run.stdout);
    }
    assert_eq!(sha256(scratch.read("pi.txt")), SHA256_1E7);
}

#[tokio::test]
async fn the_curl_examples_of_the_api_page_work() {
    let page = std::fs::read_to_string(format!("{ROOT}/docs/api.md")).unwrap();
    let (_, section) = page.split_once("### curl").unwrap();
    let script = section
        .split("```")
        .nth(1)
        .unwrap()
        .strip_prefix("sh")
        .unwrap();
    let (server, scratch) = (Server::start().await, Scratch::new());
    let script = script.replace("localhost:50051", &server.addr().to_string());
    let shown = run(tool("sh")
        .current_dir(scratch.path(""))
        .args(["-ec", &script]))
    .await
    .ok();
    for expected in [
        SHA256_1E6,
        r#""digits":"999999""#,
        r#""positions":["13390"]"#,
    ] {
        assert!(shown.contains(expected), "{shown}");
    }
    assert_eq!(
        sha256(format!("3.{}", scratch.read("decimals.txt"))),
        SHA256_1E6
    );
}
