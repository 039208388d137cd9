use ludolph_proto::v1::*;
use tonic::Code;

use crate::clients::by;
use crate::support::*;
use crate::wire::*;

const FILE: &str = "# Who may do what.\nread r-secret-1234567\nwrite w-secret-1234567\n";

async fn start(file: impl AsRef<[u8]>, flags: &[&str]) -> Server {
    let scratch = Scratch::new();
    Server::with(&[&["--tokens", &scratch.file("tokens", file)], flags].concat()).await
}

#[tokio::test]
async fn grpc_clients_and_the_commands_send_tokens() {
    let server = start(FILE, &["--log-level", "trace"]).await;
    let status = server
        .jobs()
        .list_jobs(ListJobsRequest::default())
        .await
        .unwrap_err();
    assert_eq!(
        (status.code(), &*reason(&status)),
        (Code::Unauthenticated, "TOKEN_MISSING")
    );
    let mut health = tonic_health::pb::health_client::HealthClient::new(server.channel());
    health
        .check(tonic_health::pb::HealthCheckRequest::default())
        .await
        .unwrap();
    let reflection = grpc_web(
        &server,
        "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
        &(),
    );
    assert_eq!(reflection.send().await.header("grpc-status"), "16");
    assert_eq!(
        server.get("/v1/jobs").await.header("www-authenticate"),
        "Bearer"
    );

    server
        .cli(&["compute", "5", "--token", "r-secret-1234567"])
        .await
        .fails(1, "needs a write token");
    assert_eq!(
        server
            .cli(&["compute", "5", "--token", "w-secret-1234567"])
            .await
            .ok(),
        "3.14159\n"
    );
    let mut read = command(&["digits", "0", "3", "--server", &server.url()]);
    assert_eq!(
        run(read.env("LUDOLPH_TOKEN", "r-secret-1234567\r"))
            .await
            .ok(),
        "314\n"
    );
    by("w-secret-123456", server.call("GET", "/v1/jobs"))
        .send()
        .await;
    assert!(server.log().contains("TOKEN_INVALID") && !server.log().contains("-secre"));
}

#[tokio::test]
async fn a_read_token_cannot_write_by_calling_an_rpc_with_get() {
    let server = start(FILE, &[]).await;
    let request = SubmitJobRequest {
        spec: Some(spec(5)),
        ..Default::default()
    };
    let call = server
        .call("GET", "/ludolph.v1.JobService/SubmitJob")
        .body(framed(&request));
    assert_eq!(
        by("r-secret-1234567", call).send().await.refusal(),
        (403, "TOKEN_READ_ONLY".into())
    );
}

#[tokio::test]
async fn files_work_however_they_were_saved() {
    let windows = FILE.replace('\n', "\r\n");
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{windows}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let files: [Vec<u8>; 7] = [
        format!("\u{feff}{windows}").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        FILE.replace('\n', "\r").into(),
        "\n\n  READ\tr-secret-1234567 \t# a dashboard\n \nWrite\u{a0}w-secret-1234567".into(),
        "\u{feff}read r-secret-1234567\n\u{feff}write w-secret-1234567\nwrite w-secret-1234567\n"
            .into(),
        [b"# Z\xfcrich\n", FILE.as_bytes()].concat(),
    ];
    for file in files {
        let server = start(&file, &[]).await;
        for (token, status) in [
            ("r-secret-1234567", 403),
            ("w-secret-1234567", 404),
            ("W-SECRET-1234567", 401),
        ] {
            let call = server
                .call("DELETE", "/v1/jobs/none")
                .header("authorization", &format!("bearer {token}"));
            assert_eq!(call.send().await.status, status, "{token} in {file:?}");
        }
    }
}

#[tokio::test]
async fn a_file_in_another_encoding_is_refused_with_its_cause() {
    let scratch = Scratch::new();
    let unmarked = FILE.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [unmarked, b"read\xa0r-secret-1234567\n".to_vec()] {
        let tokens = scratch.file("tokens", file);
        let run = scratch.cli(&["serve", "--tokens", &tokens]).await;
        run.fails(1, "another encoding: save it as UTF-8");
    }
}

const WEAK: [(&str, &str); 5] = [
    ("write secret-of-15-by\n", "at least 16 characters"),
    ("write name=secret\n", "the token is missing"),
    ("admin NAME=secret-0123456789\n", "the token is missing"),
    (
        "write max-digits=1000000000 name=secret\n",
        "the token is missing",
    ),
    ("write name=ada secret-0123456789\n", "the token is missing"),
];

#[tokio::test]
async fn a_bad_line_is_named_by_its_number_and_never_quoted() {
    let scratch = Scratch::new();
    for (file, cause) in [
        ("read a\r\n\r\nowner secret\r\n", "line 3"),
        ("secret\n", "line 1"),
        ("#\nwrite secret word\n", "line 2"),
        ("write #secret\n", "line 1"),
        ("write \"secret\"\n", "without quotes"),
        ("write secrét\n", "ASCII"),
        ("read secret\nwrite secret\n", "line 2"),
        ("write a\nadmin a\n", "line 2: line 1"),
        (
            "write a\nwrite a\nwrite b name=x\nadmin b name=x\n",
            "line 4: line 3",
        ),
        (
            "write secret name=a\nwrite secret name=b\n",
            "line 2: line 1",
        ),
        (
            "write a name=secret max-queued=1\n#\nwrite b name=secret max-queued=2\n",
            "line 3: line 1",
        ),
        (
            "write a name=x max-running=1\nread b name=x\n",
            "other limits",
        ),
        ("write a name=x secret=1\n", "line 1: unknown key"),
        ("write secret max-streams=1\n", "add name="),
        ("write a name=\n", "a name has"),
        ("write a name=secret\"}\n", "a name has"),
        ("write a name=x name=secret\n", "twice"),
        ("write a name=x max-digits=1 max-digits=1\n", "twice"),
        (
            "write a name=x max-digits=secret\n",
            "max-digits= takes a count",
        ),
        ("write a name=x max-running=0\n", "from 1"),
        ("write a name=x max-queued=1e19\n", "from 1"),
        ("# secret\n", "has no line"),
    ]
    .map(|(file, cause)| (long_tokens(file), cause))
    .into_iter()
    .chain(WEAK.map(|(file, cause)| (file.into(), cause)))
    {
        let run = Server::builder()
            .args(&["--tokens", &scratch.file("tokens", file)])
            .refused()
            .await;
        run.fails(1, cause);
        assert!(!run.stderr.contains("secr"), "{}", run.stderr);
    }
}

#[tokio::test]
async fn an_address_beyond_loopback_needs_protection() {
    // What gets past the rule stops at this database, so nothing here ever listens.
    let exposed = || Server::builder().listen("0.0.0.0:0").db(":memory:");
    exposed().refused().await.fails(2, "--insecure");
    exposed()
        .env("LUDOLPH_INSECURE", "0")
        .refused()
        .await
        .fails(2, "--insecure");
    Server::builder()
        .args(&["--public-read"])
        .refused()
        .await
        .fails(2, "needs --tokens");

    let scratch = Scratch::new();
    for flags in [
        &["--insecure"][..],
        &["--tokens", &scratch.file("tokens", FILE)],
    ] {
        exposed().args(flags).refused().await.fails(2, ":memory:");
    }
}
