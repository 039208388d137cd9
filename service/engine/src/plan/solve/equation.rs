//! The node of an equation's root, and its method: Newton's, on balls. If X contains the root and m is
//! its midpoint, then so does m − f(m)/f′(X).

use std::fmt;
use std::sync::Arc;

use super::isolate::{FIRST_BITS, Finding, Isolated, Problem};
use super::program::{Fault, point};
use crate::attempt::{Attempt, Cost, Fuel, Goal, Method, Unbounded};
use crate::ball::{Ball, Real};
use crate::functions::newton::{refine, right_bits, schedule};
use crate::plan::op::NodeOp;
use crate::symbolic::{Numerics, Routine};

/// Its arguments are the two ends, and then the problem's parameters.
pub struct Equation {
    problem: Arc<Problem>,
    /// `None` if the root depends on an outer unknown.
    isolated: Option<Isolated>,
}

impl Equation {
    pub fn new(problem: Problem, isolated: Option<Isolated>) -> Self {
        let problem = Arc::new(problem);
        Self { problem, isolated }
    }
}

/// With the arguments, the node of the function tells equations apart.
impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "root of node {}", self.programs[0].result)
    }
}

impl fmt::Debug for Equation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.problem.fmt(f)
    }
}

impl Routine for Equation {
    fn numerics(&self) -> &'static Numerics {
        &Numerics::STEPWISE
    }

    fn method(&self, mut arguments: Vec<Real>, fuel: &mut Fuel) -> Option<Arc<dyn Method>> {
        let isolated = match self.isolated.clone() {
            Some(isolated) => isolated,
            None => match self
                .problem
                .isolate(&arguments, [false; 2], FIRST_BITS, fuel)
            {
                Finding::One(isolated) => *isolated,
                Finding::OutOfFuel(_) => return None,
                _ => return Some(Arc::new(Unbounded)),
            },
        };
        Some(Arc::new(NewtonSteps {
            problem: self.problem.clone(),
            parameters: arguments.split_off(2),
            isolated,
        }))
    }
}

#[derive(Debug)]
struct NewtonSteps {
    problem: Arc<Problem>,
    parameters: Vec<Real>,
    isolated: Isolated,
}

impl NewtonSteps {
    /// The function at `x` for 0, or its derivative for 1.
    fn evaluate(
        &self,
        which: usize,
        x: &Ball,
        bits: u64,
        attempt: &Attempt<'_>,
    ) -> Result<Ball, Fault> {
        let (goal, programs) = (Goal::of_bits(bits), &self.problem.programs);
        let mut values = self.problem.values(&self.parameters, goal);
        values.insert(programs[0].unknown, point(x.at(goal.wide_precision())));
        let mut run =
            |op: &NodeOp, arguments| Ok(attempt.nested("iteration", &*op.method(arguments), goal));
        let value = programs[0].run(&mut values, which == 1, goal, &mut run)?;
        match which {
            0 => Ok(value),
            _ => programs[1].run(&mut values, true, goal, &mut run),
        }
    }

    fn step(&self, x: &Ball, bits: u64, attempt: &Attempt<'_>) -> Result<Ball, Fault> {
        let loss = self.isolated.loss;
        let slope_bits =
            (right_bits(x).max(0) as u64 + 2 * loss).clamp(FIRST_BITS, bits.max(FIRST_BITS));
        let slope = self.evaluate(1, x, slope_bits, attempt)?;
        let middle = x.at(Goal::of_bits(bits).wide_precision()).exact_midpoint();
        Ok(&middle - self.evaluate(0, &middle, bits, attempt)? / slope)
    }
}

impl Method for NewtonSteps {
    fn cost(&self, goal: Goal) -> Cost {
        let Isolated {
            loss,
            samples,
            step_nanos,
            root,
            is_narrow,
        } = &self.isolated;
        let mut whole = Cost::new([], 0.0);
        let (mut seconds, mut parallel) = (0.0, 0.0);
        let steps =
            schedule(goal, *loss).take_while(|&bits| *is_narrow && bits as i64 > right_bits(root));
        for (n, bits) in steps.enumerate() {
            seconds += *step_nanos as f64 * 1e-9 / 2.0;
            // The steps before the last two take as long again as the second last.
            let weight = [1.0, 2.0].get(n).copied().unwrap_or(0.0);
            for (methods, bits) in samples
                .iter()
                .zip([bits, bits / 2])
                .filter(|_| weight > 0.0)
            {
                let own = Goal::of_bits(bits + loss);
                let scale = own.number_bytes() / goal.number_bytes();
                for cost in methods.iter().map(|method| method.cost(own)) {
                    seconds += weight * cost.seconds();
                    parallel += weight * cost.seconds() * cost.parallel;
                    whole.numbers = whole
                        .numbers
                        .max(scale * (cost.numbers + methods.len() as f64));
                    whole.scratch = whole.scratch.max(scale * cost.scratch);
                    whole.slow |= cost.slow;
                    whole.reaches_goal &= cost.reaches_goal;
                }
            }
        }
        // Each parameter is kept twice, and so is the root.
        whole.numbers += 2.0
            * self
                .parameters
                .iter()
                .filter(|x| x.exact().is_none())
                .count() as f64
            + 3.0;
        whole.parallel = parallel / seconds.max(f64::EPSILON);
        whole.preceded_by([("iteration", seconds)])
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        let Isolated {
            root,
            is_narrow,
            loss,
            ..
        } = &self.isolated;
        if !is_narrow {
            return root.clone();
        }
        refine(attempt, root.clone(), *loss, |x, bits, attempt| {
            self.step(x, bits, attempt)
                .unwrap_or_else(|_| Ball::unknown(x.precision()))
        })
    }
}
