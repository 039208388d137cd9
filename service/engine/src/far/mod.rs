//! Hex digits of pi from far away, without the earlier ones.
//!
//! A job is cut into ranges of terms, which any machine may sum in any order.
//! `docs/proofs/far-digits.md` has the proof.

mod sum;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::time::Duration;

use ludolph_arith::{self as arith, Cores, Settings};
use rug::Integer;

pub use self::sum::Sum;
use self::sum::SumHeader;
use crate::attempt::{Monitor, Radix, TimingRow, faults};
use crate::driver::{Estimate, Failure};
use crate::expression::names;
use crate::pi::bbp::BbpWindow;
use crate::refusal::{Refusal, RefusalReason, quote};
use crate::request::task::Request;
use crate::request::value::Value;

/// The last position. The denominators, about four times as large, must stay below 2^48.
pub const MAX_START: u64 = 50_000_000_000_000;
pub const MAX_DIGITS: u64 = 32;
const NAME: &str = "bbp";

// Stored sums depend on the constants below, and on `ranges` and `slice`. A change to any of them
// needs a new format of `Sum`.

/// The bits of round 0. Each later round has twice as many.
const FIRST_BITS: u32 = 192;
const ROUNDS: u32 = 4;
/// The second sum starts this many bits earlier, so that it covers every bit of the first.
const SHIFT: u32 = 4;
/// The number of terms that justifies a range of its own. They take a few tenths of a second at
/// most.
const RANGE_TERMS: u64 = 1 << 21;
const MAX_RANGES: u64 = 4096;

/// A checked request for the digits at one position.
#[derive(Clone, Debug)]
pub struct Far {
    start: u64,
    digits: u32,
    verified: bool,
    first_bits: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct FarDigits {
    /// In lower case, with any leading zeros.
    pub digits: String,
    /// The checks that ran, and passed.
    pub checks: Vec<String>,
    pub rows: Vec<TimingRow>,
}

impl Far {
    /// `start` is the position of the first digit, where 1 is the first after the point.
    pub fn new(request: &Request<'_>, start: u64) -> Result<Self, Refusal> {
        let value = Value::parse(request.value)?;
        if !value.is_pi() {
            let message = format!(
                "only pi's digits can start at a position, not those of {}: the formula that \
                 skips the earlier digits is one for pi",
                quote(&value.to_string())
            );
            return Err(Refusal::new(RefusalReason::UnsupportedValue, message));
        }
        let radix = Radix::new(request.radix)?.get();
        if radix != 16 {
            let message = format!(
                "digits that start at a position need radix 16, not {radix}: the formula that \
                 skips the earlier digits yields hex digits"
            );
            return Err(Refusal::new(RefusalReason::InvalidRadix, message));
        }
        names_bbp("compute", request.algorithm)?;
        let verified = names_bbp("verify", request.verify_with)?;
        let digits = request.digits;
        if digits == 0 {
            let message = "the number of digits is 0, and must be at least 1";
            return Err(Refusal::new(RefusalReason::ZeroDigits, message));
        }
        if digits > MAX_DIGITS {
            let message = format!(
                "{digits} digits are too many to start at a position: the limit is {MAX_DIGITS}"
            );
            return Err(Refusal::new(RefusalReason::TooManyDigits, message).with_limit(MAX_DIGITS));
        }
        if !(1..=MAX_START).contains(&start) {
            let message = format!("the position must be from 1 to {MAX_START}, not {start}");
            return Err(Refusal::new(RefusalReason::InvalidStart, message).with_limit(MAX_START));
        }
        Ok(Self {
            start,
            digits: digits as u32,
            verified,
            first_bits: FIRST_BITS,
        })
    }

    pub fn algorithm(&self) -> String {
        NAME.to_owned()
    }

    pub fn verify_with(&self) -> Option<String> {
        self.verified.then(|| NAME.to_owned())
    }

    /// The estimate for all the ranges of one round.
    pub fn estimate(&self, threads: usize) -> Estimate {
        let seconds = self.seconds(0) / threads.max(1) as f64;
        Estimate {
            time: Duration::from_secs_f64(seconds + 1e-3),
            // The threads' stacks and arenas, of which the sums touch little.
            memory_bytes: 2_000_000 + 100_000 * threads as u64,
            swap_bytes: 0,
            slow: false,
            reaches_goal: true,
        }
    }

    /// How many ranges each round has. In a long job, their number and their length both grow as
    /// the square root of the work, so that more workers can share it while the queue's overhead
    /// becomes an ever smaller part.
    pub fn ranges(&self) -> u32 {
        let terms: u64 = self.windows(0).map(BbpWindow::terms).sum();
        let ranges = terms.div_ceil(RANGE_TERMS).min((terms >> 16).isqrt());
        ranges.clamp(1, MAX_RANGES) as u32
    }

    /// Sums one range. It blocks, on threads of its own, and needs a new `monitor`.
    pub fn sum(
        &self,
        round: u32,
        range: u32,
        cores: &Cores,
        monitor: &Monitor,
    ) -> Result<Sum, Failure> {
        self.sum_with(round, range, Settings::new(cores.clone()), monitor)
    }

