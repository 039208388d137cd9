//! TLS to PostgreSQL. Where a test calls `like_psql`, libpq confirms each outcome.

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use super::Home;
use crate::cluster::{Cluster, PASSWORD, copy, program, succeed};
use crate::support::{Process, Scratch, eventually, tool};

/// Makes the authorities `root` and `other`, and from the first a `server` and a `client`.
fn certify(home: &Home, address: &str) {
    let script = format!(
        "new='openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes'
         for name in root other; do $new -subj /CN=$name -keyout $name.key -out $name.crt; done
         new=\"$new -CA root.crt -CAkey root.key -addext basicConstraints=CA:FALSE\"
         $new -subj /CN=server -addext subjectAltName=IP:{address} -keyout server.key -out server.crt
         $new -subj /CN=ludolph -keyout client.key -out client.crt"
    );
    succeed(
        tool("sh")
            .args(["-ec", &script])
            .current_dir(home.files.path("")),
    );
}

/// A server with TLS and these rules of access.
async fn serve(rules: &str, settings: &[&str]) -> (Cluster, Home) {
    let (mut cluster, home) = (Cluster::stopped(), Home::new());
    certify(&home, &cluster.addr().ip().to_string());
    for name in ["root.crt", "server.crt", "server.key"] {
        cluster.install(name, &home.files.read(name));
    }
    cluster.install("pg_hba.conf", rules);
    cluster.run(&[&["ssl=on"], settings].concat()).await;
    (cluster, home)
}

const TLS_ONLY: &str = "hostssl all all all password";

#[tokio::test]
async fn each_mode_gets_in_with_tls_or_without_as_it_does_in_libpq() {
    let rules = "hostssl postgres all all password\nhostnossl template1 all all password";
    let (cluster, home) = serve(rules, &[]).await;
    let (secure, plain) = (cluster.url(), cluster.url() + "?dbname=template1&");
    let modes = [
        "disable",
        "allow",
        "prefer",
        "require",
        "verify-ca",
        "verify-full",
    ];
    for (root, with_tls) in [
        (None, 1..4),
        (Some("root.crt"), 1..6),
        (Some("other.crt"), 0..0),
    ] {
        let stated = root.map_or(String::new(), |root| format!("&sslrootcert={root}"));
        for (url, admitted) in [(format!("{secure}?"), with_tls), (plain.clone(), 0..3)] {
            for (index, mode) in modes.iter().enumerate() {
                let url = format!("{url}sslmode={mode}{stated}");
                let outcome = home.like_psql(&url, &[]).await;
                assert_eq!(
                    outcome.code == 0,
                    admitted.contains(&index),
                    "{url}: {outcome:?}"
                );
            }
        }
    }
    let both = home
        .like_psql(&format!("{secure}?sslrootcert=other.crt"), &[])
        .await;
    both.fails(
        1,
        "with TLS: the database's certificate is not from a trusted authority",
    );
    both.fails(1, "without TLS: no pg_hba.conf entry");
}

#[tokio::test]
async fn only_the_named_authorities_count_or_else_those_in_the_home_folder() {
    let (cluster, home) = serve(TLS_ONLY, &[]).await;
    let url = |query: &str| format!("{}?{query}", cluster.url());
    let system = &[("SSL_CERT_FILE", "root.crt")];
    let untrusted = "is not from a trusted authority";
    for mode in ["verify-ca", "verify-full"] {
        let named = url(&format!("sslmode={mode}&sslrootcert=other.crt"));
        home.like_psql(&named, system).await.fails(1, untrusted);
        let unnamed = home
            .like_psql(&url(&format!("sslmode={mode}")), system)
            .await;
        unnamed.fails(1, "there is no ~/.postgresql/root.crt");
    }
    let misspelt = home
        .ludolph(&url("sslmode=require"), &[("PGSSLROOTCERT", "rot.crt")])
        .await;
    misspelt.fails(1, "cannot read PGSSLROOTCERT");
    let text = home.files.read("root.crt");
    home.ludolph(&url("sslmode=verify-full"), &[("PGSSLROOTCERT", &text)])
        .await
        .ok();

    home.write(".postgresql/root.crt", home.files.read("other.crt"));
    home.like_psql(&url("sslmode=require"), &[])
        .await
        .fails(1, untrusted);
    home.like_psql(&url("sslmode=require&sslrootcert=root.crt"), &[])
        .await
        .ok();
    home.write(".postgresql/root.crt", text);
    home.like_psql(&url("sslmode=verify-full"), &[]).await.ok();

    let renamed = |mode| {
        url(&format!(
            "sslmode={mode}&host=db.test&hostaddr={}",
            cluster.addr().ip()
        ))
    };
    home.like_psql(&renamed("verify-ca"), &[]).await.ok();
    home.like_psql(&renamed("verify-full"), &[])
        .await
        .fails(1, "not db.test");

    home.write(".postgresql/root.crl", "");
    let revoking = home.ludolph(&url("sslmode=verify-full"), &[]).await;
    revoking.fails(1, "~/.postgresql/root.crl exists, and is not supported");
}

