//! Vectors of doubles, and exact arithmetic on whole numbers held in them, for processors with no
//! wide integer multiplier. A fused multiply-add recovers the low part of each product.

use super::{DIGIT_BITS, DIGIT_MASK, Multiplier, Residues, Twiddle, Words};

/// Four or eight words, read as doubles. Each operation rounds once, to nearest.
///
/// A *quad* is four lanes. The methods on quads take two, and by default ignore the second, as a
/// vector of four lanes must.
pub trait Doubles: Words {
    const QUADS: usize = Self::LANES / 4;

    /// Lanes 2i and 2i + 1 both get the word that starts at byte `offsets[i]`.
    fn load_pairs(from: &[u8; 32], offsets: [u8; 4]) -> Self;
    #[inline(always)]
    fn splat_quads([word, _]: [u64; 2]) -> Self {
        Self::splat(word)
    }
    #[inline(always)]
    fn load_quads([from, _]: [&[u64]; 2]) -> Self {
        Self::load(from)
    }
    #[inline(always)]
    fn store_quads(self, [to, _]: [&mut [u64]; 2]) {
        self.store(to);
    }
    /// Trades the first vector's second quad for the second vector's first.
    #[inline(always)]
    fn swap_quads(pair: [Self; 2]) -> [Self; 2] {
        pair
    }
    /// Transposes the square of the first quads, and that of the second ones.
    fn transpose(rows: [Self; 4]) -> [Self; 4];

    fn xor(self, other: Self) -> Self;
    fn fadd(self, other: Self) -> Self;
    fn fsub(self, other: Self) -> Self;
    fn fmul(self, other: Self) -> Self;
    fn fdiv(self, other: Self) -> Self;
    /// `self` + a·b.
    fn add_product(self, a: Self, b: Self) -> Self;
    /// `self` − a·b.
    fn sub_product(self, a: Self, b: Self) -> Self;
    /// The same value, which the compiler must finish before the next one that is marked so. Left to
    /// itself, it starts more work than the registers hold, and spills most of it.
    fn in_order(self) -> Self;

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(value.to_bits())
    }
    /// The whole number nearest to a product of at most 2^51 in size.
    #[inline(always)]
    fn rounded_product(self, other: Self) -> Self {
        let round = Self::of(ROUND);
        round.add_product(self, other).fsub(round)
    }
}

/// Four lanes whose [`Multiplier`] and [`Residues`] work in doubles.
pub trait WholeDoubles: Doubles {
    /// See [`Residues::ABREAST`].
    const ABREAST: usize;

    /// The nearest whole number.
    fn round(self) -> Self;
}

/// The word that starts at byte `offset`, which is at most 24.
#[inline(always)]
pub fn word_at(from: &[u8; 32], offset: u8) -> u64 {
    let bytes = from[usize::from(offset.min(24))..].first_chunk();
    u64::from_le_bytes(*bytes.expect("eight bytes are left"))
}

/// Added to a word below 2^52, this leaves the word in the mantissa.
pub const UNIT: f64 = (1u64 << DIGIT_BITS) as f64;
/// Added to a number of at most 2^51 in size, this rounds it to a whole number.
pub const ROUND: f64 = 1.5 * UNIT;
/// Added to a number below 2^101 in size, this rounds it to a multiple of 2^50.
const SUM_OFFSET: f64 = ROUND * (1u64 << 50) as f64;

/// [`Words::load_columns`], as two squares.
#[inline(always)]
pub fn load_columns<V: Doubles>(from: &[u64], stride: usize) -> [V; 8] {
    let mut columns = [V::splat(0); 8];
    for (half, square) in columns.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        for (i, row) in square.iter_mut().enumerate() {
            *row = V::load(&from[i * stride + 4 * half..]);
        }
        *square = V::transpose(*square);
    }
    columns
}

