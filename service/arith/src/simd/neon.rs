//! Four lanes of NEON, in a pair of registers. Its 32 registers then hold what AVX2's 16 do, and
//! each operation gives the processor two independent instructions.
//!
//! It is tested under qemu and has not been timed, so it uses AVX2's thresholds.

use std::arch::aarch64::*;

use super::doubles::{self, Doubles, WholeDoubles, word_at};
use super::{DIGIT_BITS, Words};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Neon([uint64x2_t; 2]);

/// Runs intrinsics that touch no memory.
macro_rules! simd {
    ($code:expr) => {
        // SAFETY: this file is compiled only for targets that have NEON.
        unsafe { $code }
    };
}

/// Runs such an intrinsic on both registers, with the casts to and from its type of lane.
macro_rules! both {
    ($intrinsic:path, $($argument:expr),*) => {
        Neon(simd!([$intrinsic($($argument.0[0]),*), $intrinsic($($argument.0[1]),*)]))
    };
    ($to:ident $from:ident: $intrinsic:path, $($argument:expr),*) => {
        Neon(simd!([
            $from($intrinsic($($to($argument.0[0])),*)),
            $from($intrinsic($($to($argument.0[1])),*)),
        ]))
    };
}

macro_rules! float {
    ($($call:tt)*) => { both!(vreinterpretq_f64_u64 vreinterpretq_u64_f64: $($call)*) };
}

impl Words for Neon {
    const LANES: usize = 4;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self([simd!(vdupq_n_u64(word)); 2])
    }
    #[inline(always)]
    fn load(from: &[u64]) -> Self {
        let from = from[..4].as_ptr();
        // SAFETY: the slice has four words.
        Self(unsafe { [vld1q_u64(from), vld1q_u64(from.add(2))] })
    }
    #[inline(always)]
    fn store(self, to: &mut [u64]) {
        let to = to[..4].as_mut_ptr();
        // SAFETY: as in `load`.
        unsafe {
            vst1q_u64(to, self.0[0]);
            vst1q_u64(to.add(2), self.0[1]);
        }
    }
    #[inline(always)]
    fn load_columns(from: &[u64], stride: usize) -> [Self; 8] {
        doubles::load_columns(from, stride)
    }
    #[inline(always)]
    fn store_columns(columns: [Self; 8], to: &mut [u64], stride: usize) {
        doubles::store_columns(columns, to, stride);
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        both!(vaddq_u64, self, other)
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        both!(vsubq_u64, self, other)
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        both!(vandq_u64, self, other)
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        both!(vorrq_u64, self, other)
    }
    #[inline(always)]
    fn shl(self, count: u32) -> Self {
        both!(shift, self, Self::splat(count.into()))
    }
    #[inline(always)]
    fn shr(self, count: u32) -> Self {
        both!(shift, self, Self::splat(u64::from(count).wrapping_neg()))
    }
    #[inline(always)]
    fn carry(self) -> Self {
        both!(vreinterpretq_s64_u64 vreinterpretq_u64_s64: vshrq_n_s64::<{ DIGIT_BITS as i32 }>, self)
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        let [low, high] = self.0;
        simd!(vmaxvq_u32(vreinterpretq_u32_u64(vorrq_u64(low, high)))) == 0
    }
}

impl WholeDoubles for Neon {
    const ABREAST: usize = 1;

    #[inline(always)]
    fn round(self) -> Self {
        float!(vrndnq_f64, self)
    }
}

impl Doubles for Neon {
    #[inline(always)]
    fn load_pairs(from: &[u8; 32], [a, b, ..]: [u8; 4]) -> Self {
        let (a, b) = (word_at(from, a), word_at(from, b));
        Self(simd!([vdupq_n_u64(a), vdupq_n_u64(b)]))
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        both!(veorq_u64, self, other)
    }
    #[inline(always)]
    fn fadd(self, other: Self) -> Self {
        float!(vaddq_f64, self, other)
    }
    #[inline(always)]
    fn fsub(self, other: Self) -> Self {
        float!(vsubq_f64, self, other)
    }
    #[inline(always)]
    fn fmul(self, other: Self) -> Self {
        float!(vmulq_f64, self, other)
    }
    #[inline(always)]
    fn fdiv(self, other: Self) -> Self {
        float!(vdivq_f64, self, other)
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        float!(vfmaq_f64, self, a, b)
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        float!(vfmsq_f64, self, a, b)
    }
    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let even = [both!(vzip1q_u64, a, b).0, both!(vzip1q_u64, c, d).0];
        let odd = [both!(vzip2q_u64, a, b).0, both!(vzip2q_u64, c, d).0];
        [
            Self([even[0][0], even[1][0]]),
            Self([odd[0][0], odd[1][0]]),
            Self([even[0][1], even[1][1]]),
            Self([odd[0][1], odd[1][1]]),
        ]
    }
    #[inline(always)]
    fn in_order(self) -> Self {
        let [mut low, mut high] = self.0;
        // SAFETY: there is no instruction.
        unsafe {
            std::arch::asm!(
                "/* {:v} {:v} */",
                inout(vreg) low,
                inout(vreg) high,
                options(nomem, nostack, preserves_flags)
            );
        }
        Self([low, high])
    }
}

/// To the left, or to the right where a count is negative.
#[inline(always)]
unsafe fn shift(words: uint64x2_t, counts: uint64x2_t) -> uint64x2_t {
    simd!(vshlq_u64(words, vreinterpretq_s64_u64(counts)))
}
