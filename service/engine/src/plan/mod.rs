//! From an expression to a method.
//!
//! `lower` turns the expression into a `graph` of basic operations, in which equal parts are one
//! node, and each node's exact form shows whether it is a rational. A `survey` runs the graph at
//! low precision, to find any argument outside its domain and the bits that cancellation loses.
//! `evaluate` runs it at full precision. All but that last step is charged to the request's fuel.
//! `sums` and `solve` lower the forms that bind a name.

mod binding;
mod builder;
mod evaluate;
mod graph;
mod lower;
mod op;
mod side;
mod solve;
mod sums;
mod survey;

use std::sync::Arc;

use self::evaluate::{Evaluation, Undecidable};
use self::graph::Graph;
use self::op::{NodeOp, Operator};
use self::survey::{SurveyResult, survey};
use crate::algorithm_table::Algorithm;
use crate::attempt::{Fuel, Method};
use crate::ball::{Ball, Mag, height};
use crate::expression::Expression;
use crate::functions::Exact;
use crate::refusal::Refusal;
use crate::symbolic::{MAX_BITS, NodeId};

#[derive(Debug)]
pub struct Plan {
    graph: Graph,
    root: NodeId,
    /// The algorithms for the expression's outermost function, the fastest first.
    pub algorithms: Vec<Algorithm>,
}

impl Plan {
    /// Plans the expression by `wanted` if that is one of its algorithms, and otherwise by the
    /// fastest. Refuses the faults that exact arithmetic shows.
    pub fn new(expression: &Expression, wanted: Option<Algorithm>) -> Result<Self, Refusal> {
        Self::lowered(Graph::new(), expression, wanted)
    }

    /// Plans the expression by its fastest algorithm, with shortcuts in its trial runs.
    pub fn for_question(expression: &Expression) -> Result<Self, Refusal> {
        let mut graph = Graph::new();
        graph.takes_shortcuts = true;
        Self::lowered(graph, expression, None)
    }

    fn lowered(
        mut graph: Graph,
        expression: &Expression,
        wanted: Option<Algorithm>,
    ) -> Result<Self, Refusal> {
        let (root, algorithms) = graph.lower(expression, wanted)?;
        Ok(Self {
            graph,
            root,
            algorithms,
        })
    }

    /// Pi, by Salamin's formula for the modulus `k`.
    pub fn salamin(k: &Expression) -> Result<Self, Refusal> {
        let mut graph = Graph::new();
        let root = graph.salamin(k)?;
        Ok(Self {
            graph,
            root,
            algorithms: Vec::new(),
        })
    }

    /// A ball for the value that has its sign and its first bits, if a trial run finds one.
    pub fn first_bits(&mut self) -> Option<Ball> {
        let is_narrow = |x: &Ball| x.sign().is_some() && x.relative_radius() <= Mag::ONE >> 16;
        let found = survey::enclose(&mut self.graph, self.root, &is_narrow);
        found.ok().flatten().filter(is_narrow)
    }

    /// The plan for the value times `base` to the power `exponent`.
    pub fn scaled(mut self, base: u32, exponent: i64) -> Result<Self, Refusal> {
        let graph = &mut self.graph;
        graph.label = graph.nodes[self.root].label.clone();
        let (base, exponent) = (graph.number(base), graph.number(exponent));
        let power = graph.power(base, exponent)?;
        self.root = graph.arithmetic(Operator::Multiply, &[self.root, power]);
        Ok(self)
    }

    /// Charges the work that lowering the expression took to the request's `fuel`.
    pub fn charged(self, fuel: &mut Fuel) -> Result<Self, Refusal> {
        match fuel.try_spend(self.graph.fuel.spent + self.graph.trials.fuel.spent) {
            Some(()) => Ok(self),
            None => Err(Refusal::too_costly(
                &self.graph.nodes[self.root].label,
                "its algorithms",
            )),
        }
    }

    /// Makes the method, and refuses the faults that a survey shows. That is charged to `fuel`.
    pub fn method(self, fuel: &mut Fuel) -> Result<Arc<dyn Method>, Refusal> {
        let Self { graph, root, .. } = self;
        let node = &graph.nodes[root];
        if graph.guards.is_empty()
            && let Some(arguments) = graph.exact_operands(root)
        {
            match &node.op {
                NodeOp::Number(x) if height(x) <= MAX_BITS => {
                    return Ok(Arc::new(Exact(x.clone())));
                }
                op @ NodeOp::Call(..) if op.has_rows(&arguments) => return Ok(op.method(arguments)),
                _ => {}
            }
        }
        Ok(match (survey(&graph, root, fuel)?, &node.op) {
            (SurveyResult::Undecidable(cause), _) => Arc::new(Undecidable(cause)),
            (_, NodeOp::Number(x)) => Arc::new(Exact(x.clone())),
            (SurveyResult::Sizes(sizes), _) => Arc::new(Evaluation::new(graph, root, *sizes)),
        })
    }
}
