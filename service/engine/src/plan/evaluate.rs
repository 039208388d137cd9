//! The method for a graph: each node in turn, with the bits that the survey found to be lost.
//! Idle threads work ahead on later nodes whose arguments are known.

use std::collections::HashMap;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ludolph_arith::bit_len;
use rug::Rational;

use super::graph::Graph;
use super::op::NodeOp;
use super::side;
use super::survey::{FIRST_BITS, Sizes, operand};
use crate::attempt::{Approximation, Attempt, Cost, Goal, Method, ROW_PRECISION, at_fixed_prices};
use crate::ball::{Ball, Mag, Precision, Real, height};
use crate::symbolic::{NodeId, Rows};

/// Extra bits beyond the measured loss, because a longer run rounds differently.
const SPARE_BITS: u64 = 8;
/// A row's precision holds 50 decimals beside an integer part of this many bits.
const ROW_INTEGER_BITS: i64 = 340;
/// The most characters in a phase's name.
const PHASE_LENGTH: usize = 60;
/// The least and the most guard bits of a retry. Between the two it takes four times the range of
/// the numbers in bits, which is enough to show the x³ in a series of the smallest number.
const RETRY_GUARD_BITS: (u64, u64) = (1 << 14, 1 << 18);
/// Estimates do not include a retry. So it may take at most twice the first attempt's time plus
/// `RETRY_SECONDS`, and the first attempt's memory plus `RETRY_BYTES`.
const RETRY_SECONDS: f64 = 0.5;
const RETRY_BYTES: f64 = 2e6;
/// Idle threads look this many steps ahead.
const STEPS_AHEAD: usize = 64;
/// Work ahead is in no checkpoint and shows no progress. So a step runs ahead only if it takes at
/// most twice as long as the step that is due, or at most this many seconds on one thread.
const AHEAD_SECONDS: f64 = 2.0;
/// A method's peak memory is about this many times that of the numbers that it is working on.
const PEAK_FACTOR: f64 = 6.0;

/// A step to run ahead, with its seconds and its method.
type StepAhead = (f64, (NodeId, Arc<dyn Method>));
/// The results of the steps that ran ahead, each with its time.
type EarlyResults = HashMap<NodeId, (Ball, Duration)>;

#[derive(Debug)]
pub struct Evaluation {
    graph: Graph,
    /// The nodes to compute. The last is the result.
    steps: Vec<NodeId>,
    /// For each node, the last step that needs it.
    last_use: Vec<NodeId>,
    sizes: Sizes,
}

impl Evaluation {
    pub fn new(graph: Graph, root: NodeId, mut sizes: Sizes) -> Self {
        let mut steps = graph.needed([root]);
        steps.retain(|&id| graph.rational(id).is_none());
        let mut last_use = vec![0; graph.nodes.len()];
        for &id in &steps {
            graph.nodes[id]
                .arguments
                .iter()
                .for_each(|&argument| last_use[argument] = id);
        }
        sizes.has_rows &= sizes.result.upper().ceiling() <= ROW_INTEGER_BITS;
        Self {
            graph,
            steps,
            last_use,
            sizes,
        }
    }

    fn is_last(&self, id: NodeId) -> bool {
        self.steps.last() == Some(&id)
    }

    /// The goal for one step. It has at least the bits with which the survey decided the guards, so
    /// that its arguments stay within their domains. The exception is the last step after a survey
    /// that needed only its first precision, where more bits would only add needless rows.
    fn goal(&self, id: NodeId, goal: Goal) -> Goal {
        let goal = goal.finer(self.sizes.loss + SPARE_BITS);
        match self.is_last(id) && self.sizes.bits == FIRST_BITS {
            true => goal,
            false => goal.finer(self.sizes.bits.saturating_sub(goal.bits())),
        }
    }

    fn sample(&self, id: NodeId) -> &Arc<dyn Method> {
        self.sizes.samples[id]
            .as_ref()
            .expect("the survey has run every step")
    }

    /// The arguments of a step. Those that no later step needs are moved out of `values`.
    fn arguments(&self, id: NodeId, values: &mut [Option<Ball>], goal: Goal) -> Vec<Real> {
        let node = &self.graph.nodes[id];
        let argument = |(place, &x): (usize, &NodeId)| {
            let is_spent = self.last_use[x] == id && !node.arguments[place + 1..].contains(&x);
            let ball = if is_spent {
                values[x].take()
            } else {
                values[x].clone()
            };
            self.operand(id, x, ball, goal)
        };
        node.arguments.iter().enumerate().map(argument).collect()
    }

