//! Eight lanes of AVX-512 IFMA. Only the low 52 bits of a residue mean anything, as the multiplier
//! reads no others. The centre is 4p, so that "lifted within 4" means [0, 8p], below 2^52.

use std::arch::x86_64::*;

use super::doubles::Doubles;
use super::{DIGIT_BITS, DIGIT_MASK, Multiplier, Residues, Twiddle, Words};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Avx512(__m512i);

#[derive(Clone, Copy)]
pub struct Modulus {
    p: Avx512,
    negated: Avx512,
    inverse: Avx512,
    centre: Avx512,
    /// The multiple of p that `reduce` adds, for each value of bits 49 to 51.
    reduce: Avx512,
    /// The multiples of p that `settle` and `factor` add, in the same form.
    settle: Avx512,
    factor: Avx512,
}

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
        Avx512(simd!(_mm512_castpd_si512($intrinsic($(_mm512_castsi512_pd($argument.0)),*))))
    };
}

impl Words for Avx512 {
    const LANES: usize = 8;

    #[inline(always)]
    fn splat(word: u64) -> Self {
        Self(simd!(_mm512_set1_epi64(word as i64)))
    }
    #[inline(always)]
    fn load(from: &[u64]) -> Self {
        // SAFETY: the slice has eight words, and the features have been checked.
        Self(unsafe { _mm512_loadu_si512(from[..8].as_ptr().cast()) })
    }
    #[inline(always)]
    fn store(self, to: &mut [u64]) {
        // SAFETY: as in `load`.
        unsafe { _mm512_storeu_si512(to[..8].as_mut_ptr().cast(), self.0) }
    }
    #[inline(always)]
    fn load_columns(from: &[u64], stride: usize) -> [Self; 8] {
        let mut rows = [Self::splat(0); 8];
        for (i, row) in rows.iter_mut().enumerate() {
            *row = Self::load(&from[i * stride..]);
        }
        transpose(rows)
    }
    #[inline(always)]
    fn store_columns(columns: [Self; 8], to: &mut [u64], stride: usize) {
        for (i, row) in transpose(columns).iter().enumerate() {
            row.store(&mut to[i * stride..]);
        }
    }
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(simd!(_mm512_add_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(simd!(_mm512_sub_epi64(self.0, other.0)))
    }
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(simd!(_mm512_and_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        Self(simd!(_mm512_or_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn shl(self, count: u32) -> Self {
        Self(simd!(_mm512_sllv_epi64(
            self.0,
            Self::splat(count.into()).0
        )))
    }
    #[inline(always)]
    fn shr(self, count: u32) -> Self {
        Self(simd!(_mm512_srlv_epi64(
            self.0,
            Self::splat(count.into()).0
        )))
    }
    #[inline(always)]
    fn carry(self) -> Self {
        Self(simd!(_mm512_srai_epi64::<DIGIT_BITS>(self.0)))
    }
    #[inline(always)]
    fn is_zero(self) -> bool {
        simd!(_mm512_test_epi64_mask(self.0, self.0)) == 0
    }
}

impl Doubles for Avx512 {
    #[inline(always)]
    fn load_pairs(from: &[u8; 32], offsets: [u8; 4]) -> Self {
        let mut bytes = [0; 8];
        for (lane, bytes) in bytes.iter_mut().enumerate() {
            *bytes = 0x0706_0504_0302_0100 + 0x0101_0101_0101_0101 * u64::from(offsets[lane / 2]);
        }
        // SAFETY: there are 32 bytes, and the features have been checked.
        let from = unsafe { _mm512_zextsi256_si512(_mm256_loadu_si256(from.as_ptr().cast())) };
        Self(simd!(_mm512_permutexvar_epi8(Self::load(&bytes).0, from)))
    }
    #[inline(always)]
    fn splat_quads([low, high]: [u64; 2]) -> Self {
        let (low, high) = (Self::splat(low), Self::splat(high));
        Self(simd!(_mm512_mask_blend_epi64(0xf0, low.0, high.0)))
    }
    #[inline(always)]
    fn load_quads([low, high]: [&[u64]; 2]) -> Self {
        // SAFETY: each slice has four words, and the features have been checked.
        Self(unsafe {
            let low = _mm512_castsi256_si512(_mm256_loadu_si256(low[..4].as_ptr().cast()));
            _mm512_inserti64x4::<1>(low, _mm256_loadu_si256(high[..4].as_ptr().cast()))
        })
    }
    #[inline(always)]
    fn store_quads(self, [low, high]: [&mut [u64]; 2]) {
        // SAFETY: as in `load_quads`.
        unsafe {
            _mm256_storeu_si256(low[..4].as_mut_ptr().cast(), _mm512_castsi512_si256(self.0));
            let upper = _mm512_extracti64x4_epi64::<1>(self.0);
            _mm256_storeu_si256(high[..4].as_mut_ptr().cast(), upper);
        }
    }
    #[inline(always)]
    fn swap_quads([a, b]: [Self; 2]) -> [Self; 2] {
        [
            a.pick(b, [0, 1, 2, 3, 8, 9, 10, 11]),
            a.pick(b, [4, 5, 6, 7, 12, 13, 14, 15]),
        ]
    }
    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let (even, odd) = ([0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]);
        let (low, high) = ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]);
        let even = [a.pick(b, even), c.pick(d, even)];
        let odd = [a.pick(b, odd), c.pick(d, odd)];
        [
            even[0].pick(even[1], low),
            odd[0].pick(odd[1], low),
            even[0].pick(even[1], high),
            odd[0].pick(odd[1], high),
        ]
    }
    #[inline(always)]
    fn xor(self, other: Self) -> Self {
        Self(simd!(_mm512_xor_si512(self.0, other.0)))
    }
    #[inline(always)]
    fn fadd(self, other: Self) -> Self {
        float!(_mm512_add_pd(self, other))
    }
    #[inline(always)]
    fn fsub(self, other: Self) -> Self {
        float!(_mm512_sub_pd(self, other))
    }
    #[inline(always)]
    fn fmul(self, other: Self) -> Self {
        float!(_mm512_mul_pd(self, other))
    }
    #[inline(always)]
    fn fdiv(self, other: Self) -> Self {
        float!(_mm512_div_pd(self, other))
    }
    #[inline(always)]
    fn add_product(self, a: Self, b: Self) -> Self {
        float!(_mm512_fmadd_pd(a, b, self))
    }
    #[inline(always)]
    fn sub_product(self, a: Self, b: Self) -> Self {
        float!(_mm512_fnmadd_pd(a, b, self))
    }
    /// With 32 registers, the compiler's own order spills nothing.
    #[inline(always)]
    fn in_order(self) -> Self {
        self
    }
}

impl Multiplier for Avx512 {
    #[inline(always)]
    fn word(self) -> Self {
        self.and(Self::splat(DIGIT_MASK))
    }
    #[inline(always)]
    fn mul_wide(self, other: Self, low: Self, high: Self) -> (Self, Self) {
        (self.mul_low(other, low), self.mul_high(other, high))
    }
}

impl Residues for Avx512 {
    const MONTGOMERY_BITS: u32 = DIGIT_BITS;
    type Modulus = Modulus;

    #[inline(always)]
    fn modulus(p: u64, inverse: u64) -> Modulus {
        let p = Self::splat(p);
        Modulus {
            p,
            negated: Self::splat(0).sub(p),
            inverse: Self::splat(inverse),
            centre: p.shl(2),
            reduce: p.times([-1, -2, -3, -4, 4, 3, 2, 1]),
            settle: p.times([3, 2, 1, 0, -1, -2, -3, -4]),
            factor: p.times([0, -1, -2, -3, -4, -5, -6, -7]),
        }
    }
    #[inline(always)]
    fn lift(self, m: Modulus) -> Self {
        self.add(m.centre)
    }
    #[inline(always)]
    fn reduce(self, m: Modulus) -> Self {
        self.add_by_top_bits(m.reduce)
    }
    #[inline(always)]
    fn settle(self, m: Modulus) -> Self {
        self.add_by_top_bits(m.settle)
    }
    #[inline(always)]
    fn factor(self, m: Modulus) -> Self {
        self.add_by_top_bits(m.factor)
    }
    #[inline(always)]
    fn normalize(self, m: Modulus) -> Self {
        Self(simd!(_mm512_min_epu64(
            self.word().0,
            self.add(m.p).word().0
        )))
    }
    /// The entry is w·2^52 modulo p, and Shoup's companion c = ⌊w·2^52/p⌋ has c·p + entry = w·2^52.
    /// The low half of that equation gives c, and the high half w.
    #[inline(always)]
    fn twiddle(self, m: Modulus) -> Twiddle<Self> {
        let zero = Self::splat(0);
        let companion = self.mul_low(zero.sub(m.inverse), zero);
        Twiddle {
            value: companion.mul_high(m.p, Self::splat(1)),
            companion,
        }
    }
    #[inline(always)]
    fn mul(self, by: Twiddle<Self>, m: Modulus) -> Self {
        self.mul_add(by, Self::splat(0), m)
    }
    /// Shoup's quotient leaves [0, 2p), so one more leaves [−p, p).
    #[inline(always)]
    fn mul_add(self, by: Twiddle<Self>, addend: Self, m: Modulus) -> Self {
        let quotient = self.mul_high(by.companion, Self::splat(1));
        quotient.mul_low(m.negated, self.mul_low(by.value, addend))
    }
    #[inline(always)]
    fn mul_add_sub(self, by: Twiddle<Self>, middle: Self, m: Modulus) -> (Self, Self) {
        let (twice, sum) = (middle.add(middle), self.mul_add(by, middle, m));
        (sum, twice.sub(sum))
    }
    #[inline(always)]
    fn accumulate(self, other: Self, (low, high): (Self, Self)) -> (Self, Self) {
        self.mul_wide(other, low, high)
    }
    /// Montgomery's reduction, of a sum below 1.03p · 2^52.
    #[inline(always)]
    fn reduce_sum((low, high): (Self, Self), m: Modulus) -> Self {
        let zero = Self::splat(0);
        let multiple = low.mul_low(m.inverse, zero);
        high.add(low.carry()).sub(multiple.mul_high(m.p, zero))
    }
}

impl Avx512 {
    /// The words at `places`, where those of `other` count from 8.
    #[inline(always)]
    fn pick(self, other: Self, places: [u64; 8]) -> Self {
        let places = Self::load(&places);
        Self(simd!(_mm512_permutex2var_epi64(self.0, places.0, other.0)))
    }
    #[inline(always)]
    fn mul_low(self, other: Self, sum: Self) -> Self {
        Self(simd!(_mm512_madd52lo_epu64(sum.0, self.0, other.0)))
    }
    #[inline(always)]
    fn mul_high(self, other: Self, sum: Self) -> Self {
        Self(simd!(_mm512_madd52hi_epu64(sum.0, self.0, other.0)))
    }
    #[inline(always)]
    fn times(self, factors: [i64; 8]) -> Self {
        let factors = Self::load(&factors.map(i64::cast_unsigned));
        Self(simd!(_mm512_mullo_epi64(self.0, factors.0)))
    }
    #[inline(always)]
    fn add_by_top_bits(self, table: Self) -> Self {
        let entry = simd!(_mm512_permutexvar_epi64(self.shr(49).0, table.0));
        self.add(Self(entry))
    }
}

/// Three rounds, each of which deals out the even and the odd words of a pair of rows.
#[inline(always)]
fn transpose(mut rows: [Avx512; 8]) -> [Avx512; 8] {
    for _ in 0..3 {
        let from = rows;
        for i in 0..4 {
            rows[i] = from[2 * i].pick(from[2 * i + 1], [0, 2, 4, 6, 8, 10, 12, 14]);
            rows[i + 4] = from[2 * i].pick(from[2 * i + 1], [1, 3, 5, 7, 9, 11, 13, 15]);
        }
    }
    rows
}
