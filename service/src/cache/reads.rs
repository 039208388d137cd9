//! The RPCs of DigitService that read digits.

use std::ops::RangeInclusive;
use std::sync::Arc;

use futures::{StreamExt, TryStreamExt};
use ludolph_engine::{Radix, canonical_value};
use ludolph_proto::v1::{
    BatchGetDigitsRequest, BatchGetDigitsResponse, CountDigitsRequest, CountDigitsResponse,
    GetDigitsRequest, GetDigitsResponse, StreamDigitsRequest, StreamDigitsResponse,
};

use super::span::DigitSpan;
use super::{CHUNK_DIGITS, Cache};
use crate::calls::{Caller, FairPermit, Stream};
use crate::error::{Error, Reason, Result};
use crate::store::{CacheKey, Prefix};

const MAX_GET: u64 = 1_000_000;
const MAX_RANGES: usize = 10_000;
/// With that many ranges, the reply still fits a gRPC client's default limit of 4 MiB.
const MAX_BATCH: u64 = 4_000_000;
/// The memory that a range takes beside its digits.
pub(super) const RANGE_BYTES: u64 = 100;
/// What one client's unread replies always leave to the others.
pub const LARGEST_REPLY: usize = MAX_BATCH as usize + RANGE_BYTES as usize * MAX_RANGES;

impl Cache {
    pub async fn get_digits(
        &self,
        caller: &Caller,
        request: GetDigitsRequest,
    ) -> Result<(GetDigitsResponse, Option<FairPermit>)> {
        let key = self.key(&request.value, request.radix)?;
        if request.count > MAX_GET {
            let message = format!(
                "a count of {} is over the limit of {MAX_GET}: stream longer ranges",
                request.count
            );
            return Err(Error::new(Reason::InvalidCount, message).with("limit", MAX_GET));
        }
        let positions = positions(request.start, request.count)?;
        let permit = self.reply_permit(caller, request.count).await?;
        let (prefix, mut texts) = self.chunks.read(&key, &[positions]).await?;
        self.tracker.read(&key);
        let reply = GetDigitsResponse {
            digits: texts.remove(0),
            available: prefix.digits,
            integer_part: prefix.integer_part.clone(),
        };
        Ok((reply, permit))
    }

    pub async fn batch_get_digits(
        &self,
        caller: &Caller,
        request: BatchGetDigitsRequest,
    ) -> Result<(BatchGetDigitsResponse, Option<FairPermit>)> {
        let key = self.key(&request.value, request.radix)?;
        let number = request.ranges.len();
        if number > MAX_RANGES {
            let message = format!("{number} ranges are over the limit of {MAX_RANGES}");
            return Err(Error::new(Reason::TooManyRanges, message).with("limit", MAX_RANGES as u64));
        }
        let (mut ranges, mut total) = (Vec::with_capacity(number), 0_u64);
        for (index, range) in request.ranges.into_iter().enumerate() {
            ranges.push(positions(range.start, range.count).map_err(|mut error| {
                error.message = format!("in ranges[{index}], {}", error.message);
                error.with("index", index as u64)
            })?);
            total = total.saturating_add(range.count);
        }
        if total > MAX_BATCH {
            let message =
                format!("the ranges have {total} digits in all, over the limit of {MAX_BATCH}");
            return Err(Error::new(Reason::InvalidCount, message).with("limit", MAX_BATCH));
        }
        if ranges.is_empty() {
            return Ok(Default::default());
        }
        let permit = self
            .reply_permit(caller, total + RANGE_BYTES * number as u64)
            .await?;
        let read = async { Ok(self.chunks.read(&key, &ranges).await?) };
        let (_, digits) = self.shutdown.guard(read).await?;
        self.tracker.read(&key);
        Ok((BatchGetDigitsResponse { digits }, permit))
    }

