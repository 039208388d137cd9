//! Digests of cached ranges: for a client that checks its copy, and for the ETag of a download.

use std::ops::RangeInclusive;
use std::sync::Arc;

use futures::TryStreamExt;
use ludolph_proto::v1::{HashDigitsRequest, HashDigitsResponse, StreamDigitsRequest};
use sha2::{Digest, Sha256};

use super::reads::positions;
use super::{CHUNK_DIGITS, Cache};
use crate::error::Result;
use crate::store::{CacheKey, Prefix};
use crate::tasks::off_thread;

impl Cache {
    pub async fn hash_digits(&self, request: HashDigitsRequest) -> Result<HashDigitsResponse> {
        let key = self.key(&request.value, request.radix)?;
        let positions = positions(request.start, request.count)?;
        let sha256 = self
            .shutdown
            .guard(self.hash_range(&key, positions))
            .await?;
        Ok(HashDigitsResponse { sha256 })
    }

    /// How many digits a stream would give now, and a text that changes whenever they do.
    ///
    /// A short range is hashed, so its text stays the same when the cache grows. To hash a long one would
    /// take as long as to send it, so the digest of all the cached digits stands for it.
    pub async fn tag_stream(&self, request: &StreamDigitsRequest) -> Result<(u64, String)> {
        let key = self.key(&request.value, request.radix)?;
        let positions = match request.count {
            Some(count) => positions(request.start, count)?,
            None => self.rest(&key, request.start).await?,
        };
        let prefix = self.covering(&key, *positions.end()).await?;
        self.tracker.read(&key);
        let length = positions.end() + 1 - positions.start();
        let text = match length {
            0 => String::new(),
            1..=CHUNK_DIGITS => self.hash_range(&key, positions).await?,
            _ => format!("{} {positions:?}", prefix.sha256),
        };
        Ok((length, text))
    }

    async fn hash_range(
        &self,
        key: &Arc<CacheKey>,
        positions: RangeInclusive<u64>,
    ) -> Result<String> {
        loop {
            let prefix = self.covering(key, *positions.end()).await?;
            if let Some(sha256) = self.hash(&prefix, "", positions.clone()).await? {
                return Ok(sha256);
            }
        }
    }

    /// The SHA-256 of `lead` and then a range of a prefix. There is none if the prefix is replaced meanwhile.
    pub(super) async fn hash(
        &self,
        prefix: &Prefix,
        lead: &str,
        positions: RangeInclusive<u64>,
    ) -> Result<Option<String>> {
        let mut hasher = Sha256::new_with_prefix(lead);
        let mut spans = Box::pin(self.spans(Arc::new(prefix.key.clone()), positions));
        while let Some(span) = spans.try_next().await? {
            if span.prefix.sha256 != prefix.sha256 {
                return Ok(None);
            }
            hasher = off_thread(move || hasher.chain_update(span.text())).await;
        }
        Ok(Some(hex::encode(hasher.finalize())))
    }
}
