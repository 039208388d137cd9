//! The hypergeometric series pFq = Σ (a₁)_k…(a_p)_k / ((b₁)_k…(b_q)_k) · x^k/k!.

use std::cmp::Ordering;

use super::gamma_family::is_pole;
use crate::refusal::{Refusal, RefusalReason};
use crate::summation::lower::{diverges, geometric_sum, sum};
use crate::summation::{Factored, HypergeometricTerm, Scalar, SeriesKind, Symbolic};
use crate::symbolic::prelude::*;

#[rustfmt::skip]
pub static HYPERGEOM: Function = Function {
    usage: "hypergeom([a],[b],x)",
    aliases: &["hyper", "hypergeometric-pfq"],
    samples: &["hypergeom([1],[3/2,3/2],-1/4)"],
    domain: Domain(&[], "each b other than 0, -1, -2, ..., unless the series ends first"),
    algorithms: &[(Algorithm::Series, Always, Custom(lower))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static HYP2F1: Function = Function {
    usage: "hyp2f1(a,b,c,x)",
    aliases: &["hypergeometric-2f1"],
    samples: &["hyp2f1(1/2,1/3,2,1/5)"],
    domain: Domain(&[], "a c other than 0, -1, -2, ..., unless the series ends first"),
    algorithms: &[(Algorithm::Series, Always, Definition("hypergeom([x,y],[z],w)"))],
    ..Function::PLAIN
};

/// A divergent series, for a function whose remainder is at most the first omitted term once there
/// are more terms than the size of any a. Only definitions can name it.
#[rustfmt::skip]
pub static ASYMPTOTIC: Function = Function {
    usage: "asymptotic([a],[b],x)",
    samples: &["asymptotic([1,1],[],-1/1000)"],
    algorithms: &[(Algorithm::Series, Always, Custom(lower_asymptotic))],
    ..Function::PLAIN
};

/// A series that ends may have this many terms.
const MAX_TERMS: u32 = 10_000;

struct Parameters {
    upper: Vec<Scalar>,
    /// These include the 1 of k!.
    lower: Vec<Scalar>,
    x: Scalar,
}

impl Parameters {
    /// Each list comes as its length and then its members.
    fn new(graph: &dyn Builder, arguments: &[NodeId]) -> Self {
        let mut scalars = arguments.iter().map(|&id| Scalar::of(id, graph));
        let mut list = || {
            let length = scalars.next().and_then(|n| n.exact()?.numer().to_usize());
            Vec::from_iter(
                scalars
                    .by_ref()
                    .take(length.expect("the parser read a list")),
            )
        };
        let (upper, mut lower) = (list(), list());
        lower.push(1.into());
        let x = scalars.next().expect("the parser counted the arguments");
        Self { upper, lower, x }
    }

    /// The sum, if an upper parameter ends the series.
    fn ending_sum(&self, graph: &mut dyn Builder) -> Lowered<Option<Scalar>> {
        let ends = self
            .upper
            .iter()
            .filter_map(Scalar::exact)
            .filter(|a| is_pole(a));
        let Some(last) = ends.max() else {
            return Ok(None);
        };
        let last = last
            .numer()
            .as_abs()
            .to_u32()
            .filter(|&last| last < MAX_TERMS);
        let cause = format!("has more than {MAX_TERMS} terms");
        let last = last.ok_or_else(|| Refusal::too_large(graph.label(), &cause))?;
        let mut sum = Scalar::from(1);
        for k in (0..last).rev().map(Scalar::from) {
            let mut ratio = self.x.clone();
            for a in &self.upper {
                ratio = a.plus(&k, graph)?.times(&ratio, graph)?;
            }
            for b in &self.lower {
                ratio = b.plus(&k, graph)?.recip(graph)?.times(&ratio, graph)?;
            }
            sum = sum.times(&ratio, graph)?.plus(&1.into(), graph)?;
        }
        Ok(Some(sum))
    }

    fn term(&self, graph: &mut dyn Builder) -> Lowered<HypergeometricTerm> {
        let mut product = |parameters: &[Scalar]| {
            let above = parameters
                .iter()
                .map(|a| Symbolic::new([a.clone(), 1.into()]));
            let above = above.collect();
            Factored {
                above,
                ..Factored::constant(1)
            }
            .split(graph)
        };
        let (above, below) = (product(&self.upper)?, product(&self.lower)?);
        let ratio = above.times(&below.recip(graph)?, graph)?;
        Ok(HypergeometricTerm {
            value: Factored::constant(1),
            ratio: ratio.times(&Factored::constant(self.x.clone()), graph)?,
        })
    }
}

fn lower(graph: &mut dyn Builder, _: Invocation, arguments: &[NodeId]) -> Lowered {
    let parameters = Parameters::new(graph, arguments);
    if let Some(sum) = parameters.ending_sum(graph)? {
        return Ok(sum.node(graph));
    }
    for b in &parameters.lower {
        let b = b.node(graph);
        graph.avoid_poles(b)?;
    }
    let x = parameters.x.node(graph);
    let cause =
        "is not supported: a series with p = q + 1 that does not end is computed only for |x| < 1";
    match parameters.upper.len().cmp(&parameters.lower.len()) {
        _ if parameters.x.is(0) => return Ok(graph.number(1.into())),
        Ordering::Greater => return Err(diverges(graph.label())),
        Ordering::Equal => {
            let refusal = Refusal::of(RefusalReason::UnsupportedValue, graph.label(), cause);
            graph.require_or(x, &[Above(-1), Below(1)], &refusal)?;
        }
        Ordering::Less => {}
    }
    let term = parameters.term(graph)?;
    Ok(sum(0.into(), &[term], graph)?.node(graph))
}

fn lower_asymptotic(graph: &mut dyn Builder, _: Invocation, arguments: &[NodeId]) -> Lowered {
    let parameters = Parameters::new(graph, arguments);
    if let Some(sum) = parameters.ending_sum(graph)? {
        return Ok(sum.node(graph));
    }
    let mut least = 1;
    for a in &parameters.upper {
        let a = a.node(graph);
        let ball = graph.enclose(a)?;
        least = ball
            .map_or(u64::MAX, |a| (a.upper().log2().exp2() + 2.0) as u64)
            .max(least);
    }
    let term = parameters.term(graph)?;
    Ok(geometric_sum(&term, SeriesKind::Asymptotic(least), &0.into(), graph)?.node(graph))
}
