use std::sync::Mutex;

use super::*;
use crate::{Factor, alone, bit_len, has_idle_threads, join, map_by, mul, quotient, sqrt, sum};

#[test]
fn sixteen_threads_agree_with_gmp_where_passes_are_shared() {
    on_each_kernel(16, || {
        // The seeds give all ones, long runs that carries cross, and random limbs.
        for (limbs, seed) in [
            (9000, 0),
            (37_000, 1),
            (70_001, 4),
            (150_000, 5),
            (99_000, 2),
        ] {
            let (a, b) = (number(limbs, seed), number(limbs - 77, seed + 4));
            let product = Integer::from(&a * &b);
            assert!(mul(&a, &b) == product);
            assert!(Factor::new(&a, bit_len(&product)).mul(&b) == product);
            assert!(sum(&product, &a, false) == Integer::from(&product + &a));
            assert!(sum(&a, &product, true) == Integer::from(&a - &product));
            assert!((quotient(&product, &b, 0) - &a).abs() < 2);
            assert!((sqrt(&mul(&a, &a), 0) - &a).abs() < 2);
        }
    });
}

#[test]
fn a_division_in_parts_agrees_with_gmp() {
    on_each_kernel(16, || {
        for seed in 0..12 {
            let sign = |negative| if negative { -1 } else { 1 };
            let a = number(60_001 + 777 * seed as usize, seed) * sign(seed % 3 == 0);
            let d = number(1 + seed as usize / 3, seed + 2) * sign(seed % 5 == 0);
            for d in [d, 1.into(), 3.into()] {
                assert!(crate::short_division::div_rem(&a, &d) == a.div_rem_ref(&d).into());
            }
        }
    });
}

#[test]
fn a_product_without_room_takes_its_primes_in_batches() {
    let (a, b) = (number(150_000, 2), number(140_000, 3));
    let product = Integer::from(&a * &b);
    for (kernel, threads) in Kernel::supported()
        .into_iter()
        .flat_map(|it| [(it, 2), (it, 3), (it, 5)])
    {
        let settings = Settings {
            scratch_limit: 12_000_000,
            ..settings(kernel, threads)
        };
        assert_eq!(run(settings, || mul(&a, &b) == product), Ok(true));
    }
}

#[test]
fn only_short_numbers_on_several_threads_run_side_by_side() {
    let idle = |threads| {
        let bits = [1000, 1_000_000, 1_000_000_000];
        run(Settings::new(Cores::new(threads)), || {
            bits.map(has_idle_threads)
        })
    };
    assert_eq!(idle(1), Ok([false; 3]));
    assert_eq!(idle(16), Ok([false, true, false]));
}

#[test]
fn weighted_items_keep_their_order() {
    let items = Vec::from_iter((0..100).map(|i| (f64::from(i % 7), i)));
    let results = run(Settings::new(Cores::new(16)), || map_by(items, &|i| i));
    assert_eq!(results, Ok(Vec::from_iter(0..100)));
}

#[test]
fn a_thread_that_works_alone_under_a_lock_takes_up_no_other_task() {
    let (lock, a) = (Mutex::new(()), number(20_000, 2));
    let task = |_| {
        let _held = lock.lock().unwrap();
        let thread = rayon::current_thread_index();
        alone(|| join(|| mul(&a, &a), rayon::current_thread_index).1) == thread
    };
    let results = run(Settings::new(Cores::new(16)), || {
        map_by(vec![(1.0, ()); 40], &task)
    });
    assert_eq!(results, Ok(vec![true; 40]));
}
