//! Decides which pages of a swap are in memory, and moves the others to its file and back.
//!
//! A page with a frame is *shown* at its address, or *parked* at the frame's home. The page that was
//! shown longest ago is parked, and background threads write it out. If it is touched again in time,
//! it is shown again at no cost. Otherwise its frame goes to another page. The same threads read the
//! pages after one that was touched, and park them. So a pass through a long number seldom waits.

use std::io;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::SwapUse;
use super::file::{SwapFailure, SwapFile};
use super::frames::{self, Range};
use super::table::{Frame, Page, Place, Table};
use crate::memory::page_map::PAGE as HUGE_PAGE;

/// Pages are as long as they can be with this many frames, between the least and a huge page.
const WANTED_FRAMES: usize = 96;
const LEAST_PAGE: usize = 64 << 10;
/// Pages grow past a huge page to keep to this many frames. Each may take four of the 65,530 mappings
/// that a process is allowed.
const MOST_FRAMES: usize = 8192;
/// A pass of the transform goes through eight places of a row at once, and reads ahead of each.
const FRAMES_PER_THREAD: usize = 32;
/// The threads that read ahead and write behind. They mostly sleep.
const DISK_THREADS: usize = 4;
/// Addresses are not scarce, so there are enough for any fragmentation.
const ADDRESS_FACTOR: usize = 16;

#[derive(Debug)]
pub struct Pager {
    pages: Range,
    homes: Range,
    page_len: usize,
    pub file: SwapFile,
    most_slots: usize,
    table: Mutex<Table>,
    /// Signals work for the disk's threads, and the end of a read or a write.
    has_work: Condvar,
    has_moved: Condvar,
}

type Guard<'a> = MutexGuard<'a, Table>;

/// The number of frames in so many bytes, and their length.
fn frames_in(memory: usize) -> (usize, usize) {
    let page_len = (1 << (memory / WANTED_FRAMES).max(LEAST_PAGE).ilog2()).min(HUGE_PAGE);
    let page_len = page_len.max((memory / MOST_FRAMES).next_power_of_two());
    ((memory / page_len).max(FRAMES_PER_THREAD), page_len)
}

pub fn most_threads(memory: usize) -> usize {
    frames_in(memory).0 / FRAMES_PER_THREAD
}

impl Pager {
    pub fn start(folder: &Path, memory: usize, disk: usize) -> io::Result<Arc<Self>> {
        let (frames, page_len) = frames_in(memory);
        let addresses = (memory + disk).saturating_mul(ADDRESS_FACTOR).min(1 << 44);
        let pager = Arc::new(Self {
            pages: Range::reserve(addresses)?,
            homes: Range::of_frames(frames, page_len)?,
            page_len,
            file: SwapFile::create(folder)?,
            most_slots: disk / page_len,
            table: Mutex::new(Table::new(addresses, frames)),
            has_work: Condvar::new(),
            has_moved: Condvar::new(),
        });
        for _ in 0..DISK_THREADS {
            let (thread, own) = (
                std::thread::Builder::new().name("swap".into()),
                pager.clone(),
            );
            thread
                .spawn(move || own.serve())
                .inspect_err(|_| _ = pager.release(None))?;
        }
        Ok(pager)
    }

    pub fn contains(&self, address: usize) -> bool {
        address.wrapping_sub(self.pages.start) < self.pages.len
    }

    pub fn memory_bytes(&self) -> usize {
        self.homes.len
    }

    pub fn usage(&self) -> SwapUse {
        let table = self.table();
        let bytes = |pages: usize| (pages * self.page_len) as u64;
        SwapUse {
            disk: bytes(table.slots),
            written: bytes(table.writes),
            read: bytes(table.reads),
        }
    }

    pub fn allocate(&self, bytes: usize) -> Option<usize> {
        let table = &mut *self.table();
        let start = table.ranges.take(bytes.next_multiple_of(64))?;
        let pages = self.pages_of(start, bytes);
        table
            .pages
            .resize(table.pages.len().max(pages.end), Page::default());
        table.users += 1;
        for page in pages {
            table.pages[page].blocks += 1;
            if let Some(frame) = table.pages[page].frame {
                table.put(frame, table.frames[frame].place);
            }
        }
        Some(self.pages.start + start)
    }

    /// Frees the block with this address and size, or else the handle. Returns whether nothing is left.
    pub fn release(&self, block: Option<(usize, usize)>) -> bool {
        let table = &mut *self.table();
        if let Some((address, bytes)) = block {
            let start = address - self.pages.start;
            table.ranges.give(start, bytes.next_multiple_of(64));
            for page in self.pages_of(start, bytes) {
                table.pages[page].blocks -= 1;
                let frame = table.pages[page]
                    .frame
                    .map(|frame| &mut table.frames[frame]);
                // A slot that is being read or written cannot go to another page yet.
                if table.pages[page].blocks == 0
                    && frame.as_ref().is_none_or(|it| it.place != Place::Busy)
                {
                    frame.into_iter().for_each(|frame| frame.since = 0);
                    table.drop_copy(page);
                }
            }
            self.has_moved.notify_all();
        }
        table.users -= 1;
        if table.users == 0 {
            self.has_work.notify_all();
        }
        table.users == 0
    }