    fn sum_with(
        &self,
        round: u32,
        range: u32,
        mut settings: Settings,
        monitor: &Monitor,
    ) -> Result<Sum, Failure> {
        let ranges = self.ranges();
        if round >= ROUNDS || range >= ranges {
            let message = format!("the job has no range {range} in round {round}");
            return Err(Failure::Panicked(message));
        }
        {
            let mut state = monitor.state();
            state.speedup = settings.cores.usable() as f64;
            state.total_work = self.seconds(round) / f64::from(ranges);
        }
        monitor.enter("series");
        settings.cancel = monitor.cancelled.clone();
        // The second sum runs backwards, so that a term's two powers seldom share a range.
        let slices = self.windows(round).zip([range, ranges - 1 - range]);
        let sum =
            |(window, index): (BbpWindow, u32)| window.sum(self.slice(window, index), monitor);
        match arith::run(settings, || slices.map(sum).collect::<Vec<_>>()) {
            Ok(mut values) => {
                faults::on_sum(self.digits.into(), &mut values[0]);
                Ok(Sum::new(self.header(round, range), values))
            }
            Err(stop) => Err(stop.into()),
        }
    }

    /// The digits, from every range's sum in order. `None` asks for the next round: this one came
    /// too close to a point where the digits change.
    pub fn finish(&self, round: u32, sums: &[Sum]) -> Result<Option<FarDigits>, Failure> {
        let headers = (0..self.ranges()).map(|range| self.header(round, range));
        if round >= ROUNDS || !headers.eq(sums.iter().map(Sum::header)) {
            let message = format!("these are not the job's sums of round {round}, in order");
            return Err(Failure::Panicked(message));
        }
        let bits = self.bits(round);
        // Each sum's total and error bound, moved to the first one's position.
        let enclose = |(i, window): (usize, BbpWindow)| {
            let total: Integer = sums.iter().map(|sum| sum.value(i)).sum();
            let shift = SHIFT * i as u32;
            ((total << shift).keep_bits(bits), window.error() << shift)
        };
        let balls: Vec<(Integer, u64)> = self.windows(round).enumerate().map(enclose).collect();
        if let [(first, error), (second, second_error)] = &balls[..]
            && Integer::from(first - second).keep_signed_bits(bits).abs() >= error + second_error
        {
            return Err(Failure::Mismatch(NAME.to_owned()));
        }

        let unwanted = bits - 4 * self.digits;
        let ends = |(total, error): &(Integer, u64)| [total.clone() - error, total.clone() + error];
        let mut readings = balls.iter().flat_map(ends).map(|end| end >> unwanted);
        let digits = readings.next().expect("there is a sum");
        if readings.all(|reading| reading == digits) {
            return Ok(Some(FarDigits {
                digits: format!("{digits:0width$x}", width = self.digits as usize),
                checks: self.verify_with().into_iter().collect(),
                rows: Vec::new(),
            }));
        }
        match round + 1 {
            ..ROUNDS => Ok(None),
            _ => Err(Failure::Undecided(format!(
                "sums of {bits} bits do not decide the last digit, as a long run of 0 or f follows it"
            ))),
        }
    }

    fn bits(&self, round: u32) -> u32 {
        self.first_bits << round.min(ROUNDS)
    }

    /// The sum for the digits, and the verification's if there is one.
    fn windows(&self, round: u32) -> impl Iterator<Item = BbpWindow> + Send + use<> {
        let (position, bits) = (4 * (self.start as i64 - 1), self.bits(round));
        let positions = [position, position - i64::from(SHIFT)].into_iter();
        let windows = positions.map(move |position| BbpWindow { position, bits });
        windows.take(1 + usize::from(self.verified))
    }

    fn seconds(&self, round: u32) -> f64 {
        self.windows(round).map(BbpWindow::seconds).sum()
    }

    /// One of [`Far::ranges`] equal parts of the window's terms.
    fn slice(&self, window: BbpWindow, index: u32) -> Range<u64> {
        let edge = |index: u32| window.terms() * u64::from(index) / u64::from(self.ranges());
        edge(index)..edge(index + 1)
    }

    fn header(&self, round: u32, range: u32) -> SumHeader {
        SumHeader {
            start: self.start,
            bits: self.bits(round) as u16,
            range: range as u16,
            sums: 1 + u8::from(self.verified),
        }
    }
}

/// Whether `text` names bbp. Empty text does not, and any other name is refused as unable to `verb`
/// the digits.
fn names_bbp(verb: &str, text: &str) -> Result<bool, Refusal> {
    match &*names::normalize(text) {
        "" => Ok(false),
        NAME => Ok(true),
        _ => {
            let message = format!(
                "{} cannot {verb} digits that start at a position: only {NAME} can",
                quote(text)
            );
            Err(Refusal::new(RefusalReason::UnknownAlgorithm, message))
        }
    }
}
