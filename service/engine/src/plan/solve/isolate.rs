//! Proves how many roots a function has between two ends, and narrows the only one.
//!
//! The interval is cut until on each piece either the function or its derivative excludes zero.
//! Neighbouring pieces of the second kind form a stretch on which the function is strictly monotone. A
//! stretch has a root exactly if the signs at its two ends differ, and there are no other roots.

use std::cmp::Ordering;
use std::sync::Arc;

use rug::Rational;

use super::program::{Fault, Program, Values, point};
use crate::attempt::{Fuel, Goal, Method, Work};
use crate::ball::{Ball, Mag, Real};
use crate::functions::newton::right_bits;
use crate::plan::op::NodeOp;
use crate::plan::survey;
use crate::refusal::Refusal;
use crate::symbolic::NodeId;

pub const FIRST_BITS: u64 = 64;
/// The fixed price for planning of a function, and of any other step.
const FUNCTION_NANOS: u64 = 100_000;
const STEP_NANOS: u64 = 4000;
/// No end may be larger than 2 to this power.
const END_BITS: i64 = 1000;
/// A root is narrow once the derivative on its ball has this many right bits, and the ball this many.
const SLOPE_BITS: i64 = 12;
const ROOT_BITS: i64 = 32;
/// A step of Newton's method is taken to lose this many bits more than was seen.
const SPARE_BITS: i64 = 16;

/// The programs of a function and of its derivative, and the other nodes that they read.
#[derive(Clone)]
pub struct Problem {
    pub programs: [Program; 2],
    pub parameters: Vec<NodeId>,
}

/// The only root, and what the search saw of the work of refining it.
#[derive(Clone, Debug)]
pub struct Isolated {
    pub root: Ball,
    /// Whether Newton's method can start from it.
    pub is_narrow: bool,
    /// The bits that one of its steps loses.
    pub loss: u64,
    /// The methods that gave the function's value, and those that gave it with its derivative.
    pub samples: [Vec<Arc<dyn Method>>; 2],
    /// The time of one step at low precision.
    pub step_nanos: u64,
}

/// Each float says roughly where.
pub enum Finding {
    One(Box<Isolated>),
    /// The only root is exactly this end.
    AtEnd(usize),
    None,
    Several([[f64; 2]; 2]),
    Pole(f64),
    Undefined(f64, Refusal),
    Unclear(Option<f64>),
    OutOfFuel(f64),
}

type Interval = [Rational; 2];

enum Piece {
    Sign(Ordering),
    /// With the least size of the derivative.
    Monotone(Mag),
}

struct Stretch {
    ends: Interval,
    /// The function's signs there. `Equal` is an exact root.
    signs: [Ordering; 2],
    least_slope: Mag,
}

struct Search<'a> {
    problem: &'a Problem,
    parameters: Values,
    goal: Goal,
    fuel: &'a mut Fuel,
    samples: Vec<Arc<dyn Method>>,
}

impl Problem {
    /// The parameters at the goal's precision. `values` has them in order.
    pub fn values(&self, values: &[Real], goal: Goal) -> Values {
        let rounded = values.iter().map(|x| x.rounded(goal.wide_precision()));
        self.parameters.iter().copied().zip(rounded).collect()
    }

    /// `arguments` are the two ends and then the parameters. `is_root_at` says which ends are known
    /// to be roots.
    pub fn isolate(
        &self,
        arguments: &[Real],
        is_root_at: [bool; 2],
        bits: u64,
        fuel: &mut Fuel,
    ) -> Finding {
        let goal = Goal::of_bits(bits);
        let mut search = Search {
            problem: self,
            parameters: self.values(&arguments[2..], goal),
            goal,
            fuel,
            samples: Vec::new(),
        };
        search
            .run([&arguments[0], &arguments[1]], is_root_at)
            .unwrap_or_else(|finding| finding)
    }
}

fn middle([low, high]: &Interval) -> Rational {
    Rational::from(low + high) / 2u32
}

fn width([low, high]: &Interval) -> Rational {
    Rational::from(high - low)
}

/// Where to cut a piece. One that spans many powers of two is cut between their exponents.
fn cut(piece: &Interval) -> Rational {
    let [low, high] = piece;
    let exponent = |x: &Rational| Real::from(x).size().ceiling();
    match (low.cmp0(), high.cmp0()) {
        (Ordering::Less, Ordering::Greater) if width(piece) > 16 => 0.into(),
        (Ordering::Less, Ordering::Less | Ordering::Equal) => -cut(&[-high.clone(), -low.clone()]),
        (Ordering::Equal, _) if *high > 16 => 1.into(),
        (Ordering::Greater, _) if exponent(high) - exponent(low) > 4 => {
            Rational::from(1) << (exponent(low).midpoint(exponent(high)) as i32)
        }
        _ => middle(piece),
    }
}

impl Fault {
    fn near(self, x: &Rational) -> Finding {
        match self {
            Self::Undefined(refusal) => Finding::Undefined(x.to_f64(), refusal),
            Self::NearPole => Finding::Pole(x.to_f64()),
            Self::TooWide => Finding::Unclear(Some(x.to_f64())),
            Self::OutOfFuel => Finding::OutOfFuel(x.to_f64()),
        }
    }
}

