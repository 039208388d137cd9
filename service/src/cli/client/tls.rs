//! A connection over TLS that can say why it failed.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http::Uri;
use hyper_util::client::legacy::connect::Connection;
use hyper_util::rt::TokioIo;
use parking_lot::Mutex;
use tokio::io::{AsyncRead, ReadBuf};
use tonic::transport::{Channel, Endpoint};
use tower::{BoxError, ServiceExt, service_fn};

use crate::tls::{self, Authorities, HttpsConnector, Identity, TlsPeer};

const SERVER: TlsPeer = TlsPeer {
    name: "the server",
    authorities: "--tls-ca",
    identity: "--tls-cert and --tls-key",
    plain: "use http://, or start it with --tls-cert",
};

/// Connects over TLS and records why that last failed, because HTTP/2 reports only a closed connection.
#[derive(Clone)]
pub struct TlsConnector {
    https: HttpsConnector,
    own: Option<Identity>,
    last_error: Arc<Mutex<Option<String>>>,
}

impl TlsConnector {
    pub fn new(authorities: Authorities, own: Option<Identity>) -> anyhow::Result<Self> {
        Ok(Self {
            https: tls::https_connector(&["h2"], authorities, own.clone())?,
            own,
            last_error: Arc::default(),
        })
    }

    /// Returns a channel that connects to `uri` when it is first used.
    pub fn channel(&self, endpoint: Endpoint, uri: Uri) -> Channel {
        let this = self.clone();
        endpoint.connect_with_connector_lazy(service_fn(move |_: Uri| {
            let (connecting, tls) = (this.https.clone().oneshot(uri.clone()), this.clone());
            async move {
                let stream = connecting.await.inspect_err(|error| tls.record(&**error))?;
                if !stream.connected().is_negotiated_h2() {
                    return Err("it does not offer HTTP/2, which a proxy must turn on".into());
                }
                let (reader, writer) = tokio::io::split(TokioIo::new(stream));
                let stream = tokio::io::join(ErrorRecorder { reader, tls }, writer);
                Ok::<_, BoxError>(TokioIo::new(stream))
            }
        }))
    }

    pub fn take_error(&self) -> Option<String> {
        let cause = self.last_error.lock().take()?;
        Some(match self.own.as_ref().and_then(Identity::problem) {
            Some(problem) => format!("{cause}. Our certificate {problem}"),
            None => cause,
        })
    }

    fn record(&self, error: &(dyn std::error::Error + 'static)) {
        *self.last_error.lock() = SERVER.explain(error);
    }
}

/// Under TLS 1.3, the server's refusal of our certificate arrives with the first read.
struct ErrorRecorder<R> {
    reader: R,
    tls: TlsConnector,
}

impl<R: AsyncRead + Unpin> AsyncRead for ErrorRecorder<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let read = Pin::new(&mut self.reader).poll_read(cx, buffer);
        read.map(|read| read.inspect_err(|error| self.tls.record(error)))
    }
}
