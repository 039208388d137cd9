//! Moving everything to another database, or one value.

use std::time::Duration;

use ludolph_proto::v1::JobState;

use super::lifecycle;
use crate::cache::{self, Import, Imported};
use crate::error::{self, Reason, Result};
use crate::store::{
    CacheKey, Copied, Database, Durability, Error, Filter, LEASE, Prefix, Purpose, Store,
};
use crate::text::brief;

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
        let target = Store::open_target(to, from, Purpose::CopyTarget).await?;
        let copied = fill(&target, &source).await;
        target.close().await;
        copied
    };
    let copied = copied.await;
    source.close().await;
    copied
}

/// Adds a value's digits to a database, or else nothing. Also returns how many the source has.
pub async fn copy_value(from: &Database, to: &Database, key: &CacheKey) -> Result<(u64, Imported)> {
    let source = Store::open_source(from).await?;
    let copied = async {
        let prefix = find(&source, from, key).await?;
        let target = Store::open_target(to, from, Purpose::Command).await?;
        let imported = Import::new(&source, &prefix, &target).run().await;
        target.close().await;
        let imported = imported.map_err(|error| explain(error, from, to))?;
        Ok((prefix.digits, imported))
    };
    let copied = copied.await;
    source.close().await;
    copied
}

async fn find(source: &Store, name: &Database, key: &CacheKey) -> Result<Prefix> {
    let before = CacheKey {
        radix: 0,
        ..key.clone()
    };
    let mut prefixes = source.read().prefixes_after(&before, 16).await?;
    prefixes.retain(|prefix| prefix.key.value == key.value);
    let radices = Vec::from_iter(prefixes.iter().map(|it| it.key.radix.to_string())).join(", ");
    let found = prefixes.into_iter().find(|prefix| prefix.key == *key);
    found.ok_or_else(|| {
        let (value, radix) = (brief(&key.value), key.radix);
        let mut message = format!("{name} has no digits of {value} in radix {radix}");
        if !radices.is_empty() {
            message += &format!(", but has some in radix {radices}");
        }
        error::Error::new(Reason::ValueNotFound, message)
    })
}

/// Says which of the two databases an error is about.
fn explain(error: cache::Error, from: &Database, to: &Database) -> error::Error {
    let cause = match &error {
        cache::Error::Store(_) => return error.into(),
        cache::Error::Mismatch { place } => {
            format!(
                "the digits in {from} differ from those in {to} {place}, so one of the two is wrong"
            )
        }
        cache::Error::Damaged { .. } => format!("in {from}, {error}"),
        cache::Error::OutOfRange { .. } => format!("the digits were deleted from {from} meanwhile"),
    };
    error::Error {
        message: format!("nothing was copied: {cause}"),
        ..error.into()
    }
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
