//! The layers of the transform, on the tree of [`crate::kernel::modular::butterflies`] with complex
//! twiddles. The inverse leaves out its halvings.
//!
//! Node 0 is real. Its child, node 1, is real too, modulo x^2m + 1: with its upper half read as
//! imaginary parts it already is node 2, modulo x^m − i. Node 3 is the conjugate, and is left out.

use super::roots::{self, Group};
use super::{Cell, Complex};
use crate::simd::doubles::Doubles;

/// Two layers, given u, u² and u³. Forward, the results are modulo x^m − u, + u, − iu and + iu.
#[inline(always)]
pub(super) fn butterfly<V: Doubles, const FORWARD: bool>(
    [a, b, c, d]: [Complex<V>; 4],
    u: &[Complex<V>; 3],
) -> [Complex<V>; 4] {
    if FORWARD {
        let even = a.plus_minus(c.times(u[1]));
        let odd = b.times(u[0]).plus_minus(d.times(u[2]));
        let ([a, b], [c, d]) = (even[0].plus_minus(odd[0]), even[1].plus_minus_i(odd[1]));
        [a, b, c, d]
    } else {
        let (left, right) = (a.plus_minus(b), c.plus_minus(d));
        let ([a, c], [d, b]) = (left[0].plus_minus(right[0]), left[1].plus_minus_i(right[1]));
        [
            a,
            b.times_conjugate(u[0]),
            c.times_conjugate(u[1]),
            d.times_conjugate(u[2]),
        ]
    }
}

/// The twiddles of the nodes in `group` from number `first` on, one node in each quad.
#[inline(always)]
pub(super) fn quad_twiddles<V: Doubles>(group: &Group, first: usize) -> [Complex<V>; 3] {
    twiddles_at(group, [first, first | 1])
}

#[inline(always)]
fn twiddles_at<V: Doubles>(group: &Group, [low, high]: [usize; 2]) -> [Complex<V>; 3] {
    let mut twiddles = [Complex::new(V::of(0.0), V::of(0.0)); 3];
    for (twiddle, cell) in twiddles.iter_mut().zip(&group.0) {
        twiddle.re = V::splat_quads([cell[low], cell[high]]);
        twiddle.im = V::splat_quads([cell[4 + low], cell[4 + high]]);
    }
    twiddles
}

/// The twiddles of `node`, in every lane.
#[inline(always)]
fn twiddles<V: Doubles>(node: usize) -> [Complex<V>; 3] {
    twiddles_at(&roots::groups(node / 4)[0], [node % 4; 2])
}

/// Two layers of `node`, on the same columns of each of its quarters.
#[inline(always)]
pub fn quarters<V: Doubles, const FORWARD: bool>([a, b, c, d]: [&mut [Cell]; 4], node: usize) {
    let (a, b) = (Complex::all_mut(a), Complex::all_mut(b));
    let (c, d) = (Complex::all_mut(c), Complex::all_mut(d));
    two_layers::<V, FORWARD>([a, b, c, d], node, false);
}

/// As [`quarters`]. With `swap`, the quarters are blocks, and [swap quads](super::leaf) in pairs.
#[inline(always)]
pub(super) fn two_layers<V: Doubles, const FORWARD: bool>(
    [a, b, c, d]: [&mut [Complex<V>]; 4],
    node: usize,
    swap: bool,
) {
    let (u, len) = (twiddles::<V>(node), a.len());
    let (b, c, d) = (&mut b[..len], &mut c[..len], &mut d[..len]);
    for i in 0..len {
        let [x0, x1] = swapped_if(swap && !FORWARD, [a[i], b[i]]);
        let [x2, x3] = swapped_if(swap && !FORWARD, [c[i], d[i]]);
        let x = butterfly::<V, FORWARD>([x0, x1, x2, x3], &u);
        [a[i], b[i]] = swapped_if(swap && FORWARD, [x[0], x[1]]);
        [c[i], d[i]] = swapped_if(swap && FORWARD, [x[2], x[3]]);
    }
}

/// One layer of `node`, with `swap` as in [`two_layers`].
#[inline(always)]
pub(super) fn one_layer<V: Doubles, const FORWARD: bool>(
    data: &mut [Complex<V>],
    node: usize,
    swap: bool,
) {
    let w = twiddles::<V>(node)[1];
    let (low, high) = data.split_at_mut(data.len() / 2);
    for (low, high) in low.iter_mut().zip(high) {
        [*low, *high] = if FORWARD {
            swapped_if(swap, low.plus_minus(high.times(w)))
        } else {
            let [a, b] = swapped_if(swap, [*low, *high]);
            let [a, b] = a.plus_minus(b);
            [a, b.times_conjugate(w)]
        };
    }
}

#[inline(always)]
fn swapped_if<V: Doubles>(swap: bool, pair: [Complex<V>; 2]) -> [Complex<V>; 2] {
    if swap {
        Complex::swap_quads(pair)
    } else {
        pair
    }
}

/// One layer of node 0, on the same columns of its halves, which become nodes 0 and 2.
#[inline(always)]
pub fn fold<V: Doubles, const FORWARD: bool>([low, high]: [&mut [Cell]; 2]) {
    for (low, high) in Complex::all_mut(low).iter_mut().zip(Complex::all_mut(high)) {
        [*low, *high] = folded::<V, FORWARD>(*low, *high);
    }
}

#[inline(always)]
pub(super) fn folded<V: Doubles, const FORWARD: bool>(
    a: Complex<V>,
    b: Complex<V>,
) -> [Complex<V>; 2] {
    if FORWARD {
        Complex::new(a.re, b.re).plus_minus(Complex::new(a.im, b.im))
    } else {
        let [lower, upper] = a.plus_minus(b);
        [
            Complex::new(lower.re, upper.re),
            Complex::new(lower.im, upper.im),
        ]
    }
}

/// The last layer of node 0, which is in `high`. It leaves nodes 0 and 1 as complex polynomials
/// with no imaginary parts. The inverse does halve, as these nodes have one more layer below them.
#[inline(always)]
pub fn last_fold<V: Doubles, const FORWARD: bool>([low, high]: [&mut [Cell]; 2]) {
    let (zero, half) = (V::of(0.0), V::of(0.5));
    for (low, high) in Complex::all_mut(low).iter_mut().zip(Complex::all_mut(high)) {
        let Complex::<V> { re, im } = *high;
        if FORWARD {
            *low = Complex::new(re.fadd(im), zero);
            *high = Complex::new(re.fsub(im), zero);
        } else {
            *high = Complex::new(low.re.fadd(re).fmul(half), low.re.fsub(re).fmul(half));
        }
    }
}