    /// Those of the `later` steps that idle threads should run beside step `id`.
    fn steps_ahead(
        &self,
        attempt: &Attempt<'_>,
        id: NodeId,
        later: &[NodeId],
        (values, early): (&[Option<Ball>], &EarlyResults),
    ) -> Vec<StepAhead> {
        let mut steps = Vec::new();
        if early.contains_key(&id) || !attempt.has_idle_threads(2 * attempt.goal.bits()) {
            return steps;
        }
        let needs = |id| {
            let goal = self.goal(id, attempt.goal);
            let cost = self.sample(id).cost(goal);
            (
                cost.seconds(),
                (8.0 * cost.bytes(goal) / PEAK_FACTOR) as u64,
            )
        };
        let known = |x: NodeId| values[x].as_ref().or(early.get(&x).map(|(ball, _)| ball));
        let (due_seconds, mut bits) = needs(id);
        bits += early.len() as u64 * attempt.goal.bits();
        for &id in later.iter().take(STEPS_AHEAD) {
            let node = &self.graph.nodes[id];
            let is_known = |&x: &NodeId| known(x).is_some() || self.graph.rational(x).is_some();
            if self.is_last(id) || early.contains_key(&id) || !node.arguments.iter().all(is_known) {
                continue;
            }
            let (seconds, own_bits) = needs(id);
            if !attempt.has_idle_threads(bits + own_bits) {
                break;
            }
            if seconds <= AHEAD_SECONDS.max(2.0 * due_seconds) {
                let goal = self.goal(id, attempt.goal);
                let argument = |&x: &NodeId| self.operand(id, x, known(x).cloned(), goal);
                let method = node
                    .op
                    .method(node.arguments.iter().map(argument).collect());
                steps.push((seconds, (id, method)));
                bits += own_bits;
            }
        }
        steps
    }

    /// Node `x` as an argument of step `id`. It has a `ball` unless it is a number.
    fn operand(&self, id: NodeId, x: NodeId, ball: Option<Ball>, goal: Goal) -> Real {
        let number = || {
            let number = self.graph.rational(x);
            number.expect("a number, since it is no step").into()
        };
        let op = &self.graph.nodes[id].op;
        operand(op, ball.map_or_else(number, Real::Ball), goal)
    }

    /// The result of step `id` and its time. The steps `ahead` run beside it.
    fn run_step(
        &self,
        attempt: &Attempt<'_>,
        (id, method): (NodeId, &dyn Method),
        ahead: Vec<StepAhead>,
        early: &mut EarlyResults,
    ) -> (Ball, Duration) {
        let goal = attempt.goal;
        let seconds = || method.cost(self.goal(id, goal)).seconds();
        if let Some(result) = early.remove(&id) {
            attempt.count_nested(&self.phase_name(id), seconds());
            return result;
        }
        let timed = |id, method: &dyn Method, attempt: &Attempt<'_>| {
            let clock = Instant::now();
            let ball = attempt.nested(&self.phase_name(id), method, self.goal(id, goal));
            (ball, clock.elapsed())
        };
        let weight = if ahead.is_empty() { 0.0 } else { seconds() };
        let now = (weight, || timed(id, method, attempt));
        let (result, results) = attempt.with_work_ahead(now, ahead, |(id, method), attempt| {
            (id, timed(id, &*method, attempt))
        });
        early.extend(results);
        result
    }

    fn phase_name(&self, id: NodeId) -> String {
        let label = &self.graph.nodes[id].label;
        match label
            .get(..PHASE_LENGTH)
            .filter(|_| label.len() > PHASE_LENGTH)
        {
            Some(start) => format!("{start}…"),
            None => label.to_string(),
        }
    }
}

impl Method for Evaluation {
    fn cost(&self, goal: Goal) -> Cost {
        let mut whole = Cost {
            scratch: 0.0,
            ..Cost::new([], 0.0)
        };
        let (mut seconds, mut parallel, mut kept) = (0.0, 0.0, 0.0);
        for &id in &self.steps {
            let finer = self.goal(id, goal);
            let cost = self.sample(id).cost(finer);
            // With few digits and a large loss, its numbers are many times as long as the result.
            let scale = finer.number_bytes() / goal.number_bytes();
            let balls = self.graph.nodes[id]
                .arguments
                .iter()
                .filter(|&&x| self.graph.rational(x).is_none());
            let freed = balls.clone().filter(|&&x| self.last_use[x] == id).count() as f64;
            // A method has its arguments for as long as it runs, and copies of those that are needed again.
            whole.numbers = whole
                .numbers
                .max(scale * (kept - freed + balls.count() as f64 + cost.numbers));
            kept += 1.0 - freed;
            whole.scratch = whole.scratch.max(scale * cost.scratch);
            whole.slow |= cost.slow;
            whole.reaches_goal &= cost.reaches_goal;
            seconds += cost.seconds();
            parallel += cost.seconds() * cost.parallel;
        }
        Cost {
            parallel: parallel / f64::max(seconds, f64::EPSILON),
            ..whole.preceded_by([("planning", seconds)])
        }
    }

