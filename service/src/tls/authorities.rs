//! The certificates that we trust, and whether a peer's chain leads to one.
//!
//! rustls builds and verifies the chain. It uses only a root's name and key, and ignores its dates, its
//! constraints and all key usages. So it is given only the authorities that may issue certificates.

use std::sync::{Arc, LazyLock};

use anyhow::ensure;
use tokio_rustls::rustls::client::verify_server_cert_signed_by_trust_anchor;
use tokio_rustls::rustls::pki_types::{CertificateDer, UnixTime};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{CertificateError, DistinguishedName, Error, RootCertStore};
use x509_parser::prelude::{X509Certificate, X509Version};

use super::PROVIDER;
use super::certificate::{CertificateProblem, check_dates, is_self_signed, parse};
use super::explain::about_dates;
use super::identity::certificates;

/// Which end of a connection a certificate stands for.
#[derive(Clone, Copy)]
pub(super) enum PeerRole {
    Server,
    Client,
}

#[derive(Clone, Debug)]
pub struct Authorities(Vec<Arc<Authority>>);

#[derive(Debug)]
struct Authority {
    subject: Vec<u8>,
    der: CertificateDer<'static>,
}

impl Authorities {
    pub fn none() -> Self {
        Self(Vec::new())
    }

    pub fn from_pem(pem: &[u8]) -> anyhow::Result<Self> {
        let named = Self::from_der(certificates(pem)?);
        ensure!(!named.0.is_empty(), "the certificate is malformed");
        Ok(named)
    }

    /// Adds the system's authorities. They are read only once, because there are hundreds of files.
    pub fn with_system_roots(mut self) -> Self {
        static SYSTEM: LazyLock<Authorities> =
            LazyLock::new(|| Authorities::from_der(rustls_native_certs::load_native_certs().certs));
        self.0.extend_from_slice(&SYSTEM.0);
        self
    }

    fn from_der(certificates: Vec<CertificateDer<'static>>) -> Self {
        let parsed = certificates.into_iter().filter_map(|der| {
            let subject = parse(&der).ok()?.subject().as_raw().to_vec();
            Some(Arc::new(Authority { subject, der }))
        });
        Self(parsed.collect())
    }

    pub(super) fn subjects(&self) -> Vec<DistinguishedName> {
        self.0.iter().map(|it| it.subject.clone().into()).collect()
    }

    /// Checks all but the host's name. `intermediates` are the other certificates that the peer sent.
    pub(super) fn verify(
        &self,
        role: PeerRole,
        der: &CertificateDer,
        intermediates: &[CertificateDer],
        now: UnixTime,
    ) -> Result<(), Error> {
        let certificate = parse(der)?;
        check_dates(&certificate, now)?;
        // A self-signed certificate that we hold, byte for byte, needs no chain. rustls would
        // refuse most of them, since `openssl req -x509` marks what it makes as an authority's.
        if is_self_signed(&certificate) && self.0.iter().any(|it| it.der == *der) {
            return check_use(&certificate, role);
        }
        self.verify_chain(role, der, intermediates, now)
            .map_err(|error| CertificateProblem::of_chain(&certificate).map_or(error, Error::from))
    }

    fn verify_chain(
        &self,
        role: PeerRole,
        der: &CertificateDer,
        intermediates: &[CertificateDer],
        now: UnixTime,
    ) -> Result<(), Error> {
        let mut rejected = None;
        let mut may_issue =
            |der: &&CertificateDer| match parse(der).map(|it| issuer_problem(&it, now)) {
                Ok(None) => true,
                Ok(Some(problem)) => {
                    rejected = Some(problem);
                    false
                }
                Err(_) => false,
            };
        let mut roots = RootCertStore::empty();
        let issuers = self.issuers_of(std::iter::once(der).chain(intermediates));
        roots.add_parsable_certificates(issuers.filter(&mut may_issue).cloned());
        let intermediates: Vec<_> = intermediates.iter().filter(may_issue).cloned().collect();

        let unknown = Error::from(CertificateError::UnknownIssuer);
        let outcome = match role {
            _ if roots.is_empty() => Err(unknown.clone()),
            PeerRole::Server => verify_server_cert_signed_by_trust_anchor(
                &der.try_into()?,
                &roots,
                &intermediates,
                now,
                PROVIDER.signature_verification_algorithms.all,
            ),
            PeerRole::Client => {
                WebPkiClientVerifier::builder_with_provider(roots.into(), PROVIDER.clone())
                    .build()
                    .expect("there is a root, and no revocation list")
                    .verify_client_cert(der, &intermediates, now)
                    .map(drop)
            }
        };
        outcome.map_err(|error| match rejected {
            Some(problem) if error == unknown => problem.into(),
            _ => error,
        })
    }

    /// The next Unix time at which a certificate of the chain expires, or an authority that it names.
    pub(super) fn next_expiry(&self, chain: &[CertificateDer], now: UnixTime) -> Option<u64> {
        let issuers = self.issuers_of(chain.iter()).map(|der| &**der);
        let all = issuers.chain(chain.iter().map(|der| &**der));
        all.filter_map(|der| Some(parse(der).ok()?.validity().not_after.timestamp()))
            .filter_map(|end| u64::try_from(end).ok())
            .filter(|end| *end >= now.as_secs())
            .min()
    }

    /// Returns our authorities that a certificate of the chain names as its issuer.
    fn issuers_of<'a>(
        &self,
        chain: impl Iterator<Item = &'a CertificateDer<'a>>,
    ) -> impl Iterator<Item = &CertificateDer<'static>> {
        let names = chain.filter_map(|der| Some(parse(der).ok()?.issuer().as_raw().to_vec()));
        let names: Vec<_> = names.collect();
        let named = self.0.iter().filter(move |it| names.contains(&it.subject));
        named.map(|it| &it.der)
    }
}

/// Why a certificate may not issue others now.
fn issuer_problem(issuer: &X509Certificate, now: UnixTime) -> Option<CertificateProblem> {
    // A root of version 1 needs no CA:TRUE, since that version has no extensions. OpenSSL accepts such a root too.
    let is_old_root = issuer.version() == X509Version::V1 && is_self_signed(issuer);
    let usage = issuer.key_usage();
    let problem = if let Err(error) = check_dates(issuer, now) {
        about_dates(&error).unwrap_or_default()
    } else if !issuer.is_ca() && !is_old_root {
        "is not marked CA:TRUE".into()
    } else if !usage.is_ok_and(|usage| usage.is_none_or(|it| it.value.key_cert_sign())) {
        "lacks keyCertSign in its keyUsage".into()
    } else {
        return None;
    };
    // The name is cut short, because the peer may have chosen it, and it is logged.
    let name = issuer.subject().to_string().chars().take(100).collect();
    Some(CertificateProblem::Issuer { name, problem })
}

fn check_use(certificate: &X509Certificate, role: PeerRole) -> Result<(), Error> {
    match (certificate.extended_key_usage(), role) {
        (Ok(None), _) => Ok(()),
        (Ok(Some(uses)), PeerRole::Server) if uses.value.server_auth => Ok(()),
        (Ok(Some(uses)), PeerRole::Client) if uses.value.client_auth => Ok(()),
        _ => Err(CertificateError::InvalidPurpose.into()),
    }
}
