//! The layers of the transform, with no bit reversal.
//!
//! The transform walks a binary tree. Node j holds a polynomial modulo x^2m − w(j)², and splits it
//! into its remainders modulo x^m − w(j) and x^m + w(j), which are nodes 2j and 2j + 1. The root is
//! node 0, where w = 1. See [`Roots`] for w. The walk ends at nodes of eight residues, one vector's
//! worth, which [`super::pointwise`] multiplies. The inverse leaves out its halvings.
//!
//! Between passes, forward values are lifted within 4, and inverse values are within 2.

use super::MIN_LEAF;
use super::field::{Field, Roots};
use crate::kernel::rows::rows;
use crate::simd::{Residues, Twiddle, prefetch};

/// How far ahead, in words, a pass above the leaves prefetches its rows. The hardware prefetcher
/// loses track of eight streams at every page boundary. On Zen 5 anything from 128 to 512 saves a
/// fifth of a pass through memory.
const AHEAD: usize = 256;

/// The twiddles of a node and of the two levels below it, in heap order from index 1.
type Twiddles<V> = [Twiddle<V>; 8];

/// One butterfly of a pass. `first` is the row that `a` comes from.
#[inline(always)]
fn butterfly<V: Residues, const FORWARD: bool>(
    [a, b]: [V; 2],
    twiddle: Twiddle<V>,
    layer: u32,
    first: usize,
    m: V::Modulus,
) -> [V; 2] {
    if FORWARD {
        // Lifted within 1 here, and each layer adds 1.
        let a = if layer == 0 { a.settle(m) } else { a };
        b.mul_add_sub(twiddle, a, m).into()
    } else {
        // Only these sums have terms that are within 2 and not within 1.
        let wide = layer == 0 || (layer == 2 && first < 2);
        let sum = if wide { a.plus(b).reduce(m) } else { a.plus(b) };
        [sum, a.minus(b).lift(m).mul(twiddle, m)]
    }
}

/// Up to three layers on `R` rows.
#[inline(always)]
fn pass<V: Residues, const R: usize, const FORWARD: bool>(
    mut rows: [&mut [u64]; R],
    twiddles: &Twiddles<V>,
    m: V::Modulus,
    in_cache: bool,
) {
    let (len, step) = (rows[0].len(), V::ABREAST * V::LANES);
    for row in &rows {
        assert!(row.len() == len);
    }
    let mut at = 0;
    while at + step <= len {
        if !in_cache {
            for i in 0..R {
                prefetch(rows[i], at + AHEAD, step);
            }
        }
        let mut x = [[V::splat(0); 2]; R];
        // SAFETY: every row has `len` words.
        unsafe {
            // A loop over the layers would be too long for the compiler to unroll.
            layer::<V, R, FORWARD, 0>(&mut rows, at, &mut x, twiddles, m);
            layer::<V, R, FORWARD, 1>(&mut rows, at, &mut x, twiddles, m);
            layer::<V, R, FORWARD, 2>(&mut rows, at, &mut x, twiddles, m);
        }
        at += step;
    }
}

/// One layer of a pass, on `x`. The first loads from `rows` and the last stores to them, butterfly
/// by butterfly, which keeps the fewest values in registers.
///
/// # Safety
///
/// Every row must have [`Residues::ABREAST`] vectors from `at` on.
#[inline(always)]
unsafe fn layer<V: Residues, const R: usize, const FORWARD: bool, const LAYER: u32>(
    rows: &mut [&mut [u64]; R],
    at: usize,
    x: &mut [[V; 2]; R],
    twiddles: &Twiddles<V>,
    m: V::Modulus,
) {
    if LAYER >= R.ilog2() {
        return;
    }
    let half = if FORWARD {
        R >> (LAYER + 1)
    } else {
        1 << LAYER
    };
    for pair in 0..R / 2 {
        let i = pair / half * 2 * half + pair % half;
        let twiddle = twiddles[(R / 2 + pair) / half];
        for c in 0..V::ABREAST {
            let words = at + c * V::LANES..at + (c + 1) * V::LANES;
            if LAYER == 0 {
                for i in [i, i + half] {
                    // SAFETY: the caller guarantees that every row has these words.
                    x[i][c] = V::load(unsafe { rows[i].get_unchecked(words.clone()) });
                }
            }
            [x[i][c], x[i + half][c]] =
                butterfly::<V, FORWARD>([x[i][c], x[i + half][c]], twiddle, LAYER, i, m);
            if LAYER + 1 == R.ilog2() {
                for i in [i, i + half] {
                    // SAFETY: as above.
                    x[i][c].store(unsafe { rows[i].get_unchecked_mut(words.clone()) });
                }
            }
        }
    }
}

/// The product of a table's entries and a twiddle.
#[inline(always)]
pub fn times<V: Residues>(entries: V, twiddle: Twiddle<V>, m: V::Modulus) -> Twiddle<V> {
    entries.mul(twiddle, m).normalize(m).twiddle(m)
}

/// w(`node`), from at most three table entries.
#[inline(always)]
pub fn root<V: Residues>(roots: &Roots, node: usize, m: V::Modulus) -> Twiddle<V> {
    let mut twiddle = V::splat(roots.by_digit[0][node % Roots::BASE]).twiddle(m);
    let mut rest = node / Roots::BASE;
    for table in &roots.by_digit[1..] {
        if rest > 0 {
            twiddle = times(V::splat(table[rest % Roots::BASE]), twiddle, m);
        }
        rest /= Roots::BASE;
    }
    twiddle
}

