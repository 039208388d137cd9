//! Accepts connections, tunes them, counts them, and speaks HTTP/1.1 or HTTP/2 on each.

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Body;
use futures::{FutureExt, TryFutureExt};
use hyper::body::Incoming;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use socket2::{SockRef, TcpKeepalive};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::time::{Instant, sleep, timeout, timeout_at};
use tokio_rustls::server::TlsStream;
use tokio_util::either::Either::{self, Left, Right};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use super::gate::{Admission, ConnectionInfo, Gate, READ_TIMEOUT};
use super::tls::{HandshakeLog, Tls, begins_with_tls};
use crate::api::MAX_REQUEST_BYTES;

/// A peer that is silent for `PING_AFTER` is pinged, and dropped if it stays so for `PING_TIMEOUT`.
const PING_AFTER: Duration = Duration::from_secs(10);
const PING_TIMEOUT: Duration = Duration::from_secs(20);
/// A peer that takes no data for this long, or answers no probe of TCP's, is dropped.
#[cfg(target_os = "linux")]
const SEND_TIMEOUT: Duration = Duration::from_secs(60);
/// How many connections past the limit may be open at once, only to be told why they are refused.
const OVERFLOW: usize = 128;
/// How long a connection stays open that is only there to be refused.
const REFUSAL_TIMEOUT: Duration = Duration::from_secs(5);
/// File descriptors kept for the database, the overflow and the runtime.
const SPARE_FILES: usize = 2 * OVERFLOW;

#[derive(Clone, Copy)]
pub struct ConnectionLimits {
    pub connections: usize,
    pub streams: usize,
}

pub struct Listener {
    socket: TcpListener,
    tls: Option<Tls>,
    limits: ConnectionLimits,
    open: Gauge,
}

impl Listener {
    pub fn bind(
        addr: SocketAddr,
        tls: Option<Tls>,
        mut limits: ConnectionLimits,
    ) -> io::Result<Self> {
        let files = rlimit::increase_nofile_limit((limits.connections + SPARE_FILES) as u64)?;
        let room = (files as usize).saturating_sub(SPARE_FILES).max(1);
        if room < limits.connections {
            tracing::warn!("the limit of {files} open files leaves room for {room} connections");
            limits.connections = room;
        }
        let socket = if addr.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        socket.bind(addr)?;
        Ok(Self {
            socket: socket.listen(4096)?,
            tls,
            limits,
            open: Gauge::default(),
        })
    }

    pub fn local_addr(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    pub(super) fn register_metrics(&self, registry: &mut Registry) {
        let help = "Open connections within the limit";
        registry.register("open_connections", help, self.open.clone());
    }

    /// Returns once `stop` is cancelled and every connection has closed.
    pub(super) async fn serve(self, gate: Gate, stop: CancellationToken) {
        if let Some(tls) = &self.tls {
            tokio::spawn(
                stop.clone()
                    .run_until_cancelled_owned(tls.warn_of_problems()),
            );
        }
        let handler = Arc::new(ConnectionHandler {
            http: http_settings(self.limits),
            tls: self.tls,
            failures: HandshakeLog::default(),
            gate,
            stop,
        });
        let (admitted, overflow) = (TaskTracker::new(), TaskTracker::new());
        let stop = &handler.stop;
        while let Some(accepted) = stop.run_until_cancelled(self.socket.accept()).await {
            let (stream, peer) = match accepted {
                Ok(accepted) => accepted,
                Err(error) => {
                    // The cause is usually a lack of file descriptors, so an immediate retry would fail again.
                    tracing::warn!(%error, "cannot accept a connection");
                    sleep(Duration::from_millis(100)).await;
                    continue;
                }
            };
            let serve = |admission| {
                let connection = ConnectionInfo { peer, admission };
                handler.clone().serve(stream, connection).unwrap_or_else(
                    move |error| tracing::debug!(%peer, %error, "a connection failed"),
                )
            };
            let limit = self.limits.connections;
            if admitted.len() < limit {
                let open = self.open.clone();
                open.inc();
                admitted.spawn(serve(Admission::Admitted).map(move |()| open.dec()));
            } else if overflow.len() < OVERFLOW {
                overflow.spawn(timeout(REFUSAL_TIMEOUT, serve(Admission::OverLimit(limit))));
            }
        }
        drop(self.socket);
        admitted.close();
        admitted.wait().await;
    }
}

type ConnectionResult = Result<(), tower::BoxError>;

struct ConnectionHandler {
    http: auto::Builder<TokioExecutor>,
    tls: Option<Tls>,
    failures: HandshakeLog,
    gate: Gate,
    stop: CancellationToken,
}

impl ConnectionHandler {
    /// Completes the TLS handshake, if there is one, and then serves requests.
    async fn serve(
        self: Arc<Self>,
        stream: TcpStream,
        mut info: ConnectionInfo,
    ) -> ConnectionResult {
        let peer = info.peer;
        tune(&stream)?;
        let deadline = Instant::now() + READ_TIMEOUT;
        let first = timeout_at(deadline, begins_with_tls(&stream));
        let Some(first) = self.stop.run_until_cancelled(first).await else {
            return Ok(());
        };
        let failed = |cause: &str| self.failures.log(peer, cause);
        match (&self.tls, first??) {
            (None, false) => self.serve_http(Right(stream), info).await,
            (None, true) => {
                failed("this server has no --tls-cert, so the client must use http://");
                // The connection is served anyway, because HTTP's 400 tells the client that this port is not TLS.
                self.serve_http(Right(stream), info).await
            }
            (Some(_), false) => {
                failed("the client sent plain text, and must use https://");
                info.admission = Admission::WithoutTls;
                timeout(REFUSAL_TIMEOUT, self.serve_http(Right(stream), info)).await?
            }
            (Some(tls), true) => {
                let stream = timeout_at(deadline, tls.accept(stream)).await;
                let stream = stream.unwrap_or_else(|_| Err("the client took too long".into()));
                let (stream, until_untrusted) = stream.inspect_err(|cause| failed(cause))?;
                tokio::select! {
                    outcome = self.serve_http(Left(stream), info) => outcome,
                    () = until_untrusted => {
                        tracing::info!(%peer, "closed a connection whose certificate is no longer trusted");
                        Ok(())
                    }
                }
            }
        }
    }

