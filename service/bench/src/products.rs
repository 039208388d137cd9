//! One product beside GMP's, within one process.

use std::hint::black_box;
use std::time::Instant;

use anyhow::{Result, anyhow, ensure};
use ludolph_arith::{Cores, Settings, mul, run};
use rug::Integer;
use rug::integer::Order;

use crate::program::median;

pub fn compare(sizes: &[u64], thread_counts: &[usize], runs: u32) -> Result<()> {
    println!("    digits threads  Ludolph ms      GMP ms  speed ratio");
    for &digits in sizes {
        let limbs = (digits as f64 * std::f64::consts::LOG2_10 / 64.0).ceil() as usize;
        let mut random = fastrand::Rng::with_seed(digits);
        let [a, b] = [(); 2].map(|()| {
            let words: Vec<u64> = (0..limbs).map(|_| random.u64(..)).collect();
            Integer::from_digits(&words, Order::Lsf)
        });
        let expected = Integer::from(&a * &b);
        // Small products are repeated, so that each timing is long enough to trust.
        let repeats = (1_000_000 / limbs).max(1);
        let milliseconds = |product: &(dyn Fn() -> Integer + Sync)| {
            let clock = Instant::now();
            (0..repeats).for_each(|_| drop(black_box(product())));
            1e3 * clock.elapsed().as_secs_f64() / repeats as f64
        };
        for &threads in thread_counts {
            let pairs = || {
                ensure!(
                    mul(&a, &b) == expected,
                    "the products of {digits} digits differ"
                );
                let pair = |_| {
                    (
                        milliseconds(&|| mul(&a, &b)),
                        milliseconds(&|| Integer::from(&a * &b)),
                    )
                };
                Ok((0..runs).map(pair).collect::<Vec<_>>())
            };
            let pairs = run(Settings::new(Cores::new(threads)), pairs)
                .map_err(|stop| anyhow!("{stop:?}"))??;
            println!(
                "{digits:>10} {threads:>7} {:>11.4} {:>11.4} {:>12.1}",
                median(pairs.iter().map(|pair| pair.0)),
                median(pairs.iter().map(|pair| pair.1)),
                median(pairs.iter().map(|(ours, gmp)| gmp / ours)),
            );
        }
    }
    Ok(())
}
