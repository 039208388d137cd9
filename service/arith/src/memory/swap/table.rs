//! What a pager knows of its pages, its frames and the slots of its file.

use std::collections::VecDeque;

use crate::memory::page_map::FreeRanges;

#[derive(Debug)]
pub struct Table {
    pub ranges: FreeRanges,
    pub pages: Vec<Page>,
    pub frames: Vec<Frame>,
    /// The blocks, and one for the handle.
    pub users: usize,
    pub shown: usize,
    clock: u64,
    pub to_read: VecDeque<usize>,
    /// How many page-long slots the file has, and those that hold no page.
    pub slots: usize,
    pub free_slots: Vec<usize>,
    /// How many pages have been written and read.
    pub writes: usize,
    pub reads: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Page {
    /// The number of blocks that lie on it.
    pub blocks: u32,
    pub frame: Option<usize>,
    /// Where the file has its present contents, with their checksum. A shown page that has such a
    /// copy is not writable, so that the first write is noticed.
    pub copy: Option<(usize, u32)>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    pub page: Option<usize>,
    pub place: Place,
    /// When it came to that place. It is zero if its contents do not matter.
    pub since: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Place {
    Shown,
    #[default]
    Parked,
    /// At home, and being read or written.
    Busy,
}

impl Table {
    /// A table of so many bytes of addresses, and so many frames. Its one user is the handle.
    pub fn new(addresses: usize, frames: usize) -> Self {
        Self {
            ranges: FreeRanges::new(addresses),
            pages: Vec::new(),
            frames: vec![Frame::default(); frames],
            users: 1,
            shown: 0,
            clock: 0,
            to_read: VecDeque::new(),
            slots: 0,
            free_slots: Vec::new(),
            writes: 0,
            reads: 0,
        }
    }

    pub fn is_only_on_disk(&self, page: usize) -> bool {
        self.pages[page].frame.is_none() && self.pages[page].copy.is_some()
    }

    pub fn oldest(&self, place: Place, suits: impl Fn(&Frame) -> bool) -> Option<usize> {
        let frames = self.frames.iter().enumerate();
        let frames = frames.filter(|(_, frame)| frame.place == place && suits(frame));
        frames
            .min_by_key(|(_, frame)| frame.since)
            .map(|(index, _)| index)
    }

    /// Whether the frame has the only copy of a page that is in use.
    pub fn is_dirty(&self, frame: &Frame) -> bool {
        (frame.page.map(|page| self.pages[page]))
            .is_some_and(|page| page.blocks > 0 && page.copy.is_none())
    }

    pub fn put(&mut self, frame: usize, place: Place) {
        self.clock += 1;
        let is_used = (self.frames[frame].page).is_some_and(|page| self.pages[page].blocks > 0);
        self.frames[frame].since = if is_used { self.clock } else { 0 };
        self.frames[frame].place = place;
    }

    pub fn drop_copy(&mut self, page: usize) {
        self.free_slots
            .extend(self.pages[page].copy.take().map(|(slot, _)| slot));
    }

    /// Gives the page the frame that has been parked longest with nothing to lose, if there is one.
    pub fn take_frame(&mut self, page: usize) -> Option<usize> {
        let frame = self.oldest(Place::Parked, |frame| !self.is_dirty(frame))?;
        if let Some(old) = self.frames[frame].page.replace(page) {
            self.pages[old].frame = None;
        }
        self.pages[page].frame = Some(frame);
        self.put(frame, Place::Parked);
        Some(frame)
    }
}
