//! `NOTIFY` and `LISTEN`. A notification only wakes a node, which also polls, so any may be lost.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use super::pool::SessionPool;
use crate::store::error::Result;
use crate::store::query::sql;

/// Commits closer together than this share a notification, and notifications share a poll.
const GAP: Duration = Duration::from_millis(10);
/// After this long without a notification, the listener checks that its connection is alive.
const SILENCE: Duration = Duration::from_secs(30);

/// Tells the other nodes whenever this one has `committed`, and passes every node's commits on to `notified`.
pub async fn exchange(pool: Arc<SessionPool>, committed: Arc<Notify>, notified: Arc<Notify>) {
    // The payload tells this node's notifications from those of others.
    let (tag, received) = (fastrand::u64(..).to_string(), Notify::new());
    // A `NOTIFY` inside the transaction would take a lock that makes all commits sync in turn.
    let send = async {
        loop {
            committed.notified().await;
            notified.notify_one();
            let _ = pool
                .fetch(sql("SELECT pg_notify('ludolph', $1)").bind(&*tag))
                .await;
            sleep(GAP).await;
        }
    };
    let pass_on = async {
        loop {
            received.notified().await;
            notified.notify_one();
            sleep(GAP).await;
        }
    };
    let receive = async {
        loop {
            if let Err(error) = listen(&pool, &tag, &received).await {
                tracing::debug!(%error, "not listening for notifications");
            }
            sleep(Duration::from_secs(1)).await;
        }
    };
    tokio::join!(send, pass_on, receive);
}

/// Returns when the server is gone, or the pool has moved to another.
async fn listen(pool: &SessionPool, own_tag: &str, received: &Notify) -> Result<()> {
    let mut session = pool.connect().await?;
    let mut epoch = pool.epoch.subscribe();
    session.execute("LISTEN ludolph").await?;
    while !session.client.is_closed() {
        let tag = tokio::select! {
            tag = timeout(SILENCE, session.notifications.recv()) => tag,
            _ = epoch.changed() => break,
        };
        match tag {
            Ok(None) => break,
            Ok(Some(tag)) if tag == own_tag => {}
            Ok(Some(_)) => received.notify_one(),
            // A proxy may keep the connection alive when the server behind it has vanished.
            Err(_) => session.execute("").await?,
        }
    }
    Ok(())
}
