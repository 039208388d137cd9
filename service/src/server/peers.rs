//! Keeps a server without tokens from bypassing the tokens of its database's other servers.
//!
//! Every server lists itself in the database, with whether it authenticates its callers. While any server
//! that authenticates is listed, those that do not refuse all calls.

use std::time::{Duration, Instant};

use futures::FutureExt;
use futures::future::{BoxFuture, Shared};
use tokio::sync::watch;
use tokio::time::sleep;

use crate::error::{Error, Reason, Result};
use crate::store::{self, Store};
use crate::tasks::Tasks;

const POLL: Duration = Duration::from_secs(1);
/// A status older than this admits no calls. A server that authenticates waits this long after listing
/// itself, so the others have stopped serving before it starts.
const MAX_STATUS_AGE: Duration = Duration::from_secs(2);

/// What a server knows of the others. It is empty if this server authenticates, since it then always serves.
pub struct Peers(Option<(Store, watch::Sender<PeerStatus>)>);

#[derive(Clone, Copy)]
struct PeerStatus {
    /// Another server asks for tokens or client certificates.
    closed: bool,
    started: Instant,
}

impl PeerStatus {
    async fn read(store: &Store) -> store::Result<Self> {
        let started = Instant::now();
        let closed = store.read().has_server(true).await?;
        Ok(Self { closed, started })
    }

    /// Stores this status unless a newer one is stored, since reads may finish out of order.
    fn publish(self, latest: &watch::Sender<Self>) {
        latest.send_if_modified(|latest| {
            let was_closed = latest.closed;
            if self.started > latest.started {
                *latest = self;
            }
            match (was_closed, latest.closed) {
                (false, true) => tracing::info!("{CLOSED}"),
                (true, false) => {
                    tracing::info!("no other server asks for tokens: serving all calls")
                }
                _ => return false,
            }
            true
        });
    }
}

const CLOSED: &str = "another server of this database asks for tokens or client certificates, \
    so this one, which has neither, serves only health and metrics";

fn closed() -> Error {
    let message = format!("{CLOSED}: call the other, or give this one --tokens");
    Error::new(Reason::HealthOnly, message)
}

impl Peers {
    /// Refuses a call while another server authenticates. Otherwise it may return a future that completes
    /// when one starts to, with which the call's stream is ended.
    pub async fn admit(&self) -> Result<Option<Shared<BoxFuture<'static, Error>>>> {
        let Some((store, latest)) = &self.0 else {
            return Ok(None);
        };
        if latest.borrow().started.elapsed() >= MAX_STATUS_AGE {
            PeerStatus::read(store).await?.publish(latest);
        }
        let mut latest = latest.subscribe();
        if latest.borrow().closed {
            return Err(closed());
        }
        let closing = async move {
            match latest.wait_for(|status| status.closed).await {
                Ok(_) => closed(),
                Err(_) => Error::shutting_down(),
            }
        };
        Ok(Some(closing.boxed().shared()))
    }

    /// This server must be listed before this call, so that of two that start together, at least one sees
    /// the other.
    pub async fn join(store: Store, tasks: &Tasks, authenticates: bool) -> Result<Self> {
        if authenticates {
            if store.read().has_server(false).await? {
                sleep(MAX_STATUS_AGE).await;
            }
            return Ok(Self(None));
        }
        let first = PeerStatus::read(&store).await?;
        if first.closed {
            tracing::info!("{CLOSED}");
        }
        let known = (store, watch::Sender::new(first));
        let peers = Self(Some(known.clone()));
        tasks.every(POLL, "read the list of servers", move || {
            let (store, latest) = known.clone();
            async move {
                PeerStatus::read(&store)
                    .await
                    .map(|status| status.publish(&latest))
            }
        });
        Ok(peers)
    }
}