    /// Returns once the access that faulted at `address` is worth trying again.
    pub fn fault(&self, address: usize) {
        let (page, mut table) = ((address - self.pages.start) / self.page_len, self.table());
        let mut has_waited = false;
        let frame = loop {
            match table.pages[page]
                .frame
                .map(|frame| (frame, table.frames[frame].place))
            {
                Some((frame, Place::Parked)) => break frame,
                Some((_, Place::Shown)) if has_waited => return,
                // This is a write. At worst it is a read that came just before the page was shown,
                // and then the page is written out once more than it need be.
                Some((_, Place::Shown)) => {
                    table.drop_copy(page);
                    // SAFETY: the page is ours, and has a frame.
                    return must(unsafe {
                        frames::protect(self.address(page), self.page_len, true)
                    });
                }
                None if let Some(frame) = table.take_frame(page) => {
                    self.read_ahead(&mut table, page);
                    table = self.read(table, page, frame);
                }
                _ => {
                    self.has_work.notify_one();
                    table = self
                        .has_moved
                        .wait(table)
                        .unwrap_or_else(PoisonError::into_inner);
                    has_waited = true;
                }
            }
        };
        let is_writable = table.pages[page].copy.is_none();
        // SAFETY: the frame is parked, and the lock keeps it so.
        must(unsafe {
            frames::show(
                self.home(frame),
                self.address(page),
                self.page_len,
                is_writable,
            )
        });
        table.put(frame, Place::Shown);
        table.shown += 1;
        self.read_ahead(&mut table, page);
        if 4 * table.shown > 3 * table.frames.len() {
            let frame = table
                .oldest(Place::Shown, |_| true)
                .expect("many are shown");
            let page = table.frames[frame].page.expect("it shows a page");
            // SAFETY: the page has this frame.
            must(unsafe { frames::hide(self.address(page), self.home(frame), self.page_len) });
            table.put(frame, Place::Parked);
            table.shown -= 1;
            self.has_work.notify_one();
            self.has_moved.notify_all();
        }
    }

    fn read_ahead(&self, table: &mut Table, page: usize) {
        let count = (table.frames.len() / 128).clamp(1, 4);
        for next in page + 1..table.pages.len().min(page + 1 + count) {
            if table.is_only_on_disk(next) && !table.to_read.contains(&next) {
                table.to_read.push_back(next);
                self.has_work.notify_one();
            }
        }
    }

    /// Reads ahead and writes behind, until the swap has no user left.
    fn serve(&self) {
        let mut table = self.table();
        while table.users > 0 {
            let wanted = table.to_read.pop_front();
            let wanted = wanted.filter(|&page| table.is_only_on_disk(page));
            if let Some(page) = wanted
                && let Some(frame) = table.take_frame(page)
            {
                table = self.read(table, page, frame);
            } else if let Some(frame) = table.oldest(Place::Parked, |frame| table.is_dirty(frame)) {
                table = self.write(table, frame);
            } else if table.to_read.is_empty() {
                table = self
                    .has_work
                    .wait(table)
                    .unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    /// Fills a parked frame with its page's copy, if there is one.
    fn read<'a>(&'a self, table: Guard<'a>, page: usize, frame: usize) -> Guard<'a> {
        let Some((slot, checksum)) = table.pages[page].copy else {
            return table;
        };
        let (mut table, ()) =
            self.transfer(table, frame, |bytes| self.file.read(slot, checksum, bytes));
        table.reads += 1;
        table
    }

    fn write<'a>(&'a self, mut table: Guard<'a>, frame: usize) -> Guard<'a> {
        let (page, slot) = (
            table.frames[frame].page.expect("it is dirty"),
            self.take_slot(&mut table),
        );
        let (mut table, checksum) =
            self.transfer(table, frame, |bytes| self.file.write(slot, bytes));
        table.pages[page].copy = Some((slot, checksum));
        table.writes += 1;
        if table.pages[page].blocks == 0 {
            table.drop_copy(page);
        }
        table
    }

    fn take_slot(&self, table: &mut Table) -> usize {
        if table.free_slots.is_empty() && table.slots == self.most_slots {
            // At the limit, a page that is shown can do without its copy.
            let has_copy = |frame: &Frame| {
                frame
                    .page
                    .is_some_and(|page| table.pages[page].copy.is_some())
            };
            match table
                .oldest(Place::Shown, has_copy)
                .and_then(|frame| table.frames[frame].page)
            {
                Some(page) => table.drop_copy(page),
                None => {
                    let cause = "the job needs more of it than --swap-limit allows";
                    self.file.fail(SwapFailure::Disk(cause.into()));
                    return 0;
                }
            }
        }
        table.free_slots.pop().unwrap_or_else(|| {
            table.slots += 1;
            table.slots - 1
        })
    }

    /// Lets `work` read or write a parked frame without the lock.
    fn transfer<'a, T>(
        &'a self,
        mut table: Guard<'a>,
        frame: usize,
        work: impl FnOnce(&mut [u8]) -> T,
    ) -> (Guard<'a>, T) {
        table.frames[frame].place = Place::Busy;
        drop(table);
        let home = std::ptr::with_exposed_provenance_mut(self.home(frame));
        // SAFETY: a busy frame is at home and writable, and no other thread touches it.
        let bytes = unsafe { std::slice::from_raw_parts_mut(home, self.page_len) };
        let outcome = work(bytes);
        let mut table = self.table();
        table.frames[frame].place = Place::Parked;
        self.has_moved.notify_all();
        (table, outcome)
    }

    fn pages_of(&self, start: usize, bytes: usize) -> std::ops::Range<usize> {
        start / self.page_len..(start + bytes).div_ceil(self.page_len)
    }

    fn address(&self, page: usize) -> usize {
        self.pages.start + page * self.page_len
    }

    fn home(&self, frame: usize) -> usize {
        self.homes.start + frame * self.page_len
    }

    fn table(&self) -> Guard<'_> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The system refuses to move a frame only if it is out of memory itself. As for a failed
/// allocation, there is then no way to go on.
fn must(moved: io::Result<()>) {
    if let Err(error) = moved {
        eprintln!("the swap cannot move a page: {error}");
        std::process::abort();
    }
}
