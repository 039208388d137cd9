//! Reads the files that the `--tls-*` flags name.

use std::path::Path;

use anyhow::Context;

use crate::server::{FileWatcher, Tls};
use crate::tls::{Authorities, ClientVerifier, Identity};

pub fn authorities(path: &Path) -> anyhow::Result<Authorities> {
    parse_authorities(path, &read(path)?)
}

pub fn identity(cert: &Path, key: &Path) -> anyhow::Result<Identity> {
    parse_identity([cert, key], &[read(cert)?, read(key)?])
}

/// Sets up a server's TLS. The certificate and the authorities reload apart, so a bad one does not block the other.
pub fn follow(
    files: &FileWatcher,
    cert: &Path,
    key: &Path,
    clients: Option<&Path>,
) -> anyhow::Result<Tls> {
    let paths = (cert.to_owned(), key.to_owned());
    let parse = move |pems: &_| parse_identity([&paths.0, &paths.1], pems);
    let own = files.follow("certificate", [cert, key], parse, None)?;
    let clients = clients.map(|path| {
        let owned = path.to_owned();
        let parse =
            move |[pem]: &[Vec<u8>; 1]| parse_authorities(&owned, pem).map(ClientVerifier::new);
        files.follow("client-ca", [path], parse, None)
    });
    Ok(Tls::new(own, clients.transpose()?))
}

fn parse_authorities(path: &Path, pem: &[u8]) -> anyhow::Result<Authorities> {
    Authorities::from_pem(pem).with_context(|| format!("cannot trust {}", path.display()))
}

fn parse_identity(paths: [&Path; 2], [chain, key]: &[Vec<u8>; 2]) -> anyhow::Result<Identity> {
    Identity::from_pem(chain, key).with_context(|| {
        let [cert, key] = paths.map(Path::display);
        format!("cannot use {cert} with the key {key}")
    })
}

fn read(path: &Path) -> anyhow::Result<Vec<u8>> {
    std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}
