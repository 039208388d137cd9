//! Moving to another database.

use std::time::Duration;

use ludolph_proto::v1::JobState;

use super::lifecycle;
use crate::cache;
use crate::error::Result;
use crate::store::{CacheKey, Copied, Database, Durability, Error, Filter, LEASE, Store};

/// Copies all jobs, events, timings and digits into an empty database, or else nothing.
pub async fn copy(from: &Database, to: &Database) -> Result<Copied> {
    let source = Store::open_source(from).await?;
    let copied = async {
        if has_live_server(&source).await? {
            return Err(Error::Unsuitable(format!(
                "{from} has a live server, whose new jobs and digits the copy would lack: stop it first"
            ))
            .into());
        }
        check_digits(&source).await?;
        let target = Store::open_target(to, from).await?;
        let copied = fill(&target, &source).await;
        target.close().await;
        copied
    };
    let copied = copied.await;
    source.close().await;
    copied
}

/// A server that was killed stays listed for up to a lease. So this waits until each lease is renewed or over.
async fn has_live_server(store: &Store) -> Result<bool> {
    const POLL: Duration = Duration::from_millis(100);
    let first = store.read().server_leases().await?;
    let mut leases = first.clone();
    for _ in 0..LEASE.div_duration_f32(POLL) as usize {
        if leases.is_empty() {
            break;
        }
        tokio::time::sleep(POLL).await;
        leases = store.read().server_leases().await?;
        if leases.iter().any(|lease| !first.contains(lease)) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Refuses damaged digits, which a job can repair in the source.
async fn check_digits(store: &Store) -> Result<()> {
    let mut after = CacheKey::default();
    while let Some(prefix) = store.read().prefixes_after(&after, 1).await?.pop() {
        cache::verify(store, &prefix).await?;
        after = prefix.key;
    }
    Ok(())
}

async fn fill(target: &Store, source: &Store) -> Result<Copied> {
    let mut tx = target.begin(Durability::Synced).await?;
    let copied = tx.copy_from(source).await?;
    // The jobs that were running have no workers in the new database.
    let running = Filter {
        states: vec![JobState::Running],
        ..Default::default()
    };
    for mut row in tx.read().list_jobs(&running, i64::MAX, usize::MAX).await? {
        lifecycle::requeue(&mut tx, &mut row).await?;
    }
    tx.commit().await?;
    Ok(copied)
}
