//! On which side of a fraction a number lies, where it is too near for any ball to show.
//!
//! tanh(10^15) has 8·10^14 nines, but is below 1 like every value of tanh. Such facts about each
//! function's sign and bounds are carried through the arithmetic around it.

use std::cmp::Ordering::{self, *};

use rug::ops::Pow;
use rug::{Integer, Rational};

use super::graph::Graph;
use super::op::{NodeOp, Operator};
use crate::attempt::{Fuel, Work};
use crate::ball::{Ball, Mag, Precision, height};
use crate::functions::sqrt::SQRT;
use crate::symbolic::{NodeId, SignRule};

/// The most comparisons for one value, the most bits of a fraction in them, and the price for
/// planning of each.
const MAX_COMPARISONS: u64 = 200;
const MAX_HEIGHT: u64 = 256;
const COMPARISON_NANOS: u64 = 40_000;
/// A continued fraction ends just before its first term of `NEAR_BITS` bits. It is given up if none
/// comes within `MAX_TERMS` terms.
const NEAR_BITS: u32 = 64;
const MAX_TERMS: u32 = 16;

/// Finds a short fraction that is very near to a node, and proves how the node compares with it.
/// Also returns the work done.
pub fn find(
    graph: &Graph,
    balls: &[Option<Ball>],
    id: NodeId,
) -> (Option<(Rational, Ordering)>, Work) {
    let mut prover = SignProver {
        graph,
        balls,
        fuel: Fuel::new(Work::time(MAX_COMPARISONS * COMPARISON_NANOS)),
    };
    let side = prover.nearest(id).and_then(|edge| {
        let side = prover.compare(id, &edge).filter(|side| side.is_ne())?;
        Some((edge, side))
    });
    (side, prover.fuel.spent)
}

pub fn distance(x: &Ball, edge: &Rational) -> Ball {
    x - Ball::ratio(edge, Precision(x.precision().0 + height(edge)))
}

struct SignProver<'a> {
    graph: &'a Graph,
    /// The balls of the nodes that the survey has run.
    balls: &'a [Option<Ball>],
    fuel: Fuel,
}

