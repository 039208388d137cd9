//! The transform modulo one prime: a depth-first walk, so that each level of the cache is used in
//! turn, shared among threads wherever a node is large.

use crate::kernel::modular::{MAX_LEAF, field::Field};
use crate::kernel::{self, Loops, rows};
use crate::sharing::{for_each, is_shared, join};

/// The least and the most columns in a strip. The eight rows of the widest fill a core's cache.
const STRIP: (usize, usize) = (1 << 11, 1 << 14);
/// The nanoseconds for a residue in one pass, in a whole transform, and in a convolution. Measured
/// on Zen 3.
const PASS_NANOS: usize = 1;
pub const FORWARD_NANOS: usize = 3;
pub const CONVOLVE_NANOS: usize = 8;

/// The residues of a node, not yet transformed.
pub struct ResidueRow<'a> {
    pub data: &'a mut [u64],
    /// The residues from this index on stand for zeros, whatever they hold. It is less than the
    /// length only at the root, and only if that is no leaf.
    pub filled: usize,
}

/// The second factor of a convolution.
pub enum OtherRow<'a> {
    /// The first factor again.
    Same,
    Transformed(&'a [u64]),
    /// A factor that is not yet transformed. The walk transforms it in place.
    Raw(ResidueRow<'a>),
}

#[derive(Clone, Copy)]
pub struct NttWalk {
    pub loops: &'static dyn Loops,
    pub field: &'static Field,
}

impl NttWalk {
    pub fn forward(self, row: ResidueRow<'_>, node: usize) {
        let len = row.data.len();
        if len <= MAX_LEAF {
            return self.loops.forward_leaf(self.field, row.data, node);
        }
        let children = self.children(row, node).into_iter().enumerate();
        for_each(FORWARD_NANOS * len, children, |(i, child)| {
            self.forward(child, 8 * node + i)
        });
    }

    /// Replaces `row` with its cyclic convolution with `other`, times an eighth of its length. Each
    /// leaf is transformed, multiplied and transformed back in one visit.
    pub fn convolve(
        self,
        ResidueRow { data, filled }: ResidueRow<'_>,
        other: OtherRow<'_>,
        node: usize,
    ) {
        let (Self { loops, field }, len) = (self, data.len());
        if len <= MAX_LEAF {
            let other = match other {
                OtherRow::Same => None,
                OtherRow::Transformed(values) => Some(values),
                OtherRow::Raw(ResidueRow { data, .. }) => {
                    loops.forward_leaf(field, data, node);
                    Some(&*data)
                }
            };
            loops.forward_leaf(field, data, node);
            loops.pointwise(field, data, other, node);
            return loops.inverse_leaf(field, data, node);
        }
        let row = ResidueRow { data, filled };
        let own = || self.children(row, node);
        let (others, children): ([OtherRow<'_>; 8], _) = match other {
            OtherRow::Same => ([const { OtherRow::Same }; 8], own()),
            OtherRow::Transformed(values) => {
                let eighth = |i| OtherRow::Transformed(&values[i * len / 8..][..len / 8]);
                (std::array::from_fn(eighth), own())
            }
            OtherRow::Raw(row) => {
                let others = || self.children(row, node).map(OtherRow::Raw);
                match is_shared(2 * PASS_NANOS * len) {
                    true => join(others, own),
                    false => (others(), own()),
                }
            }
        };
        let children = children.into_iter().zip(others).enumerate();
        for_each(CONVOLVE_NANOS * len, children, |(i, (child, other))| {
            self.convolve(child, other, 8 * node + i)
        });
        for_each(PASS_NANOS * len, strips(data), |strip| {
            loops.inverse_columns(field, strip, node)
        });
    }

    /// Does three layers of the transform, and returns the eight nodes below.
    fn children(
        self,
        ResidueRow { data, filled }: ResidueRow<'_>,
        node: usize,
    ) -> [ResidueRow<'_>; 8] {
        let (len, width) = (data.len(), data.len() / 8);
        for_each(
            PASS_NANOS * len,
            strips(data).enumerate(),
            |(i, mut strip)| {
                let filled = filled.saturating_sub(i * strip[0].len());
                let padded = filled <= len / 2;
                // The padding zeros are written only now, while the strip is in the cache, which saves
                // a pass through memory.
                for (r, row) in strip[..if padded { 4 } else { 8 }].iter_mut().enumerate() {
                    let kept = filled.saturating_sub(r * width).min(row.len());
                    row[kept..].fill(0);
                }
                match padded {
                    true => self.loops.padded_columns(self.field, strip),
                    false => self.loops.forward_columns(self.field, strip, node),
                }
            },
        );
        rows(data, width).map(|data| ResidueRow {
            data,
            filled: width,
        })
    }
}

/// Cuts the eighths of `data` into strips of columns, which threads can share.
fn strips(data: &mut [u64]) -> impl Iterator<Item = [&mut [u64]; 8]> {
    let width = data.len() / 8;
    let strip = (width / 64).clamp(STRIP.0, STRIP.1).min(width);
    kernel::strips(rows(data, width), strip)
}
