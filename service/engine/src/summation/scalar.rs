//! Numbers and polynomials while a series is planned. Rationals get no nodes, so they are cheap.

use std::collections::HashMap;

use rug::Rational;

use super::polynomial::Polynomial;
use crate::attempt::Work;
use crate::ball::Real;
use crate::symbolic::{Builder, Lowered, NodeId};

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Exact(Rational),
    /// A number that is not known to be rational.
    Node(NodeId),
}

use Scalar::{Exact, Node};

impl<T: Into<Rational>> From<T> for Scalar {
    fn from(x: T) -> Self {
        Exact(x.into())
    }
}

impl Scalar {
    pub fn of(id: NodeId, graph: &dyn Builder) -> Self {
        graph.rational(id).map_or(Node(id), Self::from)
    }

    pub fn node(&self, graph: &mut dyn Builder) -> NodeId {
        match self {
            Exact(x) => graph.number(x.clone()),
            Node(id) => *id,
        }
    }

    pub fn exact(&self) -> Option<&Rational> {
        match self {
            Exact(x) => Some(x),
            Node(_) => None,
        }
    }

    pub fn is(&self, n: i32) -> bool {
        self.exact().is_some_and(|x| *x == n)
    }

    pub fn plus(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        match (self, other) {
            (zero, x) | (x, zero) if zero.is(0) => Ok(x.clone()),
            _ => self.combine(other, |x, y| (x + y).into(), Builder::add, graph),
        }
    }

    pub fn times(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        match (self, other) {
            (zero, _) | (_, zero) if zero.is(0) => Ok(0.into()),
            _ => self.combine(other, |x, y| (x * y).into(), Builder::multiply, graph),
        }
    }

    fn combine<'a>(
        &self,
        other: &Self,
        of_rationals: fn(&Rational, &Rational) -> Rational,
        of_nodes: fn(&mut (dyn Builder + 'a), NodeId, NodeId) -> NodeId,
        graph: &mut (dyn Builder + 'a),
    ) -> Lowered<Self> {
        if let (Exact(x), Exact(y)) = (self, other) {
            graph.spend(Work::plain_arithmetic(x, y))?;
            return Ok(Exact(of_rationals(x, y)));
        }
        let (x, y) = (self.node(graph), other.node(graph));
        let result = of_nodes(graph, x, y);
        graph.spend(Work::default())?;
        Ok(Self::of(result, graph))
    }

    /// Its reciprocal. Zero is refused, now or in the survey.
    pub fn recip(&self, graph: &mut dyn Builder) -> Lowered<Self> {
        if let Some(x) = self.exact().filter(|x| !x.is_zero()) {
            return Ok(x.clone().recip().into());
        }
        let (one, x) = (graph.number(1.into()), self.node(graph));
        Ok(Self::of(graph.divide(one, x)?, graph))
    }

    /// Its derivative, given those of the nodes that are not constant.
    pub fn derivative(&self, of_nodes: &HashMap<NodeId, NodeId>, graph: &dyn Builder) -> Self {
        match self {
            Node(id) if of_nodes.contains_key(id) => Self::of(of_nodes[id], graph),
            _ => 0.into(),
        }
    }

    /// Its value in a run, where the `nodes` have these `values`.
    pub fn value(&self, nodes: &[NodeId], values: &[Real]) -> Real {
        match self {
            Exact(x) => x.into(),
            Node(id) => values[nodes.binary_search(id).expect("it is an argument")].clone(),
        }
    }

    /// The nodes among `scalars`, in order and without repeats.
    pub fn nodes<'a>(scalars: impl IntoIterator<Item = &'a Self>) -> Vec<NodeId> {
        let mut nodes = Vec::from_iter(scalars.into_iter().filter_map(|scalar| match scalar {
            Node(id) => Some(*id),
            Exact(_) => None,
        }));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }
}

/// A polynomial in the index of a series.
pub type Symbolic = Polynomial<Scalar>;

impl Symbolic {
    pub fn new(coefficients: impl IntoIterator<Item = impl Into<Scalar>>) -> Self {
        let mut all = Vec::from_iter(coefficients.into_iter().map(Into::into));
        while all.pop_if(|last| last.is(0)).is_some() {}
        Self(all)
    }

    pub fn coefficient(&self, power: usize) -> Scalar {
        self.0.get(power).cloned().unwrap_or(0.into())
    }

    pub fn leading(&self) -> Scalar {
        self.coefficient(self.degree())
    }

    pub fn exact(&self) -> Option<Vec<Rational>> {
        self.0.iter().map(|c| c.exact().cloned()).collect()
    }

    pub fn plus(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        let powers = 0..self.0.len().max(other.0.len());
        let sum = powers.map(|i| self.coefficient(i).plus(&other.coefficient(i), graph));
        Ok(Self::new(sum.collect::<Lowered<Vec<_>>>()?))
    }

    pub fn times(&self, other: &Self, graph: &mut dyn Builder) -> Lowered<Self> {
        let mut product = vec![Scalar::from(0); self.0.len() + other.0.len()];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| !a.is(0)) {
            for (j, b) in other.0.iter().enumerate() {
                product[i + j] = a.times(b, graph)?.plus(&product[i + j], graph)?;
            }
        }
        Ok(Self::new(product))
    }

    pub fn scaled(&self, factor: impl Into<Scalar>, graph: &mut dyn Builder) -> Lowered<Self> {
        self.times(&Self::new([factor]), graph)
    }

    pub fn product(factors: &[Self], graph: &mut dyn Builder) -> Lowered<Self> {
        (factors.iter()).try_fold(Self::new([1]), |all, factor| factor.times(&all, graph))
    }

    pub fn value_at(&self, x: &Scalar, graph: &mut dyn Builder) -> Lowered<Scalar> {
        (self.0.iter().rev()).try_fold(Scalar::from(0), |sum, c| {
            sum.times(x, graph)?.plus(c, graph)
        })
    }

    /// f(`slope`·k + `offset`), where this is f(k).
    pub fn at_line(&self, slope: i32, offset: i32, graph: &mut dyn Builder) -> Lowered<Self> {
        let line = Self::new([offset, slope]);
        self.0.iter().rev().try_fold(Self(Vec::new()), |sum, c| {
            line.times(&sum, graph)?
                .plus(&Self::new([c.clone()]), graph)
        })
    }

    /// The derivative of each coefficient, as [`Scalar::derivative`] gives it.
    pub fn derivative(&self, of_nodes: &HashMap<NodeId, NodeId>, graph: &dyn Builder) -> Self {
        Self::new(self.0.iter().map(|c| c.derivative(of_nodes, graph)))
    }
}
