//! Decides which pages of a swap are in memory, and moves the others to its file and back.
//!
//! A page with a frame is *shown* at its address, or *parked* at the frame's home. The page that was
//! shown longest ago is parked, and background threads write it out. If it is touched again in time,
//! it is shown again at no cost. Otherwise its frame goes to another page. The same threads read the
//! pages after one that was touched, and park them. So a pass through a long number seldom waits.

use std::collections::VecDeque;
use std::io;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

use super::SwapUse;
use super::file::{SwapFailure, SwapFile};
use super::frames::{self, Range};
use crate::memory::page_map::{FreeRanges, PAGE as HUGE_PAGE};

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
    state: Mutex<State>,
    /// Signals work for the disk's threads, and the end of a read or a write.
    has_work: Condvar,
    has_moved: Condvar,
}

#[derive(Debug)]
struct State {
    ranges: FreeRanges,
    pages: Vec<Page>,
    frames: Vec<Frame>,
    /// The blocks, and one for the handle.
    users: usize,
    shown: usize,
    clock: u64,
    to_read: VecDeque<usize>,
    /// How many page-long slots the file has, and those that hold no page.
    slots: usize,
    free_slots: Vec<usize>,
    usage: SwapUse,
}

#[derive(Clone, Copy, Debug, Default)]
struct Page {
    /// The number of blocks that lie on it.
    blocks: u32,
    frame: Option<usize>,
    /// Where the file has its present contents, with their checksum. A shown page that has such a
    /// copy is not writable, so that the first write is noticed.
    copy: Option<(usize, u32)>,
}

#[derive(Clone, Copy, Debug, Default)]
struct Frame {
    page: Option<usize>,
    place: Place,
    /// When it came to that place. It is zero if its contents do not matter.
    since: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Place {
    Shown,
    #[default]
    Parked,
    /// At home, and being read or written.
    Busy,
}

type Guard<'a> = MutexGuard<'a, State>;

impl State {
    fn oldest(&self, place: Place, suits: impl Fn(&Frame) -> bool) -> Option<usize> {
        let frames = self.frames.iter().enumerate();
        let frames = frames.filter(|(_, frame)| frame.place == place && suits(frame));
        frames
            .min_by_key(|(_, frame)| frame.since)
            .map(|(index, _)| index)
    }

    /// Whether the frame has the only copy of a page that is in use.
    fn is_dirty(&self, frame: &Frame) -> bool {
        (frame.page.map(|page| self.pages[page]))
            .is_some_and(|page| page.blocks > 0 && page.copy.is_none())
    }

    fn put(&mut self, frame: usize, place: Place) {
        self.clock += 1;
        let is_used = (self.frames[frame].page).is_some_and(|page| self.pages[page].blocks > 0);
        self.frames[frame].since = if is_used { self.clock } else { 0 };
        self.frames[frame].place = place;
    }

    fn drop_copy(&mut self, page: usize) {
        self.free_slots
            .extend(self.pages[page].copy.take().map(|(slot, _)| slot));
    }

