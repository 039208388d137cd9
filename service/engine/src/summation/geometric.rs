//! The node of a series whose terms fall at least as fast as a geometric series', and its derivative.

use std::collections::HashMap;
use std::sync::Arc;

use rug::Rational;

use super::exact_series::ExactSeries;
use super::horner::Horner;
use super::roots::content_and_primitive;
use super::scalar::{Scalar, Symbolic};
use super::series_terms::{SeriesKind, SeriesTerms};
use crate::attempt::{Fuel, Method, Unbounded};
use crate::ball::Real;
use crate::symbolic::{Builder, Lowered, NodeId, Numerics, Routine};

/// `offset` + `weight` · Σ a(k)·h(k).
#[derive(Debug)]
struct GeometricSum {
    terms: SeriesTerms<Scalar>,
    /// The offset and the weight, if the series is exact and convergent.
    exact: Option<[Rational; 2]>,
    nodes: Vec<NodeId>,
}

/// `offset` + `weight` · the sum. The factors of p and q that have rational coefficients are split.
pub fn sum(
    mut terms: SeriesTerms<Scalar>,
    [offset, weight]: [&Scalar; 2],
    graph: &mut dyn Builder,
) -> Lowered<Scalar> {
    let is_exact = |f: &Symbolic| f.exact().is_some();
    let has_exact_factors = terms.p.iter().chain(&terms.q).all(is_exact);
    let mut weight = weight.clone();
    match terms.a.exact() {
        _ if terms.a.0.is_empty() || weight.is(0) => return Ok(offset.clone()),
        _ if terms.x.is(0) && terms.derivatives().is_some() => return Ok(offset.clone()),
        _ if terms.x.is(0) => return terms.a.0[0].times(&weight, graph)?.plus(offset, graph),
        Some(coefficients) => {
            let (content, a) = content_and_primitive(&coefficients, graph)?;
            (terms.a, weight) = (Symbolic::new(a), weight.times(&content.into(), graph)?);
        }
        // One fast series for each irrational coefficient beats a slow one for all.
        None if has_exact_factors && matches!(terms.kind, SeriesKind::Convergent) => {
            let place = terms
                .a
                .0
                .iter()
                .position(|c| c.exact().is_none())
                .unwrap_or(0);
            let mut power = terms.clone();
            power.a = Symbolic::new((0..=place).map(|i| i32::from(i == place)));
            let factor =
                std::mem::replace(&mut terms.a.0[place], 0.into()).times(&weight, graph)?;
            terms.a = Symbolic::new(terms.a.0);
            let rest = sum(terms, [offset, &weight], graph)?;
            return sum(power, [&rest, &factor], graph);
        }
        None => {}
    }
    let nodes = Scalar::nodes(terms.polynomials().flat_map(|f| &f.0).chain([&terms.x]));
    let is_exact = nodes.is_empty() && matches!(terms.kind, SeriesKind::Convergent);
    // As the outermost node the series shows its rows, so it takes in what it can.
    let (exact, [offset, weight]) = match (offset.exact(), weight.exact()) {
        (Some(x), Some(y)) if is_exact => (Some([x.clone(), y.clone()]), [0.into(), 1.into()]),
        _ => (
            is_exact.then(|| [0.into(), 1.into()]),
            [offset.clone(), weight],
        ),
    };
    let routine = Arc::new(GeometricSum {
        terms,
        exact,
        nodes,
    });
    let node = Scalar::Node(graph.routine(routine.clone(), &routine.nodes));
    node.times(&weight, graph)?.plus(&offset, graph)
}

impl Routine for GeometricSum {
    fn numerics(&self) -> &'static Numerics {
        match self.exact {
            Some(_) => &Numerics::STEPWISE,
            None => &Numerics::ONE_ROW,
        }
    }

    fn method(&self, arguments: Vec<Real>, fuel: &mut Fuel) -> Option<Arc<dyn Method>> {
        let terms = self.terms.map(|c| c.value(&self.nodes, &arguments));
        Some(match (terms.tail_bound(fuel)?, &self.exact) {
            (None, _) => Arc::new(Unbounded),
            (Some(tail), Some(exact)) => Arc::new(ExactSeries::new(terms, exact.clone(), tail)),
            (Some(tail), None) => Arc::new(Horner::new(terms, tail)),
        })
    }

    fn derivative(
        &self,
        graph: &mut dyn Builder,
        of_arguments: &HashMap<NodeId, NodeId>,
    ) -> Lowered<Option<NodeId>> {
        let (terms, one) = (&self.terms, &Scalar::from(1));
        let p = Symbolic::product(&terms.p, graph)?;
        let q = Symbolic::product(&terms.q, graph)?;
        let in_factors = [
            product_rule(&terms.p, of_arguments, graph)?,
            product_rule(&terms.q, of_arguments, graph)?,
        ];
        let mut total = Scalar::from(0);
        if in_factors.iter().any(|f| !f.0.is_empty()) {
            if !matches!(terms.kind, SeriesKind::Convergent) {
                return Ok(None);
            }
            let kind = SeriesKind::Derivative(in_factors);
            total = sum(
                SeriesTerms {
                    kind,
                    ..terms.clone()
                },
                [&total, one],
                graph,
            )?;
        }
        let a = terms.a.derivative(of_arguments, graph);
        total = sum(SeriesTerms { a, ..terms.clone() }, [&total, one], graph)?;

        let in_x = terms.x.derivative(of_arguments, graph);
        let mut weighted = SeriesTerms {
            a: terms.a.times(&Symbolic::new([0, 1]), graph)?,
            ..terms.clone()
        };
        let factor = match terms.kind {
            _ if in_x.is(0) => 0.into(),
            SeriesKind::Asymptotic(_) => return Ok(None),
            SeriesKind::Derivative(_) => terms.x.recip(graph)?,
            // Term 0 drops out, so the series starts one later and x need not be divided out.
            SeriesKind::Convergent => {
                let factors = weighted.p.iter_mut().chain(&mut weighted.q);
                for f in factors.chain([&mut weighted.a]) {
                    *f = f.at_line(1, 1, graph)?;
                }
                let below = q.coefficient(0).recip(graph)?;
                p.coefficient(0).times(&below, graph)?
            }
        };
        let weight = factor.times(&in_x, graph)?;
        Ok(Some(sum(weighted, [&total, &weight], graph)?.node(graph)))
    }
}

/// The derivative of the product of `factors`, given those of the nodes that are not constant.
fn product_rule(
    factors: &[Symbolic],
    of_nodes: &HashMap<NodeId, NodeId>,
    graph: &mut dyn Builder,
) -> Lowered<Symbolic> {
    let mut total = Symbolic::new([0]);
    for i in 0..factors.len() {
        let mut changed = factors.to_vec();
        changed[i] = factors[i].derivative(of_nodes, graph);
        if !changed[i].0.is_empty() {
            total = Symbolic::product(&changed, graph)?.plus(&total, graph)?;
        }
    }
    Ok(total)
}
