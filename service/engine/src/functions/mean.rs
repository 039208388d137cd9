//! The compound means as named functions. Their iterations are in `means/`.

use std::sync::Arc;

use super::mean_slope::MeanSlope;
use super::{arctan, log};
use crate::attempt::{Fuel, Method};
use crate::ball::Real;
use crate::means::{Compound, Means, Scheme};
use crate::symbolic::prelude::*;

const POSITIVE: Domain = Domain(&[Above(0)], "a > 0 and b > 0");

#[rustfmt::skip]
pub static AGM: Function = Function {
    usage: "agm(a,b)",
    samples: &["agm(1,2)"],
    domain: POSITIVE,
    signs: &[BetweenArguments],
    exact: &[Idempotent],
    slope: Rising(slope),
    algorithms: &[(Algorithm::Gauss, Always, Direct(Binary(gauss), &Numerics::MEAN))],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static ARCHIMEDES_MEAN: Function = Function {
    usage: "archimedes-mean(MM',a,b)",
    samples: &["archimedes-mean(hg,2,1)"],
    domain: POSITIVE,
    signs: &[BetweenArguments],
    exact: &[Idempotent],
    slope: Rising(slope),
    algorithms: &[
        (Algorithm::ClosedForm, IfMeans(Means::has_geometric), Custom(lower_to_closed_form)),
        (Algorithm::Archimedes, Always, Direct(Binary(archimedes), &Numerics::MEAN)),
    ],
    ..Function::PLAIN
};

#[rustfmt::skip]
pub static GAUSS_MEAN: Function = Function {
    usage: "gauss-mean(MM',a,b)",
    samples: &["gauss-mean(hg,2,1)"],
    domain: POSITIVE,
    signs: &[BetweenArguments],
    exact: &[Idempotent, ClosedForm(geometric_mean)],
    slope: Rising(slope),
    algorithms: &[(Algorithm::Gauss, Always, Direct(Binary(gauss), &Numerics::MEAN))],
    ..Function::PLAIN
};

fn gauss(a: Real, b: Real, means: Option<Means>) -> Arc<dyn Method> {
    let scheme = means.map_or(Scheme::AGM, Scheme::Gauss);
    Arc::new(Compound::new(scheme, a, b))
}

fn archimedes(a: Real, b: Real, means: Option<Means>) -> Arc<dyn Method> {
    let scheme = Scheme::Archimedes(means.expect("the parser read the means"));
    Arc::new(Compound::new(scheme, a, b))
}

/// Peter (6.2): with an arithmetic and a harmonic mean, Gauss's scheme ends at √(ab).
fn geometric_mean(ab: &[&Form], means: Option<Means>, fuel: &mut Fuel) -> Option<Form> {
    means.filter(|means| !means.has_geometric())?;
    ab[0].times(ab[1], fuel)?.power(&(1, 2).into(), fuel)
}

fn lower_to_closed_form(graph: &mut dyn Builder, mean: Invocation, ab: &[NodeId]) -> Lowered {
    const HIDDEN: Numerics = Numerics {
        rows: Rows::Hidden,
        ..Numerics::STEPWISE
    };
    // The closed form has no value where the two numbers pass each other.
    if ab.iter().any(|&x| graph.holds_unknown(x)) {
        let algorithm = Algorithm::Archimedes;
        let method = Primitive(Binary(archimedes), &Numerics::MEAN);
        return Ok(graph.primitive(Invocation { algorithm, ..mean }, method, ab));
    }
    let [cosine, limit] = definition(mean.means.expect("the parser read the means"));
    let cosine = graph.define(cosine, ab)?;
    if graph.rational(cosine).is_some_and(|cosine| *cosine == 1) {
        return Ok(ab[0]);
    }
    graph.require(mean.function, cosine, Domain(&[Avoid(1)], POSITIVE.1))?;
    // The angle depends only on the cosine, so different means share its node.
    let any_mean = Invocation {
        means: None,
        ..mean
    };
    let angle = graph.primitive(any_mean, Primitive(Unary(angle), &HIDDEN), &[cosine]);
    graph.define(limit, &[ab[0], ab[1], angle])
}

/// The arccosine below 1, and the arcosh above.
fn angle(cosine: Real) -> Arc<dyn Method> {
    match (cosine.clone() - 1).is_negative() {
        true => arctan::arccos(cosine),
        false => log::arcosh(cosine),
    }
}

/// Peter (5.1) and (5.2), and their reciprocals: a cosine, and the limit in terms of its angle z.
fn definition(means: Means) -> [&'static str; 2] {
    match &*means.to_string() {
        "hg" => ["y/x", "y*z/sqrt(abs(1-(y/x)^2))"],
        "ag" => ["x/y", "y/z*sqrt(abs(1-(x/y)^2))"],
        "gh" => ["sqrt(x/y)", "y*z/sqrt(abs(y/x-1))"],
        "ga" => ["sqrt(y/x)", "y/z*sqrt(abs(x/y-1))"],
        _ => unreachable!("the closed form is offered only with a geometric mean"),
    }
}

fn slope(graph: &mut dyn Builder, mean: Invocation, ab: &[NodeId], place: usize) -> Lowered {
    let scheme = match mean.means {
        Some(means) if *mean.function == ARCHIMEDES_MEAN => Scheme::Archimedes(means),
        means => means.map_or(Scheme::AGM, Scheme::Gauss),
    };
    let ratio = graph.divide(ab[place], ab[1 - place])?;
    Ok(graph.routine(Arc::new(MeanSlope { scheme, place }), &[ratio]))
}
