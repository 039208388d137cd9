//! Exact products by number-theoretic transforms over several primes.

pub mod plan;
mod walk;

use rug::Integer;

use self::plan::{NttPlan, TILE};
use self::walk::{CONVOLVE_NANOS, FORWARD_NANOS, NttWalk, OtherRow, ResidueRow};
use crate::context;
use crate::kernel::Loops;
use crate::kernel::modular::MAX_LEAF;
use crate::kernel::modular::join::{Carry, JoinParameters};
use crate::limbs::{add_in_place, add_wrapped, with_limbs_and_room};
use crate::memory::Buffer;
use crate::sharing::{for_each, task_len};

/// The nanoseconds to cut out a coefficient, to split off each of its residues, and to join one of
/// those. Measured on Zen 3.
const CUT_NANOS: usize = 2;
const SPLIT_NANOS: usize = 1;
const JOIN_NANOS: usize = 2;
/// The least that the system takes to clear a huge page. In a virtual machine it may be 2.5 ms.
const PAGE_NANOS: usize = 100_000;
/// One row at a time leaves many threads idle between its passes. So even without room, a product
/// takes further rows of this many bytes for each thread of its share.
const THREAD_ROW_BYTES: f64 = 1e6;

/// A transformed factor, which can be used many times.
pub struct NttSpectrum {
    transform: NttTransform,
    rows: Vec<Buffer>,
    limbs: usize,
}

impl NttSpectrum {
    pub fn new(plan: NttPlan, limbs: &[u64]) -> Self {
        let transform = NttTransform::new(plan);
        let mut rows = transform.buffers(plan.primes());
        let split = transform.split(limbs, 0, &mut rows).into_iter().enumerate();
        for_each(
            FORWARD_NANOS * plan.primes() * plan.len(),
            split,
            |(i, row)| {
                transform.walk(i).forward(row, 0);
            },
        );
        Self {
            transform,
            rows,
            limbs: limbs.len(),
        }
    }

    pub fn plan(&self) -> NttPlan {
        self.transform.plan
    }

    /// As [`product`], with this as one factor.
    pub fn product(&self, limbs: &[u64], room: usize) -> Integer {
        let rows = self
            .transform
            .convolve(limbs, SecondFactor::Transformed(&self.rows));
        self.transform.finish(rows, self.limbs + limbs.len(), room)
    }
}

/// See [`crate::transform::TransformPlan::product`].
pub fn product(plan: NttPlan, a: &[u64], b: &[u64], room: usize) -> Integer {
    let transform = NttTransform::new(plan);
    let second = match std::ptr::eq(a, b) {
        true => SecondFactor::Same,
        false => SecondFactor::Limbs(b),
    };
    transform.finish(transform.convolve(a, second), a.len() + b.len(), room)
}

