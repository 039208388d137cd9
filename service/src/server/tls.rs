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
/// How long a refused client has to read why.
const LINGER: Duration = Duration::from_secs(1);
const WARN_EVERY: Duration = Duration::from_secs(3600);
/// The longest time between two checks of an open connection's certificate. A timer does not
/// follow the clock when that is set, or when the machine sleeps.
const VERIFY_EVERY: Duration = Duration::from_secs(3600);
const FAILURES_PER_MINUTE: u32 = 10;

type Verifiers = Receiver<Arc<ClientVerifier>>;

pub struct Tls(Mutex<TlsState>);

struct TlsState {
    own: Receiver<Identity>,
    clients: Option<Verifiers>,
    /// Made from the last of those that were seen.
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

    /// Never ends, since a certificate may expire or be replaced while the server runs.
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

    /// The future completes when the client's certificate is no longer trusted.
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

    /// rustls does not verify the certificate of a session that resumes.
    fn verify_resumed(
        &self,
        clients: Option<&Verifiers>,
        chain: &[CertificateDer],
    ) -> Result<(), String> {
        let Some(verifier) = clients.map(|verifiers| verifiers.borrow().clone()) else {
            return Ok(());
        };
        verifier.verify_again(chain).map(drop).map_err(|error| {
            // The handshake has given the client new tickets. They must be void, or it would go on
            // resuming, and never show a renewed certificate.
            self.0.lock().renew_acceptor();
            CLIENT.explain(&error).unwrap_or(error.to_string())
        })
    }

    /// The receiver has seen just what the acceptor was made from, so no later change escapes it.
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

/// Each has a store of sessions of its own. Resuming one skips the certificates, so no session may
/// outlive the files that admitted it.
fn acceptor(own: &mut Receiver<Identity>, clients: Option<&mut Verifiers>) -> TlsAcceptor {
    let clients = clients.map(|verifiers| verifiers.borrow_and_update().clone());
    let mut config = tls::server_config(own.borrow_and_update().clone(), clients);
    config.alpn_protocols = vec![b"h2".to_vec(), b"http/1.1".to_vec()];
    Arc::new(config).into()
}

/// Completes when the authorities change, or a certificate expires, so that the chain fails.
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

/// Waits for the first byte, and leaves it unread. Fails if the client leaves without a word.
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
    /// Since the last that was logged.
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
    /// If a failure is to be logged, how many before it were not.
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
