//! Every kernel that this processor has, checked against GMP on seeded inputs.

mod control;
mod lanes;
mod newton;
mod products;
mod rounding;
mod sealed;
mod sharing;
mod swap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use rug::Integer;
use rug::integer::Order;

use crate::{Cores, Kernel, Settings, run};

fn settings(kernel: Kernel, threads: usize) -> Settings {
    Settings {
        kernel,
        ..Settings::new(Cores::new(threads))
    }
}

fn on_each_kernel(threads: usize, test: impl Fn() + Sync) {
    for kernel in Kernel::supported() {
        assert_eq!(run(settings(kernel, threads), &test), Ok(()), "{kernel:?}");
    }
}

fn for_all<S: Strategy>(cases: u32, strategy: S, test: impl Fn(S::Value)) {
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(314),
        max_shrink_iters: 0,
        ..Config::default()
    };
    let outcome = TestRunner::new(config).run(&strategy, |value| {
        test(value);
        Ok(())
    });
    outcome.unwrap();
}

/// A number of exactly `limbs` limbs. A quarter of the seeds give all ones, and a quarter give long
/// runs of ones and zeros, which make carries travel.
fn number(limbs: usize, seed: u64) -> Integer {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut run = 0;
    let mut words: Vec<u64> = (0..limbs)
        .map(|_| match seed % 4 {
            0 => u64::MAX,
            1 => {
                run ^= if random.u32(..200) == 0 { u64::MAX } else { 0 };
                run
            }
            _ => random.u64(..),
        })
        .collect();
    if let Some(top) = words.last_mut() {
        *top |= 1;
    }
    Integer::from_digits(&words, Order::Lsf)
}

/// Lengths up to `most`, spread evenly over their logarithms.
fn lengths(most: usize) -> impl Strategy<Value = usize> {
    (0.0..(most as f64).ln()).prop_map(|log| log.exp() as usize)
}
