//! The bookkeeping of the heap of large blocks: which ranges are free, and which pages hold memory.
//!
//! Invariant: the heap never holds more than a twelfth above the pages that were once in use together.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

/// A huge page.
pub const PAGE: usize = 2 << 20;

/// The free ranges of a heap's addresses.
#[derive(Debug)]
pub struct FreeRanges {
    /// The start and length of each. No two touch.
    by_start: BTreeMap<usize, usize>,
    /// The same ranges by length and then by start, so that the lock is not held for a search.
    by_len: BTreeSet<(usize, usize)>,
}

impl FreeRanges {
    pub fn new(bytes: usize) -> Self {
        Self {
            by_start: BTreeMap::from([(0, bytes)]),
            by_len: BTreeSet::from([(bytes, 0)]),
        }
    }

    /// The start of the smallest range that holds `len` bytes.
    fn best_fit(&self, len: usize) -> Option<usize> {
        self.by_len
            .range((len, 0)..)
            .next()
            .map(|&(_, start)| start)
    }

    /// Takes `len` bytes from the start of that range.
    pub fn take(&mut self, len: usize) -> Option<usize> {
        let start = self.best_fit(len)?;
        if let rest @ 1.. = self.remove(start) - len {
            self.insert(start + len, rest);
        }
        Some(start)
    }

    pub fn give(&mut self, mut start: usize, mut len: usize) {
        len += self.remove(start + len);
        if let Some((&before, &room)) = self.by_start.range(..start).next_back()
            && before + room == start
        {
            (start, len) = (before, self.remove(before) + len);
        }
        self.insert(start, len);
    }

    fn insert(&mut self, start: usize, len: usize) {
        self.by_start.insert(start, len);
        self.by_len.insert((len, start));
    }

    /// Removes the range at `start`, and returns its length, or 0 if there is none.
    fn remove(&mut self, start: usize) -> usize {
        let len = self.by_start.remove(&start).unwrap_or(0);
        self.by_len.remove(&(len, start));
        len
    }
}

pub struct PageMap {
    free: FreeRanges,
    /// The number of blocks that lie on each page.
    blocks: Vec<u32>,
    /// Pages that hold memory but no block.
    idle: BTreeSet<usize>,
    /// The pages that blocks lie on, and the most that there have been.
    used: usize,
    most_used: usize,
}

impl PageMap {
    pub fn new(bytes: usize) -> Self {
        Self {
            free: FreeRanges::new(bytes),
            blocks: Vec::new(),
            idle: BTreeSet::new(),
            used: 0,
            most_used: 0,
        }
    }

    /// Whether the next block of `len` bytes will lie on a page that holds no memory yet.
    pub fn is_fresh(&self, len: usize) -> bool {
        let is_fresh = |page| {
            self.blocks.get(page).is_none_or(|&blocks| blocks == 0) && !self.idle.contains(&page)
        };
        (self.free.best_fit(len)).is_some_and(|start| pages(start, len).any(is_fresh))
    }

    /// Allocates `len` bytes at the start of the smallest free range that holds them. Idle pages
    /// past the invariant's limit are handed to `release`. Keeping a twelfth more saves a job from
    /// faulting many of them in again.
    pub fn allocate(&mut self, len: usize, release: impl FnMut(usize)) -> Option<usize> {
        let start = self.free.take(len)?;
        let pages = pages(start, len);
        self.blocks.resize(self.blocks.len().max(pages.end), 0);
        for page in pages {
            if self.blocks[page] == 0 {
                self.idle.remove(&page);
                self.used += 1;
            }
            self.blocks[page] += 1;
        }
        self.most_used = self.most_used.max(self.used);
        let excess = (self.used + self.idle.len()).saturating_sub(self.most_used * 13 / 12);
        self.release(excess, release);
        Some(start)
    }

    pub fn free(&mut self, start: usize, len: usize) {
        for page in pages(start, len) {
            self.blocks[page] -= 1;
            if self.blocks[page] == 0 {
                self.idle.insert(page);
                self.used -= 1;
            }
        }
        self.free.give(start, len);
    }

    /// Hands up to `pages` idle pages to `release`, and lowers the limit by as many.
    pub fn purge(&mut self, pages: usize, release: impl FnMut(usize)) {
        self.most_used = self.most_used.saturating_sub(pages).max(self.used);
        self.release(pages, release);
    }

    fn release(&mut self, pages: usize, release: impl FnMut(usize)) {
        std::iter::from_fn(|| self.idle.pop_last())
            .take(pages)
            .for_each(release);
    }
}

fn pages(start: usize, len: usize) -> Range<usize> {
    start / PAGE..(start + len).div_ceil(PAGE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_never_overlap_and_no_page_is_held_without_need() {
        let (mut page_map, mut random) = (PageMap::new(400 * PAGE), fastrand::Rng::with_seed(314));
        let (mut live, mut held, mut most_used) =
            (Vec::<(usize, usize)>::new(), BTreeSet::new(), 0);
        for _ in 0..3000 {
            if live.len() > random.usize(..30) {
                let (start, len) = live.swap_remove(random.usize(..live.len()));
                page_map.free(start, len);
                continue;
            }
            let len = random.usize(1..5 * PAGE) / random.usize(1..9) + 1;
            let is_fresh = page_map.is_fresh(len);
            let start = page_map
                .allocate(len, |page| assert!(held.remove(&page)))
                .unwrap();
            assert!(
                live.iter()
                    .all(|&(other, other_len)| other + other_len <= start || start + len <= other)
            );
            live.push((start, len));
            assert_eq!(
                is_fresh,
                pages(start, len).any(|page| !held.contains(&page))
            );
            held.extend(pages(start, len));
            let used: BTreeSet<usize> = live
                .iter()
                .flat_map(|&(start, len)| pages(start, len))
                .collect();
            most_used = most_used.max(used.len());
            assert!(used.is_subset(&held) && held.len() <= most_used * 13 / 12);
        }
        live.into_iter()
            .for_each(|(start, len)| page_map.free(start, len));
        page_map.purge(usize::MAX, |page| assert!(held.remove(&page)));
        assert!(held.is_empty());
        assert_eq!(page_map.allocate(400 * PAGE, drop), Some(0));
    }
}
