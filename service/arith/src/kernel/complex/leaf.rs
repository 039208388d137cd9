//! The layers that stay in the first-level cache, and the products at their end.
//!
//! The walk ends at nodes of `R` coefficients, multiplied by the schoolbook method. `R` is 3, 4 or
//! 5, which gives lengths between the powers of two with no other butterfly.
//!
//! A *block* is a node of 4·`R` cells. After two layers its quarters are transposed, one into each
//! lane, so that the last two layers and the products never mix lanes.
//!
//! Eight lanes work on two blocks side by side, one in each quad. The layer above the blocks swaps
//! their quads, so that the first holds the even cells of both, and the second the odd cells.

use super::butterflies::{butterfly, one_layer, quad_twiddles, two_layers};
use super::roots::{self, Group};
use super::{Cell, Complex};
use crate::kernel::rows::rows;
use crate::simd::doubles::Doubles;
use crate::simd::{prefetch, unrolled};

/// The most blocks in a leaf: 20 KB.
pub const MAX_BLOCKS: usize = 16;

/// A block in each quad.
type Blocks<V, const R: usize> = [[Complex<V>; R]; 4];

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
fn blocks<V, const R: usize>(data: &mut [Complex<V>]) -> &mut [Blocks<V, R>] {
    data.as_chunks_mut().0.as_chunks_mut().0
}

/// The vector that holds cell `cell` of the blocks side by side.
#[inline(always)]
fn place<V: Doubles, const R: usize>(cell: usize) -> usize {
    cell % V::QUADS * (4 * R / V::QUADS) + cell / V::QUADS
}

/// The vector that holds coefficient `i` of each quarter, once the quarters are in lanes.
#[inline(always)]
fn place_in_lanes<V: Doubles, const R: usize>(i: usize) -> usize {
    place::<V, R>(i % 4 * R + i / 4)
}

/// Power `power` + 1 of the twiddle of each lane, for the blocks whose groups these are.
#[inline(always)]
fn lane_twiddles<V: Doubles>(groups: &[Group], power: usize) -> Complex<V> {
    Complex::load_quads([&groups[0].0[power], &groups[V::QUADS - 1].0[power]], 4)
}

#[inline(always)]
fn sized_layers<V: Doubles, const R: usize, const FORWARD: bool>(data: &mut [Cell], node: usize) {
    let (count, block) = (data.len() / (4 * R), 4 * R / V::QUADS);
    let data = Complex::<V>::all_mut(data);
    if FORWARD {
        top_of_leaf::<V, true>(data, node, count, block);
        if count >= 4 {
            level::<V, true>(data, node * count / 4, block, true);
        }
        into_lanes::<V, R, true>(blocks(data), node * count);
        within_lanes::<V, R, true>(blocks(data), node * count);
    } else {
        within_lanes::<V, R, false>(blocks(data), node * count);
        into_lanes::<V, R, false>(blocks(data), node * count);
        if count >= 4 {
            level::<V, false>(data, node * count / 4, block, true);
        }
        top_of_leaf::<V, false>(data, node, count, block);
    }
}

/// The layers of a leaf of `count` blocks that are not those of its nodes of four blocks.
#[inline(always)]
fn top_of_leaf<V: Doubles, const FORWARD: bool>(
    data: &mut [Complex<V>],
    node: usize,
    count: usize,
    block: usize,
) {
    match count {
        2 => one_layer::<V, FORWARD>(data, node, true),
        8 => one_layer::<V, FORWARD>(data, node, false),
        16 => level::<V, FORWARD>(data, node, 4 * block, false),
        _ => {}
    }
}

/// Two layers of each node from `first` on, whose quarters have `width` vectors.
#[inline(always)]
fn level<V: Doubles, const FORWARD: bool>(
    data: &mut [Complex<V>],
    first: usize,
    width: usize,
    swap: bool,
) {
    for (i, data) in data.chunks_exact_mut(4 * width).enumerate() {
        two_layers::<V, FORWARD>(rows(data, width), first + i, swap);
    }
}

