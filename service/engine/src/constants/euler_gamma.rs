//! Euler's constant γ = 0.577…

use std::f64::consts::{LN_2, LOG2_E};
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use rug::Integer;

use crate::attempt::Op::*;
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION};
use crate::ball::{Ball, Mag, Precision};
use crate::functions::{log, log_series};
use crate::series::{Factors, Hypergeometric, Ratio, Weighted, WeightedSum, WeightedTerm};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static EULER_GAMMA: Function = Function {
    usage: "euler-gamma",
    aliases: &["γ", "euler"],
    samples: &["euler-gamma"],
    algorithms: &[
        (Algorithm::BrentMcMillan, Always, Constant(|| Arc::new(BrentMcMillan))),
        (Algorithm::Sweeney, Always, Constant(|| Arc::new(Sweeney))),
    ],
    ..Function::PLAIN
};

/// Brent and McMillan's sums, with t_k = (n^k/k!)² and the harmonic numbers H_k:
///
/// γ ≈ A/B − C/B² − log n,  A = Σ_{k<N} t_k·H_k,  B = Σ_{k<N} t_k,  C = Σ_{k<2n} (2k)!³/(k!⁴·(16n)^2k) / 4n
///
/// Brent and Johansson prove that this is within 24·e^(−8n), if N ≥ 4.970626n + 1.
#[derive(Debug)]
struct BrentMcMillan;

/// The sums take this share of the time of a weighted series in general, because their p is nearly
/// a power of two. Measured at 10^6 digits.
const SUMS_SHARE: f64 = 0.6;

impl BrentMcMillan {
    /// The parameter n, rounded up to five significant bits so that its powers are short and its
    /// logarithm has a fast series.
    fn n(goal: Goal) -> u64 {
        let least = ((goal.bits() + 6) as f64 * LN_2 / 8.0) as u64 + 1;
        least.next_multiple_of(1 << least.ilog2().saturating_sub(4))
    }

    fn sums(n: u64) -> Weighted<impl Fn(u64) -> WeightedTerm + Sync> {
        let square = |x| u128::from(x) * u128::from(x);
        Weighted {
            terms: (4.9707 * n as f64) as u64 + 1,
            term: move |k| WeightedTerm {
                p: square(n),
                q: square(k),
                is_added: true,
                d: (k, 1),
            },
        }
    }

    /// 4n·C.
    fn correction(n: u64) -> Hypergeometric {
        let scale = Integer::from(n).square() * 32u32;
        let q = Factors::new(&scale, &[(1, 0, 1)]);
        Hypergeometric::new([scale, 0.into()], q, Factors::new(1, &[(2, -1, 3)]))
    }

    fn log(n: u64) -> Arc<dyn Method> {
        Arc::new(log_series::log(&n.into()))
    }
}

impl Method for BrentMcMillan {
    fn cost(&self, goal: Goal) -> Cost {
        let n = Self::n(goal);
        let log = ("logarithm", Self::log(n).cost(goal.finer(2)).seconds());
        let correction = ("correction", Self::correction(n).seconds(2 * n));
        let mut sums = Self::sums(n).cost(goal);
        sums.phases[0].1 *= SUMS_SHARE;
        let mut cost = sums.preceded_by([log, correction]);
        cost.phases
            .push(("division", goal.seconds(&[Product, Quotient, Quotient])));
        cost.numbers += 2.0;
        cost
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let (n, precision) = (Self::n(attempt.goal), attempt.goal.precision());
        let log = attempt.nested("logarithm", &*Self::log(n), attempt.goal.finer(2));
        // C/B² is about e^(−4n).
        let half = Precision(precision.0 - attempt.goal.bits() / 2);
        let c = attempt.stage("correction", |attempt| {
            attempt.phase("correction");
            let (Ratio { t, q }, _) =
                Self::correction(n).partial_sum(&attempt.with_share(1.0), 2 * n, half);
            t / q / (4 * n as i64)
        });
        let error = Mag::new(24.0) * Mag::exp2(-8.0 * n as f64 * LOG2_E);

        attempt.phase("series");
        let sums = Self::sums(n);
        let value = |run: &WeightedSum, precision| {
            let b = &run.t + &run.q;
            let over_b = run.q.at(half.min(precision)) / b.at(half.min(precision));
            &run.v / (b * &run.d) - c.at(half.min(precision)) * over_b.square()
        };
        let report = |terms: Range<u64>, duration, run: &WeightedSum| {
            // The rest bound: from k = 2n on, the terms fall fourfold.
            let rest = match terms.end {
                end if end > sums.terms => Mag::ZERO,
                end if end > 2 * n => (run.p.upper() / run.t.lower()) << 5,
                _ => Mag::INFINITE,
            };
            let rough = value(run, ROW_PRECISION) - log.at(ROW_PRECISION);
            attempt.row(
                terms.start..=terms.end - 1,
                duration,
                &Approximation::new(rough, error + rest),
            );
        };
        let whole = sums.sum(attempt, precision, &report);
        attempt.phase("division");
        (value(&whole, precision) - log).widened(error)
    }
}

/// Sweeney's series, whose terms cancel from about e^n:
///
/// γ = Σ_{k≥1} (−1)^(k−1)·n^k/(k·k!) − log n − E₁(n),  0 < E₁(n) < e^−n
///
/// Its logarithm is by the AGM, so that it shares nothing with [`BrentMcMillan`].
#[derive(Debug)]
struct Sweeney;

impl Sweeney {
    /// n, the series, and its terms. From k = 2n on, each is at most half the one before.
    fn series(goal: Goal) -> (u64, Hypergeometric, u64) {
        let n = ((goal.bits() + 2) as f64 * LN_2) as u64 + 1;
        let r = Factors::new(-Integer::from(n), &[(1, 0, 1)]);
        let series = Hypergeometric::new([n], Factors::new(1, &[(1, 0, 2)]), r);
        let terms = series.terms(goal.bits() + 2).max(2 * n);
        (n, series, terms)
    }
}

impl Method for Sweeney {
    fn cost(&self, goal: Goal) -> Cost {
        let (n, series, terms) = Self::series(goal);
        let log = log::log(n.into()).cost(goal.finer(2));
        let phases = [
            ("logarithm", log.seconds()),
            ("series", series.seconds(terms)),
        ];
        Cost::new(
            phases,
            log.numbers
                .max(3.0 * series.numbers(terms, goal.precision())),
        )
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let goal = attempt.goal;
        let (n, series, terms) = Self::series(goal);
        let log = attempt.nested("logarithm", &*log::log(n.into()), goal.finer(2));
        attempt.phase("series");
        let clock = Instant::now();
        let Ratio { t, q } = series.sum(
            &attempt.with_share(1.0),
            terms,
            goal.finer(goal.bits()).precision(),
        );
        let gamma = (t / q - log).widened(Mag::exp2(-(n as f64) * LOG2_E));
        let row = Approximation::new(gamma.at(ROW_PRECISION), gamma.radius());
        attempt.row(1..=terms, clock.elapsed(), &row);
        gamma
    }
}