    /// A long reply needs a permit, which it keeps until its memory is freed. A short one needs none,
    /// so that clients who stall on long replies do not hold it up.
    pub(super) async fn reply_permit(
        &self,
        caller: &Caller,
        digits: u64,
    ) -> Result<Option<FairPermit>> {
        if digits <= CHUNK_DIGITS {
            return Ok(None);
        }
        let turn = async { Ok(self.replies.take(&caller.account, digits as u32).await?) };
        self.shutdown.guard(turn).await.map(Some)
    }

    pub async fn stream_digits(
        &self,
        request: StreamDigitsRequest,
    ) -> Result<Stream<StreamDigitsResponse>> {
        let key = self.key(&request.value, request.radix)?;
        let positions = match request.count {
            Some(count) => {
                let positions = positions(request.start, count)?;
                self.covering(&key, *positions.end()).await?;
                positions
            }
            None => self.rest(&key, request.start).await?,
        };
        let message = |span: DigitSpan| StreamDigitsResponse {
            start: *span.positions.start(),
            digits: span.string(),
            available: span.prefix.digits,
            integer_part: span.prefix.integer_part,
        };
        Ok(self
            .shutdown
            .guard_stream(self.spans(key, positions).map_ok(message)))
    }

    pub async fn count_digits(&self, request: CountDigitsRequest) -> Result<CountDigitsResponse> {
        let key = self.key(&request.value, request.radix)?;
        let positions = positions(request.start, request.count)?;
        let counts = self.chunks.count(&key, positions).await?;
        self.tracker.read(&key);
        Ok(CountDigitsResponse { counts })
    }

    /// The last cached position, if there is one.
    pub async fn available(&self, value: &str, radix: u32) -> Result<Option<u64>> {
        let prefix = self.chunks.prefix(&self.key(value, radix)?).await?;
        Ok(prefix.map(|prefix| prefix.digits))
    }

    /// The prefix, if it reaches a position.
    pub(super) async fn covering(&self, key: &Arc<CacheKey>, last: u64) -> Result<Arc<Prefix>> {
        match self.chunks.prefix(key).await? {
            Some(prefix) if last <= prefix.digits => Ok(prefix),
            short => Err(super::Error::past(key, last, short.as_deref()).into()),
        }
    }

    /// The cached positions from `start` on. `start` may be one past the end, where a reader that has had everything resumes.
    pub(super) async fn rest(
        &self,
        key: &Arc<CacheKey>,
        start: u64,
    ) -> Result<RangeInclusive<u64>> {
        match self.chunks.prefix(key).await? {
            Some(prefix) if start <= prefix.digits + 1 => Ok(start..=prefix.digits),
            short => Err(super::Error::past(key, start, short.as_deref()).into()),
        }
    }

    /// A long read, a window at a time. It keeps the value from being evicted, and bypasses the chunk cache.
    pub(super) fn spans(
        &self,
        key: Arc<CacheKey>,
        positions: RangeInclusive<u64>,
    ) -> impl futures::Stream<Item = Result<DigitSpan>> + Send + use<> {
        let (store, hold) = (self.store.clone(), self.tracker.hold(&key));
        let load = move |window: RangeInclusive<u64>| {
            let (store, key, _hold) = (store.clone(), key.clone(), &hold);
            async move { Ok(DigitSpan::load(&store, &key, window).await?) }
        };
        // The next window is fetched while this one is sent.
        let windows = futures::stream::iter(DigitSpan::windows(positions));
        windows.map(load).buffered(2)
    }

    pub(super) fn key(&self, value: &str, radix: u32) -> Result<Arc<CacheKey>> {
        let asked = (value.to_owned(), radix);
        if let Some(key) = self.keys.get(&asked) {
            return Ok(key);
        }
        let key = Arc::new(CacheKey {
            value: canonical_value(value)?,
            radix: Radix::new(radix)?.get(),
        });
        self.keys.insert(asked, key.clone());
        Ok(key)
    }
}

pub(super) fn positions(start: u64, count: u64) -> Result<RangeInclusive<u64>> {
    let beyond = count
        .checked_sub(1)
        .ok_or_else(|| Error::new(Reason::InvalidCount, "the count must be at least 1"))?;
    Ok(start..=start.saturating_add(beyond))
}
