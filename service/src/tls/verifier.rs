//! Verifies a peer's certificate.

use std::sync::Arc;
use std::time::Duration;

use tokio_rustls::rustls::client::danger::{ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::verify_server_name;
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use tokio_rustls::rustls::{DigitallySignedStruct, DistinguishedName, Error, SignatureScheme};

use super::PROVIDER;
use super::authorities::{Authorities, PeerRole};
use super::certificate::{CertificateProblem, hosts, parse};
use super::signature::{self, SignatureResult};

/// How much of a server's certificate is checked, least first. The handshake's signature always is.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Verification {
    Nothing,
    /// Its authority and its dates.
    Authority,
    AuthorityAndHost,
}

/// Both of rustls's verifier traits have these three methods.
macro_rules! signature_methods {
    () => {
        fn verify_tls12_signature(
            &self,
            message: &[u8],
            der: &CertificateDer,
            signed: &DigitallySignedStruct,
        ) -> SignatureResult {
            signature::tls12(message, der, signed)
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            der: &CertificateDer,
            signed: &DigitallySignedStruct,
        ) -> SignatureResult {
            signature::tls13(message, der, signed)
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            PROVIDER
                .signature_verification_algorithms
                .supported_schemes()
        }
    };
}

#[derive(Debug)]
pub(super) struct ServerVerifier {
    pub verification: Verification,
    pub authorities: Authorities,
}

impl ServerCertVerifier for ServerVerifier {
    fn verify_server_cert(
        &self,
        der: &CertificateDer,
        intermediates: &[CertificateDer],
        host: &ServerName,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.verification > Verification::Nothing {
            self.authorities
                .verify(PeerRole::Server, der, intermediates, now)?;
        }
        if self.verification > Verification::Authority {
            check_host(der, host)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    signature_methods!();
}

fn check_host(der: &CertificateDer, host: &ServerName) -> Result<(), Error> {
    let named = hosts(&parse(der)?);
    let wanted = host.to_str().into_owned();
    if named.is_empty() {
        return Err(CertificateProblem::NoHost(wanted).into());
    }
    let named = named.join(", ");
    verify_server_name(&der.try_into()?, host)
        .map_err(|_| CertificateProblem::OtherHost { wanted, named }.into())
}

#[derive(Debug)]
pub struct ClientVerifier {
    authorities: Authorities,
    subjects: Vec<DistinguishedName>,
}

impl ClientVerifier {
    pub fn new(authorities: Authorities) -> Arc<Self> {
        Arc::new(Self {
            subjects: authorities.subjects(),
            authorities,
        })
    }

    /// Verifies a chain outside a handshake. If it passes, returns how long it will stay valid at least.
    pub fn verify_again(&self, chain: &[CertificateDer]) -> Result<Duration, Error> {
        let (own, rest) = chain.split_first().ok_or(Error::NoCertificatesPresented)?;
        let now = UnixTime::now();
        self.verify_client_cert(own, rest, now)?;
        let end = self.authorities.next_expiry(chain, now).unwrap_or_default();
        // A certificate is still valid during its last second.
        Ok(Duration::from_secs(end.saturating_sub(now.as_secs()) + 1))
    }
}

impl ClientCertVerifier for ClientVerifier {
    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &self.subjects
    }

    fn verify_client_cert(
        &self,
        der: &CertificateDer,
        intermediates: &[CertificateDer],
        now: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.authorities
            .verify(PeerRole::Client, der, intermediates, now)?;
        Ok(ClientCertVerified::assertion())
    }

    signature_methods!();
}
