//! The cache of digits: the longest known prefix of each value, in checksummed chunks.
//!
//! Position 0 is the units digit, and position 1 the first after the point. No digit leaves this
//! module unless its chunk has passed its checksum.

mod chunk;
mod chunk_cache;
mod compare;
mod digest;
mod eviction;
pub mod far;
mod lookup;
mod reads;
mod result;
mod search;
mod span;
mod summary;
mod tracker;
mod values;

pub use self::chunk::{Chunker, DIGITS as CHUNK_DIGITS};
pub use self::compare::{CacheUpdate, compare};
pub use self::eviction::EvictionPolicy;
pub use self::reads::{Cache, CachePolicy};
pub use self::result::ResultText;
pub use self::span::{read_range, verify};
pub use self::summary::Summary;
use crate::error::Reason;
use crate::store::{self, CacheKey};
use crate::text::brief;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "position {position} is past the cache, which has {available} digits of {} in radix {}: submit a job for more",
        brief(&key.value), key.radix
    )]
    OutOfRange {
        key: CacheKey,
        position: u64,
        available: u64,
    },
    #[error(
        "the stored digits of {} in radix {} from position {first} to {last} are damaged: \
         a job for {last} digits or more with `recompute` mends them",
        brief(&key.value), key.radix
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

impl From<Error> for crate::error::Error {
    fn from(error: Error) -> Self {
        let refusal = |reason| Self::new(reason, error.to_string());
        match error {
            Error::OutOfRange {
                position,
                available,
                ..
            } => refusal(Reason::DigitsNotCached)
                .with("position", position)
                .with("available", available),
            Error::Damaged { first, last, .. } => refusal(Reason::DataLoss)
                .with("first", first)
                .with("last", last),
            Error::Mismatch { .. } => refusal(Reason::CacheMismatch),
            Error::Store(error) => error.into(),
        }
    }
}
