//! A graph of basic operations. Equal operations share one node, and any result that is known to be
//! rational becomes a number.

use std::collections::HashMap;
use std::sync::Arc;

use rug::Rational;

use super::op::{NodeOp, Operator};
use crate::attempt::{Fuel, Work};
use crate::ball::{Ball, Real, height, words};
use crate::expression::Variable;
use crate::functions::sqrt::SQRT;
use crate::refusal::Refusal;
use crate::refusal::RefusalReason::{DivisionByZero, OutsideDomain};
use crate::symbolic::{Atom, Bound, Form, Function, MAX_BITS, NodeId};

/// The price for planning of a node, apart from its form and its number.
const NODE: Work = Work::new(4000, 600);

#[derive(Debug)]
pub struct Node {
    pub op: NodeOp,
    pub arguments: Vec<NodeId>,
    /// The sub-expression for which it was made.
    pub label: Arc<str>,
    /// The function and the arguments whose value this node is. It is also set on the last node of
    /// a function's definition.
    pub call: Option<(&'static Function, Vec<NodeId>)>,
    pub form: Form,
    /// Bit n is set if it depends on the unknown of that level.
    pub unknowns: u8,
}

/// A condition that only a survey can decide.
#[derive(Clone, Debug)]
pub struct Guard {
    pub node: NodeId,
    pub bound: Bound,
    /// The sub-expression whose domain it is, and its refusal.
    pub label: Arc<str>,
    pub refusal: Refusal,
}

/// What the names stand for in the expression that is being lowered.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    /// Set inside a function's definition.
    pub parameters: Option<Vec<NodeId>>,
    pub variables: Vec<(Variable, NodeId)>,
    /// The outermost function whose lowering is under way, if its domain has a wording. That is
    /// then given for any part that is outside its own domain.
    pub domain_of: Option<&'static Function>,
}

impl Scope {
    /// The node that the innermost binding gives the variable.
    pub fn node_of(&self, variable: Variable) -> Option<NodeId> {
        let binding = self.variables.iter().rfind(|(bound, _)| *bound == variable);
        binding.map(|&(_, id)| id)
    }
}

/// What the trial runs of a lowering have found at their first precision, and their budget.
#[derive(Debug)]
pub struct Trials {
    pub balls: Vec<Option<Ball>>,
    /// How many of the graph's guards they have checked.
    pub guards: usize,
    pub fuel: Fuel,
}

/// The nodes of an equation's body, of its derivative, and the guards of both.
#[derive(Clone, Debug)]
pub struct EquationNodes {
    pub unknown: NodeId,
    pub value: NodeId,
    pub slope: NodeId,
    pub guards: Vec<Guard>,
}

#[derive(Debug)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub guards: Vec<Guard>,
    /// The sub-expression that is being lowered.
    pub label: Arc<str>,
    /// The budget for finding exact forms. Every lowering starts with the same amount, so that all
    /// lowerings of one value find the same forms.
    pub fuel: Fuel,
    pub has_odd_function: bool,
    /// Whether trial runs may take their methods' shortcuts. Those of a job may not, since the bits
    /// that they lose decide its precision, to which its stored checkpoints are tied.
    pub takes_shortcuts: bool,
    pub scope: Scope,
    pub trials: Trials,
    /// Whether a lowering was refused for a pole of the gamma function.
    pub met_a_pole: bool,
    /// For each level, whether both ends of the latest equation there are negative.
    pub is_negative: [bool; 8],
    /// The root that was found for each body, pair of ends and set of guarded nodes.
    pub roots: HashMap<Vec<NodeId>, NodeId>,
    /// The equation of each root that depends on an outer unknown.
    pub equations: HashMap<NodeId, EquationNodes>,
    known: HashMap<(NodeOp, Vec<NodeId>), NodeId>,
}

impl Graph {
    pub fn new() -> Self {
        Self {
            nodes: Vec::new(),
            guards: Vec::new(),
            label: Arc::default(),
            fuel: Fuel::new(Work::FORMS),
            has_odd_function: false,
            takes_shortcuts: false,
            scope: Scope::default(),
            trials: Trials {
                balls: Vec::new(),
                guards: 0,
                fuel: Fuel::new(Work::TRIALS),
            },
            met_a_pole: false,
            is_negative: [false; 8],
            roots: HashMap::new(),
            equations: HashMap::new(),
            known: HashMap::new(),
        }
    }