/// The node that stands at `index` of the heap whose root is `node`.
#[inline(always)]
fn descendant(node: usize, index: usize) -> usize {
    let depth = index.ilog2();
    (node << depth) + (index - (1 << depth))
}

#[inline(always)]
fn twiddles_of<V: Residues>(roots: &Roots, node: usize, m: V::Modulus) -> Twiddles<V> {
    let mut twiddles = [root(roots, node, m); 8];
    for index in 2..8 {
        twiddles[index] = root(roots, descendant(node, index), m);
    }
    twiddles
}

/// Three layers of `node`, on the same columns of each of its eighths.
#[inline(always)]
pub fn columns<V: Residues, const FORWARD: bool>(
    field: &Field,
    rows: [&mut [u64]; 8],
    node: usize,
) {
    let m = field.modulus::<V>();
    let twiddles = twiddles_of(field.roots(FORWARD), node, m);
    pass::<V, 8, FORWARD>(rows, &twiddles, m, false);
}

/// The root's three layers, on columns whose upper half is zero and need not be there. The first
/// layer is then a copy.
#[inline(always)]
pub fn padded_columns<V: Residues>(field: &Field, rows: [&mut [u64]; 8]) {
    let m = field.modulus::<V>();
    let twiddles = [
        twiddles_of(field.roots(true), 0, m),
        twiddles_of(field.roots(true), 1, m),
    ];
    for column in 0..rows[0].len() / V::LANES {
        for row in &rows {
            prefetch(row, column * V::LANES + AHEAD, V::LANES);
        }
        let mut lower = [V::splat(0); 4];
        for i in 0..4 {
            lower[i] = V::load(&rows[i][column * V::LANES..]);
        }
        for child in 0..2 {
            let (w, mut x) = (&twiddles[child], lower);
            for i in 0..2 {
                [x[i], x[i + 2]] = butterfly::<V, true>([x[i], x[i + 2]], w[1], 0, i, m);
            }
            for i in [0, 2] {
                [x[i], x[i + 1]] = butterfly::<V, true>([x[i], x[i + 1]], w[2 + i / 2], 1, i, m);
            }
            for i in 0..4 {
                x[i].store(&mut rows[4 * child + i][column * V::LANES..]);
            }
        }
    }
}

/// Every layer of a leaf.
#[inline(always)]
pub fn leaf<V: Residues, const FORWARD: bool>(field: &Field, data: &mut [u64], node: usize) {
    match data.len() / MIN_LEAF {
        1 => sized_leaf::<V, 1, FORWARD>(field, data, node),
        2 => sized_leaf::<V, 2, FORWARD>(field, data, node),
        4 => sized_leaf::<V, 4, FORWARD>(field, data, node),
        _ => sized_leaf::<V, 8, FORWARD>(field, data, node),
    }
}

/// A leaf of `R` · 512 residues takes passes of radix `R`, 8 and 8.
#[inline(always)]
fn sized_leaf<V: Residues, const R: usize, const FORWARD: bool>(
    field: &Field,
    data: &mut [u64],
    node: usize,
) {
    assert!(data.len() == R * MIN_LEAF);
    let (m, roots) = (field.modulus::<V>(), field.roots(FORWARD));
    let heap = LeafTwiddles::<R>::new::<V>(roots, node, m);
    if FORWARD {
        heap.level::<V, R, FORWARD>(data, 1, m);
        heap.level::<V, 8, FORWARD>(data, R, m);
        heap.level::<V, 8, FORWARD>(data, 8 * R, m);
    } else {
        heap.level::<V, 8, FORWARD>(data, 8 * R, m);
        heap.level::<V, 8, FORWARD>(data, R, m);
        heap.level::<V, R, FORWARD>(data, 1, m);
    }
}

/// The twiddles of a leaf, in heap order from index 1.
struct LeafTwiddles<const R: usize> {
    values: [[u64; 64]; R],
    companions: [[u64; 64]; R],
}

impl<const R: usize> LeafTwiddles<R> {
    #[inline(always)]
    fn new<V: Residues>(roots: &Roots, node: usize, m: V::Modulus) -> Self {
        let (mut values, mut companions) = ([[0; 64]; R], [[0; 64]; R]);
        for depth in 0..(64 * R).ilog2() {
            let first = root::<V>(roots, node << depth, m);
            // A level narrower than a vector spills into the next ones, which overwrite it.
            for i in (0..1 << depth).step_by(V::LANES) {
                let twiddle = times(V::load(&roots.by_digit[0][i..]), first, m);
                let at = (1 << depth) + i;
                twiddle.value.store(&mut values.as_flattened_mut()[at..]);
                twiddle
                    .companion
                    .store(&mut companions.as_flattened_mut()[at..]);
            }
        }
        Self { values, companions }
    }

    /// One pass on each node of the level that has `nodes` of them.
    #[inline(always)]
    fn level<V: Residues, const RADIX: usize, const FORWARD: bool>(
        &self,
        data: &mut [u64],
        nodes: usize,
        m: V::Modulus,
    ) {
        if RADIX == 1 {
            return;
        }
        let width = R * MIN_LEAF / nodes / RADIX;
        for i in 0..nodes {
            let zero = V::splat(0);
            let mut twiddles = [Twiddle {
                value: zero,
                companion: zero,
            }; 8];
            for index in 1..RADIX {
                let twiddle = &mut twiddles[index];
                let at = descendant(nodes + i, index);
                twiddle.value = V::splat(self.values.as_flattened()[at]);
                twiddle.companion = V::splat(self.companions.as_flattened()[at]);
            }
            pass::<V, RADIX, FORWARD>(
                rows(&mut data[i * RADIX * width..], width),
                &twiddles,
                m,
                true,
            );
        }
    }
}
