//! The common factors that merges take out.

use std::ops::Range;

use ludolph_arith::bit_len;

use super::common::{CommonFactors, Level};
use super::sum::{ExactSum, Series, first_half};
use super::{Factors, Gregory, Hypergeometric};

fn sum(series: &dyn Series, Range { start, end }: Range<u64>, level: Level<'_>) -> ExactSum {
    if end - start == 1 {
        return series.term(start);
    }
    let middle = start + first_half(end - start);
    let [left, right] = [start..middle, middle..end].map(|it| sum(series, it, level.below()));
    level.merge(left, right)
}

/// A merge that finds its runs too long keeps their common factor. That costs only time, so no
/// other test would notice it.
#[test]
fn the_first_and_the_last_block_keep_their_value_and_lose_all_that_is_planned() {
    let gregory = Gregory::new(&1.into(), &5.into());
    let chudnovsky = Hypergeometric::new(
        [545_140_134, 13_591_409],
        Factors::new(640_320u64.pow(3) / 24, &[(1, 0, 3)]),
        Factors::new(-1, &[(6, -5, 1), (2, -1, 1), (6, -1, 1)]),
    );
    for series in [&chudnovsky as &dyn Series, &gregory] {
        for (block, last) in [(2208, 2208), (4112, 4075), (9008, 8999)] {
            let terms = 31 * block + last;
            let common = CommonFactors::new(series, terms, block);
            let reducer = common.prepare();
            assert!(common.term_bits > 2.0, "{block}");
            for range in [0..block, terms - last..terms] {
                let level = reducer.block(range.end - range.start);
                let short = sum(series, range.clone(), level);
                let long = sum(series, range, Level::default());
                let (factor, rest) = long.q.clone().div_rem(short.q);
                assert!(rest == 0 && short.twos == long.twos);
                assert!(short.p * &factor == long.p && short.t * &factor == long.t);
                let planned = common.term_bits * block as f64;
                assert!((bit_len(&factor) as f64 - planned).abs() < 2.0, "{block}");
            }
        }
    }
}
