//! Hands the leading digits to the monitor in order, although threads finish them in any order.

use std::sync::{Mutex, OnceLock};

use crate::attempt::{Attempt, DigitRun, MOST_WAITING_BYTES, Monitor};

/// A job with fewer digits is converted in milliseconds, and hands out none.
const LEAST_DIGITS: u64 = 1_000_000;
/// The least and the most bytes of a run. The thread that copies the longest is away from the
/// conversion for less than a millisecond.
const RUN_BYTES: (usize, usize) = (1 << 16, 1 << 20);

pub struct DigitStream<'a> {
    monitor: &'a Monitor,
    conversion: u64,
    integer_part: &'a str,
    wanted_bytes: usize,
    /// The digits in equally long pieces. Each is set when it is finished.
    pieces: Vec<OnceLock<&'a [u8]>>,
    /// The pieces that have been handed out.
    sent: Mutex<usize>,
}

impl<'a> DigitStream<'a> {
    /// `None` if nobody wants the digits early.
    pub fn new(attempt: &Attempt<'a>, integer_part: &'a str, pieces: usize) -> Option<Self> {
        let conversion = attempt.monitor.begin_digit_runs()?;
        (attempt.goal.digits >= LEAST_DIGITS).then(|| Self {
            monitor: attempt.monitor,
            conversion,
            integer_part,
            wanted_bytes: (attempt.goal.digits / 2) as usize,
            pieces: vec![OnceLock::new(); pieces],
            sent: Mutex::new(0),
        })
    }

    /// Notes a finished piece, and hands out a run if one is ready. If another thread is doing
    /// that, this one leaves its piece for a later call.
    pub fn add(&self, index: usize, piece: &'a [u8]) {
        self.pieces[index].get_or_init(|| piece);
        let Ok(mut sent) = self.sent.try_lock() else {
            return;
        };
        let room = MOST_WAITING_BYTES.min(self.wanted_bytes / 2);
        let room = room.saturating_sub(self.monitor.waiting_digit_bytes());
        let ready = self.pieces[*sent..].iter().map_while(OnceLock::get);
        let ready = Vec::from_iter(ready.copied().take(room.min(RUN_BYTES.1) / piece.len()));
        let first = *sent * piece.len();
        let len = (ready.len() * piece.len()).min(self.wanted_bytes.saturating_sub(first));
        if len < RUN_BYTES.0 {
            return;
        }
        let mut packed = ready.concat();
        packed.truncate(len);
        *sent += ready.len();
        self.monitor.add_digit_run(DigitRun {
            conversion: self.conversion,
            integer_part: self.integer_part.to_owned(),
            first: 2 * first as u64,
            packed,
        });
    }
}
