//! What an attempt will take: operations, counted by its method and priced for the kernel.

use super::goal::Goal;
use super::prices;

/// The scratch memory, in numbers, that a whole product wants.
const SCRATCH: f64 = 9.0;
/// The share of the time that threads divide among them, in an iteration and in a series, if the
/// job takes one thread a second.
const ITERATION_PARALLEL: f64 = 0.9;
pub const SERIES_PARALLEL: f64 = 0.96;
/// The share of any job that is taken to stay serial. The replay of forks and joins finds less, but
/// it knows nothing of the bandwidth of memory.
const LEAST_SERIAL: f64 = 0.01;

/// An operation on numbers of one length.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    Product,
    /// A square, or a product with a factor that is already transformed. Both save one of three
    /// transforms.
    Square,
    Quotient,
    Root,
    /// A sum, a shift, or a product or quotient with a short number. It is too cheap to list beside
    /// the other operations.
    Pass,
}

/// The seconds that one thread takes for `ops` on numbers of `bits` bits.
pub fn seconds(ops: &[Op], bits: u64) -> f64 {
    let limbs = (bits as f64 / 64.0).max(1.0);
    // A price is interpolated between two columns of the table, and extrapolated past the last.
    let column = limbs.log2() / 3.0;
    let prices = prices::current();
    let left = (column as usize).min(prices.product.len() - 2);
    let price = |op: &Op| {
        let row = match op {
            Op::Product => &prices.product,
            Op::Square => &prices.square,
            Op::Quotient => &prices.quotient,
            Op::Root => &prices.root,
            Op::Pass => &prices.pass,
        };
        let (low, high) = (f64::from(row[left]), f64::from(row[left + 1]));
        (low + (high - low) * (column - left as f64)).max(low.min(high))
    };
    1e-9 * limbs * ops.iter().map(price).sum::<f64>()
}

impl Goal {
    /// The seconds that one thread takes for `ops` at this goal's precision.
    pub fn seconds(self, ops: &[Op]) -> f64 {
        seconds(ops, self.precision().0)
    }
}

/// The long operations of a recurrence, in the order of its code, and its measured peak memory.
pub struct OpCounts {
    pub start: &'static [Op],
    pub step: &'static [Op],
    pub finish: &'static [Op],
    pub numbers: f64,
}

impl OpCounts {
    pub fn cost(&self, goal: Goal, steps: u64) -> Cost {
        let steps = goal.seconds(self.start) + steps as f64 * goal.seconds(self.step);
        let phases = [
            ("iteration", steps),
            ("division", goal.seconds(self.finish)),
        ];
        Cost::new(phases, self.numbers)
    }
}

/// What one attempt of a method needs.
#[derive(Clone, Debug)]
pub struct Cost {
    /// Each phase, in order, with its seconds on one thread.
    pub phases: Vec<(&'static str, f64)>,
    /// The peak memory, counted in numbers of the goal's precision, beside `scratch`.
    pub numbers: f64,
    /// The scratch memory that one product may use, in the same unit.
    pub scratch: f64,
    /// The share of the time that threads divide among them.
    pub parallel: f64,
    /// Whether time limits the job's size, as well as memory.
    pub slow: bool,
    /// It is false where an asymptotic series has no term as small as the goal's tolerance.
    pub reaches_goal: bool,
}

impl Cost {
    /// The cost of a method that time does not limit, and whose peak memory is `numbers` numbers.
    pub fn new(phases: impl Into<Vec<(&'static str, f64)>>, numbers: f64) -> Self {
        Self {
            phases: phases.into(),
            numbers,
            scratch: SCRATCH,
            parallel: ITERATION_PARALLEL,
            slow: false,
            reaches_goal: true,
        }
    }

    /// The cost of a slow method with one phase, "series", of which threads divide the share
    /// `parallel`. Its peak memory is `numbers` numbers of `bits` bits.
    pub fn of_slow_series(
        goal: Goal,
        seconds: f64,
        parallel: f64,
        numbers: f64,
        bits: u64,
    ) -> Self {
        let scale = bits as f64 / goal.precision().0 as f64;
        Self {
            scratch: SCRATCH * scale,
            parallel,
            slow: true,
            ..Self::new([("series", seconds)], numbers * scale)
        }
    }

    /// Halves the scratch memory, for a method whose longest products are the half-length ones of
    /// Newton's method.
    pub fn with_half_scratch(mut self) -> Self {
        self.scratch /= 2.0;
        self
    }

    /// Puts `phases` before its own.
    pub fn preceded_by(mut self, phases: impl IntoIterator<Item = (&'static str, f64)>) -> Self {
        self.phases.splice(..0, phases);
        self
    }

    pub fn seconds(&self) -> f64 {
        self.phases.iter().map(|(_, seconds)| seconds).sum()
    }

    /// The peak memory of its numbers and products.
    pub fn bytes(&self, goal: Goal) -> f64 {
        (self.numbers + self.scratch) * goal.number_bytes()
    }

    /// How many times faster `threads` threads are than one, by Amdahl's law. Longer numbers make
    /// more tasks, so the serial share falls as the root of the time. That fits replays of jobs
    /// from 0.5 to 20 seconds. A slow method's numbers stay short.
    pub fn speedup(&self, threads: usize) -> f64 {
        let serial = match self.slow {
            true => 1.0 - self.parallel,
            false => ((1.0 - self.parallel) / self.seconds().max(f64::EPSILON).sqrt())
                .clamp(LEAST_SERIAL, 1.0),
        };
        1.0 / (serial + (1.0 - serial) / threads.max(1) as f64)
    }
}
