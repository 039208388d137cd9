//! Multiplies transformed polynomials, node by node.
//!
//! Each node has eight residues, modulo x^8 − w². The schoolbook product of two such polynomials
//! reduces once for eight products, and so costs half as much as three more layers would.

use super::butterflies::{root, times};
use super::field::Field;
use crate::simd::{Residues, prefetch, unrolled};

/// Multiplies the leaf `data`, which is `node`, by `other` or by itself. Each lane takes one node
/// of eight residues. The results are within 2.
#[inline(always)]
pub fn multiply<V: Residues>(field: &Field, data: &mut [u64], other: Option<&[u64]>, node: usize) {
    let (m, roots) = (field.modulus::<V>(), field.roots(true));
    // w(2j)² = w(j), and a leaf's first node of eight has an even number.
    let first = root::<V>(roots, node * (data.len() / 16), m);
    for (i, block) in data.chunks_exact_mut(8 * V::LANES).enumerate() {
        let wrap = times(V::load(&roots.squares[i * V::LANES..]), first, m);
        let a = factors::<V>(block, m);
        let b = match other {
            Some(other) => {
                // A kept transform is unlikely to be in the cache, so it is prefetched.
                prefetch(other, i * 8 * V::LANES + 1024, 8 * V::LANES);
                factors(&other[i * 8 * V::LANES..], m)
            }
            None => a,
        };
        let mut wrapped = b;
        for j in 1..8 {
            wrapped[j] = b[j].mul(wrap, m).normalize(m);
        }
        let mut product = a;
        // Four sums at a time hide the multiplier's latency, and fit the registers.
        unrolled!(for half in 0..2 {
            let mut sums = [V::empty_sum(); 4];
            unrolled!(for j in 0..8 {
                for k in 0..4 {
                    let degree = 4 * half + k;
                    let partner = if j <= degree {
                        b[degree - j]
                    } else {
                        wrapped[8 + degree - j]
                    };
                    sums[k] = a[j].accumulate(partner, sums[k]);
                }
            });
            for k in 0..4 {
                product[4 * half + k] = V::reduce_sum(sums[k], m);
            }
        });
        V::store_columns(product, block, 8);
    }
}

#[inline(always)]
fn factors<V: Residues>(block: &[u64], m: V::Modulus) -> [V; 8] {
    let mut columns = V::load_columns(block, 8);
    for column in &mut columns {
        *column = column.factor(m);
    }
    columns
}
