//! How the bit-burst method splits an argument, for the exponential and the sine alike.
//!
//! |x| is halved until it is small, and then written as a sum of fractions, each with twice as many
//! bits as the last and half as many terms in its series. A rational is one fraction as it stands.

use std::collections::VecDeque;

use ludolph_arith::{Sealed, bit_len};

use crate::attempt::{Attempt, Goal};
use crate::ball::{Ball, Precision, Real, height};
use crate::checkpoint::Saved;
use crate::series;

/// The argument is halved until it is below 2^-HALVED_GAIN. Down to that size, a squaring gains a
/// bit more cheaply than a series does.
const HALVED_GAIN: i64 = 24;
/// A piece's exact sums are about this many times as long as the result.
const PIECE_EXPANSION: u64 = 2;

/// The halvings and the pieces for an argument of some size.
pub struct ArgumentSplit {
    pub halvings: i64,
    /// The bits to which each piece's function is needed: a doubling may quadruple an error.
    pub bits: u64,
    /// For each piece, how many bits below 1 it begins and ends.
    pub spans: Vec<(u64, u64)>,
}

impl ArgumentSplit {
    pub fn new(x: &Real, goal: Goal) -> Self {
        let top = x.size().ceiling();
        let halvings = (top + HALVED_GAIN).max(1);
        let (bits, gain) = (
            goal.bits() + 2 * halvings as u64 + 16,
            (halvings - top) as u64,
        );
        let spans = match x {
            Real::Exact(x) => vec![(gain, height(x) + halvings as u64)],
            Real::Ball(_) => {
                // The spans are counted back from the last one, so that none is longer than it need
                // be.
                let ends = (1..)
                    .map(|n| bits.div_ceil(1 << n))
                    .take_while(|&end| end > gain);
                let mut spans: Vec<_> = ends.map(|end| (end.div_ceil(2).max(gain), end)).collect();
                spans.reverse();
                spans
            }
        };
        Self {
            halvings,
            bits,
            spans,
        }
    }

    pub fn precision(&self) -> Precision {
        Precision(self.bits + 192)
    }

    /// The seconds for a piece's series, whose terms rise by `stride` powers.
    pub fn series_seconds(&self, (gain, end): (u64, u64), stride: f64) -> f64 {
        let index = (self.bits as f64 / (gain as f64 + 8.0)).max(2.0).log2();
        let terms = self.bits as f64 / (stride * (gain as f64 + index));
        let mean_bits =
            stride * (end.saturating_sub(gain) + end) as f64 / 3.0 + stride * index * 2.0 / 3.0;
        series::seconds(terms as u64 + 1, mean_bits)
    }

    /// The key for saved states: all that the numbers which come from this split of `x` depend on.
    pub fn key(&self, x: &Real) -> [u64; 2] {
        [self.halvings as u64, x.is_negative().into()]
    }

    /// Takes the `value` of each piece u/v of |x|/2^halvings that is not zero, and folds `merge`
    /// over those. That is the attempt's whole phase, of which a piece takes the `seconds` for its
    /// span. Also returns the remainder, which is below 2^(−bits/2) if x is narrow.
    pub fn fold<T: Saved, V: Send>(
        &self,
        attempt: &Attempt<'_>,
        x: &Real,
        start: T,
        seconds: impl Fn((u64, u64)) -> f64,
        value: impl Fn(Sealed, Sealed, &Attempt<'_>) -> V + Sync,
        merge: impl Fn(T, V) -> T,
    ) -> (T, Ball) {
        if let Real::Exact(x) = x {
            let (u, v) = (x.clone().abs() >> self.halvings as u32).into_numer_denom();
            let whole = value(u.into(), v.into(), &attempt.with_share(1.0));
            return (merge(start, whole), Ball::new(0, self.precision()));
        }
        let total: f64 = self.spans.iter().map(|&span| seconds(span)).sum();
        let shares = Vec::from_iter(self.spans.iter().map(|&span| seconds(span) / total));
        let value = |(index, u): (usize, Sealed), attempt: &Attempt<'_>| {
            let v = Sealed::from(1).shifted(self.spans[index].1 as i64);
            (index, value(u, v, &attempt.with_share(shares[index])))
        };
        // Each piece is cut off one step ahead, so that no number of a saved state is freed while
        // the piece's series runs.
        let first = |_: &Attempt<'_>| {
            let all = x.clone().abs().at(self.precision()) >> self.halvings;
            (start, self.cut_off(0, all))
        };
        let mut early = VecDeque::new();
        let step = |(mut so_far, (piece, rest)), n, attempt: &Attempt<'_>| {
            let index = n as usize - 1;
            if let Some((_, found)) = early.pop_front_if(|(at, _)| *at == index) {
                attempt.advance(shares[index]);
                so_far = merge(so_far, found);
            } else if let Some(u) = piece {
                let later = self.pieces_ahead(attempt, index, &rest).into_iter();
                let later = later.map(|piece| (shares[piece.0], piece)).collect();
                let now = (shares[index], || value((index, u), attempt));
                let ((_, found), ahead) = attempt.with_work_ahead(now, later, value);
                (so_far, early) = (merge(so_far, found), ahead.into());
            }
            (so_far, self.cut_off(n as usize, rest))
        };
        let (whole, (_, rest)) = attempt.repeat(&[], self.spans.len() as u64, first, step);
        (whole, rest)
    }

    /// The index and the u of as many pieces after piece `index` as there are threads for.
    fn pieces_ahead(
        &self,
        attempt: &Attempt<'_>,
        index: usize,
        rest: &Ball,
    ) -> Vec<(usize, Sealed)> {
        let fits = |&last: &usize| {
            attempt.has_idle_threads((last - index + 1) as u64 * PIECE_EXPANSION * self.bits)
        };
        let (mut pieces, mut left) = (Vec::new(), None);
        for index in (index + 1..self.spans.len()).take_while(fits) {
            let (u, after) = self.cut_off(index, left.unwrap_or_else(|| rest.clone()));
            pieces.extend(u.map(|u| (index, u)));
            left = Some(after);
        }
        pieces
    }

    /// The u of piece `index`, if there is such a piece, and what is then left of `rest`.
    fn cut_off(&self, index: usize, rest: Ball) -> (Option<Sealed>, Ball) {
        let Some(&(_, end)) = self.spans.get(index) else {
            return (None, rest);
        };
        let u = (rest.at(Precision(end)) << end as i64).truncated();
        if !u.is_positive() || bit_len(&u) > end {
            return (None, rest);
        }
        let rest = rest - (Ball::from_ref(&u, self.precision()) >> end as i64);
        (Some(u), rest)
    }
}

/// The same number, with its factors of two in the exponent.
pub fn whole(x: &Sealed, precision: Precision) -> Ball {
    let twos = ludolph_arith::twos(x) as i64;
    Ball::new(x.shifted(-twos), precision) << twos
}
