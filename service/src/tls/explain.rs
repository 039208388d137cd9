//! Explains a failed handshake: which side is at fault, why, and what to do.

use std::io;

use chrono::{DateTime, SecondsFormat};
use tokio_rustls::rustls::pki_types::UnixTime;
use tokio_rustls::rustls::{AlertDescription, CertificateError, Error, InvalidMessage};

use super::certificate::CertificateProblem;

pub(super) const SUPPORTED_KEYS: &str = "RSA of 2,048 to 4,096 bits, P-256, P-384 or Ed25519";

/// The words with which messages describe the other end of a connection.
pub struct TlsPeer {
    /// What it is called, such as "the database".
    pub name: &'static str,
    /// The setting that names the authorities that we trust, such as "sslrootcert".
    pub authorities: &'static str,
    /// The settings that name our own certificate, such as "sslcert and sslkey".
    pub identity: &'static str,
    /// How to do without TLS, such as "use sslmode=disable".
    pub plain: &'static str,
}

impl TlsPeer {
    /// Returns `None` if TLS is not among the error's causes. Pass it the errors of reads too: under TLS
    /// 1.3, a server's refusal of our certificate arrives after the handshake.
    pub fn explain(&self, error: &(dyn std::error::Error + 'static)) -> Option<String> {
        // `io::Error::source` skips the error that it wraps.
        let mut causes = std::iter::successors(Some(error), |error| {
            let wrapped = error.downcast_ref().and_then(io::Error::get_ref);
            wrapped.map(|error| error as _).or(error.source())
        });
        let error = causes.find_map(|cause| cause.downcast_ref())?;
        let Self { name, plain, .. } = self;
        Some(match error {
            Error::InvalidCertificate(error) => {
                format!("{name}'s certificate {}", self.about_certificate(error))
            }
            Error::NoCertificatesPresented => format!(
                "{name} has no certificate: it needs one from an authority in {}",
                self.authorities
            ),
            Error::AlertReceived(alert) => format!("{name} {}", self.about_alert(*alert)),
            Error::InvalidMessage(InvalidMessage::InvalidContentType) => {
                format!("{name} does not speak TLS on this port: {plain}")
            }
            Error::PeerIncompatible(why) => format!(
                "{name} has no version of TLS, cipher or kind of key in common with us ({why:?}): \
                 it needs TLS 1.2 or 1.3, and keys that are {SUPPORTED_KEYS}"
            ),
            error => format!("TLS with {name} failed: {error}"),
        })
    }

    fn about_certificate(&self, error: &CertificateError) -> String {
        use CertificateError::*;
        let authorities = self.authorities;
        if let Some(dates) = about_dates(error) {
            return format!("{dates}: renew it, or set this machine's clock");
        }
        match error {
            Other(other) => match other.0.downcast_ref() {
                Some(problem @ CertificateProblem::SelfSigned) => {
                    format!("{problem}: name a copy of it in {authorities}")
                }
                Some(problem) => problem.to_string(),
                None => format!("breaks a rule of X.509 ({}): have it made again", other.0),
            },
            UnknownIssuer => format!(
                "is not from a trusted authority: name its authority's certificate in \
                 {authorities}, and have it sent with any intermediate ones"
            ),
            BadSignature => format!(
                "has a signature that does not hold: {authorities} may name another authority \
                 of the same name, or a key is not {SUPPORTED_KEYS}"
            ),
            UnsupportedSignatureAlgorithmContext { .. }
            | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => format!(
                "is signed in a way that is not supported: sign it with SHA-256, and a key that \
                 is {SUPPORTED_KEYS}"
            ),
            InvalidPurpose | InvalidPurposeContext { .. } => "is for another use: its \
                extendedKeyUsage needs serverAuth for a server, and clientAuth for a client"
                .into(),
            error => format!("cannot be used ({error}): have it made again"),
        }
    }

    fn about_alert(&self, alert: AlertDescription) -> String {
        use AlertDescription::*;
        let identity = self.identity;
        match alert {
            CertificateRequired => format!("requires a client certificate: give {identity}"),
            CertificateExpired => {
                format!("finds our certificate out of date: renew what {identity} name")
            }
            UnknownCA => format!(
                "does not trust our certificate's authority: have it trust that one, or give \
                 {identity} from one that it does"
            ),
            BadCertificate
            | CertificateUnknown
            | UnsupportedCertificate
            | CertificateRevoked
            | DecryptError
            | AccessDenied => {
                format!("refuses our certificate ({alert:?}): its own log or error says why")
            }
            HandshakeFailure | ProtocolVersion | InsufficientSecurity => format!(
                "ended the handshake ({alert:?}): it may require {identity}, or lack TLS 1.2 and \
                 1.3, or have a key that is not {SUPPORTED_KEYS}"
            ),
            _ => format!("ended the connection with the TLS alert {alert:?}"),
        }
    }
}

pub(super) fn about_dates(error: &CertificateError) -> Option<String> {
    let date = |time: &UnixTime| {
        let time = DateTime::from_timestamp(time.as_secs() as i64, 0);
        time.unwrap_or_default()
            .to_rfc3339_opts(SecondsFormat::Secs, true)
    };
    match error {
        CertificateError::ExpiredContext { not_after, .. } => {
            Some(format!("expired at {}", date(not_after)))
        }
        CertificateError::NotValidYetContext { not_before, .. } => {
            Some(format!("is not valid until {}", date(not_before)))
        }
        _ => None,
    }
}
