//! The network face: one port for gRPC, gRPC-Web and HTTP, with one gate before all routing.

mod access;
mod files;
mod gate;
mod listener;
mod origins;
mod peers;
mod tls;
mod tokens;

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use axum::middleware::map_response;
use prometheus_client::registry::Registry;
use tokio_util::sync::CancellationToken;

pub use self::access::Access;
pub use self::files::FileWatcher;
use self::gate::Gate;
pub use self::listener::{ConnectionLimits, Listener};
pub use self::origins::{OriginPolicy, parse_host, parse_origin};
pub use self::peers::Peers;
pub use self::tls::Tls;
pub use self::tokens::{MIN_TOKEN_BYTES, Tokens};
use crate::api::{Api, add_reflection, hold_until_sent};
use crate::web;

/// How long clients get to read their last messages. The service takes up to three seconds to
/// stop before that, and we promise five in all.
const GRACE: Duration = Duration::from_secs(1);

/// Serves until the `signal` comes, then awaits the service's `shutdown` and ends every connection.
pub async fn run(
    listener: Listener,
    api: Api,
    peers: Peers,
    (access, origins): (Access, OriginPolicy),
    files: FileWatcher,
    signal: impl Future<Output = ()>,
    shutdown: impl Future<Output = ()>,
) -> anyhow::Result<()> {
    let stop = CancellationToken::new();
    let mut registry = Registry::with_prefix("ludolph");
    api.register_metrics(&mut registry);
    listener.register_metrics(&mut registry);
    files.register_metrics(&mut registry);
    let gate = Arc::new(Gate::new(peers, access, origins, &mut registry));

    let grpc = api.gated_routes().add_service(api.health(stop.clone()));
    let grpc = add_reflection(grpc)?
        .into_axum_router()
        .reset_fallback()
        .route_layer(tonic_web::GrpcWebLayer::new());
    let routes: Router = web::router(api, registry)
        .merge(grpc)
        .layer(map_response(hold_until_sent))
        .with_state(());

    let accepting = tokio::spawn(listener.serve(gate, routes, stop.clone()));
    signal.await;
    tracing::info!("shutting down");
    stop.cancel();
    shutdown.await;
    if tokio::time::timeout(GRACE, accepting).await.is_err() {
        tracing::info!("dropping the connections of clients that do not read");
    }
    Ok(())
}
