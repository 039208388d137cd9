//! Certificates as people make them.

use crate::support::*;

const NEW: &str = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
const LOCALHOST: &str = "-addext subjectAltName=DNS:localhost";

/// A directory in which `script` has run.
async fn made_by(script: &str) -> Scratch {
    let scratch = Scratch::new();
    let mut shell = tool("sh");
    shell.args(["-ec", script]).current_dir(scratch.path(""));
    run(&mut shell).await.ok();
    scratch
}

/// `flags` pairs each flag with a file. Gives the server and its URL.
async fn serve(files: &Scratch, flags: &str) -> (Server, String) {
    let mut builder = Server::builder().listen("127.0.0.1:0");
    for pair in flags.split(' ').collect::<Vec<_>>().chunks(2) {
        builder = builder.args(&[pair[0], &files.path(pair[1])]);
    }
    let server = builder.start().await;
    let url = format!("https://localhost:{}", server.addr().port());
    (server, url)
}

async fn ours(files: &Scratch, url: &str, flags: &str) -> Run {
    let line = format!("jobs --server {url} {flags}");
    files
        .cli(&line.split_whitespace().collect::<Vec<_>>())
        .await
}

async fn curl(files: &Scratch, url: &str, flags: &str) -> Run {
    let line = format!("-sSf {url}/v1/jobs {flags}");
    let mut curl = tool("curl");
    run(curl.args(line.split(' ')).current_dir(files.path(""))).await
}

#[tokio::test]
async fn the_manuals_recipes_work() {
    let blocks = include_str!("../../docs/access.md").split("```");
    let recipes = blocks.filter(|block| block.starts_with("sh\nopenssl req"));
    let files = made_by(&recipes.map(|block| &block[3..]).collect::<String>()).await;

    let (server, url) = serve(&files, "--tls-cert cert.pem --tls-key key.pem").await;
    for url in [&url, &url.replace("localhost", "127.0.0.1")] {
        ours(&files, url, "--tls-ca cert.pem").await.ok();
        curl(&files, url, "--cacert cert.pem").await.ok();
    }
    assert!(!server.log().contains("WARN"), "{}", server.log());
    // Neither the system's authorities nor another certificate for the same names will do.
    for flags in ["", "--tls-ca server.pem"] {
        let cure = "the server's certificate is self-signed, and not trusted: name a copy of it in --tls-ca";
        ours(&files, &url, flags).await.fails(1, cure);
    }

    let flags = "--tls-cert server.pem --tls-key server.key --tls-client-ca ca.pem";
    let (_server, url) = serve(&files, flags).await;
    let flags = "--tls-ca ca.pem --tls-cert client.pem --tls-key client.key";
    ours(&files, &url, flags).await.ok();
    for version in ["--tlsv1.3", "--tls-max 1.2"] {
        let flags = format!("--cacert ca.pem --cert client.pem --key client.key {version}");
        curl(&files, &url, &flags).await.ok();
    }
}

#[tokio::test]
async fn a_servers_certificate_is_refused_with_its_cause_and_cure() {
    let request = format!("openssl req {NEW} -subj /CN=localhost -keyout key");
    let authority = format!("openssl req -x509 {NEW} -subj /CN=ca -keyout ca.key -out ca");
    let (own, signed) = ("-out cert; cp cert ca", "-CA ca -CAkey ca.key -out cert");
    // With each: whether the server can tell by itself, and whether curl takes it.
    for (script, cause, warns, curl_takes_it) in [
        (
            format!("{request} -x509 -text {own}"),
            "has no subject alternative name, and its CN does not count: make another",
            true,
            true,
        ),
        (
            format!("{authority}; {request} -new -text | openssl x509 -req -text {signed}"),
            "is of X.509 version 1",
            true,
            true,
        ),
        (
            format!("{authority}; {request} -x509 {LOCALHOST} {signed}"),
            "is marked as an authority's",
            true,
            true,
        ),
        (
            format!(
                "{request} -new {LOCALHOST} -out csr; openssl x509 -req -in csr -key key -copy_extensions copy -days -1 {own}"
            ),
            "expired at 20",
            true,
            false,
        ),
        (
            format!("{request} -x509 -addext subjectAltName=DNS:pi.test,IP:::1 {own}"),
            "is for pi.test, ::1, not localhost",
            false,
            false,
        ),
        (
            format!("{request} -x509 {LOCALHOST} -addext extendedKeyUsage=clientAuth {own}"),
            "is for another use",
            false,
            false,
        ),
    ] {
        let files = made_by(&script).await;
        let (server, url) = serve(&files, "--tls-cert cert --tls-key key").await;
        let refused = ours(&files, &url, "--tls-ca ca").await;
        refused.fails(1, &format!("the server's certificate {cause}"));
        server.logs("a TLS handshake failed: the client").await;
        if warns {
            server.logs(&format!("its certificate {cause}")).await;
        }
        let by_curl = curl(&files, &url, "--cacert ca").await;
        assert_eq!(by_curl.code == 0, curl_takes_it, "{script}: {by_curl:?}");
    }
}

