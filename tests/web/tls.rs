use crate::support::*;

/// Makes NAME.pem and NAME.key. With no signer, it is an authority.
pub async fn certify(scratch: &Scratch, name: &str, signer: Option<&str>) {
    let mut line = format!(
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name} -keyout {name}.key -out {name}.pem"
    );
    if let Some(ca) = signer {
        line += &format!(
            " -CA {ca}.pem -CAkey {ca}.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
        );
    }
    run(tool("openssl")
        .current_dir(scratch.path(""))
        .args(line.split(' ')))
    .await
    .ok();
}

pub async fn start(scratch: &Scratch, flags: &[&str]) -> (Server, String) {
    certify(scratch, "ca", None).await;
    certify(scratch, "server", Some("ca")).await;
    let tls = [
        "--tls-cert",
        &scratch.path("server.pem"),
        "--tls-key",
        &scratch.path("server.key"),
    ];
    let server = Server::builder()
        .listen("127.0.0.1:0")
        .args(&tls)
        .args(flags)
        .start()
        .await;
    let url = format!("https://{}", server.addr());
    (server, url)
}

#[tokio::test]
async fn tls_carries_grpc_and_both_versions_of_http() {
    let scratch = Scratch::new();
    let (server, url) = start(&scratch, &[]).await;
    server
        .logs(&format!("dashboard={url}/ tls=true tokens=false"))
        .await;
    // A client that never finishes its handshake holds up no other.
    let _silent = std::net::TcpStream::connect(server.addr()).unwrap();
    assert_eq!(
        scratch
            .cli(&["compute", "5", "--server", &url, "--tls-ca", "ca.pem"])
            .await
            .ok(),
        "3.14159\n"
    );
    for (flag, version) in [("--http1.1", "1.1"), ("--http2", "2")] {
        let mut curl = tool("curl");
        curl.args([
            flag,
            "-sSf",
            "--cacert",
            &scratch.path("ca.pem"),
            "-w",
            " %{http_version}",
        ]);
        curl.args([
            "-H",
            &format!("origin: {url}"),
            &format!("{url}/v1/digits.txt"),
        ]);
        assert_eq!(run(&mut curl).await.ok(), format!("314159 {version}"));
    }

    certify(&scratch, "other", None).await;
    scratch
        .cli(&["jobs", "--server", &url, "--tls-ca", "other.pem"])
        .await
        .fails(1, "the server's certificate is not from a trusted authority: name its authority's certificate in --tls-ca");
    server
        .logs("the client does not trust our certificate's authority")
        .await;
}

#[tokio::test]
async fn mutual_tls_admits_only_the_authoritys_clients() {
    let scratch = Scratch::new();
    for (name, signer) in [
        ("clients", None),
        ("member", Some("clients")),
        ("other", None),
        ("stranger", Some("other")),
    ] {
        certify(&scratch, name, signer).await;
    }
    let (server, url) = start(&scratch, &["--tls-client-ca", &scratch.path("clients.pem")]).await;
    let compute = ["compute", "5", "--server", &url, "--tls-ca", "ca.pem"];
    let as_client = async |name: &str| {
        let identity = [
            "--tls-cert",
            &format!("{name}.pem"),
            "--tls-key",
            &format!("{name}.key"),
        ];
        scratch.cli(&[&compute[..], &identity].concat()).await
    };
    assert_eq!(as_client("member").await.ok(), "3.14159\n");
    as_client("stranger")
        .await
        .fails(1, "the server does not trust our certificate's authority");
    server
        .logs("the client's certificate is not from a trusted authority")
        .await;
    scratch.cli(&compute).await.fails(
        1,
        "the server requires a client certificate: give --tls-cert and --tls-key",
    );
    server
        .logs("the client has no certificate: it needs one from an authority in --tls-client-ca")
        .await;
}

#[tokio::test]
async fn plain_text_to_a_tls_port_is_told_so_and_gets_nothing_else() {
    let (server, _) = start(&Scratch::new(), &[]).await;
    server
        .cli(&["compute", "5"])
        .await
        .fails(1, "only TLS: use https://");
    for (method, path) in [("GET", "/healthz"), ("GET", "/v1/jobs"), ("OPTIONS", "/")] {
        let reply = server.call(method, path).send().await;
        assert_eq!(reply.refusal(), (400, "TLS_REQUIRED".into()));
    }
    server
        .logs("the client sent plain text, and must use https://")
        .await;
}

#[tokio::test]
async fn tls_to_a_plain_port_is_explained_at_both_ends() {
    let server = Server::start().await;
    ludolph(&["jobs", "--server", &format!("https://{}", server.addr())])
        .await
        .fails(1, "the server does not speak TLS on this port: use http://");
    server.logs("this server has no --tls-cert").await;
}

#[tokio::test]
async fn a_flood_of_failed_handshakes_logs_ten_and_probes_log_none() {
    let (mut server, _) = start(&Scratch::new(), &[]).await;
    for _ in 0..20 {
        std::net::TcpStream::connect(server.addr()).unwrap();
    }
    for _ in 0..40 {
        server.get("/").await;
    }
    server.terminate().await;
    assert_eq!(server.log().matches("handshake failed").count(), 10);
    assert_eq!(server.log().matches("sent plain text").count(), 10);
}

#[tokio::test]
async fn unusable_files_are_named() {
    let scratch = Scratch::new();
    certify(&scratch, "one", None).await;
    certify(&scratch, "two", None).await;
    for (cert, key, cause) in [
        ("one.pem", "two.key", "one.pem with the key"),
        ("one.key", "one.key", "no certificate"),
        ("one.pem", "one.pem", "no unencrypted private key"),
        ("absent.pem", "one.key", "absent.pem"),
    ] {
        let flags = [
            "--tls-cert",
            &scratch.path(cert),
            "--tls-key",
            &scratch.path(key),
        ];
        Server::builder()
            .args(&flags)
            .refused()
            .await
            .fails(1, cause);
    }
    Server::builder()
        .args(&["--tls-cert", "one.pem"])
        .refused()
        .await
        .fails(2, "--tls-key");
}
