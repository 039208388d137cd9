//! Far digits, checked against MPFR and published values.

use ludolph_arith::Kernel;
use rug::float::Constant;
use rug::{Float, Rational};

use super::*;
use crate::RefusalReason::*;

fn request(digits: u64, verify_with: &str) -> Request<'_> {
    Request {
        radix: 16,
        digits,
        verify_with,
        ..Request::default()
    }
}

fn far(start: u64, digits: u64, verify_with: &str) -> Far {
    Far::new(&request(digits, verify_with), start).unwrap()
}

fn settings(kernel: Kernel) -> Settings {
    Settings {
        kernel,
        ..Settings::new(Cores::new(1))
    }
}

/// Every range's sum, by way of its stored form.
fn sums(far: &Far, round: u32, kernel: Kernel) -> Vec<Sum> {
    let sum = |range| {
        let sum = far.sum_with(round, range, settings(kernel), &Monitor::default());
        Sum::from_bytes(&sum.unwrap().to_bytes()).unwrap()
    };
    (0..far.ranges()).map(sum).collect()
}

/// The digits, and the round that decided them.
fn compute(far: &Far, kernel: Kernel) -> Result<(String, u32), Failure> {
    for round in 0.. {
        if let Some(found) = far.finish(round, &sums(far, round, kernel))? {
            assert_eq!(found.checks, Vec::from_iter(far.verify_with()));
            return Ok((found.digits, round));
        }
    }
    unreachable!()
}

fn fastest() -> Kernel {
    Kernel::supported()[0]
}

#[test]
fn the_published_digits_come_out() {
    // Bailey, Borwein and Plouffe, Math. Comp. 66 (1997).
    for (start, verify_with, published) in [
        (1_000_000, "bbp", "26c65e52cb4593"),
        (10_000_000, "", "17af5863efed8d"),
    ] {
        let found = compute(&far(start, 14, verify_with), fastest());
        assert_eq!(found, Ok((published.to_owned(), 0)));
    }
}

/// Pi's hex digits, each at the index of its position.
fn mpfr_digits(count: u32) -> String {
    let scaled = Float::with_val(4 * count + 200, Constant::Pi) << (4 * count);
    format!("{:x}", scaled.trunc().to_integer().unwrap())
}

#[test]
fn near_digits_are_mpfrs_on_every_kernel() {
    let pi = mpfr_digits(100_000);
    let zeros = pi.find("0000").unwrap();
    for kernel in Kernel::supported() {
        let starts = (1..40).chain([zeros - 1, zeros, 999, 40_961, 99_968]);
        for (i, start) in starts.enumerate() {
            for (digits, verify_with) in [(32, "bbp"), (1 + i % 32, "")] {
                let (found, _) =
                    compute(&far(start as u64, digits as u64, verify_with), kernel).unwrap();
                assert_eq!(found, pi[start..][..digits], "{kernel:?} at {start}");
            }
        }
    }
}

#[test]
fn a_sum_too_narrow_for_the_last_digit_asks_for_a_wider_round() {
    let pi = mpfr_digits(6000);
    let mut rounds = [0; ROUNDS as usize];
    for start in 5000..5200 {
        for (first_bits, verify_with) in [(48, ""), (56, "bbp")] {
            // The error bound takes 15 bits, or 19 of the second sum, which leaves little to spare.
            let narrow = Far {
                first_bits,
                ..far(start as u64, 8, verify_with)
            };
            let (found, round) = compute(&narrow, fastest()).unwrap();
            assert_eq!(found, pi[start..][..8]);
            rounds[round as usize] += 1;
        }
    }
    assert!(rounds[0] > 50 && rounds[1] > 50, "{rounds:?}");
}

/// Sums of a job of one range, with these values.
fn given(far: &Far, round: u32, values: &[Integer]) -> [Sum; 1] {
    [Sum::new(far.header(round, 0), values.to_vec())]
}

