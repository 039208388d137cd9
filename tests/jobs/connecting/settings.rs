//! Settings that must stop the start, before any connection is made.

use super::Home;
use crate::cluster::Cluster;

#[tokio::test]
async fn a_security_setting_that_is_not_honoured_is_refused_by_name() {
    let (cluster, home) = (Cluster::start().await, Home::new());
    for (parameter, variable, value) in [
        ("service", "PGSERVICE", "pi"),
        ("require_auth", "PGREQUIREAUTH", "scram-sha-256"),
        ("requirepeer", "PGREQUIREPEER", "postgres"),
        ("requiressl", "PGREQUIRESSL", "1"),
        ("sslcrl", "PGSSLCRL", "root.crl"),
        ("sslcrldir", "PGSSLCRLDIR", "crls"),
        ("sslcertmode", "PGSSLCERTMODE", "require"),
        ("sslnegotiation", "PGSSLNEGOTIATION", "direct"),
        ("gssencmode", "PGGSSENCMODE", "require"),
        ("min_protocol_version", "PGMINPROTOCOLVERSION", "3.2"),
        (
            "ssl_max_protocol_version",
            "PGSSLMAXPROTOCOLVERSION",
            "TLSv1.1",
        ),
        ("sslmode", "PGSSLMODE", "verify_full"),
        ("channel_binding", "PGCHANNELBINDING", "required"),
    ] {
        let url = format!("{}?{parameter}={value}", cluster.url());
        home.ludolph(&url, &[]).await.fails(2, parameter);
        home.ludolph(&cluster.url(), &[(variable, value)])
            .await
            .fails(2, variable);
    }
    for (query, words) in [
        ("sslpassword=x", "has sslpassword"),
        ("sslmode=", "sslmode is not one of"),
        (
            "sslrootcert=system&sslmode=verify-ca",
            "needs sslmode=verify-full",
        ),
    ] {
        let url = format!("{}?{query}", cluster.url());
        home.ludolph(&url, &[]).await.fails(2, words);
    }

    let harmless = format!("{}?gssencmode=disable&sslcrl=&sslsni=0", cluster.url());
    let overridden = [("PGGSSENCMODE", "require"), ("PGSSLCRL", "root.crl")];
    home.like_psql(&harmless, &overridden).await.ok();
}

#[tokio::test]
async fn what_is_meant_for_a_server_makes_no_file_and_shows_no_password() {
    let (cluster, home) = (Cluster::start().await, Home::new());
    let (addr, before) = (cluster.addr(), home.files.names());
    for text in [
        "host=db dbname=pi",
        "dbname = pi",
        "host=/var/run/postgresql",
        "Server=db;Pwd=hunter2",
        "me:hunter2@db/pi",
        "me:hun/hunter2@db",
        "//me:hunter2@db/pi",
        "postgres//me:hunter2@db/pi",
        "sqlite://me:hunter2@db/pi",
        "me@db/pi",
        "db:5432/pi",
        &format!("postgres://{addr}/pi&password=hunter2"),
        &format!("postgres://{addr}/pi?user=me;password=hunter2"),
        &format!("postgres://{addr}/pi?password=x&hunter2=y"),
        &format!("postgres://{addr}?dbname=postgres://me:hunter2@db/pi"),
    ] {
        let refused = home.ludolph(text, &[]).await;
        refused.fails(2, "database");
        assert!(!refused.stderr.contains("hunter2"), "{refused:?}");
        assert_eq!(home.files.names(), before, "{text}");
    }
    for name in ["./host=db", "run=1.db", "pi@2.db", "12:30.db"] {
        let computed = home.files.cli(&["compute", "4", "--db", name]).await;
        assert_eq!(computed.ok(), "3.1415\n");
    }
}
