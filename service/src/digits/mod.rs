//! The cache of digits: the longest known prefix of each value, in checksummed chunks.
//!
//! Position 0 is the units digit, and position 1 the first after the point. No digit leaves this
//! module unless its chunk has passed its checksum.

mod chunk;
mod compare;
mod read;
mod search;
mod summary;

pub use self::chunk::{Chunker, DIGITS as CHUNK_DIGITS};
pub use self::compare::{Verdict, compare};
pub use self::read::{Span, count, verify};
pub use self::search::search;
pub use self::summary::Summary;

use crate::store::{self, CacheKey};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "position {position} is past the cache, which has {available} digits of {} in radix {}: submit a job for more",
        key.value, key.radix
    )]
    OutOfRange {
        key: CacheKey,
        position: u64,
        available: u64,
    },
    #[error(
        "the stored digits of {} in radix {} from position {first} to {last} are damaged: \
         a job for {last} digits or more with `recompute` mends them",
        key.value, key.radix
    )]
    Damaged {
        key: CacheKey,
        first: u64,
        last: u64,
    },
    #[error(
        "the result differs from the cached digits {place}: one of the two is wrong, and the cache is as it was"
    )]
    Mismatch { place: String },
    #[error(transparent)]
    Store(#[from] store::Error),
}

/// Runs a millisecond or more of pure work, away from the threads that answer calls.
pub async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    match tokio::task::spawn_blocking(work)
        .await
        .map_err(|error| error.try_into_panic())
    {
        Ok(output) => output,
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        // The runtime is ending, and this task with it.
        Err(Err(_)) => std::future::pending().await,
    }
}
