//! The Gregory–Leibniz series, Peter §2: π = 4·(1 − 1/3 + 1/5 − …).
//!
//! Pi lies between any two sums in a row. Guard bits would each double the work, so the series stops
//! at the first term that leaves the digits as they were.

use std::f64::consts::PI;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rug::Integer;

use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, PRICES, ROW_PRECISION};
use crate::ball::{Ball, Mag};

/// The limbs of each term: enough for the 50 decimals of a row, after 2^64 roundings.
const LIMBS: usize = 4;
/// The number of terms in one thread's task, and between two tests of whether the digits are
/// decided.
const TASK: u64 = 1 << 14;
const STRIDE: u64 = 1 << 22;
/// Threads share all the work except those tests.
const PARALLEL: f64 = 0.99;

#[derive(Debug)]
pub struct GregoryLeibniz;

impl Method for GregoryLeibniz {
    fn cost(&self, goal: Goal) -> Cost {
        let seconds = expected_terms(goal) * PRICES.leibniz_term * 1e-9;
        Cost {
            parallel: PARALLEL,
            slow: true,
            ..Cost::new([("series", seconds)], 0.0)
        }
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        attempt.phase("series");
        let goal = attempt.goal;
        // The sum of n terms, how many to add next, and the first term and the time of the open row.
        let nothing = || Ball::new(0, ROW_PRECISION);
        let start = |_: &Attempt<'_>| ((nothing(), 0), STRIDE, (0, Duration::ZERO));
        attempt.short_steps(start, |((sum, n), stride, (first, time)), _, _| {
            let (block, clock) = (next_block(first), Instant::now());
            let end = block.end.min(n + stride);
            let longer = &sum + terms(n..end);
            let enclosure = between_last_sums(&longer, end);
            let decided = centre(&enclosure, goal).is_some();
            let mut row = (first, time + clock.elapsed());
            if decided && end - n > 1 {
                // The enclosures are nested, so halving finds the first that decides.
                return Continue(((sum, n), (end - n) / 2, row));
            }
            attempt.advance((end - n) as f64 / expected_terms(goal));
            if decided || end == block.end {
                // The Leibniz bound: |π − S_n| < 1/n.
                let error = Mag::ONE / Mag::new(end as f64);
                attempt.row(
                    first + 1..=end,
                    row.1,
                    &Approximation::new(longer.clone(), error),
                );
                row = (end, Duration::ZERO);
            }
            match decided {
                true => Break(enclosure),
                false => Continue(((longer, end), stride, row)),
            }
        })
    }

    fn representative(&self, ball: Ball, goal: Goal) -> Ball {
        centre(&ball, goal).unwrap_or(ball)
    }
}

/// The expected number of terms, for the estimate alone. It is one over the distance from pi to the
/// nearest digit boundary.
fn expected_terms(goal: Goal) -> f64 {
    let places = f64::from(goal.radix.get()).powf(goal.digits.min(30) as f64);
    let rest = if places < 1e15 { PI * places } else { 0.5 }.fract();
    places / rest.min(1.0 - rest)
}

/// Blocks grow so that 1,000 terms make 30 rows, and 10^13 make 64.
fn next_block(n: u64) -> Range<u64> {
    n..n + if n < 1000 { (n / 4).max(1) } else { n }
}

/// Σ (−1)^k · 4/(2k + 1), with each quotient by long division.
fn terms(range: Range<u64>) -> Ball {
    let count = range.end - range.start;
    let task = |task: u64| {
        ludolph_arith::poll_cancel();
        let first = range.start + task * TASK;
        let mut columns = [0i128; LIMBS];
        for k in first..range.end.min(first + TASK) {
            let (divisor, mut rest) = (u128::from(2 * k + 1), 1u64);
            for column in &mut columns {
                let dividend = u128::from(rest) << 64;
                let limb = dividend / divisor;
                rest = (dividend - limb * divisor) as u64;
                let limb = limb as i128;
                *column += if k % 2 == 0 { limb } else { -limb };
            }
        }
        let join = |sum: Integer, column| (sum << 64u32) + column;
        columns.into_iter().fold(Integer::new(), join)
    };
    let sum: Integer = (0..count.div_ceil(TASK)).into_par_iter().map(task).sum();
    Ball::new(sum, ROW_PRECISION).widened(Mag::new(count as f64)) >> (64 * LIMBS as i64 - 2)
}

/// The numbers from S_{n−1} to `sum`, which is S_n.
fn between_last_sums(sum: &Ball, n: u64) -> Ball {
    let half = terms(n - 1..n) >> 1;
    (sum - &half).widened(half.upper())
}

/// Halfway between two digit boundaries, if all of `ball` lies between them.
fn centre(ball: &Ball, goal: Goal) -> Option<Ball> {
    let places = ludolph_arith::pow(&goal.radix.get().into(), goal.digits);
    let places = Ball::new(places, ROW_PRECISION);
    let scaled = ball * &places;
    let centre = ((Ball::new(scaled.truncated(), ROW_PRECISION) << 1) + 1) >> 1;
    ((scaled - &centre).upper() < Mag::ONE >> 1).then(|| centre / places)
}
