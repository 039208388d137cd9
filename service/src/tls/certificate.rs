//! Parses certificates, and finds the problems that rustls does not name or does not check.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio_rustls::rustls::pki_types::UnixTime;
use tokio_rustls::rustls::{CertificateError, Error, OtherError};
use x509_parser::prelude::{ASN1Time, GeneralName, X509Certificate, X509Version};

/// Each message completes a sentence that starts with "the certificate".
#[derive(Debug, thiserror::Error)]
pub enum CertificateProblem {
    #[error("is self-signed, and not trusted")]
    SelfSigned,
    #[error(
        "is of X.509 version 1, which `openssl x509 -req` makes when it has no extension to add: \
         sign it again with `-extfile FILE`, where FILE holds `subjectAltName=DNS:NAME`"
    )]
    Version1,
    #[error(
        "is marked as an authority's, which only a self-signed one may be: make it again with \
         `-addext basicConstraints=CA:FALSE`"
    )]
    Authority,
    #[error("is issued by {name:?}, which {problem}: have a valid authority issue it")]
    Issuer { name: String, problem: String },
    #[error("has no subject alternative name, and its CN does not count: {}", recipe(.0))]
    NoHost(String),
    #[error("is for {named}, not {wanted}: use such a name, or {}", recipe(.wanted))]
    OtherHost { wanted: String, named: String },
}

fn recipe(host: &str) -> String {
    let kind = host.parse::<IpAddr>().map_or("DNS", |_| "IP");
    format!(
        "make another, as with `openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj \
         /CN=server -addext basicConstraints=CA:FALSE -addext subjectAltName={kind}:{host} \
         -keyout key.pem -out cert.pem`"
    )
}

impl From<CertificateProblem> for Error {
    fn from(problem: CertificateProblem) -> Self {
        CertificateError::Other(OtherError(Arc::new(problem))).into()
    }
}

impl CertificateProblem {
    /// The plainest reason why no chain leads from an authority to this certificate.
    pub fn of_chain(certificate: &X509Certificate) -> Option<Self> {
        if is_self_signed(certificate) {
            Some(Self::SelfSigned)
        } else if certificate.version() == X509Version::V1 {
            Some(Self::Version1)
        } else {
            certificate.is_ca().then_some(Self::Authority)
        }
    }
}

/// Unlike rustls's parser, this one reads version 1.
pub fn parse(der: &[u8]) -> Result<X509Certificate<'_>, Error> {
    match x509_parser::parse_x509_certificate(der) {
        Ok(([], certificate)) => Ok(certificate),
        _ => Err(CertificateError::BadEncoding.into()),
    }
}

pub fn is_self_signed(certificate: &X509Certificate) -> bool {
    certificate.subject().as_raw() == certificate.issuer().as_raw()
}

pub fn check_dates(certificate: &X509Certificate, time: UnixTime) -> Result<(), CertificateError> {
    let unix = |date: ASN1Time| {
        UnixTime::since_unix_epoch(Duration::from_secs(date.timestamp().max(0) as u64))
    };
    let dates = certificate.validity();
    let (not_before, not_after) = (unix(dates.not_before), unix(dates.not_after));
    if time > not_after {
        Err(CertificateError::ExpiredContext { time, not_after })
    } else if time < not_before {
        Err(CertificateError::NotValidYetContext { time, not_before })
    } else {
        Ok(())
    }
}

/// The host names and addresses among the subject alternative names.
pub fn hosts(certificate: &X509Certificate) -> Vec<String> {
    let extension = certificate.subject_alternative_name().ok().flatten();
    let names = extension.iter().flat_map(|it| &it.value.general_names);
    names
        .filter_map(|name| match *name {
            GeneralName::DNSName(name) => Some(name.escape_debug().to_string()),
            GeneralName::IPAddress(bytes) => {
                let v4 = <[u8; 4]>::try_from(bytes).map(IpAddr::from);
                let address = v4.or(<[u8; 16]>::try_from(bytes).map(IpAddr::from));
                Some(address.ok()?.to_string())
            }
            _ => None,
        })
        .collect()
}
