//! Exact products by number-theoretic transforms over several primes. Each is checked modulo one
//! more prime before it is returned.

pub mod field;
pub mod plan;
mod walk;

use std::ops::Range;

use rug::Integer;

use self::field::Tables;
use self::plan::{Plan, TILE};
use self::walk::{Other, Walk};
use crate::check::{self, Residue};
use crate::context::{self, GRAIN, for_each};
use crate::kernel::Loops;
use crate::kernel::join::Carry;
use crate::limbs::{add_in_place, add_wrapped, with_limbs};
use crate::memory::Buffer;

/// Up to this length all the rows of a product fit the second-level cache together, so factors are
/// split for all primes at once. Longer products go prime by prime, which also saves memory.
const ALL_PRIMES_AT_ONCE: usize = 1 << 13;

/// A transformed factor, which can be used many times.
pub struct Spectrum {
    transform: Transform,
    rows: Vec<Buffer>,
    limbs: usize,
    residue: Residue,
}

impl Spectrum {
    pub fn new(plan: Plan, limbs: &[u64]) -> Self {
        let transform = Transform::new(plan);
        let mut rows = transform.buffers(plan.primes());
        for primes in transform.groups() {
            transform.split(limbs, primes.clone(), &mut rows[primes.clone()]);
            for i in primes {
                transform.walk(i).forward(&mut rows[i], 0);
            }
        }
        Self {
            transform,
            rows,
            limbs: limbs.len(),
            residue: Residue::of_limbs(limbs),
        }
    }

    pub fn plan(&self) -> Plan {
        self.transform.plan
    }

    /// As [`product`], with this as one factor.
    pub fn product(&self, limbs: &[u64]) -> Integer {
        let rows = self
            .transform
            .convolve(limbs, Second::Transformed(&self.rows));
        let expected = self.residue * Residue::of_limbs(limbs);
        self.transform
            .finish(rows, self.limbs + limbs.len(), expected)
    }
}

/// a·b modulo 2^(64·`plan.limbs()`) − 1, and not above that modulus. Each factor fits the plan.
pub fn product(plan: Plan, a: &[u64], b: &[u64]) -> Integer {
    let transform = Transform::new(plan);
    let residue = Residue::of_limbs(a);
    let (second, expected) = match std::ptr::eq(a, b) {
        true => (Second::Same, residue * residue),
        false => (Second::Limbs(b), residue * Residue::of_limbs(b)),
    };
    transform.finish(transform.convolve(a, second), a.len() + b.len(), expected)
}

enum Second<'a> {
    Same,
    Transformed(&'a [Buffer]),
    Limbs(&'a [u64]),
}

#[derive(Clone, Copy)]
struct Transform {
    plan: Plan,
    loops: &'static dyn Loops,
    tables: &'static Tables,
}

impl Transform {
    fn new(plan: Plan) -> Self {
        let loops = context::kernel().0;
        Self {
            plan,
            loops,
            tables: loops.tables(),
        }
    }

    fn walk(self, prime: usize) -> Walk {
        Walk {
            loops: self.loops,
            field: &self.tables.fields[prime],
        }
    }

    fn buffers(self, count: usize) -> Vec<Buffer> {
        (0..count).map(|_| Buffer::new(self.plan.len())).collect()
    }

    fn group_size(self) -> usize {
        if self.plan.len() <= ALL_PRIMES_AT_ONCE {
            self.plan.primes()
        } else {
            1
        }
    }

    /// The primes that are worked on together.
    fn groups(self) -> impl Iterator<Item = Range<usize>> {
        let size = self.group_size();
        (0..self.plan.primes())
            .step_by(size)
            .map(move |first| first..first + size)
    }

    fn convolve(self, a: &[u64], second: Second<'_>) -> Vec<Buffer> {
        let mut rows = self.buffers(self.plan.primes());
        let spare_rows = if let Second::Limbs(_) = second {
            self.group_size()
        } else {
            0
        };
        let mut spare = self.buffers(spare_rows);
        for primes in self.groups() {
            if let Second::Limbs(b) = second {
                self.split(b, primes.clone(), &mut spare);
            }
            self.split(a, primes.clone(), &mut rows[primes.clone()]);
            for i in primes.clone() {
                let other = match second {
                    Second::Same => Other::Same,
                    Second::Transformed(rows) => Other::Transformed(&rows[i]),
                    Second::Limbs(_) => Other::Raw(&mut spare[i - primes.start]),
                };
                self.walk(i).convolve(&mut rows[i], other, 0);
            }
        }
        rows
    }

    /// Fills each row with the coefficients of `limbs` modulo its prime, and then zeros.
    fn split(self, limbs: &[u64], primes: Range<usize>, rows: &mut [Buffer]) {
        assert!(limbs.len() <= self.plan.limbs());
        let (fields, bits) = (&self.tables.fields[primes], self.plan.coefficient_bits());
        let tile_limbs = self.plan.tile_limbs();
        let mut sources = limbs.chunks(GRAIN / TILE * tile_limbs);
        let mut targets: Vec<_> = rows.iter_mut().map(|row| row.chunks_mut(GRAIN)).collect();
        let tasks = (0..self.plan.len().div_ceil(GRAIN)).map(|_| {
            let targets: Vec<&mut [u64]> = targets.iter_mut().flat_map(Iterator::next).collect();
            (sources.next().unwrap_or_default(), targets)
        });
        for_each(self.plan.len(), tasks, |(source, mut targets)| {
            self.loops.split(fields, bits, source, &mut targets);
        });
    }

    /// Joins the rows into the product of factors that have `limbs` limbs in all, and checks it.
    fn finish(self, mut rows: Vec<Buffer>, limbs: usize, expected: Residue) -> Integer {
        if context::take_product_fault() {
            rows[0][0] ^= 1 << 45;
        }
        let Self {
            plan,
            loops,
            tables,
        } = self;
        let len = limbs.next_multiple_of(plan.tile_limbs()).min(plan.limbs());
        let task_limbs = GRAIN / TILE * plan.tile_limbs();
        let product = with_limbs(len, |product| {
            let mut carries = vec![Carry::default(); len.div_ceil(task_limbs)];
            let tasks = product.chunks_mut(task_limbs).zip(&mut carries).enumerate();
            for_each(plan.len(), tasks, |(i, (target, carry))| {
                let rows: Vec<&[u64]> = rows.iter().map(|row| &row[i * GRAIN..]).collect();
                *carry = loops.join(&tables.fields, tables.basis(plan), plan, &rows, target);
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
        });
        check::product(Residue::of_limbs(product.as_limbs()), expected);
        product
    }
}