#[inline(always)]
pub fn store_columns<V: Doubles>(columns: [V; 8], to: &mut [u64], stride: usize) {
    for (half, square) in columns.as_chunks::<4>().0.iter().enumerate() {
        for (i, row) in V::transpose(*square).iter().enumerate() {
            row.store(&mut to[i * stride + 4 * half..]);
        }
    }
}

impl<V: WholeDoubles> Multiplier for V {
    #[inline(always)]
    fn operand(self) -> Self {
        self.or(V::of(UNIT)).fsub(V::of(UNIT))
    }
    #[inline(always)]
    fn word(self) -> Self {
        self.fadd(V::of(UNIT)).sub(V::of(UNIT))
    }
    #[inline(always)]
    fn mul_wide(self, other: Self, low: Self, high: Self) -> (Self, Self) {
        let (top, round) = (V::of(UNIT * UNIT), V::of(ROUND));
        let h = top.add_product(self, other);
        let l = top.fsub(h).add_product(self, other).fadd(round);
        (low.add(l.sub(round)), high.add(h.sub(top)))
    }
    #[inline(always)]
    fn digits_of_product(self, other: Self) -> (Self, Self) {
        let (low, high) = self.mul_wide(other, V::splat(0), V::splat(0));
        (low.and(V::splat(DIGIT_MASK)), high.sub(low.shr(63)))
    }
}

#[derive(Clone, Copy)]
pub struct Modulus<V> {
    p: V,
    reciprocal: V,
}

impl<V: WholeDoubles> Residues for V {
    const MONTGOMERY_BITS: u32 = 0;
    const ABREAST: usize = <V as WholeDoubles>::ABREAST;
    type Modulus = Modulus<V>;

    #[inline(always)]
    fn modulus(p: u64, _: u64) -> Modulus<V> {
        Modulus {
            p: V::of(p as f64),
            reciprocal: V::of(1.0 / p as f64),
        }
    }
    fn encode(residue: u64) -> u64 {
        (residue as f64).to_bits()
    }
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.fadd(other)
    }
    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.fsub(other)
    }
    #[inline(always)]
    fn reduce(self, m: Modulus<V>) -> Self {
        self.sub_product(self.rounded_product(m.reciprocal), m.p)
    }
    #[inline(always)]
    fn twiddle(self, m: Modulus<V>) -> Twiddle<Self> {
        Twiddle {
            value: self,
            companion: self.fmul(m.reciprocal),
        }
    }
    /// The true quotient is below 4p < 2^51 and the companion is good to 2^-52, so the rounded
    /// quotient is off by less than 1. Every later result is whole and below 2^53, hence exact.
    #[inline(always)]
    fn mul(self, by: Twiddle<Self>, m: Modulus<V>) -> Self {
        let quotient = self.rounded_product(by.companion);
        let high = self.fmul(by.value);
        let excess = high.sub_product(self, by.value);
        high.sub_product(quotient, m.p).fsub(excess)
    }
    #[inline(always)]
    fn empty_sum() -> (Self, Self) {
        (V::of(0.0), V::of(SUM_OFFSET))
    }
    /// `high` rounds to a multiple of 2^50, and `low` collects exactly what that left out.
    #[inline(always)]
    fn accumulate(self, other: Self, (low, high): (Self, Self)) -> (Self, Self) {
        let sum = high.add_product(self, other);
        let rest = high.fsub(sum).add_product(self, other);
        (low.fadd(rest).in_order(), sum.in_order())
    }
    /// One factor of each product comes from `reduce` and is about p/2 at most, so the quotient is
    /// barely above 4p. It is rounded by an instruction, as that may pass 2^51.
    #[inline(always)]
    fn reduce_sum((low, high): (Self, Self), m: Modulus<V>) -> Self {
        let high = high.fsub(V::of(SUM_OFFSET));
        let quotient = high.fadd(low).fmul(m.reciprocal).round();
        high.sub_product(quotient, m.p).fadd(low)
    }
}