    /// Gives the page the frame that has been parked longest with nothing to lose, if there is one.
    fn take_frame(&mut self, page: usize) -> Option<usize> {
        let frame = self.oldest(Place::Parked, |frame| !self.is_dirty(frame))?;
        if let Some(old) = self.frames[frame].page.replace(page) {
            self.pages[old].frame = None;
        }
        self.pages[page].frame = Some(frame);
        self.put(frame, Place::Parked);
        Some(frame)
    }
}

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
            state: Mutex::new(State {
                ranges: FreeRanges::new(addresses),
                pages: Vec::new(),
                frames: vec![Frame::default(); frames],
                users: 1,
                shown: 0,
                clock: 0,
                to_read: VecDeque::new(),
                slots: 0,
                free_slots: Vec::new(),
                usage: SwapUse::default(),
            }),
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
        self.state().usage
    }

    pub fn allocate(&self, bytes: usize) -> Option<usize> {
        let state = &mut *self.state();
        let start = state.ranges.take(bytes.next_multiple_of(64))?;
        let pages = self.pages_of(start, bytes);
        state
            .pages
            .resize(state.pages.len().max(pages.end), Page::default());
        state.users += 1;
        for page in pages {
            state.pages[page].blocks += 1;
            if let Some(frame) = state.pages[page].frame {
                state.put(frame, state.frames[frame].place);
            }
        }
        Some(self.pages.start + start)
    }

    /// Frees the block with this address and size, or else the handle. Returns whether nothing is left.
    pub fn release(&self, block: Option<(usize, usize)>) -> bool {
        let state = &mut *self.state();
        if let Some((address, bytes)) = block {
            let start = address - self.pages.start;
            state.ranges.give(start, bytes.next_multiple_of(64));
            for page in self.pages_of(start, bytes) {
                state.pages[page].blocks -= 1;
                let frame = state.pages[page]
                    .frame
                    .map(|frame| &mut state.frames[frame]);
                // A slot that is being read or written cannot go to another page yet.
                if state.pages[page].blocks == 0
                    && frame.as_ref().is_none_or(|it| it.place != Place::Busy)
                {
                    frame.into_iter().for_each(|frame| frame.since = 0);
                    state.drop_copy(page);
                }
            }
            self.has_moved.notify_all();
        }
        state.users -= 1;
        if state.users == 0 {
            self.has_work.notify_all();
        }
        state.users == 0
    }

    /// Returns once the access that faulted at `address` is worth trying again.
    pub fn fault(&self, address: usize) {
        let (page, mut state) = ((address - self.pages.start) / self.page_len, self.state());
        let mut has_waited = false;
        let frame = loop {
            match state.pages[page]
                .frame
                .map(|frame| (frame, state.frames[frame].place))
            {
                Some((frame, Place::Parked)) => break frame,
                Some((_, Place::Shown)) if has_waited => return,
                // This is a write. At worst it is a read that came just before the page was shown,
                // and then the page is written out once more than it need be.
                Some((_, Place::Shown)) => {
                    state.drop_copy(page);
                    // SAFETY: the page is ours, and has a frame.
                    return must(unsafe {
                        frames::protect(self.address(page), self.page_len, true)
                    });
                }
                None if let Some(frame) = state.take_frame(page) => {
                    self.read_ahead(&mut state, page);
                    state = self.read(state, page, frame);
                }
                _ => {
                    self.has_work.notify_one();
                    state = self
                        .has_moved
                        .wait(state)
                        .unwrap_or_else(PoisonError::into_inner);
                    has_waited = true;
                }
            }
        };
        let is_writable = state.pages[page].copy.is_none();
        // SAFETY: the frame is parked, and the lock keeps it so.
        must(unsafe {
            frames::show(
                self.home(frame),
                self.address(page),
                self.page_len,
                is_writable,
            )
        });
        state.put(frame, Place::Shown);
        state.shown += 1;
        self.read_ahead(&mut state, page);
        if 4 * state.shown > 3 * state.frames.len() {
            let frame = state
                .oldest(Place::Shown, |_| true)
                .expect("many are shown");
            let page = state.frames[frame].page.expect("it shows a page");
            // SAFETY: the page has this frame.
            must(unsafe { frames::hide(self.address(page), self.home(frame), self.page_len) });
            state.put(frame, Place::Parked);
            state.shown -= 1;
            self.has_work.notify_one();
            self.has_moved.notify_all();
        }
    }

    fn read_ahead(&self, state: &mut State, page: usize) {
        let count = (state.frames.len() / 128).clamp(1, 4);
        for next in page + 1..state.pages.len().min(page + 1 + count) {
            if state.pages[next].frame.is_none()
                && state.pages[next].copy.is_some()
                && !state.to_read.contains(&next)
            {
                state.to_read.push_back(next);
                self.has_work.notify_one();
            }
        }
    }

    /// Reads ahead and writes behind, until the swap has no user left.
    fn serve(&self) {
        let mut state = self.state();
        while state.users > 0 {
            let wanted = state.to_read.pop_front();
            let wanted = wanted.filter(|&page| {
                state.pages[page].frame.is_none() && state.pages[page].copy.is_some()
            });
            if let Some(page) = wanted
                && let Some(frame) = state.take_frame(page)
            {
                state = self.read(state, page, frame);
            } else if let Some(frame) = state.oldest(Place::Parked, |frame| state.is_dirty(frame)) {
                state = self.write(state, frame);
            } else if state.to_read.is_empty() {
                state = self
                    .has_work
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
            }
        }
    }

    /// Fills a parked frame with its page's copy, if there is one.
    fn read<'a>(&'a self, state: Guard<'a>, page: usize, frame: usize) -> Guard<'a> {
        let Some((slot, checksum)) = state.pages[page].copy else {
            return state;
        };
        let (mut state, ()) =
            self.transfer(state, frame, |bytes| self.file.read(slot, checksum, bytes));
        state.usage.read += self.page_len as u64;
        state
    }

    fn write<'a>(&'a self, mut state: Guard<'a>, frame: usize) -> Guard<'a> {
        let (page, slot) = (
            state.frames[frame].page.expect("it is dirty"),
            self.take_slot(&mut state),
        );
        let (mut state, checksum) =
            self.transfer(state, frame, |bytes| self.file.write(slot, bytes));
        state.pages[page].copy = Some((slot, checksum));
        state.usage.written += self.page_len as u64;
        if state.pages[page].blocks == 0 {
            state.drop_copy(page);
        }
        state
    }

    fn take_slot(&self, state: &mut State) -> usize {
        if state.free_slots.is_empty() && state.slots == self.most_slots {
            // At the limit, a page that is shown can do without its copy.
            let has_copy = |frame: &Frame| {
                frame
                    .page
                    .is_some_and(|page| state.pages[page].copy.is_some())
            };
            match state
                .oldest(Place::Shown, has_copy)
                .and_then(|frame| state.frames[frame].page)
            {
                Some(page) => state.drop_copy(page),
                None => {
                    let cause = "the job needs more of it than --swap-limit allows";
                    self.file.fail(SwapFailure::Disk(cause.into()));
                    return 0;
                }
            }
        }
        state.free_slots.pop().unwrap_or_else(|| {
            state.slots += 1;
            state.usage.disk += self.page_len as u64;
            state.slots - 1
        })
    }

    /// Lets `work` read or write a parked frame without the lock.
    fn transfer<'a, T>(
        &'a self,
        mut state: Guard<'a>,
        frame: usize,
        work: impl FnOnce(&mut [u8]) -> T,
    ) -> (Guard<'a>, T) {
        state.frames[frame].place = Place::Busy;
        drop(state);
        let home = std::ptr::with_exposed_provenance_mut(self.home(frame));
        // SAFETY: a busy frame is at home and writable, and no other thread touches it.
        let bytes = unsafe { std::slice::from_raw_parts_mut(home, self.page_len) };
        let outcome = work(bytes);
        let mut state = self.state();
        state.frames[frame].place = Place::Parked;
        self.has_moved.notify_all();
        (state, outcome)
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

    fn state(&self) -> Guard<'_> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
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
