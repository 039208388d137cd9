//! The layers that stay in the first-level cache, and the products at their end.
//!
//! The walk ends at nodes of `R` coefficients, multiplied by the schoolbook method. `R` is 3, 4 or
//! 5, which gives lengths between the powers of two with no other butterfly.
//!
//! A *block* is a node of 4·`R` cells. After two layers its quarters are transposed, one into each
//! lane, so that the last two layers and the products never mix lanes.

use super::butterflies::{butterfly, halves, quarters, twiddles};
use super::{Cell, Complex, roots};
use crate::kernel::rows::rows;
use crate::simd::doubles::Doubles;
use crate::simd::prefetch;

/// The most blocks in a leaf: 20 KB.
pub const MAX_BLOCKS: usize = 16;

type Block<const R: usize> = [[Cell; R]; 4];

/// The cells in a block of a transform that has `cells` cells, or a power of two times that.
#[inline(always)]
pub fn block_cells(cells: usize) -> usize {
    match cells >> cells.trailing_zeros() {
        1 => 16,
        odd => 4 * odd,
    }
}

/// Every layer of the leaf `data`, which is `node`.
#[inline(always)]
pub fn layers<V: Doubles, const FORWARD: bool>(data: &mut [Cell], node: usize) {
    match block_cells(data.len()) / 4 {
        3 => sized_layers::<V, 3, FORWARD>(data, node),
        4 => sized_layers::<V, 4, FORWARD>(data, node),
        _ => sized_layers::<V, 5, FORWARD>(data, node),
    }
}

/// Multiplies the transformed leaf `data`, which is `node`, by `other` or by itself.
#[inline(always)]
pub fn multiply<V: Doubles>(data: &mut [Cell], other: Option<&[Cell]>, node: usize) {
    match block_cells(data.len()) / 4 {
        3 => sized_multiply::<V, 3>(data, other, node),
        4 => sized_multiply::<V, 4>(data, other, node),
        _ => sized_multiply::<V, 5>(data, other, node),
    }
}

#[inline(always)]
fn blocks<const R: usize>(data: &mut [Cell]) -> &mut [Block<R>] {
    data.as_chunks_mut().0.as_chunks_mut().0
}

#[inline(always)]
fn sized_layers<V: Doubles, const R: usize, const FORWARD: bool>(data: &mut [Cell], node: usize) {
    let count = data.len() / (4 * R);
    let odd = count.ilog2() % 2 == 1;
    if FORWARD {
        if odd {
            halves::<V, true>(data, node);
        }
        if count == 16 {
            level::<V, true>(data, node, 4 * 4 * R);
        }
        if count >= 4 {
            level::<V, true>(data, node * count / 4, 4 * R);
        }
        into_lanes::<V, R, true>(blocks(data), node * count);
        within_lanes::<V, R, true>(blocks(data), node * count);
    } else {
        within_lanes::<V, R, false>(blocks(data), node * count);
        into_lanes::<V, R, false>(blocks(data), node * count);
        if count >= 4 {
            level::<V, false>(data, node * count / 4, 4 * R);
        }
        if count == 16 {
            level::<V, false>(data, node, 4 * 4 * R);
        }
        if odd {
            halves::<V, false>(data, node);
        }
    }
}

/// Two layers of each node from `first` on, whose quarters have `width` cells.
#[inline(always)]
fn level<V: Doubles, const FORWARD: bool>(data: &mut [Cell], first: usize, width: usize) {
    for (i, data) in data.chunks_exact_mut(4 * width).enumerate() {
        quarters::<V, FORWARD>(rows(data, width), first + i);
    }
}

/// The first two layers of each block. Coefficient i of each quarter is then at `[i % 4][i / 4]`.
#[inline(always)]
fn into_lanes<V: Doubles, const R: usize, const FORWARD: bool>(
    blocks: &mut [Block<R>],
    first: usize,
) {
    for (i, block) in blocks.iter_mut().enumerate() {
        let u = twiddles::<V>(first + i);
        for k in 0..R {
            let mut x = [u[0]; 4];
            for row in 0..4 {
                x[row] = Complex::load(&block[row][k]);
            }
            x = match FORWARD {
                true => Complex::transpose(butterfly::<V, true>(x, &u)),
                false => butterfly::<V, false>(Complex::transpose(x), &u),
            };
            for row in 0..4 {
                x[row].store(&mut block[row][k]);
            }
        }
    }
}

/// The last two layers of each block.
#[inline(always)]
fn within_lanes<V: Doubles, const R: usize, const FORWARD: bool>(
    blocks: &mut [Block<R>],
    first: usize,
) {
    for (i, block) in blocks.iter_mut().enumerate() {
        let [u, square, cube] = roots::group(first + i);
        let u = [Complex::load(u), Complex::load(square), Complex::load(cube)];
        for k in 0..R {
            let mut x = [u[0]; 4];
            for row in 0..4 {
                let at = R * row + k;
                x[row] = Complex::load(&block[at % 4][at / 4]);
            }
            x = butterfly::<V, FORWARD>(x, &u);
            for row in 0..4 {
                let at = R * row + k;
                x[row].store(&mut block[at % 4][at / 4]);
            }
        }
    }
}

#[inline(always)]
fn sized_multiply<V: Doubles, const R: usize>(
    data: &mut [Cell],
    other: Option<&[Cell]>,
    node: usize,
) {
    let blocks = blocks::<R>(data);
    let first = node * blocks.len();
    for (i, block) in blocks.iter_mut().enumerate() {
        let copy;
        let other: &Block<R> = match other {
            Some(other) => {
                // A kept transform is unlikely to be in the cache, so it is prefetched.
                prefetch(other.as_flattened(), (i + 2) * 32 * R, 32 * R);
                &other.as_chunks().0.as_chunks().0[i]
            }
            None => {
                copy = *block;
                &copy
            }
        };
        let Complex { re, im } = Complex::<V>::load(&roots::group(first + i)[0]);
        let (minus_re, minus_im) = (V::of(0.0).fsub(re), V::of(0.0).fsub(im));
        schoolbook::<V, R, 0>(block, other, Complex::new(re, im));
        schoolbook::<V, R, 1>(block, other, Complex::new(minus_re, minus_im));
        schoolbook::<V, R, 2>(block, other, Complex::new(minus_im, re));
        schoolbook::<V, R, 3>(block, other, Complex::new(im, minus_re));
    }
}

/// Multiplies each lane's node number `NODE`, modulo x^`R` − `wrap`, by Horner's rule.
#[inline(always)]
fn schoolbook<V: Doubles, const R: usize, const NODE: usize>(
    block: &mut Block<R>,
    other: &Block<R>,
    wrap: Complex<V>,
) {
    let mut sums = [wrap; R];
    for j in (0..R).rev() {
        let at = R * NODE + j;
        let (a, before) = (Complex::load(&block[at % 4][at / 4]), sums);
        for k in (0..R).rev() {
            let at = R * NODE + k;
            let b = Complex::load(&other[at % 4][at / 4]);
            sums[k] = match k {
                _ if j == R - 1 => a.times(b),
                0 => before[R - 1].times(wrap).add_product(a, b),
                _ => before[k - 1].add_product(a, b),
            };
        }
    }
    for k in 0..R {
        let at = R * NODE + k;
        sums[k].store(&mut block[at % 4][at / 4]);
    }
}
