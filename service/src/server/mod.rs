//! The network server: one port for gRPC, gRPC-Web and HTTP, with one gate before all routing.

mod access;
mod connect;
mod files;
mod gate;
mod listener;
mod origins;
mod peers;
mod tls;
mod tokens;

use std::time::Duration;

use axum::middleware::map_response;
use prometheus_client::registry::Registry;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

pub use self::access::Access;
pub use self::files::FileWatcher;
use self::gate::{Gate, RefusalCounts};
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

/// What `serve` sets up from its flags, before it opens the database.
pub struct ServerConfig {
    pub listener: Listener,
    pub access: Access,
    pub origins: OriginPolicy,
    pub files: FileWatcher,
}

pub struct RunningServer {
    stop: CancellationToken,
    connections: JoinHandle<()>,
}

impl RunningServer {
    pub fn start(config: ServerConfig, api: Api, peers: Peers) -> anyhow::Result<Self> {
        let (stop, refusals) = (CancellationToken::new(), RefusalCounts::default());
        let mut registry = Registry::with_prefix("ludolph");
        api.register_metrics(&mut registry);
        config.listener.register_metrics(&mut registry);
        config.files.register_metrics(&mut registry);
        let help = "Requests refused before they reached an RPC";
        registry.register("refusals", help, refusals.clone());

        let grpc = api.gated_routes().add_service(api.health(stop.clone()));
        let grpc = add_reflection(grpc)?.into_axum_router().reset_fallback();
        let routes = web::router(api, registry)
            .merge(grpc.route_layer(tonic_web::GrpcWebLayer::new()))
            .layer(map_response(hold_until_sent))
            .with_state(());
        let gate = Gate {
            peers,
            access: config.access,
            origins: config.origins,
            routes,
            refusals,
        };
        let connections = tokio::spawn(config.listener.serve(gate, stop.clone()));
        Ok(Self { stop, connections })
    }

    /// Accepts no more connections or requests. Calls that have begun go on.
    pub fn stop_accepting(&self) {
        self.stop.cancel();
    }

    /// Gives the open connections a moment to close.
    pub async fn drain(self) {
        if tokio::time::timeout(GRACE, self.connections).await.is_err() {
            tracing::info!("dropping the connections of clients that do not read");
        }
    }
}