    pub fn number(&mut self, x: impl Into<Rational>) -> NodeId {
        self.apply(NodeOp::Number(x.into()), Vec::new())
    }

    pub fn rational(&self, id: NodeId) -> Option<&Rational> {
        match &self.nodes[id].op {
            NodeOp::Number(x) => Some(x),
            _ => None,
        }
    }

    /// The node's arguments, if they are all rationals that its method takes as rationals.
    pub fn exact_operands(&self, id: NodeId) -> Option<Vec<Real>> {
        let Node { op, arguments, .. } = &self.nodes[id];
        let exact = |&id| {
            self.rational(id)
                .filter(|x| op.takes_any_rational() || Real::is_moderate(x))
        };
        arguments
            .iter()
            .map(|id| exact(id).map(Real::from))
            .collect()
    }

    /// The nodes in `ends` and all that they depend on, in order.
    pub fn needed(&self, ends: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        let mut needed = vec![false; self.nodes.len()];
        ends.into_iter().for_each(|id| needed[id] = true);
        for (id, node) in self.nodes.iter().enumerate().rev() {
            for &argument in &node.arguments {
                needed[argument] |= needed[id];
            }
        }
        (0..needed.len()).filter(|&id| needed[id]).collect()
    }

    /// Refuses a rational that is out of bounds, and leaves any other number to the survey.
    pub fn guard(
        &mut self,
        node: NodeId,
        bounds: &[Bound],
        refusal: impl Fn(&str) -> Refusal,
    ) -> Result<(), Refusal> {
        let refusal = |label: &str| match (refusal(label), self.scope.domain_of) {
            (
                Refusal {
                    reason: OutsideDomain | DivisionByZero,
                    ..
                },
                Some(function),
            ) => Refusal::outside_domain(label, function.usage, function.domain.1),
            (refusal, _) => refusal,
        };
        for &bound in bounds {
            match self.rational(node) {
                Some(x) if !bound.allows(x.cmp(&bound.edge().into())) => {
                    return Err(refusal(&self.label));
                }
                // A moderate rational needs no guard. A longer one does, because it becomes a ball,
                // which must also lie on the right side.
                Some(x) if Real::is_moderate(x) => {}
                _ => self.guards.push(Guard {
                    node,
                    bound,
                    label: self.label.clone(),
                    refusal: refusal(&self.label),
                }),
            }
        }
        Ok(())
    }

    /// Takes out the guards from `first` on that `is_taken` holds for.
    pub fn take_guards(&mut self, first: usize, is_taken: impl Fn(&Node) -> bool) -> Vec<Guard> {
        self.trials.guards = self.trials.guards.min(first);
        let taken = self
            .guards
            .extract_if(first.., |guard| is_taken(&self.nodes[guard.node]));
        taken.collect()
    }

    /// The result of `op`, for arguments that have been required to be in its domain.
    pub fn apply(&mut self, op: NodeOp, mut arguments: Vec<NodeId>) -> NodeId {
        if let NodeOp::Arithmetic(Operator::Add | Operator::Multiply) = op {
            arguments.sort_unstable();
        }
        // A number is kept twice, as a node and as its key.
        let bytes = match &op {
            NodeOp::Number(x) => 16 * words(x),
            NodeOp::Routine(_, text) => 16 * text.len() as u64,
            _ => 0,
        };
        self.fuel.spend(Work::time(NODE.nanos + bytes));
        let key = (op, arguments);
        if let Some(&id) = self.known.get(&key) {
            return id;
        }
        let (op, arguments) = key.clone();
        self.fuel.spend(Work::new(0, NODE.bytes + bytes));
        let form = self.affordable_form(&op, &arguments);
        let id = match form.as_ref().and_then(Form::rational) {
            Some(x) if !matches!(op, NodeOp::Number(_)) => self.number(x),
            _ => self.simplified(&op, &arguments).unwrap_or_else(|| {
                let form = form.unwrap_or_else(|| Form::atom(Atom::Node(self.nodes.len())));
                self.fuel.spend(Work::new(0, form.bytes()));
                let own = if let NodeOp::Unknown(level) = op {
                    1 << level
                } else {
                    0
                };
                let unknowns =
                    (arguments.iter()).fold(own, |all, &id| all | self.nodes[id].unknowns);
                self.nodes.push(Node {
                    unknowns,
                    op,
                    arguments,
                    label: self.label.clone(),
                    call: None,
                    form,
                });
                self.nodes.len() - 1
            }),
        };
        self.known.insert(key, id);
        id
    }