/// The first two layers of each block, and the transposition of its quarters into lanes.
#[inline(always)]
fn into_lanes<V: Doubles, const R: usize, const FORWARD: bool>(
    blocks: &mut [Blocks<V, R>],
    first: usize,
) {
    let groups = roots::groups(first / 4);
    for (i, blocks) in blocks.iter_mut().enumerate() {
        let (node, vectors) = (first % 4 + i * V::QUADS, blocks.as_flattened_mut());
        let u = quad_twiddles::<V>(&groups[node / 4], node % 4);
        unrolled!(for k in 0..R {
            let mut x = [u[0]; 4];
            for row in 0..4 {
                x[row] = vectors[place::<V, R>(R * row + k)];
            }
            x = match FORWARD {
                true => Complex::transpose(butterfly::<V, true>(x, &u)),
                false => butterfly::<V, false>(Complex::transpose(x), &u),
            };
            for row in 0..4 {
                vectors[place::<V, R>(R * row + k)] = x[row];
            }
        });
    }
}

/// The last two layers of each block.
#[inline(always)]
fn within_lanes<V: Doubles, const R: usize, const FORWARD: bool>(
    blocks: &mut [Blocks<V, R>],
    first: usize,
) {
    let groups = roots::groups(first).chunks_exact(V::QUADS);
    assert!(groups.len() >= blocks.len());
    for (blocks, groups) in blocks.iter_mut().zip(groups) {
        let vectors = blocks.as_flattened_mut();
        let mut u = [vectors[0]; 3];
        for power in 0..3 {
            u[power] = lane_twiddles(groups, power);
        }
        unrolled!(for k in 0..R {
            let mut x = [u[0]; 4];
            for row in 0..4 {
                x[row] = vectors[place_in_lanes::<V, R>(R * row + k)];
            }
            x = butterfly::<V, FORWARD>(x, &u);
            for row in 0..4 {
                vectors[place_in_lanes::<V, R>(R * row + k)] = x[row];
            }
        });
    }
}

#[inline(always)]
fn sized_multiply<V: Doubles, const R: usize>(
    data: &mut [Cell],
    other: Option<&[Cell]>,
    node: usize,
) {
    let groups = roots::groups(node * (data.len() / (4 * R)));
    for (i, blocks) in blocks::<V, R>(Complex::all_mut(data))
        .iter_mut()
        .enumerate()
    {
        let copy;
        let other: &Blocks<V, R> = match other {
            Some(other) => {
                // A kept transform is unlikely to be in the cache, so it is prefetched.
                let words = 8 * R * V::LANES;
                prefetch(other.as_flattened(), (i + 2) * words, words);
                &Complex::all(other).as_chunks().0.as_chunks().0[i]
            }
            None => {
                copy = *blocks;
                &copy
            }
        };
        let Complex::<V> { re, im } = lane_twiddles(&groups[i * V::QUADS..], 0);
        let (minus_re, minus_im) = (V::of(0.0).fsub(re), V::of(0.0).fsub(im));
        schoolbook::<V, R, 0>(blocks, other, Complex::new(re, im));
        schoolbook::<V, R, 1>(blocks, other, Complex::new(minus_re, minus_im));
        schoolbook::<V, R, 2>(blocks, other, Complex::new(minus_im, re));
        schoolbook::<V, R, 3>(blocks, other, Complex::new(im, minus_re));
    }
}

/// Multiplies each lane's node number `NODE`, modulo x^`R` − `wrap`, by Horner's rule.
#[inline(always)]
fn schoolbook<V: Doubles, const R: usize, const NODE: usize>(
    blocks: &mut Blocks<V, R>,
    other: &Blocks<V, R>,
    wrap: Complex<V>,
) {
    let (vectors, other) = (blocks.as_flattened_mut(), other.as_flattened());
    let mut sums = [wrap; R];
    for j in (0..R).rev() {
        let (a, before) = (vectors[place_in_lanes::<V, R>(R * NODE + j)], sums);
        for k in (0..R).rev() {
            let b = other[place_in_lanes::<V, R>(R * NODE + k)];
            sums[k] = match k {
                _ if j == R - 1 => a.times(b),
                0 => before[R - 1].times(wrap).add_product(a, b),
                _ => before[k - 1].add_product(a, b),
            };
        }
    }
    for k in 0..R {
        vectors[place_in_lanes::<V, R>(R * NODE + k)] = sums[k];
    }
}
