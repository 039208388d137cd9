//! What can go wrong in reading or comparing cached digits.

use crate::error::Reason;
use crate::store::{self, CacheKey, Prefix};
use crate::text::brief;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "position {position} is past the cache, which has {available} digits of {} in radix {}: compute more first",
        brief(&key.value), key.radix
    )]
    OutOfRange {
        key: CacheKey,
        position: u64,
        available: u64,
    },
    #[error(
        "the stored digits of {} in radix {} from position {first} to {last} are damaged: \
         computing {last} digits or more with `recompute` mends them",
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

impl Error {
    pub fn digests_differ() -> Self {
        Self::Mismatch {
            place: "in their SHA-256".into(),
        }
    }

    pub fn past(key: &CacheKey, position: u64, prefix: Option<&Prefix>) -> Self {
        Self::OutOfRange {
            key: key.clone(),
            position,
            available: prefix.map_or(0, |prefix| prefix.digits),
        }
    }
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