#[tokio::test]
async fn the_systems_authorities_imply_verify_full() {
    let (cluster, home) = serve(TLS_ONLY, &[]).await;
    let url = cluster.url() + "?sslrootcert=system";
    let system = &[("SSL_CERT_FILE", "root.crt")];
    home.ludolph(&url, system).await.ok();
    home.ludolph(&url, &[])
        .await
        .fails(1, "is not from a trusted authority");
    let renamed = format!("{url}&host=db.test&hostaddr={}", cluster.addr().ip());
    home.ludolph(&renamed, system).await.fails(1, "not db.test");

    let plain = Cluster::start().await;
    let refused = home
        .ludolph(&plain.url(), &[("PGSSLROOTCERT", "system")])
        .await;
    refused.fails(1, "does not offer TLS");
}

#[tokio::test]
async fn channel_binding_can_be_required() {
    let rules = "host postgres all all scram-sha-256\nhost template1 all all password";
    let (cluster, home) = serve(rules, &[]).await;
    let required = &[("PGCHANNELBINDING", "require")];
    home.like_psql(&cluster.url(), required).await.ok();
    for query in ["sslmode=disable", "dbname=template1"] {
        let url = format!("{}?{query}", cluster.url());
        home.like_psql(&url, &[]).await.ok();
        home.like_psql(&url, required)
            .await
            .fails(1, "did not use channel binding");
    }
}

#[tokio::test]
async fn the_versions_of_tls_can_be_limited() {
    // The server's settings have the same names as the client's parameters.
    let (old, new) = (
        "ssl_max_protocol_version=TLSv1.2",
        "ssl_min_protocol_version=TLSv1.3",
    );
    for (setting, other) in [(old, new), (new, old)] {
        let (cluster, home) = serve(TLS_ONLY, &[setting]).await;
        let url = |query| format!("{}?sslmode=require&{query}", cluster.url());
        home.like_psql(&url(setting), &[]).await.ok();
        home.like_psql(&url(other), &[])
            .await
            .fails(1, "ProtocolVersion");
    }
}

#[tokio::test]
async fn the_clients_certificate_may_come_from_the_home_folder_if_its_key_is_private() {
    let (cluster, home) = serve("hostssl all all all cert", &["ssl_ca_file=root.crt"]).await;
    let (url, key) = (cluster.url(), ".postgresql/postgresql.key");
    home.like_psql(&url, &[])
        .await
        .fails(1, "client certificate");
    home.write(".postgresql/postgresql.crt", home.files.read("client.crt"));
    home.like_psql(&url, &[]).await.fails(1, "needs sslkey");
    home.write(key, home.files.read("client.key"));
    home.like_psql(&url, &[]).await.ok();
    let withheld = home.ludolph(&url, &[("PGSSLCERTMODE", "disable")]).await;
    withheld.fails(1, "client certificate");
    home.chmod(key, 0o644);
    home.like_psql(&url, &[])
        .await
        .fails(1, "others may use the key");
}

