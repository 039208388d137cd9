//! TLS for the server, the command line, the database's driver and the exporter of traces.

mod authorities;
mod certificate;
mod explain;
mod identity;
mod signature;
#[cfg(test)]
mod tests;
mod verifier;

use std::sync::{Arc, LazyLock};

use hyper_util::client::legacy::connect::HttpConnector;
use tokio_rustls::rustls::client::Resumption;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::sign::SingleCertAndKey;
use tokio_rustls::rustls::{ALL_VERSIONS, ClientConfig, ServerConfig, SupportedProtocolVersion};

pub use self::authorities::Authorities;
pub use self::explain::TlsPeer;
pub use self::identity::Identity;
use self::verifier::ServerVerifier;
pub use self::verifier::{ClientVerifier, Verification};

#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but is far quicker to build than aws-lc"
)]
static PROVIDER: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| ring::default_provider().into());

pub type HttpsConnector = hyper_rustls::HttpsConnector<HttpConnector>;

/// Returns a connector that speaks TLS to an `https://` URL, and plain TCP to an `http://` one.
pub fn https_connector(
    alpn: &[&str],
    authorities: Authorities,
    identity: Option<Identity>,
) -> anyhow::Result<HttpsConnector> {
    let verification = Verification::AuthorityAndHost;
    let mut config = client_config(ALL_VERSIONS, verification, authorities, identity)?;
    config.alpn_protocols = alpn.iter().map(|&name| name.into()).collect();
    let mut tcp = HttpConnector::new();
    tcp.enforce_http(false);
    tcp.set_nodelay(true);
    Ok((tcp, config).into())
}

pub fn client_config(
    versions: &[&'static SupportedProtocolVersion],
    verification: Verification,
    authorities: Authorities,
    identity: Option<Identity>,
) -> anyhow::Result<ClientConfig> {
    let builder = ClientConfig::builder_with_provider(PROVIDER.clone())
        .with_protocol_versions(versions)?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(ServerVerifier {
            verification,
            authorities,
        }));
    let mut config = match identity {
        Some(own) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(own.0))),
        None => builder.with_no_client_auth(),
    };
    // Resuming is off, because it would skip the check of a certificate that may have expired meanwhile.
    config.resumption = Resumption::disabled();
    Ok(config)
}

/// With `clients`, the handshake fails for a client without a certificate that it trusts.
pub fn server_config(own: Identity, clients: Option<Arc<ClientVerifier>>) -> ServerConfig {
    let verifier = match clients {
        Some(verifier) => verifier,
        None => WebPkiClientVerifier::no_client_auth(),
    };
    ServerConfig::builder_with_provider(PROVIDER.clone())
        .with_safe_default_protocol_versions()
        .expect("ring has suites for both versions")
        .with_client_cert_verifier(verifier)
        .with_cert_resolver(Arc::new(SingleCertAndKey::from(own.0)))
}
