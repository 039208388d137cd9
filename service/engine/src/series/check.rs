//! Sums each stretch of a series a second time, modulo a prime and straight from its terms.
//!
//! The two sums need not be in the same terms, so they are compared as fractions.

use std::array::from_fn;
use std::ops::Range;

use ludolph_arith::{self as arith, Residue, Sealed, StopReason};
use rayon::prelude::*;

use super::sum::{Series, SharedSum};

/// The terms in one thread's task, which takes about a millisecond.
const TASK: u64 = 1 << 15;
/// The terms that are taken in one step.
const GROUP: u64 = 8;

/// The p, q and t of some terms.
pub type ResidueSum = [Residue; 3];

fn no_terms() -> ResidueSum {
    [1, 1, 0].map(Residue::new)
}

fn then([p1, q1, t1]: ResidueSum, [p2, q2, t2]: ResidueSum) -> ResidueSum {
    [p1 * p2, q1 * q2, t1 * q2 + p1 * t2]
}

fn one_by_one(series: &dyn Series, terms: Range<u64>) -> ResidueSum {
    terms.map(|k| series.residues(k)).fold(no_terms(), then)
}

/// The numbers of a group of terms, like those of one term, are polynomials in its index. So finite
/// differences lead from one group to the next without a product. It is not inlined, so that a
/// profile shows what it costs.
#[inline(never)]
fn by_groups(series: &dyn Series, terms: Range<u64>) -> ResidueSum {
    // The first term is left out of the groups, because term 0 need not follow the polynomials.
    let groups = (terms.end - terms.start - 1) / GROUP;
    let degree = (GROUP * series.degree()) as usize;
    if groups as usize <= 2 * degree {
        return one_by_one(series, terms);
    }
    let first = terms.end - groups * GROUP;
    let starts = (first..).step_by(GROUP as usize).take(degree + 1);
    let mut differences: Vec<ResidueSum> =
        starts.map(|k| one_by_one(series, k..k + GROUP)).collect();
    for order in 0..degree {
        for i in (order..degree).rev() {
            differences[i + 1] = from_fn(|n| differences[i + 1][n] + -differences[i][n]);
        }
    }
    let mut run = one_by_one(series, terms.start..first);
    for _ in 0..groups {
        run = then(run, differences[0]);
        let flat = differences.as_flattened_mut();
        for i in 3..flat.len() {
            flat[i - 3] = flat[i - 3] + flat[i];
        }
    }
    run
}

/// The second sum of `terms`.
pub fn residues(series: &dyn Series, terms: Range<u64>) -> ResidueSum {
    let task = |task: u64| {
        arith::poll_cancel();
        let start = terms.start + task * TASK;
        by_groups(series, start..terms.end.min(start + TASK))
    };
    let tasks = (0..(terms.end - terms.start).div_ceil(TASK)).into_par_iter();
    tasks.map(task).reduce(no_terms, then)
}

/// Seals p, q and t of `sum`, and stops the job unless `sum` agrees with the second sum.
pub fn seal(sum: SharedSum, [p, q, t]: ResidueSum) -> [Sealed; 3] {
    let sealed = [sum.p, sum.q, sum.t].map(Sealed::sharing);
    let [found_p, found_q, found_t] = sealed.each_ref().map(Sealed::seal);
    let found_q = found_q.shifted(sum.twos as i64);
    // The last stretch leaves p out.
    if found_t * q != t * found_q || !(sealed[0].is_zero() || found_p * q == p * found_q) {
        arith::stop(StopReason::CheckFailed("a series"));
    }
    sealed
}
