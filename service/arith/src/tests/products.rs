use super::*;
use crate::check::Fingerprint;
use crate::kernel::bits::MERSENNE;
use crate::kernel::modular::MAX_PRIMES;
use crate::ntt::plan::{MIN_PRIMES, NttPlan};
use crate::{
    Factor, Residue, bit_len, bit_range, mul, mul_high, ntt, pow, shifted, shifted_sum, sum,
    transform, twos,
};

#[test]
fn products_of_unequal_lengths_and_any_sign_agree_with_gmp() {
    on_each_kernel(3, || {
        for_all(
            300,
            (lengths(40_000), lengths(40_000), any::<[u64; 2]>()),
            |(m, n, [s, t])| {
                let (a, b) = (number(m - 1, s), number(n, t));
                let b = if s % 3 == 0 { -b } else { b };
                assert!(mul(&a, &b) == Integer::from(&a * &b));
                assert!(mul(&b, &b) == Integer::from(b.square_ref()));
                assert!(Factor::new(&a, 64 * (m + n) as u64).mul(&b) == a.clone() * &b);
            },
        );
    });
}

#[test]
fn products_agree_on_both_sides_of_the_threshold() {
    on_each_kernel(1, || {
        let thresholds = [
            crate::context::kernel().threshold,
            crate::product::DOUBLES_THRESHOLD,
        ];
        for (threshold, step) in thresholds
            .into_iter()
            .flat_map(|t| [(t, -1), (t, 0), (t, 1)])
        {
            let near = |len: usize| len.saturating_add_signed(step);
            for (m, n) in [
                (near(threshold), threshold),
                (near(threshold / 2), 3 * threshold),
                (near(threshold / 4), 500 * threshold),
            ] {
                let (a, b) = (number(m, 2), number(n, 3));
                assert!(mul(&a, &b) == a * b);
            }
        }
    });
}

fn plans(log_lens: std::ops::RangeInclusive<u32>) -> impl Iterator<Item = NttPlan> {
    log_lens.flat_map(|log_len| {
        (MIN_PRIMES..=MAX_PRIMES).map(move |primes| NttPlan::new(primes, log_len))
    })
}

/// Between two capacities, products first overrun the shorter transform and then take the longer.
#[test]
fn products_agree_on_both_sides_of_every_capacity_and_between() {
    on_each_kernel(2, || {
        let mut capacity = 100;
        while capacity < 40_000 {
            let least = capacity + 1;
            capacity = transform::TransformPlan::holding(least, [least / 2; 2]).limbs();
            for total in [capacity - 1, capacity, capacity + 1, capacity * 12 / 11] {
                for seed in [0, total as u64] {
                    let (a, b) = (number(total / 2, 0), number(total - total / 2, seed));
                    let kept = Factor::new(&a, 64 * total as u64).mul(&b);
                    assert!(kept == mul(&a, &b) && kept == a * b, "{total}");
                }
            }
        }
    });
}

/// Such products are zero or all ones modulo the transform's 2^W − 1, or have no low limbs.
#[test]
fn overruns_are_mended_for_multiples_of_the_modulus_and_powers_of_two() {
    on_each_kernel(1, || {
        for limbs in [700, 20_000, 300_000] {
            let width = transform::TransformPlan::holding(limbs, [limbs / 2; 2]).limbs() as u32;
            let half = Integer::from(1) << (32 * width);
            let (below, above) = (half.clone() - 1u32, half.clone() + 1u32);
            for (a, b) in [(&below, &above), (&half, &half), (&half, &below)] {
                for more in [1u32, 64, 3 * width] {
                    let a = a.clone() << more;
                    assert!(mul(&a, b) == a * b, "{limbs} {more}");
                }
            }
        }
    });
}

/// Full factors of all ones make every coefficient as large as the primes allow.
#[test]
fn the_largest_coefficients_survive_the_join() {
    on_each_kernel(2, || {
        for plan in plans(9..=17) {
            let modulus = number(plan.limbs(), 0);
            let (a, b) = (modulus.clone() - 3u32, modulus.clone() - 5u32);
            assert!(
                ntt::product(plan, a.as_limbs(), b.as_limbs(), 0) == 15,
                "{plan:?}"
            );
            assert!(
                ntt::product(plan, a.as_limbs(), a.as_limbs(), 0) == 9,
                "{plan:?}"
            );
        }
    });
}

/// From 2^22 residues on, twiddles come from all three tables. This length also gives up a bit of
/// each coefficient, to avoid 61.
#[test]
fn a_very_long_transform_is_exact() {
    on_each_kernel(2, || {
        let plan = NttPlan::new(3, 23);
        let (a, b) = (number(plan.limbs() - 30, 2), number(30, 3));
        assert!(ntt::product(plan, a.as_limbs(), b.as_limbs(), 0) == a * b);
    });
}

