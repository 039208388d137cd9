//! Tokens, certificates and authorities that change while the server runs.

use std::fs;
use std::sync::Arc;

use futures::StreamExt;
use ludolph_proto::v1::*;
use nix::sys::signal::Signal;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::crypto::ring;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{ClientConfig, HandshakeKind, RootCertStore};
use tonic::Code;

use crate::clients::{by, endless_job, finished_job, get, has_metric, signed};
use crate::support::*;
use crate::tls::certify;
use crate::wire::*;

/// By an atomic rename.
fn replace(scratch: &Scratch, name: &str, contents: impl AsRef<[u8]>) {
    fs::rename(scratch.file("next", contents), scratch.path(name)).unwrap();
}

async fn start(scratch: &Scratch, tokens: &str) -> Server {
    let flags = ["--tokens", &scratch.file("tokens", long_tokens(tokens))];
    Server::builder().stalling().args(&flags).start().await
}

/// Sends SIGHUP, and waits for the log's next line with these words.
async fn hang_up(server: &Server, words: &str) {
    let count = || server.log().matches(words).count();
    let before = count();
    server.signal(Signal::SIGHUP);
    eventually(words, async || (count() > before).then_some(())).await;
}

/// Replaces the file, and waits until it is in force.
async fn change(server: &Server, scratch: &Scratch, name: &str, contents: impl AsRef<[u8]>) {
    let count = || server.log().matches("took up").count();
    let before = count();
    replace(scratch, name, contents);
    server.signal(Signal::SIGHUP);
    eventually("the new file", async || (count() > before).then_some(())).await;
}

/// 401 for an unknown token, 403 for a reader and 404 for a writer.
async fn standing(server: &Server, token: &str) -> u16 {
    by(token, server.call("DELETE", "/v1/jobs/none"))
        .send()
        .await
        .status
}

#[tokio::test]
async fn a_swapped_symbolic_link_is_followed_without_a_signal() {
    // As the kubelet lays out a secret.
    let scratch = Scratch::new();
    let link =
        |target: &str, name: &str| std::os::unix::fs::symlink(target, scratch.path(name)).unwrap();
    for (version, tokens) in [
        ("..1", "write old\nwrite lowered\n"),
        ("..2", "write new\nread  lowered\n"),
    ] {
        fs::create_dir(scratch.path(version)).unwrap();
        scratch.file(&format!("{version}/tokens"), long_tokens(tokens));
    }
    link("..1", "..data");
    link("..data/tokens", "tokens");
    let server = Server::with(&["--tokens", &scratch.path("tokens")]).await;
    let all = async || {
        [
            standing(&server, "old").await,
            standing(&server, "lowered").await,
            standing(&server, "new").await,
        ]
    };
    assert_eq!(all().await, [404, 404, 401]);

    link("..2", "..data_tmp");
    fs::rename(scratch.path("..data_tmp"), scratch.path("..data")).unwrap();
    has_metric(
        &server,
        "lowered",
        r#"reloads_total{file="tokens",outcome="taken"} 1"#,
    )
    .await;
    assert_eq!(all().await, [401, 403, 404]);
}