    fn last_guard_bits(&self, goal: Goal) -> Option<u64> {
        let needs = |guard_bits| {
            let goal = Goal { guard_bits, ..goal };
            let cost = at_fixed_prices(|| self.cost(goal));
            (cost.seconds(), cost.bytes(goal))
        };
        let (seconds, bytes) = needs(goal.guard_bits);
        let mut bits = (4 * self.sizes.range).clamp(RETRY_GUARD_BITS.0, RETRY_GUARD_BITS.1);
        while bits > FIRST_BITS
            && let retry = needs(bits)
            && (retry.0 > 2.0 * seconds + RETRY_SECONDS || retry.1 > bytes + RETRY_BYTES)
        {
            bits /= 2;
        }
        Some(bits)
    }

    fn subcomputations(&self) -> Vec<String> {
        let part = |&id: &NodeId| match &self.graph.nodes[id] {
            _ if self.is_last(id) => self.sample(id).subcomputations(),
            node => vec![crate::refusal::quote(&node.label)],
        };
        let is_long = |&&id: &&NodeId| !matches!(self.graph.nodes[id].op, NodeOp::Arithmetic(_));
        self.steps.iter().filter(is_long).flat_map(part).collect()
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        // The values that are still needed, and the number and the time of the row that is still open.
        let start = |_: &Attempt<'_>| (vec![None; self.graph.nodes.len()], 0, Duration::ZERO);
        // A saved state lists its values by node, so it fits only a graph with the same nodes.
        // Stored parts with an empty key are of graphs without an odd function's sign and with all
        // their exact forms. Any other graph has its size as its key, so that it does not take up
        // those parts.
        let is_revised = self.graph.has_odd_function || self.graph.fuel.ran_out;
        let key = &Vec::from_iter(is_revised.then_some(self.graph.nodes.len() as u64));
        let mut early = EarlyResults::new();
        attempt.steps(key, start, |(mut values, mut row, mut time), n, attempt| {
            let (id, later) = (self.steps[n as usize - 1], &self.steps[n as usize..]);
            let (node, goal) = (&self.graph.nodes[id], self.goal(id, attempt.goal));
            // A checkpoint during this step needs the step's arguments, which its method may free.
            // So they are kept alive if checkpoints are being taken.
            let balls = values.iter_mut().flatten();
            let _held = (attempt.monitor.memo.was_requested())
                .then(|| Vec::from_iter(balls.map(|ball: &mut Ball| ball.mantissa_mut().share())));
            let ahead = self.steps_ahead(attempt, id, later, (&values, &early));
            let method = node.op.method(self.arguments(id, &mut values, goal));
            if self.is_last(id) && self.sizes.has_rows {
                let cost = method.cost(goal);
                return Break(
                    Attempt {
                        goal,
                        cost,
                        ..*attempt
                    }
                    .enclose(&*method),
                );
            }
            let (ball, own_time) = self.run_step(attempt, (id, &*method), ahead, &mut early);
            time += own_time;

            // Each function gets a row. Until the last step, a row can show only the digits that
            // the survey found.
            let known = if self.is_last(id) {
                &ball
            } else {
                &self.sizes.result
            };
            let top = known.upper().ceiling().max(0);
            let is_function = (node.op.numerics()).is_some_and(|it| it.rows != Rows::Hidden);
            let is_shown = is_function && !self.sizes.has_rows && top <= ROW_INTEGER_BITS;
            if (is_shown || self.is_last(id)) && known.upper().is_finite() {
                let value = known.at(Precision(top as u64 + ROW_PRECISION.0));
                attempt.row(row..=row, time, &Approximation::new(value, known.radius()));
                (row, time) = (row + 1, Duration::ZERO);
            }
            if self.is_last(id) {
                return Break(ball);
            }
            values[id] = Some(ball);
            Continue((values, row, time))
        })
    }

    /// A number that is very near to a fraction u/v, such as 0, has the digits of any other on the same
    /// side: no digit boundary but u/v itself is within 1/v of a last place.
    fn representative(&self, ball: Ball, goal: Goal) -> Ball {
        let (edge, known) = match &self.sizes.side {
            Some((edge, side)) => (edge, Some(*side)),
            None => (Rational::ZERO, None),
        };
        let place = (goal.bits() - goal.guard_bits + bit_len(edge.denom())) as i64;
        let distance = side::distance(&ball, edge);
        match known.or_else(|| distance.sign()) {
            Some(side) if distance.upper() < Mag::ONE >> place => {
                let precision = Precision(goal.precision().0 + 2 * height(edge));
                Ball::ratio(edge, precision) + (Ball::new(side as i32, precision) >> place)
            }
            _ => ball,
        }
    }
}

/// The method for a value that, as the survey found, no precision may decide.
#[derive(Debug)]
pub struct Undecidable(pub String);

impl Method for Undecidable {
    fn cost(&self, _: Goal) -> Cost {
        Cost::new([("planning", 0.0)], 0.0)
    }

    fn why_undecidable(&self) -> Option<&str> {
        Some(&self.0)
    }

    fn enclose(&self, attempt: &Attempt<'_>) -> Ball {
        Ball::unknown(attempt.goal.precision())
    }
}
