//! The floating-point transform, at the limits of its proof.

use super::*;
use crate::fft::{self, plan::FftPlan};
use crate::kernel::complex::WIDTHS;

/// The plan of this length with the widest coefficients, for factors that fill these quarters of it.
fn widest(cells: usize, quarters: [usize; 2]) -> Option<FftPlan> {
    let plans = WIDTHS.map(|bits| FftPlan::new(cells, bits));
    plans
        .rev()
        .find(|plan| plan.is_exact_for(quarters.map(|n| n * plan.limbs() / 4)))
}

/// A number whose balanced coefficients all have the greatest size, or one less, and these signs.
fn extreme(limbs: usize, bits: usize, mut negative: impl FnMut(usize) -> bool) -> Integer {
    let mut words = vec![0u64; limbs + 1];
    for i in 0..(64 * limbs).div_ceil(bits) {
        let field = ((1u128 << (bits - 1)) - u128::from(!negative(i))) << (i * bits % 64);
        words[i * bits / 64] |= field as u64;
        words[i * bits / 64 + 1] |= (field >> 64) as u64;
    }
    Integer::from_digits(&words[..limbs], Order::Lsf)
}

/// Gives `test` each kernel's lengths.
fn on_each_kernel_with_doubles(test: impl Fn(Vec<usize>) + Sync) {
    on_each_kernel(2, || {
        if let Some(loops) = crate::context::kernel().doubles {
            test(FftPlan::lengths(loops.quads()).collect());
        }
    });
}

/// Equal signs put all of a factor into one value of node 0, alternating ones into one of its
/// neighbour, a square wave puts most into one complex value, and random signs fill every node.
#[test]
fn the_largest_coefficients_are_rounded_rightly_at_every_length() {
    on_each_kernel_with_doubles(|lengths| {
        let mut random = fastrand::Rng::with_seed(53);
        for cells in lengths {
            assert!(widest(cells, [2, 2]).is_some(), "{cells}");
            for quarters in [[2, 2], [4, 4]] {
                let Some(plan) = widest(cells, quarters) else {
                    continue;
                };
                let (width, bits) = (64 * plan.limbs() as u32, plan.coefficient_bits());
                let modulus = number(plan.limbs(), 0);
                for signs in 0..4 {
                    let [a, b] = quarters.map(|n| {
                        extreme(n * plan.limbs() / 4, bits, |i| match signs {
                            0 => true,
                            1 => i % 2 == 0,
                            2 => 2 * 37 * i / (8 * cells) % 2 == 0,
                            _ => random.bool(),
                        })
                    });
                    let exact = Integer::from(&a * &b);
                    let exact = ((exact.clone() >> width) + exact.keep_bits(width)) % &modulus;
                    let found = fft::product(plan, a.as_limbs(), b.as_limbs(), 0);
                    assert!(found == exact, "{plan:?} {signs}");
                }
            }
        }
    });
}

#[test]
fn every_width_gives_products_squares_and_zero() {
    on_each_kernel_with_doubles(|lengths| {
        for plan in WIDTHS.map(|bits| FftPlan::new(lengths[0], bits)) {
            for len in 0..=plan.limbs() / 2 {
                let (a, b) = (number(len, len as u64), number(plan.limbs() / 2, 2));
                let (x, y) = (a.as_limbs(), b.as_limbs());
                assert!(
                    fft::product(plan, x, x, 0) == a.clone().square(),
                    "{plan:?}"
                );
                let kept = fft::FftSpectrum::new(plan, x);
                assert!(kept.product(y, 0) == a * b, "{plan:?}");
            }
        }
    });
}

/// The table in `docs/proofs/arithmetic.md`.
#[test]
fn widths_are_those_of_the_proof() {
    let bits = |log: u32, quarters| widest(1 << (log - 3), quarters).unwrap().coefficient_bits();
    let logs = [10, 12, 14, 16, 18, 19];
    assert_eq!(logs.map(|log| bits(log, [2, 2])), [19, 18, 17, 16, 15, 14]);
    assert_eq!(logs.map(|log| bits(log, [4, 4])), [18, 17, 16, 15, 14, 13]);
}
