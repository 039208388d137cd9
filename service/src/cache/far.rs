//! Far results: a few hex digits of pi from a position, which are stored apart from the prefixes.

use ludolph_proto::v1::{JobResult, JobSpec};
use sha2::{Digest, Sha256};

use super::span::read_range;
use super::{Error, Result};
use crate::store::{CacheKey, FarResult, Store, Tx};

/// The result of a job that has these digits.
pub fn job_result(digits: String) -> JobResult {
    JobResult {
        head: digits.clone(),
        tail: digits.clone(),
        sha256: hex::encode(Sha256::digest(&digits)),
        digits,
        ..Default::default()
    }
}

/// Stores a result. It fails if the prefix of pi, or a verified far result, has other digits there.
pub async fn publish(
    store: &Store,
    tx: &mut Tx,
    key: &CacheKey,
    spec: &JobSpec,
    result: FarResult,
) -> Result<()> {
    let mismatch = Error::Mismatch {
        place: format!("from position {}", spec.start),
    };
    // A prefix that cannot be read says nothing against the digits.
    let cached = read_range(store, key, spec.start, spec.digits).await;
    if cached.is_ok_and(|cached| cached != result.digits) {
        return Err(mismatch);
    }
    tx.lock(format!("ludolph far {}", spec.start)).await?;
    let stored = tx.read().far_result(spec).await?;
    match stored.filter(|stored| !stored.checks.is_empty()) {
        Some(verified) if verified.digits != result.digits => Err(mismatch),
        Some(_) => Ok(()),
        None => Ok(tx.put_far_result(spec, result).await?),
    }
}
