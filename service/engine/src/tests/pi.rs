use rug::ops::Pow;
use sha2::{Digest, Sha256};

use super::*;
use crate::pi::{chudnovsky, ramanujan};

fn pi(algorithm: &str, radix: u32, digits: u64, threads: usize) -> String {
    text(&compute(&task(algorithm, radix, digits), threads).0.digits)
}

#[test]
fn a_million_decimals_have_the_published_digest() {
    for algorithm in CORE_ALGORITHMS.into_iter().chain(["ramanujan", "machin"]) {
        let digest = hex::encode(Sha256::digest(pi(algorithm, 10, 1_000_000, 2)));
        assert_eq!(
            digest, "dd382ef6a0c1e8d920fb72f482d74826251ab97709520bc24f913cd8eb5fc839",
            "{algorithm}"
        );
    }
}

#[test]
fn the_other_algorithms_agree_with_mpfr_on_long_numbers() {
    let expected = mpfr_pi(10, 60_000);
    for algorithm in MORE_ALGORITHMS {
        let digits = if algorithm == "archimedes" {
            6000
        } else {
            60_000
        };
        let same = pi(algorithm, 10, digits, 2) == expected[..digits as usize + 2];
        assert!(same, "{algorithm}");
    }
}

#[test]
fn ten_million_decimals_have_the_published_digest() {
    for algorithm in ["chudnovsky", "ramanujan"] {
        let digest = hex::encode(Sha256::digest(pi(algorithm, 10, 10_000_000, 2)));
        assert_eq!(
            digest,
            "46059c61a4de67d6c916fa958168789da324a03ee8a85c30e9ca292c3712eb25"
        );
    }
}

#[test]
fn hex_digits_from_the_millionth_are_baileys() {
    for algorithm in CORE_ALGORITHMS {
        assert!(
            pi(algorithm, 16, 1_000_013, 2).ends_with("26c65e52cb4593"),
            "{algorithm}"
        );
    }
}

#[test]
fn the_last_digit_is_truncated_and_leading_zeros_stay() {
    assert_eq!(pi("", 10, 4, 1), "3.1415");
    assert!(pi("", 16, 16, 1).ends_with("08d3"));
}

/// Three zeros start at decimal 601, and six nines at 762.
#[test]
fn small_counts_and_counts_before_runs_of_zeros_and_nines_are_right() {
    for radix in [10, 16] {
        let expected = mpfr_pi(radix, 800);
        for algorithm in CORE_ALGORITHMS.into_iter().chain(MORE_ALGORITHMS) {
            for digits in (1..=200).chain(598..=605).chain(755..=770) {
                assert_eq!(
                    pi(algorithm, radix, digits, 1),
                    expected[..digits as usize + 2],
                    "{algorithm}"
                );
            }
        }
    }
}

#[test]
fn counts_around_powers_of_two_and_between_them_are_right() {
    for (radix, bits_per_digit) in [(10, 10f64.log2()), (16, 4.0)] {
        let expected = mpfr_pi(radix, 270_000);
        let edges = (8..=18).flat_map(|n| [1 << n, (f64::from(1 << n) / bits_per_digit) as u64]);
        let between = (0..110).map(|i| (300.0 * 1.063f64.powi(i)) as u64);
        for (i, digits) in edges
            .flat_map(|edge| edge - 1..=edge + 1)
            .chain(between)
            .enumerate()
        {
            for algorithm in ["chudnovsky", CORE_ALGORITHMS[1 + i % 3]] {
                assert!(
                    pi(algorithm, radix, digits, 2) == expected[..digits as usize + 2],
                    "{algorithm} {digits}"
                );
            }
        }
    }
}

#[test]
fn any_number_of_threads_gives_the_same_digits() {
    for (algorithm, digits) in [("chudnovsky", 3_000_000), ("gauss-legendre", 700_000)] {
        let one = pi(algorithm, 10, digits, 1);
        for threads in [2, 3, 16] {
            assert!(
                pi(algorithm, 10, digits, threads) == one,
                "{algorithm} on {threads}"
            );
        }
    }
}

#[test]
fn chudnovskys_terms_do_not_overflow() {
    for k in [1, 12, 1_622, 635_000, 2_642_246, 1_000_000_000] {
        let (term, k) = (chudnovsky::term(k), Integer::from(k));
        let linear = |m: u32, c: u32| k.clone() * m + c;
        assert_eq!(term.a, linear(545_140_134, 13_591_409));
        assert_eq!(term.p, linear(6, 1) * linear(2, 1) * linear(6, 5));
        assert_eq!(
            Integer::from(term.q) << term.twos,
            (k * 640_320u32).pow(3) / 24u32
        );
    }
}

#[test]
fn ramanujans_terms_do_not_overflow() {
    for k in [1, 5_769, 2_642_246, 10_000_000_000] {
        let (term, k) = (ramanujan::term(k), Integer::from(k));
        let linear = |m: u32, c: u32| k.clone() * m + c;
        assert_eq!(term.a, linear(26_390, 1103));
        assert_eq!(term.p, linear(4, 1) * linear(2, 1) * linear(4, 3));
        assert_eq!(
            Integer::from(term.q) << term.twos,
            k.pow(3) * 396u64.pow(4) / 8u32
        );
    }
}

#[test]
fn gregorys_terms_do_not_overflow_their_lanes() {
    use crate::series::Series;
    let v = (Integer::from(1) << 46u32) - 1u32;
    let series = crate::series::Gregory::new(&(v.clone() / 3u32 + 1u32), &v);
    let terms = (1 << 35) - 16..1 << 35;
    let one_by_one = terms.clone().map(|k| series.term(k));
    let wide = one_by_one
        .reduce(|left, right| left.then(right, true))
        .unwrap();
    let narrow = series.batch(terms).unwrap().into_iter();
    let narrow = narrow.reduce(|left, right| left.then(right, true)).unwrap();
    assert_eq!(narrow.t * &wide.q, wide.t * &narrow.q);
    assert_eq!(narrow.p * wide.q, wide.p * narrow.q);
}

#[test]
fn gregory_leibniz_stops_at_the_first_term_that_decides_the_digits() {
    for (radix, digits) in (1..=6).map(|n| (10, n)).chain((1..=4).map(|n| (16, n))) {
        let (outcome, rows) = compute(&task("gregory-leibniz", radix, digits), 2);
        assert_eq!(text(&outcome.digits), mpfr_pi(radix, digits));
        let n = rows.last().unwrap().last_step;
        let [third, second, last] =
            [n - 2, n - 1, n].map(|n| truncated(&models::leibniz(n), radix, digits));
        assert!(last == second && second != third, "{n} terms");
        assert!(n < 1000 || (20..=64).contains(&rows.len()));
    }
}

#[test]
fn a_series_has_20_to_64_rows_that_cover_its_terms() {
    for digits in [14_200, 14_700, 50_000, 400_000] {
        let rows = compute(&task("chudnovsky", 10, digits), 3).1;
        assert!((20..=64).contains(&rows.len()), "{}", rows.len());
        assert_eq!(rows[0].first_step, 1);
        assert!(
            rows.windows(2)
                .all(|pair| pair[1].first_step == pair[0].last_step + 1)
        );
        assert!(rows.iter().all(|row| !row.duration.is_zero()));
        assert_eq!(rows[rows.len() - 1].correct_digits, digits);
    }
}