#[tokio::test]
async fn the_command_in_a_refusal_makes_a_certificate_that_works() {
    let flags = "--tls-cert cert.pem --tls-key key.pem";
    let script = format!("openssl req -x509 {NEW} -subj /CN=x -keyout key.pem -out cert.pem");
    let nameless = made_by(&script).await;
    let (_server, url) = serve(&nameless, flags).await;
    for host in ["localhost", "127.0.0.1"] {
        let refused = ours(
            &nameless,
            &url.replace("localhost", host),
            "--tls-ca cert.pem",
        )
        .await;
        let files = made_by(refused.stderr.split('`').nth(1).unwrap()).await;
        let (_server, url) = serve(&files, flags).await;
        let url = url.replace("localhost", host);
        ours(&files, &url, "--tls-ca cert.pem").await.ok();
    }
}

#[tokio::test]
async fn a_clients_certificate_may_be_self_signed_and_its_faults_are_told_at_both_ends() {
    let files = made_by(&format!(
        "openssl req -x509 {NEW} -subj /CN=server {LOCALHOST} -keyout key -out cert
         for name in ca named unnamed; do
           openssl req -x509 {NEW} -subj /CN=$name -keyout $name.key -out $name
         done
         sign() {{ openssl req -new {NEW} -subj /CN=$1 -keyout $1.key | openssl x509 -req -CA ca -CAkey ca.key -out \"$@\"; }}
         echo subjectAltName=DNS:client >names
         sign old; sign mended -extfile names; sign expired -extfile names -days -1
         cat ca named >clients"
    ))
    .await;
    let flags = "--tls-cert cert --tls-key key --tls-client-ca clients";
    let (server, url) = serve(&files, flags).await;
    let client = async |name: &str| {
        let flags = format!("--tls-ca cert --tls-cert {name} --tls-key {name}.key");
        ours(&files, &url, &flags).await
    };
    client("named").await.ok();
    client("mended").await.ok();
    for (name, told, logged) in [
        ("unnamed", "refuses our certificate", "is self-signed"),
        (
            "old",
            "Our certificate is of X.509 version 1",
            "is of X.509",
        ),
        ("expired", "Our certificate expired at", "expired at"),
    ] {
        client(name).await.fails(1, told);
        server
            .logs(&format!("the client's certificate {logged}"))
            .await;
    }
}

/// Each chain ends in `cert`, and is shown by a server and by a client. OpenSSL confirms each verdict.
#[tokio::test]
async fn only_an_authority_that_is_in_date_and_marked_as_one_can_issue() {
    // `make NAME DAYS EXTENSIONS [ISSUER]` keeps NAME's key if it has one, and appends the issuer's chain.
    let tools = format!(
        r#"openssl req -x509 {NEW} -subj /CN=peer {LOCALHOST} -keyout peer.key -out peer
        make() {{
          [ -f $1.key ] || openssl genpkey -algorithm ed25519 -out $1.key
          printf '%s\n' $3 >extensions
          if [ "$4" ]; then by="-CA $4 -CAkey $4.key"; else by="-key $1.key"; fi
          openssl req -new -key $1.key -subj /CN=$1 | openssl x509 -req $by -days $2 ${{3:+-extfile extensions}} >$1
          [ "$4" != middle ] || cat middle >>$1
        }}
        ca=basicConstraints=CA:TRUE leaf='basicConstraints=CA:FALSE subjectAltName=DNS:localhost'"#
    );
    let direct = r#"make cert 1 "$leaf" root"#;
    let indirect = r#"make cert 1 "$leaf" middle"#;
    for (script, cause) in [
        (format!("make root 1 $ca; {direct}"), None),
        (format!("make root 1 ''; {direct}"), None),
        (
            format!("make root 1 $ca; make middle 1 \"$ca keyUsage=keyCertSign\" root; {indirect}"),
            None,
        ),
        // The file holds the root both as it was and as it has been renewed.
        (
            format!(
                "make root -1 $ca; mv root old; make root 1 $ca; {direct}; cat old root >both; mv both root"
            ),
            None,
        ),
        (
            format!("make root -1 $ca; {direct}"),
            Some(r#"is issued by "CN=root", which expired at"#),
        ),
        (
            format!("make root 1 \"$leaf\"; {direct}"),
            Some(r#"is issued by "CN=root", which is not marked CA:TRUE"#),
        ),
        (
            format!("make root 1 \"$ca keyUsage=digitalSignature\"; {direct}"),
            Some(r#"is issued by "CN=root", which lacks keyCertSign"#),
        ),
        (
            format!(
                "make root 1 $ca; make middle 1 \"$ca keyUsage=digitalSignature\" root; {indirect}"
            ),
            Some(r#"is issued by "CN=middle", which lacks keyCertSign"#),
        ),
        (
            format!("make root -1 $ca; make middle 1 $ca root; {indirect}"),
            Some(r#"is issued by "CN=root", which expired at"#),
        ),
        // A pinned certificate has expired, and its holder has signed it anew.
        (
            r#"make cert -1 "$leaf"; mv cert root; make cert 1 "$leaf""#.into(),
            Some("is self-signed, and not trusted"),
        ),
        (
            r#"make cert -1 $ca; mv cert root; make cert 1 "$leaf""#.into(),
            Some("is self-signed, and not trusted"),
        ),
    ] {
        let files = made_by(&format!("{tools}\n{script}")).await;
        let mut openssl = tool("openssl");
        openssl.args("verify -CAfile root -untrusted cert cert".split(' '));
        let theirs = run(openssl.current_dir(files.path(""))).await;
        assert_eq!(theirs.code == 0, cause.is_none(), "{script}: {theirs:?}");

        let (_server, url) = serve(&files, "--tls-cert cert --tls-key cert.key").await;
        let as_server = ours(&files, &url, "--tls-ca root").await;
        let flags = "--tls-cert peer --tls-key peer.key --tls-client-ca root";
        let (server, url) = serve(&files, flags).await;
        let as_client = ours(
            &files,
            &url,
            "--tls-ca peer --tls-cert cert --tls-key cert.key",
        )
        .await;
        if let Some(cause) = cause {
            as_server.fails(1, &format!("the server's certificate {cause}"));
            as_client.fails(1, "refuses our certificate");
            server
                .logs(&format!("the client's certificate {cause}"))
                .await;
        } else {
            as_server.ok();
            as_client.ok();
        }
    }
}

/// A server whose clock stands still in the last second of the client's certificate, or of its authority.
async fn at_the_last_second_of(expiring: &str) -> (Scratch, Server) {
    let days = |name| if name == expiring { 1 } else { 2 };
    let files = made_by(&format!(
        "openssl req -x509 {NEW} -subj /CN=server {LOCALHOST} -keyout key -out cert
         make() {{ TZ=UTC faketime -f '2020-01-01 00:00:00' openssl req -x509 {NEW} -subj /CN=$1 -keyout $1.key -out \"$@\"; }}
         make ca -days {}
         make client -days {} -CA ca -CAkey ca.key -addext basicConstraints=CA:FALSE
         echo 2020-01-02 00:00:00 >clock; echo 2020-01-02 00:00:01 >later",
        days("ca"),
        days("client"),
    ))
    .await;
    let mut builder = Server::builder().listen("127.0.0.1:0").stalling();
    for (flag, file) in [
        ("--tls-cert", "cert"),
        ("--tls-key", "key"),
        ("--tls-client-ca", "ca"),
    ] {
        builder = builder.args(&[flag, &files.path(file)]);
    }
    let builder = builder
        .env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1")
        .env("FAKETIME_TIMESTAMP_FILE", &files.path("clock"))
        .env("FAKETIME_DONT_FAKE_MONOTONIC", "1")
        .env("FAKETIME_NO_CACHE", "1")
        .env("NO_FAKE_STAT", "1")
        .env("TZ", "UTC");
    (files, builder.start().await)
}

fn let_it_expire(files: &Scratch) {
    std::fs::rename(files.path("later"), files.path("clock")).unwrap();
}

#[tokio::test]
async fn a_session_does_not_resume_once_its_certificate_or_authority_has_expired() {
    for (expiring, version) in [
        ("client", "-tls1_3"),
        ("client", "-tls1_2"),
        ("ca", "-tls1_3"),
    ] {
        let (files, server) = at_the_last_second_of(expiring).await;
        let call = async |flags: &str| {
            let script = format!(
                r"printf 'GET /healthz HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n' |
                  openssl s_client -connect {} {version} -ign_eof -cert client -key client.key -sess_out session {flags}",
                server.addr()
            );
            let mut shell = tool("sh");
            let output = run(shell.args(["-c", &script]).current_dir(files.path("")))
                .await
                .stdout;
            (output.contains("Reused, "), output.contains("200 OK"))
        };
        assert_eq!(call("").await, (false, true));
        assert_eq!(call("-sess_in session").await, (true, true));
        let_it_expire(&files);
        assert_eq!(call("-sess_in session").await, (true, false));
        server.logs("expired at 2020-01-02T00:00:00Z").await;
        // Its next handshake is a full one, in which it could show a renewed certificate.
        assert_eq!(call("-sess_in session").await, (false, false));
    }
}

#[tokio::test]
async fn an_open_connection_is_closed_when_its_certificate_or_authority_expires() {
    for expiring in ["client", "ca"] {
        let (files, server) = at_the_last_second_of(expiring).await;
        let url = format!("https://localhost:{}", server.addr().port());
        let flags = "--tls-ca cert --tls-cert client --tls-key client.key";
        let line = format!("compute {STALLED} --server {url} {flags}");
        let _waiting = Process::spawn(&mut files.command(&line.split(' ').collect::<Vec<_>>()));
        eventually("the job to run", async || {
            let jobs = ours(&files, &url, flags).await.ok();
            jobs.contains("running").then_some(())
        })
        .await;
        let_it_expire(&files);
        server
            .logs("closed a connection whose certificate is no longer trusted")
            .await;
    }
}
