//! SearchDigits: finds a run of digits, and reads those around it.

use std::ops::RangeInclusive;
use std::sync::Arc;

use futures::{StreamExt, stream};
use ludolph_engine::quote;
use ludolph_proto::v1::{Match, SearchDigitsRequest, SearchDigitsResponse};
use memchr::memmem::Finder;

use super::reads::RANGE_BYTES;
use super::span::DigitSpan;
use super::{Cache, Result};
use crate::calls::{Caller, FairPermit};
use crate::error::{self, Error, Reason};
use crate::store::{self, CacheKey, Store};
use crate::tasks::off_thread;

const MAX_PATTERN: usize = 1000;
pub const MAX_MATCHES: u32 = 10_000;
/// With the most matches, the reply is still smaller than that of the largest batch.
pub const MAX_CONTEXT: u32 = 100;

impl Cache {
    pub async fn search_digits(
        &self,
        caller: &Caller,
        request: SearchDigitsRequest,
    ) -> error::Result<(SearchDigitsResponse, Option<FairPermit>)> {
        let key = self.key(&request.value, request.radix)?;
        let pattern = digits_of(&request.pattern, key.radix)?;
        let limit = at_most("max_matches", request.max_matches, MAX_MATCHES)?.max(1) as usize;
        let context = at_most("context", request.context, MAX_CONTEXT)?;
        let (start, available) = self.rest(&key, request.start).await?.into_inner();
        let _hold = self.tracker.hold(&key);
        let turn = || self.scans.take(&caller.account, 1);
        let search = search(&self.store, &key, &pattern, start..=available, limit, turn);
        let positions = self.shutdown.guard(async { Ok(search.await?) }).await?;

        let bare = |&position| Match {
            position,
            ..Default::default()
        };
        let mut reply = SearchDigitsResponse {
            matches: positions.iter().map(bare).collect(),
            positions,
            available,
        };
        if context == 0 || reply.matches.is_empty() {
            return Ok((reply, None));
        }
        let size = 2 * (context + RANGE_BYTES) * reply.matches.len() as u64;
        let permit = self.reply_permit(caller, size).await?;
        let read = self.add_context(&key, &mut reply, pattern.len() as u64, context);
        self.shutdown.guard(read).await?;
        Ok((reply, permit))
    }

    async fn add_context(
        &self,
        key: &Arc<CacheKey>,
        reply: &mut SearchDigitsResponse,
        length: u64,
        context: u64,
    ) -> error::Result<()> {
        // A range cannot be empty, so each side is read together with the nearest digit of the pattern.
        let sides = reply.positions.iter().flat_map(|&first| {
            let last = first + length - 1;
            let end = reply.available.min(last + context);
            [first.saturating_sub(context)..=first, last..=end]
        });
        let (_, texts) = self.chunks.read(key, &Vec::from_iter(sides)).await?;
        for (found, [before, after]) in reply.matches.iter_mut().zip(texts.as_chunks().0) {
            found.before = before[..before.len() - 1].into();
            found.after = after[1..].into();
        }
        Ok(())
    }
}

/// Separators are dropped, because people type them in numbers, dates and phone numbers.
fn digits_of(pattern: &str, radix: u32) -> error::Result<String> {
    let is_mark = |it: char| it.is_whitespace() || ".,/-".contains(it);
    let digits = pattern.replace(is_mark, "").to_ascii_lowercase();
    if (1..=MAX_PATTERN).contains(&digits.len()) && digits.chars().all(|it| it.is_digit(radix)) {
        return Ok(digits);
    }
    let pattern = quote(pattern);
    let message =
        format!("the pattern {pattern} must be 1 to {MAX_PATTERN} digits of radix {radix}");
    Err(Error::new(Reason::InvalidPattern, message).with("limit", MAX_PATTERN as u64))
}

fn at_most(name: &str, count: u32, limit: u32) -> error::Result<u64> {
    if count <= limit {
        return Ok(count.into());
    }
    let message = format!("{name} of {count} is over the limit of {limit}");
    Err(Error::new(Reason::InvalidCount, message).with("limit", limit.into()))
}

/// The first `limit` places where `pattern` begins, and lies within `positions`.
///
/// It goes a window at a time, each in a `turn`, so it stops soon after it is dropped.
async fn search<Turn: Future<Output = store::Result<FairPermit>> + Send>(
    store: &Store,
    key: &CacheKey,
    pattern: &str,
    positions: RangeInclusive<u64>,
    limit: usize,
    turn: impl Fn() -> Turn + Sync,
) -> Result<Vec<u64>> {
    let ((start, available), turn) = (positions.into_inner(), &turn);
    let overhang = pattern.len() as u64 - 1;
    let Some(last_start) = available.checked_sub(overhang) else {
        return Ok(Vec::new());
    };

    let scan = |window: RangeInclusive<u64>| async move {
        let _permit = turn().await?;
        let first = *window.start();
        let span = DigitSpan::load(store, key, first..=window.end() + overhang).await?;
        let finder = Finder::new(pattern).into_owned();
        Result::Ok(off_thread(move || matches(&finder, &span.text(), first, limit)).await)
    };
    let mut scans = stream::iter(DigitSpan::windows(start..=last_start).map(scan))
        .buffered(2)
        .boxed();
    let mut positions = Vec::new();
    while positions.len() < limit
        && let Some(found) = scans.next().await
    {
        positions.extend(found?);
    }
    positions.truncate(limit);
    Ok(positions)
}

/// Unlike `Finder::find_iter`, this finds matches that overlap.
fn matches(finder: &Finder<'_>, text: &[u8], first: u64, limit: usize) -> Vec<u64> {
    let find_from = |start: usize| finder.find(&text[start..]).map(|offset| start + offset);
    let offsets = std::iter::successors(find_from(0), |found| find_from(found + 1));
    offsets
        .take(limit)
        .map(|offset| first + offset as u64)
        .collect()
}
