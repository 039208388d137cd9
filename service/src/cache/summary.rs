//! What a job's result says of its digits: both ends, and a digest.

use ludolph_engine::Digits;
use sha2::{Digest, Sha256};

use super::Result;
use super::chunk::{self, DIGITS};
use super::span::DigitSpan;
use crate::store::{CacheKey, Store};
use crate::tasks::off_thread;

/// How many digits each end shows.
const END: usize = 50;

#[derive(Clone, Debug)]
pub struct Summary {
    pub head: String,
    pub tail: String,
    pub sha256: String,
}

impl Summary {
    pub fn of(digits: &Digits) -> Self {
        SummaryBuilder::default().finish_with(digits)
    }

    /// Reads the first `count` cached digits, one window ahead of the hashing.
    pub async fn of_cached(store: &Store, key: &CacheKey, count: u64) -> Result<Self> {
        let mut windows = DigitSpan::windows(1..=count);
        let mut builder = SummaryBuilder::default();
        let mut loaded: Option<DigitSpan> = None;
        loop {
            let window = windows.next();
            let load = async {
                match window {
                    Some(window) => DigitSpan::load(store, key, window).await.map(Some),
                    None => Ok(None),
                }
            };
            let hash = off_thread(move || {
                if let Some(span) = loaded {
                    builder.add(&span.prefix.integer_part, &span.text());
                }
                builder
            });
            let next;
            (next, builder) = tokio::join!(load, hash);
            loaded = next?;
            if loaded.is_none() {
                return Ok(builder.finish());
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct SummaryBuilder {
    /// How many digits after the point it has had.
    count: u64,
    hasher: Sha256,
    head: String,
    tail: Vec<u8>,
}

impl SummaryBuilder {
    /// The first piece must hold all of the head.
    pub fn add(&mut self, integer_part: &str, text: &[u8]) {
        if self.head.is_empty() {
            self.head = format!("{integer_part}.");
            self.hasher.update(&self.head);
            self.head
                .extend(text.iter().take(END).copied().map(char::from));
        }
        self.hasher.update(text);
        self.count += text.len() as u64;
        self.tail.extend(&text[text.len().saturating_sub(END)..]);
        self.tail.drain(..self.tail.len().saturating_sub(END));
    }

    /// Adds the rest of a result, whose first digits it may have had already.
    pub fn finish_with(mut self, digits: &Digits) -> Summary {
        let mut text = Vec::new();
        for start in (self.count..digits.count).step_by(DIGITS as usize) {
            let end = digits.count.min(start + DIGITS);
            text.clear();
            chunk::unpack(&digits.packed, start as usize, end as usize, &mut text);
            self.add(&digits.integer_part, &text);
        }
        self.finish()
    }

    pub(super) fn finish(self) -> Summary {
        let tail = self.tail.into_iter().map(char::from).collect();
        Summary {
            head: self.head,
            tail,
            sha256: hex::encode(self.hasher.finalize()),
        }
    }
}