    async fn serve_http(
        self: &Arc<Self>,
        stream: Either<TlsStream<TcpStream>, TcpStream>,
        info: ConnectionInfo,
    ) -> ConnectionResult {
        // The connection closes at the shutdown, or after its first request if it was not admitted.
        let close = self.stop.child_token();
        let service = hyper::service::service_fn(|request: http::Request<Incoming>| {
            if info.admission != Admission::Admitted {
                close.cancel();
            }
            let (this, request) = (self.clone(), request.map(Body::new));
            async move { Ok::<_, Infallible>(this.gate.handle(request, info).await) }
        });
        let mut connection = pin!(self.http.serve_connection(TokioIo::new(stream), service));
        tokio::select! {
            result = connection.as_mut() => return result,
            () = close.cancelled() => connection.as_mut().graceful_shutdown(),
        }
        connection.await
    }
}

fn tune(stream: &TcpStream) -> io::Result<()> {
    // Otherwise a reply's last small frame waits 40 ms for the peer's delayed acknowledgement.
    stream.set_nodelay(true)?;
    let socket = SockRef::from(stream);
    #[cfg(target_os = "linux")]
    {
        // Otherwise a ping to a slow reader waits behind megabytes of digits, and times out.
        socket.set_tcp_notsent_lowat(128 << 10)?;
        // While data waits for the peer, TCP sends no probes, and HTTP/2 cannot finish closing.
        socket.set_tcp_user_timeout(Some(SEND_TIMEOUT))?;
    }
    // TCP's keepalive finds dead peers of HTTP/1.1, which has no ping.
    let keepalive = TcpKeepalive::new()
        .with_time(PING_AFTER)
        .with_interval(PING_AFTER);
    socket.set_tcp_keepalive(&keepalive.with_retries(2))
}

fn http_settings(limits: ConnectionLimits) -> auto::Builder<TokioExecutor> {
    let mut http = auto::Builder::new(TokioExecutor::new());
    // Every connection starts as HTTP/1.1, so this also drops one that never says anything.
    http.http1()
        .timer(TokioTimer::new())
        .header_read_timeout(READ_TIMEOUT);
    // HTTP/2's limit is set above our limit on streams, because a client queues calls past it silently,
    // while ours says why.
    let concurrent_calls = u32::try_from(limits.streams + 1024).unwrap_or(u32::MAX);
    http.http2()
        .timer(TokioTimer::new())
        .keep_alive_interval(PING_AFTER)
        .keep_alive_timeout(PING_TIMEOUT)
        .max_concurrent_streams(concurrent_calls)
        // Past its default of 20, h2 drops a client that cancels many calls at once.
        .max_pending_accept_reset_streams(1024)
        .initial_stream_window_size(2 * MAX_REQUEST_BYTES as u32)
        .initial_connection_window_size(4 * MAX_REQUEST_BYTES as u32);
    http
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn accepted_sockets_send_at_once_and_probe_silent_peers() {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let _client = TcpStream::connect(listener.local_addr().unwrap())
            .await
            .unwrap();
        let (stream, _) = listener.accept().await.unwrap();
        tune(&stream).unwrap();
        assert!(stream.nodelay().unwrap());
        let socket = SockRef::from(&stream);
        assert!(socket.keepalive().unwrap());
        assert_eq!(socket.tcp_user_timeout().unwrap(), Some(SEND_TIMEOUT));
        assert_eq!(socket.tcp_notsent_lowat().unwrap(), 128 << 10);
    }
}