impl SignProver<'_> {
    /// A short fraction near the node. It only guesses which comparison will be useful, so no proof
    /// rests on it.
    fn nearest(&self, id: NodeId) -> Option<Rational> {
        if let Some(x) = self.graph.rational(id).filter(|x| height(x) <= MAX_HEIGHT) {
            return Some(x.clone());
        }
        let ball = self.balls[id].as_ref()?;
        (ball.upper() < Mag::ONE << MAX_HEIGHT as i64).then_some(())?;
        let point = MAX_HEIGHT as u32;
        let scaled = (ball.clone() << i64::from(point)).truncated();
        convergent(
            Integer::clone(&scaled),
            Integer::from(1) << point,
            MAX_TERMS,
        )
    }

    fn sign(&mut self, id: NodeId) -> Option<Ordering> {
        self.compare(id, &Rational::new())
    }

    fn compare(&mut self, id: NodeId, edge: &Rational) -> Option<Ordering> {
        self.fuel.try_spend(Work::time(COMPARISON_NANOS))?;
        (height(edge) <= MAX_HEIGHT).then_some(())?;
        if let Some(x) = self.graph.rational(id) {
            return Some(x.cmp(edge));
        }
        let node = &self.graph.nodes[id];
        let ball = self.balls[id].as_ref();
        ball.and_then(|ball| distance(ball, edge).sign())
            .or_else(|| {
                let (function, arguments) = node.call.as_ref()?;
                (function.signs.iter()).find_map(|&rule| self.by_rule(rule, arguments, edge))
            })
            .or_else(|| match node.op {
                NodeOp::Arithmetic(operator) => self.of_arithmetic(operator, &node.arguments, edge),
                _ if node.op.function() == Some(&SQRT) => {
                    self.of_arithmetic(Operator::Root(2), &node.arguments, edge)
                }
                _ => None,
            })
    }

    /// How a function of `arguments` compares with `edge`, if `rule` says anything about that edge.
    fn by_rule(
        &mut self,
        rule: SignRule,
        arguments: &[NodeId],
        edge: &Rational,
    ) -> Option<Ordering> {
        use SignRule::*;
        let &x = arguments.first()?;
        match rule {
            StaysAbove(b)
            | StaysBelow(b)
            | RisesThrough(_, b)
            | FallsThrough(_, b)
            | MinimumAtZero(b)
            | MaximumAtZero(b)
                if *edge != b =>
            {
                None
            }
            StaysAbove(_) => Some(Greater),
            StaysBelow(_) => Some(Less),
            RisesThrough(a, _) => self.compare(x, &a.into()),
            FallsThrough(a, _) => self.compare(x, &a.into()).map(Ordering::reverse),
            MinimumAtZero(_) => self.sign(x).map(|sign| times(sign, sign)),
            MaximumAtZero(_) => self.sign(x).map(|sign| times(sign, sign).reverse()),
            NearZero(rule) => {
                self.balls[x].as_ref().filter(|x| x.upper() < Mag::ONE)?;
                self.by_rule(*rule, arguments, edge)
            }
            Where(bound, rule) => {
                let side = self.compare(x, &bound.edge().into())?;
                bound.allows(side).then_some(())?;
                self.by_rule(*rule, arguments, edge)
            }
            BetweenArguments => plus(self.compare(x, edge)?, self.compare(arguments[1], edge)?),
        }
    }

    fn of_arithmetic(
        &mut self,
        operator: Operator,
        of: &[NodeId],
        edge: &Rational,
    ) -> Option<Ordering> {
        use Operator::*;
        match (operator, of) {
            (Add, &[x, y]) => {
                let a = self.nearest(x)?;
                plus(self.compare(x, &a)?, self.compare(y, &(edge - a))?)
            }
            (Multiply | Divide, &[x, y]) if edge.is_zero() => {
                Some(times(self.sign(x)?, self.sign(y)?))
            }
            // x·y − a·b = (x − a)·y + a·(y − b).
            (Multiply, &[x, y]) => {
                let a = self.nearest(x).filter(|a| !a.is_zero())?;
                let first = times(self.compare(x, &a)?, self.sign(y)?);
                plus(first, times(a.cmp0(), self.compare(y, &(edge / a))?))
            }
            // x/y − c = ((x − c·b) − c·(y − b))/y.
            (Divide, &[x, y]) => {
                let b = self.nearest(y)?;
                let second = times(edge.cmp0(), self.compare(y, &b)?).reverse();
                let above = plus(self.compare(x, &(edge * b))?, second)?;
                Some(times(above, self.sign(y)?))
            }
            // Each of these rises with x, or with −x where it is even and x is negative.
            (Abs | Power(_), &[x]) => {
                let (n, is_even) = match operator {
                    Power(n) => (n, n % 2 == 0),
                    _ => (1, true),
                };
                let slope = if is_even { self.sign(x)? } else { Greater };
                let a = self.nearest(x)?;
                let rising = if is_even {
                    a.clone() * slope as i32
                } else {
                    a.clone()
                };
                (!(is_even && rising.is_negative()) && short_power(&rising, n)? == *edge)
                    .then_some(())?;
                Some(times(slope, self.compare(x, &a)?))
            }
            (Root(n), &[x]) if n % 2 == 1 || !edge.is_negative() => {
                self.compare(x, &short_power(edge, n)?)
            }
            _ => None,
        }
    }
}

/// The sign of a product.
fn times(a: Ordering, b: Ordering) -> Ordering {
    (a as i8 * b as i8).cmp(&0)
}

/// The sign of a sum, unless its terms have opposite ones.
fn plus(a: Ordering, b: Ordering) -> Option<Ordering> {
    times(a, b).is_ge().then(|| a.then(b))
}

fn short_power(x: &Rational, n: u32) -> Option<Rational> {
    ((height(x) - 1) * u64::from(n) <= MAX_HEIGHT).then(|| x.clone().pow(n))
}

/// The continued fraction of `above`/`below` up to its first huge term, if that is among the next `terms`.
fn convergent(above: Integer, below: Integer, terms: u32) -> Option<Rational> {
    let (whole, rest) = <(Integer, Integer)>::from(above.div_rem_round_ref(&below));
    if Integer::from(&rest << NEAR_BITS).cmp_abs(&below) == Less {
        return Some(whole.into());
    }
    Some(convergent(below, rest, terms.checked_sub(1)?)?.recip() + whole)
}
