//! The loops of the floating-point transform. `docs/proofs/arithmetic.md` bounds their rounding errors,
//! operation by operation: a change to any formula here needs a change to that proof.
//!
//! A *cell* is four complex coefficients in a row: their real parts, and then their imaginary
//! parts. A real polynomial is kept with its upper half in the place of the imaginary parts.

pub mod butterflies;
pub mod join;
pub mod leaf;
pub mod roots;
pub mod split;

use crate::simd::doubles::Doubles;

pub type Cell = [u64; 8];

/// The real coefficients that fill a whole number of limbs, whatever their width.
pub const RUN: usize = 64;
/// The cells over which a run is spread.
pub const RUN_CELLS: usize = RUN / 4;
/// The widths of a coefficient that the loops are written for.
pub const WIDTHS: std::ops::RangeInclusive<usize> = 13..=19;

/// Four complex numbers.
#[derive(Clone, Copy)]
struct Complex<V> {
    re: V,
    im: V,
}

impl<V: Doubles> Complex<V> {
    #[inline(always)]
    fn new(re: V, im: V) -> Self {
        Self { re, im }
    }
    #[inline(always)]
    fn load(cell: &Cell) -> Self {
        Self::new(V::load(cell), V::load(&cell[4..]))
    }
    #[inline(always)]
    fn splat(cell: &Cell, lane: usize) -> Self {
        Self::new(V::splat(cell[lane]), V::splat(cell[4 + lane]))
    }
    #[inline(always)]
    fn store(self, cell: &mut Cell) {
        self.re.store(cell);
        self.im.store(&mut cell[4..]);
    }
    /// `self` + z and `self` − z.
    #[inline(always)]
    fn plus_minus(self, z: Self) -> [Self; 2] {
        [
            Self::new(self.re.fadd(z.re), self.im.fadd(z.im)),
            Self::new(self.re.fsub(z.re), self.im.fsub(z.im)),
        ]
    }
    /// `self` + iz and `self` − iz.
    #[inline(always)]
    fn plus_minus_i(self, z: Self) -> [Self; 2] {
        [
            Self::new(self.re.fsub(z.im), self.im.fadd(z.re)),
            Self::new(self.re.fadd(z.im), self.im.fsub(z.re)),
        ]
    }
    #[inline(always)]
    fn times(self, w: Self) -> Self {
        let (re, im) = (self.re.fmul(w.re), self.im.fmul(w.re));
        Self::new(re.sub_product(self.im, w.im), im.add_product(self.re, w.im))
    }
    #[inline(always)]
    fn times_conjugate(self, w: Self) -> Self {
        let (re, im) = (self.re.fmul(w.re), self.im.fmul(w.re));
        Self::new(re.add_product(self.im, w.im), im.sub_product(self.re, w.im))
    }
    /// `self` + z·w.
    #[inline(always)]
    fn add_product(self, z: Self, w: Self) -> Self {
        let (re, im) = (
            self.re.add_product(z.re, w.re),
            self.im.add_product(z.im, w.re),
        );
        Self::new(re.sub_product(z.im, w.im), im.add_product(z.re, w.im))
    }
    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
        let re = V::transpose([a.re, b.re, c.re, d.re]);
        let im = V::transpose([a.im, b.im, c.im, d.im]);
        [
            Self::new(re[0], im[0]),
            Self::new(re[1], im[1]),
            Self::new(re[2], im[2]),
            Self::new(re[3], im[3]),
        ]
    }
}