#[test]
fn a_sum_that_stays_on_a_digit_boundary_ends_undecided() {
    let far = far(1, 1, "");
    for round in 0..ROUNDS {
        let (bits, error) = (far.bits(round), far.windows(round).next().unwrap().error());
        // The fraction wraps at the first of these boundaries.
        for digit in [0, 7] {
            let finish = |offset: i64| {
                let value = (Integer::from(digit) << (bits - 4)) + offset;
                let found = far.finish(round, &given(&far, round, &[value.keep_bits(bits)]));
                found
                    .map(|found| found.map(|found| found.digits))
                    .map_err(|failure| matches!(failure, Failure::Undecided(_)))
            };
            let open = if round + 1 < ROUNDS {
                Ok(None)
            } else {
                Err(true)
            };
            let error = error as i64;
            for offset in [-error, -1, 0, error - 1] {
                assert_eq!(finish(offset), open);
            }
            assert_eq!(finish(error), Ok(Some(format!("{digit:x}"))));
            assert_eq!(
                finish(-error - 1),
                Ok(Some(format!("{:x}", (digit + 15) % 16)))
            );
        }
    }
}

#[test]
fn every_sum_is_within_its_error_bound_of_mpfrs_bits() {
    let pi = Float::with_val(50_000, Constant::Pi);
    for kernel in Kernel::supported() {
        for (start, round) in [(1, 0), (2, 3), (77, 1), (10_000, 0), (10_001, 2)] {
            let far = far(start, 1, "bbp");
            let sum = &sums(&far, round, kernel)[0];
            for (i, window) in far.windows(round).enumerate() {
                let exact = pi.clone() << (window.position as i32 + window.bits as i32);
                let off =
                    (sum.value(i) - exact.to_integer().unwrap()).keep_signed_bits(window.bits);
                assert!(off.abs() < window.error(), "{kernel:?} {window:?}");
            }
        }
    }
}

#[test]
fn a_wrong_bit_in_either_sum_fails_the_verification() {
    let far = far(1000, 32, "bbp");
    let right = &sums(&far, 0, fastest())[0];
    // The first 4 bits of the second sum come before the digits, and the last 20 are error.
    for (which, bit) in [(0, 20), (0, 100), (0, 191), (1, 20), (1, 187)] {
        let mut values = [right.value(0), right.value(1)];
        values[which].toggle_bit(bit);
        let found = far.finish(0, &given(&far, 0, &values));
        assert_eq!(found, Err(Failure::Mismatch("bbp".to_owned())));
    }
}

/// Bellard's terms from his formula, in exact fractions modulo 1.
fn exact_terms(position: i64, terms: Range<u64>) -> Rational {
    let term = |n: u64| {
        let part = |twos: i64, denominator: u64| {
            let exponent = Integer::from(position - 6 - 10 * n as i64 + twos);
            let power = Integer::from(2).pow_mod(&exponent, &denominator.into());
            Rational::from((power.unwrap(), denominator))
        };
        let term = part(8, 10 * n + 1) + part(0, 10 * n + 9)
            - part(5, 4 * n + 1)
            - part(0, 4 * n + 3)
            - part(6, 10 * n + 3)
            - part(2, 10 * n + 5)
            - part(2, 10 * n + 7);
        if n % 2 == 1 { -term } else { term }
    };
    terms.map(term).sum()
}

#[test]
fn terms_of_the_farthest_jobs_agree_with_gmps_powers() {
    const COUNT: u64 = 301;
    for start in [10_000_000_000_000, 9_999_999_999_997, MAX_START] {
        let window = far(start, 32, "").windows(0).next().unwrap();
        let last = window.position as u64 / 10 - 1 - COUNT;
        for first in [0, 1 << 22, 110_000_000_001, last / 2, last] {
            let terms = first..first + COUNT;
            let exact = (exact_terms(window.position, terms.clone()) << window.bits).round();
            for kernel in Kernel::supported() {
                let sum = || window.sum(terms.clone(), &Monitor::default());
                let found = arith::run(settings(kernel), sum).unwrap();
                let off = (found - exact.numer()).keep_signed_bits(window.bits);
                assert!(off.abs() <= 14 * COUNT, "{kernel:?} {start} {first}");
            }
        }
    }
}

#[test]
fn the_widest_round_of_the_farthest_job_keeps_its_denominators_in_bounds() {
    let window = far(MAX_START, 32, "").windows(ROUNDS - 1).next().unwrap();
    assert!(10 * window.terms() + 9 < 1 << 48);
}

