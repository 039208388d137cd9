//! The transform modulo one prime: a depth-first walk, so that each level of the cache is used in
//! turn, shared among threads wherever a node is large.

use crate::context::{GRAIN, for_each};
use crate::kernel::Loops;
use crate::kernel::butterflies::{MAX_LEAF, rows};
use crate::ntt::field::Field;

/// The second factor of a convolution.
pub enum Other<'a> {
    /// The first factor again.
    Same,
    Transformed(&'a [u64]),
    /// Coefficients, which the walk overwrites.
    Raw(&'a mut [u64]),
}

#[derive(Clone, Copy)]
pub struct Walk {
    pub loops: &'static dyn Loops,
    pub field: &'static Field,
}

impl Walk {
    pub fn forward(self, data: &mut [u64], node: usize) {
        if data.len() <= MAX_LEAF {
            return self.loops.forward_leaf(self.field, data, node);
        }
        self.forward_columns(data, node);
        let len = data.len();
        let children = data.chunks_exact_mut(len / 8).enumerate();
        for_each(len, children, |(i, child)| {
            self.forward(child, 8 * node + i)
        });
    }

    /// Replaces `data` with its cyclic convolution with `other`, times its length. Each leaf is
    /// transformed, multiplied and transformed back in one visit.
    pub fn convolve(self, data: &mut [u64], other: Other<'_>, node: usize) {
        let (Self { loops, field }, len) = (self, data.len());
        if len <= MAX_LEAF {
            let other = match other {
                Other::Same => None,
                Other::Transformed(values) => Some(values),
                Other::Raw(values) => {
                    loops.forward_leaf(field, values, node);
                    Some(&*values)
                }
            };
            loops.forward_leaf(field, data, node);
            loops.pointwise(field, data, other);
            return loops.inverse_leaf(field, data, node);
        }
        let others: [Other<'_>; 8] = match other {
            Other::Same => [const { Other::Same }; 8],
            Other::Transformed(values) => {
                std::array::from_fn(|i| Other::Transformed(&values[i * len / 8..][..len / 8]))
            }
            Other::Raw(values) => {
                self.forward_columns(values, node);
                rows(values, len / 8).map(Other::Raw)
            }
        };
        self.forward_columns(data, node);
        let children = data.chunks_exact_mut(len / 8).zip(others).enumerate();
        for_each(len, children, |(i, (child, other))| {
            self.convolve(child, other, 8 * node + i)
        });
        for_each(len, strips(data), |strip| {
            loops.inverse_columns(field, strip, node)
        });
    }

    fn forward_columns(self, data: &mut [u64], node: usize) {
        for_each(data.len(), strips(data), |strip| {
            self.loops.forward_columns(self.field, strip, node)
        });
    }
}

/// Cuts the eighths of `data` into strips of columns, each a task for one thread.
fn strips(data: &mut [u64]) -> impl Iterator<Item = [&mut [u64]; 8]> {
    let width = data.len() / 8;
    let strip = (width / 64).clamp(GRAIN / 8, GRAIN).min(width);
    let mut rows = rows::<8>(data, width).map(|row| row.chunks_exact_mut(strip));
    (0..width / strip).map(move |_| {
        rows.each_mut()
            .map(|row| row.next().expect("rows are equally long"))
    })
}
