use ludolph_proto::v1::GetJobRequest;

use crate::support::*;

#[tokio::test]
async fn every_flag_has_a_variable() {
    let help = ludolph(&["serve", "--help"]).await.ok();
    let flags: Vec<_> = help
        .lines()
        .filter_map(|line| line.trim().strip_prefix("--"))
        .collect();
    assert!(flags.len() > 15, "{help}");
    let help = help.split_whitespace().collect::<Vec<_>>().join(" ");
    for flag in flags {
        let name = flag
            .split(' ')
            .next()
            .unwrap()
            .to_uppercase()
            .replace('-', "_");
        assert!(help.contains(&format!("[env: LUDOLPH_{name}")), "{flag}");
    }
}

#[tokio::test]
async fn logs_can_be_json_and_name_the_job() {
    let server = Server::builder()
        .env("LUDOLPH_LOG_FORMAT", "json")
        .start()
        .await;
    let job = server.compute(spec(100)).await;
    server.logs(&job.id).await;
    let first: serde_json::Value =
        serde_json::from_str(server.log().lines().next().unwrap()).unwrap();
    assert_eq!(first["addr"], server.addr().to_string());
    assert_eq!(first["dashboard"], server.url() + "/");
    assert_eq!([&first["tls"], &first["tokens"]], [false; 2]);
}

#[tokio::test]
async fn a_port_in_use_and_a_bad_kernel_are_named() {
    let server = Server::start().await;
    let addr = server.addr().to_string();
    Server::builder()
        .listen(&addr)
        .refused()
        .await
        .fails(1, &format!("cannot listen on {addr}"));
    Server::builder()
        .env("LUDOLPH_SIMD", "mmx")
        .refused()
        .await
        .fails(1, "LUDOLPH_SIMD");
}

#[tokio::test]
async fn old_jobs_are_dropped_on_request() {
    let mut server = Server::start().await;
    let id = server.compute(spec(10)).await.id;
    server.restart_with(&["--keep-jobs", "1ms"], &[]).await;
    let gone = async || {
        server
            .jobs()
            .get_job(GetJobRequest { id: id.clone() })
            .await
            .err()
    };
    assert_eq!(
        eventually("the job to go", gone).await.code(),
        tonic::Code::NotFound
    );
    Server::builder()
        .args(&["--keep-jobs", "30"])
        .refused()
        .await
        .fails(2, "unit");
}

#[tokio::test]
async fn secrets_reach_neither_help_nor_errors() {
    let mut gone = Server::start().await;
    gone.kill();
    let url = format!("postgres://pi:hunter2@{}/pi", gone.addr());
    let server = format!("http://pi:hunter2@{}", gone.addr());
    for args in [
        &["jobs", "--help"][..],
        &["jobs"],
        &["jobs", "--server", &server],
        &["jobs", "--server", &gone.url(), "--token", "hunter2\n."],
        &["serve", "--listen", "127.0.0.1:0", "--log-level", "trace"],
        &["backup", "unwritten.db"],
        &[
            "copy",
            "--from",
            &url.replace("postgres", "mysql"),
            "--to",
            &url,
        ],
    ] {
        let run = run(command(args)
            .env("LUDOLPH_DB", &url)
            .env("LUDOLPH_TOKEN", "hunter2"))
        .await;
        let said = run.stdout + &run.stderr;
        assert!(
            !said.is_empty() && !said.contains("hunter2"),
            "{args:?}: {said}"
        );
    }
}

#[tokio::test]
async fn the_demo_shows_a_million_digits_and_says_what_next() {
    let mut demo = tool(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/demo"));
    let shown = run(demo.arg(env!("CARGO_BIN_EXE_ludolph"))).await.ok();
    assert!(
        shown.contains(SHA256_1E6) && shown.contains("make serve"),
        "{shown}"
    );
}
