//! Finds a run of digits.

use std::ops::RangeInclusive;

use futures::{StreamExt, stream};
use memchr::memmem::Finder;

use super::Result;
use super::span::DigitSpan;
use crate::calls::FairPermit;
use crate::store::{self, CacheKey, Store};
use crate::tasks::off_thread;

/// The first `limit` places where `pattern` begins, and lies within `positions`.
///
/// It goes a window at a time, each in a `turn`, so it stops soon after it is dropped.
pub async fn search<Turn: Future<Output = store::Result<FairPermit>> + Send>(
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
