//! Exact products by a floating-point transform, whose plan keeps every rounding error below 1/2.

pub mod plan;
mod walk;

use rug::Integer;

use self::plan::FftPlan;
use self::walk::{AfterTransform, FftWalk, STRIP};
use crate::context;
use crate::kernel::complex::leaf::block_cells;
use crate::kernel::complex::split::SplitInput;
use crate::kernel::complex::{Cell, RUN_CELLS};
use crate::kernel::{rows, strips};
use crate::limbs::{add_in_place, add_wrapped, with_limbs_and_room};
use crate::memory::Buffer;
use crate::sharing::{self, for_each, is_shared};

/// The nanoseconds to split a cell, and to join one. Measured on Zen 3.
const SPLIT_NANOS: usize = 5;
const JOIN_NANOS: usize = 8;

/// A transformed factor, which can be used many times.
pub struct FftSpectrum {
    plan: FftPlan,
    cells: Buffer,
    limbs: usize,
}

impl FftSpectrum {
    pub fn new(plan: FftPlan, limbs: &[u64]) -> Self {
        let mut buffer = split(plan, limbs);
        walk(plan).pair(cells(&mut buffer), AfterTransform::Keep);
        Self {
            plan,
            cells: buffer,
            limbs: limbs.len(),
        }
    }

    pub fn plan(&self) -> FftPlan {
        self.plan
    }

    /// As [`product`], with this as one factor.
    pub fn product(&self, limbs: &[u64], room: usize) -> Integer {
        let then = AfterTransform::Multiply(self.cells.as_chunks().0);
        join(
            self.plan,
            convolve(
                self.plan,
                split(self.plan, limbs),
                then,
                [limbs.len(), self.limbs],
            ),
            room,
        )
    }
}

/// See [`crate::transform::TransformPlan::product`].
pub fn product(plan: FftPlan, a: &[u64], b: &[u64], room: usize) -> Integer {
    let lens = [a.len(), b.len()];
    let buffer = if std::ptr::eq(a, b) {
        convolve(plan, split(plan, a), AfterTransform::Square, lens)
    } else {
        let (mut other, buffer) = match is_shared(2 * SPLIT_NANOS * plan.cells()) {
            true => sharing::join(|| split(plan, b), || split(plan, a)),
            false => (split(plan, b), split(plan, a)),
        };
        convolve(
            plan,
            buffer,
            AfterTransform::MultiplyRaw(cells(&mut other)),
            lens,
        )
    };
    join(plan, buffer, room)
}

fn walk(plan: FftPlan) -> FftWalk {
    let loops = context::kernel().doubles;
    FftWalk::new(loops.expect("the kernel chose the plan"), plan.cells())
}

fn cells(buffer: &mut Buffer) -> &mut [Cell] {
    buffer.as_chunks_mut().0
}

/// `lens` are the limbs of both factors.
fn convolve(
    plan: FftPlan,
    mut buffer: Buffer,
    then: AfterTransform<'_>,
    lens: [usize; 2],
) -> Buffer {
    assert!(plan.is_exact_for(lens));
    walk(plan).pair(cells(&mut buffer), then);
    if context::take_product_fault() {
        let word = buffer.last_mut().expect("a plan has cells");
        *word = (f64::from_bits(*word) + 1e9).to_bits();
    }
    buffer
}

/// Splits `limbs` into coefficients. The buffer holds spare cells, then node 0, and then node 2.
fn split(plan: FftPlan, limbs: &[u64]) -> Buffer {
    assert!(limbs.len() <= plan.limbs());
    let FftWalk { loops, spare } = walk(plan);
    let mut buffer = Buffer::new(8 * (spare + plan.cells()));
    let (bits, runs) = (plan.coefficient_bits(), plan.runs());
    let nodes = rows(&mut cells(&mut buffer)[spare..], plan.cells() / 2);
    let tasks = strips(nodes, STRIP).enumerate();
    for_each(SPLIT_NANOS * plan.cells(), tasks, |(i, strip)| {
        loops.split(
            SplitInput { limbs, bits, runs },
            i * STRIP / RUN_CELLS,
            strip,
        );
    });
    buffer
}

fn join(plan: FftPlan, mut buffer: Buffer, room: usize) -> Integer {
    let FftWalk { loops, spare } = walk(plan);
    let cells = &cells(&mut buffer)[spare..];
    // The inverse doubles once for each layer.
    let scale = block_cells(cells.len()) as f64 / (16 * cells.len()) as f64;
    let (low, high) = cells.split_at(cells.len() / 2);
    let (quarter, step) = (
        plan.limbs() / 4,
        STRIP / RUN_CELLS * plan.coefficient_bits(),
    );
    with_limbs_and_room(plan.limbs(), room, |product| {
        let mut carries = vec![[0; 4]; low.len().div_ceil(STRIP)];
        let tasks = (low.chunks(STRIP).zip(high.chunks(STRIP)))
            .zip(strips(rows(product, quarter), step))
            .zip(&mut carries);
        for_each(
            JOIN_NANOS * cells.len(),
            tasks,
            |((nodes, quarters), carries)| {
                *carries = loops.join(nodes.into(), scale, quarters);
            },
        );
        let mut wrapped = 0;
        for (i, carries) in carries.iter().enumerate() {
            for (lane, &carry) in carries.iter().enumerate() {
                wrapped += match &mut product[lane * quarter + quarter.min((i + 1) * step)..] {
                    [] => carry,
                    above => add_in_place(above, &[carry]).into(),
                };
            }
        }
        add_wrapped(product, &[wrapped]);
        if product.iter().rev().all(|&limb| limb == u64::MAX) {
            product.fill(0);
        }
    })
}
