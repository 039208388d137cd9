//! A connection over TLS that can say why it failed.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http::Uri;
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, ReadBuf};
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::pki_types::ServerName;
use tonic::transport::{Channel, Endpoint};
use tower::{BoxError, ServiceExt, service_fn};

use crate::tls::{self, Authorities, Identity, TlsPeer, Verification};

const SERVER: TlsPeer = TlsPeer {
    name: "the server",
    authorities: "--tls-ca",
    identity: "--tls-cert and --tls-key",
    plain: "use http://, or start it with --tls-cert",
};

/// Why TLS last failed. HTTP/2 passes on only that the connection closed.
#[derive(Clone, Default)]
pub struct LastTlsError {
    last: Arc<Mutex<Option<String>>>,
    own: Option<Identity>,
}

impl LastTlsError {
    pub fn take(&self) -> Option<String> {
        let cause = self.last.lock().take()?;
        Some(match self.own.as_ref().and_then(Identity::problem) {
            Some(problem) => format!("{cause}. Our certificate {problem}"),
            None => cause,
        })
    }

    fn note(&self, error: &io::Error) {
        *self.last.lock() = SERVER.explain(error);
    }
}

/// Like `Endpoint::connect_lazy`, with our own judge of certificates. `tune` sets up HTTP/2.
pub fn channel(
    uri: Uri,
    tune: impl FnOnce(Endpoint) -> Endpoint,
    authorities: Authorities,
    own: Option<Identity>,
) -> anyhow::Result<(Channel, LastTlsError)> {
    let mut config = tls::client_config(Verification::AuthorityAndHost, authorities, own.clone())?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    let tls = TlsConnector::from(Arc::new(config));
    let host = uri.host().unwrap_or_default();
    // rustls takes an IPv6 address without its brackets.
    let name = ServerName::try_from(host.trim_matches(['[', ']']))?.to_owned();
    let mut tcp = HttpConnector::new();
    tcp.set_nodelay(true);
    // tonic would add TLS of its own to an https:// address.
    let address = format!("http://{host}:{}", uri.port_u16().unwrap_or(443));
    let endpoint = tune(Endpoint::try_from(address)?.origin(uri));

    let cause = LastTlsError {
        own,
        ..LastTlsError::default()
    };
    let shared = (tcp, tls, name, cause.clone());
    let connect = service_fn(move |address: Uri| {
        let (tcp, tls, name, cause) = shared.clone();
        async move {
            let stream = tcp.oneshot(address).await?.into_inner();
            let stream = tls.connect(name, stream).await;
            let stream = stream.inspect_err(|error| cause.note(error))?;
            if stream.get_ref().1.alpn_protocol().is_none() {
                return Err("it does not offer HTTP/2, which a proxy must turn on".into());
            }
            let (reader, writer) = tokio::io::split(stream);
            let stream = tokio::io::join(ErrorRecorder { reader, cause }, writer);
            Ok::<_, BoxError>(TokioIo::new(stream))
        }
    });
    Ok((endpoint.connect_with_connector_lazy(connect), cause))
}

struct ErrorRecorder<R> {
    reader: R,
    cause: LastTlsError,
}

impl<R: AsyncRead + Unpin> AsyncRead for ErrorRecorder<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.reader).poll_read(cx, buffer);
        read.map(|read| read.inspect_err(|error| self.cause.note(error)))
    }
}