/// The servers and the clients share a network namespace of their own, which has no way out.
#[tokio::test]
async fn beyond_loopback_the_default_is_verify_full() {
    const ADDRESS: &str = "192.0.2.1";
    let script = format!(
        "ip link set lo up && ip address add {ADDRESS}/32 dev lo && echo made >&2 && exec sleep 600"
    );
    let flags = ["--map-root-user", "--net", "--ipc", "sh", "-c", &script];
    let network = Process::spawn(Command::new("unshare").args(flags));
    network.wait_for_stderr("made").await;
    let enter = format!(
        "nsenter --target {} --user --net --ipc --preserve-credentials",
        network.pid()
    );
    let mut home = Home::new();
    home.wrapper = enter.split(' ').map(String::from).collect();
    certify(&home, ADDRESS);

    let mut servers = Vec::new();
    for (port, ssl) in [(5001, "off"), (5002, "on")] {
        let data = TempDir::new().unwrap();
        copy(Cluster::stopped().dir(), data.path());
        fs::write(
            data.path().join("pg_hba.conf"),
            "host all all all password\nlocal all all password",
        )
        .unwrap();
        let script = format!(
            "chmod 700 \"$1\" && cp server.* \"$1\" && exec {enter} unshare --map-user=314 --map-group=314 \
             \"$0\" -D \"$1\" -k \"$HOME\" -h {ADDRESS},127.0.0.1 -p {port} -F -c ssl={ssl} -c dynamic_shared_memory_type=mmap"
        );
        let mut shell = tool("sh");
        shell
            .args(["-c", &script])
            .arg(program("postgres").get_program())
            .arg(data.path());
        let folder = home.files.path("");
        let server = Process::spawn(shell.env("HOME", &folder).current_dir(folder));
        server.wait_for_stderr("ready to accept connections").await;
        servers.push((server, data));
    }
    let url =
        |host: &str, rest: &str| format!("postgres://ludolph:{PASSWORD}@{host}/postgres?{rest}");
    let (plain, secure) = (&format!("{ADDRESS}:5001"), &format!("{ADDRESS}:5002"));

    home.ludolph(&url("127.0.0.1:5001", ""), &[]).await.ok();
    home.ludolph(&url("127.0.0.1:5002", ""), &[]).await.ok();
    let socket = format!("host={}", home.files.path(""));
    home.ludolph(&url(":5001", &socket), &[]).await.ok();
    let disguised = url("localhost:5001", &format!("hostaddr={ADDRESS}"));
    for url in [url(plain, ""), disguised] {
        home.ludolph(&url, &[]).await.fails(1, "does not offer TLS");
    }
    for mode in ["sslmode=disable", "sslmode=prefer"] {
        home.ludolph(&url(plain, mode), &[]).await.ok();
    }

    let untrusted = home.ludolph(&url(secure, ""), &[]).await;
    untrusted.fails(1, "is not from a trusted authority");
    home.ludolph(&url(secure, "sslmode=require"), &[])
        .await
        .ok();
    home.ludolph(&url(secure, "sslrootcert=root.crt"), &[])
        .await
        .ok();
    home.ludolph(&url(secure, ""), &[("SSL_CERT_FILE", "root.crt")])
        .await
        .ok();
    home.write(".postgresql/root.crt", home.files.read("root.crt"));
    home.ludolph(&url(secure, ""), &[]).await.ok();
    let renamed = url("db.test:5002", &format!("hostaddr={ADDRESS}"));
    home.ludolph(&renamed, &[]).await.fails(1, "not db.test");
}

#[tokio::test]
async fn certificates_as_people_make_them_work_or_are_explained() {
    let (mut cluster, files) = (Cluster::stopped(), Scratch::new());
    let ip = cluster.addr().ip();
    let script = format!(
        "new='openssl req -new -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -text'
         $new -x509 -subj /CN=root -keyout root.key -out root.crt
         $new -x509 -subj /CN={ip} -keyout nameless.key -out nameless.crt
         $new -x509 -subj /CN=db -addext subjectAltName=IP:{ip} -keyout named.key -out named.crt
         sign='openssl x509 -req -text -CA root.crt -CAkey root.key -CAcreateserial'
         $new -subj /CN={ip} -keyout old.key | $sign -out old.crt
         $new -subj /CN=ludolph -keyout client.key | $sign -out client.crt"
    );
    succeed(
        tool("sh")
            .args(["-ec", &script])
            .current_dir(files.path("")),
    );
    cluster.install("root.crt", &files.read("root.crt"));
    cluster.install("pg_hba.conf", "hostssl all all 127.0.0.0/8 password");
    let url = cluster.url();
    let connect = async |query: &str| {
        files
            .cli(&["jobs", "--db", &format!("{url}?{query}")])
            .await
    };

    for (name, authority, refusal) in [
        (
            "nameless",
            "nameless",
            Some("has no subject alternative name"),
        ),
        ("old", "root", Some("is of X.509 version 1")),
        ("named", "named", None),
    ] {
        cluster.install("server.crt", &files.read(&format!("{name}.crt")));
        cluster.install("server.key", &files.read(&format!("{name}.key")));
        cluster.run(&["ssl=on", "ssl_ca_file=root.crt"]).await;
        connect("sslmode=prefer").await.ok();
        connect("sslmode=require").await.ok();
        let checked = connect(&format!("sslmode=verify-full&sslrootcert={authority}.crt")).await;
        match refusal {
            Some(cause) => checked.fails(1, &format!("the database's certificate {cause}")),
            None => drop(checked.ok()),
        }
        cluster.crash();
    }

    cluster.run(&["ssl=on", "ssl_ca_file=root.crt"]).await;
    cluster.install("pg_hba.conf", "hostssl all all 127.0.0.0/8 cert");
    cluster.reload().await;
    eventually("a refusal", async || {
        Some(connect("").await).filter(|run| run.code != 0)
    })
    .await
    .fails(1, "client certificate");
    connect("sslcert=client.crt&sslkey=client.key").await.ok();
}
