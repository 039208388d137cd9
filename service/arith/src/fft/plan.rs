//! The shape of a floating-point transform: its length, and the widest coefficients for which the
//! worst rounding error is below 1/2.

use crate::kernel::complex::leaf::block_cells;
use crate::kernel::complex::{RUN, WIDTHS};

/// Each quarter of a product has a whole number of runs.
const CELL_STEP: usize = 4 * RUN / 8;
/// The longest transform has 5 · 2^17 coefficients.
const MAX_CELLS: usize = 5 << 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FftPlan {
    cells: usize,
    bits: usize,
    /// The most that the product of the factors' numbers of coefficients may be.
    room: u64,
}

impl FftPlan {
    /// Every length, shortest first, for vectors of `quads` quads. Each quad joins whole runs.
    pub fn lengths(quads: usize) -> impl Iterator<Item = usize> {
        let octave = |log| [3, 4, 5].map(|end| (end * CELL_STEP) << log);
        let all = (0..).flat_map(octave).take_while(|&n| n <= MAX_CELLS);
        all.filter(move |n| n & (quads * CELL_STEP - 1) == 0)
    }

    /// A coefficient's error is below `roundings` · 2^-53 times the factors' Euclidean norms, and m
    /// coefficients have a norm of at most √m · 2^(bits−1). `docs/proofs/arithmetic.md` has the proof.
    pub fn new(cells: usize, bits: usize) -> Self {
        let end = block_cells(cells) / 4;
        let layers = (8 * cells / end).ilog2() as usize;
        // The last 1 covers the products of errors.
        let roundings = (15 * (layers - 1)).div_ceil(2) + 2 * end + 3 + 1;
        let room = ((1u64 << (54 - 2 * bits)) / roundings as u64).pow(2);
        Self { cells, bits, room }
    }

    /// The shortest plan that holds `limbs` limbs and is exact for factors of up to these lengths,
    /// with the widest coefficients that are.
    pub fn holding(limbs: usize, factors: [usize; 2], quads: usize) -> Option<Self> {
        let widest = |cells: usize| {
            let least = limbs.div_ceil(8 * cells / RUN).max(*WIDTHS.start());
            let plans = (least..=*WIDTHS.end()).map(|bits| Self::new(cells, bits));
            plans.take_while(|plan| plan.is_exact_for(factors)).last()
        };
        Self::lengths(quads)
            .skip_while(|&cells| 8 * cells / RUN * WIDTHS.end() < limbs)
            .find_map(widest)
    }

    pub fn is_exact_for(self, factors: [usize; 2]) -> bool {
        // A factor has one more coefficient than it has fields of bits, because reading its last
        // field with a sign carries into the next.
        let count = |limbs: usize| (64 * limbs.min(self.limbs()) / self.bits + 1) as u64;
        count(factors[0]) * count(factors[1]) <= self.room
    }

    pub fn cells(self) -> usize {
        self.cells
    }

    pub fn coefficient_bits(self) -> usize {
        self.bits
    }

    pub fn runs(self) -> usize {
        8 * self.cells / RUN
    }

    /// Products are taken modulo 2^(64·limbs) − 1.
    pub fn limbs(self) -> usize {
        self.runs() * self.bits
    }

    /// The scratch memory of one product.
    pub fn bytes(self) -> usize {
        2 * 64 * self.cells
    }
}