#[tokio::test]
async fn sighup_reads_the_files_and_never_ends_the_server() {
    let mut plain = Server::start().await;
    plain.signal(Signal::SIGHUP);
    assert_eq!(plain.get("/healthz").await.status, 200);
    assert!(plain.terminate().await.success());

    // Only a later file needs its last newline.
    let scratch = Scratch::new();
    let server = start(&scratch, "write first").await;
    hang_up(&server, "the file is the one in force").await;
    has_metric(
        &server,
        "first",
        r#"reloads_total{file="tokens",outcome="refused"} 0"#,
    )
    .await;
    let utf16: Vec<_> = format!("\u{feff}read {}\r\n", long_token("first"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    change(&server, &scratch, "tokens", utf16).await;
    assert_eq!(standing(&server, "first").await, 403);
}

#[tokio::test]
async fn tokens_from_a_pipe_are_read_once() {
    let scratch = Scratch::new();
    let pipe = scratch.path("pipe");
    run(tool("mkfifo").arg(&pipe)).await.ok();
    let flags = ["--tokens", &pipe.clone()];
    std::thread::spawn(move || fs::write(pipe, long_tokens("write piped\n")));
    let server = Server::with(&flags).await;
    hang_up(&server, "the file is the one in force").await;
    assert_eq!(standing(&server, "piped").await, 404);
}

#[tokio::test]
async fn a_bad_file_is_logged_and_counted_and_grants_nothing_new() {
    let scratch = Scratch::new();
    let server = start(&scratch, "write old\n").await;
    replace(&scratch, "tokens", long_tokens("write old\nwrite secret"));
    server.logs("does not end in a newline").await;
    has_metric(
        &server,
        "old",
        r#"reloads_total{file="tokens",outcome="refused"} 1"#,
    )
    .await;
    for (file, cause) in [
        (
            "write old\nwrite secret name=a\nwrite secret name=b\n",
            "line 3",
        ),
        ("write old max-digts=5\nwrite secret\n", "line 1"),
    ] {
        replace(&scratch, "tokens", long_tokens(file));
        hang_up(&server, cause).await;
        assert_eq!(
            [
                standing(&server, "old").await,
                standing(&server, "secret").await
            ],
            [404, 401]
        );
    }
    has_metric(&server, "old", r#"file_refused{file="tokens"} 1"#).await;
    assert!(!server.log().contains("secret"));

    replace(&scratch, "tokens", long_tokens("write old\n"));
    has_metric(&server, "old", r#"file_refused{file="tokens"} 0"#).await;
}

#[tokio::test]
async fn a_token_that_the_file_no_longer_holds_is_revoked_whatever_else_is_wrong() {
    // It has no last newline, and still comes back into force each time.
    const FIRST: &str = "write kept\nwrite gone";
    let scratch = Scratch::new();
    let server = start(&scratch, FIRST).await;
    let both = async || {
        [
            standing(&server, "kept").await,
            standing(&server, "gone").await,
        ]
    };
    let gone = long_token("gone");
    for (file, kept) in [
        (Some("write kept"), 404),
        (Some("write kept\nnonsense\n"), 404),
        (Some("write kept\nrevoked gone\n"), 404),
        (Some(&format!("write kept\n# write {gone}")), 404),
        (Some(&format!("write kept {gone}\n")), 404),
        (Some("read kept"), 403),
        (Some("write kept\nread kept\n"), 403),
        (Some("# nobody\n"), 401),
        (Some(""), 401),
        (None, 401),
    ] {
        let events = Events::open(by("gone", server.call("GET", "/v1/jobs"))).await;
        match file {
            Some(file) => replace(&scratch, "tokens", long_tokens(file)),
            None => fs::remove_file(scratch.path("tokens")).unwrap(),
        }
        server.signal(Signal::SIGHUP);
        let last = events.rest().await.pop().unwrap();
        assert_eq!(last.data["details"][0]["reason"], "TOKEN_INVALID");
        assert_eq!(both().await, [kept, 401], "{file:?}");
        assert_eq!(standing(&server, "").await, 401, "{file:?}");

        change(&server, &scratch, "tokens", long_tokens(FIRST)).await;
        assert_eq!(both().await, [404, 404], "{file:?}");
    }
}

#[tokio::test]
async fn a_bad_file_lowers_an_administrator_and_raises_nobody() {
    let scratch = Scratch::new();
    let server = start(&scratch, "admin falling\nwrite rising\n").await;
    replace(
        &scratch,
        "tokens",
        long_tokens("write falling\nadmin rising"),
    );
    hang_up(&server, "does not end in a newline").await;
    for token in ["falling", "rising"] {
        let delete = by(token, server.call("DELETE", "/v1/values?value=pi"));
        assert_eq!(delete.send().await.refusal(), (403, "ADMIN_ONLY".into()));
    }
}

#[tokio::test]
async fn a_removed_tokens_streams_end_and_free_their_slots_and_no_others_do() {
    let scratch = Scratch::new();
    let server = start(
        &scratch,
        "write gone name=a\nwrite kept name=a\nread renamed name=b\n",
    )
    .await;
    finished_job(&server, "kept", 3_000_000).await;
    let id = endless_job(&server, "kept").await;
    let mut jobs = server.jobs();
    let request = WatchJobRequest {
        id: id.clone(),
        after_sequence: 0,
    };
    let one = jobs.watch_job(signed("gone", request)).await.unwrap();
    let renamed = jobs
        .watch_jobs(signed("renamed", WatchJobsRequest::default()))
        .await
        .unwrap();
    let events = Events::open(by("gone", server.call("GET", "/v1/jobs"))).await;
    let mut kept = Events::open(by("kept", server.call("GET", "/v1/jobs"))).await;
    let poll = server.call(
        "GET",
        &format!("/v1/jobs/{id}/events?afterSequence=1000&wait=60s"),
    );
    let poll = tokio::spawn(by("gone", poll).send());
    // Its reader takes nothing more, so only the server can let go.
    let narrow = tonic::transport::Channel::from_shared(server.url())
        .unwrap()
        .initial_stream_window_size(1024);
    let mut digits = digit_service_client::DigitServiceClient::new(narrow.connect_lazy());
    let request = StreamDigitsRequest {
        value: "e".into(),
        ..Default::default()
    };
    let download = digits.stream_digits(signed("gone", request)).await.unwrap();
    has_metric(&server, "kept", "open_streams 6").await;

    change(
        &server,
        &scratch,
        "tokens",
        long_tokens("read kept name=a\nread renamed name=c\nadmin new\n"),
    )
    .await;
    has_metric(&server, "kept", "open_streams 1").await;
    let removed = (Code::Unauthenticated, "TOKEN_INVALID".to_owned());
    assert_eq!(end(one).await, removed);
    assert_eq!(end(download).await, removed);
    assert_eq!(
        end(renamed).await,
        (Code::Unavailable, "TOKEN_RENAMED".into())
    );
    assert_eq!(poll.await.unwrap().refusal(), (401, "TOKEN_INVALID".into()));
    let last = events.rest().await.pop().unwrap();
    assert_eq!(
        (&*last.name, &last.data["details"][0]["reason"]),
        ("error", &"TOKEN_INVALID".into())
    );

    // Its role was lowered, but it may still read.
    let later = endless_job(&server, "new").await;
    while kept.next().await.unwrap().data["job"]["id"] != later {}
}

async fn end<T>(reply: tonic::Response<tonic::Streaming<T>>) -> (Code, String) {
    let mut failures = Box::pin(reply.into_inner().filter_map(async |message| message.err()));
    let status = patiently("the stream's end", failures.next())
        .await
        .unwrap();
    (status.code(), reason(&status))
}

#[tokio::test]
async fn a_request_whose_body_comes_after_the_change_has_the_new_role() {
    let scratch = Scratch::new();
    let server = start(&scratch, "write slow\n").await;
    let body = r#"{"spec": {"digits": 5}}"#;
    let mut socket = TcpStream::connect(server.addr()).await.unwrap();
    let head = format!(
        "POST /v1/jobs HTTP/1.1\r\nhost: localhost\r\nauthorization: Bearer {}\r\n\
         expect: 100-continue\r\ncontent-length: {}\r\n\r\n",
        long_token("slow"),
        body.len()
    );
    assert!(
        exchange(&mut socket, &head)
            .await
            .unwrap()
            .starts_with("HTTP/1.1 100")
    );
    change(&server, &scratch, "tokens", long_tokens("read slow\n")).await;
    assert!(
        exchange(&mut socket, body)
            .await
            .unwrap()
            .starts_with("HTTP/1.1 403")
    );
    assert_eq!(
        get(&server, "slow", "/v1/jobs").await.json().get("jobs"),
        None
    );
}

/// Sends text, and gives the head of the reply.
async fn exchange(
    socket: &mut (impl AsyncReadExt + AsyncWriteExt + Unpin),
    text: &str,
) -> std::io::Result<String> {
    socket.write_all(text.as_bytes()).await?;
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(patiently("a reply", socket.read_u8()).await?.into());
    }
    Ok(head)
}

/// A client that trusts `ca.pem`, and resumes its sessions.
fn client(scratch: &Scratch, name: &str) -> TlsConnector {
    let mut roots = RootCertStore::empty();
    roots.add(certificate(scratch, "ca")).unwrap();
    let key = PrivateKeyDer::from_pem_file(scratch.path(&format!("{name}.key"))).unwrap();
    #[allow(deprecated, reason = "the provider that the server has")]
    let builder = ClientConfig::builder_with_provider(ring::default_provider().into());
    let config = builder.with_safe_default_protocol_versions().unwrap();
    let config = config.with_root_certificates(roots);
    Arc::new(
        config
            .with_client_auth_cert(vec![certificate(scratch, name)], key)
            .unwrap(),
    )
    .into()
}

fn certificate(scratch: &Scratch, name: &str) -> CertificateDer<'static> {
    CertificateDer::from_pem_file(scratch.path(&format!("{name}.pem"))).unwrap()
}

/// A connection with an open stream of jobs.
async fn watch(server: &Server, client: &TlsConnector) -> std::io::Result<TlsStream<TcpStream>> {
    let socket = TcpStream::connect(server.addr()).await?;
    let mut socket = client
        .connect("127.0.0.1".try_into().unwrap(), socket)
        .await?;
    let request = "GET /v1/jobs HTTP/1.1\r\nhost: localhost\r\naccept: text/event-stream\r\n\r\n";
    assert!(
        exchange(&mut socket, request)
            .await?
            .starts_with("HTTP/1.1 200")
    );
    Ok(socket)
}

/// Stops the server, and says whether the stream lived to be told so.
async fn lasts_to_the_end(server: &mut Server, mut stream: TlsStream<TcpStream>) -> bool {
    server.terminate().await;
    let mut rest = Vec::new();
    let _ = stream.read_to_end(&mut rest).await;
    String::from_utf8_lossy(&rest).contains("SHUTTING_DOWN")
}

#[tokio::test]
async fn a_renewed_certificate_is_served_once_its_key_has_come_and_ends_no_connection() {
    let scratch = Scratch::new();
    let mut server = crate::tls::start(&scratch, &[]).await.0;
    certify(&scratch, "renewed", Some("ca")).await;
    let (client, first) = (client(&scratch, "renewed"), certificate(&scratch, "server"));
    let served = async || {
        let stream = watch(&server, &client).await.unwrap();
        stream.get_ref().1.peer_certificates().unwrap()[0].clone()
    };
    let early = watch(&server, &client).await.unwrap();

    replace(&scratch, "server.pem", scratch.read("renewed.pem"));
    hang_up(&server, "the key is not that of the first certificate").await;
    assert_eq!(served().await, first);
    replace(&scratch, "server.key", scratch.read("renewed.key"));
    server.logs("took up").await;
    assert_eq!(served().await, certificate(&scratch, "renewed"));
    assert!(lasts_to_the_end(&mut server, early).await);
}

#[tokio::test]
async fn no_connection_or_session_outlives_its_authority() {
    let scratch = Scratch::new();
    for name in ["leaving", "staying", "coming"] {
        certify(&scratch, &format!("{name}-ca"), None).await;
        certify(&scratch, name, Some(&format!("{name}-ca"))).await;
    }
    let with = |name| scratch.read("staying-ca.pem") + &scratch.read(name);
    let authorities = scratch.file("clients.pem", with("leaving-ca.pem"));
    let mut server = crate::tls::start(&scratch, &["--tls-client-ca", &authorities])
        .await
        .0;
    let [leaving, staying, coming] =
        ["leaving", "staying", "coming"].map(|name| client(&scratch, name));
    let (full, resumed) = (
        watch(&server, &leaving).await.unwrap(),
        watch(&server, &leaving).await.unwrap(),
    );
    assert_eq!(
        resumed.get_ref().1.handshake_kind(),
        Some(HandshakeKind::Resumed)
    );
    let kept = watch(&server, &staying).await.unwrap();
    watch(&server, &coming).await.unwrap_err();

    // A fault in the server's own files holds nothing back.
    replace(&scratch, "server.key", "lost\n");
    change(&server, &scratch, "clients.pem", with("coming-ca.pem")).await;
    for mut stream in [full, resumed] {
        let _ = patiently("the connection's end", stream.read_to_end(&mut Vec::new())).await;
    }
    watch(&server, &leaving).await.unwrap_err();
    watch(&server, &coming).await.unwrap();
    assert!(lasts_to_the_end(&mut server, kept).await);
}
