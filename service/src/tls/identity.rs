//! Our own certificate and its key.

use std::sync::Arc;

use anyhow::{Context, anyhow, ensure};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use tokio_rustls::rustls::sign::CertifiedKey;

use super::PROVIDER;
use super::certificate::{CertificateProblem, check_dates, hosts, parse};
use super::explain::{SUPPORTED_KEYS, about_dates};

#[derive(Clone)]
pub struct Identity(pub(super) Arc<CertifiedKey>);

impl Identity {
    /// Accepts any certificate that matches the key, even of version 1, since verifying it is the peer's job.
    pub fn from_pem(chain: &[u8], key: &[u8]) -> anyhow::Result<Self> {
        let chain = certificates(chain)?;
        // The parser's own error is dropped, because it would quote the key's file.
        let key = PrivateKeyDer::from_pem_slice(key)
            .map_err(|_| anyhow!("there is no unencrypted private key in PEM"))?;
        let key = PROVIDER
            .key_provider
            .load_private_key(key)
            .map_err(|_| anyhow!("the key is not {SUPPORTED_KEYS}"))?;
        let first = parse(&chain[0]).context("the certificate is malformed")?;
        ensure!(
            key.public_key()
                .is_none_or(|public| *public == *first.public_key().raw),
            "the key is not that of the first certificate"
        );
        Ok(Self(Arc::new(CertifiedKey::new(chain, key))))
    }

    /// Why a strict peer would refuse it now, whatever it trusts, such as "expired at …".
    pub fn problem(&self) -> Option<String> {
        let certificate = parse(&self.0.cert[0]).ok()?;
        match check_dates(&certificate, UnixTime::now()) {
            Err(error) => about_dates(&error),
            Ok(()) => match CertificateProblem::of_chain(&certificate)? {
                CertificateProblem::SelfSigned => None,
                problem => Some(problem.to_string()),
            },
        }
    }

    /// Like `problem`, but a server's certificate must also name a host.
    pub fn problem_as_server(&self) -> Option<String> {
        let nameless = hosts(&parse(&self.0.cert[0]).ok()?).is_empty();
        let nameless = nameless.then(|| CertificateProblem::NoHost("HOST".into()).to_string());
        self.problem().or(nameless)
    }
}

/// Parses the certificates in PEM text, and fails if there is none.
pub(super) fn certificates(pem: &[u8]) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(pem).collect();
    let found = found.unwrap_or_default();
    ensure!(!found.is_empty(), "there is no certificate in PEM");
    Ok(found)
}
