//! Four lanes of AVX2, with FMA.

use std::arch::x86_64::*;

use super::doubles::{self, Doubles, WholeDoubles, word_at};
use super::{DIGIT_BITS, Words};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx2(__m256i);

/// Runs intrinsics that touch no memory.
macro_rules! simd {
    ($code:expr) => {
        // SAFETY: this type is used only once the processor's features have been checked.
        unsafe { $code }
    };
}

/// Runs such an intrinsic on doubles.
macro_rules! float {
    ($intrinsic:ident($($argument:expr),*)) => {
        Avx2(simd!(_mm256_castpd_si256($intrinsic($(_mm256_castsi256_pd($argument.0)),*))))
    };
}

impl Words for Avx2 {
    const LANES: usize = 4;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(simd!(_mm256_set1_epi64x(word as i64)))
    }
    #[inline(always)]
    fn load(from: &[u64]) -> Self {
        // SAFETY: the slice has four words, and the features have been checked.
        Self(unsafe { _mm256_loadu_si256(from[..4].as_ptr().cast()) })
    }
    #[inline(always)]
    fn store(self, to: &mut [u64]) {
        // SAFETY: as in `load`.
        unsafe { _mm256_storeu_si256(to[..4].as_mut_ptr().cast(), self.0) }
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
        Self(simd!(_mm256_add_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(simd!(_mm256_sub_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(simd!(_mm256_and_si256(self.0, other.0)))
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(simd!(_mm256_or_si256(self.0, other.0)))
    }
    #[inline(always)]
    fn shl(self, count: u32) -> Self {
        Self(simd!(_mm256_sll_epi64(
            self.0,
            _mm_cvtsi32_si128(count as i32)
        )))
    }
    #[inline(always)]
    fn shr(self, count: u32) -> Self {
        Self(simd!(_mm256_srl_epi64(
            self.0,
            _mm_cvtsi32_si128(count as i32)
        )))
    }
    /// AVX2 has no signed shift of words, so this shifts the word made non-negative.
    #[inline(always)]
    fn carry(self) -> Self {
        let offset = Self::splat(1 << 63);
        self.add(offset).shr(DIGIT_BITS).sub(offset.shr(DIGIT_BITS))
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        simd!(_mm256_testz_si256(self.0, self.0)) == 1
    }
}

impl WholeDoubles for Avx2 {
    const ABREAST: usize = 2;

    #[inline(always)]
    fn round(self) -> Self {
        float!(round_to_nearest(self))
    }
}

impl Doubles for Avx2 {
    #[inline(always)]
    fn load_pairs(from: &[u8; 32], [a, b, ..]: [u8; 4]) -> Self {
        let (a, b) = (word_at(from, a), word_at(from, b));
        // Left to itself, the compiler trades the two broadcasts for three shuffles.
        let (a, b) = (Self::splat(a).in_order(), Self::splat(b).in_order());
        Self(simd!(_mm256_blend_epi32::<0xf0>(a.0, b.0)))
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(simd!(_mm256_xor_si256(self.0, other.0)))
    }
    #[inline(always)]
    fn fadd(self, other: Self) -> Self {
        float!(_mm256_add_pd(self, other))
    }
    #[inline(always)]
    fn fsub(self, other: Self) -> Self {
        float!(_mm256_sub_pd(self, other))
    }
    #[inline(always)]
    fn fmul(self, other: Self) -> Self {
        float!(_mm256_mul_pd(self, other))
    }
    #[inline(always)]
    fn fdiv(self, other: Self) -> Self {
        float!(_mm256_div_pd(self, other))
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        float!(_mm256_fmadd_pd(a, b, self))
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        float!(_mm256_fnmadd_pd(a, b, self))
    }
    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        simd!({
            let even = [
                _mm256_unpacklo_epi64(a.0, b.0),
                _mm256_unpacklo_epi64(c.0, d.0),
            ];
            let odd = [
                _mm256_unpackhi_epi64(a.0, b.0),
                _mm256_unpackhi_epi64(c.0, d.0),
            ];
            [
                Self(_mm256_permute2x128_si256::<0x20>(even[0], even[1])),
                Self(_mm256_permute2x128_si256::<0x20>(odd[0], odd[1])),
                Self(_mm256_permute2x128_si256::<0x31>(even[0], even[1])),
                Self(_mm256_permute2x128_si256::<0x31>(odd[0], odd[1])),
            ]
        })
    }
    #[inline(always)]
    fn in_order(self) -> Self {
        Self(simd!(pass_through(self.0)))
    }
}

#[inline(always)]
unsafe fn round_to_nearest(x: __m256d) -> __m256d {
    simd!(_mm256_round_pd::<
        { _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC },
    >(x))
}

/// Not `inline(always)`, because naming a vector register takes `target_feature`, which forbids that.
#[inline]
#[target_feature(enable = "avx2")]
fn pass_through(mut x: __m256i) -> __m256i {
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!("/* {} */", inout(ymm_reg) x, options(nomem, nostack, preserves_flags))
    };
    x
}
