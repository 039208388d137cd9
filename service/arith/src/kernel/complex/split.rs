//! From limbs to balanced coefficients, and through the first layer.
//!
//! A coefficient is its field of b bits, read with a sign, plus the bit below the field, which
//! makes up for the sign of the coefficient before. So it is at most 2^(b−1) in size, and there is
//! no carry to wait for. The bit below the first is the last, as numbers are modulo 2^W − 1.

use super::{Cell, RUN, RUN_CELLS, WIDTHS};
use crate::simd::MAX_LANES;
use crate::simd::doubles::{Doubles, ROUND};

/// A number that is cut into `runs` runs of coefficients of `bits` bits.
#[derive(Clone, Copy)]
pub struct SplitInput<'a> {
    pub limbs: &'a [u64],
    pub bits: usize,
    pub runs: usize,
}

/// A run's limbs, with one before them and two after.
type Padded = [u64; *WIDTHS.end() + 3];

impl<'a> SplitInput<'a> {
    /// Run `index` with the limbs around it, in `spare` if need be. `None` if it is all zeros.
    #[inline(always)]
    fn run<'b>(self, index: usize, spare: &'b mut Padded) -> Option<&'b [u64]>
    where
        'a: 'b,
    {
        let Self { limbs, bits, runs } = self;
        let start = index * bits;
        if let Some(run) = limbs.get(start.wrapping_sub(1)..start + bits + 2) {
            return Some(run);
        }
        let rest = limbs.get(start..)?;
        let before = start.checked_sub(1).unwrap_or(runs * bits - 1);
        let len = rest.len().min(bits);
        *spare = Padded::default();
        spare[0] = limbs.get(before).copied().unwrap_or(0);
        spare[1..=len].copy_from_slice(&rest[..len]);
        Some(spare)
    }
}

/// Fills the same columns of nodes 0 and 2, from run `first` of each quarter of `source` on.
#[inline(always)]
pub fn split<V: Doubles>(source: SplitInput<'_>, first: usize, [low, high]: [&mut [Cell]; 2]) {
    let bits = source.bits;
    assert!(WIDTHS.contains(&bits));
    let fields = [FieldReader::<V>::new(bits, 0), FieldReader::new(bits, 4)];
    let [mut lower_spare, mut upper_spare] = [Padded::default(); 2];
    let (low, high) = (
        low.as_chunks_mut::<RUN_CELLS>(),
        high.as_chunks_mut::<RUN_CELLS>(),
    );
    for (i, (low, high)) in low.0.iter_mut().zip(high.0).enumerate() {
        for part in 0..2 {
            let index = first + i + part * source.runs / 4;
            let lower = source.run(index, &mut lower_spare);
            let upper = source.run(index + source.runs / 2, &mut upper_spare);
            let (low, high) = (low.as_flattened_mut(), high.as_flattened_mut());
            for eight in 0..RUN / 8 {
                for k in 0..8 / V::LANES {
                    // SAFETY: a run has `bits` + 3 limbs, which is at least 7·`bits` + 32 bytes.
                    let (sum, difference) = unsafe {
                        match (lower, upper) {
                            (None, _) => (V::of(0.0), V::of(0.0)),
                            (Some(lower), None) => {
                                let a = fields[k].read(lower, eight * bits);
                                (a, a)
                            }
                            (Some(lower), Some(upper)) => {
                                let a = fields[k].read(lower, eight * bits);
                                let b = fields[k].read(upper, eight * bits);
                                (a.fadd(b), a.fsub(b))
                            }
                        }
                    };
                    let at = 16 * eight + (2 * k + part) * V::LANES;
                    sum.store(&mut low[at..]);
                    difference.store(&mut high[at..]);
                }
            }
        }
    }
}

/// How to read a vector from eight coefficients. Each is masked where it lies, and given the exponent
/// that makes the bit below it count 1/2. With 1/4 more, rounding makes that bit count 1.
struct FieldReader<V> {
    /// Where the word of each two lanes starts.
    bytes: [u8; 4],
    mask: V,
    /// The exponent, the 1/4, and the sign bit: flipping that adds 2^(b−1) to the signed field.
    flips: V,
    /// [`ROUND`], less the double's leading one and that 2^(b−1).
    offset: V,
}

impl<V: Doubles> FieldReader<V> {
    #[inline(always)]
    fn new(bits: usize, first: usize) -> Self {
        let [mut mask, mut flips, mut offset] = [[0; MAX_LANES]; 3];
        let bytes = [0, 2, 4, 6].map(|lane| ((62 + (first + lane) * bits) / 8) as u8);
        for lane in 0..V::LANES {
            // The place of the 1/4. The field ends by bit 7 + 2 + 2·19, within the mantissa.
            let place = 62 + (first + lane) * bits - 8 * usize::from(bytes[lane / 2]);
            let (one, sign) = ((1u64 << (50 - place)) as f64, 1u64 << (bits - 1));
            mask[lane] = ((2 << bits) - 1) << (place + 1);
            flips[lane] = one.to_bits() | sign << (place + 2) | 1 << place;
            offset[lane] = (ROUND - one - sign as f64).to_bits();
        }
        Self {
            bytes,
            mask: V::load(&mask),
            flips: V::load(&flips),
            offset: V::load(&offset),
        }
    }

    /// # Safety
    ///
    /// `run` must have 32 bytes from `byte` on.
    #[inline(always)]
    unsafe fn read(&self, run: &[u64], byte: usize) -> V {
        // SAFETY: the caller guarantees these bytes, which need no alignment.
        let words = V::load_pairs(unsafe { &*run.as_ptr().byte_add(byte).cast() }, self.bytes);
        let field = words.and(self.mask).xor(self.flips);
        field.fadd(self.offset).fsub(V::of(ROUND))
    }
}
