//! What a connection begins with: a TLS handshake, or plain text.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::sync::watch::Receiver;
use tokio::time::{sleep, timeout};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::HandshakeKind;
use tokio_rustls::rustls::pki_types::CertificateDer;
use tokio_rustls::server::TlsStream;

use crate::tls::{self, ClientVerifier, Identity, TlsPeer};

const CLIENT: TlsPeer = TlsPeer {
    name: "the client",
    authorities: "--tls-client-ca",
    identity: "--tls-cert and --tls-key",
    plain: "it must use https://",
};
/// The first byte of every TLS handshake, and of no HTTP request.
const HANDSHAKE: u8 = 0x16;
/// How long a refused client has to read the TLS alert.
const LINGER: Duration = Duration::from_secs(1);
const WARN_EVERY: Duration = Duration::from_secs(3600);
/// An open connection's certificate is checked at least this often, because a timer to its expiry would
/// be late after the clock is set or the machine sleeps.
const VERIFY_EVERY: Duration = Duration::from_secs(3600);
const FAILURES_PER_MINUTE: u32 = 10;

type Verifiers = Receiver<Arc<ClientVerifier>>;

pub struct Tls(Mutex<TlsState>);

struct TlsState {
    own: Receiver<Identity>,
    clients: Option<Verifiers>,
    /// The acceptor for the certificate and the authorities that the receivers saw last.
    acceptor: TlsAcceptor,
}

impl Tls {
    pub fn new(mut own: Receiver<Identity>, mut clients: Option<Verifiers>) -> Self {
        let acceptor = acceptor(&mut own, clients.as_mut());
        Self(Mutex::new(TlsState {
            own,
            clients,
            acceptor,
        }))
    }

    /// Warns of a bad certificate every hour and at each change, since it may expire or be replaced while
    /// the server runs.
    pub(super) fn warn_of_problems(&self) -> impl Future<Output = ()> + use<> {
        let mut own = self.0.lock().own.clone();
        async move {
            loop {
                if let Some(problem) = own.borrow_and_update().problem_as_server() {
                    tracing::warn!("clients may refuse this server: its certificate {problem}");
                }
                if let Ok(Err(_)) = timeout(WARN_EVERY, own.changed()).await {
                    return;
                }
            }
        }
    }

    /// Does the handshake. The returned future completes when the client's certificate is no longer trusted.
    pub(super) async fn accept(
        &self,
        stream: TcpStream,
    ) -> Result<(TlsStream<TcpStream>, impl Future<Output = ()> + use<>), String> {
        let (acceptor, clients) = self.current();
        let (error, mut stream) = match acceptor.accept(stream).into_fallible().await {
            Ok(stream) => {
                let chain = stream.get_ref().1.peer_certificates();
                let chain = chain.unwrap_or_default().to_vec();
                if stream.get_ref().1.handshake_kind() == Some(HandshakeKind::Resumed) {
                    self.verify_resumed(clients.as_ref(), &chain)?;
                }
                return Ok((stream, until_untrusted(clients, chain)));
            }
            Err(failure) => failure,
        };
        // Closing with unread data would reset the connection, and the client would miss the alert.
        let _ = stream.shutdown().await;
        let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
        Err(CLIENT.explain(&error).unwrap_or(error.to_string()))
    }

    /// Verifies the certificate of a resumed session, which rustls does not do.
    fn verify_resumed(
        &self,
        clients: Option<&Verifiers>,
        chain: &[CertificateDer],
    ) -> Result<(), String> {
        let Some(verifier) = clients.map(|verifiers| verifiers.borrow().clone()) else {
            return Ok(());
        };
        verifier.verify_again(chain).map(drop).map_err(|error| {
            // The handshake has given the client new tickets. A new acceptor invalidates them, or the
            // client would go on resuming, and never show a renewed certificate.
            self.0.lock().renew_acceptor();
            CLIENT.explain(&error).unwrap_or(error.to_string())
        })
    }

    /// Returns an acceptor for the current files, and a receiver that reports every later change of the
    /// authorities.
    fn current(&self) -> (TlsAcceptor, Option<Verifiers>) {
        let state = &mut *self.0.lock();
        let clients = state.clients.as_ref();
        if state.own.borrow().has_changed() || clients.is_some_and(|it| it.borrow().has_changed()) {
            state.renew_acceptor();
        }
        (state.acceptor.clone(), state.clients.clone())
    }
}

impl TlsState {
    fn renew_acceptor(&mut self) {
        self.acceptor = acceptor(&mut self.own, self.clients.as_mut());
    }
}

/// Makes an acceptor with an empty session cache. A resumed session skips the certificates, so no session
/// may outlive the files that admitted it.
fn acceptor(own: &mut Receiver<Identity>, clients: Option<&mut Verifiers>) -> TlsAcceptor {
    let clients = clients.map(|verifiers| verifiers.borrow_and_update().clone());
    let mut config = tls::server_config(own.borrow_and_update().clone(), clients);
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Arc::new(config).into()
}

/// Completes when the chain no longer verifies, because the authorities changed or a certificate expired.
async fn until_untrusted(clients: Option<Verifiers>, chain: Vec<CertificateDer<'static>>) {
    let Some(mut verifiers) = clients else {
        return std::future::pending().await;
    };
    loop {
        let verifier = verifiers.borrow_and_update().clone();
        let Ok(valid_for) = verifier.verify_again(&chain) else {
            return;
        };
        tokio::select! {
            Ok(()) = verifiers.changed() => {}
            () = sleep(valid_for.min(VERIFY_EVERY)) => {}
        }
    }
}

/// Waits for the first byte, and leaves it unread. Fails if the client closes the connection first.
pub(super) async fn begins_with_tls(stream: &TcpStream) -> io::Result<bool> {
    let mut first = [0];
    match stream.peek(&mut first).await? {
        0 => Err(io::ErrorKind::UnexpectedEof.into()),
        _ => Ok(first == [HANDSHAKE]),
    }
}

/// Logs failed handshakes at a bounded rate, since any stranger can cause one.
#[derive(Default)]
pub(super) struct HandshakeLog(Mutex<RateLimit>);

#[derive(Default)]
struct RateLimit {
    began: Option<Instant>,
    logged: u32,
    /// The number of failures since the last that was logged.
    unlogged: u64,
}

impl HandshakeLog {
    pub fn log(&self, peer: std::net::SocketAddr, cause: &str) {
        if let Some(unlogged) = self.0.lock().admit(Instant::now()) {
            let unlogged = (unlogged > 0).then_some(unlogged);
            tracing::warn!(%peer, unlogged, "a TLS handshake failed: {cause}");
        }
    }
}

impl RateLimit {
    /// Returns `None` if this failure is not to be logged, and otherwise how many before it were not.
    fn admit(&mut self, now: Instant) -> Option<u64> {
        if self.began.is_none_or(|began| (now - began).as_secs() >= 60) {
            (self.began, self.logged) = (Some(now), 0);
        }
        if self.logged == FAILURES_PER_MINUTE {
            self.unlogged += 1;
            return None;
        }
        self.logged += 1;
        Some(std::mem::take(&mut self.unlogged))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_next_minute_logs_again_and_counts_what_was_left_out() {
        let (mut minute, start) = (RateLimit::default(), Instant::now());
        let mut at = |second| minute.admit(start + Duration::from_secs(second));
        assert_eq!((0..60).filter_map(&mut at).collect::<Vec<_>>(), [0; 10]);
        assert_eq!([at(60), at(61)], [Some(50), Some(0)]);
    }
}
