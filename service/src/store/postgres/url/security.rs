//! What a URL asks of TLS, with libpq's meanings.

use std::net::IpAddr;

use strum::{IntoStaticStr, VariantArray};
use tokio_postgres::config::ChannelBinding;
use tokio_rustls::rustls::SupportedProtocolVersion;
use tokio_rustls::rustls::version::{TLS12, TLS13};

use super::parameters::{Parameters, refusal};
use crate::store::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, IntoStaticStr)]
#[strum(serialize_all = "kebab-case")]
pub enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const CHANNEL_BINDINGS: [(&str, ChannelBinding); 3] = [
    ("disable", ChannelBinding::Disable),
    ("prefer", ChannelBinding::Prefer),
    ("require", ChannelBinding::Require),
];

/// The versions of TLS, each with its minor number.
const VERSIONS: [(&str, u8); 4] = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];

#[derive(Clone)]
pub struct Security {
    /// `None` leaves the mode to [`Self::mode_at`].
    pub stated_mode: Option<SslMode>,
    /// Whether `sslrootcert` is `system`.
    pub system_roots: bool,
    pub channel_binding: ChannelBinding,
    pub versions: Vec<&'static SupportedProtocolVersion>,
    pub sends_certificate: bool,
    pub sends_host_name: bool,
}

impl Security {
    pub(super) fn new(parameters: &Parameters) -> Result<Self> {
        let mut stated_mode = parameters.variant("sslmode")?;
        let system_roots = parameters.get("sslrootcert").as_deref() == Some("system");
        // Anyone can get a certificate from a public authority, so only its host name proves anything.
        if system_roots && *stated_mode.get_or_insert(SslMode::VerifyFull) != SslMode::VerifyFull {
            let [roots, mode] = ["sslrootcert", "sslmode"].map(|name| parameters.source(name));
            return Err(refusal(format!("{roots}=system needs {mode}=verify-full")));
        }

        let min = parameters.choice("ssl_min_protocol_version", &VERSIONS)?;
        let max = parameters.choice("ssl_max_protocol_version", &VERSIONS)?;
        let allowed = min.unwrap_or(2)..=max.unwrap_or(3);
        let versions = [(3, &TLS13), (2, &TLS12)].into_iter();
        let versions = versions.filter(|(minor, _)| allowed.contains(minor));
        let versions: Vec<_> = versions.map(|(_, version)| version).collect();
        if versions.is_empty() {
            return Err(refusal(format!(
                "{} must be at least TLSv1.2, and at least the minimum version",
                parameters.source("ssl_max_protocol_version")
            )));
        }

        let binding = parameters.choice("channel_binding", &CHANNEL_BINDINGS)?;
        let certificate =
            parameters.choice("sslcertmode", &[("disable", false), ("allow", true)])?;
        let host_name = parameters.choice("sslsni", &[("0", false), ("1", true)])?;
        Ok(Self {
            stated_mode,
            system_roots,
            channel_binding: binding.unwrap_or(ChannelBinding::Prefer),
            versions,
            sends_certificate: certificate.unwrap_or(true),
            sends_host_name: host_name.unwrap_or(true),
        })
    }

    /// The mode for one address of a host. A Unix socket has no address, and never uses TLS.
    ///
    /// The address decides and not the name, so no answer of DNS can send a password off this
    /// machine unprotected.
    pub fn mode_at(&self, address: Option<IpAddr>) -> SslMode {
        match (address, self.stated_mode) {
            (None, _) => SslMode::Disable,
            (_, Some(mode)) => mode,
            (Some(address), None) if address.to_canonical().is_loopback() => SslMode::Prefer,
            (Some(_), None) => SslMode::VerifyFull,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_loopback_and_sockets_go_unverified_by_default() {
        let security = Security {
            stated_mode: None,
            system_roots: false,
            channel_binding: ChannelBinding::Prefer,
            versions: Vec::new(),
            sends_certificate: true,
            sends_host_name: true,
        };
        let mode = |address: &str| security.mode_at(Some(address.parse().unwrap()));
        for address in ["127.0.0.1", "127.9.8.7", "::1", "::ffff:127.0.0.1"] {
            assert_eq!(mode(address), SslMode::Prefer, "{address}");
        }
        for address in [
            "10.0.0.1",
            "128.0.0.1",
            "0.0.0.0",
            "fe80::1",
            "::ffff:192.0.2.1",
        ] {
            assert_eq!(mode(address), SslMode::VerifyFull, "{address}");
        }
        assert_eq!(security.mode_at(None), SslMode::Disable);
    }
}
