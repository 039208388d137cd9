use std::process::Command;

use tokio_rustls::rustls::sign::CertifiedKey;
use tokio_rustls::rustls::version::{TLS12, TLS13};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use super::Verification::{Authority, AuthorityAndHost, Nothing};
use super::*;

const PEER: TlsPeer = TlsPeer {
    name: "the peer",
    authorities: "ROOTS",
    identity: "IDENTITY",
    plain: "PLAIN",
};
const KEYS: [&str; 4] = [
    "rsa:2048",
    "ec -pkeyopt ec_paramgen_curve:P-256",
    "ec -pkeyopt ec_paramgen_curve:P-384",
    "ed25519",
];

/// A self-signed certificate without extensions, and its key, in one PEM text.
fn version_1(key: &str) -> Vec<u8> {
    let script = format!(
        "openssl req -new -newkey {key} -nodes -subj /CN=host -keyout key -out csr && openssl x509 -req -in csr -key key && cat key"
    );
    let dir = tempfile::tempdir().unwrap();
    let mut shell = Command::new("sh");
    let made = shell.args(["-c", &script]).current_dir(&dir).output();
    made.unwrap().stdout
}

/// Asserts that TLS 1.2 and 1.3 agree.
async fn handshake(
    verification: Verification,
    trusted: &[u8],
    server: &Identity,
) -> Result<(), String> {
    let mut outcomes = Vec::new();
    for version in [&TLS12, &TLS13] {
        let server = ServerConfig::builder_with_provider(PROVIDER.clone())
            .with_protocol_versions(&[version])
            .unwrap()
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(server.0.clone())));
        let client = client_config(
            ALL_VERSIONS,
            verification,
            Authorities::from_pem(trusted).unwrap(),
            None,
        )
        .unwrap();
        let (near, far) = tokio::io::duplex(1 << 16);
        let (client, _) = tokio::join!(
            TlsConnector::from(Arc::new(client)).connect("host".try_into().unwrap(), near),
            TlsAcceptor::from(Arc::new(server)).accept(far)
        );
        outcomes.push(client.map(drop).map_err(|it| PEER.explain(&it).unwrap()));
    }
    assert_eq!(outcomes[0], outcomes[1]);
    outcomes.remove(0)
}

#[tokio::test]
async fn each_check_asks_more_but_every_one_needs_the_certificates_key() {
    for key in KEYS {
        let (pem, other) = (version_1(key), version_1(key));
        let [own, others] = [&pem, &other].map(|pem| Identity::from_pem(pem, pem).unwrap());
        let impostor = CertifiedKey::new(own.0.cert.clone(), others.0.key.clone());
        let impostor = Identity(impostor.into());
        for (verification, trusted, server, problem) in [
            (Nothing, &other, &own, None),
            (Authority, &pem, &own, None),
            (Authority, &other, &own, Some("copy of it in ROOTS")),
            (AuthorityAndHost, &pem, &own, Some("=DNS:host")),
            (Nothing, &pem, &impostor, Some("does not hold")),
            (Authority, &pem, &impostor, Some("does not hold")),
        ] {
            match (handshake(verification, trusted, server).await, problem) {
                (Ok(()), None) => {}
                (Err(text), Some(problem)) if text.contains(problem) => {}
                (outcome, _) => panic!("{key}, {verification:?}: {outcome:?}, not {problem:?}"),
            }
        }
    }
}
