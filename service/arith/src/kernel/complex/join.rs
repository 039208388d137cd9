//! Through the last inverse layer, and from coefficients back to limbs.
//!
//! That layer yields the four quarters of the product side by side, so each lane carries through
//! one quarter. With eight lanes, the second quad takes the second half of each quarter's runs.
//!
//! Adding one multiple of 2^b − 1 to every coefficient adds a multiple of 2^W − 1 to
//! the product. So the multiple can be chosen to make them positive, and to hold a double's exponent.

use super::butterflies::folded;
use super::{Cell, Complex, RUN_CELLS};
use crate::limbs::add_in_place;
use crate::simd::MAX_LANES;
use crate::simd::doubles::{Doubles, ROUND};

/// Fills the same runs of each of the product's `quarters` from the columns of nodes 0 and 2, which
/// are to be multiplied by `scale`. Returns what each quarter adds to the limb after those runs.
#[inline(always)]
pub fn join<V: Doubles>(nodes: [&[Cell]; 2], scale: f64, quarters: [&mut [u64]; 4]) -> [u64; 4] {
    match quarters[0].len() * RUN_CELLS / nodes[0].len() {
        13 => sized_join::<V, 13>(nodes, scale, quarters),
        14 => sized_join::<V, 14>(nodes, scale, quarters),
        15 => sized_join::<V, 15>(nodes, scale, quarters),
        16 => sized_join::<V, 16>(nodes, scale, quarters),
        17 => sized_join::<V, 17>(nodes, scale, quarters),
        18 => sized_join::<V, 18>(nodes, scale, quarters),
        19 => sized_join::<V, 19>(nodes, scale, quarters),
        _ => unreachable!("a plan's coefficients have one of the `WIDTHS`"),
    }
}

#[inline(always)]
fn sized_join<V: Doubles, const BITS: usize>(
    [low, high]: [&[Cell]; 2],
    scale: f64,
    quarters: [&mut [u64]; 4],
) -> [u64; 4] {
    let zero = V::splat(0);
    let mut packer = Packer::<V, BITS> {
        scale: V::of(scale),
        carry: zero,
        limbs: [zero; BITS],
    };
    let (low, high) = (low.as_chunks::<RUN_CELLS>().0, high.as_chunks().0);
    let count = low.len() / V::QUADS;
    let mut quarters = quarters.map(|quarter| quarter.split_at_mut(count * BITS));
    for i in 0..count {
        let second = i + low.len() - count;
        let (low, high) = ([&low[i], &low[second]], [&high[i], &high[second]]);
        // The loop is unrolled by hand, so that every shift is by a constant.
        macro_rules! each_cell {
            ($($cell:literal)*) => { $(packer.add::<$cell>(low, high);)* };
        }
        each_cell!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        for square in 0..BITS.div_ceil(4) {
            let (at, x) = ((4 * square).min(BITS - 4), &packer.limbs);
            let rows = V::transpose([x[at], x[at + 1], x[at + 2], x[at + 3]]);
            for (row, (first, second)) in rows.into_iter().zip(&mut quarters) {
                let second = second.get_mut(i * BITS + at..).unwrap_or_default();
                row.store_quads([&mut first[i * BITS..][..BITS][at..], second]);
            }
        }
    }
    let mut carries = [0; MAX_LANES];
    packer.carry.store(&mut carries);
    std::array::from_fn(|lane| match &mut quarters[lane].1 {
        [] => carries[lane],
        second => carries[4 + lane] + u64::from(add_in_place(second, &[carries[lane]])),
    })
}

type Run = [Cell; RUN_CELLS];

/// Coefficients 4·`cell` to 4·`cell` + 3 of a run for each quad.
#[inline(always)]
fn load_cell<V: Doubles>([low, high]: [&Run; 2], cell: usize) -> Complex<V> {
    let at = cell / V::QUADS * 2 * V::LANES + cell % V::QUADS * 4;
    Complex::load_quads(
        [&low.as_flattened()[at..], &high.as_flattened()[at..]],
        V::LANES,
    )
}

/// Packs the coefficients of one run into limbs.
struct Packer<V, const BITS: usize> {
    scale: V,
    carry: V,
    limbs: [V; BITS],
}

impl<V: Doubles, const BITS: usize> Packer<V, BITS> {
    const MASK: u64 = (1 << BITS) - 1;
    /// Rounds as [`ROUND`] does. Read as a word, it is that multiple of 2^b − 1, below 2^63.
    const OFFSET: u64 = ROUND.to_bits().next_multiple_of(Self::MASK);

    #[inline(always)]
    fn add<const CELL: usize>(&mut self, low: [&Run; 2], high: [&Run; 2]) {
        let [a, b] = folded::<V, false>(load_cell(low, CELL), load_cell(high, CELL));
        let coefficients = V::transpose([a.re, b.re, a.im, b.im]);
        for k in 0..4 {
            let whole = V::splat(Self::OFFSET).add_product(coefficients[k], self.scale);
            let total = whole.add(self.carry);
            self.carry = total.shr(BITS as u32);
            let (digit, position) = (total.and(V::splat(Self::MASK)), (4 * CELL + k) * BITS);
            let (at, shift) = (position / 64, position % 64);
            self.limbs[at] = match shift {
                0 => digit,
                _ => self.limbs[at].or(digit.shl(shift as u32)),
            };
            if shift + BITS > 64 {
                self.limbs[at + 1] = digit.shr(64 - shift as u32);
            }
        }
    }
}