impl Search<'_> {
    fn run(&mut self, ends: [&Real; 2], is_root_at: [bool; 2]) -> Result<Finding, Finding> {
        let bounds = |x: &Real| match x {
            _ if x.size() > Mag::ONE << END_BITS => None,
            Real::Exact(x) => Some([x.clone(), x.clone()]),
            Real::Ball(x) => x.at(self.goal.precision()).rational_ends(),
        };
        let (Some(from), Some(to)) = (bounds(ends[0]), bounds(ends[1])) else {
            return Err(Finding::Unclear(None));
        };
        let (order, whole) = match () {
            () if from[1] < to[0] => ([0, 1], [from[0].clone(), to[1].clone()]),
            () if to[1] < from[0] => ([1, 0], [to[0].clone(), from[1].clone()]),
            () => return Err(Finding::Unclear(Some(from[0].to_f64()))),
        };
        let mut end_signs = [Some(Ordering::Equal); 2];
        for (side, end) in order
            .into_iter()
            .enumerate()
            .filter(|&(_, end)| !is_root_at[end])
        {
            let x = point(ends[end].at(self.goal.wide_precision()));
            let value = self.evaluate(0, &mut self.values(x));
            end_signs[side] = value.map_err(|fault| fault.near(&whole[side]))?.sign();
        }
        Ok(match self.stretches_with_roots(&whole, end_signs)? {
            found if found.len() > 1 => {
                Finding::Several([0, 1].map(|i| found[i].ends.each_ref().map(Rational::to_f64)))
            }
            mut found => match found.pop() {
                None => Finding::None,
                Some(one) if let Some(side) = one.signs.iter().position(|sign| sign.is_eq()) => {
                    Finding::AtEnd(order[side])
                }
                Some(one) => Finding::One(self.narrow(one)?.into()),
            },
        })
    }

    /// The first two stretches that have a root, from the lower end up.
    fn stretches_with_roots(
        &mut self,
        whole: &Interval,
        end_signs: [Option<Ordering>; 2],
    ) -> Result<Vec<Stretch>, Finding> {
        let (mut pending, mut found) = (vec![whole.clone()], Vec::new());
        let (mut last_sign, mut open) = (end_signs[0], None::<Stretch>);
        let unclear = |x: &Rational| Finding::Unclear(Some(x.to_f64()));
        while found.len() < 2
            && let Some(piece) = pending.pop()
        {
            match self.classify(&piece) {
                Ok(Piece::Sign(sign)) => {
                    found.extend(open.take().and_then(|stretch| stretch.closed(sign)));
                    last_sign = Some(sign);
                }
                Ok(Piece::Monotone(least_slope)) => {
                    let sign = last_sign.ok_or_else(|| unclear(&piece[0]))?;
                    let stretch = open.get_or_insert(Stretch {
                        ends: piece.clone(),
                        signs: [sign; 2],
                        least_slope,
                    });
                    stretch.least_slope = stretch.least_slope.min(least_slope);
                    [_, stretch.ends[1]] = piece;
                }
                Err(Fault::NearPole | Fault::TooWide) if !self.is_tiny(&piece, whole) => {
                    let (cut, [low, high]) = (cut(&piece), piece);
                    pending.extend([[cut.clone(), high], [low, cut]]);
                }
                Err(fault) => {
                    let reaches_zero = !piece[0].is_positive() && !piece[1].is_negative();
                    return Err(fault.near(&if reaches_zero {
                        0.into()
                    } else {
                        middle(&piece)
                    }));
                }
            }
        }
        if let Some(stretch) = open {
            found.extend(stretch.closed(end_signs[1].ok_or_else(|| unclear(&whole[1]))?));
        }
        Ok(found)
    }

    /// Whether a piece is too short to be cut at this precision.
    fn is_tiny(&self, piece: &Interval, whole: &Interval) -> bool {
        let scale = match piece[0].cmp0() as i32 * piece[1].cmp0() as i32 {
            1 => piece[0].clone().abs(),
            _ => width(whole).min(1.into()),
        };
        width(piece) <= scale >> (self.goal.bits() * 3 / 8) as u32
    }

    fn ball(&self, interval: &Interval) -> Real {
        let [low, high] = interval
            .each_ref()
            .map(|x| Ball::ratio(x, self.goal.wide_precision()));
        point(low.hull(&high))
    }

    fn values(&self, x: Real) -> Values {
        let mut values = self.parameters.clone();
        values.insert(self.problem.programs[0].unknown, x);
        values
    }

    /// Runs the function's program for 0, or the derivative's for 1.
    fn evaluate(&mut self, which: usize, values: &mut Values) -> Result<Ball, Fault> {
        let (goal, program) = (self.goal, &self.problem.programs[which]);
        let listing =
            Work::time(STEP_NANOS + (values.len() + program.steps()) as u64 * STEP_NANOS / 8);
        self.fuel.try_spend(listing).ok_or(Fault::OutOfFuel)?;
        program.run(
            values,
            which == 1,
            goal,
            &mut |op: &NodeOp, arguments: Vec<Real>| {
                let nanos = if op.numerics().is_some() {
                    FUNCTION_NANOS
                } else {
                    STEP_NANOS
                };
                let step =
                    survey::run_step(op, arguments, goal, false, Work::time(nanos), self.fuel);
                let (ball, method) = step.ok_or(Fault::OutOfFuel)?;
                self.samples.push(method);
                // As in a survey, a function is taken to leave all the error that it may.
                let scale = op
                    .numerics()
                    .map_or(Mag::ZERO, |it| (it.error_scale)(ball.upper(), false));
                Ok(ball.widened(scale * goal.tolerance()))
            },
        )
    }

    fn value_at(&mut self, x: &Rational) -> Result<Ball, Fault> {
        self.samples.clear();
        self.evaluate(0, &mut self.values(self.ball(&[x.clone(), x.clone()])))
    }

    /// The derivative, where `values` has the function's own steps already.
    fn slope(&mut self, values: &mut Values) -> Result<Ball, Fault> {
        let (goal, function) = (self.goal, &self.problem.programs[0]);
        function.run(values, true, goal, &mut |_, _| Err(Fault::TooWide))?;
        self.evaluate(1, values).map_err(|fault| match fault {
            Fault::OutOfFuel => fault,
            _ => Fault::TooWide,
        })
    }

    fn classify(&mut self, piece: &Interval) -> Result<Piece, Fault> {
        self.samples.clear();
        let mut values = self.values(self.ball(piece));
        if let Some(sign) = self.evaluate(0, &mut values)?.sign() {
            return Ok(Piece::Sign(sign));
        }
        let slope = self.slope(&mut values)?;
        if slope.sign().is_some() {
            return Ok(Piece::Monotone(slope.lower()));
        }
        // By the mean value theorem, which is the tighter bound on a short piece.
        let spread = (slope.upper() * Real::from(width(piece)).size()) >> 1;
        let value = self.value_at(&middle(piece))?.widened(spread);
        value.sign().map(Piece::Sign).ok_or(Fault::TooWide)
    }

    /// Narrows a stretch around its root, by Newton's method on intervals and by halving.
    fn narrow(
        &mut self,
        Stretch {
            mut ends,
            signs,
            least_slope,
        }: Stretch,
    ) -> Result<Isolated, Finding> {
        loop {
            let (before, spent, centre) = (ends.clone(), self.fuel.spent.nanos, cut(&ends));
            let value = self
                .value_at(&centre)
                .map_err(|fault| fault.near(&centre))?;
            let of_value = std::mem::take(&mut self.samples);
            let mut values = self.values(self.ball(&ends));
            let slope = match self
                .evaluate(0, &mut values)
                .and_then(|_| self.slope(&mut values))
            {
                Err(fault @ Fault::OutOfFuel) => return Err(fault.near(&centre)),
                slope => slope.ok().filter(|slope| slope.sign().is_some()),
            };
            let distance = match &slope {
                Some(slope) => &value / slope,
                None => Ball::new(0, value.precision()).widened(value.upper() / least_slope),
            };
            let newton = Ball::ratio(&centre, value.precision()) - distance;
            if let Some([low, high]) = newton.at(self.goal.precision()).rational_ends() {
                ends = [ends[0].clone().max(low), ends[1].clone().min(high)];
            }
            match value.sign() {
                Some(sign) if sign == signs[0] => ends[0] = centre.max(ends[0].clone()),
                Some(_) => ends[1] = centre.min(ends[1].clone()),
                None => {}
            }
            let [old, root] =
                [&before, &ends].map(|ends| self.ball(ends).at(self.goal.wide_precision()));
            let slope_bits = slope
                .as_ref()
                .map_or(0, |slope| -slope.relative_radius().ceiling());
            let is_narrow = slope_bits >= SLOPE_BITS && right_bits(&old) >= ROOT_BITS;
            if is_narrow || value.sign().is_none() && width(&ends) * 2u32 >= width(&before) {
                let noise = value.radius() / slope.map_or(least_slope, |slope| slope.lower());
                let of_noise =
                    noise.ceiling() + self.goal.bits() as i64 - root.upper().ceiling().max(0);
                let of_curvature = right_bits(&old).min(self.goal.bits() as i64) - slope_bits;
                return Ok(Isolated {
                    root,
                    is_narrow,
                    loss: (of_noise.max(of_curvature).clamp(0, 1 << 20) + SPARE_BITS) as u64,
                    samples: [of_value, std::mem::take(&mut self.samples)],
                    step_nanos: self.fuel.spent.nanos - spent,
                });
            }
        }
    }
}

impl Stretch {
    /// The stretch with the sign at its upper end, if it then has a root.
    fn closed(mut self, sign: Ordering) -> Option<Self> {
        self.signs[1] = sign;
        (self.signs[0] != sign).then_some(self)
    }
}