#[test]
fn high_parts_are_just_below_the_truth_under_any_memory_limit() {
    for scratch_limit in [40_000, u64::MAX] {
        let settings = Settings {
            scratch_limit,
            ..settings(Kernel::supported()[0], 2)
        };
        let cases = || {
            for_all(
                300,
                (lengths(9000), lengths(9000), 0.0..1.1, any::<[u64; 2]>()),
                |(m, n, share, [s, t])| {
                    let (a, b) = (number(m, s), number(n, t));
                    let (exact, drop) = (
                        Integer::from(&a * &b),
                        (share * 64.0 * (m + n) as f64) as u32,
                    );
                    assert!(mul(&a, &b) == exact);
                    let shortfall = (exact >> drop) - mul_high(&a, &b, drop.into());
                    assert!(shortfall == 0 || shortfall == 1);
                },
            );
        };
        assert_eq!(run(settings, cases), Ok(()));
    }
}

#[test]
fn middle_bits_are_right_or_one_too_large() {
    on_each_kernel(1, || {
        for_all(
            200,
            (lengths(9000), lengths(9000), 0.0..1.0, any::<[u64; 2]>()),
            |(m, n, share, [s, t])| {
                let (a, b) = (number(m, s), number(n, t));
                let (low, count) = (64 * m as u32, (share * 64.0 * n as f64) as u32 + 2);
                let exact = Integer::from(&a * &b) >> low;
                for factor in [
                    Factor::once(&a),
                    Factor::wrapping(&a, 64 * (m + n / 2) as u64),
                ] {
                    let excess =
                        (factor.middle(&b, low.into(), count.into()) - &exact).keep_bits(count);
                    assert!(excess <= 1);

                    let product = Fingerprint::of(&a) * Fingerprint::of(&b);
                    let found = factor.middle_and_above(&b, product, low.into(), count.into());
                    let read = exact.clone() + excess;
                    assert!(found.bits == read.clone().keep_bits(count));
                    assert_eq!(found.fingerprint.get(), found.bits % MERSENNE);
                    assert_eq!(found.above.get(), (read >> count) % MERSENNE);
                }
            },
        );
    });
}

#[test]
fn shifts_and_bit_ranges_agree_with_gmp() {
    for_all(
        2000,
        (0..6usize, -500..500, 0..400u32, any::<u64>()),
        |(len, shift, count, seed)| {
            let (x, shift): (Integer, i32) = (number(len, seed), shift);
            let low = shift.unsigned_abs();
            assert_eq!(shifted(&x, shift.into()), x.clone() << shift);
            assert_eq!(shifted(&-x.clone(), shift.into()), -(x.clone() << shift));
            assert_eq!(
                bit_range(&x, low.into(), count.into()),
                (x.clone() >> low).keep_bits(count)
            );
            assert_eq!(bit_len(&x), u64::from(x.significant_bits()));
            assert_eq!(twos(&x), x.find_one(0).map_or(0, u64::from));
        },
    );
    let long = number(700_000, 2);
    assert!(shifted(&long, 77) == long.clone() << 77u32 && shifted(&long, -77) == long >> 77u32);
}

#[test]
fn residues_and_powers_agree_with_gmp() {
    on_each_kernel(2, || {
        for_all(60, (lengths(400_000), any::<u64>()), |(len, seed)| {
            let x = number(len, seed);
            assert_eq!(Residue::of(&x).get(), x.clone() % Residue::PRIME);
            let rest = x.clone() % ((1u64 << 61) - 1);
            let nought = Fingerprint::default();
            assert_eq!(
                Fingerprint::of(&x) + Fingerprint::of(&-rest.clone()),
                nought
            );
            assert_eq!(Fingerprint::of(&x).get(), rest);
            let shift = (seed >> 8) as i32 % 5000 - 100;
            let found = Fingerprint::of_shifted(&x, shift.into());
            assert_eq!(found.get(), (x << shift) % MERSENNE);
        });
        assert!(pow(&5.into(), 300_001) == Integer::from(Integer::u_pow_u(5, 300_001)));
    });
    assert_ne!(
        Integer::from(Residue::PRIME).is_probably_prime(40),
        rug::integer::IsPrime::No
    );
}

#[test]
fn sums_agree_with_gmp() {
    let check = |a: &Integer, shift: u32, b: &Integer| {
        assert!(shifted_sum(a, shift.into(), b) == (a.clone() << shift) + b);
        assert!(sum(a, b, false) == a.clone() + b && sum(a, b, true) == a.clone() - b);
    };
    for_all(
        3000,
        (0..9usize, 0..9usize, 0..200u32, any::<[u64; 2]>()),
        |(m, n, shift, [s, t])| {
            let signed =
                |len, seed: u64| number(len, seed) * if seed.is_multiple_of(3) { -1 } else { 1 };
            check(&signed(m, s), shift, &signed(n, t));
        },
    );
    let long = || {
        for (s, t) in [(0, 0), (0, 1), (1, 5), (2, 3), (2, 2)] {
            check(&number(600_000, s), 0, &number(600_000, t));
            check(&number(550_000, s), 700_001, &-number(600_000, t));
            check(&number(600_000, s), 0, &Integer::from(1));
            check(&(number(600_000, s) + 1u32), 0, &Integer::from(1));
        }
    };
    assert_eq!(run(settings(Kernel::supported()[0], 2), long), Ok(()));
}
