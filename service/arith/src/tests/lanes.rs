use super::*;
use crate::{
    BATCH, Fractions, MAX_RUN_TERMS, RunSum, Term, expand_fractions, fraction_bits, sum_fractions,
    sum_runs,
};

fn sum_term_by_term(terms: &[Term], alternating: bool) -> RunSum {
    let mut run = RunSum {
        p: 1.into(),
        q: 1.into(),
        t: 0.into(),
    };
    for term in terms {
        let q = Integer::from(term.q) << term.twos;
        run.t = run.t * &q + run.p.clone() * term.a;
        run.q *= q;
        run.p *= Integer::from(term.p) * if alternating { -1 } else { 1 };
    }
    run
}

#[test]
fn runs_of_terms_agree_with_gmp() {
    on_each_kernel(1, || {
        for_all(
            60,
            (
                lengths(MAX_RUN_TERMS / 2),
                0..100u32,
                any::<bool>(),
                any::<u64>(),
            ),
            |(pairs, drop, alternating, seed)| {
                let mut random = fastrand::Rng::with_seed(seed);
                let mut draw = |bits: u32| (random.u128(..) | 1 << 127) >> (128 - bits);
                let term = |_| Term {
                    a: draw(110 - drop),
                    p: draw(120 - drop),
                    q: draw(128 - drop),
                    twos: drop % 29,
                };
                let terms: Vec<Term> = (0..2 * pairs * BATCH).map(term).collect();
                let expected: Vec<RunSum> = terms
                    .chunks(2 * pairs)
                    .map(|run| sum_term_by_term(run, alternating))
                    .collect();
                assert!(sum_runs(&terms, alternating) == expected);
            },
        );
    });
}

#[test]
fn the_longest_runs_of_the_largest_terms_do_not_overflow() {
    on_each_kernel(1, || {
        let terms = vec![
            Term {
                a: u128::MAX,
                p: u128::MAX,
                q: u128::MAX,
                twos: 28
            };
            BATCH * MAX_RUN_TERMS
        ];
        for alternating in [false, true] {
            assert!(
                sum_runs(&terms, alternating)[0]
                    == sum_term_by_term(&terms[..MAX_RUN_TERMS], alternating)
            );
        }
    });
}

#[test]
fn expansions_are_just_below_the_truth() {
    on_each_kernel(1, || {
        for_all(40, (lengths(700), any::<u32>()), |(groups, seed)| {
            let bits = fraction_bits(groups) as u32;
            let fraction = |i| number(bits as usize / 64 + 1, u64::from(seed) + i).keep_bits(bits);
            let fractions: Vec<Integer> = (0..BATCH as u64).map(fraction).collect();
            for (expansion, fraction) in expand_fractions(&fractions, groups).iter().zip(fractions)
            {
                let exact = (fraction * Integer::from(Integer::u_pow_u(10, 15 * groups as u32)))
                    >> (bits - 51);
                assert!(expansion.groups.iter().all(|&group| group < 10u64.pow(15)));
                let whole = expansion
                    .groups
                    .iter()
                    .fold(Integer::new(), |x, &group| x * 10u64.pow(15) + group);
                let shortfall = exact - (whole << 51u32) - (expansion.rest * 2f64.powi(51)) as u64;
                assert!((0..1 << 11).contains(&shortfall));
            }
        });
    });
}

fn check_fractions(fractions: Fractions, bits: u32) {
    // With 64 bits to spare, the truncations here come to nothing.
    let term = |i: u64| {
        let e = fractions.exponent - (i * fractions.exponent_step) as i64;
        let d = Integer::from(fractions.denominator + i * fractions.denominator_step);
        let power = Integer::from(2).pow_mod(&e.max(0).into(), &(d.clone() * 2u32));
        (power.unwrap() << (bits as i32 + 64 + e.min(0) as i32)) / d
    };
    let exact: Integer = (0..fractions.count).map(term).sum();
    let found = sum_fractions(fractions, bits);
    assert!(found >= 0 && found.significant_bits() <= bits);
    let error = ((found << 64u32) - exact).keep_signed_bits(bits + 64);
    assert!(
        error.abs() < u128::from(fractions.count + 1) << 64,
        "{fractions:?} {bits}"
    );
}

#[test]
fn sums_of_fractions_agree_with_gmp() {
    on_each_kernel(1, || {
        for_all(
            300,
            (
                lengths(1 << 47),
                lengths(1 << 46),
                0..300u64,
                0..40u64,
                0..4usize,
            ),
            |(exponent, half, count, exponent_step, width)| {
                let fractions = Fractions {
                    exponent: exponent as i64 - 3,
                    exponent_step,
                    denominator: 2 * half as u64 - 1,
                    denominator_step: 8,
                    count,
                };
                check_fractions(fractions, [48, 128, 192, 331][width]);
            },
        );
    });
}

#[test]
fn sums_of_fractions_are_right_at_the_ends_of_each_span_of_denominators() {
    on_each_kernel(1, || {
        for denominator in [
            1,
            (1 << 14) - 255,
            (5 << 25) - 1025,
            (1 << 47) - 1001,
            (1 << 48) - 1 - 2 * 1023,
        ] {
            for exponent in [1024, 40_000_000_000_000, (1 << 52) - 1, i64::MAX >> 1] {
                let fractions = Fractions {
                    exponent,
                    exponent_step: 1,
                    denominator,
                    denominator_step: 2,
                    count: 1024,
                };
                check_fractions(fractions, 192);
            }
        }
    });
}
