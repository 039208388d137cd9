//! The floating-point transform below its first layer: a depth-first walk, so that each level of
//! the cache is used in turn, shared among threads wherever a node is large.

use crate::kernel::complex::Cell;
use crate::kernel::complex::leaf::{MAX_BLOCKS, block_cells};
use crate::kernel::{DoubleLoops, rows, strips};
use crate::sharing::for_each;

/// Threads share a pass in strips of this many cells of each row.
pub const STRIP: usize = 512;
/// The nanoseconds for a cell in one pass, in a whole transform, and in a product. Measured on Zen 3.
const PASS_NANOS: usize = 3;
const TRANSFORM_NANOS: usize = 12;
const PRODUCT_NANOS: usize = 32;

/// What to do with a node once it is transformed.
pub enum AfterTransform<'a> {
    Keep,
    Square,
    Multiply(&'a [Cell]),
    /// The walk transforms this factor too, in place.
    MultiplyRaw(&'a mut [Cell]),
}

impl<'a> AfterTransform<'a> {
    /// Splits the action in two at cell `at`.
    fn split(self, at: usize) -> [Self; 2] {
        match self {
            Self::Keep => [Self::Keep, Self::Keep],
            Self::Square => [Self::Square, Self::Square],
            Self::Multiply(cells) => [&cells[..at], &cells[at..]].map(Self::Multiply),
            Self::MultiplyRaw(cells) => {
                <[_; 2]>::from(cells.split_at_mut(at)).map(Self::MultiplyRaw)
            }
        }
    }

    /// Applies `layers` to `data`, and to the other factor if that is not yet transformed.
    fn forward(&mut self, data: &mut [Cell], layers: impl Fn(&mut [Cell]) + Sync) {
        match self {
            Self::MultiplyRaw(other) => {
                for_each(
                    2 * PASS_NANOS * data.len(),
                    [&mut **other, data].into_iter(),
                    layers,
                );
            }
            _ => layers(data),
        }
    }

    /// The time to walk a node of `cells` cells.
    fn nanos(&self, cells: usize) -> usize {
        match self {
            Self::Keep => TRANSFORM_NANOS * cells,
            _ => PRODUCT_NANOS * cells,
        }
    }
}

#[derive(Clone, Copy)]
pub struct FftWalk {
    pub loops: &'static dyn DoubleLoops,
    /// The cells in the shortest leaf, which is a block for each quad. Node 0 has as many spare cells
    /// before it, for its last layer.
    pub spare: usize,
}

impl FftWalk {
    pub fn new(loops: &'static dyn DoubleLoops, cells: usize) -> Self {
        let spare = block_cells(cells) * loops.quads();
        Self { loops, spare }
    }

    /// Walks node 0 and then node 2, which are equally long.
    pub fn pair(self, data: &mut [Cell], then: AfterTransform<'_>) {
        let at = (data.len() + self.spare) / 2;
        let (nanos, (real, complex)) = (then.nanos(data.len()), data.split_at_mut(at));
        let [for_real, for_complex] = then.split(at);
        let nodes = [(complex, for_complex, 2), (real, for_real, 0)];
        for_each(nanos, nodes.into_iter(), |(data, then, node)| match node {
            0 => self.real(data, then),
            _ => self.complex(data, then, node),
        });
    }

    fn real(self, data: &mut [Cell], mut then: AfterTransform<'_>) {
        let Self { loops, spare } = self;
        let (last, keep) = (
            data.len() == 2 * spare,
            matches!(then, AfterTransform::Keep),
        );
        let layer = |data: &mut [Cell], forward| match (last, forward) {
            (true, true) => loops.last_fold(rows(data, spare)),
            (true, false) => loops.last_unfold(rows(data, spare)),
            (false, true) => in_strips(&mut data[spare..], |strip| loops.fold(strip)),
            (false, false) => in_strips(&mut data[spare..], |strip| loops.unfold(strip)),
        };
        then.forward(data, |data| layer(data, true));
        if last {
            let children = data.chunks_mut(spare).zip(then.split(spare));
            for (node, (child, then)) in children.enumerate() {
                self.leaf(child, then, node);
            }
        } else {
            self.pair(data, then);
        }
        if !keep {
            layer(data, false);
        }
    }

    fn complex(self, data: &mut [Cell], mut then: AfterTransform<'_>, node: usize) {
        let (loops, len) = (self.loops, data.len());
        if len <= MAX_BLOCKS * block_cells(len) {
            return self.leaf(data, then, node);
        }
        let keep = matches!(then, AfterTransform::Keep);
        let layers =
            |data: &mut [Cell]| in_strips(data, |strip| loops.forward_quarters(strip, node));
        then.forward(data, layers);
        let nanos = then.nanos(len);
        let [[a, b], [c, d]] = then.split(len / 2).map(|half| half.split(len / 4));
        let children = data.chunks_mut(len / 4).zip([a, b, c, d]).enumerate();
        for_each(nanos, children, |(i, (child, then))| {
            self.complex(child, then, 4 * node + i)
        });
        if !keep {
            in_strips(data, |strip| loops.inverse_quarters(strip, node));
        }
    }

    fn leaf(self, data: &mut [Cell], then: AfterTransform<'_>, node: usize) {
        let other = match then {
            AfterTransform::Keep => return self.loops.forward_leaf(data, node),
            AfterTransform::Square => None,
            AfterTransform::Multiply(other) => Some(other),
            AfterTransform::MultiplyRaw(other) => {
                self.loops.forward_leaf(other, node);
                Some(&*other)
            }
        };
        self.loops.forward_leaf(data, node);
        self.loops.multiply(data, other, node);
        self.loops.inverse_leaf(data, node);
    }
}

/// Cuts `data` into `N` rows, and does `pass` on strips of their columns.
fn in_strips<const N: usize>(data: &mut [Cell], pass: impl Fn([&mut [Cell]; N]) + Sync) {
    let (nanos, width) = (PASS_NANOS * data.len(), data.len() / N);
    if width <= STRIP {
        return pass(rows(data, width));
    }
    for_each(nanos, strips(rows(data, width), STRIP), pass);
}