/// A job's stored sums may have come from an earlier release, so these must never change.
#[test]
fn the_ranges_depend_on_the_request_alone() {
    let ranges = |start| ["", "bbp"].map(|verify_with| far(start, 32, verify_with).ranges());
    let starts = [
        1,
        1_000_000,
        10_000_000,
        400_000_000,
        10u64.pow(11),
        MAX_START,
    ];
    let expected = [[1, 1], [1, 1], [2, 4], [49, 69], [781, 1104], [4096, 4096]];
    assert_eq!(starts.map(ranges), expected);
    for far in starts.map(|start| far(start, 32, "bbp")) {
        for window in far.windows(1) {
            let join = |end, index| {
                let slice = far.slice(window, index);
                assert!(slice.start == end && !slice.is_empty());
                slice.end
            };
            assert_eq!((0..far.ranges()).fold(0, join), window.terms());
        }
    }
}

#[test]
fn a_verified_job_of_several_ranges_takes_only_its_own_sums_in_order() {
    let (far, other) = (far(3_000_000, 8, "bbp"), far(3_000_001, 8, "bbp"));
    let mut sums = sums(&far, 0, fastest());
    assert_eq!(sums.len(), 2);
    assert!(far.finish(0, &sums).unwrap().is_some());
    assert!(far.finish(1, &sums).is_err() && far.finish(0, &sums[..1]).is_err());
    assert!(other.finish(0, &sums).is_err());
    sums.reverse();
    assert!(far.finish(0, &sums).is_err());
    assert!(far.sum(0, 2, &Cores::new(1), &Monitor::default()).is_err());
}

#[test]
fn damaged_bytes_are_no_sum() {
    let bytes = sums(&far(1000, 8, "bbp"), 0, fastest())[0].to_bytes();
    assert_eq!(bytes.len(), 73);
    for i in 0..bytes.len() {
        assert_eq!(Sum::from_bytes(&bytes[..i]), None);
        for bit in 0..8 {
            let mut damaged = bytes.clone();
            damaged[i] ^= 1 << bit;
            assert_eq!(Sum::from_bytes(&damaged), None);
        }
    }
}

#[test]
fn a_range_reports_progress_and_stops_when_it_is_cancelled() {
    let (far, monitor) = (far(MAX_START, 32, "bbp"), Monitor::default());
    std::thread::scope(|scope| {
        let sum = scope.spawn(|| far.sum(0, 4095, &Cores::new(2), &monitor));
        while monitor.state().work_done == 0.0 && !sum.is_finished() {
            std::thread::yield_now();
        }
        monitor.cancel();
        assert_eq!(sum.join().unwrap(), Err(Failure::Cancelled));
    });
    assert!(monitor.progress().fraction < 0.5);

    let (far, monitor) = (self::far(100_000, 32, "bbp"), Monitor::default());
    far.sum(0, 0, &Cores::new(2), &monitor).unwrap();
    assert!(monitor.progress().fraction > 0.99);
}

#[test]
fn each_refusal_says_why() {
    let good = request(32, "BBP");
    for (request, start, reason, words, limit) in [
        (
            Request { value: "e", ..good },
            1,
            UnsupportedValue,
            "only pi",
            None,
        ),
        (
            Request { radix: 0, ..good },
            1,
            InvalidRadix,
            "radix 16, not 10",
            None,
        ),
        (
            Request { radix: 2, ..good },
            1,
            InvalidRadix,
            "radix 16, not 2",
            None,
        ),
        (
            Request {
                algorithm: "machin",
                ..good
            },
            1,
            UnknownAlgorithm,
            "cannot compute",
            None,
        ),
        (
            request(1, "ramanujan"),
            1,
            UnknownAlgorithm,
            "cannot verify",
            None,
        ),
        (request(0, ""), 1, ZeroDigits, "at least 1", None),
        (request(33, ""), 1, TooManyDigits, "limit is 32", Some(32)),
        (good, 0, InvalidStart, "not 0", Some(MAX_START)),
        (
            good,
            MAX_START + 1,
            InvalidStart,
            "from 1 to",
            Some(MAX_START),
        ),
    ] {
        let refusal = Far::new(&request, start).unwrap_err();
        assert_eq!((refusal.reason, refusal.limit), (reason, limit));
        assert!(refusal.message.contains(words), "{refusal}");
    }
    let named = Request {
        value: "Pi",
        algorithm: " bbp",
        ..good
    };
    assert!(Far::new(&named, MAX_START).unwrap().verify_with().is_some());
}