enum SecondFactor<'a> {
    Same,
    Transformed(&'a [Buffer]),
    Limbs(&'a [u64]),
}

#[derive(Clone, Copy)]
struct NttTransform {
    plan: NttPlan,
    loops: &'static dyn Loops,
}

impl NttTransform {
    fn new(plan: NttPlan) -> Self {
        let loops = context::kernel().loops;
        Self { plan, loops }
    }

    fn walk(self, prime: usize) -> NttWalk {
        NttWalk {
            loops: self.loops,
            field: &self.loops.tables().fields[prime],
        }
    }

    fn buffers(self, count: usize) -> Vec<Buffer> {
        let mut rows = Vec::from_iter((0..count).map(|_| Buffer::new(self.plan.len())));
        // Every task of a pass writes to many pages, and all would wait while one is cleared. So
        // the threads first take a page each.
        let pages = Vec::from_iter(rows.iter_mut().flat_map(Buffer::fresh_pages));
        for_each(PAGE_NANOS * pages.len(), pages.into_iter(), |word| {
            *word = 0
        });
        rows
    }

    fn convolve(self, a: &[u64], second: SecondFactor<'_>) -> Vec<Buffer> {
        let primes = self.plan.primes();
        let mut buffers = self.buffers(primes);
        let rows = self.split(a, 0, &mut buffers).into_iter().enumerate();
        // Threads take whole rows while they can, so that a row stays in one core's cache.
        let row_nanos = CONVOLVE_NANOS * self.plan.len();
        match second {
            SecondFactor::Same => for_each(primes * row_nanos, rows, |(i, row)| {
                self.walk(i).convolve(row, OtherRow::Same, 0)
            }),
            SecondFactor::Transformed(others) => for_each(primes * row_nanos, rows, |(i, row)| {
                self.walk(i)
                    .convolve(row, OtherRow::Transformed(&others[i]), 0);
            }),
            SecondFactor::Limbs(b) => {
                // Splitting for all primes at once is faster. It needs room for the rows of both
                // factors, beside those of a transform that the caller may be keeping.
                let at_once = context::has_room(3 * self.plan.bytes());
                let extra = (context::share() * THREAD_ROW_BYTES) as usize / (8 * self.plan.len());
                let batches = if at_once {
                    1
                } else {
                    primes.div_ceil(1 + extra)
                };
                let mut spare = self.buffers(primes.div_ceil(batches));
                let mut rows = rows;
                for first in (0..primes).step_by(spare.len()) {
                    let count = spare.len().min(primes - first);
                    let pairs = self
                        .split(b, first, &mut spare[..count])
                        .into_iter()
                        .zip(&mut rows);
                    let nanos = count * row_nanos;
                    for_each(nanos, pairs, |(other, (i, row))| {
                        self.walk(i).convolve(row, OtherRow::Raw(other), 0)
                    });
                }
            }
        }
        buffers
    }

    /// Fills each buffer with the coefficients of `limbs`, modulo the primes from `first` on.
    fn split<'a>(
        self,
        limbs: &[u64],
        first: usize,
        buffers: &'a mut [Buffer],
    ) -> Vec<ResidueRow<'a>> {
        let Self { plan, loops } = self;
        assert!(limbs.len() <= plan.limbs());
        let (fields, bits) = (&loops.tables().fields[first..], plan.coefficient_bits());
        let len = match plan.len() > MAX_LEAF {
            true => limbs.len().div_ceil(plan.tile_limbs()) * TILE,
            false => plan.len(),
        };
        let nanos = (CUT_NANOS + SPLIT_NANOS * buffers.len()) * len;
        let step = task_len(len, TILE, nanos);
        let mut sources = limbs.chunks(step / TILE * plan.tile_limbs());
        let mut targets: Vec<_> = buffers
            .iter_mut()
            .map(|row| row[..len].chunks_mut(step))
            .collect();
        let tasks = (0..len.div_ceil(step)).map(|_| {
            let targets: Vec<&mut [u64]> = targets.iter_mut().flat_map(Iterator::next).collect();
            (sources.next().unwrap_or_default(), targets)
        });
        for_each(nanos, tasks, |(source, mut targets)| {
            loops.split(fields, bits, source, &mut targets);
        });
        buffers
            .iter_mut()
            .map(move |data| ResidueRow { data, filled: len })
            .collect()
    }

    /// Joins the rows into the product of factors that have `limbs` limbs in all.
    fn finish(self, mut rows: Vec<Buffer>, limbs: usize, room: usize) -> Integer {
        if context::take_product_fault() {
            rows[0][0] ^= 1 << 45;
        }
        let Self { plan, loops } = self;
        let len = limbs.next_multiple_of(plan.tile_limbs()).min(plan.limbs());
        let residues = len / plan.tile_limbs() * TILE;
        let nanos = JOIN_NANOS * plan.primes() * residues;
        let step = task_len(residues, TILE, nanos);
        let task_limbs = step / TILE * plan.tile_limbs();
        with_limbs_and_room(len, room, |product| {
            let mut carries = vec![Carry::default(); len.div_ceil(task_limbs)];
            let tasks = product.chunks_mut(task_limbs).zip(&mut carries).enumerate();
            for_each(nanos, tasks, |(i, (target, carry))| {
                let rows: Vec<&[u64]> = rows.iter().map(|row| &row[i * step..]).collect();
                let (tables, len, bits) = (loops.tables(), plan.len(), plan.coefficient_bits());
                *carry = loops.join(JoinParameters { tables, len, bits }, &rows, target);
            });
            for (i, carry) in carries.iter().enumerate() {
                match product.get_mut((i + 1) * task_limbs..) {
                    Some(above) if !above.is_empty() => {
                        let overflow = add_in_place(above, carry);
                        add_wrapped(product, &[overflow.into()]);
                    }
                    _ => add_wrapped(product, carry),
                }
            }
        })
    }
}