    /// The earlier node that equals the result, if `op` does nothing or undoes the operation before
    /// it.
    fn simplified(&self, op: &NodeOp, arguments: &[NodeId]) -> Option<NodeId> {
        use Operator::*;
        let is = |id, x: i32| self.rational(id).is_some_and(|number| *number == x);
        let first = &self.nodes[*arguments.first()?];
        match (op, &first.op, arguments) {
            (NodeOp::Arithmetic(Multiply | Divide), _, &[x, one]) if is(one, 1) => Some(x),
            (NodeOp::Arithmetic(Multiply), _, &[one, x]) if is(one, 1) => Some(x),
            (NodeOp::Arithmetic(Power(1) | Root(1)), _, &[x]) => Some(x),
            (NodeOp::Call(f, _), _, &[a, b]) if a == b && f.function.is_idempotent() => Some(a),
            (NodeOp::Arithmetic(Power(n)), NodeOp::Arithmetic(Root(m)), _) if n == m => {
                Some(first.arguments[0])
            }
            (NodeOp::Arithmetic(Power(2)), NodeOp::Call(f, _), _) if *f.function == SQRT => {
                Some(first.arguments[0])
            }
            (NodeOp::Call(f, _), NodeOp::Call(g, _), _) if f.function.is_inverse_of(g.function) => {
                Some(first.arguments[0])
            }
            _ => None,
        }
    }

    /// The operation's form, if the fuel pays for it. An operation on short rationals gets its form
    /// even without fuel, because that is cheap and because no method expects an argument such as
    /// the 1 of log(1).
    fn affordable_form(&mut self, op: &NodeOp, arguments: &[NodeId]) -> Option<Form> {
        let is_short = |&id: &NodeId| self.rational(id).is_some_and(Real::is_moderate);
        let mut fuel = match arguments.iter().all(is_short) {
            true => self.fuel.unlimited(),
            false => self.fuel,
        };
        let form = self.form(op, arguments, &mut fuel);
        self.fuel.spent = fuel.spent;
        let form = form.filter(|form| fuel.try_spend(Work::new(0, form.bytes())).is_some());
        self.fuel.ran_out = fuel.ran_out;
        form
    }

    fn form(&self, op: &NodeOp, arguments: &[NodeId], fuel: &mut Fuel) -> Option<Form> {
        use Operator::*;
        let forms: Vec<&Form> = arguments.iter().map(|&id| &self.nodes[id].form).collect();
        match (op, &forms[..]) {
            (NodeOp::Number(x), _) => (height(x) <= MAX_BITS).then(|| Form::number(x)),
            (NodeOp::Arithmetic(Add), [x, y]) => x.plus(y, fuel),
            (NodeOp::Arithmetic(Multiply), [x, y]) => x.times(y, fuel),
            (NodeOp::Arithmetic(Divide), [x, y]) => x
                .multiple_of(y, fuel)
                .map(Form::number)
                .or_else(|| x.times(&y.power(&(-1).into(), fuel)?, fuel)),
            (NodeOp::Arithmetic(Abs), [x]) => x.abs(fuel),
            (NodeOp::Arithmetic(Sign), [x]) => x.sign().map(Form::number),
            (NodeOp::Arithmetic(Power(n)), [x]) => x.power(&(*n).into(), fuel),
            (NodeOp::Arithmetic(Root(n)), [x]) => x.power(&(1, *n).into(), fuel),
            (NodeOp::Arithmetic(Floor), _) => {
                Some(Form::number(self.rational(arguments[0])?.clone().floor()))
            }
            (NodeOp::Arithmetic(PoleOffset), _) => {
                let x = self.rational(arguments[0])?;
                Some(Form::number(x - x.clone().round().min(0.into())))
            }
            (NodeOp::Call(invocation, _), forms) => invocation.closed_form(forms, fuel),
            _ => None,
        }
    }
}
