//! `NOTIFY` and `LISTEN`. A notification only wakes a node, so any may be lost.
//!
//! The server does work for every listener at every notification. So a node listens only while that is of use
//! to it, and otherwise for a few notifications each second: of many idle workers, two or three are then listening.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::pool::SessionPool;
use crate::store::error::Result;
use crate::store::query::sql;

/// Commits closer together than this share a notification, and notifications closer together share a look.
const GAP: Duration = Duration::from_millis(10);
const SILENCE: Duration = Duration::from_secs(30);
/// How many notifications of other nodes may be of no use before a node rests. A small job makes three.
const PATIENCE: usize = 5;
const REST: Duration = Duration::from_secs(1);

pub struct Interest {
    /// In this node's notifications, to tell them from those of others.
    tag: String,
    renewed: AtomicBool,
    /// Clients of this node wait for changes, so every notification is of use.
    watched: AtomicBool,
    awakened: Notify,
}

impl Interest {
    pub fn new() -> Arc<Self> {
        Arc::new(Self {
            tag: fastrand::u64(..).to_string(),
            renewed: AtomicBool::new(false),
            watched: AtomicBool::new(false),
            awakened: Notify::new(),
        })
    }

    pub fn renew(&self) {
        self.renewed.store(true, Relaxed);
    }

    pub fn set_watched(&self, watched: bool) {
        if !self.watched.swap(watched, Relaxed) && watched {
            self.awakened.notify_one();
        }
    }
}

/// Notifications go out after the commit. Inside it they would take a lock that makes all commits sync in turn.
pub async fn announce(
    pool: &Arc<SessionPool>,
    interest: &Interest,
    committed: &Notify,
    notified: &Notify,
) {
    loop {
        committed.notified().await;
        notified.notify_one();
        let notification = sql("SELECT pg_notify('ludolph', $1)").bind(interest.tag.as_str());
        let _ = pool.fetch(notification).await;
        sleep(GAP).await;
    }
}

pub async fn listen(pool: &SessionPool, interest: &Interest, notified: &Notify) {
    let heard = Notify::new();
    let pass_on = async {
        loop {
            heard.notified().await;
            notified.notify_one();
            sleep(GAP).await;
        }
    };
    let keep_hearing = async {
        loop {
            if let Err(error) = hear(pool, interest, &heard).await {
                tracing::debug!(%error, "not listening for notifications");
            }
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::join!(pass_on, keep_hearing);
}

/// Returns when the server is gone, or the pool has moved to another.
async fn hear(pool: &SessionPool, interest: &Interest, heard: &Notify) -> Result<()> {
    let mut session = pool.connect().await?;
    let mut epoch = pool.epoch.subscribe();
    session.execute("LISTEN ludolph").await?;
    let mut unused = 0;
    while !session.client.is_closed() {
        let tag = tokio::select! {
            tag = timeout(SILENCE, session.notifications.recv()) => tag,
            _ = epoch.changed() => break,
        };
        match tag {
            Ok(None) => break,
            Ok(Some(tag)) if tag == interest.tag => continue,
            Ok(Some(_)) => unused += 1,
            // A proxy may keep the connection alive when the server behind it has vanished.
            Err(_) => session.execute("").await?,
        }
        if interest.renewed.swap(false, Relaxed) {
            unused = 0;
        }
        heard.notify_one();
        if unused >= PATIENCE && !interest.watched.load(Relaxed) {
            session.execute("UNLISTEN ludolph").await?;
            let _ = timeout(REST, interest.awakened.notified()).await;
            while session.notifications.try_recv().is_ok() {}
            session.execute("LISTEN ludolph").await?;
            heard.notify_one();
            unused = 0;
        }
    }
    Ok(())
}
