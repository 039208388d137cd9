//! The shape of a transform: its length, and how many primes it uses.
//!
//! Lengths are powers of two. More primes allow wider coefficients, which fills the gaps between.

use crate::kernel::bits::MERSENNE_BITS;
use crate::kernel::modular::field::PRIME_BITS;
use crate::kernel::modular::{MAX_LOG_LEN, MAX_PRIMES, MIN_LEAF, RUN};
use crate::simd::MAX_LANES;

pub const MIN_PRIMES: usize = 3;
/// Limbs are split and joined this many coefficients at a time.
pub const TILE: usize = RUN * MAX_LANES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NttPlan {
    primes: usize,
    log_len: u32,
}

impl NttPlan {
    pub const fn new(primes: usize, log_len: u32) -> Self {
        Self { primes, log_len }
    }

    /// The cheapest plan that holds `limbs` limbs.
    pub fn holding(limbs: usize) -> Self {
        let shortest = |primes| {
            // No coefficient is wider than this, so no shorter transform will do.
            let len = (64 * limbs / Self::new(primes, 0).coefficient_bits()).max(MIN_LEAF);
            let mut plans = (len.ilog2()..=MAX_LOG_LEN).map(|log_len| Self::new(primes, log_len));
            plans.find(|plan| plan.limbs() >= limbs)
        };
        let plans = (MIN_PRIMES..=MAX_PRIMES).filter_map(shortest);
        plans
            .min_by_key(|plan| plan.cost())
            .expect("GMP's integers are smaller")
    }

    /// Each residue passes through the layers, and then costs about one more for each prime.
    fn cost(self) -> usize {
        self.primes * self.len() * (self.log_len as usize + 6 + self.primes)
    }

    pub const fn primes(self) -> usize {
        self.primes
    }

    pub const fn len(self) -> usize {
        1 << self.log_len
    }

    /// The widest b for which a convolution's coefficients, below len · 2^2b, stay below
    /// 2^(49·primes − 1). It is no multiple of 61, so that the checking prime does not divide 2^W − 1.
    pub const fn coefficient_bits(self) -> usize {
        let bits = (self.primes * PRIME_BITS as usize - 1 - self.log_len as usize) / 2;
        bits - bits.is_multiple_of(MERSENNE_BITS as usize) as usize
    }

    pub const fn tile_limbs(self) -> usize {
        TILE * self.coefficient_bits() / 64
    }

    /// Products are taken modulo 2^(64·limbs) − 1.
    pub const fn limbs(self) -> usize {
        self.len() / TILE * self.tile_limbs()
    }

    /// The scratch memory of one product: a row for each prime, and one for the second factor.
    pub const fn bytes(self) -> usize {
        (self.primes + 1) * self.len() * 8
    }
}

#[cfg(test)]
mod tests {
    use rug::Integer;

    use super::*;
    use crate::kernel::modular::{MAX_COEFFICIENT_BITS, field::PRIMES};

    #[test]
    fn every_plan_keeps_its_coefficients_within_what_the_join_assumes() {
        for primes in MIN_PRIMES..=MAX_PRIMES {
            let all: Integer = PRIMES[..primes].iter().map(|&p| Integer::from(p)).product();
            for log_len in MIN_LEAF.ilog2()..=MAX_LOG_LEN {
                let bits = NttPlan::new(primes, log_len).coefficient_bits();
                let largest = Integer::from(1) << (2 * bits as u32 + log_len);
                assert!(largest * 100 < all.clone() * 51);
                assert_eq!(bits / 52, (primes - 1) / 2);
                assert!((49..=MAX_COEFFICIENT_BITS).contains(&bits));
                assert!(primes * 49 - bits <= 192, "a run's carry has three limbs");
            }
        }
    }

    #[test]
    fn the_longest_transform_holds_any_gmp_integer() {
        assert!(NttPlan::holding(i32::MAX as usize).limbs() >= i32::MAX as usize);
    }
}
