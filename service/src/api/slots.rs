//! The limits on open streams and long polls: the node's, and each client's on this node.

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::calls::{Caller, FairLimit, FairPermit};
use crate::error::{Error, Reason, Result};

/// One account may fill the limit. An eighth more is left to the others then.
pub struct Slots {
    free: FairLimit,
    pub limit: usize,
    what: &'static str,
}

impl Slots {
    pub fn new(limit: usize, what: &'static str) -> Self {
        let free = FairLimit::new(limit, limit + limit / 8);
        Self { free, limit, what }
    }

    pub fn take(&self, caller: &Caller) -> Result<FairPermit> {
        let slot = self.free.try_take(&caller.account);
        slot.ok_or_else(|| too_many(Reason::TooManyStreams, self.what, self.limit as u64))
    }
}

/// Counts the streams of every named client, so that a limit that is added later includes those that are open.
#[derive(Default)]
pub struct ClientSlots(Family<[(&'static str, String); 1], Gauge>);

impl ClientSlots {
    pub fn register(&self, registry: &mut Registry) {
        let help = "Open streams and long polls of each named client";
        registry.register("client_streams", help, self.0.clone());
    }

    pub fn take(&self, caller: &Caller) -> Result<Option<Open>> {
        let client = &caller.client;
        if client.is_empty() {
            return Ok(None);
        }
        let gauge = self.0.get_or_create_owned(&[("client", client.clone())]);
        let (others, open) = (gauge.inc() as u64, Open(gauge));
        match caller.quota.max_streams {
            Some(limit) if others >= limit => {
                let what = format!("streams and long polls of the client {client}");
                Err(too_many(Reason::StreamsQuota, &what, limit))
            }
            _ => Ok(Some(open)),
        }
    }
}

/// Counts in a gauge while it lives.
pub struct Open(Gauge);

impl Open {
    pub fn new(gauge: &Gauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Open {
    fn drop(&mut self) {
        self.0.dec();
    }
}

fn too_many(reason: Reason, what: &str, limit: u64) -> Error {
    let message = format!("too many open {what}: the limit is {limit}");
    Error::new(reason, message).with("limit", limit)
}
