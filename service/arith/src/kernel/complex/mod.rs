//! The loops of the floating-point transform. `docs/proofs/arithmetic.md` bounds their rounding errors,
//! operation by operation: a change to any formula here needs a change to that proof.
//!
//! Coefficients are kept a vector at a time: the real parts, and then the imaginary parts. A *cell*
//! is the room for four, and the unit of every length. A real polynomial is kept with its upper half
//! in the place of the imaginary parts.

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

/// A complex number in each lane.
#[derive(Clone, Copy)]
#[repr(C)]
struct Complex<V> {
    re: V,
    im: V,
}

impl<V: Doubles> Complex<V> {
    #[inline(always)]
    fn new(re: V, im: V) -> Self {
        Self { re, im }
    }
    /// The vectors that `cells` hold. They must be aligned as a `Buffer` is.
    #[inline(always)]
    fn all(cells: &[Cell]) -> &[Self] {
        // SAFETY: a vector is nothing but words, and may hold any.
        let (before, all, after) = unsafe { cells.align_to() };
        assert!(before.is_empty() && after.is_empty());
        all
    }
    #[inline(always)]
    fn all_mut(cells: &mut [Cell]) -> &mut [Self] {
        // SAFETY: as in `all`.
        let (before, all, after) = unsafe { cells.align_to_mut() };
        assert!(before.is_empty() && after.is_empty());
        all
    }
    /// Each quad from its words, in which the imaginary parts start at `im`.
    #[inline(always)]
    fn load_quads([low, high]: [&[u64]; 2], im: usize) -> Self {
        let im = V::load_quads([&low[im..], &high[im..]]);
        Self::new(V::load_quads([low, high]), im)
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
    fn swap_quads([a, b]: [Self; 2]) -> [Self; 2] {
        let (re, im) = (V::swap_quads([a.re, b.re]), V::swap_quads([a.im, b.im]));
        [Self::new(re[0], im[0]), Self::new(re[1], im[1])]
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
