use super::*;
use crate::newton::{BASE_BITS, SHORT_DIVISOR_BITS};
use crate::{OddDivisor, StopReason, bit_len, quotient, sqrt};

/// The truth is in [floor, floor + 1), so a result less than 2 away is one of these.
fn assert_within_two(result: Integer, floor_times_256: Integer) {
    let error = (result << 8u32) - floor_times_256;
    assert!(
        (-511..512).contains(&error),
        "off by {} bits",
        error.significant_bits()
    );
}

fn check_quotient(a: &Integer, d: &Integer, bits: i64) {
    let shift = (bits + bit_len(d) as i64 - bit_len(a) as i64) as i32;
    assert_within_two(quotient(a, d, shift.into()), (a.clone() << (shift + 8)) / d);
}

#[test]
fn quotients_are_within_two() {
    on_each_kernel(2, || {
        for_all(
            250,
            (
                lengths(20_000),
                lengths(20_000),
                lengths(1_300_000),
                any::<[u64; 2]>(),
            ),
            |(m, n, bits, [s, t])| {
                let sign = if s % 3 == 0 { -1 } else { 1 };
                check_quotient(&number(m, s), &(number(n, t) * sign), bits as i64 - 3);
            },
        );
    });
}

#[test]
fn quotients_are_within_two_at_each_threshold_and_for_extreme_divisors() {
    let a = number(3000, 2);
    for bits in (-2..3).flat_map(|step| [BASE_BITS + step, 2 * BASE_BITS - 32 + step, 200_000]) {
        for width in [
            SHORT_DIVISOR_BITS,
            SHORT_DIVISOR_BITS + 1,
            bits + 17,
            3 * bits,
        ] {
            let power = Integer::from(1) << (width as u32 - 1);
            for d in [power.clone(), power.clone() + 1u32, power * 2u32 - 1u32] {
                check_quotient(&a, &d, bits);
            }
        }
    }
}

#[test]
fn roots_are_within_two() {
    let check = |x: &Integer, twice_bits: i64| {
        let shift = (twice_bits - bit_len(x) as i64) as i32;
        assert_within_two(sqrt(x, shift.into()), (x.clone() << (shift + 16)).sqrt());
    };
    on_each_kernel(2, || {
        for_all(
            200,
            (lengths(30_000), lengths(3_000_000), any::<u64>()),
            |(len, twice_bits, seed)| {
                check(&number(len, seed), twice_bits as i64);
            },
        );
        for twice_bits in (-3..4).flat_map(|step| [2 * BASE_BITS + step, 300_000 + step]) {
            for x in [Integer::new(), Integer::from(1), number(9000, 0)] {
                check(&x, twice_bits);
            }
        }
    });
}

#[test]
fn exact_quotients_are_exact_and_a_remainder_is_noticed() {
    for_all(
        100,
        (lengths(3000), lengths(3000), any::<[u64; 2]>()),
        |(m, n, [s, t])| {
            let (d, quotient) = (number(m, s) | 1u32, -number(n - 1, t));
            let x = d.clone() * &quotient;
            assert!(
                OddDivisor::new(&d, bit_len(&x) + s % 99)
                    .prepare()
                    .divide(&x)
                    == quotient
            );
        },
    );
    let outcome = run(Settings::new(Cores::new(1)), || {
        OddDivisor::new(&7.into(), 9).prepare().divide(&100.into())
    });
    assert_eq!(outcome, Err(StopReason::CheckFailed("an exact division")));
}
